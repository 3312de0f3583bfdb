"""Reaches a system through two folders: ahbcert puts files into one, and the replies appear in the other."""

from __future__ import annotations

import gzip
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from ahbcert.adapters.awaited import LATE_IN_FLIGHT, LATE_TIMEOUT, SETTLE, Awaited
from ahbcert.adapters.inbox import Files, InboxAdapter, Listing, is_finished, why_failed
from ahbcert.adapters.interface import Adapter, Answer, Description, Submission
from ahbcert.adapters.options import Options
from ahbcert.rulebook.errors import UsageError

OPTIONS = ("out", "in", "staging", "gzip", "keeps_files", "in_flight", "poll_interval", "settle")
_FORM = "Write folder:OUT,IN: ahbcert puts its files into OUT, and the system's replies appear in IN."


class Store(Files, Protocol):
    """Reads and writes local or remote folders. Every failure is an `OSError`."""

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


def folders(pair: str, options: Options, form: str) -> tuple[str, str]:
    parts = [part.strip() for part in pair.split(",")] if pair else ["", ""]
    if len(parts) != 2:
        raise UsageError(f"The adapter needs two folders. {form}")
    outbox, inbox = parts[0] or options.text("out"), parts[1] or options.text("in")
    if not outbox or not inbox or outbox.rstrip("/") == inbox.rstrip("/"):
        raise UsageError(f"The adapter needs two different folders. {form}")
    return outbox, inbox


class FolderAdapter(InboxAdapter):
    def __init__(self, store: Store, outbox: str, inbox: str, options: Options, product: str, *, remote: bool) -> None:
        self._store, self._outbox = store, outbox
        self._staging = options.text("staging") or outbox
        self._gzip, self._keeps_files = options.flag("gzip"), options.flag("keeps_files")
        interval = max(options.number("poll_interval", 0.2 if isinstance(store, LocalStore) else 2), 0.01)
        in_flight = options.count("in_flight", LATE_IN_FLIGHT)
        description = options.applied_to(
            Description(product, in_flight=in_flight, answers_late=True, timeout=LATE_TIMEOUT, remote=remote)
        )
        super().__init__(store, inbox, description, options.number("settle", SETTLE), interval)
        self._file_names: dict[str, str] = {}

    def open(self) -> None:
        for folder in (self._outbox, self._staging, self._inbox):
            try:
                self._seen = self._store.listing(folder)
            except OSError as error:
                raise UsageError(
                    f"The folder {folder} cannot be read: {why_failed(error)}. Check or create it."
                ) from None
        self._unread_from_before = [name for name in self._seen if is_finished(name)]

    def _await(self, submission: Submission) -> Awaited:
        awaited = super()._await(submission)
        name = awaited.outline.file_name(submission.date, submission.reference)
        self._file_names[awaited.reference] = name + ".gz" * self._gzip
        return awaited

    def _tell(self, awaited: Awaited, answer: Answer) -> None:
        super()._tell(awaited, answer)
        if answer.final:
            self._file_names.pop(awaited.reference, None)

    def submit(self, submission: Submission) -> None:
        awaited = self._await(submission)
        name = self._file_names[awaited.reference]
        data = gzip.compress(submission.data) if self._gzip else submission.data
        try:
            self._store.put(f"{self._outbox}/{name}", data, f"{self._staging}/.{name}.part")
        except OSError as error:
            self._tell(awaited, awaited.cut_off(f"No file can be written to {self._outbox}: {why_failed(error)}."))

    def _report_undelivered(self, overdue: list[Awaited]) -> None:
        unanswered = [one for one in overdue if not one.replies and one.reference in self._file_names]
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

    def close(self) -> None:
        self._store.close()


def folder_adapter(pair: str, options: Options) -> Adapter:
    options.allow(*OPTIONS)
    outbox, inbox = (str(options.path(folder).absolute()) for folder in folders(pair, options, _FORM))
    if options.text("staging"):
        options = replace(options, values={**options.values, "staging": options.path(options.text("staging"))})
    return FolderAdapter(LocalStore(), outbox, inbox, options, "the system behind the folders", remote=False)
