"""Chooses the value of one data element, given the rest of the message as it stands.

It tries candidates in order and grades each one: against the element's own cells, against the demands of the groups
around it, and against the recipe's wishes. The first perfect candidate wins, or else the best one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import chain, islice, takewhile

from ahbcert.checker.syntax import value_defect
from ahbcert.edifact import dates, elements
from ahbcert.edifact.elements import AMOUNTS, CODE_AGENCY, DATE_VALUE, PARTY_ID
from ahbcert.rulebook.cells import NO, PACKAGE, PREFERRED
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.predicates.functions import Value, as_moment, as_number, as_text
from ahbcert.rulebook.predicates.paths import instances
from ahbcert.rulebook.tree import Context, Instance, Item
from ahbcert.strategies.analysis.candidates import PROPOSAL_KINDS, Proposal
from ahbcert.strategies.analysis.column import is_text
from ahbcert.strategies.analysis.decisions import OuterDemand, ValueDecision
from ahbcert.strategies.build.filler_values import VARIETY, moments_near, periods, plain_values, rotated, usual_moments
from ahbcert.strategies.build.recipe import Recipe, Trail
from ahbcert.strategies.world import World

_MOST_TRIED = 450
_MOST_TRIED_FOR_OUTER = 24
"""How many more values are tried when only a demand on a group still fails. This element may not be its cause."""
_FITS, _UNKNOWN, _WRONG = 0, 1, 2
_PERFECT = (_FITS, 0, 0)
_ROLES_BY_QUALIFIER = {"SU": "LF", "DDM": "NB", "DEB": "MSB", "Z31": "ÜNB"}


class ValueChoice:
    """The choice of a value for one element of one segment."""

    def __init__(self, recipe: Recipe, world: World, context: Context, decision: ValueDecision, item: Item) -> None:
        self._recipe, self._world, self._context, self._decision, self._item = recipe, world, context, decision, item
        self._field, self._slot = decision.field, decision.field.slot
        self._wishes = recipe.values.get(self._slot, ())
        self._date_format = item.get(elements.DATE_FORMAT) if self._slot.id == DATE_VALUE else ""
        self._earlier_codes = self._codes_before() if decision.package_scope else None

    def best(self, trail: Trail, key: str | None, *, wishes_first: bool) -> tuple[str, bool | None]:
        """Returns the best value, and whether it is a guess for lack of a code list. The flag is None if the value
        stays.

        `key` is the value that a repetition rule asks for. With `wishes_first`, a wish weighs more than the AHB.
        """
        current = self._item.values[self._slot.index]
        has_favourites = self._decision.usual is not None or bool(self._recipe.offered)
        if key is None and has_favourites and (favourite := self._first_perfect(self._favourites(trail))):
            return favourite, False
        may_stay = key is None and self._earlier_codes is None and self._slot.id not in (elements.LINE_NUMBER, PARTY_ID)
        if may_stay and current and self._first_perfect([current]):
            return current, None
        best, best_grade, is_guess = current, (99, 99, 99), False
        tried, limit = set[str](), _MOST_TRIED
        for candidate, is_made_up in self._candidates(trail, key, wishes_first):
            if candidate in tried:
                continue
            if len(tried) >= limit:
                break
            tried.add(candidate)
            if not _has_form(self._slot, candidate, self._date_format):
                continue
            fit, unmet, unwished = self._grade(candidate)
            grade = (unwished, fit, unmet) if wishes_first else (fit, unmet, unwished)
            if grade < best_grade:
                best, best_grade, is_guess = candidate, grade, is_made_up and fit == _UNKNOWN
                if grade == _PERFECT:
                    break
                if not (fit or unwished):
                    limit = min(limit, len(tried) + _MOST_TRIED_FOR_OUTER)
        return best, is_guess

    def _first_perfect(self, values: Iterable[str]) -> str:
        for value in values:
            if _has_form(self._slot, value, self._date_format) and self._grade(value) == _PERFECT:
                return value
        return ""

    def _favourites(self, trail: Trail) -> Iterator[str]:
        """Yields the values that the recipe offers, then the usual ones.

        It yields none while a package lacks a code.
        """
        offered, usual = self._recipe.offered.get((self._slot, trail), ()), self._decision.usual
        if offered and not self._lacking(self._field.codes):
            yield from offered
        if usual and not self._departs_from_the_usual() and not self._lacking(self._field.codes):
            # The list is made first, because grading a value moves the shared context.
            for value in list(usual.values(self._context.at(self._item.parent, self._item), self._world.date)):
                yield from self._spellings(value)

    def _departs_from_the_usual(self) -> bool:
        recipe, place = self._recipe, self._decision.place
        if self._field.codes:
            # There is one alternative more than there are codes, so that a choice can reach the first code too.
            is_chosen = recipe.has_chosen(place, len(self._decision.codes) + 1)
        else:
            is_chosen = recipe.has_chosen(f"{place}/value", VARIETY)
            is_chosen |= recipe.text != "plain" and (is_text(self._slot) or self._slot.id in AMOUNTS)
        return is_chosen or self._slot in recipe.alternating

    def _spellings(self, usual: Value) -> Iterator[str]:
        """Yields the texts that can stand for a usual value in this element."""
        if self._date_format in dates.INSTANT_FORMATS and (moment := as_moment(usual)):
            yield from map(self._spelled, self._as_day_starts(moment))
        elif self._slot.id == PARTY_ID and self._item.get(CODE_AGENCY):
            yield from (party for party in self._party_values() if party == usual)
        elif as_text(usual) in self._decision.codes or not self._field.codes:
            yield as_text(usual)

    def _as_day_starts(self, moment: datetime) -> tuple[datetime, ...]:
        """For German midnight, returns the start of that day and of its gas day (06:00), the receiver's kind first."""
        day = dates.german_day(moment)
        if moment != dates.german_time(day):
            return (moment,)
        gas_day = dates.german_time(day, 6)
        return (gas_day, moment) if self._world.receiver.sparte == "Gas" else (moment, gas_day)

    def _grade(self, value: str) -> tuple[int, int, int]:
        """Returns how well the value fits its own cells, how many demands on groups it fails, and how many wishes."""
        field, item, cells, outer = self._field, self._item, self._decision.cells, self._decision.outer
        index, code_cell = field.slot.index, field.codes.get(value)
        fit = _FITS if code_cell or field.is_free else _WRONG
        if code_cell is not None:
            cells = [cell for cell in cells if cell is not field.cell] if field.slot.open_codes else cells
            cells = [code_cell, *cells] if code_cell.kinds or not code_cell.constant else cells
        if not (cells or self._wishes or outer):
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
        if self._earlier_codes is not None and code_cell is not None and fit != _WRONG:
            count = self._earlier_codes.count(value) + 1
            fit = _WRONG if any(count > least for least in self._minima_of_broken_packages(value, count)) else fit
        unwished = sum([not wish.test(context) for wish in self._wishes]) if self._wishes else 0
        unmet = sum(map(self._fails, outer)) if outer else 0
        item.values[index] = before
        return fit, unmet, unwished

    def _fails(self, demand: OuterDemand) -> bool:
        host: Instance = self._item
        while host.node is not demand.node and host.parent is not None:
            host = host.parent
        context = self._context.at(host.parent or self._item.parent, host)
        return not demand.test(context) and demand.leaf in demand.cell.live(context)

    def _codes_before(self) -> list[str]:
        """Returns the element's codes in the earlier instances that its packages count."""
        nodes, scope = self._decision.package_scope, self._item.parent
        while scope.node is not nodes[0].parent and scope.parent is not None:
            scope = scope.parent
        earlier = takewhile(lambda other: other is not self._item, instances(scope, nodes))
        return [other.values[self._slot.index] for other in earlier if isinstance(other, Item)]

    def _minima_of_broken_packages(self, code: str, count: int) -> list[int]:
        """Returns the lower bound of each package that the code breaks if it occurs `count` times."""
        self._context.at(self._item.parent, self._item, code).count = count
        breaches = self._field.codes[code].judge(self._context, PACKAGE)[1]
        return [leaf.package.least for leaf, _ in breaches if leaf.package]

    def _lacking(self, codes: Iterable[str]) -> list[str]:
        """Returns those of the codes that the earlier instances hold less often than a package demands."""
        if self._earlier_codes is None:
            return []
        counts = ((code, self._earlier_codes.count(code)) for code in codes)
        return [code for code, n in counts if any(n < least for least in self._minima_of_broken_packages(code, n))]

    def _candidates(self, trail: Trail, key: str | None, wishes_first: bool) -> Iterator[tuple[str, bool]]:
        """Yields each candidate, and whether it is made up because no list or condition gave it."""
        node = self._field.node
        if key is not None:
            yield key, False
        if node.tag == "NAD" and self._slot.id in (PARTY_ID, CODE_AGENCY) and PARTY_ID in node.by_key:
            yield from ((value, False) for value in self._party_values())
            return
        if self._field.codes:
            yield from ((code, False) for code in self._codes(trail, wishes_first))
        if self._field.is_free:
            yield from self._free_values(trail)

    def _party_values(self) -> Sequence[str]:
        """Returns the MP-IDs or agencies for a NAD: those of the sender or receiver, or else of third parties."""
        world, codes, qualifier = self._world, self._field.codes, self._item.get(elements.PARTY_QUALIFIER)
        party = {"MS": world.sender, "MR": world.receiver}.get(qualifier)
        parties = [party] if party else world.others
        if self._slot.id == CODE_AGENCY:
            usual = [one.agency for one in parties]
            return [code for code in dict.fromkeys([*usual, *(() if party else codes)]) if code in codes]
        agency = self._item.get(CODE_AGENCY)
        matching = [one.id for one in parties if one.agency == agency]
        if not matching and (party or agency not in ("9", "293", "332")):  # configured partners may lack an issuer
            matching = [one.id for one in parties]
        ends = [] if party else [one.id for one in (world.sender, world.receiver) if one.agency == agency]
        fitting = [one.id for one in parties if one.role == _ROLES_BY_QUALIFIER.get(qualifier) and one.id in matching]
        turn = self._recipe.pick(self._decision.place, min(len(matching), 3))
        return [*fitting, *rotated(matching, turn), *ends]

    def _codes(self, trail: Trail, wishes_first: bool) -> Sequence[str]:
        codes = self._decision.codes
        turn = self._recipe.pick(self._decision.place, min(len(codes), VARIETY))
        turn += sum(trail) if self._slot in self._recipe.alternating else 0
        lacking = self._lacking(codes)
        return [*lacking, *rotated(codes, turn)] if (self._wishes and wishes_first) or not lacking else lacking

    def _proposals(self, choice: int) -> list[Proposal]:
        """Returns the proposals of the wishes, then those of the conditions that apply, the most exact first."""
        by_leaf, context = self._decision.proposals, self._context.at(self._item.parent, self._item)
        cells = filter(None, [self._field.cell, *self._field.rules]) if by_leaf else ()
        found = [one for cell in cells for leaf in cell.live(context) for one in by_leaf.get(leaf, ())]
        found += [proposal for demand in self._decision.outer for proposal in demand.proposals]
        if len(found) > 1:
            found = sorted(rotated(found, choice // 10), key=lambda proposal: PROPOSAL_KINDS.index(proposal.kind))
        return [proposal for wish in self._wishes for proposal in wish.proposals] + found

    def _free_values(self, trail: Trail) -> Iterator[tuple[str, bool]]:
        field, item, recipe = self._field, self._item, self._recipe
        choice, nth = recipe.pick(f"{self._decision.place}/value", VARIETY), sum(trail)
        turns = {
            "member": choice + nth,
            "suggested": choice + (nth if self._slot in recipe.alternating else 0),
            "exact": 0 if field.cell and field.cell.reads.position else nth,
        }
        bounds: list[Value] = []
        for proposal in self._proposals(choice):
            found = proposal.values(self._context.at(item.parent, item), self._world.date)
            if proposal.kind == "near":
                bounds += found[:4]
            else:
                yield from ((self._spelled(value), False) for value in rotated(found, turns[proposal.kind]))
        if self._date_format in dates.INSTANT_FORMATS:
            usual = usual_moments(item.get(elements.DATE_QUALIFIER), self._world.written, choice)
            moments = chain(islice(usual, 2), *map(moments_near, filter(None, map(as_moment, bounds))), usual)
            yield from ((self._spelled(moment), False) for moment in moments)
        elif self._date_format:
            yield from ((value, False) for value in periods(self._date_format, choice))
        else:
            # A list and the Vorgänge on it are different rows, and still need different numbers.
            nth = item.parent.ordinal - 1 if field.node.tag == "IDE" else nth
            yield from ((value, True) for value in plain_values(field.node.tag, self._slot, choice, nth, recipe.text))
            numbers = [number for bound in bounds if (number := as_number(bound)) is not None]
            yield from ((as_text(number + delta), False) for number in numbers for delta in (0, 1, -1))

    def _spelled(self, value: Value) -> str:
        if type(value) is str:
            return value
        if self._date_format in dates.INSTANT_FORMATS and (moment := as_moment(value)):
            is_local = self._recipe.use_case.table.rulebook.local_offsets
            return dates.format_instant(moment, self._date_format, local_offset=is_local)
        return str(as_text(value))


@lru_cache(maxsize=1 << 13)
def _has_form(slot: Slot, value: str, date_format: str) -> bool:
    """Whether the value has the format that the MIG gives, and for a date whether that date exists."""
    is_well_formed = bool(value) and value_defect(slot, value) is None
    return is_well_formed and dates.has_shape(value, date_format) and dates.is_on_calendar(value, date_format)
