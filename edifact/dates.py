"""Reads and writes the date formats that DE2379 names, and calculates in German legal time."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta

GERMANY = ZoneInfo("Europe/Berlin")

_EARLIEST, _LATEST = date(2000, 1, 1), date(2031, 12, 31)
"""The Allgemeine Festlegungen tabulate summer time only for 2000 to 2032, and cases reach a year ahead."""

SHAPES = {
    "102": ("CCYYMMDD", r"\d{8}"),
    "104": ("MMWWMMWW", r"\d{8}"),
    "106": ("MMDD", r"\d{4}"),
    "203": ("CCYYMMDDHHMM", r"\d{12}"),
    "204": ("CCYYMMDDHHMMSS", r"\d{14}"),
    "303": ("CCYYMMDDHHMMZZZ", r"\d{12}[+-]\d\d"),
    "304": ("CCYYMMDDHHMMSSZZZ", r"\d{14}[+-]\d\d"),
    "401": ("HHMM", r"\d{4}"),
    "501": ("HHMMHHMM", r"\d{8}"),
    "602": ("CCYY", r"\d{4}"),
    "610": ("CCYYMM", r"\d{6}"),
    "802": ("a number of months", r"\d+"),
    "803": ("a number of weeks", r"\d+"),
    "804": ("a number of days", r"\d+"),
    # The letters of a notice period are known only second-hand, so any letter passes.
    "Z01": ("ZZRB", r"\d\d[A-Z][A-Z]?"),
}
_PATTERNS = {code: re.compile(pattern, re.ASCII) for code, (_, pattern) in SHAPES.items()}
_DIGITS = {"102": 8, "203": 12, "204": 14, "303": 12, "304": 14, "602": 4, "610": 6}
INSTANT_FORMATS = frozenset(_DIGITS)
_ZONED = ("303", "304")


def parse_typed(typed: object) -> datetime:
    """Reads a date as people type it, 2026-11-16 or 16.11.2026, with an optional time. Raises `ValueError`."""
    padded = re.sub(r"(?<!\d)\d(?!\d)", r"0\g<0>", str(typed).strip())
    try:
        return datetime.fromisoformat(re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", padded))
    except ValueError:
        raise ValueError(f"{str(typed)!r} is no date; write it as 2026-11-16.") from None


def parse_day(typed: object) -> date:
    """Reads a day for which ahbcert can make cases. Raises `ValueError`."""
    if not _EARLIEST <= (day := parse_typed(typed).date()) <= _LATEST:
        raise ValueError(f"{day} is not between {_EARLIEST} and {_LATEST}.")
    return day


def has_shape(value: str, format_code: str) -> bool:
    pattern = _PATTERNS.get(format_code)
    return pattern is None or pattern.fullmatch(value) is not None


@lru_cache(maxsize=1 << 13)
def instant(value: str, format_code: str) -> datetime | None:
    """Returns the instant, in UTC, at which the value starts. A format without a zone means German time."""
    if format_code not in _DIGITS or not has_shape(value, format_code):
        return None
    if format_code == "303" and value.endswith("+00") and value[8:10] < "24":  # most dates, at a fifth of the cost
        try:
            return datetime.fromisoformat(f"{value[:8]}T{value[8:12]}Z")
        except ValueError:
            return None
    digits = value[: _DIGITS[format_code]]
    digits += "00000101000000"[len(digits) :]
    month, day, hour, minute, second = map(int, (digits[4:6], digits[6:8], digits[8:10], digits[10:12], digits[12:]))
    try:
        zone = _zone(value[-3:]) if format_code in _ZONED else GERMANY
        # Second 60 is a leap second (Allgemeine Festlegungen 3.9).
        moment = datetime(int(digits[:4]), month, day, hour, minute, 59 if second == 60 else second, tzinfo=zone)
        return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        return None


@cache
def _zone(offset: str) -> timezone:
    return timezone(timedelta(hours=int(offset)))


def is_on_calendar(value: str, format_code: str) -> bool:
    """Whether such a date or time exists. The value must have the right shape."""
    if format_code in _DIGITS:
        return instant(value, format_code) is not None
    if format_code == "106":
        return instant(f"2000{value}", "102") is not None
    if format_code in ("401", "501"):
        clocks = (value[:4], value[-4:])
        return all(clock == "2400" or (clock[:2] < "24" and clock[2:] < "60") for clock in clocks)
    return True


def format_instant(moment: datetime, format_code: str, *, local_offset: bool = False) -> str:
    # The cache needs UTC: in German time, 02:30 before and after the autumn clock change compare as equal.
    return _formatted(moment.astimezone(UTC), format_code, local_offset)


@lru_cache(maxsize=1 << 13)
def _formatted(moment: datetime, format_code: str, local_offset: bool) -> str:
    zoned = format_code in _ZONED
    moment = moment.astimezone(UTC if zoned and not local_offset else GERMANY)
    text = moment.strftime("%Y%m%d%H%M%S")[: _DIGITS[format_code]]
    return text + moment.strftime("%z")[:3] if zoned else text


@lru_cache(maxsize=256)
def german_time(day: date, hour: int = 0, minute: int = 0) -> datetime:
    return datetime.combine(day, time(hour, minute), GERMANY).astimezone(UTC)


def german_day(moment: datetime) -> date:
    return moment.astimezone(GERMANY).date()


def today() -> date:
    return datetime.now(GERMANY).date()


def add_days(moment: datetime, days: int) -> datetime:
    """Adds days and keeps the German clock time, so a day may have 23 or 25 hours."""
    return (moment.astimezone(GERMANY) + timedelta(days=days)).astimezone(UTC)


@lru_cache(maxsize=1 << 10)
def add_months(moment: datetime, months: int) -> datetime:
    later: datetime = moment.astimezone(GERMANY) + relativedelta(months=months)
    return later.astimezone(UTC)


def last_clock_change(before: datetime, month: int) -> datetime:
    """Returns 00:00 of the latest day in `month` on which the clocks changed, at least eight days before `before`."""
    for year in (before.year, before.year - 1, before.year - 2):
        last = date(year, month, 31)
        start = german_time(last - timedelta(days=(last.weekday() + 1) % 7))
        if add_days(start, 8) <= before:
            break
    return start
