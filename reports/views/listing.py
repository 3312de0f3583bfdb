"""Lists the message of a finding for the report: it numbers the segments, marks the fault and cuts what is long."""

from __future__ import annotations

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby
from os.path import commonprefix
from typing import Literal, NamedTuple

from ahbcert.edifact import identifiers
from ahbcert.edifact.reader import lines_of
from ahbcert.reports.record.findings import Example, Step
from ahbcert.reports.views.terminal import as_text

MOST_LINES = 40
OMISSION = "..."
"""This stands in place of the segments that were cut from a stored message."""
_AROUND = 3
_LONGEST_LINE = 600
_REFERENCE = re.compile(r"R[A-Z2-7]{9}")
"""Matches the reference of a file. A case and its twin differ in it, and that is not marked."""
_LIKE_AN_ID = re.compile(r"(?<=[+:])[0-9A-Z]{11,33}(?=[+:'])")
_OBJECTS = ("malo", "melo", "nelo", "sr", "tr", "device")


class Line(NamedTuple):
    mark: Literal["", "-", "+"]
    """`-`: only the twin has it. `+`: only the case has it."""
    text: str


def _kind_of_object(found: re.Match[str]) -> str:
    return next((kind for kind in _OBJECTS if identifiers.KINDS[kind].is_valid(found[0])), found[0])


def marked_lines(text: str, twin: str | None = None) -> list[Line]:
    """Splits an interchange into its segments, and marks those in which it differs from its valid twin."""
    own = lines_of(text)
    if not twin:
        return [Line("", line) for line in own]
    theirs = lines_of(twin)
    old, new = ([_REFERENCE.sub("R", line) for line in lines] for lines in (theirs, own))
    old_kinds, new_kinds = ([_LIKE_AN_ID.sub(_kind_of_object, line) for line in lines] for lines in (old, new))
    if old_kinds != new_kinds:  # each case gets objects of its own, which matters only if nothing else differs
        old, new = old_kinds, new_kinds
    marked = []
    for change, start, end, own_start, own_end in SequenceMatcher(None, old, new, len(own) > 2000).get_opcodes():
        marked += [Line("-", line) for line in theirs[start:end] if change != "equal"]
        marked += [Line("" if change == "equal" else "+", line) for line in own[own_start:own_end]]
    return marked


@dataclass(frozen=True)
class Row:
    """Shows one segment, with the part that differs from the twin in `marked`.

    If `skipped` is set, the row stands for that many hidden segments.
    """

    mark: str = ""
    number: str = ""
    before: str = ""
    marked: str = ""
    after: str = ""
    skipped: int = 0
    is_blamed: bool = False
    """Whether the finding is about this segment."""


def rows_of(example: Example, most: int = MOST_LINES) -> list[Row]:
    case, twin = example.case, example.twin
    if twin is not None:
        # The twin gets the case's reference, so that only the fault shows as a difference.
        lines = marked_lines(case.data, twin.data.replace(twin.reference, case.reference))
    else:
        lines = marked_lines(case.data)
    return _rows(lines, [example.line], most)


def rows_of_step(step: Step) -> list[Row]:
    return _rows(marked_lines(step.data), step.lines, MOST_LINES)


def _rows(lines: list[Line], blamed_lines: list[int], most: int) -> list[Row]:
    """Builds the rows of a listing.

    `blamed_lines` count only the case's segments, and not those that only its twin has.
    """
    own = (at for at, line in enumerate(lines) if line.mark != "-")
    blamed = {at for number, at in enumerate(own) if number in blamed_lines}
    numbers, counterparts, shown = _numbers(lines), _counterparts(lines), _shown(lines, sorted(blamed), most)
    rows = []
    for is_shown, places in groupby(range(len(lines)), shown.__contains__):
        if is_shown:
            rows += [_row(lines[at], numbers[at], counterparts.get(at), at in blamed) for at in places]
        elif skipped := sum(lines[at].mark != "-" for at in places):
            rows.append(Row(skipped=skipped))
    return rows


def _numbers(lines: list[Line]) -> list[str]:
    """Numbers the segments as a CONTRL does, from 1 at each UNH."""
    numbers, count = [], 0
    for mark, text in lines:
        if mark != "-":
            is_outside = text.startswith(("UNZ", OMISSION))
            count = 1 if text.startswith("UNH") else count + 1 if count and not is_outside else 0
        numbers.append(str(count) if count and mark != "-" else "")
    return numbers


def _counterparts(lines: list[Line]) -> dict[int, str]:
    """Maps the index of each changed line to that segment's text in the other message.

    Added or removed ones are left out.
    """
    counterparts: dict[int, str] = {}
    for is_marked, places in groupby(range(len(lines)), lambda at: bool(lines[at].mark)):
        block = list(places)[: 4 * MOST_LINES] if is_marked else []
        own = [at for at in block if lines[at].mark == "+"]
        for theirs in (at for at in block if lines[at].mark == "-"):
            if (alike := next((at for at in own if lines[at].text[:3] == lines[theirs].text[:3]), None)) is not None:
                own.remove(alike)
                counterparts |= {alike: lines[theirs].text, theirs: lines[alike].text}
    return counterparts


def _shown(lines: list[Line], blamed: list[int], most: int) -> set[int]:
    """Picks the lines to show: all of a short message, and of a long one its ends and the lines around each change."""
    if len(lines) <= most:
        return set(range(len(lines)))
    marked = [at for at, line in enumerate(lines) if line.mark]
    shown = {*range(3), len(lines) - 2, len(lines) - 1}
    edges = [at for at in marked if not (at and at + 1 < len(lines) and lines[at - 1].mark and lines[at + 1].mark)]
    for at in blamed + (marked if len(marked) <= most // 2 else edges) or range(most):
        if len(shown) < most:
            shown.update(range(at - _AROUND, at + _AROUND + 1))
    return shown | {at + 1 for at in shown if at + 2 in shown}  # hiding a single segment saves no space


def _row(line: Line, number: str, counterpart: str | None, is_blamed: bool) -> Row:
    text = line.text
    start, end = (0, 0) if counterpart is None else _differing(text, counterpart)
    before, marked, after = (as_text(_shortened(piece)) for piece in (text[:start], text[start:end], text[end:]))
    return Row(line.mark, number, before, marked, after, is_blamed=is_blamed)


def _differing(text: str, other: str) -> tuple[int, int]:
    start = len(commonprefix([text, other]))  # noqa: RUF071 - these are no paths
    return start, len(text) - len(commonprefix([text[start:][::-1], other[start:][::-1]]))  # noqa: RUF071


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LINE else f"{text[: _LONGEST_LINE // 2]} … {text[-_LONGEST_LINE // 2 :]}"
