"""Compares stored values with those of the message. Times and numbers may be spelt differently, and text is trimmed."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import product
from typing import Literal, NamedTuple

from ahbcert.edifact import dates

Meaning = str | Decimal | date
Damage = Literal["lost", "changed", "doubled", "invented"]
_DAY_STARTS = (time(0), time(6))
_LONGEST_NUMBER = 60


class Difference(NamedTuple):
    """Holds a row that was stored wrongly.

    A row is one element's value, or the fields of one value of a time series.
    """

    damage: Damage
    sent: tuple[Meaning, ...] = ()
    stored: tuple[str, ...] = ()
    field: int = 0
    """The index of the first field of the row that was changed."""


def first_difference(sent: Sequence[tuple[Meaning, ...]], stored: Sequence[tuple[str, ...]]) -> Difference | None:
    """Compares two lists of rows in any order. Each row has to be stored as often as the message has it."""
    sent = [tuple(plain(one) if isinstance(one, str) else one for one in row) for row in sent]
    unmatched, spare = Counter(sent), list[tuple[str, ...]]()
    for row in stored:
        if (match := next((one for one in _rows_meant(row) if unmatched[one]), None)) is not None:
            unmatched[match] -= 1
        else:
            spare.append(row)
    known = set(sent)
    strange = [row for row in spare if known.isdisjoint(_rows_meant(row))]
    if (missing := next((row for row in sent if unmatched[row]), None)) is not None:
        if not spare:
            return Difference("lost", missing)
        nearest = min(strange or spare, key=lambda row: len(_fields_changed(missing, row)))
        return Difference("changed", missing, nearest, _fields_changed(missing, nearest)[0])
    if len(strange) < len(spare):
        row = next(row for row in spare if not known.isdisjoint(_rows_meant(row)))
        return Difference("doubled", next(one for one in _rows_meant(row) if one in known), row)
    return Difference("invented", stored=spare[0]) if spare else None


def _fields_changed(sent: tuple[Meaning, ...], stored: tuple[str, ...]) -> list[int]:
    return [at for at, (one, other) in enumerate(zip(sent, stored, strict=True)) if one not in meanings_of(other)]


def _rows_meant(row: tuple[str, ...]) -> Iterator[tuple[Meaning, ...]]:
    return product(*map(meanings_of, row))


def plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


@lru_cache(maxsize=1 << 12)
def meanings_of(stored: str) -> tuple[Meaning, ...]:
    """Returns each thing that a stored text can mean: the text itself, a number, or a time."""
    text = plain(stored)
    found: list[Meaning] = [text]
    with suppress(InvalidOperation):
        if len(text) <= _LONGEST_NUMBER and (number := Decimal(text.replace(",", "."))).is_finite():
            found.append(number)
    with suppress(ValueError, OverflowError):
        found += _times(text)
    return tuple(dict.fromkeys(found))


def _times(text: str) -> list[date]:
    """Reads ISO 8601 or the message's own spelling. A time without an offset is German time."""
    if moment := next(filter(None, (dates.instant(text, code) for code in ("303", "304", "203", "204"))), None):
        return _instant(moment)
    if moment := next(filter(None, (dates.instant(text, code) for code in ("610", "602"))), None):
        return [dates.german_day(moment)]
    given = datetime.fromisoformat(f"{text}-01" if len(text) == len("2026-11") else text)
    if len(text) <= len("2026-11-16"):
        # A day stands for its start, which in Gas is at six.
        return [given.date(), *(dates.german_time(given.date(), start.hour) for start in _DAY_STARTS)]
    if given.tzinfo is None:
        return [one for fold in (0, 1) for one in _instant(given.replace(tzinfo=dates.GERMANY, fold=fold))]
    return [*_instant(given), *([given.date()] if given.time() == time(0) else [])]


def _instant(moment: datetime) -> list[date]:
    """Returns the moment in UTC. If it is the start of a German day or gas day, it also returns that date."""
    local = moment.astimezone(dates.GERMANY)
    return [moment.astimezone(UTC), *([local.date()] if local.time() in _DAY_STARTS else [])]
