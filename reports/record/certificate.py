"""Defines `certificate.json`, the result of a run. Every report is drawn from it."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

from msgspec import Struct, field

from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.figures import Counts, Coverage, Outcome, Tally
from ahbcert.reports.record.findings import Finding, Weight
from ahbcert.reports.record.folder import CERTIFICATE, FINDINGS, read_json, write_json
from ahbcert.reports.record.run import Run

Verdict = Literal["conformant", "not-conformant", "incomplete"]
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
    "borrowed-trees",
    "not-run",
    "not-judged",
]
"""Why the evidence of a use case falls short. `shortfalls.py` has a reason and a remedy for each."""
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
EXIT_STATUS: dict[Verdict, int] = {"conformant": 0, "not-conformant": 1, "incomplete": 3}
MOST_INCONCLUSIVE = 0.05
"""The share of undecided cases that a run on outgoing files tolerates, and the gate of a baseline in format 1."""
DISCLAIMER = Phrase("This is evidence from the ahbcert suite within the stated scope. It is no approval by BDEW.")
SELF_TEST = Phrase("This is a self-test of ahbcert against its own checker. It certifies nothing.")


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
