"""Defines a finding as the certificate stores it, with its example."""

from __future__ import annotations

from typing import Literal, get_args

from msgspec import Struct, field

from ahbcert.checker.sources import Citation
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import ReactionRecord
from ahbcert.rulebook.ids import RuleId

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

`judge/weights.py` lowers the weight of a finding whose cause does not reach far.
"""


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
