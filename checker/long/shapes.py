"""Groups the values of a long time series that look alike, and keeps each element's values in one list."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import repeat

from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.functions import Value, dated
from ahbcert.rulebook.predicates.paths import Branch
from ahbcert.rulebook.tree import Group, Item, Run, columns_of


class Shape:
    """Groups that look alike: they have the same segments, once each, the same codes, and the same elements filled."""

    def __init__(self, groups: list[Group], siblings: list[Shape | None]) -> None:
        self.groups = groups
        self._siblings = siblings  # the shape of each instance in the parent
        self._texts: dict[Slot, list[str]] = {}
        self._columns: dict[Slot, Sequence[Value]] = {}
        self._beside: dict[tuple[tuple[Node, ...], tuple[str, ...], str, int], Sequence[Value] | None] = {}
        for node in groups[0].children:
            self._texts.update(zip(node.slots, columns_of(groups, node, range(len(node.slots))), strict=True))
        self.varying = {slot for slot, texts in self._texts.items() if texts.count(texts[0]) < len(texts)}

    def forget_siblings(self) -> None:
        """Lets the shapes of one parent be freed at once. They refer to each other."""
        self._siblings.clear()

    def marks(self, coded: set[Slot]) -> list[Iterable[Hashable]]:
        """Returns what still differs between these groups: a list of codes, or of whether it is filled, for each
        element.
        """
        texts = self._texts
        return [texts[s] if s in coded else map(bool, texts[s]) for s in self.varying if s in coded or "" in texts[s]]

    def column(self, segment: Node, key: str) -> Sequence[Value] | None:
        """Returns an element's value in each group, or None if it is empty."""
        slot = segment.by_key.get(key)
        if slot not in self._texts or not self._texts[slot][0]:
            return None
        if slot not in self._columns:
            texts, first = self._texts[slot], self._first(segment)
            self._columns[slot] = (
                list(map(dated, texts, repeat(first.get(DATE_FORMAT)))) if key == DATE_VALUE else texts
            )
        return self._columns[slot]

    def _first(self, segment: Node) -> Item:
        item = self.groups[0].children[segment][0]
        assert isinstance(item, Item)
        return item

    def found(self, branches: tuple[Branch, ...], key: str, shift: int = 0) -> Sequence[Value] | None:
        """Returns the one value that a path finds in each group, or in the sibling `shift` places after each."""
        if shift:
            wanted = (tuple(branch.segment for branch in branches), branches[0].step.codes, key, shift)
            if wanted not in self._beside:
                self._beside[wanted] = self._found_beside(branches, key, shift)
            return self._beside[wanted]
        columns = [self.column(branch.segment, key) for branch in branches if self._has(branch)]
        columns = [column for column in columns if column is not None]
        return columns[0] if len(columns) == 1 else None

    def _has(self, branch: Branch) -> bool:
        segment, codes = branch.segment, branch.step.codes
        if segment not in self.groups[0].children:
            return False
        return not codes or (segment.qualifier is not None and self._texts[segment.qualifier][0] in codes)

    def _found_beside(self, branches: tuple[Branch, ...], key: str, shift: int) -> Sequence[Value] | None:
        places = [group.position + shift for group in self.groups]
        if places[0] < 0 or places[-1] >= len(self._siblings):
            return None
        by_place: dict[int, Value] = {}
        for shape in set(map(self._siblings.__getitem__, places)):
            column = shape.found(branches, key) if shape else None
            if shape is None or column is None:
                return None
            by_place.update(zip([group.position for group in shape.groups], column, strict=True))
        return list(map(by_place.__getitem__, places))


def shapes_of(instances: Sequence[Group], coded: set[Slot]) -> list[Shape]:
    """Divides the instances in one parent into shapes.

    The first and the last lack a neighbour, so each gets its own.
    """
    siblings: list[Shape | None] = [None] * len(instances)
    by_segments: dict[tuple[Node, ...], list[Group]] = {}
    for group in instances[1:-1]:
        run = group.source
        by_segments.setdefault(tuple(run.columns if type(run) is Run else group.children), []).append(group)
    shapes: list[Shape] = []
    for groups in ([instances[0]], [instances[-1]], *by_segments.values()):
        if groups := _without_repetitions(groups):
            shapes += _split(Shape(groups, siblings), coded, siblings)
    for shape in shapes:
        for group in shape.groups:
            siblings[group.position] = shape
    return shapes


def _without_repetitions(groups: list[Group]) -> list[Group]:
    return [
        group
        for group in groups
        if type(group.source) is Run or all(len(found) == 1 for found in group.children.values())
    ]


def _split(mixed: Shape, coded: set[Slot], siblings: list[Shape | None]) -> list[Shape]:
    if not (marks := mixed.marks(coded)):
        return [mixed]
    by_marks: dict[tuple[Hashable, ...], list[Group]] = {}
    for group, mark in zip(mixed.groups, zip(*marks, strict=True), strict=True):
        by_marks.setdefault(mark, []).append(group)
    return [Shape(groups, siblings) for groups in by_marks.values()]
