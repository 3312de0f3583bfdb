"""The frame that a rulebook's text files share: a format line, comments, errors with a place."""

from __future__ import annotations

import codecs
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from ahbcert.rulebook.errors import RulebookError

FORMAT = 1
HEADER = f"format {FORMAT}"
_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def decoded(data: bytes, unmarked: str = "utf-8") -> str:
    """As editors and shells save it: with a byte order mark, in UTF-16, with any line ends, umlauts decomposed."""
    text = data.decode(next((name for mark, name in _MARKS if data.startswith(mark)), unmarked))
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def body(text: str, source: str) -> str:
    """The text after its format line."""
    first, _, rest = text.lstrip("\ufeff").replace("\r\n", "\n").partition("\n")
    if first.strip() != HEADER:
        raise RulebookError(f"{source} must start with the line {HEADER!r}; a later format needs a later ahbcert")
    return rest


def lines(text: str) -> Iterator[tuple[int, str]]:
    """The indentation and content of each line that is neither blank nor a comment."""
    for line in text.split("\n"):
        content = line.strip()
        if content and not content.startswith("#"):
            yield len(line) - len(line.lstrip()), content


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except RulebookError as error:
        raise RulebookError(f"{place}: {error}") from None
