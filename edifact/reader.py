"""Splits bytes into segments. It keeps or records whatever is wrong, so that the checker can judge it."""

from __future__ import annotations

import re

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
_TERMINATOR, _ELEMENT, _COMPONENT, _STRAY = "\u0100", "\u0101", "\u0102", "\u0103"
_RELEASED = "\u0104\u0105\u0106\u0107"
_UNA_LENGTH = 9
MANY_SEGMENTS = 50_000
_BATCH = 5_000
_PRINTABLE = bytes([*range(0x20, 0x7F), *range(0xA0, 0x100)])


def read(data: bytes) -> Interchange:
    text = data.decode(ENCODING)
    has_una = text.startswith("UNA")
    separators = DEFAULT_SEPARATORS
    if has_una:
        if len(text) < _UNA_LENGTH:
            raise NotEdifactError("it ends within UNA")
        separators = Separators(*text[3:_UNA_LENGTH])
        text = text[_UNA_LENGTH:]
        if separators.defect():
            return Interchange([], separators)
    elif not text.startswith(("UNB", "UNH")):
        raise NotEdifactError(f"it starts with {text[:12]!r}, not with UNA or UNB" if text else "it is empty")

    marked = _mark_separators(text, separators)
    interchange = Interchange([], separators, has_una)
    pieces = marked.split(_TERMINATOR)
    if data.translate(None, _PRINTABLE):
        bare = [piece.lstrip("\r\n") for piece in pieces]
        interchange.line_breaks = bare != pieces
        pieces = bare
        content = "".join(pieces).translate(dict.fromkeys(map(ord, _ELEMENT + _COMPONENT + _STRAY)))
        interchange.foreign_characters = OUTSIDE_UNOC.search(content) is not None
    if pieces[-1]:
        interchange.unterminated = True
    else:
        pieces.pop()
    interchange.trailing_separators = (
        _ELEMENT + _TERMINATOR in marked or _COMPONENT + _TERMINATOR in marked or _COMPONENT + _ELEMENT in marked
    )
    split = _split_compactly if len(pieces) > MANY_SEGMENTS else _split
    interchange.segments = split(pieces, separators)
    if _STRAY in marked:
        _record_strays(interchange)
    return interchange


def _split(pieces: list[str], separators: Separators) -> list[Segment]:
    segments = []
    for piece in pieces:
        tag, has_elements, rest = piece.partition(_ELEMENT)
        if not tag.isascii():
            tag = tag.replace(_COMPONENT, separators.component).replace(_STRAY, separators.release)
        if _ELEMENT in rest:
            segments.append(Segment(tag, [element.split(_COMPONENT) for element in rest.split(_ELEMENT)]))
        else:
            segments.append(Segment(tag, [rest.split(_COMPONENT)] if has_elements else []))
    return segments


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


def _mark_separators(text: str, separators: Separators) -> str:
    release = separators.release
    released = []
    if separators.releases and release in text:
        # The doubled release character goes first, so that `??'` ends a segment and `???'` does not.
        special = (release, separators.element, separators.component, separators.terminator)
        released = list(zip(special, _RELEASED, strict=True))
        for character, mark in released:
            text = text.replace(release + character, mark)
        text = text.replace(release, _STRAY)
    text = text.replace(separators.terminator, _TERMINATOR)
    text = text.replace(separators.element, _ELEMENT).replace(separators.component, _COMPONENT)
    for character, mark in released:
        text = text.replace(mark, character)
    return text


def _record_strays(interchange: Interchange) -> None:
    for index, segment in enumerate(interchange.segments):
        for element, components in enumerate(segment.elements):
            for component, value in enumerate(components):
                if _STRAY in value:
                    components[component] = value.replace(_STRAY, interchange.separators.release)
                    interchange.stray_releases.append((index, element, component))


def lines_of(text: str) -> list[str]:
    """Splits an interchange after each segment. However faulty it is, the lines add up to the whole text."""
    una = text[:9] if text.startswith("UNA") else ""
    release, terminator = (re.escape(una[6]), re.escape(una[8])) if len(una) == 9 else (r"\?", "'")
    segment = re.compile(f"(?:{release}.|[^{terminator}])*{terminator}?", re.DOTALL)
    return list(filter(None, [una, *segment.findall(text[len(una) :])]))
