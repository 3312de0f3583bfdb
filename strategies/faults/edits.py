"""Edits lists of segments. Each function leaves the list and the segments that it is given as they are."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.edifact import Segment, write
from ahbcert.edifact.writer import trimmed
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.tree import Instance, Item
from ahbcert.strategies.build.render import recounted, span_of

Segments = list[Segment]


def changed(segments: Segments, index: int, element: int, component: int, value: str) -> Segments:
    """Returns the segments with one value replaced."""
    segments = segments[:]
    segments[index] = segments[index].copy()
    segments[index].set(element, component, value)
    return segments


def with_second_message(segments: Segments, second: Segments | None = None, suffix: str = "B") -> Segments:
    """Returns the interchange with one more message, by default a copy. `suffix` keeps its references distinct."""
    message = [segment.copy() for segment in (second or segments)[1:-1]]
    for segment in message:
        place = {"UNH": (0, 0), "UNT": (1, 0), "BGM": (1, 0), "IDE": (1, 0)}.get(segment.tag)
        if place and segment.get(*place):
            segment.set(*place, f"{segment.get(*place)}{suffix}")
    return recounted([*segments[:-1], *message, segments[-1]])


def _repeatable(instance: Instance) -> slice | None:
    """Returns the range of segments of the instance, or of the nearest group around it, that may be
    repeated once more.
    """
    while (parent := instance.parent) is not None:
        if len(parent.children[instance.node]) < instance.node.most:
            return span_of(instance)
        instance = parent
    return None


def copy_with_value(segments: list[Segment], item: Item, slot: Slot, value: str) -> Iterator[bytes]:
    """Yields the file with an added copy of the segment `item`, or of a group around it. The copy holds the value.

    The original stays, so no rule that counts it or refers to it is broken as well.
    """
    if span := _repeatable(item):
        copy = changed(segments[span], item.index - span.start, slot.element, slot.component, value)
        trimmed(copy[item.index - span.start])
        yield write(recounted([*segments[: span.stop], *copy, *segments[span.stop :]]))


def copy_without(segments: list[Segment], instance: Instance) -> Iterator[bytes]:
    """Yields the file with an added copy of a group around `instance`. The copy lacks the row of `instance`."""
    assert instance.parent is not None
    if span := _repeatable(instance.parent):
        siblings = instance.parent.children[instance.node]
        copy = [*segments[span.start : span_of(siblings[0]).start], *segments[span_of(siblings[-1]).stop : span.stop]]
        yield write(recounted([*segments[: span.stop], *copy, *segments[span.stop :]]))
