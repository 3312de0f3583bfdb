"""Finds the rules that no message can break alone, because the same value then breaks a narrower rule too.

Nobody can tell a system that ignores such a rule from one that keeps it. So only the narrower rule is tested.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime

from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE
from ahbcert.rulebook.cells import MUST, Cell, Leaf, Part
from ahbcert.rulebook.predicates.shortcuts import own_elements
from ahbcert.rulebook.predicates.syntax import Call, Path, Term, This
from ahbcert.rulebook.tree import Context, Group, Item, Knowledge
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.column import demands_of, field_at, last_segments
from ahbcert.strategies.analysis.outcomes import Feasibility

_RUNNING_NUMBERS = tuple(map(str, (*range(1, 101), 999, 1000, 9999, 99_999)))
_DIGITS = tuple("0123456789")


def is_subsumed(use_case: UseCase, field: Field, leaf: Leaf) -> bool:
    """Whether every value that breaks what `leaf` requires also breaks a narrower rule on the same element."""
    if field.slot.format == "n1" and _holds_for_all(field, leaf, _DIGITS):
        return True
    if _is_in_a_narrower_list(field, leaf):
        return True
    # A wrong running number has no APERAK code. So in a required row, the format is what a receiver can be held to.
    lineage = use_case.rows[field.node].lineage()
    is_optional = any(all(strength != MUST for strength, _ in row.cell.lines) for row in lineage)
    return is_optional and _is_a_running_number(use_case, field, leaf) and _holds_for_all(field, leaf, _RUNNING_NUMBERS)


def exceeds_the_room(field: Field, leaf: Leaf, code: str, room: int) -> bool:
    """Whether exceeding the code's package also exceeds `room`, the number of repetitions that the MIG allows.

    The codes that are always mandatory take up some of that room.
    """
    assert leaf.package is not None and leaf.package.most is not None
    others = (cell for other, cell in field.codes.items() if other != code and cell.constant == MUST)
    due = sum(min((one.package.least if one.package else 0 for one in cell.leaves()), default=0) for cell in others)
    return leaf.package.most + 1 + due > room


def rows_without_known_values(feasibility: Feasibility) -> set[Row]:
    """Returns the rows that no valid message can have, because an element needs a value that our code lists lack."""
    use_case, found = feasibility.use_case, set[Row]()
    for field in (one for one in use_case.fields.values() if _lacks_a_known_value(feasibility, one)):
        lineage = use_case.rows[field.node].lineage()
        for row in [row for row in lineage if feasibility.may_be_absent(row)][-1:]:
            found |= {row, *row.walk()}
    return found


def _lacks_a_known_value(feasibility: Feasibility, field: Field) -> bool:
    """Whether we know no value for an element that is always mandatory.

    That happens if the value must come from a section of a code list, and our copy of that section is empty.
    """
    if field.codes or not feasibility.is_always_filled(field) or field.cell is None:
        return False
    book = feasibility.use_case.table.rulebook
    for leaf in _unconditional(field.cell):
        for call in _lists_required(leaf):
            if call.name == "list" and own_elements(call) == (DATE_FORMAT,):
                sets = leaf.binder.sets(call)(_context_with(field, ""))
                if sets and not any(one.members(book.valid_from) for one in sets) and book.is_bundled:
                    return True
    return False


def _lists_required(leaf: Leaf) -> Iterator[Call]:
    for test in demands_of(leaf, "require"):
        match test:
            case Call("in", (This(), Call("list" | "answers") as among)):
                yield among


def _unconditional(cell: Cell) -> Iterator[Leaf]:
    def within(part: Part | None) -> Iterator[Leaf]:
        if isinstance(part, Leaf):
            yield from [part] if part.applies is None else ()
        elif part is not None and part.operator == "and" and part.applies is None:
            for inner in part.parts:
                yield from within(inner)

    return within(cell.lines[0][1] if len(cell.lines) == 1 else None)


def _is_in_a_narrower_list(field: Field, leaf: Leaf) -> bool:
    """Whether `leaf` is a named rule that asks for a code from a list, while the cell allows only part of the list."""
    if field.cell is None or field.codes or not any(leaf in rule.leaves() for rule in field.rules):
        return False
    narrower = [call for other in _unconditional(field.cell) for call in _lists_required(other)]

    def is_covered(test: Term) -> bool:
        match test:
            case Call("implies", (_, demand)):
                return is_covered(demand)
            case Call("in", (This(), Call(name, arguments))):
                return any(one.name == name and one.arguments[: len(arguments)] == arguments for one in narrower)
        return False

    return all(map(is_covered, demands_of(leaf, "require")))


def _is_a_running_number(use_case: UseCase, field: Field, but: Leaf | None = None, depth: int = 0) -> bool:
    """Whether the element must hold a group's running number, or a copy of one. The condition `but` is ignored."""

    def by_test(test: Term, leaf: Leaf) -> bool:
        match test:
            case Call("=" | "in", (This(), Call("index" | "running"))):
                return True
            case Call("=", (This(), Path() as path)) if path.steps and path.element and depth == 0:
                ends = last_segments(path, leaf.binder)
                sources = [one for end in ends if (one := field_at(use_case, end, path.element))]
                return bool(sources) and all(_is_a_running_number(use_case, one, None, 1) for one in sources)
        return False

    def by_part(part: Part | None) -> bool:
        if isinstance(part, Leaf):
            return part is not but and any(by_test(test, part) for test in demands_of(part, "require"))
        if part is None or part.operator == "guard":
            return False
        return (any if part.operator == "and" else all)(map(by_part, part.parts))

    return field.cell is not None and all(by_part(part) for _, part in field.cell.lines)


def _context_with(field: Field, value: str) -> Context:
    assert field.node.parent is not None
    group = Group(field.node.parent, None)
    item = Item(field.node, group, [value if slot is field.slot else "" for slot in field.node.slots])
    return Context(group, Knowledge(now=datetime.now(UTC))).at(group, item, value)


def _holds_for_all(field: Field, leaf: Leaf, values: tuple[str, ...]) -> bool:
    """Whether all the values meet the condition `leaf`. Returns False if the condition reads more than the value."""
    if any(own_elements(test) != (DATE_FORMAT,) for test in demands_of(leaf, "require")) or field.slot.id == DATE_VALUE:
        return False
    tests = [test for clause, test in leaf.tests if clause == "require"]
    context = _context_with(field, "")
    return all(test(context.at(context.parent, context.host, value)) for value in values for test in tests)
