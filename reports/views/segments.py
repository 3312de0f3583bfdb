"""Splits an interchange into one line for each segment, and marks where it differs from its valid twin."""

from __future__ import annotations

import re
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

_REFERENCE = re.compile(r"R[A-Z2-7]{9}")
"""Matches the reference of a file. A case and its twin differ in it, and that is not marked."""


class Line(NamedTuple):
    mark: Literal["", "-", "+"]
    """`-`: only the twin has it. `+`: only the case has it."""
    text: str


def lines_of(text: str) -> list[str]:
    """Splits an interchange after each segment. However faulty it is, the lines add up to the whole text."""
    una = text[:9] if text.startswith("UNA") else ""
    release, terminator = (re.escape(una[6]), re.escape(una[8])) if len(una) == 9 else (r"\?", "'")
    segment = re.compile(f"(?:{release}.|[^{terminator}])*{terminator}?", re.DOTALL)
    return list(filter(None, [una, *segment.findall(text[len(una) :])]))


def marked_lines(text: str, twin: str | None = None) -> list[Line]:
    own = lines_of(text)
    if not twin:
        return [Line("", line) for line in own]
    theirs = lines_of(twin)
    old, new = ([_REFERENCE.sub("R", line) for line in lines] for lines in (theirs, own))
    marked = []
    for change, start, end, own_start, own_end in SequenceMatcher(None, old, new, len(own) > 2000).get_opcodes():
        marked += [Line("-", line) for line in theirs[start:end] if change != "equal"]
        marked += [Line("" if change == "equal" else "+", line) for line in own[own_start:own_end]]
    return marked
