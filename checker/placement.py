"""Lays the segments of a message over the MIG: which variant each one is, and in which group."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from functools import cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group


@dataclass
class _Variants:
    """The children of one group that start with one tag."""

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


class Placer:
    """Variants of one counter may come in any order; different counters keep the MIG's."""

    def __init__(self, root: Group, preferred: Container[Node]) -> None:
        self._preferred = preferred
        self._open: list[Group] = [root]
        self._counters = [""]
        self._ordinals: list[dict[str, int]] = [{}]
        self._serials: dict[str, int] = {}

    def place(self, segment: Segment) -> tuple[Node, Group] | Kind:
        """The segment's node and its group, or why it has no place."""
        tag, by_tag, passed = segment.tag, [], False
        for level in range(len(self._open) - 1, -1, -1):
            variants = _variants(self._open[level].node).get(tag)
            if variants is None:
                continue
            counter = self._counters[level]
            matching = variants.matching(segment)
            if len(matching) == 1 and matching[0].counter >= counter:
                return self._enter(level, matching[0])
            ahead = [node for node in matching if node.counter >= counter]
            if ahead:
                return self._enter(level, min(ahead, key=lambda n: (_misfit(n, segment), n not in self._preferred)))
            passed |= bool(matching)
            by_tag += [(level, node) for node in variants.nodes if node.counter >= counter]
        if passed or not by_tag:
            return Kind.MISPLACED if tag in _tags(self._open[0].node) else Kind.UNKNOWN_SEGMENT
        nearest = [found for found in by_tag if found[0] == by_tag[0][0]]
        if len(nearest) == 1 and len(by_tag) == 1:
            return self._enter(*nearest[0])
        return Kind.UNKNOWN_QUALIFIER

    def _enter(self, level: int, node: Node) -> tuple[Node, Group]:
        if level + 1 < len(self._open):
            del self._open[level + 1 :], self._counters[level + 1 :], self._ordinals[level + 1 :]
        self._counters[level] = node.counter
        if not node.is_group:
            return node, self._open[level]
        group = Group(node, self._open[level])
        group.ordinal = self._ordinals[level][node.tag] = self._ordinals[level].get(node.tag, 0) + 1
        group.serial = self._serials[node.tag] = self._serials.get(node.tag, 0) + 1
        self._open.append(group)
        self._counters.append("")
        self._ordinals.append({})
        return node.children[0], group
