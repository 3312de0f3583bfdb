"""Reads the value of a DTM segment as a point in time or as a period."""

from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

GERMANY = ZoneInfo("Europe/Berlin")


def midnight(day):
    return datetime.combine(day, time(), GERMANY).astimezone(UTC)


def german_day(moment):
    return moment.astimezone(GERMANY).date()


def span(segment):
    """Gives the begin and end of the time that a DTM names. They are equal for a point, and None for other formats."""
    return parse(segment.value, segment.get(0, 2)) if segment else (None, None)


def point(segment):
    return span(segment)[0]


@lru_cache(maxsize=20_000)
def parse(value, code):
    if code in ("303", "304"):
        digits, zone = value[:-3], value[-3:]
        moment = datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}{zone}").astimezone(UTC)
        return moment, moment
    if code == "102":
        day = datetime.fromisoformat(value).date()
        return midnight(day), midnight(day + timedelta(days=1))
    if code == "610":
        first = datetime.fromisoformat(value + "01").date()
        return midnight(first), midnight((first + timedelta(days=31)).replace(day=1))
    return None, None
