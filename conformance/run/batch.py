"""Defines the batches that a worker takes: a single use case, or all use cases of a run at once."""

from __future__ import annotations

from collections import defaultdict
from contextlib import closing
from functools import cached_property

from msgspec import structs

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Note
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Plan, Planner, Scope, plan_for
from ahbcert.conformance.plan.objects import OutOfObjectsError, Stock
from ahbcert.conformance.retest.carry import copies_to_add
from ahbcert.conformance.run.planning import plans_of
from ahbcert.conformance.run.resume import is_finished, last_known, store_plan, stored_plan
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import RETEST, Account, EarlierFinding, Entry, Exchange, Sent, first_of
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import next_use_case, use_case_named

Result = tuple[Account | None, list[Judged]]
"""What was planned for a use case, and its judged cases. The account is None if the run stopped before it."""


class Batch:
    """Plans the cases of some use cases, keeps their journal entries, and judges them."""

    resets = False
    """Whether the worker resets the system before each part."""

    def __init__(
        self, use_cases: list[str], scope: Scope, system: System, write: Note, processes: int | None = 1
    ) -> None:
        """`processes` is the number of processes that plan, or None for one on each core."""
        self.use_cases, self.scope = use_cases, scope
        self.earlier: dict[str, Sent | Exchange] = {}
        """In a resumed run, maps each case to the last entry that the earlier process wrote about it."""
        self._system, self._write, self._processes = system, write, processes
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._results: dict[str, Result] = {}
        self._plan: Plan | None = None

    def note(self, entry: Entry) -> None:
        """Writes an entry to the journal, and keeps it for judging."""
        self._write(entry)
        if entry.use_case != TRANSPORT:  # its receipts would fill the memory, and no use case is judged on them
            self._entries[entry.use_case].append(entry)
        self._results.pop(entry.use_case, None)

    @cached_property
    def parts(self) -> list[list[CaseRecord]]:
        """The cases to send, in parts that are sent one after the other. They are planned on first use."""
        return [self._plan_all()]

    def _plan_all(self) -> list[CaseRecord]:
        names = [name for name in self.use_cases if not is_finished(self._entries[name], self._system)]
        cases: list[CaseRecord] = []
        with closing(plans_of(names, self.scope, self.plan_of, self._processes)) as plans:
            for account, planned in plans:
                if self.account_of(account.use_case) is None:
                    self.note(account)
                cases += planned
        return cases

    def plan_of(self, use_case: str) -> Plan:
        """Plans a use case. Only the last plan is kept, since all of them together may not fit in memory."""
        if self._plan is None or self._plan.account.use_case != use_case:
            self.drop_plan()
            self._plan = plan_for(use_case, self.scope, KINDS)
        return self._plan

    def drop_plan(self) -> None:
        """Lets go of the last plan, so that its use case is freed even if the batch waits for the collector."""
        self._plan = None

    def account_of(self, use_case: str) -> Account | None:
        return first_of(Account, self._entries[use_case])

    def planner_of(self, use_case: str) -> Planner:
        """Returns a planner for the cases that are drawn later. It shares the messages that the last plan has found."""
        if self._plan is not None and self._plan.account.use_case == use_case:
            return Planner(use_case_named(use_case), self.scope, self._plan.factory)
        return Planner(next_use_case(use_case, of=len(self.scope.use_cases)), self.scope)

    def restock(self) -> bool:
        """Makes all of the system's objects available again if the system can be reset, and returns whether it can."""
        return False

    def furnish(self, case: CaseRecord) -> CaseRecord:
        """Puts the system's ids into a case that was drawn during the run.

        Raises `OutOfObjectsError` if none are left.
        """
        return case

    def result_of(self, use_case: str) -> Result:
        if use_case not in self._results:
            self._results[use_case] = judge_use_case(self._entries[use_case], self._system, KINDS)
        return self._results[use_case]


class WholeRun(Batch):
    """Holds all use cases of a run. It stores their cases, so that a later process can resume with the same ones."""

    resets = True

    def __init__(self, folder: RunFolder, scope: Scope, settings: Settings, write: Note, processes: int | None) -> None:
        super().__init__(scope.use_cases, scope, folder.run.system, write, processes)
        self._path, self._settings = folder.path, settings
        self._stock: Stock | None = None
        journal = folder.journal()
        self._retested = [one for one in journal.each(RETEST) if isinstance(one, EarlierFinding)]
        for name in self.use_cases:
            self._entries[name] = journal.entries(name)
            self.earlier |= last_known(self._entries[name])

    @cached_property
    def parts(self) -> list[list[CaseRecord]]:
        """Reads the stored cases, or plans and stores them. A new part begins where the system's objects run out."""
        if (parts := stored_plan(self._path)) is None:
            parts, settings = [self._plan_all()], self._settings
            if settings.has_world:
                self._stock = Stock.for_run(settings, parts[0], self.scope.scenario_locations)
                parts = self._stock.batches(parts[0], resets=bool(settings.reset))
            self._add_copies(parts)
            store_plan(self._path, parts)
        return parts

    def _add_copies(self, parts: list[list[CaseRecord]]) -> None:
        """Adds the stored cases of a retest as a last part, and counts them as planned."""
        holds_dialogues = DIALOGUES in self.scope.capabilities
        copies = copies_to_add(
            self._retested, parts, resets=bool(self._settings.reset), holds_dialogues=holds_dialogues
        )
        parts += [copies] if copies else []
        for name in dict.fromkeys(case.use_case for case in copies):
            if account := self.account_of(name):
                counted = account.cases - account.cases_not_run(case for case in copies if case.use_case == name)
                self.note(structs.replace(account, cases=account.cases + counted))

    def furnish(self, case: CaseRecord) -> CaseRecord:
        if self._stock is None and self._settings.has_world:
            raise OutOfObjectsError("it is not known which objects the earlier process has used up")
        return self._stock.furnish(case) if self._stock else case

    def restock(self) -> bool:
        if self._stock is None or not self._settings.reset:
            return False
        self._stock.restock()
        return True
