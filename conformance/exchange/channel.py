"""Sends cases through an adapter and notes what comes back.

`immediate.py` does that for a system whose reaction is the response to a call, and `rounds.py` for one that
answers late.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

from ahbcert.adapters.interface import Adapter, Description
from ahbcert.conformance.exchange.attempts import Flights, SystemDownError, fresh_reference, heard_of
from ahbcert.conformance.exchange.delayed import Rounds
from ahbcert.conformance.exchange.immediate import Immediate
from ahbcert.reports.record.journal import PATIENCE, Entry, Exchange, Planned, Sent

__all__ = ["PATIENCE", "Exchanger", "SystemDownError", "fresh_reference", "heard_of"]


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
        self.prepare: Callable[[Planned], Planned] = lambda case: case
        """The last step before a case is sent."""
        kind = Rounds if description.answers_late and not description.calls_a_server else Immediate
        flights = Flights(adapter, description, note)
        self._channel = kind(flights, description, note, tell, wait_is_agreed=wait_is_agreed, patience=patience)

    def exchange(
        self, cases: Iterable[Planned], earlier: Mapping[str, Sent | Exchange] | None = None
    ) -> Iterator[Exchange]:
        """One exchange for each case, in the order in which they end. For `earlier`, see `Rounds.exchange`."""
        return self._channel.exchange([*map(self.prepare, cases)], earlier or {})
