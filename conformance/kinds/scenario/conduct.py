"""Sends the scenarios of a run, step by step.

Scripts on different locations go on side by side, so that a system that answers late is waited for only a few times.
Scripts that move the clock come last, and one at a time.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import date

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel, is_concluded
from ahbcert.conformance.kinds.scenario.own import awaited_for
from ahbcert.conformance.kinds.scenario.progress import Progress, StepResult
from ahbcert.conformance.kinds.scenario.steps import file_of, planned_case, scenario_step, step_case
from ahbcert.edifact import dates
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.processes.model import Clock
from ahbcert.strategies.case import reference_from
from ahbcert.strategies.scenarios.machine import drawn_sequences, explore, random_moves
from ahbcert.strategies.scenarios.partners import Partners, Step, processes_for
from ahbcert.strategies.scenarios.script import Move, Scenario, Script, Site
from ahbcert.strategies.scenarios.shrinking import shape_of, shortest
from ahbcert.strategies.search.repair import SuiteError


class Player:
    """Sends the steps of one script, which is one or more scenarios on the same location."""

    def __init__(self, script: Script, channel: Channel) -> None:
        self.script, self._channel = script, channel
        self._progress = Progress(script.site, channel.system)
        self.results: list[StepResult] = []
        self._at, self._left = 0, list(script.scenarios[0].moves)
        self._is_stopped = False
        self._prepare()

    @property
    def partners(self) -> Partners:
        return self._progress.partners

    def _prepare(self) -> None:
        site = self.script.site
        self.partners.reference = reference_from(site.location, len(self.results))
        if site.follows_real_clock and not self.script.needs_clock:
            self.partners.clock = Clock(dates.today())

    def next_step(self) -> Step | None:
        scenarios = self.script.scenarios
        while not self._is_stopped:
            if step := self.partners.next_step(self._left, only_if_clear=scenarios[self._at].origin != "own"):
                return step if self._can_write(step) else None
            if self.partners.open_questions or self._at + 1 == len(scenarios):
                break
            self._at += 1
            self._left = list(scenarios[self._at].moves)
        return None

    def _can_write(self, step: Step) -> bool:
        """Returns whether our message for this step is valid, and stops the script if it is not.

        Our reply copies values from the system's question, and those may make it invalid.
        """
        try:
            if step.moves[0].key in self.partners.processes.replies:
                file_of(step, self.partners)
        except SuiteError:
            self._is_stopped = True
        return not self._is_stopped

    def case_for(self, step: Step) -> CaseRecord:
        awaited = self._awaited(step) if self._channel.system.answers_late else None
        planned, watch = planned_case(self.script, self._at), self._progress.watch(awaited)
        return step_case(planned, len(self.results) + 1, step, self.partners, watch)

    def _awaited(self, step: Step) -> list[list[str]]:
        """Returns the lists of use cases that end the wait. The user's lines count from the last request on."""
        processes, moves, heard = self.partners.processes, list(step.moves), set[str]()
        for result in reversed(self.results):
            if moves[0].key not in processes.replies:
                break
            moves[:0] = scenario_step(result.judged.case).moves
            heard |= {one.message.key for one in result.received}
        lines = [line for move in moves for line in move.expects]
        return awaited_for(lines, heard, self.partners.awaited(step), processes, self.script.site.role)

    def note(self, exchange: Exchange) -> None:
        result = self._progress.take(exchange)
        self.results.append(result)
        del self._left[: scenario_step(exchange.case).taken]
        self._is_stopped = self._ends_with(result)
        self._prepare()

    def _ends_with(self, result: StepResult) -> bool:
        origin, replies = self.script.scenarios[self._at].origin, self.partners.processes.replies
        if origin != "own":
            # In a drawn sequence, any later flaw might only follow from this one.
            return self._progress.is_lost or (origin in ("random", "shrunk") and bool(result.judgement.flaws))
        # The user's scenario is judged by its own lines, so it goes on whatever the model makes of an answer.
        is_cut_off = result.judged.reaction.status in ("crashed", "unreachable", "unsupported")
        return is_cut_off or any(result.codes_for(one) for one in result.sent if one.key in replies)

    def take(self, step: Step) -> bool:
        """Sends one step and waits for it. Returns whether the script can go on."""
        if not self._can_write(step):
            return False
        case = self.case_for(step)
        if self.script.needs_clock and not is_concluded(self._channel.earlier.get(case.id)):
            self._channel.set_clock(step.clock.today, step.clock.hour)
        self.note(list(self._channel.send([case]))[-1])
        return not self._is_stopped

    def play(self) -> None:
        while step := self.next_step():
            self.take(step)

    @property
    def rules_broken(self) -> set[str]:
        return {flaw.rule for result in self.results for flaw in result.judgement.flaws}

    def moves_until(self, rule: str = "") -> tuple[Move, ...]:
        """Returns the moves that were made, up to the first that broke the rule."""
        moves: list[Move] = []
        for result in self.results:
            moves += scenario_step(result.judged.case).moves
            if any(flaw.rule == rule for flaw in result.judgement.flaws):
                break
        return tuple(moves)


def _side_by_side(players: Sequence[Player], channel: Channel) -> None:
    while True:
        sent: dict[str, tuple[Player, CaseRecord]] = {}
        for player in players:
            if player.script.site.location not in sent and (step := player.next_step()):
                sent[player.script.site.location] = (player, player.case_for(step))
        if not sent:
            return
        exchanges = {one.case.id: one for one in channel.send(case for _, case in sent.values())}
        for player, case in sent.values():
            player.note(exchanges[case.id])


def _with_moves(script: Script, moves: tuple[Move, ...]) -> Script:
    return Script(script.site, (structs.replace(script.scenarios[0], moves=moves),))


def _drawn_players(cases: list[CaseRecord], channel: Channel) -> list[Player]:
    """Returns a `Player` for each random sequence of one role.

    Hypothesis sends the moves here if the system answers at once. Otherwise they are only drawn, and sent later.
    """
    scripts, draw = [scenario_step(case).script for case in cases], scenario_step(cases[0]).draw
    assert draw is not None
    moves = random_moves(processes_for(scripts[0].site), scripts[0].site.role, draw.requests)
    if channel.system.answers_late:
        sequences = drawn_sequences([one.site for one in scripts], moves, length=draw.length, seed=draw.seed)
        return [Player(_with_moves(*pair), channel) for pair in zip(scripts, sequences, strict=True)]
    players = [Player(script, channel) for script in scripts]
    explore(players, moves, length=draw.length, seed=draw.seed)
    return players


def _shrink(failed: Player, rule: str, spare: list[Site], sound: set[Hashable], channel: Channel) -> None:
    """Sends shorter sequences on spare locations. The judge takes the shortest that fails as the example."""
    drawn = failed.script.scenarios[0]

    def fails(moves: tuple[Move, ...]) -> bool | None:
        if not spare:
            return None
        scenario = Scenario(f"{drawn.name}/shrunk-{len(spare)}", drawn.request, "shrunk", moves)
        player = Player(Script(spare.pop(0), (scenario,)), channel)
        player.play()
        return rule in player.rules_broken

    shortest(failed.script.site, failed.moves_until(rule), fails, sound)


def _sound_shapes(players: Iterable[Player]) -> Iterator[Hashable]:
    """Yields each opening run of moves that the system got right, as `shape_of` gives it. Shrinking skips these."""
    for player in (one for one in players if not one.rules_broken and not one.script.needs_clock):
        for at in range(len(player.script.scenarios)):
            steps = (scenario_step(one.judged.case) for one in player.results)
            shape = shape_of(player.script.site, [move for step in steps if step.at == at for move in step.moves])
            yield from (shape[:length] for length in range(1, len(shape) + 1))


def _shrink_all(drawn: list[Player], cases: list[CaseRecord], planned: list[Player], channel: Channel) -> None:
    """Shrinks each failure that no planned scenario shows, the shortest first."""
    known = {rule for player in planned for rule in player.rules_broken}
    failures = [(rule, one) for one in drawn for rule in sorted(one.rules_broken - known)]
    spare = [site for case in cases if (draw := scenario_step(case).draw) for site in draw.spare]
    role = drawn[0].script.site.role
    sound = set(_sound_shapes(one for one in (*planned, *drawn) if one.script.site.role == role)) if failures else set()
    for rule, player in sorted(failures, key=lambda failure: len(failure[1].moves_until(failure[0]))):
        if rule not in known:
            known.add(rule)
            _shrink(player, rule, spare, sound, channel)


def conduct_scenarios(cases: list[CaseRecord], channel: Channel) -> None:
    """Sends all scenarios of a run. `cases` has the planned case of each."""
    by_role: dict[tuple[str, str], list[CaseRecord]] = {}
    scripts: list[Script] = []
    for case in cases:
        step = scenario_step(case)
        if step.draw:
            by_role.setdefault((step.script.site.rulebook, step.script.site.role), []).append(case)
        elif step.at == 0:
            scripts.append(step.script)
    planned = [Player(script, channel) for script in scripts if not script.needs_clock]
    drawn = [(_drawn_players(of_role, channel), of_role) for of_role in by_role.values()]
    _side_by_side([*planned, *(one for players, _ in drawn for one in players)], channel)
    for players, of_role in drawn:
        _shrink_all(players, of_role, planned, channel)
    _play_with_the_clock([one for one in scripts if one.needs_clock], channel)


def _play_with_the_clock(scripts: list[Script], channel: Channel) -> None:
    def day_of(script: Script) -> date:
        return script.site.day

    try:
        for script in sorted(scripts, key=day_of):
            Player(script, channel).play()
    finally:
        if scripts:
            channel.set_clock()
