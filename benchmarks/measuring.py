"""Time and memory of a command, and the rate of a function."""

from __future__ import annotations

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import psutil

SCRIPTS = Path(sys.executable).parent
_MIB = 2**20


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    """The peak of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.{2 if self.seconds < 10 else 0}f} s, {self.mebibytes:.0f} MiB"


def _peak(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        return int(process.memory_info().rss)
    return next((int(line.split()[1]) * 1024 for line in status.read_text().splitlines() if "VmHWM" in line), 0)


def _cost_once(command: list[str], statuses: tuple[int, ...]) -> Cost:
    since, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            elapsed = time.perf_counter() - since
            with contextlib.suppress(psutil.Error, OSError):
                peak = max(peak, *map(_peak, [process, *(process.children(recursive=True) if elapsed > 0.5 else ())]))
            time.sleep(min(0.002 + elapsed / 100, 0.25))
    if process.returncode not in statuses:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    return Cost(time.perf_counter() - since, peak / _MIB)


def cost(program: str, *arguments: object, times: int = 1, statuses: tuple[int, ...] = (0,)) -> Cost:
    """The median of so many runs."""
    costs = [_cost_once([str(SCRIPTS / program), *map(str, arguments)], statuses) for _ in range(times)]
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def rate(work: Callable[[], object], seconds: float = 3) -> float:
    """Calls a second, after one call to warm up."""
    work()
    since, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - since) < seconds:
        work()
        calls += 1
    return calls / elapsed
