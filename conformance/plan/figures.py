"""Works out what `ahbcert list` says about use cases: how many rules they have, and whether they can be certified."""

from __future__ import annotations

import os
import signal
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.edifact.memory import collect_seldom, with_a_roomy_stack
from ahbcert.rulebook.catalog import Catalog, default_catalog, next_use_case, use_case_named, use_catalog
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.world import Setting

Figures = dict[str, Any]
_MOST_PROCESSES = 8
_USE_CASES_PER_PROCESS = 30
"""A process has to load the rulebook anew, which pays only if it analyses about this many use cases."""
_USE_CASES_AT_A_TIME = 6


def figures_of(name: str, day: date) -> Figures:
    use_case = use_case_named(name)
    inventory = inventory_of(use_case)
    reasons = Counter(reason.value for reason in inventory.other_rules.values())
    return {
        "id": name,
        "name": use_case.name,
        "chapter": use_case.chapter,
        "certifiable": _is_certifiable(use_case, day),
        "views": ["validator"] if use_case.table.type == "CONTRL" else ["receiver", "validator"],
        "rules": len(inventory.rules) + len(inventory.other_rules),
        "not_assessed": len(inventory.other_rules),
        "not_assessed_by_reason": dict(sorted(reasons.items())),
        "obligations": len(inventory.obligations) + len(inventory.other_obligations),
        "obligations_not_assessed": len(inventory.other_obligations),
    }


@with_a_roomy_stack
def _next_figures(name: str, day: date, use_cases: int) -> Figures:
    next_use_case(name, of=use_cases)
    return figures_of(name, day)


def _is_certifiable(use_case: UseCase, day: date) -> bool:
    """Whether ahbcert can make the smallest valid message, from which all cases grow."""
    factory = Factory(use_case, Setting(day))
    try:
        factory.twin(factory.smallest)
    except SuiteError:
        return False
    return True


def figures_of_all(names: Sequence[str], day: date, processes: int | None = None) -> Generator[Figures, None, None]:
    """Yields the figures of each use case in order. By default, many use cases are spread over all cores."""
    if processes is None:
        processes = min(os.cpu_count() or 1, _MOST_PROCESSES, len(names) // _USE_CASES_PER_PROCESS)
    done, work = 0, partial(_next_figures, day=day, use_cases=len(names))
    if processes > 1:
        # If the system grants no further process, or ends one, this process does the rest.
        with suppress(BrokenExecutor, OSError, NotImplementedError):
            pool = ProcessPoolExecutor(processes, initializer=_start_process, initargs=(default_catalog(),))
            try:
                for figures in pool.map(work, names, chunksize=_USE_CASES_AT_A_TIME):
                    done += 1
                    yield figures
            finally:
                pool.shutdown(cancel_futures=True)
    yield from map(work, names[done:])


def _start_process(catalog: Catalog) -> None:
    use_catalog(catalog)
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles an interrupt
