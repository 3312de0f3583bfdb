"""Creates and opens the folder of a run, and appends to its journal and reads it."""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeVar, cast

import msgspec

from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.journal import Entry
from ahbcert.reports.record.run import FORMAT, Run
from ahbcert.rulebook.errors import UsageError

RUN, JOURNAL, CERTIFICATE = "run.json", "exchanges.jsonl", "certificate.json"
FINDINGS, ALLURE = "findings", "allure-results"
VIEW_FILES = {"html": "report.html", "junit": "junit.xml", "markdown": "summary.md", "csv": "findings.csv"}
SEAL, SIGNATURE, PLAN, DELAYS, GATE = "seal.json", "seal.sig", "plan.json", "delays.csv", "gate.md"
_OF_A_RUN = (RUN, JOURNAL, CERTIFICATE, FINDINGS, ALLURE, *VIEW_FILES.values(), SEAL, SIGNATURE, PLAN, DELAYS, GATE)
_ENTRY_START = b'{"type":"'
_WAIT_FOR_DISK_SPACE = 10.0  # seconds
_Stored = TypeVar("_Stored")


class _Head(msgspec.Struct):
    use_case: str = ""
    restarted: tuple[str, ...] = ()


class _Versioned(msgspec.Struct):
    format: int


def line_of(entry: Entry) -> bytes:
    return encode(entry) + b"\n"


def entry_of(line: bytes) -> Entry:
    return decode(line, cast(type[Entry], Entry))


def write_atomically(path: Path, content: bytes) -> None:
    """Replaces the file in one step, so that a killed process leaves the old content or the new."""
    write_together({path: content})


def write_together(contents: dict[Path, bytes]) -> None:
    """Replaces the files only once all of them are written, so that a full disk changes none."""
    partials = {path: path.with_name(f".{path.name}.part") for path in contents}
    try:
        for path, partial in partials.items():
            partial.unlink(missing_ok=True)  # a run's folder may come from anyone, so never write through a link
            partial.write_bytes(contents[path])
    except OSError as error:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
    for path, partial in partials.items():
        partial.replace(path)


def write_json(path: Path, content: msgspec.Struct) -> None:
    write_atomically(path, msgspec.json.format(encode(content), indent=1) + b"\n")


def read_json(path: Path, kind: type[_Stored]) -> _Stored:
    if not path.is_file():
        raise UsageError(f"{path.parent} holds no {path.name}; name the folder that `ahbcert certify` wrote")
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    try:
        if (found := msgspec.json.decode(content, type=_Versioned).format) != FORMAT:
            raise UsageError(f"{path} is in format {found}; this ahbcert reads format {FORMAT}, so take a later one")
        return decode(content, kind)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise UsageError(f"{path} is damaged: {error}") from None


def refuse_if_taken(path: Path, names: tuple[str, ...] = _OF_A_RUN) -> None:
    """Raises `UsageError` if a run in this folder would overwrite a file."""
    if path.exists() and not path.is_dir():
        raise UsageError(f"{path} is a file; name a new folder with --out")
    if taken := [name for name in names if (path / name).exists() or (path / name).is_symlink()]:
        held = f"another run ({taken[0]})" if (path / RUN).exists() else f"{taken[0]}, which would be overwritten"
        raise UsageError(f"{path} holds {held}; name a new folder with --out")


class RunFolder:
    def __init__(self, path: Path, run: Run) -> None:
        self.path, self.run = path, run
        self._journal: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._wait_for_disk_space = _WAIT_FOR_DISK_SPACE

    @classmethod
    def create(cls, path: Path, run: Run) -> RunFolder:
        refuse_if_taken(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            (path / JOURNAL).touch(exist_ok=False)
        except OSError as error:
            raise UsageError(f"cannot write to {path}: {error.strerror}; name another folder with --out") from None
        write_json(path / RUN, run)
        return cls(path, run)

    @classmethod
    def open(cls, path: Path) -> RunFolder:
        return cls(path, read_json(path / RUN, Run))

    def append(self, line: bytes) -> None:
        """Appends a line at once, so that a killed run loses none. Several threads may call this."""
        with self._lock:
            if self._journal is None:
                self._journal = (self.path / JOURNAL).open("ab", buffering=0)
            self._write_whole(self._journal, line)

    def _write_whole(self, journal: IO[bytes], line: bytes) -> None:
        """Writes the whole line or none of it, so that the run can be resumed. It waits a while on a full disk."""
        written, until = 0, time.monotonic() + self._wait_for_disk_space
        while written < len(line):
            try:
                written += journal.write(line[written:])
            except OSError as error:
                if time.monotonic() < until:
                    time.sleep(0.1)
                    continue
                self._wait_for_disk_space = 0
                journal.truncate((self.path / JOURNAL).stat().st_size - written)
                hint = "make room, and give the same command again with --resume and the run's folder"
                raise UsageError(f"cannot write to {self.path / JOURNAL}: {error.strerror}; {hint}") from None

    def close(self) -> None:
        with self._lock:
            if self._journal is not None:
                self._journal.close()
                self._journal = None

    def journal(self) -> Journal:
        return Journal(self.path / JOURNAL)


class Journal:
    """Reads a run's journal one use case at a time, since the whole journal may not fit in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offsets: dict[str, list[int]] = defaultdict(list)
        heads, offset = msgspec.json.Decoder(_Head), 0
        with path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                if not line.endswith(b"\n"):
                    break  # the run was killed in the middle of this line
                # A full disk may have left half an entry in front. That case counts as not sent.
                start = max(line.rfind(_ENTRY_START), 0)
                try:
                    head = heads.decode(line[start:])
                except (msgspec.DecodeError, UnicodeError) as error:
                    raise UsageError(f"{path} is damaged in line {number}: {error}") from None
                for name in head.restarted:
                    self._offsets.pop(name, None)
                self._offsets[head.use_case].append(offset + start)
                offset += len(line)

    def entries(self, use_case: str) -> list[Entry]:
        """Reads the entries of a use case. The empty name gives those of the run as a whole."""
        return list(self.each(use_case))

    def each(self, use_case: str) -> Iterator[Entry]:
        """Yields the entries of a use case one by one."""
        with self._path.open("rb") as lines:
            for offset in self._offsets.get(use_case, ()):
                lines.seek(offset)
                try:
                    yield entry_of(lines.readline())
                except (msgspec.DecodeError, UnicodeError) as error:
                    raise UsageError(f"{self._path} is damaged at byte {offset}: {error}") from None
