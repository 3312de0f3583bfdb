"""Plays moves against the model alone, to learn what they permit before any system is asked."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock, SystemModel, Transaction
from ahbcert.rulebook.processes.responder import Responder
from ahbcert.rulebook.processes.trees import Visit
from ahbcert.strategies.scenarios.partners import Partners, Step, model_for
from ahbcert.strategies.scenarios.script import Move, Site

ASKS = ("", "asks")
"""A result that has no tree and no code, because the system has to ask a third party first."""


class Forecast(NamedTuple):
    """The reactions that a correct system may show to one message."""

    request: str
    """The use case whose trees decide. For a reply, that of the request which waited for it."""
    results: frozenset[tuple[str, str]]
    """The permitted pairs of a tree and an answer code, without the catch-all codes.

    A CONTRL or APERAK rejection has no tree. An end of a tree that names no answer has no code.
    """
    path: tuple[Visit, ...] = ()
    may_agree: bool = False
    may_reject: bool = False
    """An APERAK is permitted in place of the answer."""

    @property
    def forced(self) -> tuple[str, str] | None:
        """The tree and the code, if just one is permitted."""
        return next(iter(self.results)) if len(self.results) == 1 and all(code for _, code in self.results) else None


def _forecast(model: SystemModel, transaction: Transaction) -> Forecast:
    ends = [one for one in transaction.ends if not one.waits and not model.processes.is_catch_all(one.tree, one.code)]
    results = {(end.tree, end.code) for end in ends} | ({ASKS} if transaction.asking else set())
    path = (transaction.asking or max(ends or transaction.ends, key=lambda end: len(end.path))).path
    may_agree = bool(transaction.asking) or any(end.agrees for end in ends)
    return Forecast(transaction.request.key, frozenset(results), path, may_agree)


def forecast_of(model: SystemModel, request: Message, clock: Clock) -> Forecast:
    """Returns the reactions that the model would permit to the request. It does not change the model."""
    rejections = model.rejections(request, clock)
    if rejections.due:
        return Forecast(request.key, frozenset({("", rejections.due)}))
    return _forecast(model, model.examine(request, clock))._replace(may_reject=bool(rejections.permitted))


class DryRun:
    """Plays a scenario for one market location, and lets our model give the answers that a system would give."""

    def __init__(self, site: Site) -> None:
        self._numbers = (f"R{number}" for number in itertools.count())
        self.model = model_for(site)
        self.partners = Partners(site, self.model)
        self.partners.reference = next(self._numbers)
        self._responder = Responder(self.model, lambda: next(self._numbers))
        self.forecasts: list[Forecast] = []
        self.sent: list[Message] = []
        """The messages that the system would send."""
        self.steps: list[Step] = []

    def take(self, step: Step) -> bool:
        """Lets the model answer the step. Always returns True, since the model never loses track."""
        resumed, dues = self.model.advance(step.clock)
        for message in step.messages:
            if code := self.model.rejections(message, step.clock).due:
                self.forecasts.append(Forecast(message.key, frozenset({("", code)})))
            elif transaction := self.model.admit(message, step.clock):
                self._go_on(transaction, step)
        for transaction in resumed:
            self._go_on(transaction, step)
        self.sent += self._responder.send(dues, step.clock)
        self.partners.note(step.messages, step.clock)
        self.partners.reference = next(self._numbers)
        self.steps.append(step)
        return True

    def _go_on(self, transaction: Transaction, step: Step) -> None:
        self.forecasts.append(_forecast(self.model, transaction))
        self.sent += self._responder.go_on(transaction, step.clock)

    def play(self, moves: Sequence[Move], *, to_the_end: bool = True, only_if_clear: bool = True) -> bool:
        """Plays the moves, and returns whether all could be made. With `to_the_end`, open questions then get an
        agreement.
        """
        left = list(moves)
        while left or (to_the_end and self.partners.open_questions):
            step = self.partners.next_step(left, only_if_clear=only_if_clear)
            if step is None or step.taken > len(step.moves):
                return False
            self.take(step)
            del left[: step.taken]
        return True

    @property
    def may_change_location(self) -> bool:
        return any(one.may_agree for one in self.forecasts)
