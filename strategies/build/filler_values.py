"""Makes up values for the elements that no condition decides. All of them are plainly fictitious."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from ahbcert.edifact import dates
from ahbcert.edifact.elements import DOCUMENT_NUMBER
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.predicates.functions import as_text
from ahbcert.strategies.analysis.column import DECIMAL_NUMBERS
from ahbcert.strategies.build.recipe import TextStyle
from ahbcert.strategies.case import PLACEHOLDER

VARIETY = 100
"""The number of alternatives in a choice among values.

It is small, because Hypothesis mixes constants from the user's modules into a wider range.
"""

_T = TypeVar("_T")
_TEXTS = {
    "3036": ("Beispiel Energie GmbH", "Mustermann", "Müller-Lüdenscheidt & Söhne (Test)"),
    "3036#2": ("Erika", "Abteilung Prüfung"),
    "3042": ("Beispielweg", "Musterstraße", "Am Prüfstand"),
    "3042#3": ("1", "12a"),
    "3042#4": ("Musterviertel",),
    "3124": ("Hinterhaus", "Flurstück 0"),
    "3164": ("Musterstadt", "Bad Prüfungen"),
    "3192": ("Beispiel Energie GmbH",),
    "3412": ("Testkontakt", "Abteilung Prüfung"),
    "3432": ("Beispielbank",),
    "4440": ("Testnachricht", "Nur zur Prüfung, ohne Wirkung"),
    "7008": ("Testartikel",),
    "7036": ("Testzählwerk",),
}
_FIXED = {
    "0068": ("1",),
    "0070": ("1",),
    "3194": ("DE36000000000000000000",),
    "3207": ("DE", "AT"),
    "3251": ("12345", "00001"),
    "3433": ("TESTDEXXXXX",),
    "5278": ("19", "7", "0"),
}
_COUNTERS = ("1050", "1056", "1082", "1156", "1490", "1496", "5284", "8260", "9012")
_NUMBERS = ("1", "2", "10", "0", "0.5", "12.75", "0.125", "100", "1000", "-1", "-12.5")
_OWN_REFERENCES = {("UNB", "0020"): "", ("UNH", "0062"): "M", ("BGM", "1004"): "D", ("IDE", "7402"): "V"}
_RELEASED = "a+b:c'd?e??f'?"
_UNOC = "".join(map(chr, (*range(0xC0, 0x100), *range(0xA1, 0xC0), *range(0x21, 0x7F))))
_AHEAD = ("92", "93", "157", "158", "159", "203", "469", "471", "472", "76", "265")
_PERIODS = {
    "104": ("05010504", "01010104", "12011204"),
    "106": ("0101", "1231", "0630"),
    "401": ("0000", "0600", "2200", "1230"),
    "501": ("08001600", "09001700"),
    "802": ("1", "3", "6", "12"),
    "803": ("1", "2", "4"),
    "804": ("1", "10", "30"),
    "Z01": ("03MQ", "01MM", "30TT", "04WJ", "01MR"),
}


def rotated(found: Sequence[_T], by: int) -> Sequence[_T]:
    by = by % len(found) if found else 0
    return [*found[by:], *found[:by]] if by else found


def plain_values(tag: str, slot: Slot, choice: int, nth: int, style: TextStyle) -> Iterator[str]:
    """Yields values that suit the element. Through `nth`, the instances of a repeated segment get different ones."""
    if (prefix := _OWN_REFERENCES.get((tag, slot.id))) is not None:
        suffix = f"{'-/._'[choice % 4]}{choice}" if choice and slot.id == DOCUMENT_NUMBER else ""
        yield f"{prefix}{PLACEHOLDER}{nth or ''}{suffix}"
    elif slot.id in _TEXTS:
        yield _text(slot, choice, nth, style)
        yield from _NUMBERS  # some MIGs put a number into an element that is text elsewhere
    elif slot.id in _FIXED:
        yield from rotated(_FIXED[slot.id], choice)
    elif slot.id in DECIMAL_NUMBERS:
        if style == "longest":
            yield "9" * min(slot.longest, 9)
        if choice >= len(_NUMBERS):
            yield from (as_text(Decimal(choice * 7919 % 100_000) / 10**places) for places in range(choice % 4, -1, -1))
        yield from rotated(_NUMBERS, choice + nth % 3)
    elif slot.id in _COUNTERS or slot.characters == "n":
        for number in (1, 2, 3, 0) if choice < VARIETY - 20 else (2 + choice % 3, 1):
            yield str(number).zfill(slot.shortest)
    elif slot.characters == "a":
        yield "T" * slot.shortest
    else:
        digits = str(choice + nth + 1)
        width = slot.longest if style == "longest" else max(slot.shortest, min(slot.longest, 8))
        yield ("TEST"[: max(width - len(digits), 0)] + digits.zfill(width - 4))[-width:]
        yield from _NUMBERS


def _text(slot: Slot, choice: int, nth: int, style: TextStyle) -> str:
    usual = _TEXTS.get(slot.key) or _TEXTS[slot.id]
    if style == "plain" and choice < VARIETY * 0.6:
        return usual[choice % len(usual)][: slot.longest].strip()
    if style == "released" or (style == "plain" and choice % 2):
        return f"Test {_RELEASED[choice % 7 * 2 :]}"[: slot.longest]
    if style == "longest":
        return ((usual[0] + "-") * slot.longest)[: slot.longest]
    start = (choice * 7 + nth * 31 + slot.index * 35) % len(_UNOC)
    return (_UNOC * 2)[start : start + min(slot.longest, len(_UNOC) if style == "unoc" else 20)]


def periods(format_code: str, choice: int) -> Sequence[str]:
    """Returns values for a format of DE2379 that names no instant, such as a time of day or a number of months."""
    return rotated(_PERIODS.get(format_code, ("1",)), choice)


def usual_moments(qualifier: str, written: datetime, choice: int) -> Iterator[datetime]:
    """Yields instants for a DTM with the qualifier, the most likely first. `written` is the time of the message."""
    if qualifier == "137":
        yield written
    month = dates.german_time(dates.german_day(written).replace(day=1))
    ahead, behind = dates.add_months(month, 1), dates.add_months(month, -1)
    if qualifier not in _AHEAD:
        ahead, behind = behind, ahead
    if choice:
        yield from _at_day_starts(dates.add_days(ahead, choice % 28))
    yield from moments_near(ahead, first=True)
    yield from moments_near(written, first=True)
    yield from moments_near(behind, first=True)


def moments_near(bound: datetime, *, first: bool = False) -> Iterator[datetime]:
    """Yields starts of days, months and years around `bound`. With `first`, the start of its own day comes first."""
    day = dates.german_day(bound)
    month, year = dates.german_time(day.replace(day=1)), dates.german_time(day.replace(month=1, day=1))
    if first:
        yield from _at_day_starts(bound)
    for days in (1, -1):
        yield from _at_day_starts(dates.add_days(bound, days))
    for start, months in ((month, 1), (month, 0), (month, -1), (month, 2), (year, 12), (year, 0), (year, -12)):
        yield from _at_day_starts(dates.add_months(start, months))
    yield from (bound, bound + timedelta(minutes=15), bound - timedelta(minutes=15), *_at_day_starts(bound))


@lru_cache(maxsize=1 << 10)
def _at_day_starts(moment: datetime) -> tuple[datetime, datetime]:
    day = dates.german_day(moment)
    return dates.german_time(day), dates.german_time(day, 6)
