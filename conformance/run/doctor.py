"""Sends a few cases to a system, and explains what came back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta

from msgspec import structs

from ahbcert.adapters.interface import Description
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.reaction.excuses import SET_UP
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.verdict import clock_of, judge_all
from ahbcert.conformance.judge.wording import expected_in_words, received_in_words
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.transport.kind import carrier_among
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.plan.objects import Stock
from ahbcert.conformance.run.setup import left_out_of, scope_of
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord, Expected
from ahbcert.reports.views.adapter_words import as_phrase
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import select
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

VALID, SYNTAX, AHB = Phrase("a valid message"), Phrase("a fault of syntax"), Phrase("a fault against the AHB")
AHEAD, EARLIER = Phrase("a message dated 30 days ahead"), Phrase("a valid message dated 400 days back")
_SHIFTS = {AHEAD: timedelta(days=30), EARLIER: timedelta(days=-400)}
_RANK_OF_TYPE = {"ORDERS": 0, "UTILMD": 1, "MSCONS": 2, "APERAK": 8, "CONTRL": 9}


@dataclass
class Diagnosis:
    seen: list[str] = field(default_factory=list)
    """One line for each case, with its reaction."""
    problems: list[str] = field(default_factory=list)
    """What has to be mended first. A run would show nothing, or blame the system for a wrong set-up."""
    notes: list[str] = field(default_factory=list)


def use_cases_to_try(settings: Settings, description: Description) -> list[str]:
    """Picks one use case for each Sparte, and prefers the message types that nearly every system handles."""
    selected, chosen = select(settings.selections, settings.day), dict[str, str]()
    for name in sorted(selected, key=lambda one: _RANK_OF_TYPE.get(UseCaseId(one).type, 5)):
        sparte = settings.parties.sparte or rulebook_named(UseCaseId(name).rulebook).exchange_of(name).get("sparte")
        sparte = sparte if sparte == "Gas" else "Strom"
        if sparte not in chosen:
            try:
                left_out_of([name], description, settings)
            except UsageError:
                continue
            chosen[sparte] = name
    if not chosen:
        left_out_of(selected, description, settings)  # raises with the reason
    return list(chosen.values())


def _cases(name: str, settings: Settings, description: Description) -> dict[str, CaseRecord]:
    """Makes the cases to try in one use case. Returns a dict from a title, such as `VALID`, to the case."""
    scope = scope_of([name], structs.replace(settings, profile="quick"), description.view)
    plan = plan_for(name, scope, KINDS)
    if not plan.cases:
        raise UsageError(f"{plan.account.error}; select another use case")
    valid = plan.cases[0]
    cases: dict[str, CaseRecord] = {VALID: valid}
    for title, layer in ((SYNTAX, "CONTRL"), (AHB, "APERAK")):
        fitting = (one for one in plan.cases if one.expected.layer == layer and not one.expected.may_be_silent)
        if fault := next((one for one in fitting if not one.expires), None):
            cases[title] = structs.replace(fault, twin=valid.id)
    for title, shift in _SHIFTS.items():
        factory = Factory(use_case_named(name), Setting(valid.date + shift, settings.parties))
        moved = factory.twin(factory.smallest)
        changes = {"id": f"{name}/{title}", "data": moved.text, "reference": moved.reference}
        cases[title] = structs.replace(valid, expected=Expected("observe"), **changes)
    if settings.has_world:
        # The cases take the objects that faulty messages share, so that they use up none that a run needs fresh.
        stock = Stock(settings.objects, (), reuses=True)
        cases = {title: stock.furnish(case, shares=True) for title, case in cases.items()}
    return cases


def diagnose(names: list[str], settings: Settings, channel: Channel) -> Diagnosis:
    """Sends a few cases of each use case, and says what the reactions show about the set-up."""
    description, system = channel.description, structs.replace(channel.system, wait_is_agreed=True)

    def send(cases: Iterable[CaseRecord]) -> dict[str, Judged]:
        return {one.exchange.case.id: one for one in judge_all(channel.send_once(cases), system)}

    tried = {name: _cases(name, settings, description) for name in names}
    diagnosis = Diagnosis()
    if system.transport and (carrier := carrier_among([*cases.values()][:2] for cases in tried.values())):
        from ahbcert.conformance.kinds.transport.doctor import try_ping  # needs the extra `as4`

        diagnosis = Diagnosis(*try_ping(channel, carrier))
        if diagnosis.problems:
            return diagnosis
    judged = send(case for cases in tried.values() for title, case in cases.items() if title != EARLIER)
    refused = [cases for cases in tried.values() if judged[cases[VALID].id].reaction.status == "rejected"]
    judged |= send(cases[EARLIER] for cases in refused if not judged[cases[VALID].id].is_master_data_error)
    for name, cases in tried.items():
        results = {title: judged[case.id] for title, case in cases.items() if case.id in judged}
        diagnosis.seen += [Phrase("{}, {}: {}", name, title, _in_words(one)) for title, one in results.items()]
        diagnosis.problems += _problems(results, description)
        diagnosis.notes += _notes(results, settings, description)
    diagnosis.problems, diagnosis.notes = ([*dict.fromkeys(texts)] for texts in (diagnosis.problems, diagnosis.notes))
    return diagnosis


def _in_words(judged: Judged) -> str:
    exchange, codes = judged.exchange, ", ".join(sorted(judged.codes))
    seconds = max(filter(None, exchange.delays), default=exchange.waited)
    status = Phrase(judged.reaction.status)
    return Phrase("{} after {} s", Phrase("{} with {}", status, codes) if codes else status, round(seconds, 1))


def _problems(results: dict[str, Judged], description: Description) -> Iterator[str]:
    valid = results[VALID]
    case, status, detail = valid.exchange.case, valid.reaction.status, valid.reaction.detail.strip()
    if all(one.reaction.status == "silent" for one in results.values()):
        yield Phrase(
            "Nothing came back within {} s. Check that the system reads what is sent, that its replies go "
            "where ahbcert looks, and that it knows the sender. If it is only slow, raise --timeout.",
            f"{description.timeout:g}",
        )
    elif status in ("unreachable", "crashed"):
        cause = (
            Phrase("The system cannot be reached.")
            if status == "unreachable"
            else Phrase("The system crashes on a valid message.")
        )
        yield Phrase.joined(" ", (cause, as_phrase(detail)))
    elif status == "unsupported":
        yield Phrase(
            "The system does not support {}. Set `select` to what it handles, or `unsupported`.", case.use_case
        )
    elif explained := [*_set_up_problems(valid), *_clock_problems(results)]:
        yield from explained
    elif status == "rejected" and not valid.got_through:
        advice = Phrase(
            "The system rejects the smallest valid message of {}, so its other rejections prove nothing. "
            "Check `role`, `mp_id`, `partners`, `objects`, `date` and `test_flag`.",
            case.use_case,
        )
        yield Phrase.joined(" ", (advice, Phrase("It said: {}", detail.splitlines()[0]) if detail else ""))


def _set_up_problems(valid: Judged) -> Iterator[str]:
    """Explains the codes with which a system says that it is set up otherwise than the file assumes."""
    case = valid.exchange.case
    sent = outline_of(case.bytes_as(case.reference))
    flag = "false" if sent.opening.get(10) else "true"
    explanations = {
        "UCI 7": Phrase("The system is not {}, to which the file went. Set `mp_id` and `role`.", sent.receiver),
        "UCI 23": Phrase(
            "The system does not know the partner {}. Set `partners` to those that it knows, or have the "
            "vendor load the ones that `ahbcert world` exports.",
            sent.sender,
        ),
        "UCI 25": Phrase("The system objects to the test flag. Set `test_flag = {}`.", flag),
        "UCI 26": Phrase("The system takes a new file for a duplicate. Check that it does not read each file twice."),
        "Z31": Phrase("The system does not receive {} in its role. Set `role` and `sparte`.", case.use_case),
        "Z37": Phrase("The system knows the partner {} in another role, or not at all. Check `partners`.", sent.sender),
    }
    codes = sorted(valid.codes & SET_UP)
    yield from (Phrase("{} ({})", explanations[code], code) for code in codes if code in explanations)


def _clock_problems(results: dict[str, Judged]) -> Iterator[str]:
    """Explains reactions which show that the system's clock has another day than the messages."""
    valid = results[VALID]
    day, clock = valid.exchange.case.date, clock_of(valid.reaction)
    is_behind = not valid.got_through and EARLIER in results and results[EARLIER].got_through
    is_refused = not valid.got_through and bool(valid.codes & {"Z41", "UCM 12"})
    if clock and clock != day and (is_behind or is_refused or (clock > day and results[AHEAD].got_through)):
        yield Phrase(
            "The system's clock shows {}, and the messages are made for {}. Set `date = {}`.", clock, day, clock
        )
    elif is_behind:
        yield Phrase(
            "The system's clock is behind {}: it accepts the same message with an earlier date. Set `date`.", day
        )
    elif "UCM 12" in valid.codes:
        book = UseCaseId(valid.exchange.use_case).rulebook
        yield Phrase(
            "The system refuses the release of {} (UCM 12). Set `date` to the day on its clock, or `select`.", book
        )


def _notes(results: dict[str, Judged], settings: Settings, description: Description) -> Iterator[str]:
    valid = results[VALID]
    if not valid.got_through or all(one.reaction.status == "silent" for one in results.values()):
        return
    day, clock = valid.exchange.case.date, clock_of(valid.reaction)
    if valid.is_master_data_error:
        yield Phrase(
            "The system does not know the objects ({}). That is no failure, but a run in which it takes no "
            "message is incomplete. Set `objects`, have the vendor load the ones that `ahbcert world` "
            "exports, or set `format_only = true`.",
            ", ".join(sorted(valid.codes)),
        )
    if results[AHEAD].got_through and not (clock and clock > day):
        yield Phrase(
            "It accepts a date 30 days ahead. If its clock is ahead, set `date`; otherwise a run will report that."
        )
    elif clock and clock != day:
        yield Phrase(
            "Its replies are dated {}, and the messages are made for {}. If that is its clock, set `date`.", clock, day
        )
    for title, one in results.items():
        if one.failure and not (one.reaction.status == "silent" and description.answers_late and not settings.wait):
            expected, received = expected_in_words(one.exchange.case.expected), received_in_words(one)
            yield Phrase("A run will report {}. Expected: {}. Received: {}.", title, expected, received)
    if not any(one.codes for one in results.values()):
        yield Phrase("It gives no CONTRL or APERAK codes, so only accept and reject will be judged.")
    if description.answers_late and not settings.wait:
        yield Phrase(
            "No `wait` is agreed. Where silence is the answer, as in Gas, cases stay undecided until the deadline."
        )
    if description.view is None:
        yield Phrase("No `view` is set, so surplus content will not be judged.")
