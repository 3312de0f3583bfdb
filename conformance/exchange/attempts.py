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
from ahbcert.reports.record.journal import CaseRecord, Entry, Exchange, ReactionRecord, Sent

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


def record_of(reaction: Reaction, hidden: Sequence[str] = ()) -> ReactionRecord:
    def text(said: str, secrets: Sequence[str] = hidden) -> str:
        return masked(str(said), secrets)[:_LONGEST_DETAIL].encode(errors="backslashreplace").decode()

    def storable(complaint: Complaint) -> Complaint:
        # The verdict reads where a complaint points, so a variable that happens to hold a word must not change that.
        texts = {k: text(v, () if k in _PLACES else hidden) for k, v in vars(complaint).items() if isinstance(v, str)}
        return replace(complaint, **texts)  # type: ignore[arg-type]

    replies = tuple(masked_reply(reply.decode(ENCODING), hidden) for reply in reaction.replies)
    rewritten = None if reaction.rewritten is None else reaction.rewritten.decode(ENCODING)
    return ReactionRecord(
        reaction.status, tuple(map(storable, reaction.complaints)), replies, text(reaction.detail), rewritten
    )


@dataclass(eq=False)
class Attempt:
    """One sending of a case."""

    case: CaseRecord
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


class Attempts:
    def __init__(self, adapter: Adapter, system: Description, note: Callable[[Entry], None]) -> None:
        self._adapter, self._system, self._note = adapter, system, note
        self.flying: dict[str, Attempt] = {}
        self._landed: dict[str, Attempt] = {}
        self._given_up_at: dict[str, float] = {}
        self._hidden = secrets_in_environment({})

    def submit(self, case: CaseRecord, *, is_probe: bool = False) -> Attempt:
        attempt = Attempt(case, fresh_reference(case.reference), datetime.now(UTC), time.monotonic())
        if self._system.answers_late:
            sent = Sent(use_case=case.use_case, case=case.id, sent_as=attempt.reference, at=attempt.at, aside=is_probe)
            self._note(sent)
        self._adapter.submit(
            Submission(attempt.reference, case.bytes_as(attempt.reference), case.date, 0, bool(case.turn))
        )
        self._start(attempt, self._system.timeout)
        return attempt

    def expect(self, case: CaseRecord, earlier: Sent | Exchange) -> Attempt | None:
        """None if the adapter cannot collect for an earlier process."""
        age = max((datetime.now(UTC) - earlier.at).total_seconds(), 0)
        attempt = Attempt(case, earlier.sent_as, earlier.at, time.monotonic() - age, is_resumed=True)
        if isinstance(earlier, Exchange) and earlier.reaction.replies:
            attempt.reaction = Reaction(
                "replied", replies=tuple(one.encode(ENCODING) for one in earlier.reaction.replies)
            )
            attempt.delays = list(earlier.delays)
        if not self._adapter.expect(
            Submission(attempt.reference, case.bytes_as(attempt.reference), case.date, age, bool(case.turn))
        ):
            return None
        self._start(attempt, max(self._system.timeout - age, min(self._system.timeout, _GRACE_OF_CALLS)))
        return attempt

    def _start(self, attempt: Attempt, timeout: float) -> None:
        grace = min(_GRACE_OF_LATE, max(timeout, 1)) if self._system.answers_late else _GRACE_OF_CALLS
        self.flying[attempt.reference] = attempt
        self._given_up_at[attempt.reference] = time.monotonic() + timeout + grace

    def collect(self, wait: float) -> list[tuple[Attempt, Exchange]]:
        """Those that are over. One that was over before comes again if a further reply has turned up."""
        asked_at = time.monotonic()
        limit = self._system.max_reply
        answers = [replace(one, reaction=within(one.reaction, limit)) for one in self._adapter.collect(wait)]
        now, over = time.monotonic(), dict[str, Attempt]()
        for answer in answers:
            if attempt := self.flying.get(answer.reference):
                attempt.hear(answer.reaction, now)
                over |= {attempt.reference: attempt} if answer.final else {}
            elif (attempt := self._landed.get(answer.reference)) and {*answer.reaction.replies} - {
                *attempt.reaction.replies
            }:
                attempt.hear(answer.reaction, now)
                over[attempt.reference] = attempt
        over |= {name: self.flying[name] for name, end in self._given_up_at.items() if end < asked_at}
        return [(attempt, self._land(attempt, now)) for attempt in over.values()]

    def give_up(self) -> list[Exchange]:
        return [self._land(attempt, time.monotonic()) for attempt in list(self.flying.values())]

    def _land(self, attempt: Attempt, now: float) -> Exchange:
        self.flying.pop(attempt.reference, None)
        self._given_up_at.pop(attempt.reference, None)
        if self._system.answers_late and not self._system.calls_a_server:
            self._landed[attempt.reference] = attempt
        waited = now - attempt.since
        return Exchange(
            use_case=attempt.case.use_case,
            case=attempt.case,
            sent_as=attempt.reference,
            at=attempt.at,
            reaction=record_of(attempt.reaction, self._hidden),
            waited=round(waited, 3),
            delays=tuple(attempt.delays),
            timed_out=attempt.reaction.status in ("silent", "replied") and waited >= 0.95 * self._system.timeout,
        )


def cause_of(exchange: Exchange) -> str:
    return (exchange.reaction.detail.strip().splitlines() or ["it gave no answer"])[-1]
