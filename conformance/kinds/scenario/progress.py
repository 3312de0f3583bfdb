"""Follows one script through its exchanges, and compares each with what the model permits."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta

from ahbcert.adapters.business import Unit, units_in
from ahbcert.adapters.interface import Watch
from ahbcert.adapters.replies import is_same_number
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import check_verdict, silence_counts, unjudged
from ahbcert.conformance.kinds.dialogue.answers import BusinessAnswer
from ahbcert.conformance.kinds.scenario.steps import scenario_step
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.run import System
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock, SystemModel
from ahbcert.rulebook.processes.referee import Flaw, Judgement, Referee
from ahbcert.strategies.scenarios.partners import Partners, model_for
from ahbcert.strategies.scenarios.script import WAIT, Site


@dataclass
class Received:
    """A business message of the system, as values and as a file."""

    message: Message
    answer: BusinessAnswer


@dataclass
class StepResult:
    """What one step of a scenario showed."""

    judged: Judged
    sent: list[Message]
    received: list[Received] = field(default_factory=list)
    judgement: Judgement = field(default_factory=Judgement)
    undecided: Undecided | None = None

    def codes_for(self, message: Message) -> list[str]:
        """Returns the codes with which the system rejected one Vorgang of ours.

        A rejection without a code gives `[""]`.
        """
        reaction = self.judged.reaction
        if reaction.status != "rejected":
            return []
        named = [one for one in reaction.complaints if not one.unit or is_same_number(message.number, one.unit)]
        found = named if len(self.sent) > 1 else reaction.complaints
        return [one.code for one in found] if reaction.complaints else [""]


class Progress:
    def __init__(self, site: Site, system: System, model: SystemModel | None = None, days_ahead: int = 0) -> None:
        """`model` starts the location in another state, and `days_ahead` shifts the clock.

        The judge uses them to see whether either explains a flaw.
        """
        self.site, self._system, self._shift = site, system, timedelta(days=days_ahead)
        self.partners = Partners(site, model or model_for(site))
        self._referee = Referee(self.partners.model)
        self._references: list[str] = []
        self._heard: dict[str, None] = {}
        self.is_lost = False
        """The model no longer knows the state of the location, so nothing more can be judged on it."""

    def watch(self, awaited: list[list[str]] | None = None) -> Watch:
        """Tells an adapter how to recognise the messages that belong to the next step."""
        questions = tuple(one.message.number for one in self.partners.model.questions)
        enough = tuple(map(tuple, awaited or ()))
        return Watch(self.site.location, tuple(self._references), questions, tuple(self._heard), enough)

    def take(self, exchange: Exchange) -> StepResult:
        step, processes = scenario_step(exchange.case), self.partners.processes
        clock, is_wait = Clock(exchange.case.date + self._shift, step.hour), step.moves[0].key == WAIT
        sent = [] if is_wait else [processes.read(unit.segments) for unit in units_in(exchange.sent)]
        result = StepResult(unjudged(exchange, self._system), sent)
        self._references.append(exchange.sent_as)
        result.received = list(self._new_messages(result.judged))
        if not self._is_without_reaction(result):
            messages = [one.message for one in result.received]
            result.judgement = self._referee.judge([(one, result.codes_for(one)) for one in sent], messages, clock)
            self._forgive_silence(result)
            self._check_validity(result)
        self.partners.note(sent, clock)
        self.is_lost |= result.judgement.loses_track
        return result

    def _new_messages(self, judged: Judged) -> Iterator[Received]:
        """Yields each new business message about this script. Use cases that the model does not know are skipped."""
        watch, processes = self.watch(), self.partners.processes
        for reply in judged.reaction.replies:
            with suppress(UnreadableReplyError):
                for data, unit in ((one, part) for one in interchanges_in(reply) for part in units_in(one)):
                    if self._referee.knows(unit.key) and unit.digest not in self._heard and self._is_ours(unit, watch):
                        self._heard[unit.digest] = None
                        answer = BusinessAnswer(unit, data, self.site.rulebook, judged.case.date)
                        yield Received(processes.read(unit.segments), answer)

    def _is_ours(self, unit: Unit, watch: Watch) -> bool:
        """Returns whether a Vorgang of the system belongs to this script.

        If the system answers in the same call, an answer without a location counts even with a wrong reference.
        """
        is_answer = any(unit.key in one.answers for one in self.partners.processes.requests.values())
        return unit.belongs_to(watch) or (is_answer and not unit.locations and not self._system.answers_late)

    def _is_without_reaction(self, result: StepResult) -> bool:
        """Returns whether the step got no reaction that the model can judge, and notes the reason in `result`."""
        judged, status = result.judged, result.judged.reaction.status
        is_misdirected = any(
            one.sender not in self.site.partners or one.receiver != self.site.system for one in result.sent
        )
        if is_misdirected and status in ("unreachable", "silent"):
            result.undecided = Undecided.NO_WAY_TO_ANSWER
        elif status in ("unreachable", "unsupported"):
            why = check_verdict(judged, None, self._system, ())
            result.undecided = why if isinstance(why, Undecided) else Undecided.UNSUPPORTED
            result.judgement.loses_track = True
        elif status == "crashed":
            result.judgement.fail(Flaw("crash", scenario_step(judged.case).scenario.request, "crash"))
        return bool(result.undecided or result.judgement.flaws)

    def _is_over(self, result: StepResult) -> bool:
        """Returns whether the system has had enough time to send its business messages.

        The market allows them a day or more, in which a clerk may act. So a wait has to be agreed, unless the system
        has shown with another message of this call that it has done its work.
        """
        exchange, system = result.judged.exchange, self._system
        if system.answers_late:
            return system.wait_is_agreed and exchange.timed_out
        return system.wait_is_agreed or bool(result.received)

    def _forgive_silence(self, result: StepResult) -> None:
        """Takes back the flaws that rest only on a message not having come yet."""
        judged = result.judged
        is_silent = judged.reaction.status == "silent" and not silence_counts(judged.exchange, self._system)

        def is_premature(flaw: Flaw) -> bool:
            if flaw.kind == "rejection-due":
                return is_silent
            return flaw.kind == "missing" and flaw.message is None and not self._is_over(result)

        if any(map(is_premature, result.judgement.flaws)):
            result.judgement.flaws = [one for one in result.judgement.flaws if not is_premature(one)]
            result.undecided = Undecided.NO_ANSWER

    def _check_validity(self, result: StepResult) -> None:
        request = scenario_step(result.judged.case).scenario.request
        for one in result.received:
            if one.answer.report.not_covered:
                result.judgement.flaws, result.judgement.loses_track = [], True
                result.undecided = Undecided.OTHER_RELEASE
                return
            # A wrong code or value often breaks the table too, and is reported once.
            is_reported = any(flaw.message is one.message for flaw in result.judgement.flaws)
            if not is_reported and (violations := one.answer.violations):
                rule, path = f"{one.message.key}/invalid/{violations[0].path}", violations[0].path
                # A reply to an invalid question would take its fault over.
                is_question = bool(self.partners.processes.replies_to(one.message.key, self.site.role))
                flaw = Flaw("invalid", request, rule, path, message=one.message)
                result.judgement.fail(flaw, changes_nothing=not is_question)
