"""Segments to bytes. It counts and checks nothing, so a fault stays as it was made."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from ahbcert.edifact.syntax import DEFAULT_SEPARATORS, ENCODING, Segment, Separators, Verbatim


@lru_cache(maxsize=32)
def _escapes(separators: Separators) -> dict[int, str]:
    if not separators.releases:
        return {}
    special = (separators.component, separators.element, separators.release, separators.terminator)
    return {ord(character): separators.release + character for character in special}


def segment_text(segment: Segment, separators: Separators = DEFAULT_SEPARATORS) -> str:
    """The segment without its terminator. Empty elements and components are written as they are."""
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
    return (advice + "".join([segment_text(segment, separators) + end for segment in segments])).encode(ENCODING)


def trimmed(segment: Segment) -> Segment:
    """Cuts off the empty components and elements at the ends, in place."""
    for components in segment.elements:
        while len(components) > 1 and not components[-1]:
            components.pop()
    while segment.elements and segment.elements[-1] == [""]:
        segment.elements.pop()
    return segment
