"""Starts child processes so that neither they nor their own children outlive this process."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from ahbcert.adapters.details import words_of
from ahbcert.adapters.local import _guard
from ahbcert.rulebook.catalog import default_catalog
from ahbcert.rulebook.errors import UsageError

Stream = int | IO[bytes]
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
"""Gives a child its own group on Windows, which ignores `start_new_session`.

Otherwise Ctrl-C would end the guard, and look like a crash of the system.
"""
_lock = threading.Lock()
_guards: dict[int, subprocess.Popen[bytes]] = {}
_ever_started: list[subprocess.Popen[bytes]] = []
_numbers = itertools.count()
_tickets: dict[subprocess.Popen[bytes], tuple[int, int]] = {}


def _guard_pipe() -> int:
    with _lock:
        guard = _guards.get(os.getpid())
        if guard is None or guard.poll() is not None:
            guard = _guards[os.getpid()] = subprocess.Popen(
                [sys.executable, "-I", "-S", _guard.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
                creationflags=_OWN_GROUP,
            )
            _ever_started.append(guard)  # keeps the pipe open, so that no other file gets its descriptor
        assert guard.stdin is not None
        return guard.stdin.fileno()


def _tell_guard(pipe: int, ticket: int, leader: int) -> None:
    with contextlib.suppress(OSError):
        os.write(pipe, b"%d %d\n" % (ticket, leader))


def environment() -> dict[str, str]:
    """Returns the variables of a child. They name our rulebooks, since the child may use ahbcert too."""
    return os.environ | default_catalog().as_environment()


def start(
    arguments: Sequence[str],
    *,
    stdin: Stream = subprocess.PIPE,
    stdout: Stream = subprocess.PIPE,
    stderr: Stream = subprocess.PIPE,
    cwd: str | None = None,
    env: Mapping[str, str] | None = None,
) -> subprocess.Popen[bytes]:
    pipe, ticket = _guard_pipe(), next(_numbers)
    try:
        child = subprocess.Popen(
            arguments,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            cwd=cwd,
            env=environment() | dict(env or {}),
            start_new_session=True,
            creationflags=_OWN_GROUP,
            # The child reports to the guard before it runs, in case ahbcert is killed right after starting it.
            preexec_fn=None if sys.platform == "win32" else lambda: _tell_guard(pipe, ticket, os.getpid()),
        )
    except OSError:
        _tell_guard(pipe, ticket, 0)
        raise
    _tell_guard(pipe, ticket, child.pid)
    _tickets[child] = (pipe, ticket)
    return child


def end(child: subprocess.Popen[bytes], *, grace: float = 0) -> int:
    """Ends the child and all that it started, and gives its exit status."""
    if grace:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(grace)
    _guard.end_group(child.pid)
    status = child.wait()
    _tell_guard(*_tickets.pop(child), 0)
    return status


def ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was ended by {names.get(-status, f'signal {-status}')}"


def command_line(text: str, cwd: str | None) -> list[str]:
    """Splits a command as a shell would, and finds its program. No shell runs it."""
    try:
        words = words_of(text)
    except ValueError as error:
        raise UsageError(f"The adapter's command cannot be read: {str(error).lower()}.") from None
    if not words:
        raise UsageError("The adapter names no command. Write it after the colon, as in command:./receive.sh")
    if cwd and not Path(cwd).is_dir():
        raise UsageError(f"The option cwd names {cwd}, which is no folder.")
    local = Path(cwd or ".", words[0]).absolute()
    program = shutil.which(str(local) if "/" in words[0] or os.sep in words[0] else words[0])
    if program is None:
        hint = f"Make it executable, and write it as {local}" if local.is_file() else "Check its path."
        raise UsageError(f"The program {words[0]} cannot be run. {hint}")
    # The path is made absolute, because a relative one would be resolved from the child's `cwd`.
    return [str(Path(program).absolute()), *words[1:]]
