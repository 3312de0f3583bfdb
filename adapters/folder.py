"""Folders: files go into one, and replies appear in another."""

from __future__ import annotations

import gzip
import os
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from ahbcert.adapters.awaited import LATE_IN_FLIGHT, LATE_TIMEOUT, SETTLE, Awaited
from ahbcert.adapters.business import units_in
from ahbcert.adapters.interface import Adapter, Answer, Description, Reaction, Submission
from ahbcert.adapters.limits import UNREADABLE, is_over, refusal
from ahbcert.adapters.options import Options
from ahbcert.adapters.replies import reference_key
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in, read_replies, references_in_fragment
from ahbcert.rulebook.errors import UsageError

OPTIONS = ("out", "in", "staging", "gzip", "keeps_files", "in_flight", "poll_interval", "settle")
Listing = dict[str, tuple[int, float]]
"""Each file's size and time of change."""
_UNFINISHED = (".part", ".filepart", ".tmp")
_HEAD = 65536
_EDIFACT = re.compile(rb"\A\x1f\x8b|U\0?N\0?B\0?\W")
_NO_REPLY = re.compile(r"(?i).*\.(?:log|lock|md5|sha\d*)|thumbs\.db|desktop\.ini")
"""Names of files that lie beside replies and are none."""
_BUSINESS = "business"
"""Stands for the reference in an answer that names no file. No key is in lower case."""
_FORM = "Write folder:OUT,IN: ahbcert puts its files into OUT, and the system's replies appear in IN."


class Store(Protocol):
    """Local or remote folders. Every failure is an `OSError`."""

    def listing(self, folder: str) -> Listing: ...
    def get(self, path: str, most: int) -> bytes: ...
    def put(self, path: str, data: bytes, draft: str) -> None: ...
    def close(self) -> None: ...


class LocalStore:
    def listing(self, folder: str) -> Listing:
        found = {}
        with os.scandir(folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.is_file():
                        found[entry.name] = (entry.stat().st_size, entry.stat().st_mtime)
        return found

    def get(self, path: str, most: int) -> bytes:
        with Path(path).open("rb") as file:
            return file.read(most)

    def put(self, path: str, data: bytes, draft: str) -> None:
        try:
            Path(draft).write_bytes(data)
            Path(draft).replace(path)
        except OSError:
            Path(draft).unlink(missing_ok=True)
            raise

    def close(self) -> None:
        pass


def is_finished(name: str) -> bool:
    return not name.startswith(".") and not name.lower().endswith(_UNFINISHED)


def folders(pair: str, options: Options, form: str) -> tuple[str, str]:
    parts = [part.strip() for part in pair.split(",")] if pair else ["", ""]
    if len(parts) != 2:
        raise UsageError(f"The adapter needs two folders. {form}")
    outbox, inbox = parts[0] or options.text("out"), parts[1] or options.text("in")
    if not outbox or not inbox or outbox.rstrip("/") == inbox.rstrip("/"):
        raise UsageError(f"The adapter needs two different folders. {form}")
    return outbox, inbox


def _why(error: OSError) -> str:
    return error.strerror or str(error) or type(error).__name__


@dataclass(frozen=True)
class _Unread:
    """A file that may answer anything sent before it was seen."""

    state: tuple[int, float]
    seen_at: float
    why: str
    is_cut_off: bool = False
    """It is the first few bytes of one reply, so it is held only against files that have no reply at all."""


class FolderAdapter(Adapter):
    """It reads the inbox and never changes it, so a later process finds the same replies."""

    def __init__(self, store: Store, outbox: str, inbox: str, options: Options, product: str, *, remote: bool) -> None:
        self._store, self._outbox, self._inbox = store, outbox, inbox
        self._staging = options.text("staging") or outbox
        self._gzip, self._keeps_files = options.flag("gzip"), options.flag("keeps_files")
        self._interval = max(options.number("poll_interval", 0.2 if isinstance(store, LocalStore) else 2), 0.01)
        self._settle = options.number("settle", SETTLE)
        in_flight = options.count("in_flight", LATE_IN_FLIGHT)
        self._description = options.applied_to(
            Description(product, in_flight=in_flight, answers_late=True, timeout=LATE_TIMEOUT, remote=remote)
        )
        self._awaited: dict[str, Awaited] = {}
        self._by_key: dict[str, list[Awaited]] = {}
        self._over: dict[str, Awaited] = {}
        """By key, those whose wait has ended."""
        self._in_dialogues: list[Awaited] = []
        self._file_names: dict[str, str] = {}
        self._seen: Listing = {}
        self._unread_from_before: list[str] = []
        self._unclaimed: dict[str, list[str]] = {}
        """By the reference that they answer, the files that `expect` may yet ask for."""
        self._fragments: dict[str, set[str]] = {}
        self._unread: dict[str, _Unread] = {}
        self._answers: list[Answer] = []
        self._next_look = 0.0

    def describe(self) -> Description:
        return self._description

    def open(self) -> None:
        for folder in (self._outbox, self._staging, self._inbox):
            try:
                self._seen = self._store.listing(folder)
            except OSError as error:
                raise UsageError(f"The folder {folder} cannot be read: {_why(error)}. Check or create it.") from None
        self._unread_from_before = [name for name in self._seen if is_finished(name)]

    def _await(self, submission: Submission) -> Awaited:
        awaited = Awaited(submission, self._description.timeout, self._settle)
        self._awaited[awaited.reference] = awaited
        self._in_dialogues += [awaited] if submission.in_dialogue else []
        self._by_key.setdefault(reference_key(awaited.outline.reference or awaited.reference), []).append(awaited)
        name = awaited.outline.file_name(submission.date, submission.reference)
        self._file_names[awaited.reference] = name + ".gz" * self._gzip
        return awaited

    def _tell(self, awaited: Awaited, answer: Answer) -> None:
        self._answers.append(answer)
        if answer.final:
            del self._awaited[awaited.reference]
            self._file_names.pop(awaited.reference, None)
            key = reference_key(awaited.outline.reference or awaited.reference)
            self._by_key[key].remove(awaited)
            self._over[key] = awaited

    def submit(self, submission: Submission) -> None:
        awaited = self._await(submission)
        name = self._file_names[awaited.reference]
        data = gzip.compress(submission.data) if self._gzip else submission.data
        try:
            self._store.put(f"{self._outbox}/{name}", data, f"{self._staging}/.{name}.part")
        except OSError as error:
            self._tell(awaited, awaited.cut_off(f"No file can be written to {self._outbox}: {_why(error)}."))

    def expect(self, submission: Submission) -> bool:
        awaited = self._await(submission)
        keys = [reference_key(awaited.outline.reference), *[_BUSINESS] * submission.in_dialogue]
        for name in (*self._unread_from_before, *(name for key in keys for name in self._unclaimed.pop(key, ()))):
            self._seen.pop(name, None)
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
            problem = f"The replies in {self._inbox} cannot be read: {_why(error)}."
        overdue = [one for one in self._awaited.values() if one.last_call <= started and not one.is_settled]
        if problem:
            for awaited in overdue:
                self._tell(awaited, awaited.cut_off(problem))
        else:
            self._report_lost_replies(overdue)
            self._report_untaken([one for one in overdue if not one.replies and one.reference in self._file_names])
        for awaited in list(self._awaited.values()):
            # Silence counts only if the look that found nothing began after the deadline.
            if not started < awaited.deadline <= time.monotonic() and (news := awaited.news()):
                self._tell(awaited, news)
        now = time.monotonic()
        due = [when for one in self._awaited.values() for when in (one.last_call, one.deadline) if when > started]
        self._next_look = max(min([now + self._interval, *due]), now + min(now - started, self._interval))

    def _report_untaken(self, unanswered: list[Awaited]) -> None:
        if not unanswered or self._keeps_files:
            return
        hint = "If it reads files without removing them, set the option keeps_files."
        try:
            lying = self._store.listing(self._outbox)
        except OSError:
            return
        for awaited in unanswered:
            if self._file_names.pop(awaited.reference) in lying:
                self._tell(awaited, awaited.cut_off(f"The system did not take the file from {self._outbox}. {hint}"))

    def _read_inbox(self) -> None:
        listing = self._store.listing(self._inbox)
        self._seen = {name: state for name, state in self._seen.items() if name in listing}
        self._unread = {name: unread for name, unread in self._unread.items() if name in listing}
        for name, state in sorted(listing.items(), key=lambda entry: entry[1][1]):
            if self._seen.get(name) != state and is_finished(name):
                try:
                    self._read(name, state)
                    self._seen[name] = state
                except FileNotFoundError:
                    pass  # taken away meanwhile
                except PermissionError as error:  # on Windows also while another program holds it
                    self._note_unread(name, state, f"{UNREADABLE} {name!r}: {_why(error)}.")

    def _note_unread(self, name: str, state: tuple[int, float], why: str, *, is_cut_off: bool = False) -> None:
        if name not in self._unread or self._unread[name].state != state:
            self._unread[name] = _Unread(state, time.monotonic(), why, is_cut_off)

    def _read(self, name: str, state: tuple[int, float]) -> None:
        limit = self._description.max_reply
        data = self._store.get(f"{self._inbox}/{name}", _HEAD if state[0] > limit else limit + 1)
        self._unread.pop(name, None)
        if state[0] <= limit and not is_over(data, limit):
            self._hand_out(name, state, data)
        elif _EDIFACT.search(head := data[:_HEAD]):
            why = f"{refusal(limit).detail} It is in the file {name!r}."
            self._note_unread(name, state, why)
            for key in {reference_key(named) for named in references_in_fragment(head)}:
                for awaited in list(self._by_key.get(key, ())):
                    self._tell(awaited, awaited.cut_off(why))

    def _hand_out(self, name: str, state: tuple[int, float], data: bytes) -> None:
        try:
            interchanges = {one: read_replies(one) for one in interchanges_in(data) or [data]}
        except UnreadableReplyError as error:
            # Not ours, or not yet complete. It is read again when it changes.
            keys = self._fragments[name] = {reference_key(named) for named in references_in_fragment(data)}
            for key in keys:
                self._unclaimed.setdefault(key, []).append(name)
            if not keys and data.strip() and not _NO_REPLY.fullmatch(name):
                why = f"{UNREADABLE} {name!r}: {error}. Replies have to be plain or gzipped EDIFACT."
                self._note_unread(name, state, why, is_cut_off=b"UN".startswith(data[:2]))
            return
        self._fragments.pop(name, None)
        for interchange, replies in interchanges.items():
            if not all(reply.is_service for reply in replies):
                self._hand_out_business(name, interchange)
            for key in {reference_key(reply.answers) for reply in replies} - {""}:
                if waiting := self._by_key.get(key):
                    # A reference may be sent twice on purpose. Each sending has one verdict.
                    next((one for one in waiting if not one.is_settled), waiting[-1]).add([interchange])
                    continue
                self._unclaimed.setdefault(key, []).append(name)
                if over := self._over.get(key):
                    over.add([interchange])
                    self._answers.append(Answer(over.reference, Reaction("replied", replies=over.replies)))

    def _hand_out_business(self, name: str, interchange: bytes) -> None:
        self._unclaimed.setdefault(_BUSINESS, []).append(name)
        units = units_in(interchange) if self._in_dialogues else []
        for awaited in self._in_dialogues:
            if awaited.lookout is not None and awaited.lookout.concerns(units):
                awaited.add([interchange])
                if awaited.reference not in self._awaited:
                    self._answers.append(Answer(awaited.reference, Reaction("replied", replies=awaited.replies)))

    def _report_lost_replies(self, overdue: list[Awaited]) -> None:
        """The lost part may have been a rejection, so the rest proves nothing."""
        for awaited in overdue:
            key = reference_key(awaited.outline.reference)
            if name := next((name for name, keys in self._fragments.items() if key in keys), None):
                self._tell(awaited, awaited.cut_off(f"The reply {name!r} stayed incomplete."))
                continue
            since = [one for one in self._unread.values() if awaited.sent_at <= one.seen_at]
            if why := next((one.why for one in since if not (one.is_cut_off and awaited.replies)), None):
                self._tell(awaited, awaited.cut_off(why))

    def close(self) -> None:
        self._store.close()


def folder_adapter(pair: str, options: Options) -> Adapter:
    options.allow(*OPTIONS)
    outbox, inbox = (str(options.path(folder).absolute()) for folder in folders(pair, options, _FORM))
    if options.text("staging"):
        options = replace(options, values={**options.values, "staging": options.path(options.text("staging"))})
    return FolderAdapter(LocalStore(), outbox, inbox, options, "the system behind the folders", remote=False)
