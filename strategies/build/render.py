"""Writes a draft's tree out as the segments of an interchange, with the envelope and the counts filled in."""

from __future__ import annotations

from itertools import compress

from ahbcert.edifact import Segment
from ahbcert.edifact.elements import DATE_QUALIFIER, FILE_REFERENCE, MESSAGE_REFERENCE
from ahbcert.rulebook.tree import Group, Instance, Item
from ahbcert.strategies.build.series import START, pieces_of
from ahbcert.strategies.world import World


def segment_of(item: Item) -> Segment:
    elements: list[list[str]] = []
    values = item.values
    for slot in compress(item.node.slots, values):
        while len(elements) <= slot.element:
            elements.append([""])
        components = elements[slot.element]
        if len(components) <= slot.component:
            components += [""] * (slot.component + 1 - len(components))
        components[slot.component] = values[slot.index]
    return Segment(item.node.tag, elements)


def render(tree: Group, world: World) -> list[Segment]:
    """Returns the segments of the interchange. Each `Item` of the tree gets the index of its segment in that list.

    In a time series, the quantity and the start get their index in the first value. The other segments get their index
    in the last value.
    """
    items = list(tree.items())
    opening, header, trailer, closing = items[0], items[1], items[-2], items[-1]
    address(opening, world)
    _put(closing, {"0036": "1", "0020": opening.get(FILE_REFERENCE)})
    segments: list[Segment] = []
    for item in items:
        if item is trailer:
            _put(trailer, {"0074": str(len(segments)), "0062": header.get(MESSAGE_REFERENCE)})
        if not item.parent.step:
            item.index = len(segments)
            segments.append(segment_of(item))
        elif item is item.parent.opener:
            _add_series(item.parent, segments)
    return segments


def _add_series(series: Group, segments: list[Segment]) -> None:
    items = list(series.items())
    start = len(segments)
    segments += [segment for piece in pieces_of(series, [segment_of(item) for item in items]) for segment in piece]
    for at, item in enumerate(items):
        in_first_piece = at == 0 or item.get(DATE_QUALIFIER) == START
        item.index = start + at if in_first_piece else len(segments) - len(items) + at


def address(opening: Item, world: World) -> None:
    """Writes the parties, the time and the test flag into UNB."""
    sender, receiver, written = world.sender, world.receiver, world.written.strftime("%y%m%d%H%M")
    _put(opening, {"0004": sender.id, "0007": sender.qualifier, "0010": receiver.id, "0007#2": receiver.qualifier})
    _put(opening, {"0017": written[:6], "0019": written[6:]})
    if world.test_flag:
        _put(opening, {"0035": "1"})


def _put(item: Item, values: dict[str, str]) -> None:
    for key, value in values.items():
        item.values[item.node.by_key[key].index] = value


def span_of(instance: Instance) -> slice:
    """Returns the range of segments that an instance covers. Its tree has to be rendered."""
    items = [instance] if isinstance(instance, Item) else list(instance.items())
    return slice(items[0].index, items[-1].index + 1)


def recounted(segments: list[Segment]) -> list[Segment]:
    """Corrects the counts in UNT and UNZ in place, so that a wrong count hides no other fault. Returns the list."""
    start = messages = 0
    for index, segment in enumerate(segments):
        if segment.tag == "UNH":
            start, messages = index, messages + 1
        elif segment.tag in ("UNT", "UNZ"):
            segments[index] = segment = segment.copy()
            segment.set(0, 0, str(index - start + 1 if segment.tag == "UNT" else messages))
    return segments


def cloned(group: Group, parent: Group | None = None, *, indexed: bool = True) -> Group:
    """Returns a deep copy of the group.

    Unless `indexed`, the copied segments forget their index in the rendered file.
    """
    copy = Group(group.node, parent)
    copy.ordinal, copy.serial, copy.step, copy.steady = group.ordinal, group.serial, group.step, group.steady
    for found in group.children.values():
        for child in found:
            if isinstance(child, Group):
                cloned(child, copy, indexed=indexed)
            else:
                Item(child.node, copy, child.values[:], child.index if indexed else -1)
    return copy
