"""Implements `command:CMD`, which starts one process for each case."""

from __future__ import annotations

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ahbcert.adapters.calls import CallingAdapter
from ahbcert.adapters.details import excerpt, secrets_in_command
from ahbcert.adapters.interface import Description, Reaction, Status, Submission
from ahbcert.adapters.limits import refusal
from ahbcert.adapters.local import children
from ahbcert.adapters.options import Options
from ahbcert.adapters.redaction import secrets_in_environment
from ahbcert.adapters.replies import reaction_to_call
from ahbcert.edifact.outline import outline_of

_EXIT_ONE = (
    " An uncaught exception exits 1 too. If 1 means a rejection here,"
    " set the option reject = [1], or write the SPEC as command?reject=1:CMD."
)


class CommandAdapter(CallingAdapter):
    def __init__(self, command: str, options: Options) -> None:
        super().__init__()
        options.allow("accept", "reject", "unsupported", "in_flight", "cwd", "env")
        self._cwd, self._env = options.cwd, options.table("env")
        self._words = children.command_line(command, self._cwd)
        self._meanings = options.meanings(accept=[0], reject=[65])
        self._secrets = secrets_in_environment(self._env) + secrets_in_command(self._words, self._cwd)
        # The arguments stay out of the name, since they may hold a password.
        description = Description(Path(self._words[0]).name, in_flight=options.count("in_flight", 1))
        self._description = options.applied_to(description)
        self._slots = threading.Semaphore(description.in_flight)
        self._threads: list[threading.Thread] = []

    def describe(self) -> Description:
        return self._description

    def submit(self, submission: Submission) -> None:
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(self.call(submission.reference, lambda: self._run(submission)))

    def _run(self, submission: Submission) -> Reaction:
        with self._slots, tempfile.TemporaryDirectory(prefix="ahbcert-", ignore_cleanup_errors=True) as folder:
            if self.closing.is_set():
                return Reaction("unreachable")
            path = Path(folder, outline_of(submission.data).file_name(submission.date, submission.reference))
            path.write_bytes(submission.data)
            day = submission.date.isoformat()
            words = [word.replace("{date}", day).replace("{file}", str(path)) for word in self._words]
            # On Windows, a command can neither move nor lock a file that we hold open.
            given = Path(os.devnull) if any("{file}" in word for word in self._words) else path
            # Output goes to files. With pipes, a child that the command leaves behind would block our reading.
            with given.open("rb") as stdin, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
                try:
                    child = children.start(words, stdin=stdin, stdout=out, stderr=err, cwd=self._cwd, env=self._env)
                except OSError as error:
                    return Reaction("unreachable", detail=f"The command cannot be started: {error.strerror}.")
                limit = self._description.max_reply

                def is_too_much() -> bool:
                    return any(os.fstat(file.fileno()).st_size > limit for file in (out, err))

                exit_status = self._await(child, is_too_much)
                if is_too_much():
                    return refusal(limit)
                out.seek(0)
                err.seek(0)
                return self._reaction(exit_status, out.read(limit), err.read(limit), submission)

    def _await(self, child: subprocess.Popen[bytes], gives_up: Callable[[], bool]) -> int | None:
        started = time.monotonic()
        try:
            while child.poll() is None and not gives_up():
                elapsed = time.monotonic() - started
                if elapsed >= self._description.timeout or self.closing.wait(min(0.001 + elapsed / 20, 0.1)):
                    return None
            return child.returncode
        finally:
            children.end(child)

    def _reaction(self, exit_status: int | None, output: bytes, errors: bytes, submission: Submission) -> Reaction:
        status: Status = "silent" if exit_status is None else self._meanings.get(exit_status, "crashed")
        headline = ""
        if exit_status is None:
            headline = f"The command did not end within {self._description.timeout:g} s."
        elif status == "crashed":
            headline = f"The command {children.ending(exit_status)}." + (_EXIT_ONE if exit_status == 1 else "")
        reaction = reaction_to_call(status, output, submission.data, self._description)
        is_read = reaction.replies or reaction.rewritten or reaction.stored is not None
        printed = excerpt(errors if is_read else errors + b"\n" + output, self._secrets)
        detail = "\n".join(filter(None, (headline, reaction.detail, printed)))
        return replace(reaction, detail=detail)

    def close(self) -> None:
        super().close()
        for thread in self._threads:
            thread.join()
