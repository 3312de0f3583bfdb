"""Checks the system's messages against the `expect` lines of a user's own scenario."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ahbcert.conformance.kinds.scenario.progress import StepResult
from ahbcert.conformance.kinds.scenario.steps import scenario_step
from ahbcert.rulebook.processes.definitions import Processes
from ahbcert.rulebook.processes.facts import text_of
from ahbcert.rulebook.processes.language import UNKNOWN, Value, expression
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.referee import Flaw, name_of
from ahbcert.strategies.scenarios.partners import Names
from ahbcert.strategies.scenarios.script import THAT_DATE, WISHED_DAYS, ExpectedMessage, Move


@dataclass
class Unmet:
    """An `expect` line that none of the system's messages meets."""

    flaw: Flaw
    result: StepResult
    """The last step whose messages could have met the line."""
    rests_on_silence: bool
    """Whether the expected message may still come, since the system has not yet said all that it has to."""
    is_undecidable: bool = False
    """Whether the line names a value that is not known, so that no message could meet it or break it."""


def _has(message: Message, name: str, wanted: Value, asked_as: str) -> bool:
    """`asked_as` is the name under which our message has `that date`. An answer that has this value must repeat it."""
    found = (message[asked_as] or [message[day] for day in WISHED_DAYS]) if name == THAT_DATE else message[name]
    return any(text_of(one) == text_of(wanted) for one in (found if isinstance(found, list) else [found]))


def _meets(expected: ExpectedMessage, names: Names, messages: Sequence[Message], codes: Sequence[str]) -> bool:
    values = {name: expression(text).value(names) for name, text in expected.values.items()}
    fitting = (one for one in messages if one.key == expected.key)
    is_there = expected.key in codes or any(
        all(_has(one, *item, names["that_name"]) for item in values.items()) for one in fitting
    )
    return is_there != expected.is_forbidden


def _described(message: Message, line: Sequence[ExpectedMessage]) -> str:
    """Returns a message's name, with those of its values that the `expect` line mentions."""
    names = dict.fromkeys(name for one in line if one.key == message.key for name in one.values if name != "code")
    shown = (
        day for name in names for day in (WISHED_DAYS if name == THAT_DATE else [name]) if message[day] is not None
    )
    return " ".join([name_of(message), *(f"{name} = {text_of(message[name])}" for name in shown)])


def _covered(results: Sequence[StepResult], processes: Processes, *, to_the_answer: bool) -> list[StepResult]:
    """Returns the steps whose messages can meet an `expect` line of the first step in `results`.

    These are that step, and the agreements that ahbcert added after it. With `to_the_answer`, the replies that the user
    wrote count too.
    """
    covered = [results[0]]
    for result in results[1:]:
        step = scenario_step(result.judged.case)
        if step.taken and not (to_the_answer and step.moves[0].key in processes.replies):
            break
        covered.append(result)
    return covered


def _unmet_of(
    move: Move, sent: Message | None, results: Sequence[StepResult], names: Names, processes: Processes, is_late: bool
) -> Iterator[Unmet]:
    scenario = scenario_step(results[0].judged.case).scenario
    others = {one.number for one in results[0].sent if one is not sent}
    codes = results[0].codes_for(sent) if sent else []
    answers = {key for process in processes.requests.values() for key in process.answers}
    for line in move.expects:
        covered = _covered(results, processes, to_the_answer=not any(one.is_forbidden for one in line))
        messages = [one.message for step in covered for one in step.received if one.message["refers"] not in others]
        known = [
            one for one in line if all(expression(text).value(names) is not UNKNOWN for text in one.values.values())
        ]
        if not any(_meets(one, names, messages, codes) for one in known):
            found = ", ".join(filter(None, [*codes, *(_described(one, line) for one in messages)]))
            faulty = next((one for one in reversed(messages) if one.key in answers), None)
            flaw = Flaw(
                "unexpected", scenario.request, scenario.name, found, tuple(one.text for one in line), (), faulty
            )
            # From a system that answers late, a message to a third party may come long after the answer.
            notices = {one.key for one in line if one.key.isdigit()} - answers
            may_follow = is_late and len(notices) == len({one.key for one in line})
            has_answered = any(one.key in notices for one in messages) if may_follow else faulty is not None
            has_said_all = bool(codes or has_answered) and covered[-1].undecided is None
            rests_on_silence = not has_said_all and not all(one.is_forbidden for one in line)
            yield Unmet(flaw, covered[-1], rests_on_silence, len(known) < len(line))


def unmet_lines(
    results: Sequence[StepResult], names: Sequence[Names], processes: Processes, *, is_late: bool
) -> Iterator[Unmet]:
    """Yields each `expect` line that no message meets.

    `names` has, for each step, the values that its lines may name. `is_late` says that the system answers late.
    """
    for at, result in enumerate(results):
        moves = scenario_step(result.judged.case).moves
        for place, move in enumerate(moves):
            sent = result.sent[place] if place < len(result.sent) else None
            own = Names(names[at])
            days = (processes.inputs[move.key].day, *WISHED_DAYS) if sent else ()
            if sent and (name := next((one for one in days if sent[one]), None)):
                own.update(that_date=sent[name], that_name=name)
            yield from _unmet_of(move, sent, results[at:], own, processes, is_late)


def awaited_for(
    lines: Sequence[Sequence[ExpectedMessage]],
    heard: Collection[str],
    ways: list[list[str]],
    processes: Processes,
    role: str,
) -> list[list[str]]:
    """Adds what the user's `expect` lines need to the lists of use cases that end the wait after a step.

    A message to a third party is awaited even if the model expects none, unless it is among those `heard` already. A
    forbidden one is awaited for the whole time. A list with a question stays as it is, since the wait goes on after
    our reply.
    """
    answers = {key for process in processes.requests.values() for key in process.answers}
    asking = [way for way in ways if any(processes.replies_to(key, role) for key in way)]
    if any(one.is_forbidden for line in lines for one in line):
        return asking
    expected = ([one.key for one in line] for line in lines)
    notices = [keys for keys in expected if all(key.isdigit() and key not in answers for key in keys)]
    ending = (way for way in ways if way not in asking)
    return asking + [way + [keys[0] for keys in notices if {*way, *heard}.isdisjoint(keys)] for way in ending]
