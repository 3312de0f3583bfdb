"""Rebuilds a case from the call that a failing test printed."""

from __future__ import annotations

import zlib
from base64 import b85decode
from collections.abc import Sequence
from datetime import date as Date

from ahbcert.edifact import NotEdifactError, identifiers
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.case import Case, found_reference
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.world import Party, Setting, World, fictitious_party, routes_of


def case_from(
    use_case: str, *, date: str | Date, rule: str | None = None, segments: Sequence[str] = (), packed: str = ""
) -> Case:
    """Returns the case with exactly these bytes, judged anew. It has no twin.

    `packed` stands in place of the segments of a long file.
    """
    day = Date.fromisoformat(date) if isinstance(date, str) else date
    factory = factory_for(use_case_named(use_case), Setting(day))
    try:
        data = zlib.decompress(b85decode(packed)) if packed else "".join(segments).encode(ENCODING)
        report = factory.check(data)
    except (NotEdifactError, ValueError, zlib.error) as error:
        raise UsageError(f"this is no interchange as a failing test prints it: {error}") from None
    found = sorted(report.violations + report.notes, key=lambda one: f"{use_case}/{one.path}" != rule)
    outline, reference = outline_of(data), found_reference(data)
    routes = routes_of(factory.use_case)
    senders = [Party(outline.sender, route.sender, route.sender_sparte) for route in routes]
    receivers = [Party(outline.receiver, route.receiver, route.receiver_sparte) for route in routes]
    return Case(
        f"{use_case}/random/{reference}",
        use_case,
        "faulty" if report.violations else "valid",
        data,
        reference,
        World(day, _likeliest(senders), _likeliest(receivers), ()),
        about=Phrase("{}; here {}", found[0].required, found[0].found) if found else Phrase("a random valid message"),
        rule=f"{use_case}/{found[0].path}" if found else None,
        violations=tuple(found),
    )


def _likeliest(parties: list[Party]) -> Party:
    """Returns the candidate whose role fits its MP-ID best. A file shows no roles, but a made-up MP-ID encodes one."""

    def misfit(party: Party) -> tuple[bool, bool]:
        is_made_up = any(party.id[2:-1] == fictitious_party(party.role, party.sparte, seat).id[2:-1] for seat in (1, 2))
        return not is_made_up, identifiers.sparte_of(party.id) != party.sparte

    return min(parties, key=misfit)
