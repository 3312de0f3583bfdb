"""Unpacks gzip, ZIP, tar and mails in memory, within limits, so that a small archive cannot fill the machine."""

from __future__ import annotations

import email
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Literal

from ahbcert.edifact.replies import MEGABYTE

HEAD = 65536
"""How many bytes at the start of a file are read to tell its kind. A mail's headers can be long."""
_DEEPEST = 4
_SIGNATURES = {
    "tar": re.compile(rb"(?s).{257}ustar"),
    "gzip": re.compile(rb"\x1f\x8b"),
    "zip": re.compile(rb"PK\x03\x04|PK\x05\x06"),
    "mail": re.compile(rb"(?i)(?:[\w-]+:.*\n(?:[ \t].*\n)*)*?MIME-Version:"),
}
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Limits:
    """Limits the bytes of one file (`size`), of all files in one archive (`unpacked`), and of one segment."""

    size: int = 100 * MEGABYTE
    unpacked: int = 2000 * MEGABYTE
    segment: int = 100_000
    adjustable: bool = True
    """Whether the user can raise these limits with options such as `--max-size`."""

    def advice(self, option: str) -> str:
        return f"; {option} raises it" if self.adjustable else ""


DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class File:
    """A file's bytes as they were saved. A member of an archive is named `archive.zip/member`."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Problem:
    """Says why a file was not read."""

    name: str
    kind: Literal["missing", "not-edifact", "refused", "skipped"]
    """`missing`: the path cannot be read. `refused`: the file is over a limit, locked or damaged.

    `not-edifact`: it should be EDIFACT and is not. `skipped`: it is some other file, and does not count.
    """
    cause: str


def is_skipped(found: File | Problem) -> bool:
    return isinstance(found, Problem) and found.kind == "skipped"


def archive_kind(head: bytes) -> str:
    """Returns `tar`, `gzip`, `zip` or `mail` from a file's first bytes, or "" for any other file."""
    return next((kind for kind, signature in _SIGNATURES.items() if signature.match(head)), "")


class _OverTheLimitError(Exception):
    pass


@dataclass
class Unpacker:
    """Reads one file, and whatever is packed in it."""

    limits: Limits
    why_unwanted: Callable[[str, bytes], str]
    """Gets a file's name and first bytes.

    Returns "" to have the file read as it is, or else the reason against that.
    """
    passed_over: Callable[[str, str], Problem] = lambda name, cause: Problem(name, "skipped", cause)
    """Makes the `Problem` for an unwanted file that is no archive, from its name and the reason."""
    named: str = ""
    """The file's name if the user named this very file. It is empty for a file that was found in a folder."""
    _unpacked: int = 0

    def files(self, name: str, stream: IO[bytes], depth: int = 0) -> Iterator[File | Problem]:
        head = stream.read(HEAD)
        cause, kind = self.why_unwanted(name, head), archive_kind(head)
        if not cause and kind != "tar":  # a tar archive starts with a member's name, which can look like anything
            data = self._read(stream, head)
            yield self._too_large(name) if data is None else File(name, data)
        elif not kind:
            yield self.passed_over(name, cause)
        elif depth >= _DEEPEST:
            yield Problem(name, "refused", f"archives are nested more than {_DEEPEST} deep; unpack it first")
        elif stream.seekable() and kind != "mail":
            stream.seek(0)
            yield from self._archive(name, stream, kind, depth + 1)
        elif (data := self._read(stream, head)) is None:
            yield self._too_large(name)
        else:
            yield from self._archive(name, io.BytesIO(data), kind, depth + 1)

    def _read(self, stream: IO[bytes], head: bytes) -> bytes | None:
        """Reads the whole file, or returns None if it is over the limit.

        It reads in pieces, since `read(limit)` would reserve memory for the whole limit.
        """
        whole = io.BytesIO()  # it grows in place and hands its bytes over, where a join would hold the file twice
        whole.write(head)
        while whole.tell() <= self.limits.size and (part := stream.read(HEAD)):
            whole.write(part)
        return whole.getvalue() if whole.tell() <= self.limits.size else None

    def _too_large(self, name: str) -> Problem:
        limit = f"{self.limits.size / MEGABYTE:g} MB{self.limits.advice('--max-size')}"
        return Problem(name, "refused", f"it is over the limit of {limit}")

    def _count(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self.limits.unpacked:
            raise _OverTheLimitError

    def _archive(self, name: str, stream: IO[bytes], kind: str, depth: int) -> Iterator[File | Problem]:
        members = {"gzip": self._gzip, "zip": self._zip, "tar": self._tar, "mail": self._mail}[kind]
        skipped, is_empty = [], kind != "gzip"
        try:
            for found in members(name, stream, depth):
                if is_skipped(found):
                    skipped.append(found)
                else:
                    is_empty = False
                    yield found
            yield from [self.passed_over(name, "the archive holds no interchange")] if is_empty else skipped
        except _OverTheLimitError:
            if depth > 1:
                raise
            limit = f"{self.limits.unpacked / MEGABYTE:g} MB{self.limits.advice('--max-unpacked')}"
            yield Problem(name, "refused", f"it unpacks to over the limit of {limit}")
        except MemoryError:
            yield Problem(name, "refused", "there is not enough memory to unpack it")
        except _DAMAGE as error:
            yield Problem(name, "not-edifact" if name == self.named else "refused", f"the archive is damaged: {error}")

    def _gzip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
            for found in self.files(name, inner, depth):  # type: ignore[arg-type]
                if isinstance(found, File) and found.name == name:
                    self._count(len(found.data))
                yield found

    def _zip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        with zipfile.ZipFile(stream) as archive:
            for member in archive.infolist():
                inner = f"{name}/{member.filename}"
                if member.filename.endswith("/"):
                    continue
                if member.flag_bits & 1:
                    yield Problem(inner, "refused", "it has a password; unpack it first")
                    continue
                self._count(member.file_size)  # zipfile reads no further than the declared size
                if member.compress_type > zipfile.ZIP_DEFLATED and member.file_size > self.limits.size:
                    yield self._too_large(inner)  # zipfile would unpack bzip2 and LZMA all at once
                    continue
                try:
                    with archive.open(member) as opened:
                        yield from self.files(inner, opened, depth)
                except _DAMAGE as error:
                    yield Problem(inner, "refused", f"cannot unpack it: {error}")

    def _tar(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in archive:
                self._count(member.size + tarfile.BLOCKSIZE)
                if member.isfile() and (opened := archive.extractfile(member)):
                    yield from self.files(f"{name}/{member.name}", opened, depth)
        while rest := stream.read(HEAD):  # gzip checks its sum only at the end
            self._count(len(rest))

    def _mail(self, name: str, stream: IO[bytes], depth: int) -> Iterator[File | Problem]:
        for part in email.message_from_bytes(stream.read()).walk():
            if isinstance(data := part.get_payload(decode=True), bytes):
                self._count(len(data))
                yield from self.files(f"{name}/{part.get_filename() or 'text'}", io.BytesIO(data), depth)
