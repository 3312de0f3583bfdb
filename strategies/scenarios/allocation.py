"""Finds a location for each scenario in the user's sheet of locations, and uses as few locations as it can.

A scenario fits a location if a dry run on the location's master data reaches the scenario's goal. A scenario in which
everything has to be refused leaves its location as it was, so several of them share one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Literal, NamedTuple, get_args

from msgspec import structs

from ahbcert.rulebook.processes.facts import FACTS, Row, declares_facts, facts_from, value_from
from ahbcert.rulebook.processes.functions import add_workdays
from ahbcert.rulebook.processes.language import UNKNOWN, expression
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.market import Market
from ahbcert.strategies.scenarios.script import Lack, Scenario, Script, Site

_MOST_ON_A_LOCATION = 5
"""The most scenarios that share a location. They run in turn, so each costs another wait for a slow system."""
_MOST_GROUPS_TRIED = 25
MOST_ALIKE = 200
"""No run needs more locations with like master data than this, so further ones in a large sheet are skipped."""
_Demand = Literal["prepared", "forced", "any"]
"""How well a location has to suit a scenario.

`prepared` asks for the master data that `ahbcert world` prepares for it. `forced` asks for data that leave only the
scenario's goal as an answer. `any` asks for data that permit the goal.
"""
_Outline = frozenset[tuple[str, object]]


class _Fit(NamedTuple):
    is_forced: bool
    may_change: bool
    last_day: date


@dataclass
class _Booking:
    site: Site
    scenarios: list[Scenario] = field(default_factory=list)
    is_changed: bool = False
    """Whether its last scenario may change the location."""


@dataclass(eq=False)
class _Group:
    """Locations with the same master data."""

    site: Site
    outline: _Outline
    free: list[str]
    shared: list[_Booking] = field(default_factory=list)


class Allocation:
    def __init__(self, market: Market, sheet: Mapping[str, Row], *, has_clock: bool) -> None:
        self._market, self._sheet, self._has_clock = market, sheet, has_clock
        self._groups = self._grouped()
        self._taken: list[_Booking] = []
        self._clock_day = market.day
        """The last day to which a scenario so far moves the clock."""
        self.lacks: list[tuple[Scenario, Lack]] = []
        """The scenarios that found no location, each with the reason."""
        self.unforced: list[Scenario] = []
        """The scenarios that run, although their location's master data permit other answers than their goal."""

    def _grouped(self) -> list[_Group]:
        groups: dict[frozenset[tuple[str, str]], _Group | None] = {}
        counts = Counter[_Outline]()
        # Scenarios take from the end of the sheet, since `doctor` and a run without scenarios take from its start.
        for location, row in reversed(list(self._sheet.items())):
            key = frozenset((name, text) for name, text in row.items() if name != "melo")
            if key not in groups:
                groups[key] = None
                is_usable = declares_facts(row) and self._market.is_the_systems(row)
                if is_usable and counts[outline := self._outline(row)] < MOST_ALIKE:
                    groups[key] = _Group(self._market.site(location, row, self._sheet), outline, [])
            if (group := groups[key]) and counts[group.outline] < MOST_ALIKE:
                counts[group.outline] += 1
                group.free.append(location)
        return [one for one in groups.values() if one]

    def _outline(self, row: Row) -> _Outline:
        """Returns a location's master data without its days, names and MP-IDs, which differ from sheet to sheet."""
        facts, market = facts_from(row), self._market

        def reduced(name: str) -> object:
            value = facts[name]
            if name == "melo_msb":
                return value == facts["msb"]
            if FACTS[name].kind in ("choice", "flag") or value in (None, market.system):
                return value
            return FACTS[name].kind != "party" or value in market.partners

        return frozenset((name, reduced(name)) for name in facts if name != "melo")

    def _nearest(self, wanted: Row) -> list[_Group]:
        """Returns the groups of locations that are most like `wanted`. A differing fact counts twice as much as a
        missing one.
        """
        target = self._outline(wanted)
        distances = {outline: len(outline ^ target) for outline in {one.outline for one in self._groups}}

        def distance(group: _Group) -> tuple[int, int]:
            return distances[group.outline], sum(group.site.facts.get(name) != text for name, text in wanted.items())

        return sorted((one for one in self._groups if one.free or one.shared), key=distance)[:_MOST_GROUPS_TRIED]

    def _fit(self, scenario: Scenario, site: Site) -> _Fit | None:
        dry_run, is_own = DryRun(site), scenario.origin == "own"
        if not has_given_facts(scenario, site) or (is_own and _names_the_unknown(scenario, dry_run)):
            return None
        # The user's scenario may rest on answers that the model would not give.
        if not dry_run.play(scenario.moves, only_if_clear=not is_own) and not (is_own and dry_run.steps):
            return None
        # Unless its role, MP-ID and partners are configured, nobody knows which parties are wrong for the system.
        is_misdirected = any(dry_run.model.misdirection(one) for step in dry_run.steps for one in step.messages)
        if is_misdirected and not is_own and "stranger" not in site.parts:
            return None
        goal, forecasts = scenario.goal, dry_run.forecasts
        is_forced = goal is None or any(one.forced == goal for one in forecasts)
        if not is_forced:
            # Without the fact that sets its location apart, a scenario would only repeat an ordinary one.
            special, facts = self._market.prepared.variants.get(scenario.variant, {}), facts_from(site.facts)
            is_declared = all(name in facts for name, one in special.items() if one.text != "unknown")
            if not (is_declared and any(goal in one.results for one in forecasts)):
                return None
        return _Fit(is_forced, dry_run.may_change_location or _is_alone(scenario), dry_run.partners.clock.today)

    def _fit_on_prepared(self, scenario: Scenario) -> _Fit | None:
        row = self._market.row_for(scenario)
        return self._fit(scenario, self._market.site("", row)) if row else None

    def _room(self, group: _Group, scenario: Scenario, fit: _Fit) -> _Booking | None:
        """Returns a location that is in use and that the scenario can share."""
        roomy = (
            one
            for one in group.shared
            if one.scenarios[0].request == scenario.request
            and len(one.scenarios) < _MOST_ON_A_LOCATION
            and not (fit.may_change and one.is_changed)
        )
        return None if _is_alone(scenario) else min(roomy, key=lambda one: len(one.scenarios), default=None)

    def _take(self, group: _Group, day: date) -> _Booking:
        location = group.free.pop(0)
        site = structs.replace(group.site, location=location, facts=dict(self._sheet[location]), day=day)
        self._taken.append(_Booking(site))
        return self._taken[-1]

    def _named_group(self, scenario: Scenario) -> list[_Group]:
        """Returns a group with just the location that the user's scenario names, or no group if that is taken.

        A user who names a location declares that the system knows it, even if the sheet lacks it.
        """
        location = scenario.given["location"]
        if any(one.site.location == location for one in self._taken):
            return []
        for group in (one for one in self._groups if location in one.free):
            group.free.remove(location)
        row = {**self._sheet.get(location, {}), **self._market.given_cells(scenario)}
        self._sheet = {**self._sheet, location: row}
        return [_Group(self._market.site(location, row, self._sheet), frozenset(), [location])]

    def _choice(self, scenario: Scenario, day: date, demand: _Demand) -> tuple[_Group, _Fit] | None:
        """Returns the most similar group of locations that has room for the scenario and suits it as `demand` asks."""
        wanted = self._market.row_for(scenario) or {}
        groups = self._named_group(scenario) if "location" in scenario.given else self._nearest(wanted)
        for group in groups:
            if demand == "prepared" and group.outline != self._outline(wanted):
                break
            fit = self._fit(scenario, structs.replace(group.site, day=day))
            if fit and (fit.is_forced or demand == "any") and (group.free or self._room(group, scenario, fit)):
                return group, fit
        return None

    def _place(self, scenario: Scenario, demand: _Demand) -> bool:
        """Tries to give the scenario a location. Returns True if it got one, or if it cannot run at all."""
        if scenario.needs_clock and not self._has_clock:
            self.lacks.append((scenario, "clock"))
            return True
        # The clock only moves forward, so such a scenario starts after the one before it.
        day = add_workdays(self._clock_day, 1) if scenario.needs_clock else self._market.day
        if (choice := self._choice(scenario, day, demand)) is None:
            return False
        group, fit = choice
        if scenario.needs_clock and not self._market.processes.rulebook.in_force(fit.last_day):
            self.lacks.append((scenario, "period"))
            return True
        self._clock_day = max(self._clock_day, fit.last_day, day)
        if (booking := self._room(group, scenario, fit)) is None:
            booking = self._take(group, day)
            group.shared += [] if _is_alone(scenario) else [booking]
        booking.scenarios.insert(len(booking.scenarios) - booking.is_changed, scenario)
        booking.is_changed |= fit.may_change
        self.unforced += [] if fit.is_forced else [scenario]
        return True

    def _lack_of(self, scenario: Scenario) -> Lack:
        if location := scenario.given.get("location"):
            return "locations" if location in self.locations else "partners"
        used_up = [one for one in self._groups if not one.free][:_MOST_GROUPS_TRIED]
        if any(self._fit(scenario, group.site) for group in used_up):
            return "locations"
        return "facts" if self._fit_on_prepared(scenario) else "partners"

    def add(self, scenarios: Iterable[Scenario]) -> None:
        """Gives the scenarios locations.

        The user's own choose first, then those that need a special or unshared one.
        """

        def rank(scenario: Scenario) -> tuple[bool, ...]:
            fit = self._fit_on_prepared(scenario)
            is_plain, may_change = not (scenario.variant or scenario.given), bool(fit and fit.may_change)
            return "location" not in scenario.given, scenario.needs_clock, is_plain, not may_change

        ranked = sorted(scenarios, key=rank)
        left = [one for one in ranked if one.origin != "own" or not self._place(one, "any")]
        # Exact matches go first, so that no scenario takes a location that was prepared for another.
        for demand in get_args(_Demand):
            left = [one for one in left if one.origin == "own" or not self._place(one, demand)]
        self.lacks += [(one, self._lack_of(one)) for one in left]

    def take_spare(self, count: int) -> list[Site]:
        """Takes up to `count` free locations that are active, consuming and supplied, for random scenarios."""
        taken: list[Site] = []
        while len(taken) < count:
            groups = (one for one in self._nearest(self._market.row() or {}) if one.free and _is_usual(one.site))
            if (group := next(groups, None)) is None:
                break
            taken.append(self._take(group, self._market.day).site)
        return taken

    @property
    def scripts(self) -> list[Script]:
        return [Script(one.site, tuple(one.scenarios)) for one in self._taken if one.scenarios]

    @property
    def locations(self) -> list[str]:
        return [one.site.location for one in self._taken]


def has_given_facts(scenario: Scenario, site: Site) -> bool:
    parts, facts = site.parts | {"system": site.system}, facts_from(site.facts)
    given = {name: text for name, text in scenario.given.items() if name in FACTS}
    return all(facts[name] == parts.get(text, value_from(name, text)) for name, text in given.items())


def _names_the_unknown(scenario: Scenario, dry_run: DryRun) -> bool:
    """Whether a line names a part that nobody plays at this location, or a fact that is not declared there."""
    lines = [move.values for move in scenario.moves] + [
        one.values for move in scenario.moves for one in chain(*move.expects)
    ]
    names, roles = dry_run.partners.names(), dry_run.model.processes.prepared.values()
    parts = {"stranger", *(part for role in roles for part in role.parts)}
    named = (expression(text) for line in lines for text in line.values())
    return any(one.value(names) is UNKNOWN for one in named if one.facts or one.text in parts)


def _is_alone(scenario: Scenario) -> bool:
    """Whether the scenario needs a location to itself, even if the model expects no change to it."""
    return scenario.origin == "own" or scenario.needs_clock


def _is_usual(site: Site) -> bool:
    facts = facts_from(site.facts)
    is_supplied = facts["supplier"] in (site.system, *site.partners) or (
        site.role == "LF" and "supplier_since" in facts
    )
    return is_supplied and (facts.get("direction", "consuming"), facts.get("state", "active")) == (
        "consuming",
        "active",
    )
