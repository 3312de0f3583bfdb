"""All cases of a run at once, for one adapter to carry: made and stored, or taken over from an earlier process."""

from __future__ import annotations

from collections.abc import Callable

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.plan.objects import Stock
from ahbcert.conformance.run.resume import is_concluded, last_known, store_plan, stored_plan
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import CaseRecord, Entry, Exchange, Sent


class Schedule:
    def __init__(self, folder: RunFolder, scope: Scope, settings: Settings, note: Callable[[Entry], None]) -> None:
        self.earlier: dict[str, Sent | Exchange] = {}
        """By case, what the journal holds already."""
        self.stock: Stock | None = None
        stored, journal, cases = stored_plan(folder.path), folder.journal(), list[CaseRecord]()
        for name in scope.use_cases:
            account, known = last_known(journal, name)
            self.earlier |= known
            done = [one for one in known.values() if isinstance(one, Exchange) and is_concluded(one)]
            is_done = account is not None and 0 < account.cases <= sum(one.case.phase != "shrunk" for one in done)
            if stored is None and not is_done:
                plan = plan_for(name, scope)
                cases += plan.cases
                if account is None:
                    note(plan.account)
        self.batches = [cases] if stored is None else stored
        """The system is reset before each."""
        if stored is None:
            if settings.has_world:
                self.stock = Stock(settings.objects, cases, reuses=settings.reuse_objects)
                self.batches = self.stock.batches(cases, resets=bool(settings.reset))
            store_plan(folder.path, self.batches)

    def open_cases(self) -> list[CaseRecord]:
        return [case for batch in self.batches for case in batch if not is_concluded(self.earlier.get(case.id))]
