"""Checks many files and gives a verdict on each as plain data. It uses several processes where that pays."""

from __future__ import annotations

import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import chain, islice
from typing import Any, Literal

from ahbcert.checker import Report, Violation
from ahbcert.checker.identify import message_day
from ahbcert.checker.interchange import check_bounded, knowledge_on
from ahbcert.checker.long.tally import Tally
from ahbcert.checker.report import CheckedMessage
from ahbcert.conformance.files.archives import DEFAULT_LIMITS, File, Limits, Problem
from ahbcert.conformance.files.find import FoundInterchange, interchanges_in
from ahbcert.edifact import NotEdifactError
from ahbcert.rulebook.catalog import Catalog, Table, default_catalog, use_catalog
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.tree import Knowledge

Verdict = Literal["valid", "invalid", "undecided", "skipped", "missing"]
_VERDICTS: dict[str, Verdict] = {
    "missing": "missing",
    "not-edifact": "invalid",
    "refused": "undecided",
    "skipped": "skipped",
}
_OF_THE_ENVELOPE = ("UNB/missing", "UNZ/missing", "UNH/second-message", "UNH/mixed")
_ALREADY_NOTED = "UNB/line-breaks"
_BATCH_FILES, _BATCH_BYTES = 50, 200_000
_BATCHES_WORTH_A_POOL = 3
_MOST_WORKERS = 8
_MOST_NOTES = 1_000


@dataclass(frozen=True)
class Options:
    day: date
    rulebook: str | None = None
    strict: bool = False
    limits: Limits = DEFAULT_LIMITS
    roles: Mapping[str, str] = field(default_factory=dict)
    """Maps an MP-ID to the role that the configuration states for it."""
    spartes: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def knowledge(self) -> Knowledge:
        return replace(knowledge_on(self.day), roles=self.roles, spartes=self.spartes)


@dataclass
class FileVerdict:
    """The verdict on one file. Its fields are the keys of `check --json`."""

    file: str
    verdict: Verdict = "valid"
    cause: str | None = None
    """Why the file, or a part of it, was not checked."""
    interchanges: int = 0
    use_cases: list[str] = field(default_factory=list)
    violations: list[dict[str, Any]] = field(default_factory=list)
    more_violations: int = 0
    """How many further violations were counted and are not listed."""
    counted_all: bool = True
    """False if the check stopped at a flood of violations, so that there may be even more."""
    undecided: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def check_found(
    found: FoundInterchange, options: Options, tally: Tally, on_message: Callable[[CheckedMessage], None]
) -> Report:
    """Checks an interchange. A message that was saved without its envelope is not blamed for that."""
    tally.excused = (*(_OF_THE_ENVELOPE if found.bare else ()), *(() if options.strict else (_ALREADY_NOTED,)))
    return check_bounded(
        found.data, tally, on_message, rulebook=options.rulebook, on=options.day, knowledge=options.knowledge
    )


def verdict_on(file: File | Problem, options: Options) -> FileVerdict:
    try:
        found = (
            file if isinstance(file, Problem) else interchanges_in(file, strict=options.strict, limits=options.limits)
        )
        if isinstance(found, Problem):
            return FileVerdict(file.name, _VERDICTS[found.kind], found.cause)
        return _judged(file.name, found, options)
    except MemoryError:
        return FileVerdict(file.name, "undecided", "there is not enough memory to check it")
    except UsageError as error:
        return FileVerdict(file.name, "undecided", str(error))
    except Exception as error:  # our own bug must neither accuse this file nor stop the others
        return FileVerdict(file.name, "undecided", f"a bug in ahbcert stopped the check, please report it: {error!r}")


def _judged(name: str, found: Iterable[FoundInterchange], options: Options) -> FileVerdict:
    result, tally = FileVerdict(name), Tally()
    undecided: dict[str, str] = {}
    notes: dict[str | Violation, None] = {}
    use_cases: dict[str, None] = {}
    unreadable = False
    for interchange in found:
        result.interchanges += 1
        notes.update(dict.fromkeys(interchange.notes))
        tally.is_cut |= interchange.is_the_rest
        if tally.is_full:
            tally.is_cut = True
            continue
        about, before = _AboutTheRulebooks(options.day), tally.total
        try:
            report = check_found(interchange, options, tally, about.add)
        except NotEdifactError as error:
            result.cause, unreadable = f"not EDIFACT: {error}", True
            continue
        result.cause = result.cause or report.not_covered or None
        use_cases.update(dict.fromkeys(report.use_cases))
        result.violations += [{**v.to_json(), "interchange": interchange.number} for v in report.violations]
        notes.update(dict.fromkeys(chain(report.notes, about.notes(is_faulty=tally.total > before))))
        undecided.update((entry.rule, entry.reason.value) for entry in report.undecided)
    result.use_cases = list(use_cases)
    result.notes = list(dict.fromkeys(one if isinstance(one, str) else _remark(one, tally) for one in notes))
    result.more_violations, result.counted_all = tally.total - len(result.violations), not tally.is_cut
    result.undecided = [{"rule": rule, "reason": reason} for rule, reason in undecided.items()]
    result.verdict = "invalid" if result.violations or unreadable else "undecided" if result.cause else "valid"
    return result


def _remark(first: Violation, tally: Tally) -> str:
    where = f" in segment {first.position.segment}" if first.position.segment else ""
    more = tally.notes[first.rule] - 1
    return f"found {first.found}{where}{f' and {more} more' if more else ''}; usually {first.required}"


class _AboutTheRulebooks:
    """Collects the notes on how the rulebooks apply to the messages of an interchange."""

    def __init__(self, day: date) -> None:
        self._day = day
        self._notes: dict[tuple[str, str], None] = {}
        """Each key is one note in two wordings: for a valid interchange, and for a faulty one."""

    def notes(self, *, is_faulty: bool) -> Iterator[str]:
        return (wordings[is_faulty] for wordings in self._notes)

    def add(self, message: CheckedMessage) -> None:
        if not message.use_cases or len(self._notes) >= _MOST_NOTES:
            return
        table = message.use_cases[0].table
        if not table.keys[0].isdigit():
            start = f"no Prüfidentifikator; of the columns of {table.rulebook.id}/{table.type} it fits"
            fit, columns = (
                "alike" if len(message.use_cases) > 1 else "alone",
                ", ".join(u.key for u in message.use_cases),
            )
            self._notes[f"{start} {fit}: {columns}", f"{start} best: {columns}"] = None
        release, written = message.heading[0].get(1, 4), message_day(message.heading) or self._day
        for note in _notes_on(table, release, written, default_catalog()):
            self._notes[note, note] = None


@lru_cache(maxsize=1 << 10)
def _notes_on(table: Table, release: str, written: date, _: Catalog) -> list[str]:
    """Says where a table was not made for a message. The catalog decides when the table ends."""
    book, notes = table.rulebook, []
    if table.admits_as_later(release):
        notes.append(f"{book.id} also holds for the later release {release}; a later handbook may differ from it")
    if not table.in_force(written):
        period = f"from {book.valid_from} to {table.last_day}"
        notes.append(f"{book.id} was not in force on {written}, the date of the message; it applies {period}")
    return notes


def verdicts(files: Iterable[File | Problem], options: Options, workers: int | None = None) -> Iterator[FileVerdict]:
    """Yields the verdicts in the order of the files. Only a few batches are in memory at a time."""
    batches = _batches(files)
    first = list(islice(batches, _BATCHES_WORTH_A_POOL))
    workers = workers or min(_cores(), _MOST_WORKERS)
    if workers > 1 and len(first) == _BATCHES_WORTH_A_POOL:
        yield from _in_parallel(chain(first, batches), options, workers)
    else:
        yield from (verdict_on(file, options) for batch in chain(first, batches) for file in batch)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _batches(files: Iterable[File | Problem]) -> Iterator[list[File | Problem]]:
    batch, size = [], 0
    for file in files:
        batch.append(file)
        size += len(file.data) if isinstance(file, File) else 0
        if len(batch) >= _BATCH_FILES or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _verdicts_on(batch: list[File | Problem], options: Options) -> list[FileVerdict]:
    return [verdict_on(file, options) for file in batch]


def _start_worker(catalog: Catalog) -> None:
    use_catalog(catalog)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles an interrupt


def _in_parallel(batches: Iterator[list[File | Problem]], options: Options, workers: int) -> Iterator[FileVerdict]:
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    waiting: deque[list[File | Problem]] = deque()
    while True:
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(default_catalog(),))
        running: deque[Future[list[FileVerdict]]] = deque()
        try:
            while True:
                waiting.extend(islice(batches, 2 * workers - len(waiting)))
                if not waiting:
                    return
                running.extend([pool.submit(_verdicts_on, batch, options) for batch in list(waiting)[len(running) :]])
                yield from running.popleft().result()
                waiting.popleft()
        except BrokenExecutor:
            pass
        finally:
            pool.shutdown(cancel_futures=True)
        # The operating system ended a worker, usually for lack of memory. Each file runs alone to find the cause.
        for file in waiting.popleft():
            with ProcessPoolExecutor(1, initializer=_start_worker, initargs=(default_catalog(),)) as alone:
                try:
                    yield alone.submit(verdict_on, file, options).result()
                except BrokenExecutor:
                    yield FileVerdict(file.name, "undecided", "the system ended its check, probably for lack of memory")
