"""Exchanges cases with a system whose reaction is the response to a call.

Some responses may come from an outage and not from the case: a crash, a time-out, a refused connection, a reply
that is unreadable or belongs to another file, and a web page or text that the system has not given before. Such a
response is *in doubt*. It counts only if the case gets it again and again, while the system answers a health check
in between and afterwards. If the health check fails too, the run waits for the system to come back.
"""

from __future__ import annotations

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from msgspec import structs

from ahbcert.adapters.interface import WEB_PAGE, Description
from ahbcert.adapters.replies import reading_of
from ahbcert.conformance.exchange.attempts import Attempt, Attempts, SystemDownError, cause_of
from ahbcert.reports.record.journal import HELD_BACK, CaseRecord, Entry, Exchange, ReactionRecord, Sent

_MOST_TIME_OUTS = 5
_ABOUT_AS_LONG = 0.9
_FEWEST_SIGHTINGS, _MOST_SIGHTINGS, _MOST_SENDINGS = 3, 12, 60
_CHANCE_OF_A_WRONG_ACCUSATION = 1e-6
_OUTAGES_THAT_BLAME_A_CASE = 3
"""A case after which the system is down this often is what brings it down."""
_PATIENCE_AT_FIRST = 2.0
_SPARE_HEALTH_CHECKS = 6


@dataclass(frozen=True)
class _Response:
    exchange: Exchange
    form: str
    """See `Reaction.form`."""
    trouble: str
    """What went wrong, if anything did."""


def _response(attempt: Attempt, exchange: Exchange) -> _Response:
    status, trouble = exchange.reaction.status, ""
    if status in ("crashed", "unreachable") or (status == "silent" and exchange.timed_out):
        trouble = cause_of(exchange)
    elif status == "replied":
        reading = reading_of(attempt.reaction.replies, attempt.case.bytes_as(attempt.reference))
        if reading.unreadable and not reading.layers:
            trouble = f"a reply cannot be read: {reading.unreadable[0]}"
        elif reading.strays and not (reading.layers or reading.is_settled):
            trouble = "it sent a reply that belongs to another file"
    return _Response(exchange, attempt.reaction.form, trouble)


def _without_messages(case: CaseRecord) -> CaseRecord:
    """Returns the case's bare envelope, which any system can refuse and which changes no data."""
    data = case.data.partition("UNH")[0] + case.data[case.data.rfind("UNZ") :]
    return structs.replace(case, id=f"{case.use_case}/health-check", data=data, turn=None)


class Immediate:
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
        self._health_check: CaseRecord | None = None
        """A file that the system has answered."""
        self._spare_checks: Sequence[CaseRecord] = ()
        self._own_forms = {""}
        """The forms of response that are known to be the system's own."""
        self._has_searched_in_vain = False
        self._sendings = self._mishaps = self._time_outs = 0
        self._too_long: dict[str, float] = {}
        """For a use case, the length from which its files would only time out."""

    def exchange(self, cases: Sequence[CaseRecord], earlier: Mapping[str, Sent | Exchange]) -> Iterator[Exchange]:
        concluded = {name for name, known in earlier.items() if isinstance(known, Exchange) and not known.aside}
        waiting = deque(case for case in cases if case.id not in concluded)
        short = [case for case in reversed(cases) if not case.is_long() and case.turn is None]
        self._spare_checks = short[:: len(short) // _SPARE_HEALTH_CHECKS + 1]
        flying, in_doubt = self._attempts.flying, deque[_Response]()
        while waiting or flying or in_doubt:
            while waiting and not in_doubt and len(flying) < self._system.in_flight:
                case = waiting.popleft()
                if len(case.data) >= self._too_long.get(case.use_case, math.inf):
                    yield self._hold_back(case)
                    continue
                self._attempts.submit(case)
                if self._system.answers_late:
                    break  # with a rate, sending takes time, and responses have to be noted meanwhile
            has_room = bool(waiting) and not in_doubt and len(flying) < self._system.in_flight
            for response in self._collect(0 if has_room else 0.2) if flying else ():
                if self._is_in_doubt(response):
                    in_doubt.append(response)
                else:
                    yield self._conclude(response)
            while in_doubt and not flying:
                yield self._conclude(self._cleared_up(in_doubt.popleft()))
                if self._time_outs >= _MOST_TIME_OUTS:
                    raise SystemDownError(f"the system hung on {self._time_outs} cases, so the rest were not sent")

    def _collect(self, wait: float) -> list[_Response]:
        responses = [_response(attempt, exchange) for attempt, exchange in self._attempts.collect(wait)]
        self._sendings += len(responses)
        return responses

    def _send(self, case: CaseRecord, *, is_health_check: bool = False) -> _Response:
        self._attempts.submit(case, is_probe=is_health_check)
        while not (responses := self._collect(0.2)):
            pass
        return responses[0]

    def _hold_back(self, case: CaseRecord) -> Exchange:
        heard, now = ReactionRecord("unreachable", detail=HELD_BACK), datetime.now(UTC)
        exchange = Exchange(use_case=case.use_case, case=case, sent_as=case.reference, at=now, reaction=heard, waited=0)
        self._note(exchange)
        return exchange

    def _set_aside(self, response: _Response) -> None:
        self._note(structs.replace(response.exchange, aside=True))

    def _is_in_doubt(self, response: _Response) -> bool:
        return bool(response.trouble) or response.form not in self._own_forms

    def _is_only_slow(self, exchange: Exchange) -> bool:
        """The market's deadline for a long file is not over, so this says nothing against the system."""
        return exchange.timed_out and exchange.case.is_long() and not self._wait_is_agreed

    def _conclude(self, response: _Response) -> Exchange:
        exchange = response.exchange
        if self._is_only_slow(exchange):
            self._too_long[exchange.use_case] = _ABOUT_AS_LONG * len(exchange.case.data)
        elif response.trouble:
            self._time_outs += exchange.timed_out
        else:
            self._own_forms.add(response.form)
            self._consider_as_health_check(exchange)
        self._note(exchange)
        return exchange

    def _consider_as_health_check(self, exchange: Exchange) -> None:
        """Short files are better, since a long one can time out. So are rejected ones, since they change no data."""
        current, case, status = self._health_check, exchange.case, exchange.reaction.status
        is_better = current is None or (not case.is_long() and (current.is_long() or status == "rejected"))
        if is_better and status != "silent":
            self._health_check = case

    def _sightings_needed(self, response: _Response) -> int:
        """The more often the connection has failed by chance, the more often a case has to fail."""
        if self._is_only_slow(response.exchange):
            return 1
        if not self._mishaps or response.exchange.timed_out:
            return _FEWEST_SIGHTINGS
        rate = self._mishaps / (self._sendings + 1)
        needed = math.ceil(math.log(_CHANCE_OF_A_WRONG_ACCUSATION, rate))
        return min(max(needed, _FEWEST_SIGHTINGS), _MOST_SIGHTINGS)

    def _cleared_up(self, response: _Response) -> _Response:
        """Sends the case again until it gets a response that is not in doubt, or one that is shown to be its own."""
        case, sightings, outages = response.exchange.case, 0, 0
        for sendings in range(1, _MOST_SENDINGS):
            if not self._is_in_doubt(response):
                self._mishaps += sendings - 1
                return response
            sightings += 1
            needed = self._sightings_needed(response)
            try:
                was_down = (sendings > 1 or needed == 1) and self._wait_out_outage(response)
            except SystemDownError:
                self._set_aside(response)
                raise
            if was_down:
                sightings, outages = 0, outages + 1
            elif sightings >= needed:
                return response
            if outages >= _OUTAGES_THAT_BLAME_A_CASE and sendings >= needed and response.trouble:
                return response
            self._set_aside(response)
            before, response = response, self._send(case)
            if (before.form, bool(before.trouble)) != (response.form, bool(response.trouble)):
                sightings = 0
        lost = ReactionRecord("unreachable", detail="The response changed whenever this file was sent.")
        return _Response(structs.replace(response.exchange, reaction=lost), "", lost.detail)

    def _wait_out_outage(self, doubted: _Response) -> bool:
        """Sends health checks until one gets another response than the case did. Returns whether that took a wait."""
        known, exchange = self._health_check, doubted.exchange
        if known is None and exchange.timed_out and not exchange.case.is_long():
            raise SystemDownError(f"the system has answered nothing, and was silent twice for {exchange.waited:.0f} s")
        if known is None and self._has_searched_in_vain and self._stands_alone(doubted):
            return False
        since, spares = time.monotonic(), [_without_messages(exchange.case), *self._spare_checks]
        for attempt in itertools.count():
            for check in [known, *spares] if known else spares:
                response = self._send(check, is_health_check=True)
                self._set_aside(response)
                is_alike = bool(doubted.form) and response.form == doubted.form
                if not response.trouble and not is_alike and response.exchange.reaction.status != "silent":
                    self._mishaps += attempt > 0
                    self._health_check = known or (None if self._is_in_doubt(response) else check)
                    return attempt > 0
                if response.exchange.timed_out or (response.trouble and check is known):
                    break
            is_own = known is None and self._stands_alone(doubted)
            if not self._pause(doubted, since, is_brief=is_own, is_first=not attempt):
                if is_own:
                    break
                cause = response.trouble or f"it gives every file the same response: {_first_line(response)}"
                raise SystemDownError(f"the system {'is down' if known else 'cannot be reached'}: {cause}")
        self._has_searched_in_vain = True
        self._own_forms |= set() if doubted.trouble else {doubted.form}
        return False

    def _stands_alone(self, response: _Response) -> bool:
        """Whether the response counts even if every file gets it, because no proxy would give it."""
        if response.trouble:
            return not self._system.calls_a_server and response.exchange.reaction.status != "unreachable"
        return WEB_PAGE not in response.form

    def _pause(self, doubted: _Response, since: float, *, is_brief: bool, is_first: bool) -> bool:
        """Sleeps before the next health check. Returns False if the run's patience is over."""
        heard = doubted.exchange.reaction
        # Where the system has never answered and no server responds in its place, the set-up is probably wrong.
        is_misconnected = self._health_check is None and heard.status == "unreachable" and not doubted.form
        is_brief = is_brief or is_misconnected
        gone_for = time.monotonic() - since
        if gone_for > (min(self._patience, _PATIENCE_AT_FIRST) if is_brief else self._patience):
            return False
        if is_first and not is_brief:
            cause = doubted.trouble or _first_line(doubted)
            self._tell(f"The system seems down, so the run pauses for up to {self._patience:g} s: {cause}")
        time.sleep(min(0.2 + gone_for / 2, 5))
        return True


def _first_line(response: _Response) -> str:
    return response.exchange.reaction.detail.partition("\n")[0][:200]
