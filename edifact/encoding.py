"""Turns bytes of unknown encoding into text. This is the only place that does so.

The wire needs none of this: it is Latin-1, as UNOC says. Nor do the files that ahbcert writes, which are UTF-8.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ahbcert.edifact.syntax import ENCODING

_UNICODE = ["utf_8", "utf_16", "utf_32"]
_MARKS = re.compile("\\A(?:ï»¿|ÿþ|þÿ)|\ufeff")
"""Byte-order marks that are left in the text, because files were joined or the rest is in another encoding."""


class Decoded(NamedTuple):
    text: str
    unicode_form: str
    """`UTF-8`, `UTF-16` or `UTF-32`; empty if each character was one byte."""
    had_mark: bool


def decode(data: bytes, code_page: str = "cp1252") -> Decoded:
    """Decodes by the byte-order mark if there is one, else as UTF-8 if the bytes are valid in it, else by the code
    page.
    """
    import charset_normalizer  # most calls of `check` need none of it

    # The library samples a single character and has no threshold, so that the content never sways its choice.
    candidates = ["ascii", *_UNICODE, code_page, ENCODING]
    found = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=candidates, preemptive_behaviour=False
    ).best()
    assert found is not None, "Latin-1 decodes any bytes"
    form = found.encoding.upper().replace("_", "-") if data and found.encoding in _UNICODE else ""
    text, marks = _MARKS.subn("", str(found))
    return Decoded(text, form, found.bom or marks > 0)


def decode_edifact(data: bytes) -> Decoded:
    """Decodes an interchange that a person or a program may have saved in another encoding than Latin-1."""
    decoded = decode(data, ENCODING)
    if decoded.text.startswith(("U\0N\0", "\0U\0N")):  # UTF-16 without a mark is Latin-1 with a zero beside each byte
        return decoded._replace(text=decoded.text.replace("\0", ""), unicode_form="UTF-16")
    return decoded
