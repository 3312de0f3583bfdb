"""The one process of a run that writes: it sets the run up, keeps the journal, and draws the certificate."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import msgspec

from ahbcert.conformance.assessing import assess, judge_use_case
from ahbcert.conformance.bench import Bench, Result
from ahbcert.conformance.exchanging import SystemDownError
from ahbcert.conformance.planning import Scope, plan_for
from ahbcert.conformance.settings import Settings, left_out_of, run_of, scope_of
from ahbcert.reports.certificate import Certificate
from ahbcert.reports.folder import Journal, RunFolder, line_of, refuse_if_taken
from ahbcert.reports.record import Entry, Planned, Stop, System
from ahbcert.reports.views import publish
from ahbcert.rulebook.catalog import select

_MOST_SHRUNK_LATE = 3
"""Each step of shrinking takes a system that answers late its whole delay."""


class Orders(msgspec.Struct):
    """What a worker is told."""

    settings: Settings
    scope: Scope
    system: System


class Controller:
    def __init__(self, settings: Settings, out: Path) -> None:
        refuse_if_taken(out)
        selected = select(settings.selections, settings.day)
        self.settings = settings
        self.listeners: list[Callable[[bytes], None]] = []
        """Each gets every line of the journal, from any thread."""
        self._adapter = settings.load_adapter()
        try:
            self.description = self._adapter.describe()
            left_out = left_out_of(selected, self.description, settings)
            self.scope = scope_of([name for name in selected if name not in left_out], settings, self.description.view)
            run = run_of(settings, self.description, self.scope, left_out)
            self.bench = Bench(self.scope, run.system, lambda: self._adapter, self.note)
            self.bench.exchanger  # noqa: B018 - a wrong set-up shows before anything is written
            self.folder = RunFolder.create(out, run)
        except BaseException:
            self._adapter.close()
            raise
        self._planned: list[Planned] | None = None
        self._journal: Journal | None = None

    @property
    def is_central(self) -> bool:
        """One adapter then serves all use cases at once, and the items only judge the record."""
        return self.description.answers_late or self.description.remote

    def orders(self) -> bytes:
        self.bench.close()  # each worker opens its own adapter
        return msgspec.json.encode(Orders(self.settings, self.scope, self.folder.run.system))

    def note(self, entry: Entry) -> None:
        self.write(line_of(entry))

    def write(self, line: bytes) -> None:
        self.folder.append(line)
        for listener in self.listeners:
            listener(line)

    def plan_all(self) -> list[Planned]:
        if self._planned is None:
            self._planned = []
            for name in self.scope.use_cases:
                plan = plan_for(name, self.scope)
                self.note(plan.account)
                self._planned += plan.cases
        return self._planned

    def result_of(self, use_case: str) -> Result:
        if not self.is_central:
            return self.bench.result_of(use_case)
        if self._journal is None:
            self._exchange_all()
            self._journal = self.folder.journal()
        return judge_use_case(self._journal.entries(use_case), self.folder.run.system)

    def _exchange_all(self) -> None:
        try:
            for _ in self.bench.exchanger.exchange(self.plan_all()):
                pass
            random = [finding for finding in assess(self.folder).findings if finding.random_only]
            journal = self.folder.journal()
            for name in list(dict.fromkeys(finding.example.case.use_case for finding in random))[:_MOST_SHRUNK_LATE]:
                _, judged = judge_use_case(journal.entries(name), self.folder.run.system)
                self.bench.shrink(plan_for(name, self.scope), judged)
        except SystemDownError as error:
            self.bench.stop(str(error))

    def finish(self, stopped_because: str = "") -> Certificate:
        if stopped_because:
            self.note(Stop(reason=stopped_because))
        self.close()
        certificate = assess(self.folder)
        publish(certificate, self.folder.path, self.settings.language)
        return certificate

    def close(self) -> None:
        self.bench.close()
        self.folder.close()
