"""Acts as the system's partner: sends the messages of dialogues in their order, each built from what came before."""

from __future__ import annotations

import math
from collections.abc import Iterable

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.dialogue.judge import judge_dialogue, judge_step
from ahbcert.conformance.kinds.dialogue.matching import DialogueGroup, turn_of
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.run import System


class _RunningGroup:
    """Keeps track of a dialogue group while its messages are sent."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.waiting: dict[str, CaseRecord] = {}
        """Maps the id of each dialogue to the next message that we send in it."""
        self._judged: dict[str, Judged] = {}
        self._sent: set[str] = set()

    def note(self, exchange: Exchange) -> None:
        self._judged[exchange.case.id] = judge_step(exchange, self._system)

    def next_messages(self) -> list[CaseRecord]:
        """Gives the messages that come next in the planned order, up to one that has to wait for an answer."""
        group = DialogueGroup(self._judged.values(), is_late=self._system.answers_late)
        for name in group.dialogues.keys() - self.waiting.keys():
            case = group.next_step(name)
            if case and case.id not in self._sent and not judge_dialogue(group, name).failure:
                self.waiting[name] = case

        def move(name: str, later: int = 0) -> float:
            moves = turn_of(self.waiting[name]).moves[len(group.dialogues.get(name, ())) + later :]
            return moves[0] if moves else math.inf

        due, limit = [], math.inf
        for name in sorted(self.waiting, key=lambda name: (move(name), name)):
            if move(name) <= limit:
                limit = min(limit, move(name, 1))
                due.append(self.waiting.pop(name))
        self._sent |= {case.id for case in due}
        return due


def conduct_dialogues(openings: Iterable[CaseRecord], channel: Channel) -> None:
    """Runs all groups of dialogues at the same time, so that a system that answers late causes only a few waits."""
    groups: dict[str, _RunningGroup] = {}
    for case in openings:
        groups.setdefault(turn_of(case).group, _RunningGroup(channel.system)).waiting[case.id] = case
    while cases := [case for group in groups.values() for case in group.next_messages()]:
        for exchange in channel.send(cases):
            groups[turn_of(exchange.case).group].note(exchange)


def in_group(opening: CaseRecord, group: str) -> CaseRecord:
    """Copies a dialogue's first message into another group, so that the dialogue can run once more."""
    turn = structs.replace(turn_of(opening), group=group, dialogue=f"{group}/{opening.id.rpartition('/')[2]}")
    return structs.replace(opening, id=turn.dialogue, turn=turn)


def smaller_groups(judged: Iterable[Judged]) -> list[CaseRecord]:
    """Returns the first messages with which to repeat failed groups, without the dialogues that had no part in the
    fault.

    Only the best example of each cause is repeated.
    """
    best: dict[str, Judged] = {}
    for one in sorted((one for one in judged if one.failure), key=lambda one: one.example_rank):
        best.setdefault(one.cause, one)
    found = []
    for one in best.values():
        assert one.transcript is not None
        needed = [case for case in one.transcript.openings if case.id in one.transcript.needed]
        if len(needed) < len(one.transcript.openings) and one.case.phase != "shrunk":
            found += [structs.replace(in_group(case, f"{one.case.id}/shrunk"), phase="shrunk") for case in needed]
    return found
