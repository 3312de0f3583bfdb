"""Decides whether the system gave the prescribed verdict on a file, and then runs the further checks."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from datetime import date

from ahbcert.adapters.interface import Obstacle, Reaction
from ahbcert.adapters.replies import layer_of, reaction_from
from ahbcert.conformance.judge.reaction import excuses
from ahbcert.conformance.judge.reaction.across_files import check_references_of_replies, check_that_all_errors_are_named
from ahbcert.conformance.judge.reaction.controls import is_refuted_by
from ahbcert.conformance.judge.reaction.deadlines import is_past_all_deadlines, lateness_of
from ahbcert.conformance.judge.reaction.differences import Content
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA, SET_UP, Precedent, repeat_notices
from ahbcert.conformance.judge.reaction.further_checks import check_the_rest, refuted_refusal
from ahbcert.conformance.judge.reaction.outcome import REFUTED, Cause, Failed, Judged, Result
from ahbcert.conformance.judge.reaction.position import misplaced
from ahbcert.conformance.judge.reaction.replies import defect_in_replies
from ahbcert.conformance.judge.reaction.siblings import names_one_of, sound_siblings
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.edifact import dates
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.journal import Entry, Exchange
from ahbcert.reports.record.run import System

_OBSTACLES: dict[Obstacle, Undecided] = {
    "held-back": Undecided.TOO_LONG,
    "too-large": Undecided.OVER_THE_LIMIT,
    "unreadable": Undecided.UNREADABLE_REPLY,
}


def clock_of(reaction: Reaction) -> date | None:
    """Gives the day on which the system says that it wrote its reply."""
    for reply in reaction.replies:
        opening = outline_of(reply).opening
        if written := dates.instant(f"20{opening.get(3)}{opening.get(3, 1)}+00", "303"):
            return dates.german_day(written)
    return None


def silence_counts(exchange: Exchange, system: System) -> bool:
    """Whether a reply that has not come can be held against the system.

    It can once a call has returned. A system that answers late gets the market's deadline, or a wait that was agreed.
    """
    has_returned = not system.answers_late or (exchange.reaction.status == "replied" and not exchange.timed_out)
    return has_returned or _had_time(exchange, system)


def _had_time(exchange: Exchange, system: System) -> bool:
    return system.wait_is_agreed or is_past_all_deadlines(exchange)


def judged_exchanges(entries: Iterable[Entry]) -> dict[str, Exchange]:
    """Returns a dict from each case's id to the exchange on which it is judged.

    That is the first one, unless a later entry updates the same attempt or has more replies.
    """
    by_id: dict[str, Exchange] = {}
    for exchange in entries:
        if isinstance(exchange, Exchange) and not exchange.aside:
            first = by_id.setdefault(exchange.case.id, exchange)
            if exchange.sent_as == first.sent_as or len(exchange.reaction.replies) > len(first.reaction.replies):
                by_id[exchange.case.id] = exchange
    return by_id


def judge_all(entries: Iterable[Entry], system: System, properties: Container[str] | None = None) -> list[Judged]:
    """Judges the files of one use case, each with its twin, and returns them sorted by id.

    If `properties` is given, only the cases of those properties are judged.
    """
    exchanges = sorted(judged_exchanges(entries).values(), key=lambda one: one.case.property != "accepts_valid")
    controls = {one.case.id: unjudged(one, system) for one in exchanges if one.case.phase == "control"}
    exchanges = [one for one in exchanges if one.case.id not in controls]
    judged: dict[str, Judged] = {}
    for exchange in (one for one in exchanges if properties is None or one.case.property in properties):
        judged[exchange.case.id] = judge(exchange, judged.get(exchange.case.twin), system)
    # An excuse for refusing a valid message is compared with all the files that got through.
    excused = [
        one
        for one in judged.values()
        if one.case.expected.duty == "accept" and one.reaction.status in ("rejected", "unsupported") and not one.failure
    ]
    others = (one for one in exchanges if excused and one.case.phase == "systematic" and one.case.is_single())
    precedents = list(filter(None, ((judged.get(one.case.id) or unjudged(one, system)).precedent for one in others)))
    for one in excused:
        twin = judged.get(one.case.twin)
        judged[one.case.id] = again = judge(one.exchange, twin, system, precedents)
        if again.outcome == "passed" and is_refuted_by(controls, again):
            again.note(refuted_refusal(again))
        is_refuted = again.failure == "false-rejection" and again.is_master_data_error and not again.cause
        if is_refuted and again.case.fault and twin and twin.codes == again.codes:
            again.cause = Cause.KNOWN_OBJECT  # the twin lacks the surplus content, so that is not to blame
    for one in judged.values():
        check_that_all_errors_are_named(one, judged)
    check_references_of_replies(judged.values())
    return [judged[name] for name in sorted(judged)]


def unjudged(exchange: Exchange, system: System) -> Judged:
    """Wraps an exchange in a `Judged` and reads its replies.

    The outcome stays `observed` until a check sets another.
    """
    stored = exchange.reaction
    replies = tuple(reply.encode(ENCODING) for reply in stored.replies)
    reaction = Reaction(stored.status, stored.complaints, replies, stored.detail)
    if stored.status == "replied":
        reaction = reaction_from(replies, exchange.sent, wait_is_over=silence_counts(exchange, system))
    return Judged(exchange, reaction, rule=exchange.case.rule)


def judge(exchange: Exchange, twin: Judged | None, system: System, precedents: Sequence[Precedent] = ()) -> Judged:
    """Runs all checks on one exchange. `precedents` are the files that the system let through."""
    judged = unjudged(exchange, system)
    if exchange.case.expected.duty == "observe":
        return judged
    if twin is not None and twin.precedent is not None and not any(one is twin.precedent for one in precedents):
        precedents = [twin.precedent, *precedents]
    # The order of these checks decides which finding a case with two defects belongs to, and so the ids.
    judged.note(check_verdict(judged, twin, system, precedents) or check_replies(exchange, system))
    if judged.outcome == "passed":
        judged.note(check_the_rest(judged, twin, precedents, is_over=silence_counts(exchange, system)))
    if exchange.reaction.obstacle == "unreadable" and _fails_for_a_missing_reply(judged):
        judged.note(Undecided.UNREADABLE_REPLY)
    if twin is not None and not judged.failure and _is_shielded(judged, twin, system):
        judged.note(Undecided.TWIN_EXCUSED)
    return judged


def _fails_for_a_missing_reply(judged: Judged) -> bool:
    is_taken_in_silence = judged.reading is None or not (judged.reading.layers or judged.reading.is_settled)
    return judged.failure in ("no-reaction", "no-acknowledgement") or (
        judged.failure == "missed-fault" and is_taken_in_silence
    )


def _is_shielded(judged: Judged, twin: Judged, system: System) -> bool:
    """Returns whether the case avoids a failure only because the system gave an excuse for its twin.

    Such a case must not fail, since its twin was refused. But it has to be reported, or the excuse would help.
    """
    if twin.is_master_data_error:
        is_excused = bool(judged.codes & MASTER_DATA) and not judged.is_master_data_error
    else:
        is_excused = twin.undecided is Undecided.NOT_DELIVERED or _excuse_in(twin) is not None
    why = judged.undecided
    if not is_excused or not (why is None or why.is_ours or why is Undecided.TWIN_NOT_ACCEPTED):
        return False  # any other reason is reported as it is
    taken = Judged(twin.exchange, Reaction("accepted"), "passed")
    return judge(judged.exchange, taken, system).failure is not None


def _why_unseen(judged: Judged, system: System) -> Undecided | None:
    """Gives the reason why the run could not see the system's real reaction, if there is one."""
    exchange, status, case = judged.exchange, judged.reaction.status, judged.case
    if status == "unreachable":
        return _OBSTACLES.get(exchange.reaction.obstacle, Undecided.NOT_DELIVERED)
    if case.expires and max(exchange.at.date(), case.date, clock_of(judged.reaction) or case.date) >= case.expires:
        return Undecided.EXPIRED
    if status == "silent" and not silence_counts(exchange, system):
        return Undecided.UNAGREED_SILENCE
    has_timed_out = (exchange.timed_out and status == "silent") or exchange.reaction.obstacle == "gateway-time-out"
    if has_timed_out and case.is_long() and not _had_time(exchange, system):
        return Undecided.TOO_LONG
    return None


def check_verdict(judged: Judged, twin: Judged | None, system: System, precedents: Sequence[Precedent]) -> Result:
    """Checks that the system accepted or rejected the file as prescribed."""
    exchange, status, codes = judged.exchange, judged.reaction.status, judged.codes
    case, expected = exchange.case, exchange.case.expected
    if unseen := _why_unseen(judged, system):
        return unseen
    if excuse := _excuse_in(judged):
        return _check_excuse(judged, excuse, twin, precedents)
    if expected.duty == "reject" and (status == "accepted" or judged.is_master_data_error):
        return Failed("missed-fault", Phrase("only master data were refused") if codes else "")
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
    return (
        _check_acceptance(judged, system, precedents) if expected.duty == "accept" else _check_rejection(judged, twin)
    )


def _excuse_in(judged: Judged) -> Undecided | None:
    """Gives the excuse if the system refused the file without a word on its format."""
    codes, case = judged.codes, judged.case
    if judged.reaction.status == "unsupported":
        return Undecided.UNSUPPORTED
    if judged.reaction.status != "rejected" or not codes & SET_UP or not codes <= SET_UP | MASTER_DATA:
        return None
    return None if _finds_the_duplicate(judged) or codes.intersection(case.expected.codes) else Undecided.SET_UP


def _finds_the_duplicate(judged: Judged) -> bool:
    """Whether the system rightly answers UCI 26 (duplicate) to a file that holds the same message twice."""
    case = judged.case
    return excuses.SEEN_BEFORE in judged.codes and case.expected.duty == "reject" and Content(case).repeats_a_message


def _check_excuse(judged: Judged, excuse: Undecided, twin: Judged | None, precedents: Sequence[Precedent]) -> Result:
    """Fails an excuse that another file refutes. Any other excuse leaves the case undecided."""
    case = judged.case
    has_twin = twin is not None and twin.precedent is not None
    if case.fault and case.twin and not has_twin:
        return twin.undecided if twin and twin.undecided and twin.undecided.is_ours else excuse
    if judged.reading is not None and repeat_notices(judged.reading):
        return excuse  # the file really reached the system twice
    if has_twin and case.doubts and case.expected.duty == "accept":
        return Undecided.DOUBTFUL
    if excuse == Undecided.UNSUPPORTED:
        is_refuted = excuses.refutes_unsupported(case, precedents)
    else:
        is_refuted = excuses.refutes_set_up(case, judged.codes, precedents)
    if not is_refuted:
        return Undecided.TOUCHES_THE_SET_UP if has_twin and case.kind == "faulty" else excuse
    if case.expected.duty == "reject":
        return Failed("wrong-code", REFUTED)
    return Undecided.DOUBTFUL if case.doubts else Failed("false-rejection", REFUTED)


def _check_acceptance(judged: Judged, system: System, precedents: Sequence[Precedent]) -> Result:
    """Checks that a valid message got through, and that the system confirmed it where that is mandatory."""
    exchange, case, reading = judged.exchange, judged.case, judged.reading
    if not judged.got_through:
        if case.doubts:
            return Undecided.DOUBTFUL
        is_behind = judged.codes & excuses.OF_THE_CLOCK and (clock_of(judged.reaction) or case.date) < case.date
        if is_behind and not excuses.refutes_clock(case, precedents):
            return Undecided.CLOCK_BEHIND
        return Failed("false-rejection")
    if reading is not None and case.acknowledgement and silence_counts(exchange, system):
        is_confirmed = reading.syntax_confirmed if case.acknowledgement == "CONTRL" else reading.acknowledged
        if not is_confirmed and not judged.is_master_data_error:
            return Failed("no-acknowledgement", Phrase("no {} confirms it", case.acknowledgement))
    return None


def _check_rejection(judged: Judged, twin: Judged | None) -> Result:
    """Checks the code and the position of a rejection. A rejection without a code passes."""
    exchange, expected, codes = judged.exchange, judged.case.expected, judged.codes
    if not codes or not expected.codes or _finds_the_duplicate(judged):
        return None
    if codes.isdisjoint(expected.codes):
        is_same_layer = layer_of(expected.codes[0]) in map(layer_of, codes)
        return Failed("wrong-code" if is_same_layer else "wrong-layer")
    complaints = [complaint for complaint in judged.reaction.complaints if complaint.code in expected.codes]
    if wrong := misplaced(complaints, expected):
        return Failed("wrong-position", wrong)
    if named := [complaint for complaint in complaints if complaint.unit]:
        units = [one for one in sound_siblings(exchange, twin.case if twin else None) if one.unit]
        if any(names_one_of(complaint, units) for complaint in named):
            return Failed("wrong-position", Phrase("it rejects a Vorgang that has no fault"))
    return None


def check_replies(exchange: Exchange, system: System) -> Result:
    """Checks that the CONTRL and APERAK are valid themselves, and on time if the run demands that."""
    if failed := defect_in_replies(exchange):
        return failed
    lateness = lateness_of(exchange, system) if system.fail_late else ""
    return Failed("late-reply", lateness) if lateness else None
