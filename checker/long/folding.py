"""Bounds the memory of a long message's tree. A group that is not in use keeps only its place in the file.

A folded group is read again when its children are asked for. So a segment or an inner group can exist twice, and
`Context.identity` has to tell whether two are the same.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from ahbcert.rulebook.tree import Folded, Group, Run

MOST_SEGMENTS = 30_000
"""Each time this many segments have been read, the groups that are complete are folded."""
_MOST_KEPT = 7
"""Once conditions search many short groups again and again, so many times `MOST_SEGMENTS` stay unfolded for good."""
_SHORT = 100
Serials = dict[str, int]
"""Maps a group's name, such as SG10, to the `serial` of the first such group inside a folded one."""


@dataclass(slots=True)
class _Fold:
    folder: Folder
    serials: tuple[tuple[str, int], ...]

    def unfold(self, group: Group) -> None:
        self.folder.unfold(group, dict(self.serials))


class Folder:
    def __init__(self, read_again: Callable[[Group, Serials], int], span: range) -> None:
        self._kept: dict[Group, int] = {}
        """Maps each group that stays unfolded to its number of segments.

        Folding the oldest instead would make a search of more groups than fit read every one of them again.
        """
        self._room_to_keep = _MOST_KEPT * MOST_SEGMENTS
        self._start, self._was_read_again = span.start, bytearray(len(span))
        self._patience = MOST_SEGMENTS // 10
        """How many more segments of short groups may be read a third time before groups are kept."""
        self._read_again = read_again
        """Reads a group's segments from the file again, and returns their number."""
        self._short: OrderedDict[Group, int] = OrderedDict()  # a dict is slow to find its first key
        """Maps each short group that was read again to its number of segments, oldest first."""
        self._segments = 0
        self._long: dict[Group, int] = {}
        """Maps each long group that was read again to its depth.

        One of each depth stays unfolded, as they are costly.
        """

    def fold(self, group: Group) -> Serials:
        """Drops a group's content. Its inner groups are folded too, or a defect in one would keep the rest alive."""
        fold = group.source
        if isinstance(fold, _Fold):
            if group in self._short:
                self._segments -= self._short.pop(group)
            elif group in self._kept:
                self._room_to_keep += self._kept.pop(group)
            elif self._long.pop(group, None) is None:
                return dict(fold.serials)
        serials: Serials = {}
        for node, found in group.children.items():
            if node.is_group:
                inner: list[Group] = found  # type: ignore[assignment]
                _lower(serials, {node.tag: inner[0].serial})
                for child in inner:
                    if type(child.source) is not Run:
                        _lower(serials, self.fold(child))
        group.source = _Fold(self, tuple(serials.items()))
        group.__class__ = Folded
        del group.children
        return serials

    def unfold(self, group: Group, serials: Serials) -> None:
        while self._segments > MOST_SEGMENTS and (oldest := _first_apart(self._short, group)):
            self.fold(oldest)
        group.children = {}
        count = self._read_again(group, serials)
        if self._was_read_again[group.index - self._start] and count <= _SHORT:
            self._patience -= count
        self._was_read_again[group.index - self._start] = True
        if self._patience < 0 and count <= min(MOST_SEGMENTS, self._room_to_keep):
            self._kept[group] = count
            self._room_to_keep -= count
            return
        if count <= MOST_SEGMENTS:
            self._short[group] = count
            self._segments += count
            return
        for other in [other for other, depth in self._long.items() if depth == group.node.depth]:
            self.fold(other)
        self._long[group] = group.node.depth

    def close(self) -> None:
        for group in [*self._short, *self._kept, *self._long]:
            self.fold(group)


def _first_apart(groups: dict[Group, int], inner: Group | None) -> Group | None:
    """Returns the first of the `groups` that does not enclose `inner`."""
    around = []
    while inner is not None:
        inner = inner.parent
        around.append(inner)
    return next((group for group in groups if group not in around), None)


def _lower(serials: Serials, further: Serials) -> None:
    for name, serial in further.items():
        serials[name] = min(serial, serials.get(name, serial))


def is_folded(group: Group) -> bool:
    return isinstance(group.source, _Fold)


def dismantle(group: Group) -> None:
    """Frees a tree at once. Parents and children refer to each other, so it would wait for the cycle collector."""
    if group.source is None or group.parent is None:
        for node, found in group.children.items():
            if node.is_group:
                for child in found:
                    dismantle(child)  # type: ignore[arg-type]
        group.children.clear()
    group.source = None
