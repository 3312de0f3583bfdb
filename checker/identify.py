"""Finds the table and the use cases of a message from its type, release, date and Prüfidentifikatoren."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import islice, pairwise

from ahbcert.edifact import Segment, dates
from ahbcert.edifact.blocks import tagged
from ahbcert.rulebook.catalog import Rulebook, Table, rulebooks

HEADING = 8
"""The first this many segments, from UNH on, hold all that identifies a message except its Prüfidentifikatoren."""
_MOST_UNITS = 1_000_000
"""No MIG admits as many Vorgänge, so a message that has more is invalid whatever they name."""
_RELEASE = re.compile(r"[GS]?\d+\.\d+[a-z]?")


def identifiers_in(segments: Sequence[Segment], span: range) -> list[str]:
    """Returns the Prüfidentifikatoren in the segments at `span`, each once."""
    references = (segments[index] for index in tagged(segments, span, ("RFF",)))
    return list(dict.fromkeys(one.get(0, 1) for one in references if one.get(0) == "Z13"))


def identifiers_by_unit(segments: Sequence[Segment], span: range, openers: tuple[str, ...]) -> dict[int, list[str]]:
    """Returns a dict from the index of each Vorgang's first segment to the Prüfidentifikatoren in that Vorgang."""
    starts = islice(tagged(segments, span, openers), _MOST_UNITS)
    return {start: identifiers_in(segments, range(start, stop)) for start, stop in pairwise([*starts, span.stop])}


def message_day(segments: list[Segment]) -> date | None:
    for segment in segments[:HEADING]:
        if segment.tag == "DTM" and segment.get(0) == "137":
            moment = dates.instant(segment.get(0, 1), segment.get(0, 2))
            return dates.german_day(moment) if moment and 1900 < moment.year < 9000 else None
    return None


@lru_cache(maxsize=16)
def _tables(books: tuple[Rulebook, ...]) -> list[Table]:
    return [table for book in books for table in book.tables]


@lru_cache(maxsize=256)
def _of_release(books: tuple[Rulebook, ...], kind: str, release: str) -> list[Table]:
    return [table for table in _tables(books) if (table.type, table.release) == (kind, release)]


def find_table(segments: list[Segment], keys: list[str], rulebook: Rulebook | None, day: date) -> Table | None:
    """Finds the table for a message, from its first segments.

    If several tables have the message's release, it prefers one that is in force.
    """
    kind, release = segments[0].get(1, 0), segments[0].get(1, 4)
    books = (rulebook,) if rulebook else tuple(rulebooks().values())
    tables, fitting = _tables(books), _of_release(books, kind, release)
    if not fitting and (written := message_day(segments)):
        # Beyond the time of a handbook, a later release had a later handbook too.
        later = (table for table in tables if table.type == kind and table.admits_as_later(release))
        fitting = [table for table in later if table.rulebook.in_force(written)]
    if not fitting:
        # If UNH is damaged, the Prüfidentifikator still finds the table. A well-formed unknown release is not damage.
        damaged = rulebook is not None or not _RELEASE.fullmatch(release)
        known = [table for table in tables if keys and keys[0] in table.keys]
        fitting = [table for table in known if table.release == release or (damaged and table.type == kind)]
        fitting = fitting or [table for table in tables if rulebook is not None and table.type == kind]
    if not fitting and rulebook is not None:
        fitting = [table for table in tables if table.release == release and not keys and not table.keys[0].isdigit()]
    if len(fitting) < 2:
        return next(iter(fitting), None)
    written = message_day(segments) or day

    def rank(table: Table) -> tuple[bool, bool, bool]:
        book = table.rulebook
        return not (keys and keys[0] in table.keys), not book.in_force(written), not book.in_force(day)

    return min(fitting, key=rank)
