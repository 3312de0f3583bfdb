"""Reads a file that a user wrote: a configuration, a table of objects, a baseline, waivers."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from ahbcert.rulebook.errors import UsageError


def text_of(path: Path) -> str:
    """Whatever encoding and line ends an editor or a spreadsheet gave it."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UsageError(f"{path} is a workbook or an archive; save it as CSV or plain text")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    elif b"\0" in content[:2]:
        text = content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    text = re.sub("\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a]", "", text)).rstrip("\0")
