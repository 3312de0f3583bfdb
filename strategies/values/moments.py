"""Turns a choice of month, day and time into an instant within a year of the message."""

from __future__ import annotations

import calendar
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from ahbcert.edifact import dates

SPRING_CHANGE, AUTUMN_CHANGE = 13, 14
"""Values of `Moment.month` that stand for the Sunday on which the clocks change."""
LAST_DAY = 30
QUARTERS_OF_A_DAY = 96
_CHANGE_MONTHS = {SPRING_CHANGE: 3, AUTUMN_CHANGE: 10}
_MARGIN = timedelta(days=2)


class Moment(NamedTuple):
    month: int
    """From 1 for January. With 0, the message keeps its usual date."""
    day: int = 0
    """From 0 for the first. A month that is too short gives its last day."""
    quarter: int = 0
    """The quarter of an hour, for an element that holds a time of day."""

    def __bool__(self) -> bool:
        return bool(self.month)

    def next_day(self, today: date, *, ahead: bool) -> date:
        """Returns the nearest day with this month and day: after today if `ahead`, and otherwise before it."""
        days = [self._in_year(today.year + years) for years in (-2, -1, 0, 1, 2)]
        if ahead:
            return min(day for day in days if day >= today + _MARGIN)
        return max(day for day in days if day <= today - _MARGIN)

    def _in_year(self, year: int) -> date:
        month = _CHANGE_MONTHS.get(self.month, self.month)
        last = date(year, month, calendar.monthrange(year, month)[1])
        if self.month in _CHANGE_MONTHS:
            return last - timedelta(days=(last.weekday() + 1) % 7)
        return last.replace(day=min(self.day + 1, last.day))


def instants_for(moment: Moment, usual: datetime, today: date, *, any_time: bool, later: int = 0) -> Iterator[datetime]:
    """Yields the instant, and then rounder ones for an element whose conditions refuse it.

    It lies on the same side of today as the usual one, `later` days further away. Unless `any_time`, it keeps the
    usual time of day, which is the start of the day in the message's Sparte.
    """
    ahead = dates.german_day(usual) > today
    day = moment.next_day(today, ahead=ahead) + timedelta(days=later if ahead else -later)
    if any_time:
        yield dates.german_time(day) + timedelta(minutes=15 * moment.quarter)
    clock = usual.astimezone(dates.GERMANY)
    for one in (day, Moment(day.month).next_day(today, ahead=ahead), Moment(1).next_day(today, ahead=ahead)):
        yield dates.german_time(one, clock.hour, clock.minute)
