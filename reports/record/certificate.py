"""Defines `certificate.json`, the result of a run. Every report is drawn from it."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

from msgspec import Struct, field

from ahbcert.checker.sources import Citation
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.folder import CERTIFICATE, FINDINGS, read_json, write_json
from ahbcert.reports.record.journal import CaseRecord, ReactionRecord, Run
from ahbcert.rulebook.ids import RuleId

Verdict = Literal["conformant", "not-conformant", "incomplete"]
Outcome = Literal["passed", "failed", "inconclusive", "observed"]
UseCaseOutcome = Literal["passed", "failed", "inconclusive", "unsupported", "not-assessed", "not-run", "not-exercised"]
CheckOutcome = Literal["passed", "failed", "inconclusive", "observed", "not-assessed"]
"""The outcome of a check of the transport. One is `not-assessed` if ahbcert lacks the means for it."""
Lack = Literal[
    "never-taken",
    "unsupported",
    "set-up",
    "clock-behind",
    "changing-master-data",
    "not-delivered",
    "unreadable-reply",
    "silence",
    "over-the-limit",
    "not-written",
    "not-stored",
    "no-answer",
    "catch-all",
    "other-state",
    "not-run",
    "not-judged",
]
"""Why the evidence of a use case falls short. `shortfalls.py` has a reason and a remedy for each."""
Untested = Literal["profile", "shared", "undecided", "no-case", "not-run", "left-out", "other-shard"]
"""Why a rule or some content was not judged, though it could have been. `views/verdict.py` words each reason."""
Ability = Literal[
    "valid",
    "taken",
    "replies",
    "syntax-faults",
    "syntax-codes",
    "ahb-faults",
    "ahb-codes",
    "positions",
    "surplus",
    "stored",
    "round-trips",
    "dialogues",
    "agreement",
    "decisions",
    "transport",
]
"""What a system can show in a use case. A baseline stores these, so that the gate notices when one is lost."""
ABILITIES: tuple[Ability, ...] = get_args(Ability)
ABILITIES_ON_FAULTS: frozenset[Ability] = frozenset(
    {"syntax-faults", "syntax-codes", "ahb-faults", "ahb-codes", "positions", "surplus"}
)
"""The abilities that only faulty messages can show."""
Progress = Literal["fixed", "lessened", "unchanged", "not-retested"]
Weight = Literal["high", "medium", "low"]
Failure = Literal[
    "false-rejection",
    "missed-fault",
    "crash",
    "no-reaction",
    "wrong-layer",
    "wrong-code",
    "no-acknowledgement",
    "wrong-position",
    "faulty-reply",
    "late-reply",
    "misread",
    "changed-content",
    "broken-dialogue",
    "wrong-decision",
    "faulty-transport",
    "sent-invalid",
    "sent-tolerated",
]
WEIGHTS: dict[Failure, Weight] = {
    "wrong-decision": "high",
    "misread": "high",
    "changed-content": "high",
    "crash": "high",
    "no-reaction": "high",
    "broken-dialogue": "high",
    "false-rejection": "high",
    "faulty-transport": "high",
    "sent-invalid": "high",
    "missed-fault": "high",
    "no-acknowledgement": "medium",
    "faulty-reply": "medium",
    "sent-tolerated": "medium",
    "wrong-layer": "medium",
    "wrong-code": "medium",
    "wrong-position": "low",
    "late-reply": "low",
}
"""Maps each kind of failure to its highest weight, the most harmful first.

`judge/weights.py` lowers the weight of a finding that affects few cases.
"""
EXIT_STATUS: dict[Verdict, int] = {"conformant": 0, "not-conformant": 1, "incomplete": 3}
MOST_INCONCLUSIVE = 0.05
"""The share of undecided cases that a run on outgoing files tolerates, and the gate of a baseline in format 1."""
DISCLAIMER = Phrase("This is evidence from the ahbcert suite within the stated scope. It is no approval by BDEW.")
SELF_TEST = Phrase("This is a self-test of ahbcert against its own checker. It certifies nothing.")


class Tally(Struct, kw_only=True):
    passed: int = 0
    failed: int = 0
    inconclusive: int = 0
    observed: int = 0

    def add(self, outcome: Outcome) -> None:
        setattr(self, outcome, getattr(self, outcome) + 1)

    @property
    def judged(self) -> int:
        return self.passed + self.failed + self.inconclusive

    @property
    def total(self) -> int:
        return self.judged + self.observed


class Counts(Tally, kw_only=True):
    use_cases: int = 0
    cases: int = 0
    """The number of cases that were planned."""
    not_run: int = 0
    master_data_errors: int = 0
    """Valid messages that were refused only for a location, meter or party that the system does not know."""
    sent_again: int = 0
    """Attempts that went wrong and were repeated."""
    codes_judged: int = 0
    """Rejections that named a CONTRL or APERAK code."""
    stored: Tally = field(default_factory=Tally)
    """Counts the valid cases whose stored values were compared. All counts are 0 if that was not tested."""
    round_trips: Tally = field(default_factory=Tally)
    """Round trips are counted apart from the cases. All counts are 0 if the system does not declare them."""
    dialogues: Tally = field(default_factory=Tally)
    """Dialogues are counted apart too. One is `observed` if it brought nothing that could be judged."""
    scenarios: Tally = field(default_factory=Tally)
    """Scenarios are counted apart too. One is `observed` if the location's facts always permitted several answers."""
    no_agreement: int = 0
    """The observed dialogues in which the system refused, and never agreed."""
    left_open_by_us: int = 0
    """Cases, round trips and dialogues that a doubt or limit of ahbcert left inconclusive."""
    left_open_otherwise: int = 0
    """Cases, round trips and dialogues that are inconclusive for any other reason."""
    rejections_without_code: int = 0
    """Rejections that passed without a code, though one is prescribed."""

    @property
    def in_all(self) -> int:
        """The cases together with the dialogues, scenarios and round trips that were judged."""
        return self.cases + self.dialogues.judged + self.scenarios.judged + self.round_trips.judged

    @property
    def failures(self) -> int:
        """The failed cases, dialogues, scenarios and round trips together."""
        return self.failed + self.dialogues.failed + self.scenarios.failed + self.round_trips.failed


class Share(Struct, frozen=True):
    judged: int = 0
    of: int = 0

    def __add__(self, other: Share) -> Share:
        return Share(self.judged + other.judged, self.of + other.of)


class Coverage(Struct, kw_only=True):
    """Counts how much was judged of the content that valid cases show, and of the rules that faulty cases break."""

    total: int = 0
    assessable: int = 0
    reached: int = 0
    elsewhere: int = 0
    """Rules that were judged in another use case that shares them, as the profile `standard` does."""
    not_assessed: dict[str, int] = field(default_factory=dict)
    valid_content: Share = Share()
    broken_rules: Share = Share()
    untested: dict[Untested, int] = field(default_factory=dict)
    """Maps each reason to the number of rules and obligations that could have been judged, but were not anywhere."""

    @classmethod
    def of(cls, assessable: int, not_assessed: dict[str, list[str]]) -> Coverage:
        """Returns the coverage of a use case before anything is judged.

        `not_assessed` maps each reason to its paths.
        """
        counts = {reason: len(paths) for reason, paths in sorted(not_assessed.items())}
        return cls(total=assessable + sum(counts.values()), assessable=assessable, not_assessed=counts)

    def add(self, other: Coverage) -> None:
        for name in ("total", "assessable", "reached", "elsewhere", "valid_content", "broken_rules"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for reason, count in other.not_assessed.items():
            self.not_assessed[reason] = self.not_assessed.get(reason, 0) + count
        for why, count in other.untested.items():
            self.untested[why] = self.untested.get(why, 0) + count


class Step(Struct):
    """A message of a dialogue, as it was exchanged."""

    dialogue: int
    """The number of its dialogue among those that ran side by side, from 1."""
    sender: Literal["ahbcert", "system"]
    name: str
    data: str
    is_faulty: bool = False
    party: str = ""
    """In a scenario: the role and MP-ID of the party that sent or got it. It is empty where the clock is set."""
    lines: list[int] = []
    """The segments that have the fault, counted like `Example.line`."""


class TreeStep(Struct):
    """One step on the path through a decision tree that follows from the location's facts."""

    tree: str
    step: str
    gloss: dict[str, str]
    """Maps a language, `en` or `de`, to the sentence that says what a yes at this step means."""
    answer: bool
    is_certain: bool
    """False if the location's facts do not decide the step, so that its other branch is permitted too."""
    is_faulty: bool = False
    """Whether the system went wrong here: its answer belongs to the other branch of this step."""


class Example(Struct, kw_only=True):
    """The smallest failed case of a finding, with what the system should have done and what it did."""

    case: CaseRecord
    twin: CaseRecord | None
    reaction: ReactionRecord = field(name="heard")
    expected: str
    received: str
    file: str = ""
    """The path of the case's file, relative to the run's folder."""
    line: int = -1
    """The segment that the finding is about, where no faulty case shows it. Counting starts at 0, and includes UNA."""
    steps: list[Step] = []
    """All messages of a failed dialogue, up to the fault."""
    openings: list[CaseRecord] = []
    """The first message of each dialogue that occurs in `steps`."""

    facts: dict[str, str] = {}
    """For a scenario: its location, the system's day, and what the user's sheet of locations says about that location.
    """
    path: list[TreeStep] = []

    @property
    def step_files(self) -> dict[str, Step]:
        return {f"{self.file.removesuffix('.edi')}.{at}.edi": step for at, step in enumerate(self.steps, 1)}


class Finding(Struct, kw_only=True):
    """Stands for all failed cases with one cause. The smallest of them is the example, and gives `rule`."""

    id: str
    rule: str
    summary: str
    count: int
    failure: Failure
    weight: Weight
    random_only: bool
    rules: dict[str, int]
    """Maps each rule to the number of systematic cases that failed on it."""
    random_rules: dict[str, int]
    example: Example
    sources: list[Citation] = []
    """The documents and chapters that make the example a failure."""

    def rank(self) -> tuple[int, int, int, int, str, str]:
        """Sort key that orders findings by weight, then by the harm of their failure, then by their number of use
        cases.
        """
        weight, harm = get_args(Weight).index(self.weight), list(WEIGHTS).index(self.failure)
        return weight, harm, -len({RuleId(rule).use_case for rule in self.rules}), -self.count, self.rule, self.id


class PropertyResult(Tally, kw_only=True):
    findings: list[str] = field(default_factory=list)


class Shortfall(Struct, frozen=True):
    """A reason why a use case cannot pass, with the property and the number of the cases that it concerns."""

    reason: Lack
    check: str
    cases: int
    step: str = ""
    """The use case that the system refused, if that is a later step of a dialogue or scenario."""


class UseCaseResult(Struct, kw_only=True):
    id: str
    name: str = ""
    chapter: str = ""
    outcome: UseCaseOutcome = "not-run"
    properties: dict[str, PropertyResult] = field(default_factory=dict)
    coverage: Coverage = field(default_factory=Coverage)
    not_run: int = 0
    doubts: list[str] = field(default_factory=list)
    """The doubtful table rows and code lists on which its valid messages rest."""
    error: str = ""
    documents: dict[str, str] = field(default_factory=dict)
    not_exercised: list[str] = field(default_factory=list)
    """The rules that no outgoing file put to the test."""
    not_reached: list[str] = field(default_factory=list)
    """Steps of its dialogues, such as `55001>55003`, that the system's answers did not lead to."""
    shortfalls: list[Shortfall] = field(default_factory=list)
    only_as_an_answer: bool = False
    """Whether the use case is an answer, and the system refused its valid messages only for an unknown request (Z33).
    """
    shown: list[Ability] = field(default_factory=list)
    not_shown: dict[Ability, list[str]] = field(default_factory=dict)
    """Maps an ability to the rules whose cases did not show it. The list is empty if no case showed it at all."""

    @property
    def is_cut_short(self) -> bool:
        """Whether some of its cases were not made or not sent."""
        return bool(self.not_run or self.error) or self.outcome == "not-run"


class Delays(Struct, kw_only=True):
    """Sums up the replies of one kind with the same deadline. Times are in seconds, and cover the measured replies."""

    reply: str
    deadline: str
    count: int
    measured: int
    median: float
    longest: float
    late: int
    after_the_wait: int


class TransportCheck(Struct, kw_only=True):
    """The result of one check of the transport."""

    rule: str
    title: str
    """What a correct gateway does."""
    outcome: CheckOutcome
    seen: str = ""
    """What the gateway did, or why that is not known."""
    count: int = 0
    """The number of messages that had this outcome."""
    finding: str = ""


class CodeResult(Struct):
    """Says whether the system gave an answer code where no other was permitted.

    `tree` is empty for CONTRL and APERAK.
    """

    tree: str
    code: str
    outcome: Literal["passed", "failed", "not-assessed"] = "not-assessed"
    reason: str = ""
    """Why it was not assessed."""


class ProcessResult(Struct, kw_only=True):
    """Sums up the scenarios of one business process."""

    rulebook: str
    name: str
    trees: list[str]
    requests: list[str] = []
    codes: list[CodeResult] = []
    scenarios: Tally = field(default_factory=Tally)
    answered: int = 0
    """The requests to which the system gave a permitted answer."""
    agreed: int = 0
    """The number of those requests to which the system agreed."""
    undecided: dict[str, int] = {}
    """Maps each reason to the number of scenarios that were inconclusive or only observed for it."""
    not_run: dict[str, int] = {}
    """Maps each reason to the number of scenarios that could not be planned for it."""

    @property
    def codes_by_outcome(self) -> dict[tuple[str, str], list[str]]:
        """Maps each pair of outcome and reason to the names of its codes. The passed come first, then the failed."""
        groups: dict[tuple[str, str], list[str]] = {}
        for one in sorted(self.codes, key=lambda one: (one.outcome != "passed", one.outcome != "failed")):
            name = f"{one.tree} {one.code}".strip() if len(self.trees) > 1 else one.code
            groups.setdefault((one.outcome, one.reason), []).append(name)
        return groups


class Retested(Struct, kw_only=True):
    """Says what has become of a finding of an earlier run."""

    id: str
    summary: str
    weight: Weight
    use_cases: list[str]
    expected: str
    progress: Progress
    received: str
    """What the system does now, or why that is not known."""
    cases: int
    passed: int
    still_failing: int
    """The cases that fail as gravely as before."""
    now: list[str]
    """The ids of the later run's findings that continue this one."""


class Retest(Struct, kw_only=True):
    findings: list[Retested]
    new: list[str]
    """The ids of the findings that stem from no earlier one."""


class Certificate(Struct, kw_only=True):
    format: int
    verdict: Verdict
    self_test: bool
    statement: str
    gaps: list[str] = []
    """The reasons why the run is incomplete. They are listed even if a finding decides the verdict."""
    counts: Counts = field(default_factory=Counts)
    coverage: Coverage = field(default_factory=Coverage)
    inconclusive: dict[str, int] = {}
    """Maps each reason to the number of cases that were inconclusive for it."""
    run: Run
    finished: datetime
    findings: list[Finding] = []
    sent_as: dict[str, str] = {}
    """Maps the id of each finding to the reference under which the system got its example."""
    observations: dict[str, dict[str, int]] = {}
    """Maps each kind of fault with no prescribed reaction to a dict from the system's reaction to its count."""
    use_cases: list[UseCaseResult] = []
    basis: list[str] = field(default_factory=list)
    """Whether codes were judged, how long silence had to last, and whether AS4 was tested."""
    delays: list[Delays] = field(default_factory=list)
    undecided_dialogues: dict[str, int] = field(default_factory=dict)
    """Maps each reason to the number of dialogues that were inconclusive or only observed for it."""
    transport: list[TransportCheck] = []
    """The checks of the AS4 transport. The list is empty unless the system was reached by AS4."""
    processes: list[ProcessResult] = []
    """The selected business processes, if the system gives business answers."""
    retest: Retest | None = None

    @property
    def tests_decisions(self) -> bool:
        return bool(self.counts.scenarios.passed or self.counts.scenarios.failed)

    def count_case(self, outcome: Outcome, reason: str) -> None:
        self.counts.cases += 1
        self.counts.add(outcome)
        if outcome == "inconclusive":
            self.inconclusive[reason] = self.inconclusive.get(reason, 0) + 1


def write_certificate(certificate: Certificate, folder: Path) -> None:
    """Writes the certificate, and the example of each finding as files of their own."""
    for finding in certificate.findings:
        example = finding.example
        (folder / FINDINGS).mkdir(exist_ok=True)
        (folder / example.file).write_bytes(example.case.bytes_as(example.case.reference))
        if example.twin is not None:
            (folder / example.file).with_suffix(".twin.edi").write_bytes(example.twin.bytes_as(example.twin.reference))
        for name, step in example.step_files.items():
            (folder / name).write_bytes(step.data.encode(ENCODING))
    write_json(folder / CERTIFICATE, certificate)


def read_certificate(path: Path) -> Certificate:
    """Reads a certificate. `path` is the file, or the folder of its run."""
    return read_json(path if path.is_file() else path / CERTIFICATE, Certificate)
