"""Exchanges with a system that answers late, where a silence may be a verdict, a lost file or an outage.

All cases fly at once. A silence is believed only with a witness: a file, sent during the same wait,
that the system did answer. A case whose silence or crash would accuse the system flies again in a
further round, and more often once the system has been seen to lose files.
"""

from __future__ import annotations

import time
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from msgspec import structs

from ahbcert.adapters.interface import Description
from ahbcert.adapters.replies import Reading, reading_of
from ahbcert.conformance.exchange.attempts import Attempt, Attempts, SystemDownError, cause_of
from ahbcert.conformance.judge.reaction.deadlines import is_past_all_deadlines
from ahbcert.reports.record.journal import CaseRecord, Entry, Exchange, ReactionRecord, Sent

_TRIES, _TRIES_IF_FLAKY, _MOST_SENDINGS = 2, 4, 7
_BETWEEN_WITNESSES = 100
_PATIENCE_AT_FIRST = 2.0
_State = Literal["answered", "quiet", "lacking"]
"""A quiet case is lawfully without a further reply. A lacking one misses a reply that is due, or went wrong."""


@dataclass(eq=False)
class _Trial:
    case: CaseRecord
    earlier: Sent | Exchange | None = None
    sendings: int = 0
    failures: int = 0
    """Those with a witness."""
    verdict: str = ""
    """The reference of the sending that is judged."""


@dataclass
class _Held:
    attempt: Attempt
    exchange: Exchange
    state: _State
    was_up_after: bool | None = None
    """Whether the next probe was answered at once."""


def _is_due(case: CaseRecord) -> bool:
    duty = case.expected.duty
    return bool(case.acknowledgement) if duty == "accept" else duty == "reject" and not case.expected.may_be_silent


def _may_be_unsent(attempt: Attempt) -> bool:
    """A process notes a file before it sends it, and may have been killed in between."""
    return attempt.is_resumed and not attempt.reaction.replies


class Delayed:
    def __init__(
        self,
        attempts: Attempts,
        system: Description,
        note: Callable[[Entry], None],
        tell: Callable[[str], None],
        *,
        wait_is_agreed: bool,
        patience: float,
    ) -> None:
        self._attempts, self._system, self._note, self._tell = attempts, system, note, tell
        self._wait_is_agreed, self._patience = wait_is_agreed, patience
        self._trials: dict[Attempt, _Trial] = {}
        self._held: dict[_Trial, _Held] = {}
        self._witnesses: list[float] = []
        """When each answered file was sent."""
        self._probes: set[Attempt] = set()
        self._probe: CaseRecord | None = None
        self._probe_rank = (0, False)
        """How deep into the system it is known to get, and whether it changes nothing there."""
        self._last_life = self._last_probe_answered = self._last_collected = 0.0
        self._last_trouble: Exchange | None = None
        self._seems_down = self._is_flaky = False
        self._told: set[str] = set()

    def exchange(self, cases: Sequence[CaseRecord], earlier: Mapping[str, Sent | Exchange]) -> Iterator[Exchange]:
        """`earlier` holds the last that another process knew of a case. One that it had concluded is not yielded."""
        if not self._probe_rank[0]:
            due = sorted(filter(_is_due, cases), key=lambda case: case.expected.layer != "CONTRL")
            self._probe = due[0] if due else self._probe
        trials = [_Trial(case, earlier.get(case.id)) for case in cases]
        for trial in trials:
            if isinstance(trial.earlier, Exchange) and not trial.earlier.aside:
                trial.verdict = trial.earlier.sent_as
                trial.earlier = trial.earlier if trial.earlier.timed_out else None  # more may have come since
        is_first = True
        while trials:
            yield from self._fly(trials, with_witnesses=not is_first)
            yield from self._weigh_held()
            trials, is_first = [trial for trial in trials if not trial.verdict], False

    def _fly(self, trials: list[_Trial], *, with_witnesses: bool) -> Iterator[Exchange]:
        waiting: deque[_Trial | None] = deque()
        every = max(min(self._system.in_flight - 1, _BETWEEN_WITNESSES), 1)
        for number, trial in enumerate(trials, 1):
            waiting.append(trial)
            if with_witnesses and (number % every == 0 or number == len(trials)):
                waiting.append(None)
        while waiting or self._attempts.flying:
            if waiting and len(self._attempts.flying) < self._system.in_flight and not self._seems_down:
                self._send(waiting.popleft())
                if time.monotonic() - self._last_collected > 0.2:
                    yield from self._collect(0)
            elif self._attempts.flying:
                yield from self._collect(0.2)
            else:
                yield from self._await_system()

    def _send(self, trial: _Trial | None) -> None:
        if trial is None:
            if self._probe is not None:
                self._attempts.submit(self._probe, is_probe=True)
            return
        earlier, trial.earlier = trial.earlier, None
        attempt = self._attempts.expect(trial.case, earlier) if earlier else None
        if attempt is None and not trial.verdict:
            attempt = self._attempts.submit(trial.case)
            trial.sendings += 1
        if attempt is not None:
            self._trials[attempt] = trial

    def _collect(self, wait: float) -> Iterator[Exchange]:
        read = [
            (attempt, exchange, reading_of(attempt.reaction.replies, attempt.case.bytes_as(attempt.reference)))
            for attempt, exchange in self._attempts.collect(wait)
        ]
        for attempt, _, reading in read:
            self._note_life(attempt, reading)
        for attempt, exchange, reading in read:
            yield from self._land(attempt, exchange, self._state(exchange, reading))
        self._last_collected = time.monotonic()

    def _note_life(self, attempt: Attempt, reading: Reading) -> None:
        """A gateway may go on sending CONTRL while the system behind it is down, so the deepest answer counts."""
        status = attempt.reaction.status
        if status in ("silent", "crashed", "unreachable") or (status == "replied" and not reading.replies):
            return
        depth = 1 if status == "replied" and all(reply.kind == "CONTRL" for reply in reading.replies) else 2
        rank = (depth, status == "rejected" or bool(reading.layers))
        if rank > self._probe_rank:
            self._probe, self._probe_rank = attempt.case, rank
        if depth == self._probe_rank[0]:
            self._last_life, self._seems_down = time.monotonic(), False
            if attempt in self._probes:
                self._last_probe_answered = self._last_life
            else:
                insort(self._witnesses, attempt.since)

    def _state(self, exchange: Exchange, reading: Reading) -> _State:
        case, status = exchange.case, exchange.reaction.status
        if status in ("crashed", "unreachable") or (reading.unreadable and not reading.layers):
            return "lacking"
        is_partial = case.acknowledgement == "APERAK" and 0 < len(reading.unanswered) < len(reading.transactions)
        is_partial |= reading.lacks_contrl and bool(reading.layers)
        if is_partial and not reading.is_settled and exchange.timed_out and case.expected.duty != "observe":
            return "lacking" if self._wait_is_agreed or is_past_all_deadlines(exchange) else "quiet"
        if status not in ("silent", "replied") or reading.layers or reading.is_settled:
            return "answered"
        if not reading.replies:
            return "lacking" if _is_due(case) else "quiet"
        if not exchange.timed_out:
            return "answered"
        is_confirmed = {"CONTRL": reading.syntax_confirmed, "APERAK": reading.acknowledged}.get(case.acknowledgement)
        accuses = case.expected.duty == "reject" or (case.expected.duty == "accept" and is_confirmed is False)
        return "lacking" if accuses and (self._wait_is_agreed or is_past_all_deadlines(exchange)) else "quiet"

    def _land(self, attempt: Attempt, exchange: Exchange, state: _State) -> Iterator[Exchange]:
        trial = self._trials.get(attempt)
        if state == "lacking":
            self._last_trouble = exchange
        if trial is None or trial.verdict:
            # A reply that turns up after the verdict goes into the record, and counts there.
            is_own = (
                trial is not None and trial.verdict == attempt.reference and exchange.reaction.status != "unreachable"
            )
            self._note(structs.replace(exchange, aside=not (is_own or (trial is not None and state == "answered"))))
        elif state == "answered" or (state == "quiet" and self._has_witness(attempt)):
            yield self._conclude(trial, exchange, state)
        else:
            self._note(structs.replace(exchange, aside=True))
            self._held[trial] = _Held(attempt, exchange, state)
            self._seems_down |= state == "lacking" and self._last_life < attempt.since and not attempt.is_resumed

    def _has_witness(self, attempt: Attempt) -> bool:
        if _may_be_unsent(attempt):
            return False
        at = bisect_left(self._witnesses, attempt.since)
        return at < len(self._witnesses) and self._witnesses[at] <= attempt.since + 1.5 * self._system.timeout + 1

    def _conclude(self, trial: _Trial, exchange: Exchange, state: _State) -> Exchange:
        self._is_flaky |= bool(trial.failures) and state != "lacking"
        self._held.pop(trial, None)
        if exchange.reaction.status == "unreachable" and (cause := cause_of(exchange)) not in self._told:
            self._told.add(cause)
            self._tell(f"A case stays undecided: {cause}")
        trial.verdict = exchange.sent_as
        self._note(exchange)
        return exchange

    def _await_system(self) -> Iterator[Exchange]:
        """Sends a probe until one is answered. It queues behind all that was sent, so a backlog clears first."""
        started, tries = time.monotonic(), 0
        while self._probe is not None and self._last_probe_answered < started:
            if tries:
                self._pause(max(started, self._last_life), is_first=tries == 1)
            tries += 1
            self._probes.add(self._attempts.submit(self._probe, is_probe=True))
            while self._attempts.flying:
                yield from self._collect(0.2)
        self._seems_down = False
        for held in self._held.values():
            if held.was_up_after is None:
                held.was_up_after = tries < 2 and not _may_be_unsent(held.attempt)

    def _pause(self, since: float, *, is_first: bool) -> None:
        gone_for, trouble, was_up = time.monotonic() - since, self._last_trouble, bool(self._probe_rank[0])
        cause = cause_of(trouble) if trouble else "it gave no answer"
        if gone_for <= (self._patience if was_up else min(self._patience, _PATIENCE_AT_FIRST)):
            if is_first and was_up:
                self._tell(f"The system seems down, so the run pauses for up to {self._patience:g} s: {cause}")
            time.sleep(min(0.2 + gone_for / 2, 5))
        elif was_up:
            raise SystemDownError(f"the system is down: {cause}")
        elif trouble is None or trouble.reaction.status == "silent":
            raise SystemDownError(
                f"the system has answered nothing, and was silent twice for {self._system.timeout:g} s"
            )
        else:
            raise SystemDownError(f"the system cannot be reached: {cause}")

    def _weigh_held(self) -> Iterator[Exchange]:
        if any(held.state == "lacking" or not self._has_witness(held.attempt) for held in self._held.values()):
            yield from self._await_system()
        weighed, self._held = self._held, {}
        for trial, held in weighed.items():
            is_witnessed = self._has_witness(held.attempt)
            if held.state == "quiet" and (is_witnessed or held.was_up_after):
                yield self._conclude(trial, held.exchange, held.state)
                continue
            # The last failure needs a witness proper, unless there is no file that could be one.
            trial.failures += is_witnessed or bool(held.was_up_after and (not trial.failures or self._probe is None))
            if trial.failures >= (_TRIES_IF_FLAKY if self._is_flaky else _TRIES):
                yield self._conclude(trial, held.exchange, held.state)
            elif trial.sendings >= _MOST_SENDINGS:
                lost = ReactionRecord("unreachable", detail="The system was down whenever this file was sent.")
                yield self._conclude(trial, structs.replace(held.exchange, reaction=lost, delays=()), held.state)
