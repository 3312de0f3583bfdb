"""Turns a valid draft into the one that asks least of a system, since it is the twin of most faults.

It changes one choice at a time, and keeps the change if the draft gets better and gains no doubt. A draft is better if
it assumes fewer outside facts, then if it relies less on errata and roles, then if it has fewer segments. Only the
recipe's default choices change, so later searches can still vary every choice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ahbcert.edifact.elements import CODE_AGENCY
from ahbcert.rulebook.cells import MAY, SHOULD, Cell
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import party_of
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.search.doubts import Reliance, omitted_by_assumption, reliances_of
from ahbcert.strategies.world import routes_of

_MOST_CODES = 8
_MOST_LISTED = 4
_MOST_BUILDS = 160


class Move(NamedTuple):
    """A new default for one choice of the recipe."""

    what: str
    choice: int
    adds_a_row: bool = False
    """Such a move is kept only if the message gets shorter in all."""


def simplified(draft: Draft, doubts_of: Callable[[Draft], int | None]) -> Draft:
    """Returns the simplest draft that it finds. `doubts_of` counts a draft's doubts, and is None if it is invalid."""
    doubts, reliances, size = doubts_of(draft) or 0, reliances_of(draft), size_of(draft)
    facts = len(omitted_by_assumption(draft))
    tried: set[Move] = set()
    moves = _moves(draft, reliances)
    while len(tried) < _MOST_BUILDS and (move := next((move for move in moves if move not in tried), None)):
        tried.add(move)
        recipe = draft.recipe.copy()
        recipe.default_choices[move.what] = move.choice
        other = build(recipe, draft)
        other_size = size_of(other)
        if other_size >= size and (move.adds_a_row or not (reliances or facts)):
            continue
        other_reliances, other_facts = reliances_of(other), len(omitted_by_assumption(other))
        if (other_facts, len(other_reliances), other_size) >= (facts, len(reliances), size):
            continue
        other_doubts = doubts_of(other)
        if other_doubts is not None and other_doubts <= doubts:
            draft, doubts, facts, reliances, size = other, other_doubts, other_facts, other_reliances, other_size
            moves = _moves(draft, reliances)
    return draft


def size_of(draft: Draft) -> int:
    return len(list(draft.tree.items()))


def _moves(draft: Draft, reliances: list[Reliance]) -> Iterator[Move]:
    """Yields the other alternatives for each choice that decides whether a row of the draft is mandatory."""
    use_case = draft.use_case
    present = {instance.node for instance in draft.tree.walk()}
    cells: list[Cell] = [one.cell for one in reliances if one.cell]
    cells += [row.cell for node, row in use_case.rows.items() if node in present and not row.cell.constant]
    slots = {slot for cell in cells for slot in cell.reads.slots}
    fields = [one.field for one in reliances if one.field]
    fields += [field for slot, field in use_case.fields.items() if slot in slots and field.node in present]
    for field in dict.fromkeys(fields):
        yield from _other_values(field, draft)
    nodes = {node for cell in cells for node in cell.reads.nodes} - present
    for node, row in use_case.rows.items():
        if node in nodes and node.parent in (*present, use_case.root.node):
            strengths = {strength for strength, _ in row.cell.lines}
            # Of two rows that are each mandatory unless the other is there, the later one may be the shorter.
            replaces_one = any(
                node in use_case.rows[other].cell.reads.nodes for other in row.cell.reads.nodes & present
            )
            yield from [Move(node.place, 1, adds_a_row=True)] if MAY in strengths or replaces_one else []
            yield from (Move(name, 1, adds_a_row=True) for name in sorted(row.cell.reads.facts) if SHOULD in strengths)
    if any(cell.reads.parties for cell in cells) or any(party_of(field) for field in fields):
        yield from (Move("route", at) for at in range(1, len(routes_of(use_case))))


def _other_values(field: Field, draft: Draft) -> Iterator[Move]:
    decision = draft.recipe.analysis.decisions.elements.get(field.slot)
    if decision is None or decision.fixed or field.slot.id == CODE_AGENCY or not draft.instances(field.node):
        return
    yield from (Move(decision.place, turn) for turn in range(1, min(len(decision.codes), _MOST_CODES)))
    is_listed = any(proposal.kind == "member" for proposals in decision.proposals.values() for proposal in proposals)
    if field.is_free and (is_listed or any(cell.reads.parties for cell in decision.cells)) and field.slot.id != "3225":
        yield from (Move(f"{decision.place}/value", turn) for turn in range(1, _MOST_LISTED))
