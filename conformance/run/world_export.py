"""Lists the market partners and objects that a run will mention, so that the vendor can load them first."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ahbcert.conformance.config.master_data import SPARTEN
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.scenario.plan import prepared_locations, unplaced, wishes_of
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.plan.facts import process_of
from ahbcert.conformance.plan.objects import Stock, objects_in
from ahbcert.conformance.run.export import Unconnected
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.edifact import identifiers
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.processes.definitions import processes_of
from ahbcert.rulebook.processes.facts import Row
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.tree import ROLES
from ahbcert.strategies.scenarios.market import SPARTE, Market
from ahbcert.strategies.world import Parties, Party, fictitious_party

_PARTS = {2: "system", 1: "sender", 3: "named"}
"""Maps the number of a fictitious party to its part: it receives the files, sends them, or is only mentioned."""


def _parts(parties: Parties) -> dict[Party, str]:
    """Maps every party that a case could mention to its part. The configured ones come first."""
    own = {Party(parties.mp_id, parties.role, parties.sparte): "system"} if parties.mp_id else {}
    fictitious = {
        fictitious_party(role, sparte, seat, gln=gln): part
        for seat, part in _PARTS.items()
        for sparte in SPARTEN
        for role in ROLES
        for gln in (False, True)
    }
    given = own | {partner: "partner" for partner in parties.partners if partner not in own}
    return given | {party: part for party, part in fictitious.items() if party not in given}


def possible_parties(parties: Parties) -> tuple[list[str], list[str]]:
    """Returns the MP-IDs that a file may be sent to, and those that it may come from."""
    parts = _parts(parties)

    def having(part: str) -> list[Party]:
        return [party for party, its in parts.items() if its == part]

    fitting = (one for one in having("system") if parties.role in ("", one.role) and parties.sparte in ("", one.sparte))
    senders = having("partner") if parties.partners else [*having("sender"), *_partners_of_scenarios(parties)]
    return [parties.mp_id] if parties.mp_id else [one.id for one in fitting], [one.id for one in dict.fromkeys(senders)]


def _partners_of_scenarios(parties: Parties) -> Iterator[Party]:
    for book in rulebooks().values():
        if processes := processes_of(book):
            for role in (role for role in processes.prepared if parties.role in ("", role)):
                yield from Market(processes, role, parties, book.default_date()).fictitious_partners


class World(NamedTuple):
    parties: dict[Party, str]
    """Maps each party that a run mentions to its part: `system`, `partner`, `sender` or `named`."""
    objects: dict[str, list[str]]
    """Maps each kind of object, such as `malo`, to its ids."""
    facts: dict[str, Row]
    of_scenarios: int
    """How many of the locations the scenarios take."""
    unplaced: int
    """How many scenarios find no location even so, since the search for locations ends after some rounds."""


def world_of(settings: Settings, show: Callable[[int, int], None]) -> World:
    """Plans all cases and scenarios, and returns what they need.

    `show(done, total)` is called before each use case is planned, to show progress.
    """
    description = Unconnected(settings).describe()
    scope, _ = scope_for_system(select(settings.selections, settings.day), settings, description)
    scope.capabilities += (DIALOGUES,)  # the system may hold dialogues, which only its adapter would tell
    scope.keeps_ids = True
    cases = []
    for done, name in enumerate(scope.use_cases):
        show(done, len(scope.use_cases))
        cases += plan_for(name, scope, KINDS).cases
    named = {number for case in cases for number in re.findall(r"(?<!\d)\d{13}(?!\d)", case.data)}
    parties = {party: part for party, part in _parts(settings.parties).items() if party.id in named}
    facts, taken, completed = dict[str, Row](settings.facts), 0, []
    for wishes in () if settings.format_only else wishes_of(scope, settings):
        completed.append(replace(wishes, market=wishes.market.with_all_parts()))
        rows, count = prepared_locations(completed[-1], settings.sheet)
        facts, taken = facts | rows, taken + count
        parties |= _parties_of(completed[-1].market, settings.parties)
    objects = _objects(settings, Stock({}, cases).needed(), facts, taken)
    if settings.parties.role and completed:
        added = [one for one in objects["malo"] if one not in facts and one not in settings.sheet]
        facts |= _facts_for_single_messages(completed[0].market, added, cases)
    sheet = {one: facts.get(one, {}) for one in objects.get("malo", ())}
    return World(parties, objects, facts, taken, sum(unplaced(wishes, sheet) for wishes in completed))


def _parties_of(market: Market, configured: Parties) -> dict[Party, str]:
    """Returns a dict from the system and each partner of the scenarios to its part, such as `partner`."""
    parts, roles = _parts(configured), {market.system: market.role, **market.partners}
    return {party: parts.get(party, "partner") for party in (Party(*one, SPARTE) for one in roles.items())}


def _objects(
    settings: Settings, needed: dict[str, list[str]], facts: dict[str, Row], taken: int
) -> dict[str, list[str]]:
    """Returns a dict from each kind of object to the ids that the system has to load.

    These are the configured ones, the locations of scenarios, and as many fictitious ones as are still lacking.
    """
    objects = {}
    for kind in dict.fromkeys([*needed, *(["malo"] if facts else [])]):
        fictitious, known = needed.get(kind, []), settings.objects.get(kind, [])
        known = list(dict.fromkeys([*known, *facts])) if kind == "malo" else known
        # The MeLo of a scenario's location is as much taken as the location.
        reserved = taken if kind == "malo" or (kind == "melo" and settings.facts) else 0
        objects[kind] = list(dict.fromkeys([*known, *fictitious]))[: max(len(fictitious) + reserved, len(known))]
    if "malo" in objects:  # a run takes the locations of its scenarios from the end
        objects["malo"].sort(key=lambda one: one in facts and one not in settings.sheet)
    return objects


def _facts_for_single_messages(market: Market, locations: list[str], cases: list[CaseRecord]) -> dict[str, Row]:
    """Returns a dict from each of these locations to its facts.

    Most get ordinary facts. The last ones get those that some processes need, such as a location that generates power.
    """
    variants = []
    for case in (one for one in cases if one.expected.duty != "reject"):
        if (process := process_of(case)) and process.variant:
            variants += [process.variant] * list(objects_in(case).values()).count("malo")
    variants = [""] * (len(locations) - len(variants)) + variants
    make_melo = identifiers.KINDS["melo"].make
    return {
        location: {"melo": make_melo(int(location[4:10])), **row}
        for location, variant in zip(locations, variants, strict=False)
        if (row := market.row(variant))
    }
