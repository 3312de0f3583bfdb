"""The sendings that wait for their reaction at one adapter."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from ahbcert.adapters.interface import Adapter, Complaint, Description, Reaction, Submission
from ahbcert.adapters.limits import TOO_LARGE, within
from ahbcert.adapters.redaction import masked, masked_reply, secrets_in_environment
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.journal import Entry, Exchange, Heard, Planned, Sent

_LONGEST_DETAIL = 4000
_PLACES = ("segment_name", "message", "unit")
_GRACE_OF_LATE, _GRACE_OF_CALLS = 5.0, 90.0
"""Our adapters end a wait at its time-out by themselves; one that starts a process anew takes longer to say so."""
_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"


class SystemDownError(Exception):
    """The run cannot go on. The text says why."""


def fresh_reference(like: str) -> str:
    """Returns a new reference of the same length and first character. One that is all digits stays so."""
    if like.isdecimal():
        return like[:1] + "".join(secrets.choice("0123456789") for _ in like[1:])
    number = secrets.randbits(5 * len(like))
    return like[:1] + "".join(_ALPHABET[number >> 5 * at & 31] for at in range(len(like) - 1))


def heard_of(reaction: Reaction, hidden: Sequence[str] = ()) -> Heard:
    def text(said: str, secrets: Sequence[str] = hidden) -> str:
        return masked(str(said), secrets)[:_LONGEST_DETAIL].encode(errors="backslashreplace").decode()

    def storable(complaint: Complaint) -> Complaint:
        # The verdict reads where a complaint points, so a variable that happens to hold a word must not change that.
        texts = {k: text(v, () if k in _PLACES else hidden) for k, v in vars(complaint).items() if isinstance(v, str)}
        return replace(complaint, **texts)  # type: ignore[arg-type]

    replies = tuple(masked_reply(reply.decode(ENCODING), hidden) for reply in reaction.replies)
    rewritten = None if reaction.rewritten is None else reaction.rewritten.decode(ENCODING)
    return Heard(reaction.status, tuple(map(storable, reaction.complaints)), replies, text(reaction.detail), rewritten)


@dataclass(eq=False)
class Flight:
    """One sending of a case."""

    case: Planned
    reference: str
    at: datetime
    since: float
    """On the monotonic clock."""
    is_resumed: bool = False
    """An earlier process sent it, so nobody saw when its replies came."""
    reaction: Reaction = field(default_factory=lambda: Reaction("silent"))
    delays: list[float | None] = field(default_factory=list)

    def hear(self, reaction: Reaction, now: float) -> None:
        if self.reaction.detail.startswith(TOO_LARGE):
            return  # what was not read may have been a rejection, so no further reply decides
        replies = tuple(dict.fromkeys((*self.reaction.replies, *reaction.replies)))
        self.delays += [None if self.is_resumed else round(now - self.since, 3)] * (len(replies) - len(self.delays))
        status = "replied" if replies and reaction.status == "silent" else reaction.status
        self.reaction = replace(reaction, status=status, replies=replies)


class Flights:
    def __init__(self, adapter: Adapter, system: Description, note: Callable[[Entry], None]) -> None:
        self._adapter, self._system, self._note = adapter, system, note
        self.flying: dict[str, Flight] = {}
        self._landed: dict[str, Flight] = {}
        self._given_up_at: dict[str, float] = {}
        self._hidden = secrets_in_environment({})

    def submit(self, case: Planned, *, is_probe: bool = False) -> Flight:
        flight = Flight(case, fresh_reference(case.reference), datetime.now(UTC), time.monotonic())
        if self._system.answers_late:
            sent = Sent(use_case=case.use_case, case=case.id, sent_as=flight.reference, at=flight.at, aside=is_probe)
            self._note(sent)
        self._adapter.submit(
            Submission(flight.reference, case.bytes_as(flight.reference), case.date, 0, bool(case.turn))
        )
        self._start(flight, self._system.timeout)
        return flight

    def expect(self, case: Planned, earlier: Sent | Exchange) -> Flight | None:
        """None if the adapter cannot collect for an earlier process."""
        age = max((datetime.now(UTC) - earlier.at).total_seconds(), 0)
        flight = Flight(case, earlier.sent_as, earlier.at, time.monotonic() - age, is_resumed=True)
        if isinstance(earlier, Exchange) and earlier.heard.replies:
            flight.reaction = Reaction("replied", replies=tuple(one.encode(ENCODING) for one in earlier.heard.replies))
            flight.delays = list(earlier.delays)
        if not self._adapter.expect(
            Submission(flight.reference, case.bytes_as(flight.reference), case.date, age, bool(case.turn))
        ):
            return None
        self._start(flight, max(self._system.timeout - age, min(self._system.timeout, _GRACE_OF_CALLS)))
        return flight

    def _start(self, flight: Flight, timeout: float) -> None:
        grace = min(_GRACE_OF_LATE, max(timeout, 1)) if self._system.answers_late else _GRACE_OF_CALLS
        self.flying[flight.reference] = flight
        self._given_up_at[flight.reference] = time.monotonic() + timeout + grace

    def collect(self, wait: float) -> list[tuple[Flight, Exchange]]:
        """Those that are over. One that was over before comes again if a further reply has turned up."""
        asked_at = time.monotonic()
        limit = self._system.max_reply
        answers = [replace(one, reaction=within(one.reaction, limit)) for one in self._adapter.collect(wait)]
        now, over = time.monotonic(), dict[str, Flight]()
        for answer in answers:
            if flight := self.flying.get(answer.reference):
                flight.hear(answer.reaction, now)
                over |= {flight.reference: flight} if answer.final else {}
            elif (flight := self._landed.get(answer.reference)) and {*answer.reaction.replies} - {
                *flight.reaction.replies
            }:
                flight.hear(answer.reaction, now)
                over[flight.reference] = flight
        over |= {name: self.flying[name] for name, end in self._given_up_at.items() if end < asked_at}
        return [(flight, self._land(flight, now)) for flight in over.values()]

    def give_up(self) -> list[Exchange]:
        return [self._land(flight, time.monotonic()) for flight in list(self.flying.values())]

    def _land(self, flight: Flight, now: float) -> Exchange:
        self.flying.pop(flight.reference, None)
        self._given_up_at.pop(flight.reference, None)
        if self._system.answers_late and not self._system.calls_a_server:
            self._landed[flight.reference] = flight
        waited = now - flight.since
        return Exchange(
            use_case=flight.case.use_case,
            case=flight.case,
            sent_as=flight.reference,
            at=flight.at,
            heard=heard_of(flight.reaction, self._hidden),
            waited=round(waited, 3),
            delays=tuple(flight.delays),
            timed_out=flight.reaction.status in ("silent", "replied") and waited >= 0.95 * self._system.timeout,
        )


def cause_of(exchange: Exchange) -> str:
    return (exchange.heard.detail.strip().splitlines() or ["it gave no answer"])[-1]
