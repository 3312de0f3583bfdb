"""The one process of a run that writes: it sets the run up, keeps the journal, and draws the certificate."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import msgspec

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.config.settings import Settings, left_out_of, run_of, scope_of
from ahbcert.conformance.exchange.channel import SystemDownError
from ahbcert.conformance.exchange.reset import reset
from ahbcert.conformance.judge.certificate import assess, judge_use_case
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.reaction.timeliness import write_delays
from ahbcert.conformance.kinds.dialogue.conduct import shorter_plays
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run import resume as resuming
from ahbcert.conformance.run.schedule import Schedule
from ahbcert.conformance.run.worker import Result, Worker
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.encoding import encode
from ahbcert.reports.record.folder import JOURNAL, PLAN, RUN, Journal, RunFolder, line_of, refuse_if_taken
from ahbcert.reports.record.journal import CaseRecord, Entry, Stop, System
from ahbcert.reports.views import publish
from ahbcert.rulebook.catalog import select
from ahbcert.rulebook.errors import UsageError

_MOST_SHRUNK_LATE = 3
"""Each step of shrinking takes a system that answers late its whole delay."""


class Orders(msgspec.Struct):
    """What a worker is told."""

    settings: Settings
    scope: Scope
    system: System


class Controller:
    def __init__(self, settings: Settings, out: Path, *, resumes: bool = False, adapter: Adapter | None = None) -> None:
        """With `resumes`, `out` holds a run that goes on. `adapter` stands in for the one of the settings."""
        begun = RunFolder.open(out) if resumes else None
        if not resumes:
            refuse_if_taken(out)
        selected = select(settings.selections, settings.day)
        self.settings, self.resumes = settings, resumes
        self.listeners: list[Callable[[bytes], None]] = []
        """Each gets every line of the journal, from any thread."""
        self._claim: IO[bytes] | None = None
        self._adapter = adapter or settings.load_adapter()
        try:
            self.description = self._adapter.describe()
            left_out = left_out_of(selected, self.description, settings)
            self.scope = scope_of([name for name in selected if name not in left_out], settings, self.description.view)
            self.scope.capabilities = self.description.capabilities
            if begun:
                self.scope.dates |= {book.id: book.date for book in begun.run.rulebooks}
            run = run_of(settings, self.description, self.scope, left_out)
            self.scope.use_cases = run.use_cases
            self.worker = Worker(self.scope, run.system, lambda: self._adapter, self.note)
            self.worker.exchanger  # noqa: B018 - a wrong set-up shows before anything is written
            if settings.reset and not self.is_central:
                reset(settings.reset, settings.base)
            self.folder = begun or RunFolder.create(out, run)
            self._claim = resuming.claim(out)
            if begun:
                resuming.refuse_if_changed(begun.run, run, replans=not (out / PLAN).is_file())
                resuming.reopen(out, self._claim)
        except BaseException:
            self._adapter.close()
            self._release()
            raise
        self._schedule: Schedule | None = None
        self._journal: Journal | None = None
        self._results: dict[str, Result] = {}

    @property
    def is_central(self) -> bool:
        """One adapter then serves all use cases at once, and the items only judge the record."""
        return self.description.answers_late or self.description.remote or self.settings.has_world or self.resumes

    def orders(self) -> bytes:
        self.worker.close()  # each worker opens its own adapter
        return encode(Orders(self.settings, self.scope, self.folder.run.system))

    def note(self, entry: Entry) -> None:
        self.write(line_of(entry))

    def write(self, line: bytes) -> None:
        self.folder.append(line)
        for listener in self.listeners:
            listener(line)

    @property
    def schedule(self) -> Schedule:
        if self._schedule is None:
            try:
                self._schedule = Schedule(self.folder, self.scope, self.settings, self.note)
            except OutOfObjectsError:
                self.close()
                for name in (RUN, JOURNAL):  # nothing was sent, and the folder is free for the next try
                    (self.folder.path / name).unlink()
                raise
        return self._schedule

    def plan_all(self) -> list[CaseRecord]:
        """The cases that are still without a verdict."""
        return self.schedule.open_cases()

    def notice(self) -> str:
        """What the user has to read before the first file leaves."""
        count = len(self.plan_all())
        return f"{count:,} files will be sent, many of them faulty. This must be a test system." if count else ""

    def result_of(self, use_case: str) -> Result:
        if not self.is_central:
            return self.worker.result_of(use_case)
        if self._journal is None:
            self._exchange_all()
            self._journal = self.folder.journal()
        known = self._results.pop(use_case, None)
        return known or judge_use_case(self._journal.entries(use_case), self.folder.run.system)

    def _exchange_all(self) -> None:
        schedule, settings = self.schedule, self.settings
        try:
            for batch in schedule.batches:
                if settings.reset and not any(case.id in schedule.earlier for case in batch):
                    reset(settings.reset, settings.base)
                self.worker.exchange(batch, schedule.earlier)
            self._shrink_all(schedule)
        except (SystemDownError, UsageError) as error:
            self.worker.stop(str(error))

    def _shrink_all(self, schedule: Schedule) -> None:
        journal, findings = self.folder.journal(), Findings()
        self._results = {
            name: judge_use_case(journal.entries(name), self.folder.run.system) for name in self.scope.use_cases
        }
        for _, judged in self._results.values():
            findings.add(judged)
        names = dict.fromkeys(one.example.case.use_case for one in findings.merged() if one.random_only)
        results = dict(self._results)
        shorter = shorter_plays(one for _, judged in results.values() for one in judged)
        for name in {case.use_case for case in shorter}:
            del self._results[name]
        self.worker.exchange(shorter, schedule.earlier)
        if self.settings.has_world:
            if schedule.stock is None:
                return  # which objects an earlier process has used up is not known
            self.worker.exchanger.prepare = schedule.stock.furnish
        with suppress(OutOfObjectsError):
            for name in list(names)[: _MOST_SHRUNK_LATE if self.description.answers_late else None]:
                self._results.pop(name, None)
                self.worker.shrink(plan_for(name, self.scope), results[name][1])

    def finish(self, stopped_because: str = "") -> Certificate:
        if stopped_because:
            self.note(Stop(reason=stopped_because))
        self.close()
        certificate = assess(self.folder)
        if certificate.delays:
            write_delays(self.folder)
        publish(certificate, self.folder.path, self.settings.language)
        return certificate

    def close(self) -> None:
        self.worker.close()
        self.folder.close()
        self._release()

    def _release(self) -> None:
        if self._claim is not None:
            self._claim.close()
