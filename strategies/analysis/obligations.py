"""Lists the obligations of a use case: what its valid cases together have to show.

They have to show each row present and absent, each element filled and empty, each code, and both outcomes of each
condition.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct, structs

from ahbcert.edifact.elements import TEST_FLAG
from ahbcert.rulebook.cells import MAY, MUST, Cell, Leaf
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.column import presence_cells
from ahbcert.strategies.analysis.decisions import is_offered
from ahbcert.strategies.analysis.proofs import Proofs, doubt_about

State = Literal["present", "absent", "filled", "empty", "used", "true", "false"]


class Obligation(Struct, frozen=True, eq=False):
    """One state of a row, or of its element `field`, that some valid case has to show."""

    state: State
    row: Row
    field: Field | None = None
    name: str = ""
    """The code that is `used`, or the condition that is `true` or `false`."""
    not_assessed: Reason | None = None

    @property
    def path(self) -> str:
        place = (self.field or self.row.node).place
        return f"{place}/{self.name}/{self.state}" if self.name else f"{place}/{self.state}"


def conditions_at(subject: Row | Field) -> dict[str, tuple[Cell, Leaf]]:
    """Returns the conditions that decide whether a row, an element or one of its codes is sent.

    The result is a dict from the condition's name to the first cell that cites it, and the citation in that cell.
    """
    cells = [subject.cell] if isinstance(subject, Row) else filter(None, [subject.cell, *subject.codes.values()])
    found: dict[str, tuple[Cell, Leaf]] = {}
    for cell in cells:
        for leaf in cell.leaves():
            if leaf.applies is not None:
                found.setdefault(leaf.name, (cell, leaf))
    for cell in subject.rules:
        found |= {leaf.name: (cell, leaf) for leaf in cell.leaves() if leaf.condition and leaf.condition.is_varied}
    return found


def list_obligations(proofs: Proofs) -> Iterator[Obligation]:
    unknown = proofs.rows_without_known_values
    for row in proofs.use_case.rows.values():
        doubt = doubt_about(row)
        for one in _of_row(proofs, row):
            # A message can show the row's absence and its conditions without the row, but not without its parent.
            is_unknown = row in unknown and (row.parent in unknown or one.state == "present")
            reason = doubt or one.not_assessed or (Reason.OPEN_LIST if is_unknown else None)
            yield one if reason == one.not_assessed else structs.replace(one, not_assessed=reason)


def _of_row(proofs: Proofs, row: Row) -> Iterator[Obligation]:
    if not row.node.opens_group:
        yield Obligation("present", row, not_assessed=proofs.why_never_there(row))
        if row.cell.constant in (0, MAY):
            yield Obligation("absent", row, not_assessed=_why_never_absent(proofs, row))
    yield from _of_conditions(proofs, row, None)
    for field in row.fields:
        if field.slot.id != TEST_FLAG and is_offered(field, row):
            yield from _of_field(proofs, row, field)


def _of_field(proofs: Proofs, row: Row, field: Field) -> Iterator[Obligation]:
    cells, never_there = presence_cells(field), proofs.why_never_there(row)
    if not any(cell.constant == MUST for cell in cells):
        never_filled = None if any(map(proofs.feasibility.may_apply, cells)) else Reason.UNREACHABLE
        yield Obligation("filled", row, field, not_assessed=never_there or never_filled)
        yield Obligation("empty", row, field, not_assessed=never_there or _why_never_empty(proofs, row, field))
    for code, cell in field.codes.items():
        never_sent = None if proofs.feasibility.may_send(field, code) else Reason.UNREACHABLE
        reason = Reason.DOUBTFUL_TABLE if cell.doubtful else never_sent
        yield Obligation("used", row, field, code, never_there or reason)
    yield from _of_conditions(proofs, row, field)


def _of_conditions(proofs: Proofs, row: Row, field: Field | None) -> Iterator[Obligation]:
    around = row if field else row.parent
    for name, (cell, leaf) in conditions_at(field or row).items():
        for truth in (True, False):
            reason = proofs.why_never_there(around) or proofs.provability.why_never(leaf, truth)
            if not proofs.may_be(around, [leaf], truth):
                reason = Reason.UNREACHABLE
            is_varied = leaf.condition is not None and leaf.condition.is_varied
            if reason == Reason.OUTSIDE_FACT and (is_varied or not cell.reads.facts):
                reason = None  # a valid message may rest on the roles of its parties, or on its sender's free choice
            reason = reason or (None if field else proofs.why_only_against_the_mig(around, [leaf], truth))
            yield Obligation("true" if truth else "false", row, field, name, reason)


def _why_never_absent(proofs: Proofs, row: Row) -> Reason | None:
    if not proofs.feasibility.may_be_absent(row):
        return Reason.UNREACHABLE
    reason = None if proofs.feasibility.may_be_excused(row) else _why_always_due(proofs, row.parent, [row.cell])
    reason = reason or proofs.why_never_there(row.parent) or (Reason.DOUBTFUL_TABLE if row.node.required else None)
    if reason or proofs.feasibility.may_be_excused(row):
        return reason
    demanding = [part for strength, part in row.cell.lines if strength != MAY]
    return proofs.why_only_against_the_mig(row.parent, demanding, False)


def _why_never_empty(proofs: Proofs, row: Row, field: Field) -> Reason | None:
    feasible, cells = proofs.feasibility, presence_cells(field)
    if field.slot.always_required:
        return Reason.UNREACHABLE
    if any(cell.guard and feasible.can(cell.guard, False) for cell in cells):
        return None
    return _why_always_due(proofs, row, cells) if all(map(feasible.may_be_left_out, cells)) else Reason.UNREACHABLE


def _why_always_due(proofs: Proofs, around: Row | None, cells: list[Cell]) -> Reason | None:
    """Returns why every valid message must have what the cells demand, or None if one may leave it out.

    A condition on an outside fact is no reason, because the sender knows that fact.
    """
    demanding = [part for cell in cells for strength, part in cell.lines if strength != MAY]
    if not proofs.satisfiability.may_be(around, demanding, False):
        return Reason.UNREACHABLE
    reasons = (proofs.provability.why_never(part, False) for part in demanding)
    return next((reason for reason in reasons if reason and reason != Reason.OUTSIDE_FACT), None)
