"""Sends cases to a system that answers late, where silence may be a verdict, a lost file or an outage.

The channel works in rounds. It sends all cases of a round without waiting, and then sorts each attempt:

- *answered*: the replies decide the case.
- *quiet*: no further reply came, and none had to.
- *lacking*: a mandatory reply is missing, or the attempt went wrong.

Silence counts only with a *sign of life*: an answer to another file that was sent during the same wait. A quiet case
with a sign of life is concluded. A lacking case would accuse the system, so it goes into the next round, and counts
only when it has failed twice. Once the system has been seen to lose a file, a case has to fail four times.
"""

from __future__ import annotations

import time
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from msgspec import structs

from ahbcert.adapters.interface import Adapter
from ahbcert.adapters.replies import Reading, reading_of
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.attempts import NO_ANSWER, POLL, Attempt, cause_of
from ahbcert.conformance.exchange.channel import Channel, Note, Tell, is_concluded
from ahbcert.conformance.exchange.outage import Outage, never_answered, stays_down
from ahbcert.conformance.judge.reaction.deadlines import is_past_all_deadlines
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange, ReactionRecord, Sent
from ahbcert.reports.views.adapter_words import as_phrase

_FAILURES_NEEDED, _FAILURES_NEEDED_IF_FLAKY, _MOST_ATTEMPTS = 2, 4, 7
_MOST_CASES_BETWEEN_HEALTH_CHECKS = 100
_State = Literal["answered", "quiet", "lacking"]


@dataclass(eq=False)
class _Tally:
    """Counts the attempts at one case."""

    case: CaseRecord
    earlier: Sent | Exchange | None = None
    """An attempt of an earlier process, whose replies are still to be collected."""
    attempts: int = 0
    failures: int = 0
    """The attempts that failed while the system was up."""
    judged_as: str = ""
    """The reference of the attempt that is judged. It is empty until the case is concluded."""


@dataclass
class _Doubt:
    """Holds an attempt until the end of its round shows whether the system was up."""

    attempt: Attempt
    exchange: Exchange
    state: _State
    was_up_after: bool | None = None
    """Whether the system answered the next health check at the first try."""


def _needs_a_reply(case: CaseRecord) -> bool:
    duty = case.expected.duty
    return bool(case.acknowledgement) if duty == "accept" else duty == "reject" and not case.expected.may_be_silent


def _may_be_unsent(attempt: Attempt) -> bool:
    """Returns whether an earlier process may have been killed between noting the file and sending it."""
    return attempt.is_resumed and not attempt.reaction.replies


class Delayed(Channel):
    def __init__(self, adapter: Adapter, settings: Settings, note: Note, tell: Tell) -> None:
        super().__init__(adapter, settings, note, tell)
        self._tallies: dict[Attempt, _Tally] = {}
        self._doubts: dict[_Tally, _Doubt] = {}
        self._signs_of_life: list[float] = []
        """The times at which the answered files were sent, in order."""
        self._health_check: CaseRecord | None = None
        self._depth, self._is_check_harmless = 0, False
        """`_depth` says how far the health check is known to get: 0 nowhere, 1 to the gateway, 2 to the system behind
        it.

        `_is_check_harmless` says that the system rejects the health check, so that it changes no data.
        """
        self._outage_checks: set[Attempt] = set()
        """The health checks that were sent while the run paused. They say nothing about the time before."""
        self._last_life = self._last_outage_end = self._last_collected = 0.0
        self._last_trouble: Exchange | None = None
        self._seems_down = self._is_flaky = False
        self._told_causes: set[str] = set()

    def _send_open(self, cases: list[CaseRecord]) -> Iterator[Exchange]:
        if not self._depth:
            answerable = filter(_needs_a_reply, cases)
            self._health_check = min(answerable, key=lambda c: c.expected.layer != "CONTRL", default=self._health_check)
        tallies = [_Tally(case, self.earlier.get(case.id)) for case in cases]
        for tally in tallies:
            if is_concluded(earlier := tally.earlier):
                tally.judged_as = earlier.sent_as
                tally.earlier = earlier if earlier.timed_out else None  # more replies may have come since
        is_first = True
        while tallies:
            yield from self._send_round(tallies, with_health_checks=not is_first)
            yield from self._weigh_doubts()
            tallies, is_first = [tally for tally in tallies if not tally.judged_as], False

    def _send_round(self, tallies: list[_Tally], *, with_health_checks: bool) -> Iterator[Exchange]:
        unsent: deque[_Tally | None] = deque()  # None stands for a health check
        every = max(min(self.description.in_flight - 1, _MOST_CASES_BETWEEN_HEALTH_CHECKS), 1)
        for number, tally in enumerate(tallies, 1):
            unsent.append(tally)
            if with_health_checks and (number % every == 0 or number == len(tallies)):
                unsent.append(None)
        while unsent or self._attempts.open:
            if unsent and self._attempts.has_room and not self._seems_down:
                if next_up := unsent.popleft():
                    self._attempt(next_up)
                elif self._health_check is not None:
                    self._attempts.submit(self._health_check, is_health_check=True)
                if time.monotonic() - self._last_collected > POLL:
                    yield from self._collect(0)
            elif self._attempts.open:
                yield from self._collect(POLL)
            else:
                yield from self._wait_out_outage()

    def _attempt(self, tally: _Tally) -> None:
        earlier, tally.earlier = tally.earlier, None
        attempt = self._attempts.take_over(tally.case, earlier) if earlier else None
        if attempt is None and not tally.judged_as:
            attempt = self._attempts.submit(tally.case)
            tally.attempts += 1
        if attempt is not None:
            self._tallies[attempt] = tally

    def _collect(self, wait: float) -> Iterator[Exchange]:
        ended = [
            (attempt, exchange, reading_of(attempt.reaction.replies, attempt.case.bytes_as(attempt.reference)))
            for attempt, exchange in self._attempts.collect(wait)
        ]
        for attempt, _, reading in ended:
            self._note_sign_of_life(attempt, reading)
        for attempt, exchange, reading in ended:
            yield from self._conclude_or_doubt(attempt, exchange, self._state_of(exchange, reading))
        self._last_collected = time.monotonic()

    def _note_sign_of_life(self, attempt: Attempt, reading: Reading) -> None:
        """Notes an answer as a sign of life, and picks its case as the health check if it is better than the last.

        Once the system has sent more than CONTRL, a CONTRL alone no longer counts. A gateway may send it for a dead
        system.
        """
        status = attempt.reaction.status
        if status in ("silent", "crashed", "unreachable") or (status == "replied" and not reading.replies):
            return
        depth = 1 if status == "replied" and all(reply.kind == "CONTRL" for reply in reading.replies) else 2
        is_harmless = status == "rejected" or bool(reading.layers)
        if (depth, is_harmless) > (self._depth, self._is_check_harmless) and attempt.case.scenario is None:
            self._health_check, self._depth, self._is_check_harmless = attempt.case, depth, is_harmless
        if depth == self._depth:
            self._last_life, self._seems_down = time.monotonic(), False
            if attempt in self._outage_checks:
                self._last_outage_end = self._last_life
            else:
                insort(self._signs_of_life, attempt.since)

    def _has_sign_of_life(self, attempt: Attempt) -> bool:
        at, until = bisect_left(self._signs_of_life, attempt.since), attempt.since + 1.5 * self.system.timeout + 1
        return not _may_be_unsent(attempt) and at < len(self._signs_of_life) and self._signs_of_life[at] <= until

    def _state_of(self, exchange: Exchange, reading: Reading) -> _State:
        case, status = exchange.case, exchange.reaction.status
        if status in ("crashed", "unreachable") or (reading.unreadable and not reading.layers):
            return "lacking"
        is_partial = case.acknowledgement == "APERAK" and 0 < len(reading.unanswered) < len(reading.transactions)
        is_partial |= reading.lacks_contrl and bool(reading.layers)
        if is_partial and not reading.is_settled and exchange.timed_out and case.expected.duty != "observe":
            return "lacking" if self._silence_counts(exchange) else "quiet"
        if status not in ("silent", "replied") or reading.layers or reading.is_settled:
            return "answered"
        if not reading.replies:
            return "lacking" if _needs_a_reply(case) else "quiet"
        if not exchange.timed_out:
            return "answered"
        is_confirmed = {"CONTRL": reading.syntax_confirmed, "APERAK": reading.acknowledged}.get(case.acknowledgement)
        accuses = case.expected.duty == "reject" or (case.expected.duty == "accept" and is_confirmed is False)
        return "lacking" if accuses and self._silence_counts(exchange) else "quiet"

    def _silence_counts(self, exchange: Exchange) -> bool:
        return self.system.wait_is_agreed or is_past_all_deadlines(exchange)

    def _conclude_or_doubt(self, attempt: Attempt, exchange: Exchange, state: _State) -> Iterator[Exchange]:
        tally = self._tallies.get(attempt)
        if state == "lacking":
            self._last_trouble = exchange
        if tally is None:  # a health check
            self._set_aside(exchange)
        elif tally.judged_as:
            # The reply came after the case was concluded. It goes into the journal, where the judge finds it.
            is_judged = tally.judged_as == attempt.reference and exchange.reaction.status != "unreachable"
            self.note(structs.replace(exchange, aside=not (is_judged or state == "answered")))
        elif state == "answered" or (state == "quiet" and self._has_sign_of_life(attempt)):
            yield self._conclude(tally, exchange, state)
        else:
            self._set_aside(exchange)
            self._doubts[tally] = _Doubt(attempt, exchange, state)
            self._seems_down |= state == "lacking" and self._last_life < attempt.since and not attempt.is_resumed

    def _conclude(self, tally: _Tally, exchange: Exchange, state: _State) -> Exchange:
        self._is_flaky |= bool(tally.failures) and state != "lacking"
        self._doubts.pop(tally, None)
        if exchange.reaction.status == "unreachable" and (cause := cause_of(exchange)) not in self._told_causes:
            self._told_causes.add(cause)
            self._tell(Phrase("A case stays undecided: {}", as_phrase(cause)))
        tally.judged_as = exchange.sent_as
        self.note(exchange)
        return exchange

    def _wait_out_outage(self) -> Iterator[Exchange]:
        """Sends health checks until one is answered. Each queues behind all earlier files, so a backlog clears."""
        outage, tries = Outage(self.system.patience, self._tell), 0
        started = outage.since
        while self._health_check is not None and self._last_outage_end < started:
            if tries:
                self._pause(outage)
            tries += 1
            self._outage_checks.add(self._attempts.submit(self._health_check, is_health_check=True))
            while self._attempts.open:
                yield from self._collect(POLL)
        self._seems_down = False
        for doubt in self._doubts.values():
            if doubt.was_up_after is None:
                doubt.was_up_after = tries < 2 and not _may_be_unsent(doubt.attempt)

    def _pause(self, outage: Outage) -> None:
        trouble, was_up = self._last_trouble, bool(self._depth)
        cause = cause_of(trouble) if trouble else NO_ANSWER
        outage.since = max(outage.since, self._last_life)  # a system that works off a backlog is not down
        if not outage.pause(cause, is_brief=not was_up):
            if not was_up and (trouble is None or trouble.reaction.status == "silent"):
                raise never_answered(f"{self.system.timeout:g}")
            raise stays_down(cause, was_up=was_up)

    def _weigh_doubts(self) -> Iterator[Exchange]:
        """Ends a round. It concludes the doubtful cases that need no further attempt."""
        if any(one.state == "lacking" or not self._has_sign_of_life(one.attempt) for one in self._doubts.values()):
            yield from self._wait_out_outage()
        doubts, self._doubts = self._doubts, {}
        for tally, doubt in doubts.items():
            was_up = self._has_sign_of_life(doubt.attempt)
            if doubt.state == "quiet" and (was_up or doubt.was_up_after):
                yield self._conclude(tally, doubt.exchange, doubt.state)
                continue
            # For the first failure, a health check afterwards is enough. Later ones need a sign of life during the
            # wait, unless the run has no file that could give one.
            tally.failures += was_up or bool(doubt.was_up_after and (not tally.failures or self._health_check is None))
            if tally.failures >= (_FAILURES_NEEDED_IF_FLAKY if self._is_flaky else _FAILURES_NEEDED):
                yield self._conclude(tally, doubt.exchange, doubt.state)
            elif tally.attempts >= _MOST_ATTEMPTS:
                lost = ReactionRecord("unreachable", detail="The system was down whenever this file was sent.")
                yield self._conclude(tally, structs.replace(doubt.exchange, reaction=lost, delays=()), doubt.state)
