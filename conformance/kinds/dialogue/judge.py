"""One outcome for each dialogue. A refusal is no fault, but only an agreement passes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from ahbcert.conformance.judge.reaction.outcome import Judged, Transcript
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.conformance.kinds.dialogue.answers import (
    CAUSES,
    Flaw,
    invalidity,
    refers_to,
    wrong_content,
    wrong_parties,
    wrong_reference,
)
from ahbcert.conformance.kinds.dialogue.matching import Arrival, Play, Sending
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.certificate import Outcome, Step
from ahbcert.reports.record.journal import Exchange, System
from ahbcert.rulebook.catalog import Route
from ahbcert.rulebook.dialogues import dialogues_of, name_of
from ahbcert.rulebook.ids import UseCaseId

_FAILURES = {"false-rejection": "rejection", "crash": "crash", "no-reaction": "no-reaction"}
_Found = tuple[Flaw, Arrival | None]


def with_dialogues_judged(judged: list[Judged], exchanges: Iterable[Exchange], system: System) -> list[Judged]:
    """The steps of a dialogue give way to one entry, which stands on its first message."""
    plays: dict[str, list[Judged]] = {}
    for one in judged:
        plays.setdefault(one.exchange.case.turn.play if one.exchange.case.turn else "", []).append(one)
    results = plays.pop("", [])
    references = {one.sent_as for one in exchanges if one.aside or system.answers_late}
    for steps in plays.values():
        play = Play(steps, is_late=system.answers_late, other_references=references)
        results += [judge_dialogue(play, name) for name in sorted(play.dialogues)]
    return results


def not_reached(use_case: str, judged: list[Judged]) -> list[str]:
    """Empty if no dialogue was held."""
    held = [one.transcript for one in judged if one.transcript]
    chains = dialogues_of(use_case).chains(use_case) if held else []
    pairs = dict.fromkeys(name_of((link.request, link.answer)) for chain in chains for link in chain)
    return [pair for pair in pairs if not any(pair in one.pairs for one in held)]


def judge_dialogue(play: Play, name: str) -> Judged:
    sendings = play.dialogues[name]
    first, last = sendings[0].judged, sendings[-1]
    result = replace(first, failure=None, reason="", undecided=None, transcript=Transcript())
    assert result.transcript is not None
    for sending in sendings:
        result.transcript.pairs |= {name_of((link.request, link.answer)) for _, link in sending.answers}
        if sending.judged.got_through and not sending.judged.is_master_data_error:
            result.transcript.pairs |= {name_of(pair) for pair in pairwise(sending.turn.path)}
        if found := _flaw_of(sending):
            flaw, arrival = found
            if arrival and (link := arrival.said.link_from(sending.use_case)):
                result.transcript.pairs.add(name_of((link.request, link.answer)))
            kind = flaw.place.partition("/")[2]
            result.outcome, result.failure, result.reason = "failed", "broken-dialogue", flaw.words
            result.cause = CAUSES[flaw.kind] + (f" ({kind})" if kind else "")
            result.rule = f"{first.exchange.use_case}/dialogue/{flaw.place or flaw.kind}"
            _write_down(result.transcript, play, sending, arrival)
            return result
    result.outcome, result.undecided = _outcome(last, has_shown=bool(result.transcript.pairs))
    if result.outcome != "inconclusive" and play.next_step(name):
        result.outcome, result.undecided = "inconclusive", Undecided.NOT_CONTINUED
    answered = [sending for sending in sendings if sending.answers]
    if result.outcome == "passed" and answered and all(map(_was_refused, answered)):
        result.outcome, result.undecided = "observed", Undecided.NO_AGREEMENT
    result.reason = str(result.undecided or "")
    return result


def _outcome(last: Sending, *, has_shown: bool) -> tuple[Outcome, Undecided | None]:
    if any(one.said.report.not_covered for one, _ in last.answers):
        return "inconclusive", Undecided.OTHER_RELEASE
    if last.answers:
        return "passed", None
    if last.judged.is_master_data_error:
        return ("passed", None) if has_shown else ("observed", Undecided.UNKNOWN_OBJECTS)
    if last.judged.outcome == "inconclusive":
        return "inconclusive", last.judged.undecided
    if dialogues_of(last.use_case).is_due(last.use_case):
        return "inconclusive", Undecided.NO_ANSWER
    return ("passed", None) if has_shown else ("observed", Undecided.NONE_DUE)


def _was_refused(sending: Sending) -> bool:
    dialogues = dialogues_of(sending.use_case)
    return any(dialogues.refuses(link.answer, one.said.unit.segments) for one, link in sending.answers)


def _flaw_of(sending: Sending) -> _Found | None:
    if kind := _FAILURES.get(sending.judged.failure or ""):
        return Flaw(kind, f"to our {UseCaseId(sending.use_case).key}: {received_in_words(sending.judged)}"), None
    dialogues = dialogues_of(sending.use_case)
    for arrival in sending.arrivals:
        said = arrival.said
        if said.unit.names(sending.reference) and any(
            dialogues.rules_out(sending.use_case, one) for one in said.use_cases
        ):
            return Flaw("use-case", f"it answers {UseCaseId(sending.use_case).key} with {said.name}"), arrival
    return _flaw_of_answers(sending) if sending.answers else _flaw_of_strays(sending)


def _flaw_of_strays(sending: Sending) -> _Found | None:
    """Only without an answer proper: beside one, a system may send what it likes."""
    request, listed = sending.segments, dialogues_of(sending.use_case).answers_to(sending.use_case)
    for arrival in sending.arrivals:
        said, link = arrival.said, arrival.said.link_from(sending.use_case)
        is_named = said.unit.names(sending.reference)
        if not is_named and set(said.parties) != {request[0].get(1), request[0].get(2)}:
            continue
        if link and refers_to(said, link, request, sending.reference) is False:
            return wrong_reference(said, link, request), arrival
        is_nameless = is_named and not said.use_cases and any(f"/{said.unit.type}/" in one.answer for one in listed)
        if (link or is_nameless) and (flaw := invalidity(said)):
            return flaw, arrival
    return None


def _flaw_of_answers(sending: Sending) -> _Found | None:
    request, dialogues, route = sending.segments, dialogues_of(sending.use_case), Route(*sending.turn.route)
    # A copy may go to a third party, and some answers go to one by their route.
    answers = [(one, link) for one, link in sending.answers if one.said.parties[1] == request[0].get(1)]
    for arrival, link in answers or sending.answers:
        if arrival.confused_with is not None:
            return Flaw(
                "location", f"its {arrival.said.name} has the location {min(arrival.said.unit.locations)!r}"
            ), arrival
        if dialogues.fits((link,), route) and (flaw := wrong_parties(arrival.said, request)):
            return flaw, arrival
    decisions = [arrival for arrival, link in answers if link.answer in dialogues.clusters]
    if len(decisions) > 1:
        return Flaw("twice", f"its {decisions[1].said.name} comes after its {decisions[0].said.name}"), decisions[1]
    flaws = ((wrong_content(arrival.said, link, request), arrival) for arrival, link in answers or sending.answers)
    return next(((flaw, arrival) for flaw, arrival in flaws if flaw), None)


def _write_down(transcript: Transcript, play: Play, failed: Sending, faulty: Arrival | None) -> None:
    """All of the play up to the fault."""
    other = faulty and faulty.confused_with
    end = max(one.judged.exchange.at for one in (failed, other or failed))
    end = max(end, faulty.at) if faulty else end
    sendings = [one for one in play.sendings if one.judged.exchange.at <= end]
    openings = {one.turn.dialogue: one.case for one in sendings if len(one.turn.path) == 1}
    numbers = {name: number for number, name in enumerate(openings, 1)}
    timed = []
    for sending in sendings:
        number, is_faulty = numbers[sending.turn.dialogue], sending is failed and faulty is None
        data = sending.case.bytes_as(sending.reference).decode(ENCODING)
        timed.append(
            (sending.judged.exchange.at, 0, Step(number, "ahbcert", UseCaseId(sending.use_case).key, data, is_faulty))
        )
        for arrival in (one for one in sending.arrivals if one.at <= end):
            step = Step(number, "system", arrival.said.name, arrival.said.data.decode(ENCODING), arrival is faulty)
            timed.append((arrival.at, 1, step))
    transcript.steps = [step for *_, step in sorted(timed, key=lambda one: one[:2])]
    transcript.detail = "" if faulty else failed.judged.reaction.detail
    transcript.openings = list(openings.values())
    transcript.needed = list(dict.fromkeys(one.turn.dialogue for one in (failed, other or failed)))
