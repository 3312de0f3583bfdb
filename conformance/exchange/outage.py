"""Waits for a system that seems to be down, and words the error if it stays down."""

from __future__ import annotations

import time
from collections.abc import Callable

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.adapter_words import as_phrase

_BRIEF_PATIENCE = 2.0  # seconds


class SystemDownError(Exception):
    """Stops a run. Its argument is the reason that the certificate gives."""


def stays_down(cause: str, *, was_up: bool) -> SystemDownError:
    if was_up:
        return SystemDownError(Phrase("the system is down: {}", as_phrase(cause)))
    return SystemDownError(Phrase("the system cannot be reached: {}", as_phrase(cause)))


def never_answered(seconds: str) -> SystemDownError:
    return SystemDownError(Phrase("the system has answered nothing, and was silent twice for {} s", seconds))


class Outage:
    """Spaces out the health checks of one outage, and ends it when the run's patience is used up."""

    def __init__(self, patience: float, tell: Callable[[str], None]) -> None:
        self.since = time.monotonic()
        self._patience, self._tell = patience, tell
        self._is_announced = False

    def pause(self, cause: str, *, is_brief: bool) -> bool:
        """Sleeps until the next health check is due. Returns False instead if the patience is used up.

        A brief wait is for a system that has never answered, where a wrong set-up is more likely than an outage.
        """
        gone_for = time.monotonic() - self.since
        if gone_for > (min(self._patience, _BRIEF_PATIENCE) if is_brief else self._patience):
            return False
        if not (is_brief or self._is_announced):
            self._is_announced = True
            seconds = f"{self._patience:g}"
            self._tell(Phrase("The system seems down, so the run pauses for up to {} s: {}", seconds, as_phrase(cause)))
        time.sleep(min(0.2 + gone_for / 2, 5))
        return True
