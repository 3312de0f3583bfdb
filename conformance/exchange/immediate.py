"""Sends cases to a system whose reaction is the response to a call.

Some responses may come from an outage and not from the case: a crash, a time-out, a refused connection, a reply
that is unreadable or belongs to another file, and a web page or text that the system has not given before. Such a
response is *in doubt*. It counts only if the case gets it again and again, while the system answers a health check
in between and afterwards. If the health check fails too, the run waits for the system to come back.

A proxy may also take every file with the very response that the system gives for a sound one, such as an empty 200. So
a server that takes a faulty file without a reply gets a file that it has rejected before. If it takes that too, it is
down.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from msgspec import structs

from ahbcert.adapters.interface import WEB_PAGE, Adapter
from ahbcert.adapters.replies import reading_of
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.attempts import POLL, Attempt, cause_of
from ahbcert.conformance.exchange.channel import Channel, Note, Tell, is_concluded
from ahbcert.conformance.exchange.outage import Outage, SystemDownError, never_answered, stays_down
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange, ReactionRecord

_HELD_BACK = "not sent, since a file of this use case and about this length timed out"
_TAKES_EVERYTHING = Phrase("it takes a file that it has rejected before")
_MOST_TIME_OUTS = 5
_ABOUT_AS_LONG = 0.9
_FEWEST_REPEATS, _MOST_REPEATS, _MOST_ATTEMPTS = 3, 12, 60
_CHANCE_OF_A_WRONG_ACCUSATION = 1e-6
_OUTAGES_THAT_BLAME_A_CASE = 3
"""If the system goes down this often right after one case, that case brings it down."""
_SPARE_HEALTH_CHECKS = 6


@dataclass(frozen=True)
class _Response:
    exchange: Exchange
    form: str
    """The response's text without what differs from file to file. See `Reaction.form`."""
    trouble: str
    """What went wrong, if anything did."""

    @property
    def first_line(self) -> str:
        return self.exchange.reaction.detail.partition("\n")[0][:200]


def _response(attempt: Attempt, exchange: Exchange) -> _Response:
    status, trouble = exchange.reaction.status, ""
    if status in ("crashed", "unreachable") or (status == "silent" and exchange.timed_out):
        trouble = cause_of(exchange)
    elif status == "replied":
        reading = reading_of(attempt.reaction.replies, attempt.case.bytes_as(attempt.reference))
        if reading.unreadable and not reading.layers:
            trouble = Phrase("a reply cannot be read: {}", reading.unreadable[0])
        elif reading.strays and not (reading.layers or reading.is_settled):
            trouble = Phrase("it sent a reply that belongs to another file")
    return _Response(exchange, attempt.reaction.form, trouble)


def _without_messages(case: CaseRecord) -> CaseRecord:
    """Returns the case's bare envelope, which any system can refuse and which changes no data."""
    data = case.data.partition("UNH")[0] + case.data[case.data.rfind("UNZ") :]
    return structs.replace(case, id=f"{case.use_case}/health-check", data=data, turn=None, scenario=None)


def _is_rejected_fault(exchange: Exchange) -> bool:
    """Whether a short file was rejected for a fault of syntax, which no state of the system can make acceptable."""
    case, reaction = exchange.case, exchange.reaction
    if case.property != "rejects_syntax_faults" or case.is_long():
        return False
    replies = (reply.encode(ENCODING) for reply in reaction.replies)
    return reaction.status == "rejected" or bool(reading_of(replies, exchange.sent).layers)


class Immediate(Channel):
    def __init__(self, adapter: Adapter, settings: Settings, note: Note, tell: Tell) -> None:
        super().__init__(adapter, settings, note, tell)
        self._health_check: CaseRecord | None = None
        """A file that the system has answered."""
        self._rejected: CaseRecord | None = None
        """A faulty file that the server has rejected."""
        self._spare_checks: Sequence[CaseRecord] = ()
        self._own_forms = {""}
        """The values of `_Response.form` that are known to come from the system, and not from a proxy."""
        self._has_searched_in_vain = False
        """Whether health checks have already shown that every file gets the same response."""
        self._responses = self._mishaps = self._time_outs = 0
        """These count the responses, the failures that went away on repeating (mishaps), and the time-outs."""
        self._too_long: dict[str, float] = {}
        """Maps a use case to the length from which its files would only time out."""

    def _send_open(self, cases: list[CaseRecord]) -> Iterator[Exchange]:
        unsent = deque(case for case in cases if not is_concluded(self.earlier.get(case.id)))
        short = [case for case in reversed(cases) if not case.is_long() and case.is_single()]
        self._spare_checks = short[:: len(short) // _SPARE_HEALTH_CHECKS + 1]
        attempts, in_doubt = self._attempts, deque[_Response]()
        while unsent or attempts.open or in_doubt:
            while unsent and not in_doubt and attempts.has_room:
                case = unsent.popleft()
                if len(case.data) >= self._too_long.get(case.use_case, math.inf):
                    yield self._hold_back(case)
                    continue
                attempts.submit(case)
                if self.description.answers_late:
                    break  # a rate limit makes sending slow, and responses have to be noted meanwhile
            can_send = unsent and not in_doubt and attempts.has_room
            for response in self._collect(0 if can_send else POLL) if attempts.open else ():
                if self._is_in_doubt(response) or self._may_be_swallowed(response):
                    in_doubt.append(response)
                else:
                    yield self._conclude(response)
            while in_doubt and not attempts.open:
                yield self._conclude(self._clear_up(in_doubt.popleft()))
                if self._time_outs >= _MOST_TIME_OUTS:
                    reason = Phrase("the system hung on {} cases, so the rest were not sent", self._time_outs)
                    raise SystemDownError(reason)

    def _collect(self, wait: float) -> list[_Response]:
        responses = [_response(attempt, exchange) for attempt, exchange in self._attempts.collect(wait)]
        self._responses += len(responses)
        return responses

    def _call(self, case: CaseRecord, *, is_health_check: bool = False) -> _Response:
        """Sends one case, and waits for its response."""
        self._attempts.submit(case, is_health_check=is_health_check)
        while not (responses := self._collect(POLL)):
            pass
        return responses[0]

    def _hold_back(self, case: CaseRecord) -> Exchange:
        """Concludes a case without sending it, because it would only time out."""
        held, now = ReactionRecord("unreachable", detail=_HELD_BACK, obstacle="held-back"), datetime.now(UTC)
        exchange = Exchange(use_case=case.use_case, case=case, sent_as=case.reference, at=now, reaction=held, waited=0)
        self.note(exchange)
        return exchange

    def _is_in_doubt(self, response: _Response) -> bool:
        return bool(response.trouble) or response.form not in self._own_forms

    def _may_be_swallowed(self, response: _Response) -> bool:
        """Returns whether a server took a faulty file without a reply, and is known to reject another."""
        exchange = response.exchange
        is_taken = exchange.reaction.status == "accepted" and exchange.case.expected.duty == "reject"
        return is_taken and self._rejected is not None and exchange.case.is_single()

    def _takes_everything(self) -> bool:
        """Returns whether the server takes a file that it has rejected before, and then waits until it stops that."""
        assert self._rejected is not None
        outage, was_down = Outage(self.system.patience, self._tell), False
        while True:
            response = self._call(self._rejected, is_health_check=True)
            self._set_aside(response.exchange)
            if response.exchange.reaction.status != "accepted":
                return was_down
            if not outage.pause(_TAKES_EVERYTHING, is_brief=False):
                raise stays_down(_TAKES_EVERYTHING, was_up=True)
            was_down = True

    def _is_only_slow(self, exchange: Exchange) -> bool:
        """Returns whether a long file timed out before the market's deadline, which is no fault of the system."""
        return exchange.timed_out and exchange.case.is_long() and not self.system.wait_is_agreed

    def _conclude(self, response: _Response) -> Exchange:
        exchange = response.exchange
        if self._is_only_slow(exchange):
            self._too_long[exchange.use_case] = _ABOUT_AS_LONG * len(exchange.case.data)
        elif response.trouble:
            self._time_outs += exchange.timed_out
        else:
            self._own_forms.add(response.form)
            if self._is_a_better_health_check(exchange):
                self._health_check = exchange.case
            if self.description.calls_a_server and self._rejected is None and _is_rejected_fault(exchange):
                self._rejected = exchange.case
        self.note(exchange)
        return exchange

    def _is_a_better_health_check(self, exchange: Exchange) -> bool:
        """Returns whether this case should replace the current health check.

        A short file is better, since a long one can time out on a healthy system. So is a rejected one, since it
        changes no data.
        """
        current, case, status = self._health_check, exchange.case, exchange.reaction.status
        is_better = current is None or (not case.is_long() and (current.is_long() or status == "rejected"))
        return is_better and status != "silent" and case.scenario is None

    def _repeats_needed(self, response: _Response) -> int:
        """Returns how often a case has to get this response before it counts. A flaky system needs more repeats."""
        if self._is_only_slow(response.exchange):
            return 1
        if not self._mishaps or response.exchange.timed_out:
            return _FEWEST_REPEATS
        rate = self._mishaps / (self._responses + 1)
        needed = math.ceil(math.log(_CHANCE_OF_A_WRONG_ACCUSATION, rate))
        return min(max(needed, _FEWEST_REPEATS), _MOST_REPEATS)

    def _clear_up(self, response: _Response) -> _Response:
        """Sends the case again until its response is not in doubt, or is shown to be caused by the case."""
        case, repeats, outages = response.exchange.case, 0, 0
        for attempts in range(1, _MOST_ATTEMPTS):
            if not self._is_in_doubt(response):
                if self._may_be_swallowed(response) and self._takes_everything():
                    self._set_aside(response.exchange)
                    response = self._call(case)
                    continue
                self._mishaps += attempts - 1
                return response
            repeats += 1
            needed = self._repeats_needed(response)
            try:
                was_down = (attempts > 1 or needed == 1) and self._wait_out_outage(response)
            except SystemDownError:
                self._set_aside(response.exchange)
                raise
            if was_down:
                repeats, outages = 0, outages + 1
            elif repeats >= needed:
                return response
            if outages >= _OUTAGES_THAT_BLAME_A_CASE and attempts >= needed and response.trouble:
                return response
            self._set_aside(response.exchange)
            before, response = response, self._call(case)
            if (before.form, bool(before.trouble)) != (response.form, bool(response.trouble)):
                repeats = 0
        lost = ReactionRecord("unreachable", detail="The response changed whenever this file was sent.")
        return _Response(structs.replace(response.exchange, reaction=lost), "", lost.detail)

    def _wait_out_outage(self, doubted: _Response) -> bool:
        """Sends health checks until one gets another response than the doubted case.

        Returns whether it had to pause.
        """
        known, exchange = self._health_check, doubted.exchange
        if known is None and exchange.timed_out and not exchange.case.is_long():
            raise never_answered(f"{exchange.waited:.0f}")
        is_own = known is None and self._is_surely_own(doubted)
        if is_own and self._has_searched_in_vain:
            return False
        # If the system has never answered and no server responds in its place, the set-up is probably wrong.
        is_misconnected = known is None and exchange.reaction.status == "unreachable" and not doubted.form
        outage, spares = Outage(self.system.patience, self._tell), [_without_messages(exchange.case)]
        spares += self._spare_checks
        for pauses in itertools.count():
            for check in [known, *spares] if known else spares:
                response = self._call(check, is_health_check=True)
                self._set_aside(response.exchange)
                is_alike = bool(doubted.form) and response.form == doubted.form
                if not response.trouble and not is_alike and response.exchange.reaction.status != "silent":
                    self._mishaps += pauses > 0
                    self._health_check = known or (None if self._is_in_doubt(response) else check)
                    return pauses > 0
                if response.exchange.timed_out or (response.trouble and check is known):
                    break
            if not outage.pause(doubted.trouble or doubted.first_line, is_brief=is_own or is_misconnected):
                break
        if not is_own:
            cause = response.trouble or Phrase("it gives every file the same response: {}", response.first_line)
            raise stays_down(cause, was_up=known is not None)
        self._has_searched_in_vain = True
        self._own_forms |= set() if doubted.trouble else {doubted.form}
        return False

    def _is_surely_own(self, response: _Response) -> bool:
        """Returns whether the response counts even if every file gets it, because no proxy would give it."""
        if response.trouble:
            return not self.description.calls_a_server and response.exchange.reaction.status != "unreachable"
        return WEB_PAGE not in response.form
