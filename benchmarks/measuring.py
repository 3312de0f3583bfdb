"""CPU time and memory of a command, and the rate of a function."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SCRIPTS = Path(sys.executable).parent
# A child starts with its parent's peak of memory, so the command is started from a process that has next to none.
_LAUNCHER = """
import os, sys
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, peak, file=sys.stderr)
"""


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    """The peak of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.{2 if self.seconds < 10 else 0}f} s, {self.mebibytes:.0f} MiB"


def cost(program: str, *arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    """Runs a command. The time is user plus system time, with that of its child processes."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, str(SCRIPTS / program), *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
    status, seconds, peak = done.stderr.split()[-3:]
    if int(status) not in statuses:
        raise RuntimeError(f"{command[4:]} exited with {status}")
    return Cost(float(seconds), float(peak))


def rate(work: Callable[[], object], seconds: float = 3) -> float:
    """Calls a second of CPU time, after one call to warm up."""
    work()
    since, calls = time.process_time(), 0
    while (elapsed := time.process_time() - since) < seconds:
        work()
        calls += 1
    return calls / elapsed
