"""Assigns each segment of a message to its variant and group in the MIG."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group

_MOST_KNOWN = 200


@dataclass
class _Variants:
    """Holds the segments and inner groups of one MIG group that start with the same tag."""

    nodes: list[Node] = field(default_factory=list)
    by_qualifier: dict[tuple[int, int], dict[str, list[Node]]] = field(default_factory=dict)
    unqualified: list[Node] = field(default_factory=list)

    def matching(self, segment: Segment) -> list[Node]:
        found = self.unqualified
        for (element, component), nodes in self.by_qualifier.items():
            more = nodes.get(segment.get(element, component))
            if more:
                found = found + more if found else more
        return found


@cache
def _variants(group: Node) -> dict[str, _Variants]:
    found: dict[str, _Variants] = {}
    for node in group.children[1:]:
        variants = found.setdefault(node.opener.tag, _Variants())
        variants.nodes.append(node)
        qualifier = node.opener.qualifier
        if qualifier is None or qualifier.open_codes or node.tag in ("UNH", "UNT"):
            variants.unqualified.append(node)
            continue
        by_code = variants.by_qualifier.setdefault((qualifier.element, qualifier.component), {})
        for code in qualifier.codes if qualifier.always_required else (*qualifier.codes, ""):
            by_code.setdefault(code, []).append(node)
    return found


@cache
def _tags(root: Node) -> frozenset[str]:
    return frozenset(node.opener.tag for node in root.walk())


def _misfit(node: Node, segment: Segment) -> int:
    """Scores how badly a segment's values fit a variant. The variant with the lowest score is chosen."""
    misfit = 0
    filled = sum(1 for components in segment.elements for value in components if value)
    for slot in node.opener.slots:
        value = segment.get(slot.element, slot.component)
        if not value:
            misfit += slot.always_required
            continue
        filled -= 1
        if slot.unused or (slot.codes and not slot.open_codes and value not in slot.codes):
            misfit += 3 if slot is node.opener.qualifier else 2
        elif not slot.shortest <= len(value) <= slot.longest + 2:
            misfit += 1
    return misfit + 2 * filled


class _Way:
    """The places where a segment with some tag can stand after a given node.

    It caches what the qualifiers alone decide.
    """

    __slots__ = ("goes_by_the_first_code", "known", "levels", "qualifiers")

    def __init__(self, last: Node, tag: str) -> None:
        self.levels: list[tuple[_Variants, str]] = []
        """For each open group, innermost first: its variants with this tag, and the MIG position (Zähler) reached in
        it.
        """
        inner = last
        for group in last.ancestors() if last.parent else (last,):
            if variants := _variants(group).get(tag):
                self.levels.append((variants, "" if inner.rank == 0 else inner.counter))
            inner = group
        self.qualifiers = sorted({place for variants, _ in self.levels for place in variants.by_qualifier})
        self.goes_by_the_first_code = self.qualifiers == [(0, 0)]
        self.known: dict[object, Node] = {}


_WAYS: defaultdict[Node, dict[str, _Way]] = defaultdict(dict)


def certain_place(last: Node, segment: Segment, free: set[tuple[int, int]]) -> Node | None:
    """Returns the MIG node of a segment that follows one at `last`, or None if that is not certain.

    It has to be the same whatever values stand at the `free` pairs of element and component.
    """
    way = _Way(last, segment.tag)
    for variants, counter in way.levels if free.isdisjoint(way.qualifiers) else ():
        if ahead := [node for node in variants.matching(segment) if node.counter >= counter]:
            return ahead[0] if len(ahead) == 1 else None
    return None


class Placer:
    """Places segments one by one.

    Variants with the same position number in the MIG (its Zähler) may come in any order. Otherwise the order is the
    MIG's.
    """

    def __init__(self, root: Group, preferred: Container[Node]) -> None:
        self.preferred = preferred
        """These nodes are chosen where several variants fit a segment equally well."""
        self._root = root.node
        self._last = root.node
        self.open: list[Group] = [root]
        """The groups around the latest segment, from the message inwards."""
        self._latest: dict[str, Group] = {}

    @classmethod
    def within(cls, group: Group, serials: Mapping[str, int], preferred: Container[Node]) -> Placer:
        """Returns a placer that goes on after the first segment of `group`, and leaves the rest of the tree alone.

        `serials` maps a group's name, such as SG10, to the `serial` of the first such group inside it.
        """
        *_, root = group.node.ancestors()
        outside = Group(root, None)
        placer = cls(outside, preferred)
        placer.open = [*[outside] * group.node.depth, group]
        placer._last = group.node.children[0]
        for name, serial in serials.items():
            placer._latest[name] = before = Group(root, None)
            before.serial = serial - 1
        return placer

    def take(self, groups: list[Group]) -> None:
        """Adds groups of the same MIG group as the latest one, such as further values of a time series."""
        model = self.open[-1]
        self.open[-2].children[model.node] += groups
        self.open[-1] = self._latest[model.node.tag] = groups[-1]

    def repeated_groups(self) -> set[str]:
        return {name for name, group in self._latest.items() if group.serial > 1}

    def place(self, segment: Segment) -> tuple[Node, Group] | Kind:
        """Returns the segment's node and its group, or the kind of defect if it has no place."""
        ways = _WAYS[self._last]
        way = ways.get(segment.tag)
        if way is None:
            if segment.tag not in _tags(self._root):
                return Kind.UNKNOWN_SEGMENT
            way = ways[segment.tag] = _Way(self._last, segment.tag)
        if way.goes_by_the_first_code and segment.elements:
            codes: object = segment.elements[0][0]
        else:
            codes = tuple([segment.get(*place) for place in way.qualifiers])
        node = way.known.get(codes) or self._chosen(way, segment, codes)
        if not isinstance(node, Node):
            return node
        del self.open[node.depth :]
        if not node.is_group:
            self._last = node
            return node, self.open[-1]
        parent = self.open[-1]
        group = Group(node, parent)
        before = self._latest.get(node.tag)
        if before is not None:
            group.serial = before.serial + 1
            group.ordinal = before.ordinal + 1 if before.parent is parent else 1
        self._latest[node.tag] = group
        self.open.append(group)
        self._last = node.children[0]
        return self._last, group

    def _chosen(self, way: _Way, segment: Segment, codes: object) -> Node | Kind:
        by_tag, passed = [], False
        for variants, counter in way.levels:
            matching = variants.matching(segment)
            ahead = [node for node in matching if node.counter >= counter]
            if len(ahead) > 1:
                return min(ahead, key=lambda node: (_misfit(node, segment), node not in self.preferred))
            if ahead:
                if len(way.known) < _MOST_KNOWN:
                    way.known[codes] = ahead[0]
                return ahead[0]
            passed |= bool(matching)
            by_tag += [node for node in variants.nodes if node.counter >= counter]
        if passed or not by_tag:
            return Kind.MISPLACED
        return by_tag[0] if len(by_tag) == 1 else Kind.UNKNOWN_QUALIFIER
