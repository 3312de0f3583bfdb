"""Chooses the value of one data element, given the rest of the message as it stands."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime
from weakref import WeakKeyDictionary

from ahbcert.checker.syntax import value_defect
from ahbcert.edifact import dates
from ahbcert.rulebook.cells import NO, PACKAGE, PREFERRED, Cell, Leaf
from ahbcert.rulebook.functions import Value, as_moment, as_number, as_text
from ahbcert.rulebook.paths import instances
from ahbcert.rulebook.predicate import Literal
from ahbcert.rulebook.tree import Context, Item
from ahbcert.rulebook.usecase import Field, UseCase
from ahbcert.strategies import values
from ahbcert.strategies.proposals import Proposal, proposals_of
from ahbcert.strategies.recipe import Recipe, Trail, ValueWish
from ahbcert.strategies.world import Party, World

_PROPOSALS: WeakKeyDictionary[Leaf, list[Proposal]] = WeakKeyDictionary()
_MOST_TRIED = 450
_FITS, _UNKNOWN, _WRONG = 0, 1, 2


def _proposals(leaf: Leaf) -> list[Proposal]:
    if leaf not in _PROPOSALS:
        _PROPOSALS[leaf] = proposals_of(leaf)
    return _PROPOSALS[leaf]


def _rotated(found: Sequence[Value], by: int) -> Sequence[Value]:
    by = by % len(found) if found else 0
    return [*found[by:], *found[:by]] if by else found


class Filler:
    def __init__(self, use_case: UseCase, recipe: Recipe, world: World, context: Context) -> None:
        self._use_case = use_case
        self._recipe = recipe
        self._world = world
        self._context = context
        self.insisting = True
        """In the first sweeps a wish beats the AHB, so that the rest of the message can adapt to it."""
        self.guessed: set[tuple[Item, Field]] = set()
        """Where a list should have given the value and had none."""

    def value(self, field: Field, item: Item, trail: Trail, assigned: str | None) -> str:
        """Keeps the value that is there while it fits; otherwise the first candidate that does."""
        current = item.values[field.slot.index]
        wishes = self._recipe.values.get(field.slot, ())
        counted = self._counted(field, item) if field.codes else None
        movable = counted is not None or assigned is not None or field.slot.id in ("1082", "3039")
        if current and not movable and self._grade(field, item, current, wishes, None) == (_FITS, 0):
            return current
        best, best_grade, best_listed = current, (99, 99), True
        tried: set[str] = set()
        for candidate, listed in itertools.islice(self._candidates(field, item, trail, assigned, counted), _MOST_TRIED):
            if candidate in tried:
                continue
            tried.add(candidate)
            if not self._has_form(field, item, candidate):
                continue
            fit, unwished = self._grade(field, item, candidate, wishes, counted)
            grade = (unwished, fit) if self.insisting else (fit, unwished)
            if grade < best_grade:
                best, best_grade, best_listed = candidate, grade, listed or fit != _UNKNOWN
                if grade == (0, 0):
                    break
        (self.guessed.discard if best_listed else self.guessed.add)((item, field))
        return best

    @staticmethod
    def _has_form(field: Field, item: Item, value: str) -> bool:
        if not value or value_defect(field.slot, value) is not None:
            return False
        if field.slot.id != "2380":
            return True
        code = item.get("2379")
        return dates.has_shape(value, code) and dates.is_on_calendar(value, code)

    def _grade(
        self, field: Field, item: Item, value: str, wishes: tuple[ValueWish, ...], counted: list[str] | None
    ) -> tuple[int, int]:
        """How far the value is from the AHB, and how many wishes it fails."""
        index, code_cell = field.slot.index, field.codes.get(value)
        before, item.values[index] = item.values[index], value
        context = self._context.at(item.parent, item, value)
        fit = _FITS if code_cell or field.is_free else _WRONG
        own = None if code_cell and field.slot.open_codes else field.cell
        for cell in (own, code_cell, *field.rules):
            if cell is None or (cell.constant and not cell.kinds):
                continue
            status = cell.status(context)
            met = False if status == NO else cell.judge(context, PREFERRED)[0] if cell.kinds else True
            if met is False:
                fit = _WRONG
                break
            if met is None or status & NO:
                fit = _UNKNOWN
        if counted is not None and code_cell is not None and fit != _WRONG:
            fit = _WRONG if self._is_used_up(code_cell, counted.count(value) + 1) else fit
        unwished = sum(not wish.test(context) for wish in wishes)
        item.values[index] = before
        return fit, unwished

    def _is_used_up(self, cell: Cell, count: int) -> bool:
        self._context.count = count
        breaches = cell.judge(self._context, PACKAGE)[1]
        return any(leaf.package and count > leaf.package.least for leaf, _ in breaches)

    def _counted(self, field: Field, item: Item) -> list[str] | None:
        """For codes in packages: those of the instances before this one."""
        row = self._use_case.rows[field.node]
        row = row.parent if field.node.opens_group and row.parent else row
        if field not in row.packaged:
            return None
        chain, scope = self._use_case.package_scope(row, field), item.parent
        while scope.node is not chain[0].parent and scope.parent is not None:
            scope = scope.parent
        earlier = itertools.takewhile(lambda other: other is not item, instances(scope, chain))
        return [other.values[field.slot.index] for other in earlier]  # type: ignore[union-attr]

    def _candidates(
        self, field: Field, item: Item, trail: Trail, assigned: str | None, counted: list[str] | None
    ) -> Iterator[tuple[str, bool]]:
        """Each with whether a list or a condition gave it."""
        if assigned is not None:
            yield assigned, True
        if field.slot.id in ("3039", "3055") and "3039" in field.node.by_key and field.node.tag == "NAD":
            yield from ((value, True) for value in self._of_parties(field, item, trail))
            return
        if field.codes:
            yield from ((code, True) for code in self._codes(field, item, trail, counted))
        if field.is_free:
            yield from self._free_values(field, item, trail)

    def _of_parties(self, field: Field, item: Item, trail: Trail) -> list[str]:
        world = self._world
        party: Party | None = {"MS": world.sender, "MR": world.receiver}.get(item.get("3035"))
        parties = [party] if party else list(world.others)
        if field.slot.id == "3055":
            usual = [one.agency for one in parties]
            return [code for code in dict.fromkeys([*usual, *(() if party else field.codes)]) if code in field.codes]
        matching = [one.id for one in parties if one.agency == item.get("3055")] or [one.id for one in parties]
        return list(map(as_text, _rotated(matching, self._recipe.pick(field.place, trail, min(len(matching), 3)))))

    def _codes(self, field: Field, item: Item, trail: Trail, counted: list[str] | None) -> list[str]:
        codes = [code for code, cell in field.codes.items() if not cell.doubtful] or list(field.codes)
        if field.rules:
            leaves = (leaf for cell in field.rules for leaf in cell.leaves() if leaf.condition)
            suggested = [term for leaf in leaves if leaf.condition for term in leaf.condition.suggestions]
            codes.sort(key=lambda code: Literal(code) not in suggested)
        turn = self._recipe.pick(field.place, trail, min(len(codes), values.VARIETY))
        turn += sum(trail) if field.slot in self._recipe.spread else 0
        ordered = list(map(as_text, _rotated(codes, turn)))
        if counted is None:
            return ordered
        lacking = [code for code in codes if self._is_lacking(field, item, code, counted.count(code))]
        wished = self._recipe.values.get(field.slot) and self.insisting
        return lacking + ordered if wished or not lacking else lacking

    def _is_lacking(self, field: Field, item: Item, code: str, count: int) -> bool:
        self._context.at(item.parent, item, code).count = count
        return any(
            leaf.package and count < leaf.package.least
            for leaf, _ in field.codes[code].judge(self._context, PACKAGE)[1]
        )

    def _free_values(self, field: Field, item: Item, trail: Trail) -> Iterator[tuple[str, bool]]:
        slot, recipe = field.slot, self._recipe
        choice, nth = recipe.pick(f"{field.place}/value", trail, values.VARIETY), sum(trail)
        context = self._context.at(item.parent, item)
        cells = [field.cell, *field.rules] if field.cell else field.rules
        proposals = [proposal for cell in cells for leaf in cell.live(context) for proposal in _proposals(leaf)]
        if len(proposals) > 1:
            proposals = sorted(_rotated(proposals, choice // 10), key=lambda proposal: proposal.rank)  # type: ignore[arg-type, union-attr]
        wished = [proposal for wish in recipe.values.get(slot, ()) for proposal in wish.proposals]
        code = item.get("2379") if slot.id == "2380" else ""
        bounds: list[Value] = []
        for proposal in wished + proposals:
            found = proposal.values(self._context.at(item.parent, item), self._world.date)
            if proposal.kind == "near":
                bounds += found[:4]
                continue
            turn = {"member": choice + nth, "suggested": choice, "exact": nth}[proposal.kind]
            turn = 0 if proposal.kind == "exact" and cells and cells[0].reads.position else turn
            yield from ((self._spelled(value, code), True) for value in _rotated(found, turn))
        if code in dates.INSTANT_FORMATS:
            moments = [moment for bound in bounds if (moment := as_moment(bound))]
            usual = values.usual_moments(item.get("2005"), self._world.written, choice)
            first = itertools.islice(usual, 2)
            for moment in itertools.chain(first, *map(values.moments_near, moments), usual):
                yield self._spelled(moment, code), True
        elif code:
            yield from ((value, True) for value in values.periods(code, choice))
        else:
            yield from ((value, False) for value in values.plain_values(field.node.tag, slot, choice, nth, recipe.text))
            numbers = [number for bound in bounds if (number := as_number(bound)) is not None]
            yield from ((as_text(number + step), True) for number in numbers for step in (0, 1, -1))

    def _spelled(self, value: Value, format_code: str) -> str:
        moment: datetime | None = as_moment(value)
        if moment is not None and format_code in dates.INSTANT_FORMATS:
            return dates.format_instant(moment, format_code, local_offset=self._use_case.table.rulebook.local_offsets)
        return str(as_text(value))
