"""Keeps what was read from recent small files, since each step of a run asks about the same file and replies."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

_MOST_FILES, _LARGEST_FILE = 1024, 16_000
_GZIP = b"\x1f\x8b"
"""Starts a packed file, which may hold far more than its size shows."""
_Read = TypeVar("_Read")


def kept_for_small_files(read: Callable[[bytes], _Read]) -> Callable[[bytes], _Read]:
    """Makes `read` return the same object for the same bytes, so its callers must not change the result."""
    kept = lru_cache(_MOST_FILES)(read)

    @wraps(read)
    def reading(data: bytes) -> _Read:
        return kept(data) if len(data) <= _LARGEST_FILE and not data.startswith(_GZIP) else read(data)

    return reading
