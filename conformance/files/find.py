"""The interchanges behind the paths that a user names: files, folders, archives and standard input.

`interchanges` does it all. `find` and `interchanges_in` are its halves, for a caller with several processes.
Nothing here raises for a bad file: it comes as a `Problem`, so that it never stops the others.
"""

from __future__ import annotations

import io
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from ahbcert.conformance.files import restore as saved
from ahbcert.edifact.encoding import decode
from ahbcert.edifact.message_types import MESSAGE_TYPES

MEGABYTE = 1_000_000
STANDARD_INPUT = "-"
_HEAD = 4096
_DEEPEST = 4
_EDIFACT_NAME = re.compile(rf"(?i)(?!\.).*\.(?:edi|edifact|txt)(?:\.gz)?|(?:{'|'.join(MESSAGE_TYPES)})_\w*")
"""The market's own files end in `.txt` (Allgemeine Festlegungen 2.12)."""
_NOTE_NAME = re.compile(r"(?i)(?:read_?me|lies_?mich|notes?|notiz(?:en)?|hinweise?|info|licen[cs]e|changelog)\.txt")


@dataclass(frozen=True)
class Limits:
    """In bytes."""

    size: int = 100 * MEGABYTE
    unpacked: int = 2000 * MEGABYTE
    segment: int = 100_000


DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class File:
    """Unpacked, and otherwise as it was saved. A member of an archive is named `archive.zip/member`."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Problem:
    name: str
    kind: Literal["missing", "not-edifact", "refused", "skipped"]
    """`missing`: nothing can be read there. `refused`: past a limit, or locked. `skipped`: some other file."""
    cause: str


@dataclass(frozen=True)
class FoundInterchange:
    name: str
    data: bytes
    notes: tuple[str, ...] = ()
    number: int = 1
    """Among the interchanges of its file."""
    bare: bool = False
    """A message that was saved without its envelope."""


def interchanges(
    paths: Iterable[str | Path], *, strict: bool = False, limits: Limits = DEFAULT_LIMITS
) -> Iterator[FoundInterchange | Problem]:
    for found in find(paths, limits):
        read = found if isinstance(found, Problem) else interchanges_in(found, strict=strict, limits=limits)
        yield from [read] if isinstance(read, Problem) else read


def interchanges_in(
    file: File, *, strict: bool = False, limits: Limits = DEFAULT_LIMITS
) -> list[FoundInterchange] | Problem:
    """With `strict`, the bytes as they are."""
    if not strict:
        pieces, notes = saved.restore(file.data)
    elif file.data.startswith((b"UNA", b"UNB", b"UNH")):
        pieces = [file.data]
        notes = ["it looks like UTF-8, and is read as ISO 8859-1"] if decode(file.data).unicode_form else []
    else:
        form = next(iter(saved.restore(file.data[:_HEAD]).notes), "it does not start with UNA or UNB")
        return Problem(file.name, "not-edifact", f"not EDIFACT as sent: {form}")
    found = []
    for number, data in enumerate(pieces, 1):
        if len(data) > limits.segment and (longest := saved.longest_segment(data)) > limits.segment:
            cause = f"a segment has {longest} bytes, over the limit of {limits.segment}; --max-segment raises it"
            return Problem(file.name, "refused", cause)
        bare = not strict and saved.is_bare(data)
        own = ["no UNB and UNZ, so the envelope is not checked; on the wire a message needs one"] if bare else []
        found.append(FoundInterchange(file.name, data, (*notes, *own), number, bare))
    return found


def find(paths: Iterable[str | Path], limits: Limits = DEFAULT_LIMITS) -> Iterator[File | Problem]:
    """One file at a time, in the order of the paths; within a folder, by name."""
    for name in map(str, paths):
        if name != STANDARD_INPUT and name and os.path.isdir(name):  # noqa: PTH112 (Path.is_dir can raise)
            empty = True
            for found in _in_folder(name, limits):
                empty &= _is_skipped(found)
                yield found
            if empty:
                yield Problem(name, "missing", "the folder holds no EDIFACT file")
        else:
            yield from _in_file(name, limits, named=True)


def _is_skipped(found: File | Problem) -> bool:
    return isinstance(found, Problem) and found.kind == "skipped"


def _in_folder(folder: str, limits: Limits) -> Iterator[File | Problem]:
    waiting, seen = [folder], set()
    while waiting:
        folder = waiting.pop()
        try:
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            yield Problem(folder, "missing", f"cannot read it: {error.strerror}")
            continue
        inner = []
        for entry in entries:
            if os.path.isfile(entry):  # noqa: PTH113
                yield from _in_file(entry.path, limits, named=False)
            elif not os.path.isdir(entry):  # noqa: PTH112
                yield Problem(entry.path, "skipped", "not a regular file")
            elif entry.name.startswith("."):
                yield Problem(entry.path, "skipped", "a hidden folder")
            else:
                inner.append(entry.path)
        waiting += reversed(inner)


def _in_file(name: str, limits: Limits, *, named: bool) -> Iterator[File | Problem]:
    try:
        piped = name == STANDARD_INPUT
        with open(sys.stdin.fileno() if piped else name, "rb", closefd=not piped) as opened:
            stream: IO[bytes] = opened
            if piped or not stream.seekable():
                stream = io.BytesIO(data := _read_past(opened, limits.size))
                if len(data) > limits.size:
                    yield _too_large(name, limits)
                    return
            yield from _Unpacker(limits).contents(name, stream, named=named, depth=0)
    except FileNotFoundError:
        yield Problem(name, "missing", "there is no such file or folder")
    except OSError as error:
        yield Problem(name, "missing", f"cannot read it: {error.strerror or error}")


def _read_past(stream: IO[bytes], limit: int) -> bytes:
    """All of it, or a little more than the limit. `read(limit)` would reserve that much memory."""
    parts, size = [], 0
    while size <= limit and (part := stream.read(1 << 16)):
        parts.append(part)
        size += len(part)
    return b"".join(parts)


def _too_large(name: str, limits: Limits) -> Problem:
    return Problem(name, "refused", f"it is over the limit of {limits.size / MEGABYTE:g} MB; --max-size raises it")


def _not_edifact(name: str, cause: str, *, named: bool) -> Problem:
    """A broken file that calls itself EDIFACT must not pass as somebody's other file."""
    base = name.replace("\\", "/").rpartition("/")[2].lower()
    ours = named or (_EDIFACT_NAME.fullmatch(base) and not _NOTE_NAME.fullmatch(base))
    return Problem(name, "not-edifact" if ours else "skipped", f"not EDIFACT: {cause}")


class _PastLimitError(Exception):
    pass


class _Unpacker:
    """Tells archives by their content, and holds all that one of them unpacks to a single budget."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._left = limits.unpacked

    def contents(self, name: str, stream: IO[bytes], *, named: bool, depth: int) -> Iterator[File | Problem]:
        head = stream.read(_HEAD)
        if not (cause := saved.why_not_edifact(head)) and head[257:262] != b"ustar":
            data = head + _read_past(stream, self._limits.size)
            yield File(name, data) if len(data) <= self._limits.size else _too_large(name, self._limits)
        elif not head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")) and head[257:262] != b"ustar":
            yield _not_edifact(name, cause, named=named)
        elif depth >= _DEEPEST:
            yield Problem(name, "refused", f"archives are nested more than {_DEEPEST} deep; unpack it first")
        else:
            stream.seek(0)
            yield from self._archive(name, stream, head, named=named, depth=depth + 1)

    def _archive(
        self, name: str, stream: IO[bytes], head: bytes, *, named: bool, depth: int
    ) -> Iterator[File | Problem]:
        import gzip
        import tarfile
        import zipfile

        try:
            if head.startswith(b"\x1f\x8b"):
                with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
                    for found in self.contents(name, inner, named=named, depth=depth):  # type: ignore[arg-type]
                        if isinstance(found, File) and found.name == name:
                            self._spend(len(found.data))
                        yield found
                return
            members = self._tar if head[257:262] == b"ustar" else self._zip
            others: list[File | Problem] = []
            empty = True
            for found in members(name, stream, depth):
                if _is_skipped(found):
                    others.append(found)
                else:
                    empty = False
                    yield found
            yield from [_not_edifact(name, "the archive holds no interchange", named=named)] if empty else others
        except _PastLimitError:
            if depth > 1:
                raise
            limit = f"{self._limits.unpacked / MEGABYTE:g} MB"
            yield Problem(name, "refused", f"it unpacks to over the limit of {limit}; --max-unpacked raises it")
        except MemoryError:
            yield Problem(name, "refused", "there is not enough memory to unpack it")
        except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, tarfile.TarError) as error:
            yield Problem(name, "not-edifact" if named else "refused", f"the archive is damaged: {error}")

    def _spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise _PastLimitError

    def _zip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        import lzma
        import zipfile

        with zipfile.ZipFile(stream) as archive:
            for member in archive.infolist():
                inner = f"{name}/{member.filename}"
                if member.filename.endswith("/"):
                    continue
                if member.flag_bits & 1:
                    yield Problem(inner, "refused", "it has a password; unpack it first")
                    continue
                self._spend(member.file_size)  # zipfile reads no further than the declared size
                if member.compress_type > zipfile.ZIP_DEFLATED and member.file_size > self._limits.size:
                    yield _too_large(inner, self._limits)  # it would unpack bzip2 and LZMA all at once
                    continue
                try:
                    with archive.open(member) as opened:
                        yield from self.contents(inner, opened, named=False, depth=depth)
                except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
                    yield Problem(inner, "refused", f"cannot unpack it: {error}")

    def _tar(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        import tarfile

        with tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in archive:
                self._spend(member.size + tarfile.BLOCKSIZE)
                if member.isfile() and (opened := archive.extractfile(member)):
                    yield from self.contents(f"{name}/{member.name}", opened, named=False, depth=depth)
        while rest := stream.read(1 << 16):  # gzip checks its sum only at the end
            self._spend(len(rest))
