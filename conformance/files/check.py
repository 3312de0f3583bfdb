"""Checks many files and gives a verdict on each as plain data. It uses several processes where that pays."""

from __future__ import annotations

import os
import signal
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice
from typing import Any, Literal

from ahbcert.checker import Report, Violation, check
from ahbcert.checker.identify import message_day
from ahbcert.checker.interchange import knowledge_on
from ahbcert.conformance.files.archives import DEFAULT_LIMITS, File, Limits, Problem
from ahbcert.conformance.files.find import FoundInterchange, interchanges_in
from ahbcert.edifact import NotEdifactError
from ahbcert.rulebook.catalog import Catalog, default_catalog, use_catalog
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
_BATCH_FILES, _BATCH_BYTES = 50, 200_000
_BATCHES_WORTH_A_POOL = 3
_MOST_WORKERS = 8


@dataclass(frozen=True)
class Options:
    day: date
    rulebook: str | None = None
    strict: bool = False
    limits: Limits = DEFAULT_LIMITS
    roles: Mapping[str, str] = field(default_factory=dict)
    """The declared role of each MP-ID."""
    spartes: Mapping[str, str] = field(default_factory=dict)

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
    undecided: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def check_found(found: FoundInterchange, options: Options) -> Report:
    """Checks an interchange. A message that was saved without its envelope is not blamed for that."""
    report = check(found.data, rulebook=options.rulebook, on=options.day, knowledge=options.knowledge())
    if found.bare:
        report.violations = [violation for violation in report.violations if violation.path not in _OF_THE_ENVELOPE]
    return report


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


def _judged(name: str, found: list[FoundInterchange], options: Options) -> FileVerdict:
    result = FileVerdict(name, interchanges=len(found))
    undecided: dict[str, str] = {}
    unreadable = False
    for interchange in found:
        result.notes += interchange.notes
        try:
            report = check_found(interchange, options)
        except NotEdifactError as error:
            result.cause, unreadable = f"not EDIFACT: {error}", True
            continue
        result.cause = result.cause or report.not_covered or None
        result.use_cases += report.use_cases
        result.violations += [{**v.to_json(), "interchange": interchange.number} for v in report.violations]
        result.notes += chain(_remarks(report.notes), _about_the_rulebook(report, options.day))
        undecided.update((entry.rule, entry.reason.value) for entry in report.undecided)
    result.use_cases, result.notes = list(dict.fromkeys(result.use_cases)), list(dict.fromkeys(result.notes))
    result.undecided = [{"rule": rule, "reason": reason} for rule, reason in undecided.items()]
    result.verdict = "invalid" if result.violations or unreadable else "undecided" if result.cause else "valid"
    return result


def _remarks(notes: list[Violation]) -> Iterator[str]:
    by_rule: dict[str, list[Violation]] = {}
    for note in notes:
        by_rule.setdefault(note.rule, []).append(note)
    for first, *more in by_rule.values():
        where = f" in segment {first.position.segment}" if first.position.segment else ""
        yield f"found {first.found}{where}{f' and {len(more)} more' if more else ''}; usually {first.required}"


def _about_the_rulebook(report: Report, day: date) -> Iterator[str]:
    for message in report.messages:
        if not message.use_cases:
            continue
        table = message.use_cases[0].table
        if not table.keys[0].isdigit():
            fit = "best" if report.violations else "alike" if len(message.use_cases) > 1 else "alone"
            columns = ", ".join(use_case.key for use_case in message.use_cases)
            yield f"no Prüfidentifikator; of the columns of {table.rulebook.id}/{table.type} it fits {fit}: {columns}"
        book, start = table.rulebook, message.tree.children[table.mig.header][0].opener
        assert start is not None
        written = message_day(report.interchange.segments[start.index : start.index + 8]) or day
        if table.admits_as_later(release := report.interchange.segments[start.index].get(1, 4)):
            yield f"{book.id} also holds for the later release {release}; a later handbook may differ from it"
        if not table.in_force(written):
            period = f"from {book.valid_from} to {table.last_day}"
            yield f"{book.id} was not in force on {written}, the date of the message; it applies {period}"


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
