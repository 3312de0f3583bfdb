"""Plans a run, and says what it would send. It opens no connection, runs no command and writes nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field

from ahbcert.adapters.interface import Description
from ahbcert.adapters.loading import public_spec, stated_description
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.scenario.plan import summary_of
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.plan.objects import Stock, objects_in
from ahbcert.conformance.run.random.search import most_shrinks
from ahbcert.conformance.run.setup import run_of, scope_for_system
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.run import Run
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.selection.business_processes import process_of

_MOST_NAMED = 6


@dataclass
class DryRun:
    """Holds what a run would send."""

    settings: Settings
    description: Description
    is_only_stated: bool
    """Whether `description` was built from the settings alone, because asking the system would have started it."""
    scope: Scope
    run: Run
    cases: Counter[str] = field(default_factory=Counter)
    """Maps the id of each use case to its number of cases."""
    faulty: int = 0
    senders: dict[str, None] = field(default_factory=dict)
    receivers: dict[str, None] = field(default_factory=dict)
    objects: dict[str, set[str]] = field(default_factory=dict)
    """Maps each kind of object to the ids that the cases use. The locations of scenarios are left out."""
    parts: int = 1
    """In how many parts the cases are sent. A new one begins where the objects run out."""
    errors: list[str] = field(default_factory=list)

    def count(self, use_case: str, case: CaseRecord) -> None:
        self.cases[use_case] += 1
        self.faulty += case.kind == "faulty"
        if case.kind == "valid" and case.data:  # a fault may lie in the very MP-ID
            outline = outline_of(case.bytes_as(case.reference))
            self.senders[outline.sender] = self.receivers[outline.receiver] = None

    def what(self) -> Iterator[Phrase]:
        total = self.cases.total()
        yield Phrase("It would send {}, {} of them faulty:", Phrase.counted(total, "case"), self.faulty)
        for process in dict.fromkeys(map(process_of, self.cases)):
            counts = [count for name, count in self.cases.items() if process_of(name) == process]
            amounts = Phrase.counted(len(counts), "use case"), Phrase.counted(sum(counts), "case")
            yield Phrase("  {}: {}, {}", str(process), *amounts)
        yield Phrase("The system's answers can add files: for dialogues, for a second try, and to shrink a failure.")
        if self.settings.max_time:
            yield Phrase("The random search adds what it can send in {} s.", f"{self.settings.max_time:g}")
        if self.description.transport:
            yield Phrase("The checks of the transport ({}) follow.", self.description.transport)
        yield from (Phrase("Not all cases could be made: {}", error) for error in self.errors)

    def to_whom(self) -> Iterator[Phrase]:
        yield Phrase("To: {}", public_spec(self.settings.adapter))
        yield Phrase("Receivers in UNB: {}", _some(list(self.receivers)))
        yield Phrase("Senders in UNB: {}", _some(list(self.senders)))
        if self.is_only_stated:
            yield Phrase("The adapter was not started. What it declares at its start can change these numbers.")

    def with_what(self) -> Iterator[Phrase]:
        counts = [
            Phrase("{} {} of {} configured", len(ids), Phrase(kind), len(known))
            if (known := self.settings.objects.get(kind))
            else Phrase("{} {}, fictitious", len(ids), Phrase(kind))
            for kind, ids in self.objects.items()
        ]
        yield Phrase("Objects: {}", Phrase.joined("; ", counts) or Phrase("none"))
        if scenarios := summary_of(self.scope):
            yield Phrase(scenarios)
        if self.settings.reset:
            yield Phrase("The reset command would run {}.", Phrase.counted(self.parts, "time"))
        elif self.settings.objects and not (self.settings.reuse_objects or self.description.answers_late):
            files = 2 * most_shrinks(self.scope)  # each try may have a twin of its own
            yield Phrase(
                "To shrink a random case that fails, it sends up to {} more files. They need spare objects.", files
            )


def _some(ids: list[str]) -> str:
    shown = ", ".join(ids[:_MOST_NAMED]) or Phrase("none")
    return Phrase("{} and {} more", shown, len(ids) - _MOST_NAMED) if ids[_MOST_NAMED:] else shown


def dry_run(settings: Settings, show: Callable[[int, int], None]) -> DryRun:
    """Makes all cases as a run would. It raises the `UsageError` that the run would raise, as for too few objects.

    `show(done, total)` is called before each use case is planned, to show progress.
    """
    selected, timeout = select(settings.selections, settings.day), settings.wait or settings.timeout
    stated = None
    if settings.adapter:
        stated = stated_description(settings.adapter, view=settings.view, timeout=timeout, options=settings.options)
    if (description := stated) is None:
        with closing(settings.load_adapter()) as adapter:  # it is never opened
            description = adapter.describe()
    scope, left_out = scope_for_system(selected, settings, description)
    run = run_of(settings, description, scope, left_out)
    scope.use_cases, scope.all_use_cases = run.use_cases, run.all_use_cases
    scope.searches = False  # no verdict can steer a search, so as many random cases are drawn ahead
    result, kept = DryRun(settings, description, stated is not None, scope, run), list[CaseRecord]()
    for done, name in enumerate(scope.use_cases):
        show(done, len(scope.use_cases))
        plan = plan_for(name, scope, KINDS)
        result.errors += filter(None, [plan.account.error])
        kept += plan.cases if settings.has_world else []
        for case in plan.cases:
            result.count(name, case)
            for value, kind in objects_in(case).items():
                result.objects.setdefault(kind, set()).add(value)
    if settings.has_world:
        stock = Stock.for_run(settings, kept, scope.scenario_locations)
        result.objects = {kind: set(ids) for kind, ids in stock.needed().items()}
        result.parts = len(stock.batches(kept, resets=bool(settings.reset)))
    return result
