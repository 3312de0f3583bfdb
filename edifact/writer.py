"""Joins segments into bytes. It counts and checks nothing, so a deliberate fault stays as it was made."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from operator import attrgetter

from ahbcert.edifact.syntax import DEFAULT_SEPARATORS, ENCODING, Segment, Separators, Verbatim

# These stand in for the separators while values are escaped. Unicode reserves them, so no text holds them.
_TERMINATOR, _ELEMENT, _COMPONENT = "\ufdd0", "\ufdd1", "\ufdd2"
_TAG, _ELEMENTS = attrgetter("tag"), attrgetter("elements")


@lru_cache(maxsize=32)
def _escapes(separators: Separators) -> dict[int, str]:
    if not separators.releases:
        return {}
    special = (separators.component, separators.element, separators.release, separators.terminator)
    return {ord(character): separators.release + character for character in special}


def segment_text(segment: Segment, separators: Separators = DEFAULT_SEPARATORS) -> str:
    """Writes a segment without its terminator. Empty elements and components stay."""
    escapes = _escapes(separators)
    parts = [segment.tag]
    for components in segment.elements:
        values = [v if v.isalnum() or type(v) is Verbatim else v.translate(escapes) for v in components]
        parts.append(separators.component.join(values))
    return separators.element.join(parts)


def write(
    segments: Iterable[Segment],
    separators: Separators = DEFAULT_SEPARATORS,
    *,
    una: bool = True,
    line_break: str = "",
) -> bytes:
    end = separators.terminator + line_break
    advice = "UNA" + "".join(separators) + line_break if una else ""
    segments = list(segments)
    body = _all_at_once(segments, separators, end)
    if body is None:
        body = "".join([segment_text(segment, separators) + end for segment in segments])
    return (advice + body).encode(ENCODING)


def _all_at_once(segments: list[Segment], separators: Separators, end: str) -> str | None:
    """Escapes the whole text in one go, which is faster. Returns None if some part has to stay unescaped."""
    values = chain.from_iterable(chain.from_iterable(map(_ELEMENTS, segments)))
    if Verbatim in set(map(type, values)) or not "".join(map(_TAG, segments)).isalnum():
        return None
    lines = [_ELEMENT.join([segment.tag, *map(_COMPONENT.join, segment.elements)]) for segment in segments]
    text = _TERMINATOR.join([*lines, ""])
    if separators.defect():
        return None
    for special in (separators.release, separators.component, separators.element, separators.terminator):
        text = text.replace(special, separators.release + special) if separators.releases else text
    return (
        text.replace(_COMPONENT, separators.component).replace(_ELEMENT, separators.element).replace(_TERMINATOR, end)
    )


def trimmed(segment: Segment) -> Segment:
    """Cuts off the empty components and elements at the ends, in place."""
    for components in segment.elements:
        while len(components) > 1 and not components[-1]:
            components.pop()
    while segment.elements and segment.elements[-1] == [""]:
        segment.elements.pop()
    return segment
