"""Finds the message that all examples start from when a user asks for certain values, rows or parties."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import chain, product
from random import Random

from ahbcert.checker import Report
from ahbcert.checker.defects import requirement, rule_path
from ahbcert.checker.demands import Kind
from ahbcert.edifact import identifiers, write
from ahbcert.edifact.elements import DATE_VALUE, QUANTITY
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.column import group_or_self
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import Goal, SuiteError, defects_of, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.values.given import Value, as_text, defect_of, settable_field, spelled, wanted_at
from ahbcert.strategies.values.origins import Pin, origins_of
from ahbcert.strategies.world import Parties, Party, routes_of

_TRIES, _TRIES_WITH_ORIGINS = 24, 6
_GAS_DAY = 6


@dataclass(frozen=True)
class Steering:
    """What the user asks one example to have. Any strategies among the user's arguments are already drawn."""

    values: tuple[tuple[str, tuple[Value, ...]], ...] = ()
    """Pairs of a path and its values. The Vorgänge or LIN positions take the values in turn."""
    having: tuple[str, ...] = ()
    sender: Party | str | None = None
    receiver: Party | str | None = None
    decimal_mark: str | None = None


class Aim:
    """What the user asks for (a `Steering`), with its paths resolved to the rows and elements of one use case."""

    def __init__(self, factory: Factory, steering: Steering) -> None:
        self._factory, self._steering, use_case = factory, steering, factory.use_case
        self.values = {settable_field(use_case, path): values for path, values in steering.values}
        self._having = [wanted_at(use_case, path) for path in steering.having]
        ends = {"MS": steering.sender, "MR": steering.receiver}
        self._parties = {
            end: _party(given, factory.setting.parties) for end, given in ends.items() if given is not None
        }
        self._hour = 0
        """The hour at which a day starts in the message that was found."""
        self._settled: list[Field] = []
        """The elements whose origins were worked out. A plan must not choose another of their conditions."""
        self._routes = [at for at, route in enumerate(routes_of(use_case)) if self._suits(*route)]

    def plan(self, planner: Planner) -> None:
        for found, values in self.values.items():
            if (code := str(values[0])) in found.codes:
                planner.code(found, code)
            elif found in self._settled:
                planner.row(self._factory.use_case.rows[found.node])
            else:
                planner.field(found)
        for subject, code in self._having:
            if isinstance(subject, Row):
                planner.row(subject)
            elif code:
                planner.code(subject, code)
            else:
                planner.field(subject)

    def keep_route(self, recipe: Recipe) -> None:
        """Resets the recipe's roles and Sparte if the user's sender and receiver do not have them."""
        if self._parties and recipe.route not in self._routes:
            recipe.route = self._routes[0]

    def is_met(self, draft: Draft) -> bool:
        if any(found.slot.id == QUANTITY for found in self.values):
            for run in draft.series():
                run.steady = True  # else only the first value of the series would have the quantity
        wanted = [*((found, "") for found in self.values), *self._having]
        return self._suits(*draft.world.route) and all(_has(draft, *one) for one in wanted)

    def start(self, base: Draft) -> Draft:
        """Returns a valid message near `base` that has what the user asks for, or raises `UsageError`."""
        if replace(self._steering, decimal_mark=None) == Steering():
            return base
        self._refuse_the_impossible()
        has_a_day = any(type(value) is date for values in self.values.values() for value in values)
        hours = sorted((0, _GAS_DAY), reverse=base.world.receiver.sparte == "Gas") if has_a_day else [0]
        if draft := self._solved(base, hours[0], {}, tries=1):
            return draft
        possible = [hour for hour in hours if not self._is_hopeless(base, hour)]
        # What a rule only prefers yields to the user's value, but not before all else has been tried.
        for waives, hour in product((False, True) if self.values else (False,), possible):
            for one in self._bases(base):
                attempts = [({}, _TRIES), *((origins, _TRIES_WITH_ORIGINS) for origins in self._origins(one, hour))]
                drafts = (self._solved(one, hour, pins, tries=tries, waives=waives) for pins, tries in attempts)
                if draft := next(filter(None, drafts), None):
                    return draft
        raise self._obstacle(base, (possible or hours)[0])

    def _origins(self, base: Draft, hour: int) -> Iterator[dict[Slot, Pin]]:
        """Yields values for elements that the user's follow from: for one at a time, and then for one of each."""
        pins = self._pins(hour)
        each = [[{one.slot: pin} for one, pin in origins_of(base, found, pins[found.slot])] for found in self.values]
        each = [[one for one in some if pins.keys().isdisjoint(one)] for some in each]
        yield from chain(*each)
        if len(firsts := [some[0] for some in each if some]) > 1:
            yield dict(ChainMap(*firsts))

    def _pins(self, hour: int, message: int = 0) -> dict[Slot, Pin]:
        local = self._factory.use_case.table.rulebook.local_offsets
        return {found.slot: partial(spelled, values, hour, local, message) for found, values in self.values.items()}

    def for_message(self, draft: Draft, message: int) -> Draft:
        """Makes a further message of the file from the draft, with its own values from the user's strategies."""
        if all(len(set(values)) == 1 for values in self.values.values()):
            return draft
        recipe = draft.recipe.copy()
        recipe.pinned |= self._pins(self._hour, message)
        return solve(recipe, draft, seed="steered", tries=1) or draft

    def quantities(self) -> tuple[str, ...]:
        """Returns the quantities that the user wants the values of a series to take in turn. Mostly there are none."""
        return tuple(as_text(one) for found, some in self.values.items() if found.slot.id == QUANTITY for one in some)

    def _solved(
        self, base: Draft, hour: int, origins: dict[Slot, Pin], *, tries: int, waives: bool = False
    ) -> Draft | None:
        """Returns a valid draft that has what the user asks for, or None.

        `hour` is the hour at which a day starts. With `waives`, a value may go against a `prefer` clause.
        """
        recipe, self._hour = self._recipe(base, hour, waives=waives), hour
        recipe.pinned |= origins
        self._settled = [found for found in self.values if origins and base.values(found)]
        draft = solve(recipe, base, seed="steered", goal=Goal(self.is_met, self.plan), tries=tries)
        with suppress(SuiteError):
            return draft if draft and self._factory.twin(draft) else None
        return None

    def _is_hopeless(self, base: Draft, hour: int) -> bool:
        """Whether one of the user's values breaks a rule that nothing else in the message can mend."""

        def stands_alone(found: Field) -> bool:
            reads = [cell.reads for cell in found.cells()]
            return not any(one.nodes or one.slots or one.facts or one.parties or one.position for one in reads)

        places = tuple(f"{found.place}/" for found in self.values if stands_alone(found))
        return bool(places) and any(one.path.startswith(places) for one in self._forced(base, hour)[1].violations)

    def _forced(self, base: Draft, hour: int) -> tuple[Draft, Report]:
        """Builds a message with what the user asks for, whatever the AHB says, and checks it."""
        *_, nearest = self._bases(base)
        recipe = self._recipe(nearest, hour, waives=True)
        recipe.keep_wishes_against_the_ahb = True
        self.plan(Planner(recipe, Random(0)))
        draft = build(recipe, nearest)
        return draft, self._factory.check(write(self._factory.segments(draft)), draft)

    def _suits(self, sender: str, sender_sparte: str, receiver: str, receiver_sparte: str) -> bool:
        ends = {"MS": (sender, sender_sparte), "MR": (receiver, receiver_sparte)}
        return all(
            party.role in ("", ends[end][0]) and party.sparte in ("", ends[end][1])
            for end, party in self._parties.items()
        )

    def _bases(self, base: Draft) -> Iterator[Draft]:
        """Yields drafts to start from: `base`, then drafts that already have a wanted row, which
        may be hard to reach.
        """
        yield base
        for subject, code in [*((found, "") for found in self.values), *self._having]:
            if not _has(base, subject, code):
                ending = f"{subject.place}/{code}/used" if isinstance(subject, Field) and code else ""
                other = self._factory.meeting(ending or f"{group_or_self(subject.node).place}/present")
                yield from [other] if other else []

    def _recipe(self, base: Draft, hour: int, *, waives: bool) -> Recipe:
        recipe = base.recipe.copy()
        recipe.pinned |= self._pins(hour)
        recipe.waived = frozenset([*recipe.pinned, *self._dates_repeated()] if waives else ())
        recipe.parties = {end: party.id for end, party in self._parties.items()}
        if not self._suits(*base.world.route):
            recipe.route = self._routes[0]
        elif self._parties:
            recipe.route = next((at for at in self._routes if routes_of(base.use_case)[at] == base.world.route), None)
        return recipe

    def _dates_repeated(self) -> list[Slot]:
        """Returns the dates under the same qualifier as one of the user's, such as the start of a series' first value.

        They have to follow it, also where a rule prefers another time.
        """
        names = {found.place.split("/")[-2] for found in self.values if found.slot.id == DATE_VALUE}
        fields = self._factory.use_case.fields.values()
        return [one.slot for one in fields if one.slot.id == DATE_VALUE and one.place.split("/")[-2] in names]

    def _refuse_the_impossible(self) -> None:
        use_case = self._factory.use_case
        if self._parties and not self._routes:
            ways = "; ".join("from {} {} to {} {}".format(*route) for route in routes_of(use_case))
            raise self._unmet(f"it goes only {ways}")
        if len({party.id for party in self._parties.values()}) < len(self._parties):
            raise self._unmet("sender and receiver are the same")
        for found, values in self.values.items():
            for value in values:
                if kind := defect_of(found, value):
                    rule = f"{use_case.id}/{rule_path(kind, found.node, found.slot)}"
                    raise self._unmet(
                        f"{value!r} breaks {rule} ({requirement(kind, found.node, found.slot, None, None, '')})"
                    )

    def _obstacle(self, base: Draft, hour: int) -> UsageError:
        """Returns the error that says why no valid message has what the user asks for.

        It forces the user's values into a message, and names the rule that this message breaks.
        """
        draft, report = self._forced(base, hour)
        places = [one.place for one in self.values] + [one.node.place for one, _ in self._having]
        broken = sorted(report.violations + report.notes, key=lambda one: not one.path.startswith(tuple(places)))
        if broken:
            return self._unmet(f"that breaks {broken[0].rule} ({broken[0].required}; here {broken[0].found})")
        if report.undecided:
            return self._unmet(f"{report.undecided[0].rule} cannot be decided for it ({report.undecided[0].reason})")
        lacking = [one for one in [*((found, "") for found in self.values), *self._having] if not _has(draft, *one)]
        rules = ", ".join(f"{self._factory.use_case.id}/{group_or_self(one.node).place}" for one, _ in lacking)
        return self._unmet(f"the conditions of {rules} keep it out" if rules else "the search found none")

    def _unmet(self, why: str) -> UsageError:
        steering = self._steering
        asked = [f"{path} = {values[0]!r}" for path, values in steering.values] + list(steering.having)
        asked += [f"the {'sender' if end == 'MS' else 'receiver'} {party.id}" for end, party in self._parties.items()]
        return UsageError(f"no valid message of {self._factory.use_case.id} has {' and '.join(asked)}: {why}")


def waived_rules(draft: Draft) -> tuple[str, ...]:
    """Returns the rules whose `prefer` clause a user's value goes against.

    A strict receiver may refuse such a value.
    """
    if not draft.recipe.waived:
        return ()
    defects = defects_of(replace(draft, recipe=draft.recipe.copy(waived=frozenset())))
    own = (one for one in defects if one.kind == Kind.SENDER and one.slot in draft.recipe.waived)
    return tuple(dict.fromkeys(f"{draft.use_case.id}/{one.path.removesuffix(f'/{Kind.SENDER}')}" for one in own))


def _has(draft: Draft, subject: Row | Field, code: str) -> bool:
    if isinstance(subject, Row):
        return bool(draft.instances(subject.node))
    return code in draft.values(subject) if code else bool(draft.values(subject))


def _party(given: Party | str, known: Parties) -> Party:
    """Returns the party for an MP-ID.

    It has the role that the configuration gives it, or else any role that is needed.
    """
    number = given.id if isinstance(given, Party) else str(given)
    if not identifiers.KINDS["mp"].is_valid(number):
        raise UsageError(f"{number!r} is no MP-ID: that has 13 digits, of which the last is a check digit")
    if isinstance(given, Party):
        return given
    plain = Party(number, "", identifiers.sparte_of(number) or "")
    return next((party for party in known.partners if party.id == number), plain)
