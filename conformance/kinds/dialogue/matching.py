"""Works out which of our messages each business answer belongs to, and which message we send next."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from itertools import product

from msgspec import structs

from ahbcert.adapters.business import units_in
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.dialogue.answers import BusinessAnswer, refers_to
from ahbcert.conformance.kinds.dialogue.plan import as_step, wish_for
from ahbcert.edifact import Segment, read
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord, Turn
from ahbcert.rulebook.catalog import Route
from ahbcert.rulebook.dialogues import Link, dialogues_of, locations_in, path_of, reversed_route, senders_in
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.shapes.dialogue import answers_to


def turn_of(case: CaseRecord) -> Turn:
    assert case.turn is not None
    return case.turn


@dataclass(eq=False)
class Arrival:
    """A business message of the system, with how and when it came."""

    answer: BusinessAnswer
    carrier: OwnMessage
    """Our message among whose replies it came."""
    at: datetime
    confused_with: OwnMessage | None = None
    """Our message in another dialogue, if the answer has that one's reference or location."""


@dataclass(eq=False)
class OwnMessage:
    """A message of ours, and the business messages that are about it."""

    judged: Judged
    arrivals: list[Arrival] = field(default_factory=list)

    @property
    def case(self) -> CaseRecord:
        return self.judged.case

    @property
    def turn(self) -> Turn:
        return turn_of(self.case)

    @property
    def use_case(self) -> str:
        return self.turn.path[-1]

    @property
    def key(self) -> str:
        return UseCaseId(self.use_case).key

    @property
    def reference(self) -> str:
        return self.judged.exchange.sent_as

    @cached_property
    def segments(self) -> list[Segment]:
        return read(self.judged.exchange.sent).segments

    @property
    def answers(self) -> list[tuple[Arrival, Link]]:
        """The system's messages that answer this one: they have a use case that may answer it, and its reference."""
        links = ((one, one.answer.link_from(self.use_case)) for one in self.arrivals)
        request = self.segments, self.reference
        return [(one, link) for one, link in links if link and refers_to(one.answer, link, *request)]


class DialogueGroup:
    """Holds the messages of dialogues that run side by side, each with the system's messages that belong to it."""

    def __init__(self, judged: Iterable[Judged], *, is_late: bool, other_references: Iterable[str] = ()) -> None:
        """`other_references` are the references of files outside the group, which the system may still answer."""
        self.messages = sorted(map(OwnMessage, judged), key=lambda one: one.judged.exchange.at)
        self.dialogues: dict[str, list[OwnMessage]] = {}
        for message in self.messages:
            self.dialogues.setdefault(message.turn.dialogue, []).append(message)
        self._is_late = is_late
        self._others = set(other_references) - {one.reference for one in self.messages}
        for arrival in self._arrivals():
            if owner := self._owner(arrival):
                owner.arrivals.append(arrival)

    def _arrivals(self) -> Iterator[Arrival]:
        seen = set()
        for message in self.messages:
            exchange, rulebook = message.judged.exchange, UseCaseId(message.use_case).rulebook
            for at, reply in enumerate(exchange.reaction.replies):
                delay = exchange.delays[at] if self._is_late and at < len(exchange.delays) else 0
                with suppress(UnreadableReplyError):
                    for data in interchanges_in(reply.encode(ENCODING)):
                        for unit in units_in(data) if data not in seen else ():
                            answer = BusinessAnswer(unit, data, rulebook, message.case.date)
                            yield Arrival(answer, message, exchange.at + timedelta(seconds=delay or 0))
                        seen.add(data)

    def _owner(self, arrival: Arrival) -> OwnMessage | None:
        """Finds our message that a message of the system is about, from its reference, its location and the call it
        came in.
        """
        answer, call = arrival.answer, None if self._is_late else arrival.carrier
        before = [one for one in self.messages if one.judged.exchange.at <= arrival.at or self._is_late]
        named = _latest([one for one in before if answer.unit.names(one.reference)], answer)
        here = [one for one in self.dialogues.values() if answer.unit.locations & {*locations_in(one[0].segments)}]
        placed = _latest([one for one in here[0] if one in before], answer) if len(here) == 1 else None
        if named is None:
            if any(map(answer.unit.names, self._others)) or (self._is_late and arrival.carrier.turn.shares_objects):
                return None
            own = locations_in(call.segments) if call else {}
            is_elsewhere = bool(own and answer.unit.locations) and answer.unit.locations.isdisjoint(own)
            return placed or (None if is_elsewhere else call)
        # The reference and the location point to different dialogues, so one of them is wrong.
        if placed is not None and placed.turn.dialogue != named.turn.dialogue:
            owner, arrival.confused_with = (named, placed) if call is named and placed.answers else (placed, named)
            return owner
        # A second answer with an old reference, in the call of a request that has none, is meant for that request.
        was_answered = any(one.carrier is named and one.answer.link_from(named.use_case) for one in named.arrivals)
        is_stale = placed is None and call not in (None, named) and was_answered
        if is_stale and call is not None and answer.link_from(call.use_case) and not call.answers:
            arrival.confused_with = named
            return call
        return named

    def next_step(self, dialogue: str) -> CaseRecord | None:
        """Builds our next message. It follows the planned chain if the system's answers allow, and else any other."""
        last = self.dialogues[dialogue][-1]
        turn, route = last.turn, Route(*last.turn.route)
        if last.judged.is_master_data_error or not (last.judged.got_through or last.answers):
            return None
        dialogues = dialogues_of(last.use_case)
        predecessors = [(turn.path, last.segments, route)]
        predecessors += [
            ((*turn.path, link.answer), one.answer.unit.segments, reversed_route(route)) for one, link in last.answers
        ]
        chains = [one for one in dialogues.chains(turn.path[0]) if path_of(one) == turn.chain]
        chains += [one for one in dialogues.chains(turn.path[0]) if last.answers and dialogues.fits(one, route)]
        for chain, (path, segments, way) in product(chains, predecessors):
            at = len(path)
            is_our_turn = path_of(chain)[:at] == path and at <= len(chain) and senders_in(chain)[at]
            if is_our_turn and chain[at - 1].answer not in turn.unsupported:
                with suppress(SuiteError):
                    number = wish_for(chain, at)
                    for made in answers_to(chain[at - 1], segments, last.case.date, number=number, route=way):
                        ahead = structs.replace(turn, path=(*path, made.use_case))
                        return as_step(made, ahead, last.case.phase, last.case.date, last.case.doubts)
        return None


def _latest(messages: list[OwnMessage], answer: BusinessAnswer) -> OwnMessage | None:
    """Returns our latest message that `answer` may answer, going by its use case.

    If none fits, it returns the latest.
    """
    return next(reversed([one for one in messages if answer.link_from(one.use_case)] or messages), None)
