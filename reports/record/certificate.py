"""The result of a run. Every report is a view of it."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

from msgspec import Struct, field

from ahbcert.checker.sources import Citation
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.folder import CERTIFICATE, FINDINGS, read_json, write_json
from ahbcert.reports.record.journal import CaseRecord, ReactionRecord, Run

Verdict = Literal["conformant", "not-conformant", "incomplete"]
Outcome = Literal["passed", "failed", "inconclusive", "observed"]
UseCaseOutcome = Literal["passed", "failed", "inconclusive", "unsupported", "not-assessed", "not-run", "not-exercised"]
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
    "no-answer",
    "not-run",
    "not-judged",
]
"""Why the evidence of a use case falls short. `shortfalls.py` has the words."""
Untested = Literal["profile", "shared", "undecided", "no-case", "not-run", "left-out", "other-shard"]
"""Why an assessable rule or content was not judged. `headline.py` has the words."""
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
    "round-trips",
    "dialogues",
    "agreement",
]
"""What a system can show in a use case. A baseline keeps these, and `docs/gate.md` explains each."""
ABILITIES: tuple[Ability, ...] = get_args(Ability)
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
    "changed-content",
    "broken-dialogue",
    "sent-invalid",
    "sent-tolerated",
]
WEIGHTS: dict[Failure, Weight] = {
    "false-rejection": "high",
    "missed-fault": "high",
    "crash": "high",
    "no-reaction": "high",
    "changed-content": "high",
    "broken-dialogue": "high",
    "sent-invalid": "high",
    "sent-tolerated": "medium",
    "wrong-layer": "medium",
    "wrong-code": "medium",
    "no-acknowledgement": "medium",
    "faulty-reply": "medium",
    "wrong-position": "low",
    "late-reply": "low",
}
EXIT_STATUS: dict[Verdict, int] = {"conformant": 0, "not-conformant": 1, "incomplete": 3}
DISCLAIMER = "This is evidence from the ahbcert suite within the stated scope. It is no approval by BDEW."
SELF_TEST = "This is a self-test of ahbcert against its own checker. It certifies nothing."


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


class Counts(Tally, kw_only=True):
    use_cases: int = 0
    cases: int = 0
    """Those that were planned."""
    not_run: int = 0
    master_data_errors: int = 0
    """Valid messages that were refused only for an object or party that the system does not know."""
    sent_again: int = 0
    """Sendings that went wrong and were repeated."""
    codes_judged: int = 0
    """Rejections that named a CONTRL or APERAK code."""
    round_trips: Tally = field(default_factory=Tally)
    """They are not among the cases. All are 0 if the system does not declare them."""
    dialogues: Tally = field(default_factory=Tally)
    """Likewise. An observed one brought nothing that could be judged."""
    no_agreement: int = 0
    """The observed dialogues in which the system refused, and never agreed."""
    left_open_by_us: int = 0
    """Cases, round trips and dialogues that a doubt or limit of ahbcert left inconclusive."""
    left_open_otherwise: int = 0
    """The other inconclusive ones."""
    rejections_without_code: int = 0
    """Rejections that passed without a code, though one is prescribed."""

    @property
    def failures(self) -> int:
        """The failed cases, dialogues and round trips together."""
        return self.failed + self.dialogues.failed + self.round_trips.failed


class Share(Struct, frozen=True):
    judged: int = 0
    of: int = 0

    def __add__(self, other: Share) -> Share:
        return Share(self.judged + other.judged, self.of + other.of)


class Coverage(Struct, kw_only=True):
    """Of obligations: what valid cases have to show, and the rules that faulty ones break."""

    total: int = 0
    assessable: int = 0
    reached: int = 0
    elsewhere: int = 0
    """Rules that the profile left to another use case that has them too, and that were judged there."""
    not_assessed: dict[str, int] = field(default_factory=dict)
    valid_content: Share = Share()
    broken_rules: Share = Share()
    untested: dict[Untested, int] = field(default_factory=dict)
    """What is assessable and was judged neither here nor elsewhere, by reason."""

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
    """Counted from 1, among those that ran side by side."""
    sender: Literal["ahbcert", "system"]
    name: str
    data: str
    is_faulty: bool = False


class Example(Struct, kw_only=True):
    case: CaseRecord
    twin: CaseRecord | None
    reaction: ReactionRecord = field(name="heard")
    expected: str
    received: str
    file: str = ""
    """Relative to the run's folder."""
    line: int = -1
    """For an outgoing file, which has no twin: the segment with the fault, counted from 0 and with UNA."""
    steps: list[Step] = []
    """For a dialogue: all messages up to the fault."""
    openings: list[CaseRecord] = []
    """The first message of each dialogue among them."""

    @property
    def step_files(self) -> dict[str, Step]:
        return {f"{self.file.removesuffix('.edi')}.{at}.edi": step for at, step in enumerate(self.steps, 1)}


class Finding(Struct, kw_only=True):
    """Failed cases with one cause. `rule` is that of the smallest, which is the example."""

    id: str
    rule: str
    summary: str
    count: int
    failure: Failure
    weight: Weight
    random_only: bool
    rules: dict[str, int]
    """Each rule that systematic cases failed on, with their number."""
    random_rules: dict[str, int]
    example: Example
    sources: list[Citation] = []
    """The documents and chapters that make the example a failure."""


class PropertyResult(Tally, kw_only=True):
    findings: list[str] = field(default_factory=list)


class Shortfall(Struct, frozen=True):
    """A reason why a use case cannot pass, with the property and the number of the cases that it concerns."""

    reason: Lack
    check: str
    cases: int


class UseCaseResult(Struct, kw_only=True):
    id: str
    name: str = ""
    chapter: str = ""
    outcome: UseCaseOutcome = "not-run"
    properties: dict[str, PropertyResult] = field(default_factory=dict)
    coverage: Coverage = field(default_factory=Coverage)
    not_run: int = 0
    doubts: list[str] = field(default_factory=list)
    """What its valid messages rest on, though a table or list is in doubt."""
    error: str = ""
    documents: dict[str, str] = field(default_factory=dict)
    not_exercised: list[str] = field(default_factory=list)
    """For outgoing files: the rules that none of them put to the test."""
    not_reached: list[str] = field(default_factory=list)
    """Steps of its dialogues, such as `55001>55003`, that the system's answers did not lead to."""
    shortfalls: list[Shortfall] = field(default_factory=list)
    only_as_an_answer: bool = False
    """Its valid messages passed on format alone, since the system never sent the request that they answer."""
    shown: list[Ability] = field(default_factory=list)
    not_shown: dict[Ability, list[str]] = field(default_factory=dict)
    """For an ability in `shown`, the rules whose cases did not show it. For one that no case showed, an empty list."""


class Delays(Struct, kw_only=True):
    """The replies of one kind that have the same deadline. Times are in seconds, of the `measured` ones."""

    reply: str
    deadline: str
    count: int
    measured: int
    median: float
    longest: float
    late: int
    after_the_wait: int


class Certificate(Struct, kw_only=True):
    format: int
    verdict: Verdict
    self_test: bool
    statement: str
    gaps: list[str]
    """What makes the run incomplete, even if a finding decides the verdict."""
    counts: Counts
    coverage: Coverage
    inconclusive: dict[str, int]
    """By reason."""
    run: Run
    finished: datetime
    findings: list[Finding]
    sent_as: dict[str, str]
    """For each finding, the reference under which the system got its example."""
    observations: dict[str, dict[str, int]]
    """What the system did where no document prescribes a reaction, by kind of fault."""
    use_cases: list[UseCaseResult]
    basis: list[str] = field(default_factory=list)
    """Whether codes were judged, how long silence had to last, and that AS4 was not tested."""
    delays: list[Delays] = field(default_factory=list)
    undecided_dialogues: dict[str, int] = field(default_factory=dict)
    """The inconclusive and the observed ones, by reason."""


def write_certificate(certificate: Certificate, folder: Path) -> None:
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
    """`path` is the folder of a run, or the certificate in it."""
    return read_json(path if path.is_file() else path / CERTIFICATE, Certificate)
