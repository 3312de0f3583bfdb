"""Day arithmetic in German time."""

from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from bdew_datetimes import is_bdew_working_day

BERLIN = ZoneInfo("Europe/Berlin")
DAY = timedelta(days=1)


def at(day, hour=0):
    return datetime.combine(day, time(hour), BERLIN)


def stamp(moment):
    """Write a moment, or the start of a day, in format 303."""
    moment = moment if isinstance(moment, datetime) else at(moment)
    return f"{moment.astimezone(UTC):%Y%m%d%H%M}+00"


class ImpossibleDateError(ValueError):
    """A value that is no day of the calendar, such as 30 February."""


def read_day(text):
    """Return the German day of a value in format 102 or 303."""
    try:
        if len(text) == 8:
            return datetime.strptime(text, "%Y%m%d").date()
        return datetime.strptime(text + "00", "%Y%m%d%H%M%z").astimezone(BERLIN).date()
    except ValueError as error:
        raise ImpossibleDateError(text) from error


@cache
def add_workdays(day, count):
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not is_bdew_working_day(day):
            day += step
    return day


def add_months(day, count):
    year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def short_lead_kept(today, day):
    """Say whether today is before the last working day before the day."""
    return today < add_workdays(day, -1)


def month_lead_kept(today, day):
    return today <= add_months(day, -1)
