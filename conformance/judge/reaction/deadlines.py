"""Works out the deadline of each CONTRL and APERAK, and compares the reply's delay with it.

The deadlines come from the CONTRL/APERAK AHB 2.3k (2.2.3 and 3.1.5) and the APERAK AHB 1.1 (2.4.1 and 2.5.1).
"""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

from ahbcert.edifact import dates
from ahbcert.edifact.message_types import message_type
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.replies import UnreadableReplyError, read_replies
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.certificate import Delays
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.run import System
from ahbcert.rulebook.ids import UseCaseId

_SHORTEST = 15 * 60
"""The shortest deadline in seconds. A reply that comes sooner is never late."""
_FORMAT_CHANGES = ((4, 1), (10, 1))
_SATURDAY = 5
_QUARTER, _SIX_HOURS, _THREE_QUARTERS = Phrase("15 minutes"), Phrase("6 hours"), Phrase("45 minutes")
_NEXT_NOON, _THREE_DAYS = Phrase("12:00 on the next Werktag"), Phrase("3 Werktage")
_MINUTES: dict[str, int] = {_QUARTER: 15, _THREE_QUARTERS: 45, _SIX_HOURS: 360}


@dataclass(frozen=True)
class Deadline:
    name: str
    certain: str
    """The deadline after which a reply may be failed as late.

    It is longer than the deadline in `name` where we know that one only from a second-hand source.
    """

    def due(self, sent: datetime) -> datetime:
        return _end(self.name, sent)


@dataclass(frozen=True)
class TimedReply:
    kind: str
    deadline: Deadline
    sent: datetime
    delay: float | None

    def is_after(self, deadline: str) -> bool:
        delay = self.delay or 0
        return delay > _SHORTEST and self.sent + timedelta(seconds=delay) > _end(deadline, self.sent)

    def is_after_the_wait(self, system: System) -> bool:
        return system.wait_is_agreed and (self.delay or 0) > system.timeout


def deadline_of(kind: str, case: CaseRecord) -> Deadline:
    """Returns the deadline of a CONTRL or an APERAK.

    Gas keeps the deadlines that the older handbooks set for both Sparten.
    """
    is_strom_today = case.sparte != "Gas" and case.acknowledgement != "CONTRL"
    is_urgent = is_strom_today and message_type(UseCaseId(case.use_case).type).urgent_reply
    if kind == "CONTRL":
        return Deadline(_QUARTER if is_urgent else _SIX_HOURS, _SIX_HOURS)
    if is_strom_today:
        return Deadline(_THREE_QUARTERS, _THREE_QUARTERS) if is_urgent else Deadline(_NEXT_NOON, _NEXT_NOON)
    return Deadline(_NEXT_NOON if case.follows_up else _THREE_DAYS, _THREE_DAYS)


def is_past_all_deadlines(exchange: Exchange) -> bool:
    """Whether the run waited so long that neither a CONTRL nor an APERAK can still come in time."""
    if exchange.waited < _SHORTEST:
        return False
    end = exchange.at + timedelta(seconds=exchange.waited)
    return all(_end(deadline_of(kind, exchange.case).certain, exchange.at) <= end for kind in ("CONTRL", "APERAK"))


def timed_replies(exchange: Exchange) -> Iterator[TimedReply]:
    """Yields each CONTRL and APERAK of an exchange, with its delay and its deadline."""
    for at, text in enumerate(exchange.reaction.replies):
        try:
            kinds = dict.fromkeys(reply.kind for reply in read_replies(text.encode(ENCODING)) if reply.is_service)
        except UnreadableReplyError:
            continue
        delay = exchange.delays[at] if at < len(exchange.delays) else None
        yield from (TimedReply(kind, deadline_of(kind, exchange.case), exchange.at, delay) for kind in kinds)


def lateness_of(exchange: Exchange, system: System) -> str:
    """Says which reply came too late. The text is empty if none did."""
    for reply in timed_replies(exchange):
        came = reply.kind, round(reply.delay or 0)
        if reply.is_after(reply.deadline.certain):
            return Phrase("its {} came after {} s, and the deadline is {}", *came, reply.deadline.certain)
        if reply.is_after_the_wait(system):
            return Phrase("its {} came after {} s, and the agreed wait is {} s", *came, f"{system.timeout:g}")
    return ""


def delays_of(replies: list[TimedReply], system: System) -> list[Delays]:
    """Returns the statistics of the delays, with one row for each pair of reply type and deadline."""
    rows = []
    for kind, deadline in sorted({(reply.kind, reply.deadline.name) for reply in replies}):
        alike = [reply for reply in replies if (reply.kind, reply.deadline.name) == (kind, deadline)]
        seconds = [reply.delay for reply in alike if reply.delay is not None]
        row = Delays(
            reply=kind,
            deadline=deadline,
            count=len(alike),
            measured=len(seconds),
            median=round(statistics.median(seconds or [0.0]), 3),
            longest=max(seconds, default=0.0),
            late=sum(reply.is_after(deadline) for reply in alike),
            after_the_wait=sum(reply.is_after_the_wait(system) for reply in alike),
        )
        rows.append(row)
    return rows


def _end(name: str, sent: datetime) -> datetime:
    """Returns when the named deadline ends for a file that was sent at `sent`.

    A format change lasts from 18:00 on its eve to the end of its day. A deadline that touches it starts anew
    afterwards.
    """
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
    return sent + timedelta(minutes=_MINUTES[name])


@cache
def _werktag_after(day: date) -> date:
    from bdew_datetimes import get_next_working_day

    return get_next_working_day(day)
