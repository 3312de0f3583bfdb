"""Defines `Channel`, the open connection through which all cases reach a system."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, date, datetime
from typing import Self, TypeGuard

from msgspec import structs

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.config.settings import Settings, system_of
from ahbcert.conformance.exchange.attempts import POLL, Attempts
from ahbcert.conformance.exchange.commands import run_command
from ahbcert.edifact import dates
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Entry, Exchange, Sent

Note = Callable[[Entry], None]
"""Receives each entry for the journal as it happens."""
Tell = Callable[[str], None]
"""Shows the user a message while the run goes on."""
_QUIET_TIME = 2.0  # seconds
_MORNING = 8


def is_concluded(entry: Sent | Exchange | None) -> TypeGuard[Exchange]:
    """Returns whether the journal entry is the final attempt at its case, the one that is judged."""
    return isinstance(entry, Exchange) and not entry.aside


class Channel(ABC):
    """Sends cases through an open adapter. `connect` returns the subclass that fits the system."""

    def __init__(self, adapter: Adapter, settings: Settings, note: Note, tell: Tell) -> None:
        self.description = adapter.describe()
        self.system = system_of(settings, self.description)
        self.earlier: Mapping[str, Sent | Exchange] = {}
        """In a resumed run, maps each case to the last entry that the earlier process wrote about it."""
        self.adapter, self._settings, self.note, self._tell = adapter, settings, note, tell
        self._clock: datetime | None = None
        self._attempts = Attempts(adapter, self.description, note, tell, settings.base)

    def send(self, cases: Iterable[CaseRecord]) -> Iterator[Exchange]:
        """Yields one exchange for each case, in the order in which they end. Raises `SystemDownError`.

        A case that an earlier process has concluded is not sent again: its stored exchange comes first.
        """
        cases = list(cases)
        yield from filter(is_concluded, (self.earlier.get(case.id) for case in cases))
        yield from self._send_open(cases)

    @abstractmethod
    def _send_open(self, cases: list[CaseRecord]) -> Iterator[Exchange]:
        """Sends the cases that are not concluded yet. Notes and yields the exchange that concludes each."""

    def send_once(self, cases: Iterable[CaseRecord]) -> list[Exchange]:
        """Sends each case once, without health checks, to get a quick first impression of a system.

        It does not wait out the time-out of a valid file that has got a reply, because in Gas no more will come.
        """
        unsent, ended, last_news = [*cases][::-1], dict[str, Exchange](), time.monotonic()
        while unsent or self._attempts.open:
            while unsent and self._attempts.has_room:
                self._attempts.submit(unsent.pop())
            for _, exchange in self._attempts.collect(POLL):
                ended[exchange.sent_as], last_news = exchange, time.monotonic()
            awaited = self._attempts.open.values()
            is_enough = all(one.reaction.replies and one.case.expected.duty != "reject" for one in awaited)
            if ended and is_enough and not unsent and time.monotonic() - last_news > _QUIET_TIME:
                return [*ended.values(), *self._attempts.give_up()]
        return list(ended.values())

    def reset(self) -> None:
        """Runs the system's reset command, and sets its clock to the day of the run.

        Each is skipped if not configured.
        """
        if self._settings.reset:
            run_command("reset", self._settings.reset, self._settings.base)
        self._clock = None
        self.set_clock()

    def set_clock(self, day: date | None = None, hour: int | None = None) -> None:
        """Sets the system's clock, if it has a command for that. Without a day, it sets the day of the run."""
        if day := day or self._settings.day or next(iter(self._settings.dates.values()), None):
            moment = dates.german_time(day, _MORNING if hour is None else hour)
        else:
            moment = datetime.now(UTC).replace(microsecond=0)
        if self._settings.clock and moment != self._clock:
            self._clock = moment
            run_command(
                "clock", self._settings.clock, self._settings.base, moment.astimezone(dates.GERMANY).isoformat()
            )

    def _set_aside(self, exchange: Exchange) -> None:
        """Notes an attempt that is not judged."""
        self.note(structs.replace(exchange, aside=True))

    def close(self) -> None:
        self.adapter.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()
