"""Keeps results that take long to work out in the user's cache folder.

    figures = remembered(("figures", rulebook.id, day), Figures, work_them_out)

The cache never changes a result. An entry is named by a digest of its key and of all that any result depends on:
ahbcert's own files, the imported rulebooks, Python and the libraries. So no version meets the entries of another. An
entry counts as missing if it fails its checksum, or if another user could have written it. It is JSON, and so holds no
code. A folder that cannot be written is passed over.
"""

from __future__ import annotations

import gzip
import hashlib
import io
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

import msgspec
import platformdirs

from ahbcert.rulebook.catalog import default_catalog, rulebooks

FOLDER_VARIABLE = "AHBCERT_CACHE_DIR"
OFF_VARIABLE = "AHBCERT_NO_CACHE"
MOST_BYTES = 256_000_000
_SMALLEST_FILE = 16_000
"""A smaller entry counts as this many bytes, which also bounds the number of files."""
_TRIMS = 32
"""A process trims the folder when it first writes, and again after each `MOST_BYTES / _TRIMS` bytes that it writes."""
_SUFFIX = ".ahbcert-cache"
_PACKAGES = ("adapters", "as4", "checker", "conformance", "edifact", "fixtures", "reports", "rulebook", "strategies")
_LIBRARIES = (
    "bdew-datetimes",
    "holidays",
    "hypothesis",
    "msgspec",
    "pydifact",
    "python-dateutil",
    "python-stdnum",
    "tzdata",
)
_Value = TypeVar("_Value")
_is_unused = ContextVar("is_unused", default=False)
_room: dict[Path, int] = {}
"""Maps a cache folder to the bytes that this process may still write into it before trimming it again."""


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_path("ahbcert", appauthor=False))


@cache
def _program() -> str:
    """Returns a digest of ahbcert's code, data and libraries. A version number would not show an edit in a clone."""
    digest = hashlib.sha256(repr([sys.version, *map(metadata.version, _LIBRARIES)]).encode())
    for package in _PACKAGES:
        spec = find_spec(f"ahbcert.{package}")
        assert spec is not None and spec.origin is not None
        root = Path(spec.origin).parent
        for path in sorted(root.rglob("*"), key=str):
            if "__pycache__" not in path.parts and path.is_file():
                digest.update(f"{package}/{path.relative_to(root).as_posix()}".encode(errors="replace"))
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


@contextmanager
def unused() -> Iterator[None]:
    """Switches the cache off inside the `with` block, so that nothing is read from it or stored in it."""
    token = _is_unused.set(True)
    try:
        yield
    finally:
        _is_unused.reset(token)


def remembered(key: tuple[object, ...], kind: type[_Value], work_out: Callable[[], _Value]) -> _Value:
    """Gives the value that is stored under the key. If there is none, it works one out and stores it."""
    entry = Entry(*key)
    if (value := entry.read(kind)) is None:
        entry.write(value := work_out())
    return value


class Entry:
    """Is one entry of the cache, and holds a value that msgspec can encode.

    The key must contain everything that the value depends on, such as a date. The code and the rulebooks are added to
    it.
    """

    def __init__(self, *key: object) -> None:
        self._path: Path | None = None
        if not _is_unused.get() and os.environ.get(OFF_VARIABLE, "") in ("", "0"):
            imported = [book.fingerprint for book in rulebooks().values() if not book.is_bundled]
            whole_key = [_program(), imported, default_catalog().in_force_until, key]
            name = hashlib.sha256(msgspec.json.encode(whole_key, enc_hook=str.__str__)).hexdigest()
            self._path = folder() / f"{name}{_SUFFIX}"

    @property
    def is_used(self) -> bool:
        """It is false if the cache is switched off."""
        return self._path is not None

    def read(self, kind: type[_Value]) -> _Value | None:
        """Gives the stored value, or None if there is no sound one."""
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(b"".join(self.lines() or ()), type=kind)
        return None

    def lines(self) -> Iterator[bytes] | None:
        """Gives the stored lines one by one, or None if there is no sound entry."""
        if self._path is None:
            return None
        with suppress(OSError):
            checksum, _, content = _own_content(self._path).partition(b"\n")
            if checksum == _checksum(self._path, content):
                with suppress(OSError):
                    os.utime(self._path)  # the entries that were used longest ago go first
                return iter(gzip.GzipFile(fileobj=io.BytesIO(content)))
        return None

    def write(self, value: object) -> None:
        self.write_lines([msgspec.json.encode(value)])

    def write_lines(self, lines: Iterable[bytes]) -> None:
        """Stores the lines in one step, so that a process that reads meanwhile gets the old ones or the new.

        Each is compressed as it comes, since the cases of one use case can take hundreds of megabytes.
        """
        if self._path is None:
            return
        packed = io.BytesIO()
        with gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=1, mtime=0) as packing:
            packing.writelines(line + b"\n" for line in lines)
        content, parent = packed.getvalue(), self._path.parent
        with suppress(OSError):
            parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor, partial = tempfile.mkstemp(_SUFFIX, dir=parent)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    file.write(_checksum(self._path, content) + b"\n" + content)
                Path(partial).replace(self._path)
            except OSError:
                Path(partial).unlink()  # the disk may be full, and the run needs the room
                raise
            _room[parent] = _room.get(parent, 0) - max(len(content), _SMALLEST_FILE)
            if _room[parent] < 0:
                _room[parent] = MOST_BYTES // _TRIMS
                _trim(parent)


def _checksum(path: Path, content: bytes) -> bytes:
    """Returns a checksum of an entry's content and file name, so that a renamed entry fails it."""
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


def _own_content(path: Path) -> bytes:
    """Reads a regular file that only this user can have written. For any other file it returns no bytes.

    Whoever can write an entry can give it a right checksum. On Windows, the folder's access list has to prevent that.
    """
    if sys.platform == "win32":
        return path.read_bytes()
    with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK | os.O_NOFOLLOW)) as file:
        facts = os.fstat(file.fileno())
        is_own = facts.st_uid == os.geteuid() and not facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        return file.read() if is_own and stat.S_ISREG(facts.st_mode) else b""


def _trim(path: Path) -> None:
    """Deletes the entries that were used longest ago, until the rest fits. It touches no other file."""
    files, total = dict[Path, os.stat_result](), MOST_BYTES // _TRIMS
    for file in path.glob(f"*{_SUFFIX}"):
        with suppress(OSError):  # another process may have renamed or deleted it
            files[file] = file.lstat()
    for file in sorted(files, key=lambda file: files[file].st_mtime, reverse=True):
        total += max(files[file].st_size, _SMALLEST_FILE)
        if total > MOST_BYTES:
            with suppress(OSError):
                file.unlink()
