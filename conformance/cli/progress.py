"""Shows how long a run will take, and how far it has come."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.run.controller import Controller
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.journal import Account, Entry, Exchange
from ahbcert.reports.record.run import CAN_ROUND_TRIP, NO_VALIDATION
from ahbcert.reports.views.terminal import as_text, heading
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import use_case_named

_SAMPLE = 6
_CASES_IN_QUICK = 8
_CASES_PER_EXAMPLE = 3
"""Each of `--max-examples` stands for three cases: a valid one, a faulty one, and the faulty one's twin."""
_CASES_PER_OBLIGATION = 0.35
"""It is below 1, since one valid message meets several obligations."""
_CASES_PER_RULE = 1.1
"""It is above 1, since some faults need a valid twin of their own."""
_SLOW_SYSTEM = 3  # files a second
_SECONDS_BETWEEN_LINES = 20
_SECONDS_BETWEEN_UPDATES = 0.1
_console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def estimated_cases(scope: Scope) -> int:
    """Estimates the number of cases from a few use cases, since planning all of them would take minutes."""
    names = scope.use_cases
    each: float = _CASES_PER_EXAMPLE * (scope.examples or 0)
    if scope.profile == "quick":
        return round(len(names) * (each + _CASES_IN_QUICK))
    sample = [inventory_of(use_case_named(name)) for name in names[:: -(-len(names) // _SAMPLE)]]
    each += _CASES_PER_OBLIGATION * sum(len(one.obligations) for one in sample) / len(sample)
    if scope.own_rules is None:
        rules = len(names) * sum(len(one.rules) for one in sample) / len(sample)
    else:
        rules = sum(len(scope.own_rules[name].own) for name in names)
    each *= 2 if CAN_ROUND_TRIP in scope.capabilities else 1
    return round(len(names) * each + (0 if NO_VALIDATION in scope.capabilities else _CASES_PER_RULE * rules))


def duration(seconds: float, words: Wording) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{words.number(seconds / 3600, '0.0')} h"


def time_taken(amount: str, cases: int, words: Wording) -> str:
    """Returns a sentence on how long `cases` cases take on a slow system. `amount` starts it, such as "900 cases"."""
    span = duration(cases / _SLOW_SYSTEM, words)
    return words.say("{}, which take {} at {} files a second.", amount, span, _SLOW_SYSTEM)


def tell(text: str) -> None:
    """Prints a message above the progress bar."""
    _console.print(as_text(text))


def planning_shown(words: Wording) -> Callable[[int, int], None]:
    """Returns a function that prints a line now and then while cases are made, which can take minutes."""
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if not done:
            _console.print(words.say("Making the cases of {}.", Phrase.counted(total, "use case")))
        elif time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            _console.print(words.say("{} of {} use cases planned", done, total))

    return show


class _Meter:
    """Counts the cases of a run from its journal entries, and shows them as a bar or as a line now and then."""

    def __init__(self, scope: Scope, words: Wording) -> None:
        self._words, use_cases = words, len(scope.use_cases)
        self._searched = _CASES_PER_EXAMPLE * (scope.examples or 0)
        text = TextColumn("{task.description}", markup=False)
        columns = (BarColumn(), text, TimeElapsedColumn(), TimeRemainingColumn())
        self.bar = Progress(*columns, console=_console, transient=True, redirect_stdout=False, redirect_stderr=False)
        self._task = self.bar.add_task("", total=None)
        self._use_cases, self._planned_use_cases, self._planned, self._done = use_cases, 0, 0, 0
        self._last_line = self._next_update = time.monotonic()

    def expect(self, cases: int) -> None:
        """Replaces the estimate by the exact number of cases."""
        self._planned, self._planned_use_cases = cases, self._use_cases

    def count(self, entry: Entry) -> None:
        if isinstance(entry, Account):
            self._planned_use_cases += 1
            self._planned += entry.cases + self._searched * entry.is_searched
        self._done += isinstance(entry, Exchange) and not entry.aside
        if time.monotonic() >= self._next_update:
            self._next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            self._show()

    def _show(self) -> None:
        total = max(self._planned * self._use_cases / max(self._planned_use_cases, 1), self._done, 1)
        _ = self._words.say
        planned = _("{} of {} use cases planned", self._planned_use_cases, self._use_cases)
        text = _("{} of about {} files", self._done, round(total)) if self._done else planned
        self.bar.update(self._task, total=total, completed=self._done, description=text)
        if not _console.is_terminal and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line, left = time.monotonic(), self.bar.tasks[0].time_remaining
            _console.print(_("{}, {} to go", text, duration(left, self._words)) if left else text)


@contextlib.contextmanager
def progress_of(controller: Controller) -> Iterator[None]:
    """Announces a run, and shows its progress while the block runs."""
    words = controller.words
    meter = _Meter(controller.scope, words)
    controller.listener = meter.count
    _console.print("\n".join(heading(controller.folder.run, words)))
    with meter.bar if _console.is_terminal else contextlib.nullcontext():
        if controller.is_central:
            cases = len(controller.plan_all())
            meter.expect(cases)
            count = words.number(cases)
        else:
            cases = estimated_cases(controller.scope)
            count = words.say("About {}", int(float(f"{cases:.2g}")))
        amount = words.say("{} cases are left" if controller.resumes else "{} cases", count)
        _console.print(time_taken(amount, cases, words))
        if warning := controller.warning():
            _console.print(warning, style="bold")
        yield
