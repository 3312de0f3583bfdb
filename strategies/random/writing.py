"""Writes the messages of a random case as one file, with its drawn separators."""

from __future__ import annotations

from ahbcert.edifact import Segment, Separators, write
from ahbcert.strategies.build.render import recounted

_USUAL, _WITHOUT_UNA = 0, 1
_SEPARATING = "|*#~^!;=<>&%$"
"""None of these is part of a number, a date or an id."""


def joined(messages: list[list[Segment]]) -> list[Segment]:
    """Joins several interchanges (`messages`) into one, in the envelope of the first."""
    segments = messages[0]
    for number, other in enumerate(messages[1:], 2):
        header, *body, trailer = other[1:-1]
        header, trailer = header.copy(), trailer.copy()
        header.set(0, 0, f"{header.get(0)}-{number}")
        trailer.set(1, 0, header.get(0))
        segments = recounted([*segments[:-1], header, *body, trailer, segments[-1]])
    return segments


def file_of(segments: list[Segment], separators: int, mark: str) -> bytes:
    """Writes the segments with the drawn separators. Only UNA can declare a comma as the decimal `mark`."""
    if separators in (_USUAL, _WITHOUT_UNA):
        return write(segments, Separators(decimal=mark), una=separators == _USUAL or mark != ".")
    start = separators - 2
    # The last choice swaps the roles of the usual characters.
    chosen = (_SEPARATING * 2)[start:] if start < len(_SEPARATING) else "+:'?"
    return write(segments, Separators(chosen[0], chosen[1], decimal=mark, release=chosen[2], terminator=chosen[3]))
