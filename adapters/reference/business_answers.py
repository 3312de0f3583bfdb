"""Makes the reference system's business answers where no decision tree and master data decide them.

The request's document number picks one of the possible answers.
"""

from __future__ import annotations

import base64
import hashlib
from datetime import date

from ahbcert.adapters.business import Unit, units_in
from ahbcert.checker import Report
from ahbcert.rulebook.dialogues import Link, dialogues_of
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.shapes.dialogue import Message, answers_to, number_of, renamed


def business_answers(data: bytes, report: Report, day: date, units: list[Unit] | None = None) -> list[bytes]:
    """Returns an interchange that answers each Vorgang in `units` that has an answer. By default it answers all."""
    found = []
    for at, unit in enumerate(units_in(data) if units is None else units):
        names = [name for name in report.use_cases if unit.key in ("", UseCaseId(name).key)]
        links = [link for name in names for link in dialogues_of(name).answers_to(name)]
        if message := _answer(links, unit, day):
            digest = hashlib.blake2s(b"%d %b" % (at, data)).digest()
            found.append(renamed(message.data, f"A{base64.b32encode(digest)[:9].decode()}"))
    return found


def _answer(links: list[Link], unit: Unit, day: date) -> Message | None:
    first = number_of(unit.segments) % max(len(links), 1)
    try:
        messages = (one for link in (*links[first:], *links[:first]) for one in answers_to(link, unit.segments, day))
        return next(messages, None)
    except SuiteError:
        return None
