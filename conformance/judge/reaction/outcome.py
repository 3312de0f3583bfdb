"""Whether a reaction is the prescribed one. It reads only the record, so a stored run can be judged again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from ahbcert.adapters.interface import Reaction
from ahbcert.adapters.limits import TOO_LARGE, UNREADABLE
from ahbcert.adapters.replies import MARKET_CODE, Reading, layer_of, reaction_from, reading_of
from ahbcert.conformance.judge.reaction import excuses
from ahbcert.conformance.judge.reaction.deadlines import is_past_all_deadlines
from ahbcert.conformance.judge.reaction.differences import Content
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA, SET_UP, Witness, repeat_notices
from ahbcert.conformance.judge.reaction.failures import REFUTED, Failed, Result
from ahbcert.conformance.judge.reaction.further_checks import assess_the_rest
from ahbcert.conformance.judge.reaction.position import misplaced
from ahbcert.conformance.judge.reaction.replies import defect_in_replies
from ahbcert.conformance.judge.reaction.siblings import names_one_of, sound_siblings
from ahbcert.conformance.judge.reaction.timeliness import lateness_of
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.round_trip.judge import judge_round_trip
from ahbcert.edifact import dates
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.certificate import Failure, Outcome, Step
from ahbcert.reports.record.journal import HELD_BACK, ROUND_TRIPS, CaseRecord, Exchange, System

UNSUPPORTED = Undecided.UNSUPPORTED
UNAGREED_SILENCE = Undecided.UNAGREED_SILENCE


@dataclass
class Transcript:
    """Of a dialogue. All but `pairs` is filled only if it fails."""

    pairs: set[str] = field(default_factory=set)
    """Each step that was reached, such as `55001>55002`."""
    steps: list[Step] = field(default_factory=list)
    openings: list[CaseRecord] = field(default_factory=list)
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
    """A `Cause`, or for a faulty reply, a dialogue or a round trip the kind of its fault."""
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

    @cached_property
    def reading(self) -> Reading | None:
        """None if the system gave its verdict by a call's status, and not by CONTRL or APERAK."""
        if self.exchange.reaction.status != "replied":
            return None
        reading = reading_of(self.reaction.replies, self.exchange.case.bytes_as(self.exchange.sent_as))
        return reading if any(reply.is_service for reply in reading.replies) else None

    @cached_property
    def witness(self) -> Witness | None:
        """What this exchange shows against an excuse for another case."""
        case = self.exchange.case
        if case.expected.duty != "accept" or not (self.reaction.status == "accepted" or self.is_master_data_error):
            return None
        return Witness(self.exchange, Content(case), self.was_taken)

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


def _codes(reaction: Reaction) -> set[str]:
    return {complaint.code for complaint in reaction.complaints if MARKET_CODE.fullmatch(complaint.code)}


def clock_of(reaction: Reaction) -> date | None:
    """The day on which the system says that it wrote its reply."""
    for reply in reaction.replies:
        opening = outline_of(reply).opening
        if written := dates.instant(f"20{opening.get(3)}{opening.get(3, 1)}+00", "303"):
            return dates.german_day(written)
    return None


def silence_counts(exchange: Exchange, system: System) -> bool:
    """A call is over when it returns. Otherwise a wait shorter than the market's deadline has to be agreed."""
    has_returned = not system.answers_late or (exchange.reaction.status == "replied" and not exchange.timed_out)
    return has_returned or _had_time(exchange, system)


def judged_exchanges(exchanges: Iterable[Exchange]) -> dict[str, Exchange]:
    """By case. The first counts, unless a later one is the same sending looked at again, or has more replies."""
    by_id: dict[str, Exchange] = {}
    for exchange in exchanges:
        if not exchange.aside:
            first = by_id.setdefault(exchange.case.id, exchange)
            if exchange.sent_as == first.sent_as or len(exchange.reaction.replies) > len(first.reaction.replies):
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
    # A case that had to be accepted, and was refused, is judged again beside all that got through.
    singles = [one for one in judged.values() if one.exchange.case.turn is None]
    systematic = (one for one in singles if one.exchange.case.phase == "systematic")
    witnesses = [one.witness for one in systematic if one.witness]
    for one in singles:
        case = one.exchange.case
        if case.expected.duty == "accept" and one.reaction.status in ("rejected", "unsupported") and not one.failure:
            judged[case.id] = judge(one.exchange, judged.get(case.twin), system, witnesses)
    return [judged[name] for name in sorted(judged)]


def judge(exchange: Exchange, twin: Judged | None, system: System, witnesses: Sequence[Witness] = ()) -> Judged:
    case, heard = exchange.case, exchange.reaction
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
        if twin is not None and twin.witness is not None and not any(one is twin.witness for one in witnesses):
            witnesses = [twin.witness, *witnesses]
        _note(judged, _assess(judged, twin, system, witnesses))
    # The order of these checks decides which finding a case with two defects belongs to, and so the ids.
    if judged.outcome == "passed" and case.turn is None:
        _note(judged, _assess_replies(exchange, system))
    if judged.outcome == "passed" and case.turn is None and case.property != ROUND_TRIPS:
        _note(judged, assess_the_rest(judged, twin, witnesses, is_over=silence_counts(exchange, system)))
    return judged


def _note(judged: Judged, result: Result) -> None:
    if isinstance(result, Undecided):
        judged.leave_undecided(result)
    elif result is None:
        judged.outcome = "passed"
    else:
        judged.outcome, judged.failure = "failed", result.failure
        judged.reason, judged.cause = result.reason, str(result.cause)


def _why_unseen(judged: Judged, system: System) -> Undecided | None:
    """Why the system's reaction cannot be told, whatever it was."""
    exchange, status, case = judged.exchange, judged.reaction.status, judged.exchange.case
    if status == "unreachable":
        if exchange.reaction.detail == HELD_BACK:
            return Undecided.TOO_LONG
        if exchange.reaction.detail.startswith(TOO_LARGE):
            return Undecided.OVER_THE_LIMIT
        return (
            Undecided.UNREADABLE_REPLY if exchange.reaction.detail.startswith(UNREADABLE) else Undecided.NOT_DELIVERED
        )
    if (
        case.expires is not None
        and max(exchange.at.date(), case.date, clock_of(judged.reaction) or case.date) >= case.expires
    ):
        return Undecided.EXPIRED
    if status == "silent" and not silence_counts(exchange, system):
        return Undecided.UNAGREED_SILENCE
    if exchange.timed_out and status == "silent" and case.is_long() and not _had_time(exchange, system):
        return Undecided.TOO_LONG
    return None


def _assess(judged: Judged, twin: Judged | None, system: System, witnesses: Sequence[Witness]) -> Result:
    exchange, status, codes = judged.exchange, judged.reaction.status, judged.codes
    case, expected = exchange.case, exchange.case.expected
    if unseen := _why_unseen(judged, system):
        return unseen
    if excuse := _excuse_in(judged):
        return _assess_excuse(judged, excuse, twin, witnesses)
    if expected.duty == "reject" and (status == "accepted" or judged.is_master_data_error):
        return Failed("missed-fault", "only master data were refused" if codes else "")
    if case.property != "accepts_valid" and case.twin and not (twin and twin.got_through):
        return twin.undecided if twin and twin.undecided and twin.undecided.is_ours else Undecided.TWIN_NOT_ACCEPTED
    if status == "crashed":
        return Failed("crash")
    if status == "silent":
        hangs = exchange.timed_out and not system.answers_late
        is_lawful = expected.may_be_silent if expected.duty == "reject" else not case.acknowledgement
        if is_lawful and not hangs:
            return None
        return Failed("no-reaction" if hangs or expected.duty == "reject" else "no-acknowledgement")
    return _assess_sound(judged, system, witnesses) if expected.duty == "accept" else _assess_rejection(judged, twin)


def _excuse_in(judged: Judged) -> Undecided | None:
    codes, case = judged.codes, judged.exchange.case
    if judged.reaction.status == "unsupported":
        return Undecided.UNSUPPORTED
    if judged.reaction.status != "rejected" or not codes & SET_UP or not codes <= SET_UP | MASTER_DATA:
        return None
    return None if _finds_the_duplicate(judged) or codes.intersection(case.expected.codes) else Undecided.SET_UP


def _finds_the_duplicate(judged: Judged) -> bool:
    """UCI 26 is no excuse, but the truth, if the file holds the same message twice."""
    case = judged.exchange.case
    return excuses.SEEN_BEFORE in judged.codes and case.expected.duty == "reject" and Content(case).repeats_a_message


def _assess_excuse(judged: Judged, excuse: Undecided, twin: Judged | None, witnesses: Sequence[Witness]) -> Result:
    case = judged.exchange.case
    has_twin = twin is not None and twin.witness is not None
    if case.fault and case.twin and not has_twin:
        return twin.undecided if twin and twin.undecided and twin.undecided.is_ours else excuse
    if _came_twice(judged):
        return excuse
    if has_twin and case.doubts and case.expected.duty == "accept":
        return Undecided.DOUBTFUL
    if excuse == Undecided.UNSUPPORTED:
        is_refuted = excuses.refutes_unsupported(case, witnesses)
    else:
        is_refuted = excuses.refutes_set_up(case, judged.codes, witnesses)
    if not is_refuted:
        return Undecided.TOUCHES_THE_SET_UP if has_twin and case.kind == "faulty" else excuse
    if case.expected.duty == "reject":
        return Failed("wrong-code", REFUTED)
    return Undecided.DOUBTFUL if case.doubts else Failed("false-rejection", REFUTED)


def _came_twice(judged: Judged) -> bool:
    return judged.reading is not None and bool(repeat_notices(judged.reading))


def _assess_sound(judged: Judged, system: System, witnesses: Sequence[Witness]) -> Result:
    exchange, case, reading = judged.exchange, judged.exchange.case, judged.reading
    if not judged.got_through:
        if case.doubts:
            return Undecided.DOUBTFUL
        is_behind = judged.codes & excuses.OF_THE_CLOCK and (clock_of(judged.reaction) or case.date) < case.date
        if is_behind and not excuses.refutes_clock(case, witnesses):
            return Undecided.CLOCK_BEHIND
        return Failed("false-rejection")
    if reading is not None and case.acknowledgement and silence_counts(exchange, system):
        is_confirmed = reading.syntax_confirmed if case.acknowledgement == "CONTRL" else reading.acknowledged
        if not is_confirmed and not judged.is_master_data_error:
            return Failed("no-acknowledgement", f"no {case.acknowledgement} confirms it")
    return None


def _assess_rejection(judged: Judged, twin: Judged | None) -> Result:
    exchange, expected, codes = judged.exchange, judged.exchange.case.expected, judged.codes
    if not codes or not expected.codes or _finds_the_duplicate(judged):
        return None
    if codes.isdisjoint(expected.codes):
        is_same_layer = layer_of(expected.codes[0]) in map(layer_of, codes)
        return Failed("wrong-code" if is_same_layer else "wrong-layer")
    complaints = [complaint for complaint in judged.reaction.complaints if complaint.code in expected.codes]
    if wrong := misplaced(complaints, expected):
        return Failed("wrong-position", wrong)
    if named := [complaint for complaint in complaints if complaint.unit]:
        units = [one for one in sound_siblings(exchange, twin.exchange.case if twin else None) if one.unit]
        if any(names_one_of(complaint, units) for complaint in named):
            return Failed("wrong-position", "it rejects a Vorgang that has no fault")
    return None


def _assess_replies(exchange: Exchange, system: System) -> Result:
    if defect := defect_in_replies(exchange):
        return Failed("faulty-reply", defect.words, defect.kind)
    if system.fail_late and (lateness := lateness_of(exchange, system)):
        return Failed("late-reply", lateness)
    return None
