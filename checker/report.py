"""Defines what the checker reports about one interchange."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from ahbcert.checker.demands import Demand, Duty, Kind, View
from ahbcert.checker.long.folding import dismantle
from ahbcert.edifact import Interchange, Segment, read
from ahbcert.edifact.blocks import Source
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group
from ahbcert.rulebook.usecase import UseCase


@dataclass(frozen=True)
class Position:
    """Where a violation is, counted as CONTRL does: UNH is segment 1 and the tag is element 1. Zero means none."""

    tag: str = ""
    index: int = -1
    """The segment's index among all segments of the interchange, from 0."""
    segment: int = 0
    element: int = 0
    component: int = 0
    last_segment: int = 0
    """Something that is missing may be reported anywhere from `segment` to here."""
    name: str = ""
    """The segment's name in the MIG."""
    message: str = ""
    unit: str = ""
    """The number of the Vorgang."""


@dataclass(frozen=True)
class Violation:
    use_case: str
    path: str
    kind: Kind
    found: str
    required: str
    demand: Demand
    position: Position

    @property
    def rule(self) -> str:
        return f"{self.use_case}/{self.path}".lstrip("/")

    def to_json(self) -> dict[str, Any]:
        where = self.position
        return {
            "rule": self.rule,
            "kind": self.kind.value,
            "tag": where.tag,
            "message": where.message,
            "segment": where.segment or None,
            "element": where.element or None,
            "component": where.component or None,
            "found": self.found,
            "required": self.required,
            "layer": self.demand.layer or None,
            "codes": list(self.demand.codes),
            "receiver": self.demand.receiver,
            "validator": self.demand.validator,
        }


@dataclass(frozen=True)
class Undecided:
    rule: str
    reason: Reason


@dataclass
class CheckedMessage:
    tree: Group
    use_cases: list[UseCase]
    """There are several if its Vorgänge differ, or if it has no Prüfidentifikator and fits several columns."""
    heading: list[Segment]
    """Its first segments, from UNH on."""
    undecided: list[Undecided]
    context: Context | None = None
    """Set by `check_bounded`, so that a caller who evaluates conditions too need not build its indexes again."""


@dataclass
class Report:
    source: Source
    messages: list[CheckedMessage] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    notes: list[Violation] = field(default_factory=list)
    undecided: list[Undecided] = field(default_factory=list)
    not_covered: str = ""
    """Why no rulebook applies to some message."""
    use_cases: list[str] = field(default_factory=list)

    def drop_messages(self) -> None:
        """Frees the trees of the messages at once, which would otherwise wait for the cycle collector."""
        while self.messages:
            dismantle(self.messages.pop().tree)

    @cached_property
    def interchange(self) -> Interchange:
        return self.source if isinstance(self.source, Interchange) else read(self.source.data)

    @property
    def verdict(self) -> Literal["valid", "invalid", "undecided"]:
        return "invalid" if self.violations else "undecided" if self.not_covered else "valid"


def decisive(violations: list[Violation], view: View | None) -> list[Violation]:
    """Returns the violations that a rejection has to name.

    A syntax error ends the check, so no AHB error follows it.
    """
    rejected = [violation for violation in violations if violation.demand.duty(view) == "reject"]
    return [
        violation
        for violation in rejected
        if violation.demand.layer != "APERAK" and violation.demand.receiver == "reject"
    ] or rejected


def duty(violations: list[Violation], view: View | None) -> Duty:
    duties = {violation.demand.duty(view) for violation in violations}
    return "reject" if "reject" in duties else "observe" if "observe" in duties else "accept"
