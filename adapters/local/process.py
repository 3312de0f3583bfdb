"""Implements `process:CMD`: one long-lived process, the harness, which reads and writes lines of JSON."""

from __future__ import annotations

import contextlib
import json
import threading
import time
import weakref
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import IO

from ahbcert.adapters.details import excerpt, secrets_in_command
from ahbcert.adapters.interface import Adapter, Answer, Description, Reaction, Submission
from ahbcert.adapters.limits import refusal
from ahbcert.adapters.local import children, protocol
from ahbcert.adapters.local.protocol import Message, ProtocolError
from ahbcert.adapters.options import Options
from ahbcert.adapters.redaction import secrets_in_environment
from ahbcert.edifact.encoding import decode
from ahbcert.rulebook.errors import UsageError

OPTIONS = ("cwd", "env", "start_timeout")
START_TIMEOUT = 60.0
GRACE = 2.0
_PIECE = 65536
_TOO_LONG = b""
"""Stands in the queue for a line that is over the limit."""


def _message(line: bytes) -> Message:
    """Parses a line. It need not be UTF-8, since on Windows a harness prints in its code page by default."""
    message: Message = json.loads(decode(line).text)
    return message


class Harness:
    """One process, from its start to its end. Threads work its pipes, so that a stuck pipe never blocks the run."""

    def __init__(self, arguments: Sequence[str], cwd: str | None, env: dict[str, str], max_reply: int) -> None:
        self._longest = max_reply * 3 // 2 + _PIECE  # Base64, and the JSON around it
        self.child = children.start(arguments, cwd=cwd, env=env)
        self.lines: SimpleQueue[bytes | None] = SimpleQueue()
        """The lines of JSON that the process has written, then None once it has closed its output."""
        self.printed: deque[bytes] = deque(maxlen=20)
        self._outgoing: SimpleQueue[bytes | None] = SimpleQueue()
        self._listener = threading.Thread(target=self._listen, args=(self.child.stderr,), daemon=True)
        self._listener.start()
        threading.Thread(target=self._read, args=(self.child.stdout,), daemon=True).start()
        threading.Thread(target=self._write, args=(self.child.stdin,), daemon=True).start()
        self._status: int | None = None

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(self._longest + 1):
                if len(line) > self._longest:
                    self.lines.put(_TOO_LONG)
                    break
                if line.lstrip(b"\xef\xbb\xbf \t").startswith(b"{"):
                    self.lines.put(line)
                else:
                    self.printed.append(line[:_PIECE])
        self.lines.put(None)

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(_PIECE):
                self.printed.append(line)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (line := self._outgoing.get()) is not None:
                pipe.write(line)
                pipe.flush()

    def send(self, message: Message) -> None:
        self._outgoing.put(protocol.line(message))

    def end(self, grace: float = 0) -> int:
        if self._status is None:
            self._outgoing.put(None)
            self._status = children.end(self.child, grace=grace)
            self._listener.join(1)
        return self._status


class ProcessAdapter(Adapter):
    def __init__(
        self, arguments: Sequence[str], options: Options, *, name: str = "The harness", secrets: Sequence[str] = ()
    ) -> None:
        self._arguments, self._options, self._name = arguments, options, name
        self._cwd, self._env = options.cwd, options.table("env")
        self._start_timeout = options.number("start_timeout", START_TIMEOUT)
        self._max_reply = options.applied_to(Description(name)).max_reply
        self._secrets = [*secrets_in_environment(self._env), *secrets]
        self._harness: Harness | None = None
        self._description: Description | None = None
        self.hello: Message = {}
        self._waiting: deque[Submission] = deque()
        self._deadlines: dict[str, float] = {}
        self._answers: list[Answer] = []

    def describe(self) -> Description:
        if self._description is None:
            self.open()
        assert self._description is not None
        return self._description

    def open(self) -> None:
        if self._harness is not None:
            return
        try:
            harness = Harness(self._arguments, self._cwd, self._env, self._max_reply)
        except OSError as error:
            raise UsageError(f"{self._name} cannot be started: {error.strerror}.") from None
        try:
            self._description = self._options.applied_to(self._shake_hands(harness))
        except BaseException:
            harness.end()
            raise
        self._harness = harness
        self._end_when_dropped = weakref.finalize(self, harness.end)

    def _shake_hands(self, harness: Harness) -> Description:
        harness.send({"type": "hello", "protocol": protocol.VERSION})
        try:
            line = harness.lines.get(timeout=self._start_timeout)
            if line == _TOO_LONG:
                raise ProtocolError("the line is over the limit of the option max_reply")
            if line is not None:
                self.hello = _message(line)
                if self.hello.get("type") == "error":
                    raise UsageError(" ".join(excerpt(str(self.hello.get("detail")), self._secrets).split()))
                return protocol.read_hello(self.hello)
            problem = f"{children.ending(harness.end(GRACE))} before its hello"
        except Empty:
            problem = f"sent no hello within {self._start_timeout:g} s (flush each line, or raise start_timeout)"
        except ValueError as error:
            problem = f"sent a wrong hello: {error}"
        raise UsageError(" ".join(self._detail(problem, harness).split()))

    def _detail(self, problem: str, harness: Harness) -> str:
        printed = decode(b"".join(harness.printed.copy())).text.strip()
        return excerpt(f"{self._name} {problem}." + (f" It printed:\n{printed}" if printed else ""), self._secrets)

    def submit(self, submission: Submission) -> None:
        self._waiting.append(submission)
        self._send_waiting()

    def expect(self, submission: Submission) -> bool:
        if self._harness is None or self.hello.get("resumes") is not True:
            return False
        self._harness.send(protocol.submission_message(submission, "expect"))
        self._deadlines[submission.reference] = time.monotonic() + self.describe().timeout
        return True

    def _send_waiting(self) -> None:
        description = self.describe()
        # The run itself limits what a late system has in flight, and may give up on a submission early.
        while self._waiting and (description.answers_late or len(self._deadlines) < description.in_flight):
            submission = self._waiting.popleft()
            if self._harness is not None and not self._deadlines and self._harness.child.poll() is not None:
                self._stop()
            try:
                self.open()
            except UsageError as error:
                self._answers.append(Answer(submission.reference, Reaction("unreachable", detail=str(error))))
                continue
            assert self._harness is not None
            self._harness.printed.clear()
            self._harness.send(protocol.submission_message(submission))
            self._deadlines[submission.reference] = time.monotonic() + description.timeout

    def collect(self, wait: float) -> Iterable[Answer]:
        until = time.monotonic() + wait
        while self._harness is not None:
            harness = self._harness
            left = 0 if self._answers else min([until, *self._deadlines.values()]) - time.monotonic()
            if self._answers and harness.lines.empty():
                break
            try:
                line = harness.lines.get(timeout=max(left, 0))
            except Empty:
                self._time_out(harness)
                if time.monotonic() >= until:
                    break
                continue
            if line is None:
                self._fail(harness, children.ending(harness.end(GRACE)))
            elif line == _TOO_LONG:
                self._answers += [Answer(reference, refusal(self._max_reply)) for reference in self._deadlines]
                self._stop()
            else:
                self._take(harness, line)
        if self._harness is None and not self._answers:
            time.sleep(max(until - time.monotonic(), 0))
        self._send_waiting()
        answers, self._answers = self._answers, []
        return answers

    def _take(self, harness: Harness, line: bytes) -> None:
        try:
            answer = protocol.read_answer(_message(line))
        except (ProtocolError, ValueError) as error:
            self._fail(harness, f"gave an answer that cannot be read: {error}")
            return
        if answer.reference in self._deadlines:
            if answer.final:
                del self._deadlines[answer.reference]
            if answer.reaction.detail:
                reaction = replace(answer.reaction, detail=excerpt(answer.reaction.detail, self._secrets))
                answer = replace(answer, reaction=reaction)
            self._answers.append(answer)

    def _fail(self, harness: Harness, problem: str) -> None:
        reaction = Reaction("crashed", detail=self._detail(problem, harness))
        if len(self._deadlines) > 1:
            # Any submission in flight may be the cause, so none is blamed.
            problem += f" with {len(self._deadlines)} submissions in flight"
            reaction = Reaction("unreachable", detail=self._detail(problem, harness))
        self._answers += [Answer(reference, reaction) for reference in self._deadlines]
        self._stop()

    def _time_out(self, harness: Harness) -> None:
        if harness.child.poll() is not None:
            harness.end()  # a child of its own may still hold the pipe open
            return
        description, now = self.describe(), time.monotonic()
        overdue = [reference for reference, deadline in self._deadlines.items() if deadline <= now]
        for reference in overdue:
            del self._deadlines[reference]
            detail = self._detail(f"gave no answer within {description.timeout:g} s", harness)
            self._answers.append(Answer(reference, Reaction("silent", detail=detail)))
        if overdue and not self._deadlines and not description.answers_late:
            self._stop()

    def _stop(self, grace: float = 0) -> None:
        if self._harness is not None:
            self._end_when_dropped.detach()
            self._harness.end(grace)
        self._harness = None
        self._deadlines.clear()

    def close(self) -> None:
        self._waiting.clear()
        self._stop(0 if self._deadlines else GRACE)


def process_adapter(command: str, options: Options) -> Adapter:
    options.allow(*OPTIONS)
    words = children.command_line(command, options.cwd)
    return ProcessAdapter(words, options, secrets=secrets_in_command(words, options.cwd))
