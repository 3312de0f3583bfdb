"""Run as a script: ends the process groups that its parent names, once that parent is gone.

A killed parent runs no clean-up, and a hanging child notices nothing. The pipe closes all the same.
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
    leaders: set[int] = set()
    for line in sys.stdin:
        (leaders.add if line.startswith("+") else leaders.discard)(int(line[1:]))
    for leader in leaders:
        end_group(leader)


if __name__ == "__main__":
    main()
