"""Gathers the replies to one submission as they come, and decides when no more are to be expected."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from ahbcert.adapters.business import Lookout, ScenarioLookout
from ahbcert.adapters.interface import Answer, Obstacle, Reaction, Submission
from ahbcert.adapters.replies import reading_of
from ahbcert.edifact.outline import outline_of

LATE_TIMEOUT = 300.0
LATE_IN_FLIGHT = 1000
SETTLE = 2.0


class Awaited:
    def __init__(self, submission: Submission, timeout: float, settle: float) -> None:
        self.reference = submission.reference
        self.outline = outline_of(submission.data)
        self.replies: tuple[bytes, ...] = ()
        self.sent_at = time.monotonic() - submission.age
        self.deadline = time.monotonic() + max(timeout - submission.age, 0)
        # A broken connection is reported shortly before the deadline, or the run would count it as silence.
        self.last_call = self.deadline - min(timeout / 10, 5)
        self._settle, self._settled_at = settle, math.inf
        self._has_news = False
        self.lookout: Lookout | ScenarioLookout | None = None
        if submission.watch:
            self.lookout = ScenarioLookout(submission.watch, submission.reference)
        elif submission.in_dialogue:
            self.lookout = Lookout(submission)

    def add(self, replies: Iterable[bytes]) -> None:
        known = tuple(dict.fromkeys((*self.replies, *replies)))
        if known != self.replies:
            self.replies, self._has_news = known, True
            reading = reading_of(known, self.outline)
            is_settled = reading.is_settled
            if isinstance(self.lookout, ScenarioLookout) and "CONTRL" not in reading.layers:
                refused = {one for error in reading.aperak_errors for one in reading.refused_by(error)}
                is_settled = self.lookout.has_enough(known, len(refused), is_acknowledged=is_settled)
            elif isinstance(self.lookout, Lookout) and not reading.layers:
                is_settled = self.lookout.has_its_answer(known) if self.lookout.awaits_answer else is_settled
            if is_settled:
                # Errors may be spread over several APERAK, but nothing follows a negative CONTRL.
                self._settled_at = time.monotonic() + (0 if "CONTRL" in reading.layers else self._settle)

    @property
    def is_settled(self) -> bool:
        return self._settled_at < math.inf

    def news(self) -> Answer | None:
        """Returns an answer with all replies so far, if one is new or the wait is over."""
        final = time.monotonic() >= min(self._settled_at, self.deadline)
        if not final and not self._has_news:
            return None
        self._has_news = False
        return Answer(self.reference, Reaction("replied" if self.replies else "silent", replies=self.replies), final)

    def cut_off(self, detail: str, obstacle: Obstacle = "") -> Answer:
        """Ends the wait with `unreachable`, because the connection failed and not the system."""
        return Answer(self.reference, Reaction("unreachable", replies=self.replies, detail=detail, obstacle=obstacle))
