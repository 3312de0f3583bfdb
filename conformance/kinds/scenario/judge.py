"""Gives each scenario its outcome, from the journal alone.

A flaw counts only if the system is the sole explanation for it. It does not if the file had to be sent twice, if the
system's clock shows another day on which its answer is right, or if an earlier run has evidently used the location.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from msgspec import structs

from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import clock_of, judged_exchanges
from ahbcert.conformance.kinds.scenario.own import unmet_lines
from ahbcert.conformance.kinds.scenario.progress import Progress, StepResult
from ahbcert.conformance.kinds.scenario.steps import planned_case, scenario_step
from ahbcert.edifact import dates
from ahbcert.reports.record.cases import COPY
from ahbcert.reports.record.journal import Entry, Exchange, ReactionRecord, Sent
from ahbcert.reports.record.run import System
from ahbcert.rulebook.processes.facts import Facts
from ahbcert.rulebook.processes.model import SystemModel
from ahbcert.rulebook.processes.referee import Decision, Flaw
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.partners import processes_for
from ahbcert.strategies.scenarios.script import Move, Scenario, Script


@dataclass
class JudgedScenario(Judged):
    """The outcome of one scenario. Its exchange is the faulty step, or else the last one."""

    steps: list[StepResult] = field(default_factory=list)
    """The scenario's steps, up to the fault."""
    flaw: Flaw | None = None
    decisions: list[Decision] = field(default_factory=list)

    @property
    def scenario(self) -> Scenario:
        return scenario_step(self.case).scenario


class _Replay:
    """Compares the stored exchanges of one script with the model again."""

    def __init__(self, exchanges: list[Exchange], system: System) -> None:
        self.script: Script = scenario_step(exchanges[0].case).script
        self._exchanges, self._system = exchanges, system
        self.results: list[StepResult] = []
        self.excuse: Undecided | None = None
        """The reason, if any, why the script's flaws do not count against the system."""
        self.is_own = self.script.scenarios[0].origin == "own"
        self.is_copy = COPY in self.script.scenarios[0].name
        """Whether a retest has copied the script from an earlier run, which has already sent the same moves."""
        progress, names = Progress(self.script.site, system), []
        for exchange in exchanges:
            if self.is_own or not progress.is_lost:
                # A line means the facts as they were before its step, which may change them.
                names.append(progress.partners.names(location=Facts(progress.partners.location.facts)))
                self.results.append(progress.take(exchange))
        self._progress = progress
        unmet = unmet_lines(self.results, names, progress.partners.processes, is_late=system.answers_late)
        self.unmet = list(unmet) if self.is_own else []

    @property
    def has_flaws(self) -> bool:
        return not self.is_own and any(result.judgement.flaws for result in self.results)

    @property
    def is_against_a_borrowed_tree(self) -> bool:
        flaws = (flaw for result in self.results for flaw in result.judgement.flaws)
        is_borrowed = self._progress.partners.processes.has_borrowed_trees
        return is_borrowed and not self.is_own and any(flaw.is_against_a_tree for flaw in flaws)

    def has_next_step(self, at: int) -> bool:
        """Whether this scenario could have gone on after the last exchange, had the run not ended."""
        last, partners = scenario_step(self.results[-1].judged.case), self._progress.partners
        if self._progress.is_lost or at < last.at or last.scenario.origin in ("random", "shrunk"):
            return False
        return partners.next_step(self.moves_left(at), only_if_clear=not self.is_own) is not None

    def steps_of(self, at: int) -> list[StepResult]:
        return [one for one in self.results if scenario_step(one.judged.case).at == at]

    def moves_left(self, at: int) -> tuple[Move, ...]:
        return self.script.scenarios[at].moves[sum(scenario_step(one.judged.case).taken for one in self.steps_of(at)) :]

    def _flaws_if(self, model: SystemModel | None = None, days_ahead: int = 0) -> list[Flaw]:
        """Returns the flaws that the same exchanges would have if the location were as in `model`, or the day were
        another.
        """
        progress = Progress(self.script.site, self._system, model, days_ahead)
        return [flaw for one in self._exchanges if not progress.is_lost for flaw in progress.take(one).judgement.flaws]

    def fits_the_stated_clock(self) -> bool:
        """Whether the system dates its replies on another day, and its answers are right for that day."""
        stated = ((clock_of(one.judged.reaction), one.judged.case.date) for one in self.results)
        shifts = {(day - ours).days for day, ours in stated if day and day != ours}
        return any(not self._flaws_if(days_ahead=shift) for shift in shifts)

    def _used_models(self) -> Iterator[SystemModel]:
        """Yields the states in which an earlier run may have left the location, the finished one first."""
        whole = DryRun(self.script.site)
        for scenario in self.script.scenarios:
            whole.play(scenario.moves)
        for length in range(len(whole.steps), 0, -1) if whole.may_change_location else ():
            used = DryRun(self.script.site)
            for step in whole.steps[:length]:
                used.take(step)
            used.model.forget_open_work()
            yield used.model

    def fits_a_used_location(self) -> bool:
        return not self.script.site.is_reset and any(not self._flaws_if(model) for model in self._used_models())

    def shows_a_fresh_location(self) -> bool:
        """Whether the system's answers are right, and would be wrong if an earlier run had used the location."""
        used = None if self.has_flaws or self.is_own else next(self._used_models(), None)
        return used is not None and any(flaw.kind in ("decision", "rejection-due") for flaw in self._flaws_if(used))

    def is_unreliable(self, sendings: Counter[str]) -> Undecided | None:
        """Returns a reason why the system may have seen other messages than the model, such as a file sent twice, or
        None.
        """
        exchanges = [one.judged.exchange for one in self.results]
        if any(sendings[one.case.id] > 1 for one in exchanges):
            return Undecided.SENT_TWICE
        is_resumed = any(None in one.judged.exchange.delays and _lacks_a_message(one) for one in self.results)
        days = {dates.german_day(one.at) for one in exchanges} | {one.case.date for one in exchanges}
        has_run_overnight = self.script.site.follows_real_clock and not self.script.needs_clock and len(days) > 1
        return Undecided.INTERRUPTED if is_resumed or has_run_overnight else None


def _lacks_a_message(result: StepResult) -> bool:
    return any(flaw.kind == "missing" for flaw in result.judgement.flaws)


def _replays(entries: Sequence[Entry], system: System) -> list[_Replay]:
    scripts: dict[tuple[str, str], list[Exchange]] = {}
    for exchange in judged_exchanges(entries).values():
        if (step := exchange.case.scenario) is not None:
            scripts.setdefault((step.script.scenarios[-1].name, step.script.site.location), []).append(exchange)
    in_order = (sorted(scripts[key], key=lambda one: scenario_step(one.case).number) for key in sorted(scripts))
    return [_Replay(exchanges, system) for exchanges in in_order]


def _find_excuses(replays: list[_Replay], entries: Sequence[Entry]) -> None:
    sendings = Counter(one.case for one in entries if isinstance(one, Sent) and not one.aside)
    for replay in (one for one in replays if one.has_flaws or one.unmet):
        replay.excuse = replay.is_unreliable(sendings)
        if replay.excuse is None and replay.has_flaws and replay.fits_the_stated_clock():
            replay.excuse = Undecided.OTHER_DAY
        if replay.excuse is None and replay.is_against_a_borrowed_tree:
            replay.excuse = Undecided.BORROWED_TREE
    planned = [one for one in replays if one.script.scenarios[0].origin in ("derived", "listed") or one.is_copy]
    used = [one for one in planned if one.has_flaws and not one.excuse and one.fits_a_used_location()]
    if used and not any(one.shows_a_fresh_location() for one in planned):
        # What an earlier run has left behind on the other locations cannot be worked out.
        for replay in (*used, *(one for one in replays if one not in planned)):
            replay.excuse = replay.excuse or Undecided.USED_LOCATION


def judge_scenarios(entries: Sequence[Entry], system: System) -> list[Judged]:
    replays = _replays(entries, system)
    _find_excuses(replays, entries)
    judged = (_judge(replay, at, system) for replay in replays for at in range(len(replay.script.scenarios)))
    return [one for one in judged if one is not None]


def _as_judged(replay: _Replay, at: int, steps: list[StepResult]) -> JudgedScenario:
    last, planned = (steps or replay.results)[-1].judged, planned_case(replay.script, at)
    case = structs.replace(planned, data=last.case.data, reference=last.case.reference, date=last.case.date)
    exchange = structs.replace(last.exchange, case=case)
    if not steps:  # the replies are another scenario's
        exchange = structs.replace(exchange, reaction=ReactionRecord("silent"), delays=())
    return JudgedScenario(exchange, last.reaction, rule=case.rule, steps=steps)


def _failure(replay: _Replay, at: int, flaw: Flaw, step: StepResult) -> JudgedScenario:
    steps = replay.steps_of(at)
    judged = _as_judged(replay, at, steps[: steps.index(step) + 1])
    processes = processes_for(replay.script.site)
    is_a_process = (
        flaw.request in processes.requests and processes.requests[flaw.request].role == replay.script.site.role
    )
    use_case = processes.use_case(flaw.request) if is_a_process else judged.case.use_case
    judged.outcome, judged.failure, judged.flaw = "failed", "wrong-decision", flaw
    judged.rule = f"{use_case}/scenario/{flaw.rule}"
    judged.cause = f"{flaw.kind} {flaw.request}/{flaw.rule}"
    judged.example_rank = (len(judged.steps), sum(len(one.sent) for one in judged.steps))
    return judged


def _flaws(replay: _Replay, at: int, system: System) -> list[tuple[Flaw, StepResult]]:
    steps = replay.steps_of(at)
    found = [(flaw, step) for step in steps for flaw in step.judgement.flaws]
    if replay.is_own:
        certain = (one for one in replay.unmet if system.wait_is_agreed or not one.rests_on_silence)
        unmet = [(one.flaw, one.result) for one in certain if not one.is_undecidable]
        is_cut_off = any(step.judged.reaction.status in ("unreachable", "unsupported") for step in steps)
        found = [one for one in found if one[0].kind == "crash"] or ([] if is_cut_off else unmet)
    # A crash is the system's own, however often the file was sent.
    return [one for one in found if replay.excuse is None or one[0].kind == "crash"]


def _judge(replay: _Replay, at: int, system: System) -> JudgedScenario | None:
    """Returns the outcome of the script's scenario number `at`, or None if the run did not get to it."""
    steps = replay.steps_of(at)
    is_last = bool(steps) and steps[-1] is replay.results[-1]
    if not steps and replay.has_next_step(at):
        return None
    failures = [_failure(replay, at, flaw, step) for flaw, step in _flaws(replay, at, system)]
    judged = failures[0] if failures else _as_judged(replay, at, steps)
    judged.further = [*failures[1:]]
    judged.decisions = [one for step in steps for one in step.judgement.decisions]
    judged.received = frozenset(one.message.key for step in steps for one in step.received)
    if failures:
        return judged
    if replay.excuse and (replay.unmet or any(step.judgement.flaws for step in steps)):
        judged.note(replay.excuse)
    elif is_last and replay.has_next_step(at):
        judged.note(Undecided.NOT_CONTINUED)
    else:
        judged.note(_why_open(replay, at))
        if refused := next((step.sent for step in steps if step.undecided is Undecided.UNSUPPORTED), None):
            processes, key = processes_for(replay.script.site), refused[0].key
            # Declaring a reply as unsupported would not keep a scenario from sending it.
            judged.last_step = processes.use_case(key) if key in processes.requests else ""
    if judged.outcome == "passed" and not replay.is_own and not any(one.is_forced for one in judged.decisions):
        judged.outcome, judged.reason = "observed", Undecided.NOT_FORCED.value
    return judged


def _why_open(replay: _Replay, at: int) -> Undecided | None:
    steps = replay.steps_of(at)
    if replay.is_own:
        why = next(
            (step.undecided for step in steps if step.judged.reaction.status in ("unreachable", "unsupported")), None
        )
        made = [move for step in steps for move in scenario_step(step.judged.case).moves]
        is_unchecked = any(move.expects and move not in made for move in replay.script.scenarios[at].moves)
        if not why and any(one.is_undecidable for one in replay.unmet):
            return Undecided.UNKNOWN_VALUE
        return why or (Undecided.NO_ANSWER if replay.unmet or is_unchecked else None)
    if why := next((step.undecided for step in steps if step.undecided), None):
        return why
    if any(step.judgement.is_excused for step in steps):
        return Undecided.CATCH_ALL
    if any(step.judgement.is_undecidable for step in steps):
        return Undecided.NOT_PRESCRIBED
    replies = processes_for(replay.script.site).replies
    is_drawn = replay.script.scenarios[at].origin in ("random", "shrunk")
    is_cut_short = not is_drawn and any(move.key not in replies for move in replay.moves_left(at))
    return Undecided.STATE_UNKNOWN if not steps or is_cut_short else None
