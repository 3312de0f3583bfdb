"""Lists what differs in meaning between one use case in two rulebooks (`docs/new-format-version.md`)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from ahbcert.edifact.elements import TEST_FLAG
from ahbcert.rulebook.catalog import Rulebook, Table
from ahbcert.rulebook.cells import Cell, Leaf, with_preconditions
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.diff import meaning
from ahbcert.rulebook.diff.alignment import aligned
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.usecase import Field, Row, UseCase

How = Literal["added", "removed", "changed"]
HEADER = ("0065", "0052", "0054", "0051", "0057")
"""The components of UNH S009. They differ for a whole message type, so they are no change of a use case."""


class Side(NamedTuple):
    """Where a change lies in one of the two use cases.

    If that one lacks the changed row, `row` is the row around it.
    """

    row: Row
    element: str = ""
    code: str = ""
    is_there: bool = True

    @property
    def place(self) -> str:
        return "/".join(filter(None, [self.row.node.place, self.element, self.code]))


@dataclass(frozen=True)
class Change:
    place: str
    name: str
    subject: str
    """What changed: group, segment, element, code, rule, maximum, order, format, MIG status or answer codes."""
    how: How
    before: str
    after: str
    old: Side = field(compare=False, repr=False)
    new: Side = field(compare=False, repr=False)
    old_conditions: tuple[str, ...] = field(default=(), compare=False)
    new_conditions: tuple[str, ...] = field(default=(), compare=False)
    """The conditions of the new cell that have no equivalent in the old one. `old_conditions` has the reverse."""


def header_of(table: Table) -> str:
    return ":".join(map(table.mig.header_code, HEADER))


def counterpart(use_case: UseCase, rulebook: Rulebook) -> UseCase | None:
    table = rulebook.use_case_tables.get(f"{rulebook.id}/{use_case.table.type}/{use_case.key}")
    return table.use_case(use_case.key) if table else None


def conditions_in(cell: Cell | None) -> Iterator[Leaf]:
    """Yields the cell's conditions, and those of its packages. It skips hints and whatever else demands nothing."""
    leaves = with_preconditions(cell.leaves() if cell else ())
    return (leaf for leaf in leaves if not leaf.package and meaning.of_leaf(leaf) is not None)


def _printed(cell: Cell | None) -> str:
    return "" if cell is None else cell.text + (" (doubtful)" if cell.doubtful else "")


def _listed(found: Field) -> str:
    codes = [code if cell.text == "X" else f"{code}: {_printed(cell)}" for code, cell in found.codes.items()]
    return ", ".join(filter(None, [_printed(found.cell), *codes]))


class Comparison:
    def __init__(self, old: UseCase, new: UseCase) -> None:
        self.old = old
        self.new = new
        self.pairs = aligned(old, new)

    @cached_property
    def changes(self) -> list[Change]:
        return list(self._of_row(self.old.root, self.new.root))

    def _of_row(self, old: Row, new: Row) -> Iterator[Change]:
        sides, node = (Side(old), Side(new)), new.node
        yield from _of_cells("group" if node.is_group else "segment", old.cell, new.cell, *sides, node.name)
        yield from _of_rules(old.rules, new.rules, *sides, node.name)
        if not node.opens_group:
            yield from _of_fact("maximum", str(old.node.most), str(node.most), *sides, node.name)
            yield from _of_fact("MIG status", _due(old.node.required), _due(node.required), *sides, node.name)
        yield from self._of_fields(old, new)
        partners = {self.pairs[child]: child for child in old.children if child in self.pairs}
        for child in old.children:
            if child not in self.pairs:
                yield _whole_row("removed", child, Side(child), Side(new, is_there=False))
        for child in new.children:
            if child not in partners:
                yield _whole_row("added", child, Side(old, is_there=False), Side(child))
                continue
            if passed := [one for one, was in partners.items() if _swapped(partners[child], was, child, one)]:
                step = passed[0].node.place.rpartition("/")[2]
                sides = Side(partners[child]), Side(child)
                yield from _of_fact("order", f"after {step}", f"before {step}", *sides, child.node.name)
            yield from self._of_row(partners[child], child)

    def _of_fields(self, old: Row, new: Row) -> Iterator[Change]:
        ones, others = (
            {found.slot.key: found for found in row.fields if not _is_unprinted_flag(found)} for row in (old, new)
        )
        for key in ones | others:
            if key in HEADER and new.node.tag == "UNH":
                continue
            one, other = ones.get(key), others.get(key)
            sides = Side(old, key, is_there=one is not None), Side(new, key, is_there=other is not None)
            if one and other:
                yield from self._of_field(one, other, *sides)
            elif one:
                yield Change(sides[0].place, one.slot.name, "element", "removed", _listed(one), "", *sides)
            elif other:
                yield Change(sides[1].place, other.slot.name, "element", "added", "", _listed(other), *sides)

    def _of_field(self, one: Field, other: Field, old: Side, new: Side) -> Iterator[Change]:
        name = other.slot.name
        yield from _of_fact("format", _format(one.slot, other.slot), _format(other.slot, one.slot), old, new, name)
        yield from _of_fact(
            "MIG status", _due(one.slot.always_required), _due(other.slot.always_required), old, new, name
        )
        yield from _of_rules(one.rules, other.rules, old, new, name)
        if one.is_free != other.is_free:
            yield Change(new.place, name, "element", "changed", _listed(one), _listed(other), old, new)
            return
        plain = meaning.of_cell(next(iter(one.codes.values()), None))
        # A bare X beside the codes adds nothing to them.
        if one.is_free or {meaning.of_cell(one.cell), meaning.of_cell(other.cell)} != {None, plain}:
            yield from _of_cells("element", one.cell, other.cell, old, new, name)
        for code in one.codes | other.codes:
            was, now = one.codes.get(code), other.codes.get(code)
            sides = old._replace(code=code, is_there=bool(was)), new._replace(code=code, is_there=bool(now))
            if was and now:
                yield from _of_cells("code", was, now, *sides, name)
                yield from self._of_answers(code, *sides)
            elif code not in one.doubtful_codes | other.doubtful_codes:
                how: How = "removed" if was else "added"
                yield Change(sides[1].place, name, "code", how, _printed(was), _printed(now), *sides)

    def _of_answers(self, name: str, old: Side, new: Side) -> Iterator[Change]:
        lists = [use_case.table.rulebook.codelists for use_case in (self.old, self.new)]
        sources = [one.answer_lists.get(name, {}) for one in lists]
        if all(source.get("closed") for source in sources) and not any(one.borrowed for one in lists):
            ones, others = ({code for codes in one["clusters"].values() for code in codes} for one in sources)
            before, after = " ".join(sorted(ones - others)), " ".join(sorted(others - ones))
            if before or after:
                how: How = "changed" if before and after else "removed" if before else "added"
                yield Change(new.place, name, "answer codes", how, before, after, old, new)


def _is_unprinted_flag(found: Field) -> bool:
    """Whether the element is a test flag that the AHB does not print. Any file may have one, so that is no change."""
    return found.continuation and found.slot.id == TEST_FLAG


def _due(required: bool) -> str:
    return "required" if required else "not required"


def _format(slot: Slot, other: Slot) -> str:
    moved = (slot.element, slot.component) != (other.element, other.component)
    return slot.format + (f" at {slot.element + 1}.{slot.component + 1}" if moved else "")


def _swapped(old: Row, old_other: Row, new: Row, new_other: Row) -> bool:
    """Whether two rows have changed their order.

    Variants of a segment share a place in the MIG, so theirs is ignored.
    """
    return old.node.counter > old_other.node.counter and new.node.counter < new_other.node.counter


def _whole_row(how: How, row: Row, old: Side, new: Side) -> Change:
    texts = (_printed(row.cell), "") if how == "removed" else ("", _printed(row.cell))
    names = tuple(dict.fromkeys(leaf.name for leaf in conditions_in(row.cell)))
    cited = (names, ()) if how == "removed" else ((), names)
    return Change(
        row.node.place, row.node.name, "group" if row.node.is_group else "segment", how, *texts, old, new, *cited
    )


def _of_fact(subject: str, before: str, after: str, old: Side, new: Side, name: str) -> Iterator[Change]:
    if before != after:
        yield Change(new.place, name, subject, "changed", before, after, old, new)


def _of_cells(subject: str, one: Cell | None, other: Cell | None, old: Side, new: Side, name: str) -> Iterator[Change]:
    if meaning.of_cell(one) != meaning.of_cell(other):
        ones, others = ({leaf.name: meaning.of_leaf(leaf) for leaf in conditions_in(cell)} for cell in (one, other))
        gone = tuple(number for number, meant in ones.items() if meant not in others.values())
        come = tuple(number for number, meant in others.items() if meant not in ones.values())
        yield Change(new.place, name, subject, "changed", _printed(one), _printed(other), old, new, gone, come)


def _of_rules(ones: list[Cell], others: list[Cell], old: Side, new: Side, name: str) -> Iterator[Change]:
    was, now = ({cell.text: cell for cell in cells if any(conditions_in(cell))} for cells in (ones, others))
    in_both = {cell.text for cell in ones} & {cell.text for cell in others}
    for text in was | now:
        if text in was and text in now:
            yield from _of_cells("rule", was[text], now[text], old, new, name)
        elif text in in_both:
            continue  # one rulebook only prefers this rule, as its MIG's remarks are not at hand; so no change is known
        elif text in was:
            yield Change(new.place, name, "rule", "removed", text, "", old, new, (text[1:-1],))
        else:
            yield Change(new.place, name, "rule", "added", "", text, old, new, (), (text[1:-1],))


class ConditionChange(NamedTuple):
    how: How
    old: Condition | None
    new: Condition | None


class ConditionTally:
    """Collects the conditions that one table's use cases cite in two rulebooks, and lists those that changed."""

    def __init__(self) -> None:
        self._meanings: tuple[dict[str, set[meaning.Meaning]], ...] = ({}, {})

    def note(self, side: int, use_case: UseCase) -> None:
        for cell in use_case.cells():
            for leaf in conditions_in(cell):
                if leaf.condition is not None and not leaf.condition.texts("at"):
                    known = self._meanings[side].setdefault(leaf.name, set())
                    if not known:
                        known.add(meaning.of_condition(leaf.condition, use_case.table.conditions))
                    if (here := meaning.of_leaf(leaf)) not in (("when", False), ("when", True)):
                        known.add(here)

    def changes(self, old: Table | None, new: Table | None) -> list[ConditionChange]:
        ones, others = self._meanings
        every = [set().union(*side.values()) for side in self._meanings]
        gone = {name: old.conditions.get(name) for name in ones if old and ones[name].isdisjoint(every[1])}
        come = {name: new.conditions.get(name) for name in others if new and others[name].isdisjoint(every[0])}
        found = []
        for name in sorted(gone | come, key=lambda name: (len(name), name)):
            how: How = "changed" if name in gone and name in come else "removed" if name in gone else "added"
            unwritten = Condition(name, clauses=[("todo", "")])
            was, now = ((side[name] or unwritten) if name in side else None for side in (gone, come))
            found.append(ConditionChange(how, was, now))
        return found
