"""What valid cases have to show: each row present and absent, each code, both outcomes of each condition."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

from ahbcert.edifact.elements import TEST_FLAG
from ahbcert.rulebook.cells import MAY, MUST, Cell, Leaf
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.outcomes import feasibility_of
from ahbcert.strategies.analysis.provable import Certainty
from ahbcert.strategies.analysis.satisfiable import consistency_of
from ahbcert.strategies.analysis.subsumption import rows_without_known_values
from ahbcert.strategies.build.builder import Draft
from ahbcert.strategies.build.decisions import is_offered
from ahbcert.strategies.search.wishes import Planner

_MOST_INSTANCES = 12


@dataclass(frozen=True)
class Obligation:
    path: str
    plan: Callable[[Planner], None] = field(compare=False)
    row: Row = field(compare=False)
    not_assessed: Reason | None = None


def _conditions(cells: list[Cell]) -> dict[str, tuple[Cell, Leaf]]:
    found: dict[str, tuple[Cell, Leaf]] = {}
    for cell in cells:
        for leaf in cell.leaves():
            if leaf.applies is not None:
                found.setdefault(leaf.name, (cell, leaf))
    return found


def _own_cells(found: Field) -> list[Cell]:
    return [*([found.cell] if found.cell else []), *found.codes.values()]


def _plan_outcome(row: Row | None, cell: Cell, leaf: Leaf, truth: bool, planner: Planner) -> None:
    if row is not None:
        planner.row(row)
    planner.leaf(cell, leaf, truth)


def _plan_absence(row: Row, planner: Planner) -> None:
    assert row.parent is not None
    planner.row(row.parent)
    planner.row(row, present=False)


@lru_cache(maxsize=16)
def obligations_of(use_case: UseCase) -> list[Obligation]:
    feasible, certain, consistent = feasibility_of(use_case), Certainty(use_case), consistency_of(use_case)

    def may_be_left_out(around: Row | None, cells: list[Cell]) -> bool:
        demanding = [part for cell in cells for strength, part in cell.lines if strength != MAY]
        return consistent.may_be(around, demanding, False)

    def of_row(row: Row) -> Iterator[tuple[str, Callable[[Planner], None], Reason | None]]:
        place, reachable = row.node.place, None if feasible.may_occur(row) else Reason.UNREACHABLE
        if not row.node.opens_group:
            yield f"{place}/present", lambda planner: planner.row(row), reachable
        if not row.node.opens_group and row.cell.constant in (0, MAY):
            reason = None if feasible.may_be_absent(row) else Reason.UNREACHABLE
            if reason is None and not feasible.may_be_excused(row):
                is_possible = may_be_left_out(row.parent, [row.cell])
                reason = _why_never_left_out(certain, row.cell) if is_possible else Reason.UNREACHABLE
            reason = reason or (None if row.parent is None or feasible.may_occur(row.parent) else Reason.UNREACHABLE)
            reason = reason or (Reason.DOUBTFUL_TABLE if row.node.required else None)
            yield f"{place}/absent", partial(_plan_absence, row), reason
        yield from outcomes(place, row.parent, [row.cell], None)
        for found in row.fields:
            if found.slot.id == TEST_FLAG or (found.continuation and not is_offered(found, row)):
                continue
            cells = [found.cell] if found.cell else list(found.codes.values())
            if not any(cell.constant == MUST for cell in cells):
                fillable = None if any(map(feasible.may_apply, cells)) else Reason.UNREACHABLE
                yield f"{found.place}/filled", partial(_plan_field, found, True), reachable or fillable
                guarded = any(cell.guard and feasible.can(cell.guard, False) for cell in cells)
                is_optional = all(map(feasible.may_be_left_out, cells)) and may_be_left_out(row, cells)
                can_be_empty = (guarded or is_optional) and not found.slot.always_required
                reasons = (_why_never_left_out(certain, cell) for cell in cells)
                reason = next(filter(None, () if guarded else reasons), None) if can_be_empty else Reason.UNREACHABLE
                yield f"{found.place}/empty", partial(_plan_field, found, False), reachable or reason
            for code, cell in found.codes.items():
                reason = Reason.DOUBTFUL_TABLE if cell.doubtful else None
                reason = reason or (None if feasible.may_send(found, code) else Reason.UNREACHABLE)
                yield f"{found.place}/{code}/used", partial(_plan_code, found, code), reachable or reason
            yield from outcomes(found.place, row, _own_cells(found), reachable)

    def outcomes(
        place: str, around: Row | None, cells: list[Cell], reachable: Reason | None
    ) -> Iterator[tuple[str, Callable[[Planner], None], Reason | None]]:
        reachable = reachable or (None if around is None or feasible.may_occur(around) else Reason.UNREACHABLE)
        for name, (cell, leaf) in _conditions(cells).items():
            for truth in (True, False):
                reason = reachable or certain.why_never(leaf, truth)
                is_excluded = around is not None and not feasible.may_be_within(around, [leaf], truth)
                if is_excluded or not consistent.may_be(around, [leaf], truth):
                    reason = Reason.UNREACHABLE
                if reason == Reason.OUTSIDE_FACT and not cell.reads.facts:
                    reason = None  # a valid message may rest on its parties' roles
                yield f"{place}/{name}/{str(truth).lower()}", partial(_plan_outcome, around, cell, leaf, truth), reason

    found = []
    for row in use_case.rows.values():
        doubtful = Reason.DOUBTFUL_TABLE if any(outer.cell.doubtful for outer in row.lineage()) else None
        for path, plan, reason in of_row(row):
            is_unknown = row in rows_without_known_values(use_case) and _needs_the_row(path, row, use_case)
            found.append(Obligation(path, plan, row, doubtful or reason or (Reason.OPEN_LIST if is_unknown else None)))
    return found


def _needs_the_row(path: str, row: Row, use_case: UseCase) -> bool:
    """Its absence and its own conditions show without it, if its parent can be there."""
    return row.parent in rows_without_known_values(use_case) or path.endswith("/present")


def _why_never_left_out(certain: Certainty, cell: Cell) -> Reason | None:
    """The sender of a valid message knows the facts."""
    reasons = (certain.why_never(part, False) for strength, part in cell.lines if strength != MAY)
    return next((reason for reason in reasons if reason and reason != Reason.OUTSIDE_FACT), None)


def _plan_field(found: Field, filled: bool, planner: Planner) -> None:
    planner.field(found, filled=filled)


def _plan_code(found: Field, code: str, planner: Planner) -> None:
    planner.code(found, code)


Outcomes = list[tuple[Test, str, str]]
"""Each condition, with the paths of its being true and false."""


class _Element(NamedTuple):
    at: int
    filled: str
    empty: str
    used: dict[str, str]
    outcomes: Outcomes


class _Watched(NamedTuple):
    """A row with the paths that it can meet, spelled once."""

    node: Node
    present: str
    absent: str
    outcomes: Outcomes
    elements: list[_Element]
    children: list[_Watched]


@lru_cache(maxsize=16)
def _watched(use_case: UseCase) -> list[_Watched]:
    def outcomes(place: str, cells: list[Cell]) -> Outcomes:
        leaves = ((name, leaf) for name, (_, leaf) in _conditions(cells).items())
        return [
            (leaf.applies, f"{place}/{name}/true", f"{place}/{name}/false") for name, leaf in leaves if leaf.applies
        ]

    def element(found: Field) -> _Element:
        place = found.place
        used = {code: f"{place}/{code}/used" for code in found.codes}
        return _Element(found.slot.index, f"{place}/filled", f"{place}/empty", used, outcomes(place, _own_cells(found)))

    def watched(row: Row) -> _Watched:
        place, inner = row.node.place, ([*map(element, row.fields)], [*map(watched, row.children)])
        return _Watched(row.node, f"{place}/present", f"{place}/absent", outcomes(place, [row.cell]), *inner)

    return [watched(row) for row in use_case.root.children]


def reached_by(draft: Draft, only: Row | None = None) -> set[str]:
    """The paths that a valid message meets; more than are obligations. With `only`, at least those of that row."""
    context = Context(draft.tree, draft.world.knowledge())
    lineage = {outer.node for outer in only.lineage()} if only else None
    reached: set[str] = set()

    def note(outcomes: Outcomes, parent: Group, host: Instance | None, value: str = "") -> None:
        for test, if_true, if_false in outcomes:
            if (outcome := test(context.at(parent, host, value))) is not None:
                reached.add(if_true if outcome else if_false)

    def visit(rows: list[_Watched], group: Group) -> None:
        for node, present, absent, outcomes, elements, children in rows:
            if lineage is not None and node not in lineage:
                continue
            found = group.children.get(node)
            reached.add(present if found else absent)
            if not found:
                note(outcomes, group, None)
            for instance in found[:_MOST_INSTANCES] if found else ():
                note(outcomes, group, instance)
                if isinstance(instance, Group):
                    visit(children, instance)
                    continue
                for at, filled, empty, used, of_element in elements:
                    value = instance.values[at]
                    reached.add(filled if value else empty)
                    if value in used:
                        reached.add(used[value])
                    if of_element:
                        note(of_element, group, instance, value)

    visit(_watched(draft.use_case), draft.tree)
    return reached
