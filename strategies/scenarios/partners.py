"""Plays all parties but the system: makes each next message from its move and from what the system has sent so far."""

from __future__ import annotations

import copy
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.processes.definitions import Processes, processes_of
from ahbcert.rulebook.processes.facts import facts_from
from ahbcert.rulebook.processes.language import UNKNOWN, Value, expression
from ahbcert.rulebook.processes.location import Location
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import UNAUTHORISED_GROUP, Clock, Question, SystemModel
from ahbcert.rulebook.processes.responder import Responder
from ahbcert.strategies.scenarios.script import WAIT, Move, Site

REJECTION = "rejection"
"""Stands for a CONTRL or APERAK error among the use cases that a step waits for."""


class Names(dict[str, Value]):
    """The names that an expression can use. A part that nobody plays is unknown."""

    def __missing__(self, name: str) -> Value:
        return UNKNOWN


def processes_for(site: Site) -> Processes:
    processes = processes_of(rulebook_named(site.rulebook))
    assert processes is not None
    return processes


def model_for(site: Site) -> SystemModel:
    sheet = {site.location: facts_from(site.facts)}
    return SystemModel(processes_for(site), site.role, site.system, site.partners, sheet)


@dataclass(frozen=True)
class Step:
    """The moves that make one file, or the one that sets the clock."""

    moves: tuple[Move, ...]
    messages: tuple[Message, ...]
    clock: Clock
    taken: int
    """How many of the scenario's moves the step uses up."""

    @property
    def is_wait(self) -> bool:
        return self.moves[0].key == WAIT


class Partners:
    """Plays the system's partners at one location. It only reads the model, which a referee or a responder updates."""

    def __init__(self, site: Site, model: SystemModel) -> None:
        self.site, self.model, self.processes = site, model, model.processes
        self.clock = Clock(site.day)
        self.reference = "R"
        """The reference of the next file. It is part of each Vorgang's number."""
        self._previous: Message | None = None
        """The last request that was sent."""

    @property
    def location(self) -> Location:
        return self.model.location(self.site.location, self.clock)

    @property
    def open_questions(self) -> list[Question]:
        return [one for one in self.model.questions if one.is_open]

    def names(self, **more: Value) -> Names:
        """Returns the names that a move's expressions can use, with their values."""
        site, previous = self.site, self._previous
        day_name = self.processes.inputs[previous.key].day if previous else ""
        days = [previous[name] for name in (day_name, "start", "earliest_end", "fixed_date")] if previous else []
        own = {"first_day": site.day, "unknown_location": site.unknown_location}
        own |= {"unauthorised_group": UNAUTHORISED_GROUP, "that_date": next(filter(None, days), UNKNOWN)}
        return Names(self.model.names(self.location, self.clock) | site.parts | own | more)

    def message(self, move: Move, place: int = 0) -> Message | None:
        """Makes a Vorgang of the next file. Returns None if a party, a fact or an earlier message is lacking."""
        definition = self.processes.inputs[move.key]
        requests = [one.request for one in reversed(self.model.transactions)]
        asked = (one.message for one in self.model.questions if not one.has_reply)
        question = next((one for one in asked if one.key in definition.refers_to), None)
        order = next((one for one in requests if one.key in definition.refers_to), None)
        if "refers" in move.values:
            question = order = None
        elif definition.refers_to and not (question or order):
            return None
        if question and question.receiver not in self.site.partners:
            return None
        message = Message(key=move.key, number=f"V{place + 1}{self.reference}", receiver=self.site.system)
        previous = next((one for one in requests if one.key == move.key), None)
        names = self.names(message=message, question=question, order=order, previous=previous)
        if earlier := question or order:
            message.update(refers=earlier.number, sender=earlier.receiver if question else earlier.sender)
        else:
            message.update(sender=names[definition.sender], location=self.site.location)
        message.update({name: expression(text).value(names) for name, text in move.values.items()})
        if any(message[name] is UNKNOWN or message[name] is None for name in ("sender", *move.values)):
            return None
        # A default may read the values before it, and never replaces one of the move's.
        for name, default in definition.defaults.items():
            if name not in message and (value := default.value(names)) is not None and value is not UNKNOWN:
                message[name] = value
        return message

    def _is_clear(self, message: Message) -> bool:
        """Whether the documents say what the message does in the present state."""
        if self.model.misdirection(message):
            return True
        names = self.model.names_for(message, self.clock)
        return all(one.truth(names) is False for one in self.processes.inputs[message.key].unclear)

    def _agreement(self, taken: int) -> Step | None:
        key = self.processes.replies_to(self.open_questions[0].message.key, self.site.role)[0].key
        move = Move(key, text=f"send {key}")
        return Step((move,), (reply,), self.clock, taken) if (reply := self.message(move)) else None

    def next_step(self, moves: Sequence[Move], *, only_if_clear: bool = True) -> Step | None:
        """Returns what comes next, given the moves that are left. None means that the scenario ends here.

        Open questions get an agreement before another request, and at the end. A reply is dropped if nobody has asked.
        """
        for at, move in enumerate(moves):
            if move.key == WAIT:
                day, hour = (expression(move.values[name]).value(self.names()) for name in ("day", "hour"))
                return Step((move,), (), Clock(day, hour), at + 1) if isinstance(day, date) else None
            is_reply = move.key in self.processes.replies
            if self.open_questions and not (is_reply or move.meanwhile):
                return self._agreement(at)
            together = (move, *itertools.takewhile(lambda one: one.joins, moves[at + 1 :]))
            made = [self.message(one, place) for place, one in enumerate(together)]
            messages = tuple(one for one in made if one is not None and (not only_if_clear or self._is_clear(one)))
            if len(messages) == len(together):
                return Step(together, messages, self.clock, at + len(together))
            if not is_reply or made[0] is not None:
                return None
        return self._agreement(len(moves)) if self.open_questions else None

    def note(self, messages: Sequence[Message], clock: Clock) -> None:
        """Notes the clock and the last request of a step that was taken."""
        self.clock = clock
        self._previous = next((one for one in reversed(messages) if one.key in self.processes.requests), self._previous)

    def awaited(self, step: Step) -> list[list[str]]:
        """Returns the lists of use cases to wait for after the step.

        Once the system has sent all of one list, it has either said all that it has to, or gone wrong.
        """
        model, numbers = copy.deepcopy(self.model), map(str, itertools.count())
        responder = Responder(model, lambda: next(numbers))
        keys = [one.key for one in responder.advance(step.clock)]
        if len(step.messages) != 1:
            for code, sent in (responder.receive(message, step.clock) for message in step.messages):
                keys += [REJECTION] if code else [one.key for one in sent]
            return [keys]
        message = step.messages[0]
        transaction = None if model.rejections(message, step.clock).due else model.admit(message, step.clock)
        process = transaction.process if transaction else self.processes.requests.get(message.key)
        if process is None:
            return [keys]
        # Each way in which the system may go on: a dict from its first message to all its messages.
        ways = {key: Counter([key]) for key in (REJECTION, *process.answers)}
        if transaction is None or not transaction.question:
            ways |= {key: Counter(process.keys_on("asking")) for key in process.keys_on("asking")[:1]}
        for end in transaction.ends if transaction else ():
            other_model, again = copy.deepcopy((model, transaction))
            assert again is not None
            sent = Responder(other_model, lambda: next(numbers)).decide(again, end, step.clock)
            ways[sent[0].key] |= Counter(one.key for one in sent)
        return [[*keys, *way.elements()] for way in ways.values()]
