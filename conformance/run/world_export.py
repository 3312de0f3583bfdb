"""Lists the market partners and objects that a run will mention, so that the vendor can load them first."""

from __future__ import annotations

import re
from collections.abc import Callable

from ahbcert.conformance.config.master_data import SPARTEN
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.plan.objects import Stock
from ahbcert.conformance.run.export import Unconnected
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.reports.record.journal import DIALOGUES
from ahbcert.rulebook.selection import select
from ahbcert.strategies.world import ROLES, Parties, Party, fictitious_party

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
    senders = having("partner" if parties.partners else "sender")
    return [parties.mp_id] if parties.mp_id else [one.id for one in fitting], [one.id for one in senders]


def world_of(settings: Settings, show: Callable[[int, int], None]) -> tuple[dict[Party, str], dict[str, list[str]]]:
    """Plans all cases, and returns the parties that they mention, each with its part, and their objects by kind.

    `show` is called with the number of use cases that are planned, and the number of all.
    """
    description = Unconnected(settings).describe()
    scope, _ = scope_for_system(select(settings.selections, settings.day), settings, description)
    scope.capabilities += (DIALOGUES,)  # the system may hold dialogues, which only its adapter would tell
    cases = []
    for done, name in enumerate(scope.use_cases):
        show(done, len(scope.use_cases))
        cases += plan_for(name, scope, KINDS).cases
    named = {number for case in cases for number in re.findall(r"(?<!\d)\d{13}(?!\d)", case.data)}
    objects = {}
    for kind, fictitious in Stock({}, cases).needed().items():
        known = settings.objects.get(kind, [])
        objects[kind] = list(dict.fromkeys([*known, *fictitious]))[: max(len(fictitious), len(known))]
    return {party: part for party, part in _parts(settings.parties).items() if party.id in named}, objects
