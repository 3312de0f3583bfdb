"""Pairs the replies that appear in a folder with the files that await them."""

from __future__ import annotations

import re
import time
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from ahbcert.adapters.awaited import Awaited
from ahbcert.adapters.business import ScenarioLookout, units_in
from ahbcert.adapters.interface import Adapter, Answer, Description, Obstacle, Reaction, Submission
from ahbcert.adapters.limits import is_over, refusal
from ahbcert.adapters.replies import reference_key
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in, read_replies, references_in_fragment

Listing = dict[str, tuple[int, float]]
"""A dict from each file's name to its size and time of change."""
_UNFINISHED = (".part", ".filepart", ".tmp")
_HEAD = 65536
_CLOCK_TOLERANCE = 2.0  # seconds
_EDIFACT = re.compile(rb"\A\x1f\x8b|U\0?N\0?B\0?\W")
_NO_REPLY = re.compile(r"(?i).*\.(?:log|lock|md5|sha\d*)|thumbs\.db|desktop\.ini")
"""Matches the names of files that may lie beside the replies but are no replies, such as logs."""
_UNREADABLE = "ahbcert cannot read the reply file"
_BUSINESS = "business"
"""The key for business answers, which name no file's reference. It cannot clash, since real keys are in capitals."""


class Files(Protocol):
    """Reads local or remote folders. Every failure is an `OSError`."""

    def listing(self, folder: str) -> Listing: ...
    def get(self, path: str, most: int) -> bytes: ...


def is_finished(name: str) -> bool:
    return not name.startswith(".") and not name.lower().endswith(_UNFINISHED)


def may_be_a_reply(name: str, data: bytes) -> bool:
    """Whether a file that cannot be read as EDIFACT could still hold a reply."""
    return bool(data.strip()) and not _NO_REPLY.fullmatch(name)


def why_failed(error: OSError) -> str:
    return error.strerror or str(error) or type(error).__name__


def _watched(awaited: Awaited) -> str:
    """Returns the location of a scenario's step, and the empty string for any other file."""
    return awaited.lookout.location if isinstance(awaited.lookout, ScenarioLookout) else ""


@dataclass(frozen=True)
class _Unread:
    """A file that could not be read. It may be the reply to anything that was sent before it appeared."""

    state: tuple[int, float]
    seen_at: float
    why: str
    obstacle: Obstacle
    is_cut_off: bool = False
    """Whether it is only the first bytes of one reply.

    It then casts doubt only on submissions that have no reply at all.
    """


class InboxAdapter(Adapter):
    """Reads the inbox and never changes it, so a later process finds the same replies. A subclass sends the files."""

    def __init__(self, files: Files, inbox: str, description: Description, settle: float, interval: float) -> None:
        self._files, self._inbox, self._description = files, inbox, description
        self._settle, self._interval = settle, interval
        self._awaited: dict[str, Awaited] = {}
        self._by_key: dict[str, list[Awaited]] = {}
        self._over: dict[str, Awaited] = {}
        """A dict from `reference_key` to each submission whose wait has ended."""
        self._in_dialogues: list[Awaited] = []
        self._seen: Listing = {}
        self._unread_from_before: list[str] = []
        self._from_before: set[str] = set()
        self._unclaimed: dict[str, list[str]] = {}
        """A dict from a reference to the reply files that answer it, and that nobody waited for.

        `expect` may yet ask for them.
        """
        self._fragments: dict[str, set[str]] = {}
        self._unread: dict[str, _Unread] = {}
        self._answers: list[Answer] = []
        self._next_look = 0.0

    def describe(self) -> Description:
        return self._description

    def _await(self, submission: Submission) -> Awaited:
        awaited = Awaited(submission, self._description.timeout, self._settle)
        self._awaited[awaited.reference] = awaited
        if submission.watch:  # what comes from now on belongs to this step, and not to the one before it
            self._in_dialogues = [one for one in self._in_dialogues if _watched(one) != submission.watch.location]
        self._in_dialogues += [awaited] if submission.in_dialogue else []
        self._by_key.setdefault(reference_key(awaited.outline.reference or awaited.reference), []).append(awaited)
        return awaited

    def _tell(self, awaited: Awaited, answer: Answer) -> None:
        self._answers.append(answer)
        if answer.final:
            del self._awaited[awaited.reference]
            key = reference_key(awaited.outline.reference or awaited.reference)
            self._by_key[key].remove(awaited)
            self._over[key] = awaited

    def expect(self, submission: Submission) -> bool:
        awaited = self._await(submission)
        keys = [reference_key(awaited.outline.reference), *[_BUSINESS] * submission.in_dialogue]
        for name in (*self._unread_from_before, *(name for key in keys for name in self._unclaimed.pop(key, ()))):
            self._seen.pop(name, None)
        self._from_before.update(self._unread_from_before)
        self._unread_from_before, self._next_look = [], 0
        return True

    def collect(self, wait: float) -> Iterable[Answer]:
        until = time.monotonic() + wait
        while True:
            if time.monotonic() >= self._next_look and self._awaited:
                self._look()
            if self._answers or time.monotonic() >= until:
                answers, self._answers = self._answers, []
                return answers
            time.sleep(max(min(until, self._next_look if self._awaited else until) - time.monotonic(), 0))

    def _look(self) -> None:
        started, problem = time.monotonic(), ""
        try:
            self._read_inbox()
        except OSError as error:
            problem = f"The replies in {self._inbox} cannot be read: {why_failed(error)}."
        overdue = [one for one in self._awaited.values() if one.last_call <= started and not one.is_settled]
        if problem:
            for awaited in overdue:
                self._tell(awaited, awaited.cut_off(problem))
        else:
            self._report_lost_replies(overdue)
            self._report_undelivered([one for one in overdue if one.reference in self._awaited])
        for awaited in list(self._awaited.values()):
            # Silence counts only if the look that found nothing began after the deadline.
            if not started < awaited.deadline <= time.monotonic() and (news := awaited.news()):
                self._tell(awaited, news)
        now = time.monotonic()
        due = [when for one in self._awaited.values() for when in (one.last_call, one.deadline) if when > started]
        self._next_look = max(min([now + self._interval, *due]), now + min(now - started, self._interval))

    @abstractmethod
    def _report_undelivered(self, overdue: list[Awaited]) -> None:
        """Ends the wait with `unreachable` for each submission that may never have reached the system."""

    def _read_inbox(self) -> None:
        listing = self._files.listing(self._inbox)
        for name in self._seen.keys() - listing.keys():
            del self._seen[name]
        self._unread = {name: unread for name, unread in self._unread.items() if name in listing}
        changed = [(name, state) for name, state in listing.items() if self._seen.get(name) != state]
        for name, state in sorted(changed, key=lambda entry: entry[1][1]):
            if is_finished(name):
                try:
                    self._read(name, state)
                    self._seen[name] = state
                except FileNotFoundError:
                    pass  # taken away meanwhile
                except PermissionError as error:  # on Windows also while another program holds it
                    self._note_unread(name, state, f"{_UNREADABLE} {name!r}: {why_failed(error)}.", "unreadable")

    def _note_unread(
        self, name: str, state: tuple[int, float], why: str, obstacle: Obstacle, *, is_cut_off: bool = False
    ) -> None:
        if name not in self._unread or self._unread[name].state != state:
            self._unread[name] = _Unread(state, time.monotonic(), why, obstacle, is_cut_off)

    def _read(self, name: str, state: tuple[int, float]) -> None:
        limit = self._description.max_reply
        data = self._files.get(f"{self._inbox}/{name}", _HEAD if state[0] > limit else limit + 1)
        self._unread.pop(name, None)
        if state[0] <= limit and not is_over(data, limit):
            self._hand_out(name, state, data)
        elif _EDIFACT.search(head := data[:_HEAD]):
            why = f"{refusal(limit).detail} It is in the file {name!r}."
            self._note_unread(name, state, why, "too-large")
            for key in {reference_key(named) for named in references_in_fragment(head)}:
                for awaited in list(self._by_key.get(key, ())):
                    self._tell(awaited, awaited.cut_off(why, "too-large"))

    def _hand_out(self, name: str, state: tuple[int, float], data: bytes) -> None:
        try:
            interchanges = {one: read_replies(one) for one in interchanges_in(data) or [data]}
        except UnreadableReplyError as error:
            # Not ours, or not yet complete. It is read again when it changes.
            keys = self._fragments[name] = {reference_key(named) for named in references_in_fragment(data)}
            for key in keys:
                self._unclaimed.setdefault(key, []).append(name)
            if not keys and may_be_a_reply(name, data):
                why = f"{_UNREADABLE} {name!r}: {error}. Replies have to be plain or gzipped EDIFACT."
                self._note_unread(name, state, why, "unreadable", is_cut_off=b"UN".startswith(data[:2]))
            return
        self._fragments.pop(name, None)
        for interchange, replies in interchanges.items():
            if not all(reply.is_service for reply in replies):
                self._hand_out_business(name, interchange, state)
            for key in {reference_key(reply.answers) for reply in replies} - {""}:
                if waiting := self._by_key.get(key):
                    # A reference may be sent twice on purpose. Each sending has one verdict.
                    next((one for one in waiting if not one.is_settled), waiting[-1]).add([interchange])
                    continue
                self._unclaimed.setdefault(key, []).append(name)
                if over := self._over.get(key):
                    over.add([interchange])
                    self._answers.append(Answer(over.reference, Reaction("replied", replies=over.replies)))

    def _hand_out_business(self, name: str, interchange: bytes, state: tuple[int, float]) -> None:
        self._unclaimed.setdefault(_BUSINESS, []).append(name)
        units = units_in(interchange) if self._in_dialogues else []
        for awaited in self._in_dialogues:
            # A resumed run reads old files again, and those of an earlier run may name the same location.
            sent_at = time.time() - (time.monotonic() - awaited.sent_at)
            is_stale = name in self._from_before and bool(_watched(awaited)) and state[1] < sent_at - _CLOCK_TOLERANCE
            if not is_stale and awaited.lookout is not None and awaited.lookout.concerns(units):
                awaited.add([interchange])
                if awaited.reference not in self._awaited:
                    self._answers.append(Answer(awaited.reference, Reaction("replied", replies=awaited.replies)))

    def _report_lost_replies(self, overdue: list[Awaited]) -> None:
        """Ends the wait with `unreachable` where a reply was cut off or unreadable.

        The lost part may have been a rejection.
        """
        for awaited in overdue:
            key = reference_key(awaited.outline.reference)
            if name := next((name for name, keys in self._fragments.items() if key in keys), None):
                self._tell(awaited, awaited.cut_off(f"The reply {name!r} stayed incomplete."))
                continue
            since = [one for one in self._unread.values() if awaited.sent_at <= one.seen_at]
            if unread := next((one for one in since if not (one.is_cut_off and awaited.replies)), None):
                self._tell(awaited, awaited.cut_off(unread.why, unread.obstacle))
