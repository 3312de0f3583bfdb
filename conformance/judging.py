"""Whether a reaction is the prescribed one. It reads only the record, so a stored run can be judged again."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from ahbcert.adapters.interface import Reaction
from ahbcert.adapters.limits import TOO_LARGE, UNREADABLE
from ahbcert.adapters.replies import reaction_from, reading_of
from ahbcert.conformance.deadlines import is_past_all_deadlines
from ahbcert.conformance.positions import misplaced
from ahbcert.conformance.reply_checking import defect_in_replies
from ahbcert.conformance.round_trips import judge_round_trip
from ahbcert.conformance.timeliness import lateness_of
from ahbcert.conformance.undecided import Undecided
from ahbcert.edifact import dates
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.certificate import Failure, Outcome, Step
from ahbcert.reports.record import HELD_BACK, ROUND_TRIPS, Exchange, Planned, System

# CONTRL/APERAK AHB 5.2. These are checked only after the AHB, so they show that a message has passed it.
MASTER_DATA = frozenset({f"Z{number}" for number in (10, 14, 15, 16, 17, 18, 19, 20, 24, 25, 26, 27, 33, 42, 43, 44)})
SET_UP = frozenset({"Z31", "Z37", "UCI 7", "UCI 23", "UCI 25", "UCI 26"})
_OF_THE_CLOCK = frozenset({"Z41", "UCM 12"})
UNSUPPORTED = Undecided.UNSUPPORTED
UNAGREED_SILENCE = Undecided.UNAGREED_SILENCE
_MARKET_CODE = re.compile(r"UC[IMSD] \d+|Z\d\d")


@dataclass
class Transcript:
    """Of a dialogue. All but `pairs` is filled only if it fails."""

    pairs: set[str] = field(default_factory=set)
    """Each step that was reached, such as `55001>55002`."""
    steps: list[Step] = field(default_factory=list)
    openings: list[Planned] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    """The dialogues that have a part in the fault."""
    detail: str = ""
    """What the system said, if it rejected our message or crashed."""


@dataclass
class Judged:
    exchange: Exchange
    reaction: Reaction
    """With its replies read."""
    outcome: Outcome
    failure: Failure | None = None
    reason: str = ""
    """Why it is inconclusive, or what is wrong in detail."""
    rule: str = ""
    """The rule that a failure is put down to."""
    cause: str = ""
    """For a faulty reply or a round trip, the kind of its fault."""
    transcript: Transcript | None = None
    undecided: Undecided | None = None
    """Why it is inconclusive. A case whose twin is undecided has the twin's reason if that is a doubt of ours."""

    @property
    def length(self) -> tuple[bool, int]:
        """Of a failed dialogue. A stale reference shows again only together with the request that it came from."""
        return (len(self.transcript.needed) < 2, len(self.transcript.steps)) if self.transcript else (False, 0)

    @property
    def codes(self) -> set[str]:
        return _codes(self.reaction)

    @property
    def is_master_data_error(self) -> bool:
        return self.reaction.status == "rejected" and bool(self.codes) and self.codes <= MASTER_DATA

    @property
    def was_taken(self) -> bool:
        """The system processed the message. One that it refused for its master data only got through."""
        return self.got_through and not self.is_master_data_error

    def leave_undecided(self, why: Undecided) -> None:
        self.outcome, self.failure, self.undecided, self.reason = "inconclusive", None, why, why.value

    @property
    def got_through(self) -> bool:
        """The system found no fault with the form."""
        is_quiet = self.reaction.status == "silent" and (
            self.outcome == "passed" or self.failure == "no-acknowledgement"
        )
        return self.reaction.status == "accepted" or self.is_master_data_error or is_quiet


_Finding = tuple[Outcome, Failure | None, str]
_PASSED: _Finding = ("passed", None, "")


def _codes(reaction: Reaction) -> set[str]:
    return {complaint.code for complaint in reaction.complaints if _MARKET_CODE.fullmatch(complaint.code)}


def _layer(code: str) -> str:
    return "CONTRL" if code.startswith("UC") else "APERAK"


def clock_of(reaction: Reaction) -> date | None:
    """The day on which the system says that it wrote its reply."""
    for reply in reaction.replies:
        opening = outline_of(reply).opening
        if written := dates.instant(f"20{opening.get(3)}{opening.get(3, 1)}+00", "303"):
            return dates.german_day(written)
    return None


def silence_counts(exchange: Exchange, system: System) -> bool:
    """A call is over when it returns. Otherwise a wait shorter than the market's deadline has to be agreed."""
    has_returned = not system.answers_late or (exchange.heard.status == "replied" and not exchange.timed_out)
    return has_returned or _had_time(exchange, system)


def judged_exchanges(exchanges: Iterable[Exchange]) -> dict[str, Exchange]:
    """By case. The first counts, unless a later one is the same sending looked at again, or has more replies."""
    by_id: dict[str, Exchange] = {}
    for exchange in exchanges:
        if not exchange.aside:
            first = by_id.setdefault(exchange.case.id, exchange)
            if exchange.sent_as == first.sent_as or len(exchange.heard.replies) > len(first.heard.replies):
                by_id[exchange.case.id] = exchange
    return by_id


def _had_time(exchange: Exchange, system: System) -> bool:
    return system.wait_is_agreed or is_past_all_deadlines(exchange)


def judge_all(exchanges: Iterable[Exchange], system: System) -> list[Judged]:
    """The exchanges of one use case, in the order of their ids."""
    by_id = judged_exchanges(exchanges)
    judged: dict[str, Judged] = {}
    for exchange in sorted(by_id.values(), key=lambda one: one.case.property != "accepts_valid"):
        judged[exchange.case.id] = judge(exchange, judged.get(exchange.case.twin), system)
    return [judged[name] for name in sorted(judged)]


def judge(exchange: Exchange, twin: Judged | None, system: System) -> Judged:
    case, heard = exchange.case, exchange.heard
    replies = tuple(reply.encode(ENCODING) for reply in heard.replies)
    reaction = Reaction(heard.status, heard.complaints, replies, heard.detail)
    if heard.status == "replied":
        reaction = reaction_from(
            replies, case.bytes_as(exchange.sent_as), wait_is_over=silence_counts(exchange, system)
        )
    judged = Judged(exchange, reaction, "observed", rule=case.rule)
    if case.property == ROUND_TRIPS:
        judge_round_trip(judged, system)
    elif case.expected.duty != "observe":
        judged.outcome, judged.failure, judged.reason = _assess(judged, twin, system)
        if isinstance(judged.reason, Undecided):
            judged.leave_undecided(judged.reason)
    if judged.outcome == "passed" and heard.replies and case.turn is None:
        if defect := defect_in_replies(exchange):
            judged.outcome, judged.failure, judged.reason = "failed", "faulty-reply", defect.words
            judged.cause = defect.kind
        elif system.fail_late and (lateness := lateness_of(exchange, system)):
            judged.outcome, judged.failure, judged.reason = "failed", "late-reply", lateness
    return judged


def _inconclusive(reason: Undecided) -> _Finding:
    return "inconclusive", None, reason


def _assess(judged: Judged, twin: Judged | None, system: System) -> _Finding:
    exchange, status, codes = judged.exchange, judged.reaction.status, judged.codes
    case, expected = exchange.case, exchange.case.expected
    if status == "unreachable" and exchange.heard.detail == HELD_BACK:
        return _inconclusive(Undecided.TOO_LONG)
    if status == "unreachable" and exchange.heard.detail.startswith(TOO_LARGE):
        return _inconclusive(Undecided.OVER_THE_LIMIT)
    if status == "unreachable" and exchange.heard.detail.startswith(UNREADABLE):
        return _inconclusive(Undecided.UNREADABLE_REPLY)
    if status in ("unsupported", "unreachable"):
        return _inconclusive(UNSUPPORTED if status == "unsupported" else Undecided.NOT_DELIVERED)
    if (
        case.expires is not None
        and max(exchange.at.date(), case.date, clock_of(judged.reaction) or case.date) >= case.expires
    ):
        return _inconclusive(Undecided.EXPIRED)
    if status == "rejected" and codes & SET_UP and codes <= (SET_UP | MASTER_DATA) - set(expected.codes):
        return _inconclusive(Undecided.SET_UP)
    if status == "silent" and not silence_counts(exchange, system):
        return _inconclusive(UNAGREED_SILENCE)
    if exchange.timed_out and status == "silent" and case.is_long() and not _had_time(exchange, system):
        return _inconclusive(Undecided.TOO_LONG)
    is_missed = expected.duty == "reject" and (status == "accepted" or judged.is_master_data_error)
    if is_missed:
        return "failed", "missed-fault", "only master data were refused" if codes else ""
    if case.property != "accepts_valid" and case.twin and not (twin and twin.got_through):
        is_ours = twin is not None and twin.undecided is not None and twin.undecided.is_ours
        return _inconclusive(twin.undecided if twin and twin.undecided and is_ours else Undecided.TWIN_NOT_ACCEPTED)
    if status == "crashed":
        return "failed", "crash", ""
    if status == "silent":
        hangs = exchange.timed_out and not system.answers_late
        is_lawful = expected.may_be_silent if expected.duty == "reject" else not case.acknowledgement
        if is_lawful and not hangs:
            return _PASSED
        return "failed", "no-reaction" if hangs or expected.duty == "reject" else "no-acknowledgement", ""
    return _assess_sound(judged, system) if expected.duty == "accept" else _assess_rejection(judged)


def _assess_sound(judged: Judged, system: System) -> _Finding:
    exchange, case = judged.exchange, judged.exchange.case
    if not judged.got_through:
        if case.doubts:
            return _inconclusive(Undecided.DOUBTFUL)
        if judged.codes & _OF_THE_CLOCK and (clock_of(judged.reaction) or case.date) < case.date:
            return _inconclusive(Undecided.CLOCK_BEHIND)
        return "failed", "false-rejection", ""
    if exchange.heard.status == "replied" and case.acknowledgement and silence_counts(exchange, system):
        reading = reading_of(judged.reaction.replies, case.bytes_as(exchange.sent_as))
        is_confirmed = reading.syntax_confirmed if case.acknowledgement == "CONTRL" else reading.acknowledged
        speaks_edifact = any(reply.is_service for reply in reading.replies)
        if speaks_edifact and not is_confirmed and not judged.is_master_data_error:
            return "failed", "no-acknowledgement", f"no {case.acknowledgement} confirms it"
    return _PASSED


def _assess_rejection(judged: Judged) -> _Finding:
    expected, codes = judged.exchange.case.expected, judged.codes
    if not codes or not expected.codes:
        return _PASSED
    if codes.isdisjoint(expected.codes):
        is_same_layer = _layer(expected.codes[0]) in map(_layer, codes)
        return "failed", "wrong-code" if is_same_layer else "wrong-layer", ""
    complaints = [complaint for complaint in judged.reaction.complaints if complaint.code in expected.codes]
    wrong = misplaced(complaints, judged.exchange)
    return ("failed", "wrong-position", wrong) if wrong else _PASSED
