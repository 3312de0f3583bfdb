"""The functions that expressions may call on days, names and notice periods. A day always means its 00:00."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache

from ahbcert.edifact import dates
from ahbcert.rulebook.processes.language import UNKNOWN, Truth, Value, either

NOTICE = re.compile(r"(\d\d)([TWM])([RMQHJ])")
"""ZZRB of DTM+Z01: a number of days, weeks or months, to any day or to the end of a month, quarter, half or year."""
_MONTHS_IN_TERM = {"M": 1, "Q": 3, "H": 6, "J": 12}


def add_days(day: date, count: int) -> date:
    return day + timedelta(days=count)


def add_months(day: date, count: int) -> date:
    return dates.german_day(dates.add_months(dates.german_time(day), count))


@lru_cache(maxsize=1 << 12)
def add_workdays(day: date, count: int) -> date:
    """Returns the Werktag that lies `count` of them after the day, or before it. The day itself never counts."""
    from bdew_datetimes.periods import get_next_working_day, get_previous_working_day

    for _ in range(abs(count)):
        day = get_next_working_day(day) if count > 0 else get_previous_working_day(day)
    return day


def same_name(one: str, other: str) -> Truth:
    """Whether two names match.

    It is unknown if they only share a word, since systems compare names in their own ways.
    """
    words, other_words = one.casefold().split(), other.casefold().split()
    if set(words).isdisjoint(other_words):
        return False
    return True if one == other and len(words) == 1 else UNKNOWN


def notice_end(notice: str, received: date, wished: date) -> Value:
    """Returns the first day from `wished` on to which the contract can be terminated."""
    if not (parts := NOTICE.fullmatch(notice)):
        return UNKNOWN
    count, unit, term = int(parts[1]), parts[2], parts[3]
    day = add_months(received, count) if unit == "M" else add_days(received, count * (7 if unit == "W" else 1))
    day = max(day, wished)
    while term in _MONTHS_IN_TERM and (day.day != 1 or (day.month - 1) % _MONTHS_IN_TERM[term]):
        day = add_months(day.replace(day=1), 1)
    return day


def can_end(notice: str, received: date, day: date) -> Value:
    """Whether a notice received on `received` can end the contract on `day`.

    Contracts differ on whether the day of receipt counts, so the answer is unknown where one day changes it.
    """
    ends = [notice_end(notice, add_days(received, shift), day) for shift in (-1, 0, 1)]
    return UNKNOWN if UNKNOWN in ends else either(*(end == day for end in ends))


def known_or(value: Value, otherwise: Value) -> Value:
    return otherwise if value is UNKNOWN or value is None else value


def first(*values: Value) -> Value:
    """Returns the first value that is not absent."""
    return next((one for one in values if one is not None), None)


def on_known(function: Callable[..., Value]) -> Callable[..., Value]:
    """Makes a function return unknown if an argument is unknown or absent, or if no calendar has the day."""

    def call(*arguments: Value) -> Value:
        if any(one is UNKNOWN or one is None for one in arguments):
            return UNKNOWN
        try:
            return function(*arguments)
        except (OverflowError, ValueError):
            return UNKNOWN

    return call


_ON_KNOWN: dict[str, Callable[..., Value]] = {
    "date": date.fromisoformat,
    "add_days": add_days,
    "add_months": add_months,
    "add_workdays": add_workdays,
    "month_start": lambda day: day.replace(day=1),
    "year_start": lambda day: day.replace(month=1, day=1),
    "min": min,
    "max": max,
    "same_name": same_name,
    "notice_end": notice_end,
    "can_end": can_end,
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: on_known(function) for name, function in _ON_KNOWN.items()},
    "either": either,
    "known_or": known_or,
    "first": first,
}
