"""Sends cases through an adapter and notes what comes back.

A crash or a time-out may be the case's doing, or the system may be down. So the case is sent
again, and if that goes wrong too, a case that worked before is sent to tell the two apart.
`rounds.py` does the same for a system that answers late.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from math import inf

from ahbcert.adapters.interface import Adapter, Description
from ahbcert.conformance.flights import Flight, Flights, SystemDownError, cause_of, fresh_reference, heard_of
from ahbcert.conformance.rounds import Rounds
from ahbcert.reports.record import HELD_BACK, PATIENCE, Entry, Exchange, Heard, Planned, Sent

__all__ = ["PATIENCE", "Exchanger", "SystemDownError", "fresh_reference", "heard_of"]

_MOST_TIME_OUTS = 5
_ABOUT_AS_LONG = 0.9
_MOST_REFUSALS = 3
"""A file that never gets through while others do, as when a proxy finds it too large, stays undecided."""


@dataclass
class _Trial:
    case: Planned
    is_probe: bool = False
    failures: int = 0
    refusals: int = 0


class Exchanger:
    """`note` gets every entry for the journal as it happens, and `tell` what the user should know meanwhile."""

    def __init__(
        self,
        adapter: Adapter,
        description: Description,
        note: Callable[[Entry], None],
        *,
        wait_is_agreed: bool = False,
        patience: float = PATIENCE,
        tell: Callable[[str], None] = lambda _text: None,
    ) -> None:
        self.prepare: Callable[[Planned], Planned] = lambda case: case
        """The last step before a case is sent."""
        self._system, self._note, self._tell, self._patience = description, note, tell, patience
        self._flights = Flights(adapter, description, note)
        self._rounds = Rounds(self._flights, description, note, tell, wait_is_agreed=wait_is_agreed, patience=patience)
        self._trials: dict[Flight, _Trial] = {}
        self._again: deque[_Trial] = deque()
        self._suspects: list[tuple[_Trial, Exchange]] = []
        self._known_good: Planned | None = None
        self._down_since: float | None = None
        self._resume_at = 0.0
        self._time_outs = 0
        self._wait_is_agreed = wait_is_agreed
        self._too_long: dict[str, float] = {}
        """For a use case, the length from which its files would only time out."""

    def exchange(
        self, cases: Iterable[Planned], earlier: Mapping[str, Sent | Exchange] | None = None
    ) -> Iterator[Exchange]:
        """One exchange for each case, in the order in which they end. For `earlier`, see `Rounds.exchange`."""
        if self._system.answers_late:
            return self._rounds.exchange([*map(self.prepare, cases)], earlier or {})
        concluded = {name for name, known in (earlier or {}).items() if isinstance(known, Exchange) and not known.aside}
        return self._call(_Trial(self.prepare(case)) for case in cases if case.id not in concluded)

    def _call(self, waiting: Iterator[_Trial]) -> Iterator[Exchange]:
        is_exhausted, flying = False, self._flights.flying
        while True:
            while len(flying) < self._room() and time.monotonic() >= self._resume_at:
                trial = self._again.popleft() if self._again else None if self._suspects else next(waiting, None)
                if trial is None:
                    is_exhausted |= not self._suspects
                    break
                if not trial.is_probe and len(trial.case.data) >= self._too_long.get(trial.case.use_case, inf):
                    yield self._hold_back(trial.case)
                else:
                    self._trials[self._flights.submit(trial.case)] = trial
            if is_exhausted and not (flying or self._again or self._suspects):
                return
            if not flying:
                time.sleep(max(self._resume_at - time.monotonic(), 0))
                continue
            for flight, exchange in self._flights.collect(0.2):
                yield from self._land(self._trials.pop(flight), exchange)

    def _hold_back(self, case: Planned) -> Exchange:
        heard, now = Heard("unreachable", detail=HELD_BACK), datetime.now(UTC)
        exchange = Exchange(use_case=case.use_case, case=case, sent_as=case.reference, at=now, heard=heard, waited=0)
        self._note(exchange)
        return exchange

    def _is_only_slow(self, exchange: Exchange) -> bool:
        """The market's deadline for a long file is not over, so this says nothing against the system."""
        return exchange.timed_out and exchange.case.is_long() and not self._wait_is_agreed

    def _room(self) -> int:
        return self._system.in_flight if self._down_since is None else 1

    def _land(self, trial: _Trial, exchange: Exchange) -> Iterator[Exchange]:
        exchange.aside, status = trial.is_probe, exchange.heard.status
        is_troubled = status in ("crashed", "unreachable") or (status == "silent" and exchange.timed_out)
        if not is_troubled:
            yield from self._succeed(trial, exchange)
        elif trial.is_probe or (status == "unreachable" and self._known_good is None):
            self._set_aside(exchange, trial)
            self._pause(exchange)
        elif not trial.failures and status != "unreachable" and not (self._known_good and self._is_only_slow(exchange)):
            trial.failures += 1
            self._set_aside(exchange, trial)
        elif self._known_good is not None:
            if not self._suspects:
                self._again.appendleft(_Trial(self._known_good, is_probe=True))
            self._suspects.append((trial, exchange))
        elif status == "silent":
            exchange.aside = True
            self._note(exchange)
            raise SystemDownError(f"the system has answered nothing, and was silent twice for {exchange.waited:.0f} s")
        else:
            self._note(exchange)
            yield exchange

    def _set_aside(self, exchange: Exchange, trial: _Trial) -> None:
        exchange.aside = True
        self._note(exchange)
        self._again.appendleft(trial)

    def _pause(self, exchange: Exchange) -> None:
        now = time.monotonic()
        if self._down_since is None:
            self._down_since = now - exchange.waited
            if self._known_good and exchange.waited < self._patience:
                cause = cause_of(exchange)
                self._tell(f"The system seems down, so the run pauses for up to {self._patience:g} s: {cause}")
        gone_for = now - self._down_since
        if gone_for > (self._patience if self._known_good else min(self._patience, 2)):
            for _, suspect in self._suspects:
                suspect.aside = True
                self._note(suspect)
            state = "is down" if self._known_good else "cannot be reached"
            raise SystemDownError(f"the system {state}: {cause_of(exchange)}")
        self._resume_at = now + min(0.2 + gone_for / 2, 5)

    def _is_a_better_probe(self, exchange: Exchange) -> bool:
        """A long one may time out while the system is up. A rejected one changes nothing in it."""
        if self._known_good is None:
            return True
        return not exchange.case.is_long() and (self._known_good.is_long() or exchange.heard.status == "rejected")

    def _succeed(self, trial: _Trial, exchange: Exchange) -> Iterator[Exchange]:
        was_down, self._down_since = self._down_since is not None, None
        self._note(exchange)
        if exchange.heard.status != "silent" and self._is_a_better_probe(exchange):
            self._known_good = trial.case
        if was_down or trial.is_probe:
            suspects, self._suspects = self._suspects, []
            for suspect, failed in suspects:
                is_refused = failed.heard.status == "unreachable"
                suspect.refusals += is_refused or was_down
                if (was_down or is_refused) and suspect.refusals < _MOST_REFUSALS:
                    suspect.failures *= not was_down
                    self._set_aside(failed, suspect)
                    continue
                if self._is_only_slow(failed):
                    self._too_long[failed.use_case] = _ABOUT_AS_LONG * len(failed.case.data)
                else:
                    self._time_outs += failed.timed_out
                self._note(failed)
                yield failed
        if not trial.is_probe:
            yield exchange
        if self._time_outs >= _MOST_TIME_OUTS:
            raise SystemDownError(f"the system hung on {self._time_outs} cases, so the rest were not sent")
