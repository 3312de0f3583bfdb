"""Acts as a lawful system. It answers from the model, and agrees wherever the master data leave a choice."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ahbcert.rulebook.processes.language import UNKNOWN
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock, DueMessage, SystemModel, Transaction
from ahbcert.rulebook.processes.trees import End


class Responder:
    def __init__(self, model: SystemModel, new_number: Callable[[], str]) -> None:
        self.model, self._new_number = model, new_number

    def receive(self, message: Message, clock: Clock) -> tuple[str, list[Message]]:
        """Returns the code with which it rejects the message, if any, and the business messages that it sends."""
        if code := self.model.rejections(message, clock).due:
            return code, []
        transaction = self.model.admit(message, clock)
        return "", self.go_on(transaction, clock) if transaction else []

    def advance(self, clock: Clock) -> list[Message]:
        """Returns the messages that the system has to send now that the clock has moved."""
        resumed, dues = self.model.advance(clock)
        return [one for transaction in resumed for one in self.go_on(transaction, clock)] + self.send(dues, clock)

    def go_on(self, transaction: Transaction, clock: Clock) -> list[Message]:
        """Asks a third party if it has to, and else decides."""
        if transaction.asking and not any(end.agrees for end in transaction.ends):
            return self.send(self.model.ask(transaction, clock), clock)
        return self.decide(transaction, max(transaction.ends, key=self._preference), clock)

    def decide(self, transaction: Transaction, end: End, clock: Clock) -> list[Message]:
        """Returns the answer for this end of the tree, and the messages that follow it."""
        due = self.model.answer_for(transaction, end, clock)
        answer = self._message(due)
        answer.update({"code": end.code, "tree": end.tree} if end.code else {})
        return [answer, *self.send(self.model.settle(due, answer, clock), clock)]

    def _preference(self, end: End) -> tuple[bool, bool, bool, int]:
        is_catch_all = self.model.processes.is_catch_all(end.tree, end.code)
        return not end.waits, end.agrees, not is_catch_all, len(end.path)

    def _message(self, due: DueMessage) -> Message:
        known = [(name, value) for name, value in (*due.usual.items(), *due.takes.items()) if value is not UNKNOWN]
        own = {"key": due.output.key, "sender": self.model.system, "receiver": due.to, "number": self._new_number()}
        return Message({name: value for name, value in known if value is not None} | own)

    def send(self, dues: Iterable[DueMessage], clock: Clock) -> list[Message]:
        sent = []
        for due in (one for one in dues if one.is_demanded):
            sent.append(self._message(due))
            self.model.fulfil(due, sent[-1], clock)
        return sent
