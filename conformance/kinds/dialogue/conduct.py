"""Plays the system's partner: sends the messages of dialogues in their order, each built from what came before."""

from __future__ import annotations

import math
from collections.abc import Iterable

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.reaction.outcome import Judged, judge
from ahbcert.conformance.kinds.dialogue.judge import judge_dialogue
from ahbcert.conformance.kinds.dialogue.matching import Play
from ahbcert.reports.record.journal import CaseRecord, Exchange, System, Turn


def _turn(case: CaseRecord) -> Turn:
    assert case.turn is not None
    return case.turn


class _Table:
    """One play under way."""

    def __init__(self, openings: list[CaseRecord], system: System) -> None:
        self._system = system
        self._ahead = {case.id: case for case in openings}
        """By dialogue, its next message."""
        self._judged: dict[str, Judged] = {}
        self._sent: set[str] = set()

    @property
    def play(self) -> Play:
        return Play(self._judged.values(), is_late=self._system.answers_late)

    def hear(self, exchange: Exchange) -> None:
        self._judged[exchange.case.id] = judge(exchange, None, self._system)

    def wave(self) -> list[CaseRecord]:
        """The next moves, up to one that has to wait for an answer."""
        play = self.play
        for name in play.dialogues.keys() - self._ahead.keys():
            if (case := play.next_step(name)) and case.id not in self._sent and not judge_dialogue(play, name).failure:
                self._ahead[name] = case

        def move(name: str, later: int = 0) -> float:
            moves = _turn(self._ahead[name]).moves[len(play.dialogues.get(name, ())) + later :]
            return moves[0] if moves else math.inf

        wave, limit = [], math.inf
        for name in sorted(self._ahead, key=lambda name: (move(name), name)):
            if move(name) <= limit:
                limit = min(limit, move(name, 1))
                wave.append(self._ahead.pop(name))
        self._sent |= {case.id for case in wave}
        return wave


def play_all(openings: Iterable[CaseRecord], channel: Channel) -> None:
    """All plays go on at once, so that a system that answers late is waited for only a few times."""
    plays: dict[str, list[CaseRecord]] = {}
    for case in openings:
        plays.setdefault(_turn(case).play, []).append(case)
    tables = {name: _Table(cases, channel.system) for name, cases in plays.items()}
    while cases := [case for table in tables.values() for case in table.wave()]:
        for exchange in channel.send(cases):
            tables[_turn(exchange.case).play].hear(exchange)


def in_play(opening: CaseRecord, play: str) -> CaseRecord:
    """The same dialogue once more."""
    turn = structs.replace(_turn(opening), play=play, dialogue=f"{play}/{opening.id.rpartition('/')[2]}")
    return structs.replace(opening, id=turn.dialogue, turn=turn)


def shorter_plays(judged: Iterable[Judged]) -> list[CaseRecord]:
    """For each cause, the openings of a play without the dialogues that had no part in its shortest example."""
    shortest: dict[str, Judged] = {}
    for one in sorted((one for one in judged if one.transcript and one.failure), key=lambda one: one.length):
        shortest.setdefault(one.cause, one)
    found = []
    for one in shortest.values():
        assert one.transcript is not None
        needed = [case for case in one.transcript.openings if case.id in one.transcript.needed]
        if len(needed) < len(one.transcript.openings) and one.exchange.case.phase != "shrunk":
            found += [
                structs.replace(in_play(case, f"{one.exchange.case.id}/shrunk"), phase="shrunk") for case in needed
            ]
    return found
