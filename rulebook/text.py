"""Reads the text files that users write or edit, and the frame that all text files of a rulebook share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ahbcert.edifact.encoding import decode
from ahbcert.rulebook.errors import RulebookError, UsageError

FORMAT = 1
HEADER = f"format {FORMAT}"
_INVISIBLE = re.compile("[\0\x1a\u200b]")
ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a ZIP archive, which Office files are too, and of the older Office formats."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None


def text_of(path: Path) -> str:
    """Returns a file's text, whichever encoding, line ends and invisible characters an editor gave it."""
    content = read_bytes(path)
    if content.startswith(ARCHIVE_MARKS):
        raise UsageError(f"{path} is an Office file or an archive; save it as plain text")
    return tidied(decode(content).text).replace("\N{NO-BREAK SPACE}", " ")


def tidied(text: str) -> str:
    """Drops invisible characters, ends each line with a line feed, and makes each umlaut one character."""
    return unicodedata.normalize("NFC", re.sub("\r+\n?", "\n", _INVISIBLE.sub("", text)))


def after_header(text: str, source: str) -> str:
    """Checks the format line, and returns the text after it."""
    first, _, rest = text.partition("\n")
    if first.strip() != HEADER:
        raise RulebookError(f"{source} must start with the line {HEADER!r}; a later format needs a later ahbcert")
    return rest


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yields the indentation and content of each line that is neither blank nor a comment."""
    for line in text.split("\n"):
        content = line.strip()
        if content and not content.startswith("#"):
            yield len(line) - len(line.lstrip()), content


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts the place before the message of a `RulebookError` that the block raises."""
    try:
        yield
    except RulebookError as error:
        raise RulebookError(f"{place}: {error}") from None
