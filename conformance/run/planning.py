"""Plans the use cases of a run on several cores.

The controller takes the use cases from the front of the list, and each further process takes them from the back. A
use case has the same cases wherever it is planned, and the controller gets them in the order of the list.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import IO

import msgspec

from ahbcert.adapters.local import children
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cached import cached_plan
from ahbcert.conformance.plan.cases import Plan, Scope, plan_for
from ahbcert.edifact.memory import collect_seldom, with_a_roomy_stack
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.journal import Account

Planned = tuple[Account, list[CaseRecord]]
_MOST_PROCESSES = 4
_USE_CASES_PER_PROCESS = 12
"""A further process has to load the rulebook anew, which pays only if it plans about this many use cases."""


def plans_of(
    names: Sequence[str], scope: Scope, make: Callable[[str], Plan], processes: int | None = None
) -> Generator[Planned, None, None]:
    """Yields the account and the cases of each use case. `make` plans one in this process.

    `processes` counts this one too. With None, there is one for each core. Further ones start only when the cache
    lacks a use case.
    """
    shared = _Shared(names, scope, processes)

    def make_here(name: str) -> Plan:
        shared.start()
        return make(name)

    try:
        for name in names:
            yield shared.take(name) or cached_plan(name, scope, partial(make_here, name))
    finally:
        shared.stop()


class _Shared:
    """Hands use cases to further processes, and keeps their plans until the controller gets to them."""

    def __init__(self, names: Sequence[str], scope: Scope, processes: int | None) -> None:
        self._scope, self._processes = scope, processes
        self._left, self._lock = deque(names), threading.Lock()
        self._given: dict[str, Future[Planned | None]] = {}
        self._children: list[subprocess.Popen[bytes]] | None = None

    def start(self) -> None:
        if self._children is not None:
            return
        self._children, count = [], self._processes
        if count is None:
            count = min(os.cpu_count() or 1, _MOST_PROCESSES, len(self._left) // _USE_CASES_PER_PROCESS)
        with suppress(OSError):  # the controller then plans alone
            for _ in range(min(count - 1, len(self._left))):
                child = children.start([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL)
                self._children.append(child)
                threading.Thread(target=self._feed, args=(child,), daemon=True).start()

    def take(self, name: str) -> Planned | None:
        """Waits for the plan if another process makes it. With None, the controller has to plan the use case."""
        with self._lock:
            if (given := self._given.pop(name, None)) is None:
                self._left.popleft()
        return given.result() if given else None

    def stop(self) -> None:
        for child in self._children or ():
            children.end(child)

    def _feed(self, child: subprocess.Popen[bytes]) -> None:
        """Keeps one process busy. If that fails, the controller plans its use case, and so meets any error itself."""
        assert child.stdin is not None and child.stdout is not None
        given: Future[Planned | None] = Future()
        try:
            with suppress(OSError, msgspec.DecodeError), child.stdin as asking, child.stdout as answers:
                _write(asking, encode(self._scope))
                while answers.readline():  # an empty line says that the process is ready
                    with self._lock:
                        if not self._left:
                            return
                        given = self._given[name := self._left.pop()] = Future()
                    _write(asking, name.encode())
                    account = decode(answers.readline(), Account)
                    count = msgspec.json.decode(answers.readline(), type=int)
                    given.set_result((account, [decode(answers.readline(), CaseRecord) for _ in range(count)]))
        finally:
            if not given.done():
                given.set_result(None)


def _write(stream: IO[bytes], line: bytes) -> None:
    stream.write(line + b"\n")
    stream.flush()


@with_a_roomy_stack
def _plan_what_is_asked(asking: IO[bytes], answers: IO[bytes]) -> None:
    collect_seldom()
    scope = decode(asking.readline(), Scope)
    _write(answers, b"")
    while name := asking.readline().decode().strip():
        account, cases = cached_plan(name, scope, partial(plan_for, name, scope, KINDS))
        answers.writelines(line + b"\n" for line in (encode(account), b"%d" % len(cases)))
        answers.writelines(encode(case) + b"\n" for case in cases)
        _write(answers, b"")


if __name__ == "__main__":
    _plan_what_is_asked(sys.stdin.buffer, sys.stdout.buffer)
