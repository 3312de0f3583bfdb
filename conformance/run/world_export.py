"""The partners and objects that the cases of a run name."""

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
from ahbcert.rulebook.catalog import select
from ahbcert.strategies.world import ROLES, Parties, Party, fictitious_party

_PARTS = {2: "system", 1: "sender", 3: "named"}
"""By the seat of a fictitious party: whom a file is for, whom it is from, and whom it only mentions."""


def _parts(cast: Parties) -> dict[Party, str]:
    own = {Party(cast.mp_id, cast.role, cast.sparte): "system"} if cast.mp_id else {}
    fictitious = {
        fictitious_party(role, sparte, seat, gln=gln): part
        for seat, part in _PARTS.items()
        for sparte in SPARTEN
        for role in ROLES
        for gln in (False, True)
    }
    given = own | {partner: "partner" for partner in cast.partners if partner not in own}
    return given | {party: part for party, part in fictitious.items() if party not in given}


def possible_parties(cast: Parties) -> tuple[list[str], list[str]]:
    """Returns the MP-IDs that a file may be sent to, and those that it may come from."""
    parts = _parts(cast)

    def having(part: str) -> list[Party]:
        return [party for party, its in parts.items() if its == part]

    fitting = (one for one in having("system") if cast.role in ("", one.role) and cast.sparte in ("", one.sparte))
    senders = having("partner" if cast.partners else "sender")
    return [cast.mp_id] if cast.mp_id else [one.id for one in fitting], [one.id for one in senders]


def world_of(settings: Settings, show: Callable[[int, int], None]) -> tuple[dict[Party, str], dict[str, list[str]]]:
    """Each party with its part, and the objects by kind. `show` is told how many use cases are done, of how many."""
    description = Unconnected(settings).describe()
    scope, _ = scope_for_system(select(settings.selections, settings.day), settings, description)
    scope.capabilities += (DIALOGUES,)  # only its adapter knows whether it holds dialogues
    cases = []
    for done, name in enumerate(scope.use_cases):
        show(done, len(scope.use_cases))
        cases += plan_for(name, scope, KINDS).cases
    named = {number for case in cases for number in re.findall(r"(?<!\d)\d{13}(?!\d)", case.data)}
    objects = {}
    for kind, fictitious in Stock({}, cases).needed().items():
        known = settings.objects.get(kind, [])
        objects[kind] = list(dict.fromkeys([*known, *fictitious]))[: max(len(fictitious), len(known))]
    return {party: part for party, part in _parts(settings.cast).items() if party.id in named}, objects
