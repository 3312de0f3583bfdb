"""Keeps results that take long to work out in the user's cache folder.

    entry = Entry("figures", rulebook.id, day)
    figures = entry.read(Figures) or work_them_out()
    entry.write(figures)

The cache never changes a result. An entry is named by a digest of its key and of all that any result depends on:
ahbcert's own files, the imported rulebooks, Python and the libraries. So no version meets the entries of another. A
damaged entry fails its checksum and counts as missing, and a folder that cannot be written is passed over.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

import msgspec
import platformdirs

from ahbcert.rulebook.catalog import default_catalog, rulebooks

FOLDER_VARIABLE = "AHBCERT_CACHE_DIR"
MOST_BYTES = 256_000_000
_SMALLEST_FILE = 64_000
"""A smaller entry counts as this many bytes, which also bounds the number of files."""
_SUFFIX = ".ahbcert-cache"
_PACKAGES = ("adapters", "checker", "conformance", "edifact", "fixtures", "reports", "rulebook", "strategies")
_LIBRARIES = ("bdew-datetimes", "hypothesis", "msgspec", "pydifact", "python-dateutil", "python-stdnum", "tzdata")
_Value = TypeVar("_Value")


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_path("ahbcert", appauthor=False))


@cache
def _program() -> str:
    """Gives a digest of the code and data that run. A version number would miss a changed clone."""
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


class Entry:
    """Holds one value that msgspec can encode. The key has all else that the value depends on, such as a date."""

    def __init__(self, *key: object) -> None:
        imported = [book.fingerprint for book in rulebooks().values() if not book.is_bundled]
        whole_key = msgspec.json.encode([_program(), imported, default_catalog().in_force_until, key])
        self._path = folder() / f"{hashlib.sha256(whole_key).hexdigest()}{_SUFFIX}"

    def _checksum(self, content: bytes) -> bytes:
        """It covers the name too, so that the content of one entry cannot pass for another."""
        return hashlib.sha256(self._path.name.encode() + content).hexdigest().encode()

    def read(self, kind: type[_Value]) -> _Value | None:
        """Gives the stored value, or None if there is no sound one."""
        with suppress(OSError, msgspec.DecodeError):
            checksum, _, content = self._path.read_bytes().partition(b"\n")
            if checksum == self._checksum(content):
                with suppress(OSError):
                    os.utime(self._path)  # the entries that were used longest ago go first
                return msgspec.json.decode(content, type=kind)
        return None

    def write(self, value: object) -> None:
        """Stores the value in one step, so that a process that reads meanwhile gets the old one or the new."""
        content = msgspec.json.encode(value)
        with suppress(OSError):
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._path.parent, suffix=_SUFFIX, delete=False) as partial:
                partial.write(self._checksum(content) + b"\n" + content)
            Path(partial.name).replace(self._path)
        with suppress(OSError):
            _trim(self._path.parent)


def _trim(path: Path) -> None:
    """Deletes the entries that were used longest ago, until the rest fits. It touches no other file."""
    files, total = {file: file.stat() for file in path.glob(f"*{_SUFFIX}")}, 0
    for file in sorted(files, key=lambda file: files[file].st_mtime, reverse=True):
        total += max(files[file].st_size, _SMALLEST_FILE)
        if total > MOST_BYTES:
            file.unlink(missing_ok=True)
