"""Models one system: which answers each request permits, and which messages the system has to send.

A message goes through three stages. `rejections` says which CONTRL or APERAK it has to get. If it gets none, `admit`
opens a `Transaction` with the results that the trees permit. The caller then reports each message of the system with
`ask`, `settle` or `fulfil`. The model changes the location, and returns what the system has to send next.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from ahbcert.rulebook.processes.definitions import Moment, Output, Process, Processes
from ahbcert.rulebook.processes.facts import Facts
from ahbcert.rulebook.processes.functions import FUNCTIONS, on_known
from ahbcert.rulebook.processes.language import UNKNOWN, Expression, Truth, Value
from ahbcert.rulebook.processes.location import Location
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.trees import End, Visit, walk

WRONG_RECEIVER, UNKNOWN_SENDER, WRONG_ROLE, WRONG_ROUTE, UNKNOWN_REFERENCE = "UCI 7", "UCI 23", "Z31", "Z37", "Z33"
UNAUTHORISED_GROUP = "11XTEST-NO-AUTHU"
"""A fictitious Bilanzkreis for which no supplier is authorised. The user's sheet of locations may not hold it."""


class Clock(NamedTuple):
    """The system's time. The hour is known only where a command has set it."""

    today: date
    hour: int | None = None

    def has_reached(self, other: Clock) -> bool:
        return (self.today, self.hour or 0) >= (other.today, other.hour or 0)


class Rejections(NamedTuple):
    """The CONTRL and APERAK codes for one message."""

    due: str
    """The code that the message has to be rejected with, if any."""
    permitted: tuple[str, ...]
    """Further codes that it may be rejected with."""


@dataclass(eq=False)
class Transaction:
    """One request, from its arrival to its answer."""

    process: Process
    request: Message
    location: Location
    ends: list[End] = field(default_factory=list)
    """The answers that are permitted now."""
    asking: End | None = None
    """The path through the first tree after which the system may ask a third party."""
    question: Message | None = None
    reply: Message | None = None
    is_waiting: bool = False
    """Whether the system has asked a third party. It may then not decide before the reply or the deadline."""
    deadline: Clock | None = None
    """If the third party has stayed silent: the time by which the system has to have decided."""
    answer: Message | None = None


@dataclass(eq=False)
class DueMessage:
    """A message that the system has to send, or may."""

    output: Output
    transaction: Transaction
    to: Value
    is_demanded: bool
    takes: dict[str, Value]
    usual: dict[str, Value]
    bound: dict[str, Value]
    """The names that its expressions see beside the model's own."""
    window: tuple[Clock, Clock] | None = None


@dataclass(eq=False)
class Question:
    """A message of the system to which a party has to reply."""

    message: Message
    due: DueMessage | None
    """Why the system had to send it. It is None if the model did not call for the message."""
    silence: tuple[Clock, Clock] | None = None
    """When silence becomes consent, and by when the system has to have acted on that."""
    is_open: bool = True
    has_reply: bool = False


class SystemModel:
    def __init__(
        self, processes: Processes, role: str, system: str, partners: Mapping[str, str], sheet: Mapping[str, Facts]
    ) -> None:
        """`partners` maps each MP-ID that the system knows to its role, and is empty if the system knows everyone.

        `sheet` maps each location's id to its master data.
        """
        self.processes, self.role, self.system, self.partners = processes, role, system, partners
        self._sheet = sheet
        self._locations: dict[str, Location] = {}
        self.transactions: list[Transaction] = []
        self.questions: list[Question] = []
        self._scheduled: list[DueMessage] = []

    def location(self, name: str | None, clock: Clock) -> Location:
        """Returns the model of a location. On first use, it starts from the master data in the user's sheet."""
        if name is None or name not in self._sheet:
            return Location(None, clock.today)
        if name not in self._locations:
            facts = Facts(self._sheet[name])
            # A system's own sheet need not name the system.
            if self.role == "NB":
                facts.setdefault("grid_operator", self.system)
            elif "supplier_since" in facts:
                facts.setdefault("supplier", self.system)
            if facts["contract_end"] is None:
                facts.setdefault("deregistered_for", None)
            self._locations[name] = Location(facts, clock.today, at_a_supplier=self.role == "LF")
        return self._locations[name]

    def _order_of(self, message: Message) -> Transaction | None:
        """Returns the earlier request that the message names."""
        keys = self.processes.inputs[message.key].refers_to
        named = (one for one in self.transactions if one.request.number == message["refers"])
        return next((one for one in named if one.request.key in keys and one.request.sender == message.sender), None)

    def _question_of(self, message: Message) -> Question | None:
        """Returns the system's question that the message replies to."""
        keys = self.processes.inputs[message.key].refers_to
        named = (one for one in reversed(self.questions) if one.message.number == message["refers"])
        return next((one for one in named if one.message.key in keys and one.message.receiver == message.sender), None)

    def location_of(self, message: Message, clock: Clock) -> Location:
        if order := self._order_of(message):
            return order.location
        question = self._question_of(message)
        return self.location((question.message if question else message)["location"], clock)

    def names(self, location: Location, clock: Clock, **more: Value) -> dict[str, Value]:
        """Returns a dict of all names that an expression may use, with their values."""

        def authorised(supplier: str, group: str) -> Truth:
            return False if group == UNAUTHORISED_GROUP else location.authorised(supplier, group)

        hour = UNKNOWN if clock.hour is None else clock.hour
        own = {"today": clock.today, "hour": hour, "system": self.system, "authorised": on_known(authorised)}
        return {**FUNCTIONS, **location.questions(), **own, **more}

    def names_for(self, message: Message, clock: Clock) -> dict[str, Value]:
        order, question = self._order_of(message), self._question_of(message)
        more = {"order": order and order.request, "question": question and question.message}
        return self.names(self.location_of(message, clock), clock, message=message, asked=False, reply=None, **more)

    def rejections(self, message: Message, clock: Clock) -> Rejections:
        """Returns the code that must reject the message, and those that may.

        The first fault in the order of APERAK AHB 2.1.1 is the one that is due. Only a draft of that AHB gives the
        order, so the code of any other fault that a message about a known location may have passes too.
        """
        if code := self.misdirection(message):
            return Rejections(code, ())
        definition = self.processes.inputs[message.key]
        if definition.refers_to and not (self._order_of(message) or self._question_of(message)):
            return Rejections(UNKNOWN_REFERENCE, ())
        question = self._question_of(message)
        # The documents call a late reply irrelevant, and do not say how it is acknowledged.
        names, permitted = self.names_for(message, clock), [UNKNOWN_REFERENCE] * bool(question and not question.is_open)
        due = ""
        for rejection in definition.rejections:
            is_due = rejection.due.truth(names)
            if is_due is True and not due:
                due = rejection.code
                if not names["known"]:
                    break
            elif is_due is not False or rejection.permitted.truth(names) is not False:
                permitted.append(rejection.code)
        return Rejections(due, tuple(permitted))

    def misdirection(self, message: Message) -> str:
        """Returns the CONTRL or APERAK code if the message has the wrong sender or receiver, and
        else the empty string.
        """
        if message.receiver != self.system:
            return WRONG_RECEIVER
        if self.partners and message.sender not in self.partners:
            return UNKNOWN_SENDER
        if message.key not in self.processes.inputs:
            return ""
        if self.processes.inputs[message.key].role != self.role:
            return WRONG_ROLE
        routes = self.processes.rulebook.exchange_of(self.processes.use_case(message.key)).get("routes", ())
        senders = {sender for sender, _, receiver, _ in routes if receiver == self.role}
        return WRONG_ROUTE if self.partners and self.partners[message.sender] not in senders else ""

    def _walk(self, tree: str, names: Mapping[str, Value], before: tuple[Visit, ...] = ()) -> list[End]:
        predicates = self.processes.predicates[tree]

        def decide(step: str) -> Truth | None:
            return predicates[step].yes.truth(names) if step in predicates else None

        return walk(self.processes.trees[tree], decide, before)

    def examine(self, request: Message, clock: Clock) -> Transaction:
        """Returns what the trees permit for a request, and changes nothing."""
        process, names = self.processes.requests[request.key], self.names_for(request, clock)
        transaction = Transaction(process, request, self.location_of(request, clock))
        for end in self._walk(process.trees[0], names):
            if end.code or len(process.trees) == 1:
                transaction.ends.append(end)
                continue
            asks = process.asks.truth(names)
            transaction.asking = None if asks is False else end
            transaction.ends += [] if asks is True else self._walk(process.trees[1], names, end.path)
        return transaction

    def admit(self, message: Message, clock: Clock) -> Transaction | None:
        """Records a message that got no rejection. Returns the transaction that has to go on now, if there is one."""
        if message.key in self.processes.replies:
            return self._admit_reply(message, clock)
        request = Message(message, received_on=clock.today, open=True, agreed=False, refused=False, stands=False)
        order = self._order_of(request)
        request["order"] = order and order.request
        transaction = self.examine(request, clock)
        transaction.location.earlier.append(request)
        self.transactions.append(transaction)
        return transaction

    def _admit_reply(self, reply: Message, clock: Clock) -> Transaction | None:
        question = self._question_of(reply)
        if question is None:
            return None
        question.has_reply = True
        if not question.is_open:
            return None
        location = self.location_of(reply, clock)
        self._apply(self.processes.replies[reply.key].effects, location, self.names_for(reply, clock))
        return self._close(question, reply, clock)

    def _close(self, question: Question, reply: Message | None, clock: Clock) -> Transaction | None:
        """Ends the wait for a reply, and walks the second tree if the transaction has one."""
        question.is_open = False
        transaction = question.due.transaction if question.due else None
        if transaction is None or not transaction.is_waiting or transaction.asking is None:
            return None
        transaction.is_waiting, transaction.reply = False, reply
        names = self._names_in(transaction, clock)
        transaction.ends = self._walk(transaction.process.trees[1], names, transaction.asking.path)
        transaction.asking = None
        return transaction

    def advance(self, clock: Clock) -> tuple[list[Transaction], list[DueMessage]]:
        """Moves the model to the clock's time.

        Returns the transactions that go on because a third party has stayed silent, and the messages that may be sent
        now.
        """
        resumed = []
        for question in self.questions:
            is_over = question.is_open and question.silence and clock.has_reached(question.silence[0])
            if is_over and question.silence and (transaction := self._close(question, None, clock)):
                transaction.deadline = question.silence[1]
                resumed.append(transaction)
        ripe = [one for one in self._scheduled if one.window and clock.has_reached(one.window[0])]
        self._scheduled = [one for one in self._scheduled if one not in ripe]
        # Other messages may have come since one was scheduled, so its condition is evaluated again.
        return resumed, [due for one in ripe for due in self._dues(one.output, one.transaction, clock, one.bound)]

    def _names_in(self, transaction: Transaction, clock: Clock, **more: Value) -> dict[str, Value]:
        request, question = transaction.request, transaction.question
        bound = {"message": request, "order": request["order"], "question": question, "asked": question is not None}
        bound |= {"reply": transaction.reply, "answer": transaction.answer}
        bound["pending"] = next(
            (one for one in transaction.location.earlier if one["open"] and one is not request), None
        )
        return self.names(transaction.location, clock, **bound | more)

    def _dues(
        self, output: Output, transaction: Transaction, clock: Clock, bound: dict[str, Value]
    ) -> Iterator[DueMessage]:
        names = self._names_in(transaction, clock, **bound)
        for item in list(output.each.value(names)) if output.each else [None]:
            names["item"] = item
            if (applies := output.when.truth(names)) is False:
                continue
            to, window = output.to.value(names), _times(output.window, names)
            takes = {name: one.value(names) for name, one in output.takes.items()}
            usual = {name: one.value(names) for name, one in output.usual.items()}
            is_demanded = applies is True and isinstance(to, str)
            yield DueMessage(output, transaction, to, is_demanded, takes, usual, bound | {"item": item}, window)

    def _dues_on(self, event: str, transaction: Transaction, clock: Clock, **bound: Value) -> list[DueMessage]:
        outputs = (one for one in transaction.process.sends if one.on == event)
        return [due for output in outputs for due in self._dues(output, transaction, clock, bound)]

    def ask(self, transaction: Transaction, clock: Clock) -> list[DueMessage]:
        """Records that the system asks a third party before it decides, and returns the messages
        that it has to send.
        """
        transaction.is_waiting, transaction.ends = True, []
        return self._dues_on("asking", transaction, clock)

    def answer_for(self, transaction: Transaction, end: End, clock: Clock) -> DueMessage:
        """Returns the answer that goes with this end of the tree."""
        event = "agreement" if end.agrees else "refusal"
        return self._dues_on(event, transaction, clock, code=end.code)[0]

    def settle(self, due: DueMessage, answer: Message, clock: Clock) -> list[DueMessage]:
        """Records the system's answer, and returns the messages that have to follow it now."""
        transaction, agrees = due.transaction, due.output.on == "agreement"
        transaction.answer, transaction.is_waiting = answer, False
        transaction.request.update(open=False, agreed=agrees, refused=not agrees, stands=agrees)
        following = self._dues_on("follow-up", transaction, clock, code=due.bound["code"]) if agrees else []
        self.fulfil(due, answer, clock)
        self._scheduled += [one for one in following if one.window]
        return [one for one in following if not one.window]

    def fulfil(self, due: DueMessage, sent: Message, clock: Clock) -> None:
        """Records that the system has sent a message that it had to or was allowed to, and applies its effects."""
        names = self._names_in(due.transaction, clock, sent=sent, **due.bound)
        self._apply(due.output.effects, due.transaction.location, names)
        if self.processes.replies_to(sent.key, self.role):
            self.questions.append(Question(sent, due, _times(due.output.silence, names)))
            due.transaction.question = due.transaction.request["question"] = sent

    def wrong_values(self, due: DueMessage, sent: Message, clock: Clock) -> Iterator[tuple[str, Value]]:
        """Yields the name of each value that the message has wrong, with the right one where there is just one."""
        for name, wanted in due.takes.items():
            found = sent[name]
            is_met = wanted in found if isinstance(found, list) else wanted == found
            if wanted is not None and wanted is not UNKNOWN and not is_met:
                yield name, wanted
        names = self._names_in(due.transaction, clock, sent=sent, **due.bound)
        yield from ((name, due.usual.get(name)) for name, one in due.output.holds.items() if one.truth(names) is False)

    def opening_of(self, sent: Message, clock: Clock) -> Clock | None:
        """Returns the earliest time at which this message may be sent, if it is one that is scheduled."""
        same = (
            one
            for one in self._scheduled
            if one.output.key == sent.key and not any(self.wrong_values(one, sent, clock))
        )
        return min((one.window[0] for one in same if one.window), default=None)

    def forget_open_work(self) -> None:
        """Keeps the state of the locations, and drops the questions and messages that were still to come."""
        self.transactions, self.questions, self._scheduled = [], [], []

    @staticmethod
    def _apply(effects: list[Expression], location: Location, names: Mapping[str, Value]) -> None:
        for effect in effects:
            effect.value({**names, **location.changes()})


def _times(moments: tuple[Moment, Moment] | None, names: Mapping[str, Value]) -> tuple[Clock, Clock] | None:
    times = [Clock(one.day.value(names), one.hour) for one in moments or ()]
    return (times[0], times[1]) if times and all(isinstance(one.today, date) for one in times) else None
