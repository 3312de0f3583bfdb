"""The replies to an exported run, however they were packed for the way back.

A reply that is overlooked would count as silence and accuse the system. So what cannot be opened is an error,
and a reply that cannot be read leaves its case undecided.
"""

from __future__ import annotations

import email
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ahbcert.adapters.limits import is_over
from ahbcert.adapters.replies import reference_key
from ahbcert.edifact.replies import (
    LARGEST,
    UnreadableReplyError,
    interchanges_in,
    read_replies,
    references_in_fragment,
    unpacked,
)
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.errors import UsageError

_DEEPEST = 4
_CLOSED_TO_US = (b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_MAIL = re.compile(rb"(?:[\w-]+:.*\n(?:[ \t].*\n)*)*?MIME-Version:", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError)


@dataclass
class Returned:
    """By the reference that they answer."""

    whole: dict[str, list[str]] = field(default_factory=dict)
    cut_off: dict[str, str] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)

    def add(self, name: str, content: bytes) -> None:
        pieces, rest = [], content
        with suppress(UnreadableReplyError):
            rest = unpacked(content)
            pieces = interchanges_in(rest, anywhere=True)
        read, broken = set[str](), set[str]()
        for piece in pieces or [content]:
            try:
                for key in {reference_key(reply.answers) for reply in read_replies(piece)} - {""}:
                    self.whole.setdefault(key, []).append(piece.decode(ENCODING))
                    read.add(key)
            except UnreadableReplyError:
                self.unreadable.append(name)
                broken |= set(map(reference_key, references_in_fragment(piece)))
        if passed_over := set(map(reference_key, references_in_fragment(rest))) - read - broken:
            self.unreadable.append(name)
        self.cut_off |= dict.fromkeys(broken | passed_over, name)


def _closed(name: str, why: object) -> UsageError:
    return UsageError(f"{name} cannot be unpacked ({why}); unpack it yourself, and name the folder")


def _too_large(name: str) -> UsageError:
    return UsageError(f"{name} is larger than {LARGEST // 2**20} MB; unpack or split it, or leave it out")


def _members(name: str, content: bytes) -> Iterator[tuple[str, bytes]] | None:
    """None for a file that holds no others."""
    if content.startswith(_CLOSED_TO_US) or (content.startswith(b"\xd0\xcf\x11\xe0") and name.lower().endswith(".msg")):
        raise _closed(name, "only ZIP, tar, gzip and .eml are read")
    if content.startswith(b"PK\x03\x04") or name.lower().endswith(".zip"):
        return _in_zip(name, content)
    with suppress(UnreadableReplyError):
        if unpacked(content)[257:262] == b"ustar":
            return _in_tar(content)
    if _MAIL.match(content[:65536]):
        parts = (part for part in email.message_from_bytes(content).walk() if not part.is_multipart())
        found = ((part.get_filename() or "text", part.get_payload(decode=True)) for part in parts)
        return ((inner, data) for inner, data in found if isinstance(data, bytes))
    return None


def _in_zip(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if not member.is_dir() and not member.filename.startswith("__MACOSX/"):
                if member.file_size > LARGEST:  # zipfile unpacks bzip2 and LZMA without a bound
                    raise _too_large(f"{name}/{member.filename}")
                with archive.open(member) as opened:
                    yield member.filename, opened.read(LARGEST + 1)


def _in_tar(content: bytes) -> Iterator[tuple[str, bytes]]:
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        for member in archive:
            if member.isfile() and (opened := archive.extractfile(member)):
                yield member.name, opened.read(LARGEST + 1)


def _contents(name: str, content: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
    if (members := _members(name, content)) is None:
        if is_over(content, LARGEST):
            raise _too_large(name)
        yield name, content
    elif depth >= _DEEPEST:
        raise _closed(name, f"archives are nested more than {_DEEPEST} deep")
    else:
        try:
            for inner, data in members:
                yield from _contents(f"{name}/{inner}", data, depth + 1)
        except _DAMAGE as error:
            raise _closed(name, error) from None


def returned_in(paths: Iterable[Path]) -> Returned:
    returned = Returned()
    for path in paths:
        for file in sorted(one for one in path.rglob("*") if one.is_file()) if path.is_dir() else [path]:
            try:
                content = file.read_bytes()
            except OSError as error:
                raise UsageError(f"cannot read {file}: {error.strerror}") from None
            for name, data in _contents(file.name, content):
                returned.add(name, data)
    return returned
