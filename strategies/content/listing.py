"""Prints an interchange with a segment on each line, and marks where it differs from another."""

from __future__ import annotations

import json
import re
import zlib
from base64 import b85encode
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from typing import NamedTuple

from ahbcert.edifact import NotEdifactError, Separators, read
from ahbcert.edifact.syntax import ENCODING
from ahbcert.edifact.writer import segment_text

_UNA_LENGTH = 9
_MOST_COMPARED = 600
"""Longer files are compared line by line, since matching them up takes quadratic time."""
_MARK_COLUMN = 48
_MOST_LINES = 150
_OPENING_LINES, _LINES_OF_AN_EXCERPT = 18, 36
_MOST_PACKED = 6000


class Line(NamedTuple):
    text: str
    """The segment as it stands in the file. It is empty for a segment that is left out."""
    mark: str = ""


def printed(use_case: str, arguments: Mapping[str, str], text: str, usual: str, remarks: Mapping[int, str]) -> str:
    """Returns the file as a call of `case_from`. A long file is shown in part, and packed into one argument."""
    lines = _marked_lines(text, usual, remarks)
    body = [f"{_literal(use_case)},", *(f"{name}={_literal(value)}," for name, value in arguments.items())]
    body += [f"# {_printable(remark)}" for remark in remarks.values() if all(one.mark != remark for one in lines)]
    heading = "# Marked: how it differs from the smallest message. Paste the call into @example() to get it again."
    if len(lines) <= _MOST_LINES:
        body += ["segments=[", *(f"    {line}" for line in _as_python(lines)), "],"]
    else:
        body += _excerpt(lines)
        packed = b85encode(zlib.compress(text.encode(ENCODING), 9)).decode()
        if len(packed) <= _MOST_PACKED:
            body.append(f"packed={_literal(packed)},")
        else:
            heading = "# Marked: how it differs from the smallest message. It is too long to paste; keep `case.data`."
    return "\n".join(["case_from(", *(f"    {line}" for line in (heading, *body)), ")"])


def _marked_lines(text: str, usual: str, remarks: Mapping[int, str]) -> list[Line]:
    """Returns the file's lines, marked where they differ from `usual`. `remarks` maps a segment's index to its mark."""
    own, keys = _split(text), _comparable(text)
    marks, left_out = [""] * len(own), dict[int, list[str]]()
    others = _comparable(usual) if usual else keys
    if len(keys) > _MOST_COMPARED:
        marks = [*("" if one == other else "changed" for one, other in zip(keys, others, strict=False)), *marks]
        others = keys
    for change, start, stop, own_start, own_stop in SequenceMatcher(None, others, keys, autojunk=False).get_opcodes():
        gone = others[start:stop] if change != "equal" else []
        for at in range(own_start, own_stop) if change != "equal" else ():
            former = next((one for one in gone if one[:3] == keys[at][:3]), None)
            marks[at] = "added" if former is None else "changed"
            gone = [one for one in gone if one is not former]
        left_out[own_stop] = gone or left_out.get(own_stop, [])
    first = text.startswith("UNA")
    lines: list[Line] = []
    for at, segment in enumerate(own):
        lines += [Line("", f"left out: {one}") for one in left_out.get(at, ())]
        lines.append(Line(segment, remarks.get(at - first) or marks[at]))
    return lines + [Line("", f"left out: {one}") for one in left_out.get(len(own), ())]


def _split(text: str) -> list[str]:
    """Splits the text after each segment terminator. The pieces add up to the text, whatever is wrong with it."""
    advice = text[:_UNA_LENGTH] if text.startswith("UNA") and len(text) >= _UNA_LENGTH else ""
    separators = Separators(*advice[3:])
    release, end = re.escape(separators.release), re.escape(separators.terminator)
    pieces = re.findall(rf"(?:{release}.|[^{end}])*+{end}[\r\n]*|.+", text[len(advice) :], re.DOTALL)
    return [advice, *pieces] if advice else pieces


def _comparable(text: str) -> list[str]:
    """Returns each segment as a text to compare. Other separators, or another count in UNT, give the same text."""
    pieces = _split(text)
    try:
        segments = read(text.encode(ENCODING)).segments
    except NotEdifactError:
        return pieces
    advice = pieces[: text.startswith("UNA")]
    keys = advice + ["UNT" if one.tag == "UNT" else segment_text(one) for one in segments]
    return keys if len(keys) == len(pieces) else pieces


def _as_python(lines: list[Line]) -> Iterator[str]:
    """Yields the items of a list in Python, with the marks as comments."""
    for text, mark in lines:
        item = f"{_literal(text)}," if text else ""
        comment = f"# {_printable(mark)}" if mark else ""
        yield f"{item.ljust(_MARK_COLUMN)}  {comment}".rstrip() if item else comment


def _excerpt(lines: list[Line]) -> Iterator[str]:
    """Yields comments that show the start of a long file and its first marked segments."""
    marked = [at for at, line in enumerate(lines) if line.mark and at >= _OPENING_LINES]
    marked.sort(key=lambda at: lines[at].mark in ("added", "changed"))
    before = -1
    for at in sorted([*range(_OPENING_LINES), *marked][:_LINES_OF_AN_EXCERPT]):
        yield from [f"# ... {at - before - 1:,} segments"] if at > before + 1 else []
        yield f"# {_printable(lines[at].text).ljust(_MARK_COLUMN)}  {_printable(lines[at].mark)}".rstrip()
        before = at
    yield from [f"# ... {len(lines) - before - 1:,} segments"] if len(lines) > before + 1 else []


def _literal(text: str) -> str:
    """Returns the text as a Python literal in double quotes, since each segment ends with an apostrophe."""
    return _printable(json.dumps(text, ensure_ascii=False))


def _printable(text: str) -> str:
    return "".join(one if one.isprintable() else f"\\x{ord(one):02x}" for one in text)
