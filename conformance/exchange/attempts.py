"""Keeps track of the attempts that wait for their reaction. An attempt is one sending of a case."""

from __future__ import annotations

import re
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache

from ahbcert.adapters.interface import Adapter, Complaint, Description, Reaction, Submission
from ahbcert.adapters.limits import within
from ahbcert.adapters.redaction import masked, masked_output, masked_reply, secrets_in_environment
from ahbcert.adapters.stored import UNREAD, Row, with_plain_stored
from ahbcert.conformance.exchange.commands import read_stored
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Entry, Exchange, ReactionRecord, Sent
from ahbcert.reports.views.adapter_words import as_phrase

POLL = 0.2
"""The seconds for which a channel waits for reactions before it looks at its other work."""
_LONGEST_DETAIL = 4000
_DIGIT = re.compile(r"\d")
_GRACE_IF_LATE, _GRACE_OF_A_CALL = 5.0, 90.0
"""The seconds that an adapter gets to report a time-out by itself. One that restarts a process needs longer."""
_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"


def fresh_reference(like: str) -> str:
    """Returns a new reference of the same length and first character. One that is all digits stays so."""
    if like.isdecimal():
        return like[:1] + "".join(secrets.choice("0123456789") for _ in like[1:])
    number = secrets.randbits(5 * len(like))
    return like[:1] + "".join(_ALPHABET[number >> 5 * at & 31] for at in range(len(like) - 1))


def record_of(reaction: Reaction, hidden: Sequence[str] = (), sent: str = "") -> ReactionRecord:
    """Converts a reaction to the form that the journal stores, and masks the `hidden` secrets in it.

    `sent` is the file that it answers.
    """

    def text(shown: str) -> str:
        return shown[:_LONGEST_DETAIL].encode(errors="backslashreplace").decode()

    def repeated(value: str) -> str:
        return masked_output(value, hidden, sent)

    def storable(complaint: Complaint) -> Complaint:
        # A segment's name decides the verdict, so one of plain words stays even if a secret happens to be the same.
        name = str(complaint.segment_name or "")
        name = masked_output(name, hidden, sent) if _DIGIT.search(name) else name
        numbers = {field: text(repeated(str(getattr(complaint, field) or ""))) for field in ("message", "unit")}
        texts = {field: text(masked(str(getattr(complaint, field) or ""), hidden)) for field in ("code", "text")}
        return replace(complaint, segment_name=text(name), **numbers, **texts)  # type: ignore[arg-type]

    def stored_value(value: str | Row) -> str | Row:
        return repeated(value) if isinstance(value, str) else {name: repeated(one) for name, one in value.items()}

    stored = reaction.stored
    return ReactionRecord(
        reaction.status,
        tuple(map(storable, reaction.complaints)),
        tuple(masked_reply(reply.decode(ENCODING), hidden, sent) for reply in reaction.replies),
        text(masked(str(reaction.detail), hidden)),
        None if reaction.rewritten is None else repeated(reaction.rewritten.decode(ENCODING)),
        None if stored is None else {path: [*map(stored_value, values)] for path, values in stored.items()},
        reaction.obstacle,
    )


NO_ANSWER = Phrase("it gave no answer")


def cause_of(exchange: Exchange) -> str:
    """Returns the last line of what the adapter said about a failed attempt."""
    return (exchange.reaction.detail.strip().splitlines() or [NO_ANSWER])[-1]


@dataclass(eq=False)
class Attempt:
    """Holds one sending of a case, and the reaction so far."""

    case: CaseRecord
    reference: str
    at: datetime
    since: float
    """When it was sent, on the monotonic clock."""
    is_resumed: bool = False
    """Whether a process before the resume sent it. Nobody then saw when its replies came."""
    gives_up_at: float = 0
    reaction: Reaction = field(default_factory=lambda: Reaction("silent"))
    delays: list[float | None] = field(default_factory=list)

    def submission(self, age: float = 0) -> Submission:
        case, watch = self.case, self.case.scenario.watch if self.case.scenario else None
        return Submission(self.reference, case.bytes_as(self.reference), case.date, age, not case.is_single(), watch)

    def add(self, reaction: Reaction, now: float) -> None:
        """Merges a further reaction into the one so far."""
        if self.reaction.obstacle == "too-large":
            return  # the unread reply may have been a rejection, so no later reply can decide the case
        replies = tuple(dict.fromkeys((*self.reaction.replies, *reaction.replies)))
        self.delays += [None if self.is_resumed else round(now - self.since, 3)] * (len(replies) - len(self.delays))
        status = "replied" if replies and reaction.status == "silent" else reaction.status
        stored = self.reaction.stored if reaction.stored is None else reaction.stored
        self.reaction = replace(reaction, status=status, replies=replies, stored=stored)


class Attempts:
    """Submits cases to one adapter, and matches the adapter's answers to them."""

    def __init__(
        self,
        adapter: Adapter,
        description: Description,
        note: Callable[[Entry], None],
        tell: Callable[[str], None],
        base: str,
    ) -> None:
        """`base` is the folder in which a command of the configuration runs."""
        self._adapter, self._description, self._note, self._base = adapter, description, note, base
        self._tell = cache(tell)  # each remark is shown once
        self.open: dict[str, Attempt] = {}
        """The attempts that are not over, by reference."""
        self._ended: dict[str, Attempt] = {}
        """The attempts that are over but may still get a reply."""
        self._hidden = tuple(secrets_in_environment({}))

    @property
    def has_room(self) -> bool:
        return len(self.open) < self._description.in_flight

    def submit(self, case: CaseRecord, *, is_health_check: bool = False) -> Attempt:
        """Sends the case under a fresh reference, since a system rightly rejects one that it has seen."""
        reference, now = fresh_reference(case.reference), datetime.now(UTC)
        attempt = Attempt(case, reference, now, time.monotonic())
        if self._description.answers_late or case.scenario:  # a step that came twice may have changed its location
            self._note(Sent(use_case=case.use_case, case=case.id, sent_as=reference, at=now, aside=is_health_check))
        self._adapter.submit(attempt.submission())
        return self._start(attempt, self._description.timeout)

    def take_over(self, case: CaseRecord, earlier: Sent | Exchange) -> Attempt | None:
        """Awaits the replies to what an earlier process sent. Returns None if the adapter cannot do that."""
        age = max((datetime.now(UTC) - earlier.at).total_seconds(), 0)
        attempt = Attempt(case, earlier.sent_as, earlier.at, time.monotonic() - age, is_resumed=True)
        if isinstance(earlier, Exchange) and earlier.reaction.replies:
            replies = tuple(reply.encode(ENCODING) for reply in earlier.reaction.replies)
            attempt.reaction, attempt.delays = Reaction("replied", replies=replies), list(earlier.delays)
        if not self._adapter.expect(attempt.submission(age)):
            return None
        timeout = self._description.timeout
        return self._start(attempt, max(timeout - age, min(timeout, _GRACE_OF_A_CALL)))

    def _start(self, attempt: Attempt, timeout: float) -> Attempt:
        grace = min(_GRACE_IF_LATE, max(timeout, 1)) if self._description.answers_late else _GRACE_OF_A_CALL
        attempt.gives_up_at = time.monotonic() + timeout + grace
        self.open[attempt.reference] = attempt
        return attempt

    def collect(self, wait: float) -> list[tuple[Attempt, Exchange]]:
        """Returns the attempts that have ended, each with its exchange for the journal.

        An attempt that ended earlier is returned again if it has got a further reply.
        """
        asked_at, limit = time.monotonic(), self._description.max_reply
        answers = [replace(one, reaction=within(one.reaction, limit)) for one in self._adapter.collect(wait)]
        for evidence in self._adapter.evidence():
            self._note(evidence)
        now, over = time.monotonic(), dict[str, Attempt]()
        for answer in answers:
            is_open = answer.reference in self.open
            attempt = self.open.get(answer.reference) or self._ended.get(answer.reference)
            if attempt and (is_open or set(answer.reaction.replies) - set(attempt.reaction.replies)):
                attempt.add(answer.reaction, now)
                if answer.final or not is_open:
                    over[attempt.reference] = attempt
        over |= {reference: attempt for reference, attempt in self.open.items() if attempt.gives_up_at < asked_at}
        return [(attempt, self._end(attempt, now)) for attempt in over.values()]

    def give_up(self) -> list[Exchange]:
        """Ends all open attempts with the reactions that they have so far."""
        return [self._end(attempt, time.monotonic()) for attempt in list(self.open.values())]

    def _with_stored(self, attempt: Attempt) -> Reaction:
        """Returns the reaction with the values that the system has stored from the message.

        Only valid cases keep them, and only for the paths that the adapter declares in `stores`.
        """
        reaction, description = attempt.reaction, self._description
        if not description.stores or attempt.case.property != "accepts_valid":
            return replace(reaction, stored=None) if reaction.stored is not None else reaction
        if description.read_stored and reaction.stored is None and reaction.status in ("accepted", "replied", "silent"):
            reaction = read_stored(reaction, attempt.submission(), description, self._base)
        reaction, paths = with_plain_stored(reaction), {entry.rpartition(":")[2] for entry in description.stores}
        if reaction.stored is None:
            if UNREAD in reaction.detail:
                line = reaction.detail[reaction.detail.index(UNREAD) :].partition("\n")[0]
                self._tell(as_phrase(masked(line, self._hidden)))
            return reaction
        return replace(reaction, stored={path: values for path, values in reaction.stored.items() if path in paths})

    def _end(self, attempt: Attempt, now: float) -> Exchange:
        self.open.pop(attempt.reference, None)
        if self._description.answers_late and not self._description.calls_a_server:
            self._ended[attempt.reference] = attempt
        waited = now - attempt.since
        return Exchange(
            use_case=attempt.case.use_case,
            case=attempt.case,
            sent_as=attempt.reference,
            at=attempt.at,
            reaction=record_of(self._with_stored(attempt), self._hidden, attempt.case.data),
            waited=round(waited, 3),
            delays=tuple(attempt.delays),
            timed_out=attempt.reaction.status in ("silent", "replied") and waited >= 0.95 * self._description.timeout,
        )
