"""When a reply is due (CONTRL/APERAK AHB 2.3k, 2.2.3 and 3.1.5; APERAK AHB 1.1, 2.4.1 and 2.5.1)."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

from ahbcert.edifact import dates
from ahbcert.edifact.message_types import message_type
from ahbcert.reports.record.journal import CaseRecord, Exchange
from ahbcert.rulebook.ids import UseCaseId

SHORTEST = 15 * 60
"""Seconds. No reply that comes sooner is late."""
_FORMAT_CHANGES = ((4, 1), (10, 1))
_SATURDAY = 5
_QUARTER, _SIX_HOURS, _THREE_QUARTERS = "15 minutes", "6 hours", "45 minutes"
_NEXT_NOON, _THREE_DAYS = "12:00 on the next Werktag", "3 Werktage"


@dataclass(frozen=True)
class Deadline:
    name: str
    certain: str
    """Where `name` rests on one second-hand source, the longer one that a verdict may rest on."""

    def due(self, sent: datetime) -> datetime:
        return _end(self.name, sent)

    def certainly_due(self, sent: datetime) -> datetime:
        return _end(self.certain, sent)


def deadline_of(kind: str, case: CaseRecord) -> Deadline:
    """For a CONTRL or an APERAK. Gas has kept the rules that held for both Sparten under the older handbooks."""
    is_strom_today = case.sparte != "Gas" and case.acknowledgement != "CONTRL"
    is_urgent = is_strom_today and message_type(UseCaseId(case.use_case).type).urgent_reply
    if kind == "CONTRL":
        return Deadline(_QUARTER if is_urgent else _SIX_HOURS, _SIX_HOURS)
    if is_strom_today:
        return Deadline(_THREE_QUARTERS, _THREE_QUARTERS) if is_urgent else Deadline(_NEXT_NOON, _NEXT_NOON)
    return Deadline(_NEXT_NOON if case.follows_up else _THREE_DAYS, _THREE_DAYS)


def is_past_all_deadlines(exchange: Exchange) -> bool:
    if exchange.waited < SHORTEST:
        return False
    end = exchange.at + timedelta(seconds=exchange.waited)
    return all(deadline_of(kind, exchange.case).certainly_due(exchange.at) <= end for kind in ("CONTRL", "APERAK"))


def _end(name: str, sent: datetime) -> datetime:
    """Delays are tolerated from 18:00 on the eve of a format change until its day ends; the time then runs anew."""
    end = _plain_end(name, sent)
    for day in (date(sent.year, *change) for change in _FORMAT_CHANGES):
        opens, closes = dates.german_time(day - timedelta(days=1), 18), dates.german_time(day + timedelta(days=1))
        if sent < closes and end > opens:
            return _plain_end(name, closes)
    return end


def _plain_end(name: str, sent: datetime) -> datetime:
    day = dates.german_day(sent)
    if name == _NEXT_NOON:
        return dates.german_time(_werktag_after(day), 12)
    if name == _THREE_DAYS:
        return dates.german_time(_werktag_after(_werktag_after(_werktag_after(day))) + timedelta(days=1))
    if name == _THREE_QUARTERS and day.weekday() == _SATURDAY:
        return dates.german_time(day + timedelta(days=1), 12)
    return sent + timedelta(minutes={_QUARTER: 15, _THREE_QUARTERS: 45, _SIX_HOURS: 360}[name])


@cache
def _werktag_after(day: date) -> date:
    from bdew_datetimes import get_next_working_day

    return get_next_working_day(day)
