"""Splits bytes into segments. It keeps or records whatever is wrong, so that the checker can judge it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ahbcert.edifact.syntax import (
    DEFAULT_SEPARATORS,
    ENCODING,
    OUTSIDE_UNOC,
    Interchange,
    NotEdifactError,
    Segment,
    Separators,
)

# Latin-1 ends at U+00FF, so these cannot occur in the text. Swapping them in lets `str.split` do the work.
TERMINATOR, ELEMENT, COMPONENT, STRAY = "\u0100", "\u0101", "\u0102", "\u0103"
_RELEASED = "\u0104\u0105\u0106\u0107"
_UNA_LENGTH = 9
MANY_SEGMENTS = 50_000
_BATCH = 5_000
_shared: dict[str, Segment] = {}
"""The files of an archive, and the cases of a run, have most of their segments in common."""
_MOST_SHARED, _LONGEST_SHARED, _MOST_SHARED_ELEMENTS = 10_000, 150, 12
PRINTABLE = bytes([*range(0x20, 0x7F), *range(0xA0, 0x100)])


def separators_of(data: bytes) -> tuple[Separators, int]:
    """Returns the separators, and where the segments start. Raises `NotEdifactError`."""
    head = data[:12].decode(ENCODING)
    if head.startswith("UNA"):
        if len(head) < _UNA_LENGTH:
            raise NotEdifactError("it ends within UNA")
        return Separators(*head[3:_UNA_LENGTH]), _UNA_LENGTH
    if not head.startswith(("UNB", "UNH")):
        raise NotEdifactError(f"it starts with {head!r}, not with UNA or UNB" if head else "it is empty")
    return DEFAULT_SEPARATORS, 0


def read(data: bytes, *, shares_segments: bool = False) -> Interchange:
    """Splits an interchange. With `shares_segments` it is faster, and the caller must not change a segment."""
    separators, start = separators_of(data)
    if separators.defect():
        return Interchange([], separators)
    text, has_una = data[start:].decode(ENCODING), start > 0
    marked = mark_separators(text, separators)
    interchange = Interchange([], separators, has_una)
    pieces = marked.split(TERMINATOR)
    if data.translate(None, PRINTABLE):
        bare = [piece.lstrip("\r\n") for piece in pieces]
        interchange.line_breaks = bare != pieces
        pieces = bare
        content = "".join(pieces).translate(dict.fromkeys(map(ord, ELEMENT + COMPONENT + STRAY)))
        interchange.foreign_characters = OUTSIDE_UNOC.search(content) is not None
    if pieces[-1]:
        interchange.unterminated = True
    else:
        pieces.pop()
    interchange.trailing_separators = has_trailing_separators(marked)
    split = _split_compactly if len(pieces) > MANY_SEGMENTS else _split
    if shares_segments and STRAY not in marked:
        split = _split_shared
    interchange.segments = split(pieces, separators)
    if STRAY in marked:
        _record_strays(interchange)
    return interchange


def has_trailing_separators(marked: str) -> bool:
    return ELEMENT + TERMINATOR in marked or COMPONENT + TERMINATOR in marked or COMPONENT + ELEMENT in marked


def split_segment(piece: str, separators: Separators) -> Segment:
    """Splits the text of one segment, in which marks stand for the separators."""
    tag, has_elements, rest = piece.partition(ELEMENT)
    if not tag.isascii():
        tag = tag.replace(COMPONENT, separators.component).replace(STRAY, separators.release)
    if ELEMENT in rest:
        return Segment(tag, [element.split(COMPONENT) for element in rest.split(ELEMENT)])
    return Segment(tag, [rest.split(COMPONENT)] if has_elements else [])


def _split(pieces: list[str], separators: Separators) -> list[Segment]:
    return [split_segment(piece, separators) for piece in pieces]


def shared_segment(piece: str, separators: Separators) -> Segment:
    """Splits a segment as `split_segment` does, but returns the same object for a short one that was met lately."""
    segment = _shared.get(piece)
    if segment is None:
        segment = split_segment(piece, separators)
        if len(piece) <= _LONGEST_SHARED and len(segment.elements) <= _MOST_SHARED_ELEMENTS and segment.tag.isalpha():
            if len(_shared) >= _MOST_SHARED:
                _shared.clear()
            segment.text, _shared[piece] = piece, segment
    return segment


def _split_shared(pieces: list[str], separators: Separators) -> list[Segment]:
    return [_shared.get(piece) or shared_segment(piece, separators) for piece in pieces]


def _split_compactly(pieces: list[str], separators: Separators) -> list[Segment]:
    """Splits a large file in little memory, and empties `pieces` on the way.

    Equal values share one string, and each list is copied to drop the spare room that `str.split` leaves.
    """
    known: dict[str, str] = {}
    shared = known.setdefault
    segments = []
    while pieces:
        for segment in _split(pieces[:_BATCH], separators):
            elements = [[*map(shared, values, values)].copy() for values in segment.elements]
            segments.append(Segment(shared(segment.tag, segment.tag), elements))
        del pieces[:_BATCH]
    return segments


def mark_separators(text: str, separators: Separators) -> str:
    release = separators.release
    released = []
    if separators.releases and release in text:
        # The doubled release character goes first, so that `??'` ends a segment and `???'` does not.
        special = (release, separators.element, separators.component, separators.terminator)
        released = list(zip(special, _RELEASED, strict=True))
        for character, mark in released:
            text = text.replace(release + character, mark)
        text = text.replace(release, STRAY)
    text = text.replace(separators.terminator, TERMINATOR)
    text = text.replace(separators.element, ELEMENT).replace(separators.component, COMPONENT)
    for character, mark in released:
        text = text.replace(mark, character)
    return text


def strays_in(segment: Segment) -> Iterator[tuple[int, int]]:
    """Yields the element and component of each value that still has the mark of a needless release character."""
    for element, components in enumerate(segment.elements):
        yield from ((element, component) for component, value in enumerate(components) if STRAY in value)


def _record_strays(interchange: Interchange) -> None:
    release = interchange.separators.release
    for index, segment in enumerate(interchange.segments):
        for element, component in strays_in(segment):
            segment.set(element, component, segment.get(element, component).replace(STRAY, release))
            interchange.stray_releases.append((index, element, component))


def lines_of(text: str) -> list[str]:
    """Splits an interchange after each segment. However faulty it is, the lines add up to the whole text."""
    una = text[:9] if text.startswith("UNA") else ""
    separators = Separators(*una[3:]) if len(una) == _UNA_LENGTH else DEFAULT_SEPARATORS
    released = f"{re.escape(separators.release)}.|" if separators.releases else ""
    terminator = re.escape(separators.terminator)
    segment = re.compile(f"(?:{released}[^{terminator}])*+{terminator}?", re.DOTALL)
    return list(filter(None, [una, *segment.findall(text[len(una) :])]))
