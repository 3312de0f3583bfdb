"""Runs as a script, and ends the process groups that its parent names once that parent is gone.

A parent that is killed cannot clean up. But its pipe to this script closes, and that is the signal.
"""

import contextlib
import os
import signal
import subprocess
import sys


def end_group(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def main() -> None:
    """Reads lines of two numbers: a ticket, and the id of its process group or 0 once that group has ended."""
    leaders: dict[int, int] = {}
    for line in sys.stdin:
        ticket, leader = map(int, line.split())
        leaders[ticket] = leader
        if not leader:
            del leaders[ticket]
    for leader in leaders.values():
        end_group(leader)


if __name__ == "__main__":
    main()
