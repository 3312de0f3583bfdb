"""Sends cases through an adapter and notes what comes back.

`immediate.py` does that for a system whose reaction is the response to a call, and `rounds.py` for one that
answers late.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

from ahbcert.adapters.interface import Adapter, Description
from ahbcert.conformance.exchange.attempts import Attempts, SystemDownError, fresh_reference, record_of
from ahbcert.conformance.exchange.delayed import Delayed
from ahbcert.conformance.exchange.immediate import Immediate
from ahbcert.reports.record.journal import PATIENCE, CaseRecord, Entry, Exchange, Sent

__all__ = ["PATIENCE", "Exchanger", "SystemDownError", "fresh_reference", "record_of"]


class Exchanger:
    """`note` gets every entry for the journal as it happens, and `tell` what the user should know meanwhile."""

    def __init__(
        self,
        adapter: Adapter,
        description: Description,
        note: Callable[[Entry], None],
        *,
        wait_is_agreed: bool = False,
        patience: float = PATIENCE,
        tell: Callable[[str], None] = lambda _text: None,
    ) -> None:
        self.prepare: Callable[[CaseRecord], CaseRecord] = lambda case: case
        """The last step before a case is sent."""
        kind = Delayed if description.answers_late and not description.calls_a_server else Immediate
        attempts = Attempts(adapter, description, note)
        self._channel = kind(attempts, description, note, tell, wait_is_agreed=wait_is_agreed, patience=patience)

    def exchange(
        self, cases: Iterable[CaseRecord], earlier: Mapping[str, Sent | Exchange] | None = None
    ) -> Iterator[Exchange]:
        """One exchange for each case, in the order in which they end. For `earlier`, see `Delayed.exchange`."""
        return self._channel.exchange([*map(self.prepare, cases)], earlier or {})
