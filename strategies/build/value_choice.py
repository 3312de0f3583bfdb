"""Chooses the value of one data element, given the rest of the message as it stands."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache

from ahbcert.checker.syntax import value_defect
from ahbcert.edifact import dates
from ahbcert.edifact.elements import (
    AMOUNTS,
    CODE_AGENCY,
    DATE_FORMAT,
    DATE_QUALIFIER,
    DATE_VALUE,
    LINE_NUMBER,
    PARTY_ID,
    PARTY_QUALIFIER,
)
from ahbcert.rulebook.cells import NO, PACKAGE, PREFERRED, Cell
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.predicates.functions import Value, as_moment, as_number, as_text
from ahbcert.rulebook.predicates.paths import instances
from ahbcert.rulebook.tree import Context, Instance, Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.candidates import Proposal
from ahbcert.strategies.analysis.column import is_text
from ahbcert.strategies.analysis.decisions import OuterDemand, ValueDecision
from ahbcert.strategies.build import filler_values as values
from ahbcert.strategies.build.recipe import Recipe, Trail, ValueWish
from ahbcert.strategies.world import Party, World

_MOST_TRIED = 450
_MOST_TRIED_FOR_OUTER = 24
"""A demand on the group may fail for a reason that this element cannot mend."""
_FITS, _UNKNOWN, _WRONG = 0, 1, 2
_PERFECT = (0, 0, 0)
_ROLES_BY_QUALIFIER = {"SU": "LF", "DDM": "NB", "DEB": "MSB", "Z31": "ÜNB"}


class ValueChooser:
    def __init__(self, recipe: Recipe, world: World, context: Context) -> None:
        self._recipe = recipe
        self._world = world
        self._context = context
        self.wishes_beat_the_ahb = True
        """In the first sweeps a wish beats the AHB, so that the rest of the message can adapt to it."""
        self.guessed: set[tuple[ValueDecision, Trail]] = set()
        """Where a list should have given the value and had none."""

    def value(self, step: ValueDecision, item: Item, trail: Trail, assigned: str | None) -> str:
        """Keeps the value that is there while it fits; otherwise the first candidate that does."""
        field = step.field
        current = item.values[field.slot.index]
        wishes = self._recipe.values.get(field.slot, ())
        counted = self._counted(step, item) if step.package_scope else None
        offered = self._recipe.offered.get((field.slot, trail)) if self._recipe.offered else None
        if offered and assigned is None and (fitting := self._first_fitting(step, item, offered, wishes, counted)):
            return fitting
        if step.usual and assigned is None and (usual := self._usual(step, item, trail, wishes, counted)):
            if self.guessed:
                self.guessed.discard((step, trail))
            return usual
        movable = counted is not None or assigned is not None or field.slot.id in (LINE_NUMBER, PARTY_ID)
        kept = current and not movable and _has_form(field, item, current)
        if kept and self._grade(step, item, current, wishes, None) == _PERFECT:
            return current
        best, best_grade, best_listed = current, (99, 99, 99), True
        tried: set[str] = set()
        limit = _MOST_TRIED
        for candidate, listed in self._candidates(step, item, trail, assigned, counted):
            if candidate in tried:
                continue
            if len(tried) >= limit:
                break
            tried.add(candidate)
            if not _has_form(field, item, candidate):
                continue
            fit, unmet, unwished = self._grade(step, item, candidate, wishes, counted)
            grade = (unwished, fit, unmet) if self.wishes_beat_the_ahb else (fit, unmet, unwished)
            if grade < best_grade:
                best, best_grade, best_listed = candidate, grade, listed or fit != _UNKNOWN
                if grade == _PERFECT:
                    break
                if not (fit or unwished):
                    limit = min(limit, len(tried) + _MOST_TRIED_FOR_OUTER)
        if not best_listed:
            self.guessed.add((step, trail))
        elif self.guessed:
            self.guessed.discard((step, trail))
        return best

    def _usual(
        self, step: ValueDecision, item: Item, trail: Trail, wishes: tuple[ValueWish, ...], counted: list[str] | None
    ) -> str:
        """Gives the first usual value that suits every rule and wish, unless the recipe has chosen otherwise."""
        field, recipe = step.field, self._recipe
        if field.codes:
            # One alternative more than there are codes, so that chance reaches the first code too.
            is_chosen = recipe.has_chosen(step.place, trail, len(step.codes) + 1)
        else:
            is_chosen = recipe.has_chosen(f"{step.place}/value", trail, values.VARIETY)
            is_chosen |= recipe.text != "plain" and (is_text(field.slot) or field.slot.id in AMOUNTS)
        if is_chosen or field.slot in recipe.alternating:
            return ""
        return self._first_fitting(step, item, self._usual_values(step, item, trail), wishes, counted)

    def _first_fitting(
        self,
        step: ValueDecision,
        item: Item,
        values: Iterable[str],
        wishes: tuple[ValueWish, ...],
        counted: list[str] | None,
    ) -> str:
        field = step.field
        if counted is not None and any(self._is_lacking(field, item, one, counted.count(one)) for one in field.codes):
            return ""
        for value in values:
            if _has_form(field, item, value) and self._grade(step, item, value, wishes, counted) == _PERFECT:
                return value
        return ""

    def _usual_values(self, step: ValueDecision, item: Item, trail: Trail) -> Iterator[str]:
        assert step.usual is not None
        field = step.field
        code = item.get(DATE_FORMAT) if field.slot.id == DATE_VALUE else ""
        # The context is shared, and grading a value moves it.
        for value in list(step.usual.values(self._context.at(item.parent, item), self._world.date)):
            moment = as_moment(value) if code in dates.INSTANT_FORMATS else None
            if moment is not None:
                yield from (self._spelled(one, code) for one in self._as_day_starts(moment))
            elif field.slot.id == PARTY_ID and item.get(CODE_AGENCY):
                yield from (party for party in self._of_parties(step, item, trail) if party == value)
            elif as_text(value) in step.codes or not field.codes:
                yield as_text(value)

    def _as_day_starts(self, moment: datetime) -> tuple[datetime, ...]:
        """Midnight stands for the start of that day, which for gas is at six."""
        day = dates.german_day(moment)
        if moment != dates.german_time(day):
            return (moment,)
        gas_day = dates.german_time(day, 6)
        return (gas_day, moment) if self._world.receiver.sparte == "Gas" else (moment, gas_day)

    def _grade(
        self, step: ValueDecision, item: Item, value: str, wishes: tuple[ValueWish, ...], counted: list[str] | None
    ) -> tuple[int, int, int]:
        """How far the value is from its own cells, and how many demands of its groups and wishes it fails."""
        field, cells = step.field, step.cells
        index, code_cell = field.slot.index, field.codes.get(value)
        fit = _FITS if code_cell or field.is_free else _WRONG
        if code_cell is not None:
            cells = [cell for cell in cells if cell is not field.cell] if field.slot.open_codes else cells
            cells = [code_cell, *cells] if code_cell.kinds or not code_cell.constant else cells
        if not (cells or wishes or step.outer):
            return fit, 0, 0
        before, item.values[index] = item.values[index], value
        context = self._context.at(item.parent, item, value)
        for cell in cells:
            status = cell.status(context)
            met = False if status == NO else cell.judge(context, PREFERRED)[0] if cell.kinds else True
            if met is False:
                fit = _WRONG
                break
            if met is None or status & NO:
                fit = _UNKNOWN
        if counted is not None and code_cell is not None and fit != _WRONG:
            fit = _WRONG if self._is_used_up(code_cell, counted.count(value) + 1) else fit
        unwished = sum(not wish.test(context) for wish in wishes) if wishes else 0
        unmet = sum(self._fails(demand, item) for demand in step.outer) if step.outer else 0
        item.values[index] = before
        return fit, unmet, unwished

    def _fails(self, demand: OuterDemand, item: Item) -> bool:
        host: Instance = item
        while host.node is not demand.node and host.parent is not None:
            host = host.parent
        context = self._context.at(host.parent or item.parent, host)
        return not demand.test(context) and demand.leaf in demand.cell.live(context)

    def _is_used_up(self, cell: Cell, count: int) -> bool:
        self._context.count = count
        breaches = cell.judge(self._context, PACKAGE)[1]
        return any(leaf.package and count > leaf.package.least for leaf, _ in breaches)

    @staticmethod
    def _counted(step: ValueDecision, item: Item) -> list[str]:
        """For codes in packages: those of the instances before this one."""
        chain, scope = step.package_scope, item.parent
        while scope.node is not chain[0].parent and scope.parent is not None:
            scope = scope.parent
        earlier = itertools.takewhile(lambda other: other is not item, instances(scope, chain))
        return [other.values[step.field.slot.index] for other in earlier if isinstance(other, Item)]

    def _candidates(
        self, step: ValueDecision, item: Item, trail: Trail, assigned: str | None, counted: list[str] | None
    ) -> Iterator[tuple[str, bool]]:
        """Each with whether a list or a condition gave it."""
        field = step.field
        if assigned is not None:
            yield assigned, True
        if field.node.tag == "NAD" and field.slot.id in (PARTY_ID, CODE_AGENCY) and PARTY_ID in field.node.by_key:
            yield from ((value, True) for value in self._of_parties(step, item, trail))
            return
        if field.codes:
            for code in self._codes(step, item, trail, counted):
                yield code, True
        if field.is_free:
            yield from self._free_values(step, item, trail)

    def _of_parties(self, step: ValueDecision, item: Item, trail: Trail) -> Sequence[str]:
        world, field = self._world, step.field
        party: Party | None = {"MS": world.sender, "MR": world.receiver}.get(item.get(PARTY_QUALIFIER))
        parties = [party] if party else world.others
        if field.slot.id == CODE_AGENCY:
            usual = [one.agency for one in parties]
            return [code for code in dict.fromkeys([*usual, *(() if party else field.codes)]) if code in field.codes]
        agency = item.get(CODE_AGENCY)
        matching = [one.id for one in parties if one.agency == agency]
        if not matching and (party or agency not in ("9", "293", "332")):  # configured partners may lack an issuer
            matching = [one.id for one in parties]
        ends = [] if party else [one.id for one in (world.sender, world.receiver) if one.agency == agency]
        role = _ROLES_BY_QUALIFIER.get(item.get(PARTY_QUALIFIER))
        fitting = [one.id for one in parties if one.role == role and one.id in matching] if role else []
        return [*fitting, *values.rotated(matching, self._recipe.pick(step.place, trail, min(len(matching), 3))), *ends]

    def _codes(self, step: ValueDecision, item: Item, trail: Trail, counted: list[str] | None) -> Sequence[str]:
        field, codes = step.field, step.codes
        turn = self._recipe.pick(step.place, trail, min(len(codes), values.VARIETY))
        turn += sum(trail) if field.slot in self._recipe.alternating else 0
        ordered = values.rotated(codes, turn)
        if counted is None:
            return ordered
        lacking = [code for code in codes if self._is_lacking(field, item, code, counted.count(code))]
        wished = self._recipe.values.get(field.slot) and self.wishes_beat_the_ahb
        return [*lacking, *ordered] if wished or not lacking else lacking

    def _is_lacking(self, field: Field, item: Item, code: str, count: int) -> bool:
        cell = field.codes[code]
        if not any(leaf.package and count < leaf.package.least for leaf in cell.leaves()):
            return False
        self._context.at(item.parent, item, code).count = count
        return any(leaf.package and count < leaf.package.least for leaf, _ in cell.judge(self._context, PACKAGE)[1])

    def _proposals(self, step: ValueDecision, item: Item, choice: int) -> list[Proposal]:
        field, found = step.field, []
        if step.proposals:
            context = self._context.at(item.parent, item)
            cells = [field.cell, *field.rules] if field.cell else field.rules
            found = [one for cell in cells for leaf in cell.live(context) for one in step.proposals.get(leaf, ())]
        found += [proposal for demand in step.outer for proposal in demand.proposals]
        if len(found) > 1:
            found = sorted(values.rotated(found, choice // 10), key=lambda proposal: proposal.rank)
        return [proposal for wish in self._recipe.values.get(field.slot, ()) for proposal in wish.proposals] + found

    def _free_values(self, step: ValueDecision, item: Item, trail: Trail) -> Iterator[tuple[str, bool]]:
        field, recipe = step.field, self._recipe
        slot = field.slot
        choice, nth = recipe.pick(f"{step.place}/value", trail, values.VARIETY), sum(trail)
        code = item.get(DATE_FORMAT) if slot.id == DATE_VALUE else ""
        spread = nth if slot in recipe.alternating else 0
        bounds: list[Value] = []
        for proposal in self._proposals(step, item, choice):
            found = proposal.values(self._context.at(item.parent, item), self._world.date)
            if proposal.kind == "near":
                bounds += found[:4]
                continue
            turn = {"member": choice + nth, "suggested": choice + spread, "exact": nth}[proposal.kind]
            turn = 0 if proposal.kind == "exact" and field.cell and field.cell.reads.position else turn
            for value in values.rotated(found, turn):
                yield self._spelled(value, code), True
        if code in dates.INSTANT_FORMATS:
            moments = [moment for bound in bounds if (moment := as_moment(bound))]
            usual = values.usual_moments(item.get(DATE_QUALIFIER), self._world.written, choice)
            first = itertools.islice(usual, 2)
            for moment in itertools.chain(first, *map(values.moments_near, moments), usual):
                yield self._spelled(moment, code), True
        elif code:
            yield from ((value, True) for value in values.periods(code, choice))
        else:
            # A list and the Vorgänge on it are different rows, and still need different numbers.
            nth = item.parent.ordinal - 1 if field.node.tag == "IDE" else nth
            yield from ((value, False) for value in values.plain_values(field.node.tag, slot, choice, nth, recipe.text))
            numbers = [number for bound in bounds if (number := as_number(bound)) is not None]
            yield from ((as_text(number + delta), True) for number in numbers for delta in (0, 1, -1))

    def _spelled(self, value: Value, format_code: str) -> str:
        if type(value) is str:
            return value
        moment: datetime | None = as_moment(value)
        if moment is not None and format_code in dates.INSTANT_FORMATS:
            return dates.format_instant(
                moment, format_code, local_offset=self._recipe.use_case.table.rulebook.local_offsets
            )
        return str(as_text(value))


def _has_form(field: Field, item: Item, value: str) -> bool:
    slot = field.slot
    return bool(value) and _fits(slot, value, item.get(DATE_FORMAT) if slot.id == DATE_VALUE else "")


@lru_cache(maxsize=1 << 13)
def _fits(slot: Slot, value: str, code: str) -> bool:
    return value_defect(slot, value) is None and dates.has_shape(value, code) and dates.is_on_calendar(value, code)
