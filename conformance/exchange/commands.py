"""Runs the commands with which the configuration controls a system: `reset` and `clock`."""

from __future__ import annotations

import subprocess
import tempfile

from ahbcert.adapters.details import excerpt, secrets_in_command
from ahbcert.adapters.local import children
from ahbcert.adapters.redaction import secrets_in_environment
from ahbcert.rulebook.errors import UsageError

_TIMEOUT = 1800


def run_command(name: str, command: str, cwd: str, *arguments: str) -> None:
    """Runs the command and waits for it. Processes that it leaves behind go on, since it may restart the system."""
    words = [*children.command_line(command, cwd or None), *arguments]
    with tempfile.TemporaryFile() as output:
        try:
            status = subprocess.call(
                words,
                cwd=cwd or None,
                env=children.environment(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=_TIMEOUT,
            )
        except subprocess.TimeoutExpired:
            raise UsageError(f"the {name} command did not end within {_TIMEOUT // 60} minutes") from None
        except OSError as error:
            raise UsageError(f"the {name} command cannot be started: {error.strerror}") from None
        if status:
            output.seek(0)
            printed = excerpt(output.read(), secrets_in_environment({}) + secrets_in_command(words, cwd or None))
            raise UsageError(f"the {name} command {children.ending(status)}" + (f": {printed}" if printed else ""))
