"""What `ahbcert certify` shows before and during a run."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ahbcert.conformance.kinds.round_trip.judge import CAPABILITY
from ahbcert.conformance.plan.cases import RANDOM_CASES, Scope
from ahbcert.conformance.plan.inventory import inventory_of
from ahbcert.conformance.run.controller import Controller
from ahbcert.reports.record.journal import NO_VALIDATION
from ahbcert.reports.views.terminal import as_text, counted, heading
from ahbcert.rulebook.catalog import use_case_named

_SAMPLE = 6
_CASES_IN_QUICK = 8
_CASES_AN_OBLIGATION = 0.35
"""One valid message meets several obligations."""
_CASES_A_RULE = 1.1
"""Some faults need a twin of their own."""
_SLOW_SYSTEM = 3
"""Files a second."""
_SECONDS_BETWEEN_LINES = 20
_console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def estimated_cases(scope: Scope) -> int:
    names = scope.use_cases
    each: float = 3 * RANDOM_CASES[scope.profile]
    if scope.profile == "quick":
        return round(len(names) * (each + _CASES_IN_QUICK))
    sample = [inventory_of(use_case_named(name)) for name in names[:: -(-len(names) // _SAMPLE)]]
    each += _CASES_AN_OBLIGATION * sum(len(one.obligations) for one in sample) / len(sample)
    if scope.own_rules is None:
        rules = len(names) * sum(len(one.rules) for one in sample) / len(sample)
    else:
        rules = sum(len(scope.own_rules[name].own) for name in names)
    each *= 2 if CAPABILITY in scope.capabilities else 1
    return round(len(names) * each + (0 if NO_VALIDATION in scope.capabilities else _CASES_A_RULE * rules))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def announce(controller: Controller) -> None:
    for line in heading(controller.folder.run):
        _console.print(line)
    if controller.is_central:
        cases = len(controller.plan_all())
        count = f"{cases:,}"
    else:
        cases = estimated_cases(controller.scope)
        count = f"About {int(float(f'{cases:.2g}')):,}"
    noun = "cases are left" if controller.resumes else "cases"
    _console.print(f"{count} {noun}, which take {duration(cases / _SLOW_SYSTEM)} at {_SLOW_SYSTEM} files a second.")
    if controller.is_central and (notice := controller.notice()):
        _console.print(notice, style="bold")
    controller.worker.tell = lambda text: _console.print(as_text(text))


def planning_shown() -> Callable[[int, int], None]:
    """For a command that only makes cases, which takes minutes for a whole role: a line now and then."""
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if not done:
            _console.print(f"Making the cases of {counted(total, 'use case')}.")
        elif time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            _console.print(f"{done} of {total} use cases planned")

    return show


class _Meter:
    """Counts lines of the journal without decoding them."""

    def __init__(self, use_cases: int) -> None:
        self._use_cases, self._planned_use_cases, self._planned, self.done = use_cases, 0, 0, 0
        self._since = time.monotonic()
        self.left: Callable[[], int] | None = None
        """For a run that is planned as a whole: how many cases this process has to do."""

    def count(self, line: bytes) -> None:
        if line.startswith(b'{"type":"account"'):
            self._planned_use_cases += 1
            self._planned += int(line.partition(b'"cases":')[2].partition(b",")[0])
        elif line.startswith(b'{"type":"exchange"') and not line.endswith(b'"aside":true}\n'):
            self.done += 1
        elif line.startswith(b'{"type":"sent"') and self.left is not None:
            self._since, self._planned, self.left = time.monotonic(), self.left(), None
            self._planned_use_cases = self._use_cases

    @property
    def total(self) -> float:
        return max(self._planned * self._use_cases / max(self._planned_use_cases, 1), self.done, 1)

    def __str__(self) -> str:
        if not self.done:
            return f"{self._planned_use_cases} of {self._use_cases} use cases planned"
        left = (time.monotonic() - self._since) * (self.total - self.done) / self.done
        return f"{self.done:,} of about {self.total:,.0f} cases, {duration(left)} to go"


@contextlib.contextmanager
def progress_of(controller: Controller) -> Iterator[None]:
    """A bar on a terminal, and elsewhere a line now and then."""
    meter, last = _Meter(len(controller.scope.use_cases)), time.monotonic()
    meter.left = (lambda: len(controller.plan_all())) if controller.is_central else None
    columns = (BarColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    bar = Progress(*columns, console=_console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("", total=1)

    def listen(line: bytes) -> None:
        nonlocal last
        meter.count(line)
        if time.monotonic() - last > (0.1 if _console.is_terminal else _SECONDS_BETWEEN_LINES):
            last = time.monotonic()
            if _console.is_terminal:
                bar.update(task, total=meter.total, completed=meter.done, description=str(meter))
            else:
                _console.print(str(meter))

    controller.listeners.append(listen)
    with bar if _console.is_terminal else contextlib.nullcontext():
        yield
    controller.listeners.remove(listen)
