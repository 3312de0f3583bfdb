"""Holds the one run loop. For each batch, a worker plans, sends, judges and shrinks."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from msgspec import structs

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Channel, Tell
from ahbcert.conformance.exchange.connection import connect, ignore
from ahbcert.conformance.exchange.outage import SystemDownError
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run.batch import Batch, Result, WholeRun
from ahbcert.conformance.run.random.late import shrink
from ahbcert.conformance.run.random.search import Search
from ahbcert.edifact.memory import with_a_roomy_stack
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Entry, Stop
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.search.repair import SuiteError

_MOST_SHRUNK_IF_LATE = 3
"""For a system that answers late, only this many use cases are shrunk, since each step waits for its replies."""


def conduct(cases: list[CaseRecord], channel: Channel) -> None:
    """Sends cases of any kind, each in the way that its kind needs."""
    for kind in KINDS:
        kind.conduct([case for case in cases if case.property in kind.properties], channel)


_OUT_OF_OBJECTS = Phrase(
    "The random cases end at {}, since no fresh objects are left. Add objects, or set reuse_objects = true."
)


class Worker:
    """Runs batches over one channel. Each process of a run has one worker."""

    def __init__(self, settings: Settings, tell: Tell = ignore, adapter: Adapter | None = None) -> None:
        self._settings, self._tell, self._adapter = settings, tell, adapter
        self._batch: Batch | None = None
        self._has_stopped = False

    @cached_property
    def channel(self) -> Channel:
        return connect(self._settings, self._note, self._tell, self._adapter)

    def _note(self, entry: Entry) -> None:
        assert self._batch is not None
        self._batch.note(entry)

    @with_a_roomy_stack
    def result_of(self, use_case: str, batch: Batch) -> Result:
        """Runs the batch unless that has been done, and returns the result of one of its use cases."""
        if batch is not self._batch and not self._has_stopped:
            self._batch = batch
            try:
                self._send(batch)
                self._shrink(batch)
            except (SystemDownError, UsageError) as error:
                self._has_stopped = True
                batch.note(Stop(reason=error.args[0]))
            batch.drop_plan()
        return batch.result_of(use_case)

    def _send(self, batch: Batch) -> None:
        for cases in batch.parts:
            self.channel.earlier = batch.earlier
            if batch.resets and not any(case.id in batch.earlier for case in cases):
                self.channel.reset()
            conduct(cases, self.channel)
        self._search(batch)
        for kind in KINDS if isinstance(batch, WholeRun) else ():
            kind.conduct_once(self.channel, batch.scope)

    def _search(self, batch: Batch) -> None:
        """Runs the random cases of each use case whose plan has left them to Hypothesis."""
        for name in batch.use_cases:
            account = batch.account_of(name)
            if account is not None and account.is_searched and not account.error:
                try:
                    Search(batch, name, self.channel).run()
                except OutOfObjectsError:
                    self._tell(Phrase(_OUT_OF_OBJECTS, name))
                    return
                except SuiteError as error:
                    batch.note(structs.replace(account, error=str(error)))

    def _shrink(self, batch: Batch) -> None:
        """Looks for smaller examples of failed dialogues, and of failures that only random cases drawn ahead have
        shown.
        """
        judged = {name: batch.result_of(name)[1] for name in batch.use_cases}
        for kind in KINDS:
            kind.conduct(kind.follow_ups([one for each in judged.values() for one in kind.own(each)]), self.channel)
        if batch.scope.searches:
            return
        findings = Findings(KINDS)
        for of_use_case in judged.values():
            findings.add(of_use_case)
        names = dict.fromkeys(one.example.case.use_case for one in findings.merged() if one.random_only)
        with suppress(OutOfObjectsError):
            for name in list(names)[:_MOST_SHRUNK_IF_LATE]:
                shrink(batch, name, judged[name], self.channel)

    def close(self) -> None:
        """Closes the channel, if it is open."""
        if channel := vars(self).pop("channel", None):
            channel.close()
