"""Sends cases through an adapter and notes what comes back.

A crash or a silence may be the case's doing, or the system may be down. So the case is sent
again, and if that goes wrong too, a case that worked before is sent to tell the two apart.
"""

from __future__ import annotations

import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from ahbcert.adapters.interface import Adapter, Answer, Complaint, Description, Reaction, Submission
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record import Entry, Exchange, Heard, Planned, Sent

PATIENCE = 30.0
"""Seconds for which a run waits for a system that has gone away."""
_MOST_TIME_OUTS = 5
_LONGEST_DETAIL = 4000
_GRACE = 5.0
_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"


class SystemDownError(Exception):
    """The run cannot go on. The text says why."""


@dataclass
class _Flight:
    case: Planned
    is_probe: bool = False
    failures: int = 0
    reference: str = ""
    at: datetime = datetime.min
    since: float = 0
    reaction: Reaction = field(default_factory=lambda: Reaction("silent"))
    delays: list[float] = field(default_factory=list)


def fresh_reference(like: str) -> str:
    number = secrets.randbits(5 * len(like))
    return like[:1] + "".join(_ALPHABET[number >> 5 * at & 31] for at in range(len(like) - 1))


def _storable(text: str) -> str:
    return str(text)[:_LONGEST_DETAIL].encode(errors="backslashreplace").decode()


def heard_of(reaction: Reaction) -> Heard:
    def storable(complaint: Complaint) -> Complaint:
        return replace(complaint, **{k: _storable(v) for k, v in vars(complaint).items() if isinstance(v, str)})  # type: ignore[arg-type]

    replies = tuple(reply.decode(ENCODING) for reply in reaction.replies)
    return Heard(reaction.status, tuple(map(storable, reaction.complaints)), replies, _storable(reaction.detail))


class Exchanger:
    """`note` gets every entry for the journal as it happens."""

    def __init__(
        self,
        adapter: Adapter,
        description: Description,
        note: Callable[[Entry], None],
        *,
        wait_is_agreed: bool = False,
        patience: float = PATIENCE,
    ) -> None:
        self._adapter, self._system, self._note = adapter, description, note
        self._wait_is_agreed, self._patience = wait_is_agreed, patience
        self._flying: dict[str, _Flight] = {}
        self._again: deque[_Flight] = deque()
        self._suspects: list[tuple[_Flight, Exchange]] = []
        self._known_good: Planned | None = None
        self._down_since: float | None = None
        self._resume_at = 0.0
        self._time_outs = 0

    def exchange(self, cases: Iterable[Planned]) -> Iterator[Exchange]:
        """One exchange for each case, in the order in which they end."""
        waiting = map(_Flight, cases)
        is_exhausted = False
        while True:
            while len(self._flying) < self._room() and time.monotonic() >= self._resume_at:
                flight = self._again.popleft() if self._again else None if self._suspects else next(waiting, None)
                if flight is None:
                    is_exhausted |= not self._suspects
                    break
                self._submit(flight)
                if len(self._flying) % 50 == 0:
                    yield from self._collect(0)
            if is_exhausted and not (self._flying or self._again or self._suspects):
                return
            if not self._flying:
                time.sleep(max(self._resume_at - time.monotonic(), 0))
            else:
                yield from self._collect(0.2)

    def _room(self) -> int:
        return self._system.in_flight if self._down_since is None else 1

    def _submit(self, flight: _Flight) -> None:
        case = flight.case
        flight.reference, flight.at = fresh_reference(case.reference), datetime.now(UTC)
        flight.reaction, flight.delays = Reaction("silent"), []
        if self._system.answers_late and not flight.is_probe:
            self._note(Sent(use_case=case.use_case, case=case.id, sent_as=flight.reference, at=flight.at))
        flight.since = time.monotonic()
        self._flying[flight.reference] = flight
        self._adapter.submit(Submission(flight.reference, case.bytes_as(flight.reference), case.date))

    def _collect(self, wait: float) -> Iterator[Exchange]:
        answers = list(self._adapter.collect(wait))
        now = time.monotonic()
        for answer in answers:
            if flight := self._flying.get(answer.reference):
                self._hear(flight, answer, now)
                if answer.final:
                    yield from self._land(flight, now)
        # Our adapters end a call at its time-out by themselves; one that starts anew takes longer to say so.
        overdue = now - self._system.timeout - (min(_GRACE, self._system.timeout) if self._system.answers_late else 90)
        for flight in [flight for flight in self._flying.values() if flight.since < overdue]:
            yield from self._land(flight, now)

    @staticmethod
    def _hear(flight: _Flight, answer: Answer, now: float) -> None:
        replies = tuple(dict.fromkeys((*flight.reaction.replies, *answer.reaction.replies)))
        flight.delays += [round(now - flight.since, 3)] * (len(replies) - len(flight.delays))
        status = "replied" if replies and answer.reaction.status == "silent" else answer.reaction.status
        flight.reaction = replace(answer.reaction, status=status, replies=replies)

    def _land(self, flight: _Flight, now: float) -> Iterator[Exchange]:
        del self._flying[flight.reference]
        waited = now - flight.since
        exchange = Exchange(
            use_case=flight.case.use_case,
            case=flight.case,
            sent_as=flight.reference,
            at=flight.at,
            heard=heard_of(flight.reaction),
            waited=round(waited, 3),
            delays=tuple(flight.delays),
            timed_out=flight.reaction.status in ("silent", "replied") and waited >= 0.95 * self._system.timeout,
            aside=flight.is_probe,
        )
        if exchange.heard.status == "unreachable" or (flight.is_probe and self._is_troubled(exchange)):
            self._set_aside(exchange, flight)
            self._pause(exchange, now)
        elif not self._is_troubled(exchange):
            yield from self._succeed(flight, exchange)
        elif not flight.failures:
            flight.failures += 1
            self._set_aside(exchange, flight)
        elif self._known_good is not None:
            if not self._suspects:
                self._again.appendleft(_Flight(self._known_good, is_probe=True))
            self._suspects.append((flight, exchange))
        elif exchange.heard.status == "silent":
            exchange.aside = True
            self._note(exchange)
            raise SystemDownError(f"the system has answered nothing, and was silent twice for {exchange.waited:.0f} s")
        else:
            self._note(exchange)
            yield exchange

    def _is_troubled(self, exchange: Exchange) -> bool:
        if exchange.heard.status != "silent":
            return exchange.heard.status == "crashed"
        if not self._system.answers_late:
            return exchange.timed_out
        case = exchange.case
        is_due = case.acknowledgement if case.expected.duty == "accept" else case.expected.duty == "reject"
        return self._wait_is_agreed and bool(is_due) and not case.expected.may_be_silent

    def _set_aside(self, exchange: Exchange, flight: _Flight) -> None:
        exchange.aside = True
        self._note(exchange)
        self._again.appendleft(flight)

    def _pause(self, exchange: Exchange, now: float) -> None:
        if self._down_since is None:
            self._down_since = now - exchange.waited
        gone_for = now - self._down_since
        if gone_for > (self._patience if self._known_good else min(self._patience, 2)):
            for _, suspect in self._suspects:
                suspect.aside = True
                self._note(suspect)
            cause = (exchange.heard.detail.strip().splitlines() or ["it gave no answer"])[-1]
            raise SystemDownError(f"the system {'is down' if self._known_good else 'cannot be reached'}: {cause}")
        self._resume_at = now + min(0.2 + gone_for / 2, 5)

    def _succeed(self, flight: _Flight, exchange: Exchange) -> Iterator[Exchange]:
        was_down, self._down_since = self._down_since is not None, None
        self._note(exchange)
        if exchange.heard.status != "silent" and (self._known_good is None or exchange.heard.status == "rejected"):
            self._known_good = flight.case  # preferably a rejected one, since that changes nothing in the system
        if was_down or flight.is_probe:
            suspects, self._suspects = self._suspects, []
            for suspect, failed in suspects:
                if was_down:
                    suspect.failures = 0
                    self._set_aside(failed, suspect)
                else:
                    self._time_outs += failed.timed_out and not self._system.answers_late
                    self._note(failed)
                    yield failed
        if not flight.is_probe:
            yield exchange
        if self._time_outs >= _MOST_TIME_OUTS:
            raise SystemDownError(f"the system hung on {self._time_outs} cases, so the rest were not sent")
