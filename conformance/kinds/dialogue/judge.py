"""Gives each dialogue one outcome. A refusal is no fault, but only an agreement passes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from ahbcert.conformance.judge.places import lines_named
from ahbcert.conformance.judge.reaction.outcome import Failed, Judged, Transcript
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import check_verdict, judged_exchanges, unjudged
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.conformance.kinds.dialogue import answers as checks
from ahbcert.conformance.kinds.dialogue.answers import CAUSES, Flaw
from ahbcert.conformance.kinds.dialogue.matching import Arrival, DialogueGroup, OwnMessage
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.figures import Outcome
from ahbcert.reports.record.findings import Step
from ahbcert.reports.record.journal import Entry, Exchange
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import Route
from ahbcert.rulebook.dialogues import KEY, LOCATION, dialogues_of, name_of

_FAILURES = {"false-rejection": "rejection", "crash": "crash", "no-reaction": "no-reaction"}
_Found = tuple[Flaw, Arrival | None]


def judge_step(exchange: Exchange, system: System) -> Judged:
    """Judges only whether the system accepted one of our messages. Single cases test its CONTRL and APERAK."""
    judged = unjudged(exchange, system)
    judged.note(check_verdict(judged, None, system, ()))
    return judged


def judge_dialogues(entries: Sequence[Entry], system: System) -> list[Judged]:
    """Returns one `Judged` for each dialogue of a use case, with the exchange of the dialogue's first message."""
    groups: dict[str, list[Judged]] = {}
    for _, exchange in sorted(judged_exchanges(entries).items()):
        if exchange.case.turn:
            groups.setdefault(exchange.case.turn.group, []).append(judge_step(exchange, system))
    references = {one.sent_as for one in entries if isinstance(one, Exchange) and (one.aside or system.answers_late)}
    matched = (DialogueGroup(one, is_late=system.answers_late, other_references=references) for one in groups.values())
    return [judge_dialogue(group, name) for group in matched for name in sorted(group.dialogues)]


def not_reached(use_case: str, judged: list[Judged]) -> list[str]:
    """Lists the steps, such as `55001>55002`, that no dialogue reached. The list is empty if no dialogue ran."""
    held = [one.transcript for one in judged if one.transcript]
    chains = dialogues_of(use_case).chains(use_case) if held else []
    pairs = dict.fromkeys(name_of((link.request, link.answer)) for chain in chains for link in chain)
    return [pair for pair in pairs if not any(pair in one.pairs for one in held)]


def judge_dialogue(group: DialogueGroup, name: str) -> Judged:
    """Fails a dialogue on its first flaw. Without one, it passes only if the system agreed to something."""
    messages, transcript = group.dialogues[name], Transcript()
    first = messages[0].judged
    result = Judged(first.exchange, first.reaction, rule=first.rule, transcript=transcript)
    for message in messages:
        transcript.pairs |= {name_of((link.request, link.answer)) for _, link in message.answers}
        if message.judged.was_taken:
            transcript.pairs |= {name_of(pair) for pair in pairwise(message.turn.path)}
        if found := _flaw_of(message):
            flaw, arrival = found
            if arrival and (link := arrival.answer.link_from(message.use_case)):
                transcript.pairs.add(name_of((link.request, link.answer)))
            path = flaw.place.partition("/")[2]
            cause = Phrase("sends an invalid answer ({})", path) if path else CAUSES[flaw.kind]
            result.note(Failed("broken-dialogue", flaw.words, cause))
            result.rule = f"{first.exchange.use_case}/dialogue/{flaw.place or flaw.kind}"
            _write_down(transcript, group, message, arrival, flaw)
            # An example with two dialogues comes first, since a stale reference needs both to show again.
            result.example_rank = (len(transcript.needed) < 2, len(transcript.steps))
            return result
    result.outcome, result.undecided = _outcome(messages[-1], has_shown=bool(transcript.pairs))
    result.last_step = messages[-1].use_case
    answered = [message for message in messages if message.answers]
    if result.outcome != "inconclusive" and group.next_step(name):
        result.note(Undecided.NOT_CONTINUED)
    elif result.outcome == "passed" and answered and all(map(_was_refused, answered)):
        result.outcome, result.undecided = "observed", Undecided.NO_AGREEMENT
    result.reason = str(result.undecided or "")
    return result


def _outcome(last: OwnMessage, *, has_shown: bool) -> tuple[Outcome, Undecided | None]:
    """Judges a dialogue without a flaw by how it ended. `has_shown` says that some step of it was reached."""
    if any(one.answer.report.not_covered for one, _ in last.answers):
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


def _was_refused(message: OwnMessage) -> bool:
    dialogues = dialogues_of(message.use_case)
    return any(dialogues.refuses(link.answer, one.answer.unit.segments) for one, link in message.answers)


def _flaw_of(message: OwnMessage) -> _Found | None:
    """Returns the first flaw in the system's reaction to one of our messages, and the business message that has it."""
    if kind := _FAILURES.get(message.judged.failure or ""):
        return Flaw(kind, Phrase("to our {}: {}", message.key, received_in_words(message.judged))), None
    dialogues = dialogues_of(message.use_case)
    for arrival in message.arrivals:
        answer = arrival.answer
        is_ruled_out = any(dialogues.rules_out(message.use_case, one) for one in answer.use_cases)
        if is_ruled_out and answer.unit.names(message.reference):
            return Flaw(
                "use-case", Phrase("it answers {} with {}", message.key, answer.name), "", answer.at(KEY)
            ), arrival
    return _flaw_of_answers(message) if message.answers else _flaw_of_strays(message)


def _flaw_of_strays(message: OwnMessage) -> _Found | None:
    """Looks for a flaw in business messages that seem meant as the answer, such as one with a wrong reference.

    It is called only if no real answer came. Beside a real answer, any other message is lawful.
    """
    request, listed = message.segments, dialogues_of(message.use_case).answers_to(message.use_case)
    for arrival in message.arrivals:
        answer, link = arrival.answer, arrival.answer.link_from(message.use_case)
        is_named = answer.unit.names(message.reference)
        if not is_named and set(answer.parties) != {request[0].get(1), request[0].get(2)}:
            continue
        if link and checks.refers_to(answer, link, request, message.reference) is False:
            return checks.wrong_reference(answer, link, request), arrival
        is_nameless = is_named and not answer.use_cases and any(f"/{answer.unit.type}/" in one.answer for one in listed)
        if (link or is_nameless) and (flaw := checks.invalidity(answer)):
            return flaw, arrival
    return None


def _flaw_of_answers(message: OwnMessage) -> _Found | None:
    request, dialogues, route = message.segments, dialogues_of(message.use_case), Route(*message.turn.route)
    # A copy may go to a third party, and some answers go to one by their route.
    answers = [(one, link) for one, link in message.answers if one.answer.parties[1] == request[0].get(1)]
    for arrival, link in answers or message.answers:
        if arrival.confused_with is not None:
            location = repr(min(arrival.answer.unit.locations))
            words = Phrase("its {} has the location {}", arrival.answer.name, location)
            return Flaw("location", words, "", arrival.answer.at(LOCATION)), arrival
        is_for_us = dialogues.fits((link,), route) and not link.third_party
        if is_for_us and (flaw := checks.wrong_parties(arrival.answer, request)):
            return flaw, arrival
    decisions = [arrival for arrival, link in answers if link.answer in dialogues.clusters]
    if len(decisions) > 1:
        first, second = decisions[:2]
        words = Phrase("its {} comes after its {}", second.answer.name, first.answer.name)
        return Flaw("twice", words, "", second.answer.at(KEY)), second
    flaws = ((checks.wrong_content(one.answer, link, request), one) for one, link in answers or message.answers)
    return next(((flaw, arrival) for flaw, arrival in flaws if flaw), None)


def _write_down(
    transcript: Transcript, group: DialogueGroup, failed: OwnMessage, faulty: Arrival | None, flaw: Flaw
) -> None:
    """Fills the transcript with all messages of the group up to the fault."""
    other = faulty and faulty.confused_with
    end = max(one.judged.exchange.at for one in (failed, other or failed))
    end = max(end, faulty.at) if faulty else end
    messages = [one for one in group.messages if one.judged.exchange.at <= end]
    openings = {one.turn.dialogue: one.case for one in messages if len(one.turn.path) == 1}
    numbers = {name: number for number, name in enumerate(openings, 1)}
    timed = []
    for message in messages:
        number, is_faulty = numbers[message.turn.dialogue], message is failed and faulty is None
        data = message.judged.exchange.sent.decode(ENCODING)
        lines = lines_named(message.judged) if is_faulty else []
        timed.append((message.judged.exchange.at, 0, Step(number, "ahbcert", message.key, data, is_faulty, "", lines)))
        for arrival in (one for one in message.arrivals if one.at <= end):
            step = Step(number, "system", arrival.answer.name, arrival.answer.data.decode(ENCODING), arrival is faulty)
            step.lines = arrival.answer.lines_of(flaw.segments) if step.is_faulty else []
            timed.append((arrival.at, 1, step))
    transcript.steps = [step for *_, step in sorted(timed, key=lambda one: one[:2])]
    transcript.detail = "" if faulty else failed.judged.reaction.detail
    transcript.openings = list(openings.values())
    transcript.needed = list(dict.fromkeys(one.turn.dialogue for one in (failed, other or failed)))
