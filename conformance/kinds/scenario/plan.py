"""Chooses the scenarios of a run, and gives each a location from the user's sheet of locations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from msgspec import structs

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.scenario.steps import file_of, planned_case
from ahbcert.conformance.plan.cases import Scope
from ahbcert.edifact import dates
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord, Draw
from ahbcert.reports.record.journal import LeftOut
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.definitions import Processes, processes_of
from ahbcert.rulebook.processes.facts import Row, declares_facts
from ahbcert.rulebook.text import text_of
from ahbcert.strategies.scenarios.allocation import MOST_ALIKE, Allocation
from ahbcert.strategies.scenarios.derive import scenarios_of
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.fit import fits, misfits
from ahbcert.strategies.scenarios.machine import can_start, random_moves
from ahbcert.strategies.scenarios.market import SPARTE, Market
from ahbcert.strategies.scenarios.script import Lack, Scenario, Script, Site
from ahbcert.strategies.scenarios.text import read_scenarios
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.systematic import Profile

_SEQUENCES: dict[Profile, tuple[int, int]] = {"quick": (0, 0), "standard": (10, 12), "thorough": (30, 20)}
"""Maps a profile to the number of random sequences for each role, and to the most moves in each.

Half as many locations again are set aside for shrinking.
"""
_KEPT_FOR_SINGLE_MESSAGES = 3
_MOST_ROUNDS = 12
"""How often `ahbcert world` tries its sheet out, and adds the locations that are still lacking."""


@dataclass
class Wishes:
    """Holds the scenarios that a run would like to send to the system in one role, before they have locations."""

    market: Market
    requests: list[str]
    """The selected use cases that start a process."""
    profile: Profile
    own: list[Scenario] = field(default_factory=list)

    @property
    def of_the_role(self) -> list[Scenario]:
        """All scenarios for this role, whether or not their use case is selected."""
        return [*self.own, *scenarios_of(self.market.processes, self.market.role, self.market.day)]

    @property
    def selected(self) -> list[Scenario]:
        return [one for one in self.of_the_role if one.request in self.requests]

    @property
    def spare_count(self) -> int:
        """How many locations are needed for random sequences and for shrinking them."""
        return 3 * _SEQUENCES[self.profile][0] // 2


def own_scenarios(paths: tuple[str, ...], processes: Processes) -> list[Scenario]:
    found: dict[str, Scenario] = {}
    for path in paths:
        scenarios = read_scenarios(text_of(Path(path)), path, processes)
        if not scenarios:
            raise UsageError(f"{path} holds no scenario; one starts with the line: scenario NAME")
        for scenario in scenarios:
            if found.setdefault(scenario.name, scenario) is not scenario:
                raise UsageError(f"{path}: an earlier file has a scenario with the name {scenario.title!r} too")
    return [structs.replace(one, name=f"own/{one.name}") for one in found.values()]


def wishes_of(scope: Scope, settings: Settings) -> Iterator[Wishes]:
    """Yields the scenarios for each rulebook and role that the selection touches."""
    parties = settings.parties
    for name, day in scope.dates.items():
        processes = processes_of(rulebook_named(name))
        if processes is None or parties.sparte not in ("", SPARTE):
            continue
        own = own_scenarios(settings.scenarios, processes)
        is_real = day == dates.today() and not (settings.day or settings.dates.get(name))
        for role in (one for one in processes.prepared if parties.role in ("", one)):
            keys = [key for key, process in processes.requests.items() if process.role == role]
            if selected := [key for key in keys if processes.use_case(key) in scope.use_cases]:
                market = Market(processes, role, parties, day, is_real, bool(settings.reset))
                yield Wishes(market, selected, scope.profile, [one for one in own if one.request in keys])


def plan_scenarios(scope: Scope, settings: Settings, is_supported: Callable[[str], bool]) -> None:
    """Adds the planned case of each scenario to the scope, and the scenarios that cannot run, each with the reason."""
    if DIALOGUES not in scope.capabilities:
        return
    scope.own_scenarios_not_run = _own_not_run(scope, settings)
    sheet = {} if settings.format_only else settings.sheet
    for wishes in wishes_of(scope, settings):
        processes, has_facts = wishes.market.processes, any(map(declares_facts, sheet.values()))
        scope.scenarios_left_out |= {processes.use_case(key): [] for key in wishes.requests}
        if not (has_facts or wishes.own):
            continue
        # The locations of an earlier role stay in the list of locations without their facts, since the system knows
        # them.
        free = {name: {} if scope.scenario_locations.get(name) else row for name, row in sheet.items()}
        placed = _place(wishes, free, has_clock=bool(settings.clock))
        others, own = dict.fromkeys(placed.locations_of_all, False), dict.fromkeys(placed.locations, True)
        scope.scenario_locations = others | scope.scenario_locations | own
        cases = _drawn_cases(wishes, placed.spare, scope.seed)
        lacks = [(one, lack if fits(one, processes) else "rulebook") for one, lack in placed.lacks]
        for script in placed.scripts:
            fitting = [one for one in script.scenarios if fits(one, processes)]
            kept = tuple(one for one in fitting if _sends_only(one, processes, is_supported))
            lacks += [(one, "support" if one in fitting else "rulebook") for one in script.scenarios if one not in kept]
            cases += [planned_case(Script(script.site, kept), at) for at in range(len(kept))]
        for case in cases:
            if case.scenario and case.scenario.scenario.origin == "own":
                self_check(case)  # a mistake of the user's stops the run before it starts
            scope.scenarios.setdefault(case.use_case, []).append(case)
        _note_lacks(scope, processes, lacks)
        if any(lack in ("facts", "locations", "partners") for _, lack in lacks):
            lacking = (one for one in wishes.market.with_all_parts().partners if one not in wishes.market.partners)
            scope.lacking_partners = tuple(dict.fromkeys((*scope.lacking_partners, *lacking)))


def _own_not_run(scope: Scope, settings: Settings) -> tuple[str, ...]:
    """Returns the title of each of the user's scenarios that is not about a selected use case.

    If no rulebook of the run has processes, the files cannot be read, and it returns their names.
    """
    books = [processes for name in scope.dates if (processes := processes_of(rulebook_named(name)))]
    if not (books and settings.scenarios):
        return settings.scenarios
    selected = {
        one.name for wishes in wishes_of(scope, settings) for one in wishes.own if one.request in wishes.requests
    }
    return tuple(one.title for one in own_scenarios(settings.scenarios, books[0]) if one.name not in selected)


def _note_lacks(scope: Scope, processes: Processes, lacks: list[tuple[Scenario, Lack]]) -> None:
    for scenario, lack in lacks:
        if scenario.origin == "own" and lack != "clock":
            raise UsageError(f"the scenario {scenario.title!r} cannot run: {_WHY_NOT[lack]}")
        scope.scenarios_left_out[processes.use_case(scenario.request)].append(
            LeftOut(scenario.name, scenario.goal, lack)
        )


_WHY_NOT: dict[Lack, str] = {
    "facts": "no location in `objects` has the facts that it needs; name one with `given location`, or add one",
    "locations": "each location that fits it is taken by another scenario; `ahbcert world` adds more",
    "partners": "a party, a fact or an earlier message that it names is not there; see `partners` and `objects`",
    "period": "it moves the clock beyond the end of the format version",
    "support": "it sends a use case that the system does not support",
    "rulebook": "it needs a process that does not fit this rulebook; `ahbcert import` says why",
}


def _sends_only(scenario: Scenario, processes: Processes, is_supported: Callable[[str], bool]) -> bool:
    return all(is_supported(processes.use_case(one.key)) for one in scenario.moves if one.key in processes.requests)


class _Placed:
    """Assigns locations from the user's sheet to scenarios, and keeps the result for the selected requests."""

    def __init__(self, wishes: Wishes, scenarios: list[Scenario], sheet: Mapping[str, Row], *, has_clock: bool) -> None:
        allocation = Allocation(wishes.market, sheet, has_clock=has_clock)
        allocation.add(scenarios)
        self.scripts = [one for one in allocation.scripts if one.scenarios[0].request in wishes.requests]
        self.spare = allocation.take_spare(wishes.spare_count)
        self.lacks = [(one, lack) for one, lack in allocation.lacks if one.request in wishes.requests]
        self.unforced = [one for one in allocation.unforced if one.request in wishes.requests]
        self.locations = [site.location for site in (*(one.site for one in self.scripts), *self.spare)]
        self.locations_of_all = allocation.locations

    @property
    def shortfall(self) -> tuple[int, ...]:
        return len(self.lacks), len(self.unforced), -len(self.spare)


def _place(wishes: Wishes, sheet: Mapping[str, Row], *, has_clock: bool) -> _Placed:
    """Assigns locations to the selected scenarios, and leaves a few to the single messages.

    If the sheet is large enough, all scenarios of the role are placed. A scenario then has the same location in every
    selection, so that a run of one process does not use up the locations of another.
    """
    choices = [wishes.of_the_role] + [wishes.selected] * (wishes.selected != wishes.of_the_role)
    placed = min((_Placed(wishes, one, sheet, has_clock=has_clock) for one in choices), key=lambda one: one.shortfall)
    kept = min(_KEPT_FOR_SINGLE_MESSAGES, (len(sheet) + 3) // 4)
    if len(sheet) - len(placed.locations) >= kept:
        return placed
    named = {one.given.get("location") for one in wishes.own}
    plain = Allocation(wishes.market, sheet, has_clock=False).take_spare(kept + len(named))
    for_singles = [one.location for one in plain if one.location not in named][:kept]
    return _Placed(wishes, wishes.selected, {**sheet, **{name: {} for name in for_singles}}, has_clock=has_clock)


def prepared_locations(wishes: Wishes, sheet: Mapping[str, Row]) -> tuple[dict[str, Row], int]:
    """Returns the locations that `ahbcert world` has to add for the scenarios, and how many they then use in all.

    The locations are a dict from the id to its facts.

    Scenarios that need a clock count too, so that the user's sheet still serves once a clock command is configured.
    """
    known = _Placed(wishes, wishes.selected, sheet, has_clock=True)
    rows = _rows_for([*(one for one, _ in known.lacks), *known.unforced], wishes, sheet, len(known.spare))
    taken = len(rows) + len(known.locations)
    # Every scenario prefers a prepared location to one of the user's, and so may take what was added for another.
    for _ in range(_MOST_ROUNDS if rows and known.locations else 0):
        placed = _Placed(wishes, wishes.selected, {**sheet, **rows}, has_clock=True)
        lacking = [one for one, lack in placed.lacks if lack in ("facts", "locations")]
        if not (more := _rows_for(lacking, wishes, {**sheet, **rows}, len(placed.spare))):
            break
        rows, taken = rows | more, max(taken, len(more) + len(placed.locations))
    return rows, taken


def unplaced(wishes: Wishes, sheet: Mapping[str, Row]) -> int:
    """Returns how many of the selected scenarios find no location in a sheet."""
    placed = _place(wishes, sheet, has_clock=True)
    return sum(lack in ("facts", "locations") for _, lack in placed.lacks)


def _rows_for(lacking: list[Scenario], wishes: Wishes, sheet: Mapping[str, Row], spare: int) -> dict[str, Row]:
    """Returns new locations for the `lacking` scenarios, and for random sequences, which have `spare` ones so far."""
    if not lacking and spare >= wishes.spare_count:
        return {}
    prepared = reversed(wishes.market.plenty(wishes.own, MOST_ALIKE).items())  # the lowest numbers are taken first
    plenty = {name: row for name, row in prepared if name not in sheet}
    allocation = Allocation(wishes.market, plenty, has_clock=True)
    allocation.add(one for one in wishes.of_the_role if "location" not in one.given)
    scripts = [script for script in allocation.scripts if any(one in lacking for one in script.scenarios)]
    sites = [*(one.site for one in scripts), *allocation.take_spare(wishes.spare_count - spare)]
    return {site.location: site.facts for site in sorted(sites, key=lambda site: site.location)}


def _drawn_cases(wishes: Wishes, spare: list[Site], seed: int) -> list[CaseRecord]:
    """Plans one case for each random sequence, on the `spare` locations.

    The moves are drawn only when they are sent. All sequences are reported under the first selected request.
    """
    market, count = wishes.market, len(spare) - len(spare) // 3
    requests = [key for key in wishes.requests if key not in misfits(market.processes, market.role)]
    moves, cases = random_moves(market.processes, market.role, requests), []
    for at, site in enumerate(one for one in spare[:count] if requests and can_start(one, moves)):
        script = Script(site, (Scenario(f"random-{at + 1}", requests[0], "random", ()),))
        draw = Draw(seed, tuple(requests), _SEQUENCES[wishes.profile][1], tuple(spare[count:][at : at + 1]))
        cases.append(planned_case(script, draw=draw))
    return cases


def self_check(case: CaseRecord) -> None:
    """Plays a scenario against the model, and checks each message that we would send.

    An invalid one raises `SuiteError`, or `UsageError` if the scenario is the user's own.
    """
    assert case.scenario is not None
    scenario, dry_run = case.scenario.scenario, DryRun(case.scenario.script.site)
    left, is_own = list(scenario.moves), scenario.origin == "own"
    while step := dry_run.partners.next_step(left, only_if_clear=not is_own):
        try:
            file_of(step, dry_run.partners)
        except SuiteError as error:
            raise (UsageError(f"the scenario {scenario.title!r} cannot run: {error}") if is_own else error) from None
        dry_run.take(step)
        del left[: step.taken]


def summary_of(scope: Scope) -> str:
    """Says before a run how many locations its scenarios take, and how many scenarios cannot run."""
    count = sum(case.phase == "systematic" for case in chain(*scope.scenarios.values()))
    left_out = [one for one in chain(*scope.scenarios_left_out.values()) if one.lack in ("facts", "locations")]
    not_run = Phrase(
        "These scenarios of yours fit no selected process, and do not run: {}.", ", ".join(scope.own_scenarios_not_run)
    )
    if not (count or left_out):
        return not_run if scope.own_scenarios_not_run else ""
    locations = sum(scope.scenario_locations.values())
    text = Phrase("{} scenarios need {} locations, each as the sheet has it.", count, locations)
    if left_out:
        text = Phrase("{} {} more lack one; `ahbcert world` adds what they need.", text, len(left_out))
    if partners := ", ".join(scope.lacking_partners):
        text = Phrase(
            "{} Partners are lacking too. Have the system load these, and add them to `partners`: {}.", text, partners
        )
    return Phrase.joined(" ", (text, not_run)) if scope.own_scenarios_not_run else text
