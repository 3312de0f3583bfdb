"""Runs the commands with which the configuration controls a system or reads from it."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

from ahbcert.adapters.details import excerpt, secrets_in_command
from ahbcert.adapters.interface import Description, Reaction, Submission
from ahbcert.adapters.local import children
from ahbcert.adapters.redaction import secrets_in_environment
from ahbcert.adapters.stored import with_plain_stored, without_stored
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


def read_stored(reaction: Reaction, sent: Submission, system: Description, cwd: str) -> Reaction:
    """Runs the command `read_stored`, and returns the reaction with the values that it prints."""
    with tempfile.TemporaryDirectory(prefix="ahbcert-", ignore_cleanup_errors=True) as folder:
        file = Path(folder, f"{sent.reference}.txt")
        file.write_bytes(sent.data)
        words = children.command_line(system.read_stored, cwd or None)
        filled = [word.replace("{reference}", sent.reference).replace("{file}", str(file)) for word in words]
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                child = children.start(filled, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, cwd=cwd or None)
            except OSError as error:
                raise UsageError(f"the read_stored command cannot be started: {error.strerror}") from None
            try:
                status = child.wait(system.timeout)
            except subprocess.TimeoutExpired:
                return without_stored(reaction, f"the command did not end within {system.timeout:g} s")
            finally:
                children.end(child)
            output.seek(0)
            errors.seek(0)
            if not status:
                return with_plain_stored(reaction, output.read(system.max_reply))
            printed = excerpt(errors.read(), secrets_in_environment({}) + secrets_in_command(words, cwd or None))
            return without_stored(reaction, f"the command {children.ending(status)} {printed}".strip())
