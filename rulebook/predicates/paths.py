"""Binds a predicate's path to the nodes of one use case (`docs/rulebook-format.md`, "Paths")."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter
from typing import Any

from msgspec import Struct

from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.syntax import Path, Step
from ahbcert.rulebook.tree import Context, Group, Instance, Item

_MANY = 1_000
MOST_SHARED = 2_048
"""How many compiled parts of one kind are cached. Use cases share the parts that depend only on their MIG."""
Test = Callable[[Context], "bool | None"]
Codes = Callable[[Node, str], list[str]]
"""A function that returns the codes that the use case admits at a segment's data element."""


class Branch(Struct, frozen=True, cache_hash=True):
    """One way for a step to match: down `chain` to a segment, then on from that segment's group."""

    step: Step
    chain: tuple[Node, ...]
    onward: tuple[Branch, ...] | None

    @property
    def segment(self) -> Node:
        return self.chain[-1]

    def flattened(self) -> list[Branch]:
        return [self, *[inner for branch in self.onward for inner in branch.flattened()]] if self.onward else [self]


class Binding(Struct, frozen=True):
    scope: Node | None
    """The group to search. It is None if the path names a group that is not around the citing row."""
    branches: tuple[Branch, ...]
    narrow: bool = False
    """Whether a wider reading of the scope is possible."""


class Layout:
    """The groups and segments that a use case has. A predicate sees only these, whatever else a message holds."""

    def __init__(self, nodes: set[Node], unit_openers: tuple[str, ...], codes: Codes) -> None:
        self.nodes = nodes
        self.codes = codes
        self._unit_openers = unit_openers
        self._chains: dict[Node, dict[str, list[tuple[Node, ...]]]] = {}
        self._branches: dict[tuple[Node, tuple[Step, ...], bool], tuple[Branch, ...]] = {}
        self._bindings: dict[tuple[Path, Node, bool, bool], Binding] = {}

    def unit(self, node: Node) -> Node:
        """Returns the Geschäftsvorfall around a node: its Vorgang, or the message."""
        while node.depth > 1 and node.parent is not None:
            node = node.parent
        return node if node.is_group and node.opener.tag in self._unit_openers else node.parent or node

    def _chains_in(self, group: Node) -> dict[str, list[tuple[Node, ...]]]:
        """Returns, for each tag, the ways from the group down to the segments that have it."""
        if group not in self._chains:
            found = self._chains[group] = {}
            for node in (node for node in group.children if node in self.nodes):
                onward: dict[str, list[tuple[Node, ...]]] = self._chains_in(node) if node.is_group else {node.tag: [()]}
                for tag, chains in onward.items():
                    found.setdefault(tag, []).extend([(node, *chain) for chain in chains])
        return self._chains[group]

    def branches(self, group: Node, steps: tuple[Step, ...], direct: bool = False) -> tuple[Branch, ...]:
        if (found := self._branches.get((group, steps, direct))) is None:
            found = self._branches[group, steps, direct] = self._find_branches(group, steps, direct)
        return found

    def _find_branches(self, group: Node, steps: tuple[Step, ...], direct: bool) -> tuple[Branch, ...]:
        step, found = steps[0], []
        for chain in self._chains_in(group).get(step.tag, ()):
            if not may_match(step, chain[-1]) or (direct and len(chain) > 1):
                continue
            assert chain[-1].parent is not None
            onward = self.branches(chain[-1].parent, steps[1:]) if len(steps) > 1 else None
            if onward is None or onward:
                found.append(Branch(step, chain, onward))
        return tuple(found)

    def bind(self, path: Path, anchor: Node, *, in_filter: bool, wide: bool) -> Binding:
        key = (path, anchor, in_filter, wide)
        if (binding := self._bindings.get(key)) is None:
            binding = self._bindings[key] = self._find_binding(path, anchor, in_filter=in_filter, wide=wide)
        return binding

    def _find_binding(self, path: Path, anchor: Node, *, in_filter: bool, wide: bool) -> Binding:
        own = anchor if anchor.is_group else anchor.parent
        assert own is not None
        if path.scope in ("here", "prev", "next") or (in_filter and not path.scope):
            return Binding(own, self.branches(own, path.steps, direct=path.scope == "here"))
        if path.scope:
            scope = next((group for group in (own, *own.ancestors()) if group.tag == path.scope), None)
            return Binding(scope, self.branches(scope, path.steps) if scope else ())
        unit = self.unit(anchor)
        for group in anchor.ancestors():
            if branches := self.branches(group, path.steps):
                if group.depth <= unit.depth:
                    return Binding(group, branches)
                widely = self.branches(unit, path.steps)
                repeats = any(node.most > 1 for node in (group, *group.ancestors()) if node.depth > unit.depth)
                narrow = repeats or len(widely) > len(branches)
                return Binding(unit, widely, narrow) if wide else Binding(group, branches, narrow)
        if branches := self.branches(own, path.steps):
            return Binding(own, branches)
        return Binding(unit, ())

    def in_every(self, scope: Node, path: Path) -> Binding:
        """Compiles the path so that it reads all groups of the Geschäftsvorfall that have the name of `scope`."""
        unit = self.unit(scope)
        everywhere = self.branches(unit, path.steps)
        return Binding(unit, tuple(one for one in everywhere if any(node.tag == scope.tag for node in one.chain)))


def may_match(step: Step, segment: Node) -> bool:
    if not step.codes:
        return True
    qualifier = segment.qualifier
    return qualifier is not None and (qualifier.open_codes or not set(step.codes).isdisjoint(qualifier.codes))


def instances(group: Group, chain: tuple[Node, ...]) -> list[Instance]:
    found = group.children.get(chain[0], [])
    for node in chain[1:]:
        if len(found) == 1:
            found = found[0].children.get(node, [])  # type: ignore[union-attr]
            continue
        if len(found) > _MANY and len(rest := chain[chain.index(node) :]) > 1:
            # A folded group is read again each time that it is entered, so each is entered once.
            return [child for inner in found for child in instances(inner, rest)]  # type: ignore[arg-type]
        found = [child for inner in found for child in inner.children.get(node, ())]  # type: ignore[union-attr]
    return found


Start = Callable[[Context], "Group | None"]
"""A function that returns the group to search, or None if that is the citing group and it is absent."""
_HOST: Start = attrgetter("host")
_PARENT: Start = attrgetter("parent")


@lru_cache(maxsize=MOST_SHARED)
def compile_start(scope: Node, level: int, climbs: int, shift: int) -> Start:
    """Compiles the way to the group to search.

    It starts at the host, or at the segment of the filter `level` up. It goes `climbs` groups outwards, and then
    `shift` groups sideways.
    """
    if not shift and not level and climbs <= 0:
        return _HOST if climbs else _PARENT
    nowhere = Group(scope, None) if shift else None

    def start(context: Context) -> Group | None:
        group: Group | None
        if climbs < 0:
            group = context.host  # type: ignore[assignment]
        else:
            group = context.filters[-level].parent if level else context.parent
            for _ in range(climbs) if climbs else ():
                group = group.parent if group else None
        if not shift or group is None:
            return group
        siblings = group.parent.children[group.node] if group.parent else []
        at = group.position + shift
        return siblings[at] if 0 <= at < len(siblings) else nowhere  # type: ignore[return-value]

    return start


Search = Callable[[Group, Context, list[Item], list[Item]], None]
"""Adds the matches in a group to the first list, and those whose test is unknown to the second."""


def compile_search(branches: tuple[Branch, ...], compile_test: Callable[[Branch], Test]) -> Search:
    if len(branches) == 1 and (plain := _plain_search(branches[0])):
        return plain
    compiled = []
    for branch in branches:
        qualifier = branch.segment.qualifier
        compiled.append(
            (
                branch.chain[0],
                branch.chain if len(branch.chain) > 1 else (),
                frozenset(branch.step.codes),
                qualifier.index if qualifier else 0,
                compile_test(branch) if branch.step.test else None,
                compile_search(branch.onward, compile_test) if branch.onward else None,
            )
        )

    def search(group: Group, context: Context, sure: list[Item], unsure: list[Item]) -> None:
        for first, chain, codes, at, test, onward in compiled:
            if (found := group.children.get(first)) is None:
                continue
            item: Item
            for item in instances(group, chain) if chain else found:  # type: ignore[assignment]
                if codes and item.values[at] not in codes:
                    continue
                passed: bool | None = True
                if test is not None:
                    context.filters.append(item)
                    passed = test(context)
                    context.filters.pop()
                    if passed is False:
                        continue
                if onward is None:
                    (sure if passed else unsure).append(item)
                else:
                    onward(item.parent, context, sure if passed else unsure, unsure)

    return search


@lru_cache(maxsize=MOST_SHARED)
def _plain_search(branch: Branch) -> Search | None:
    """Compiles a faster search for a path that has no filter and only one way.

    It takes each step for all groups at once.
    """
    steps = []
    for one in branch.flattened():
        if one.step.test or len(one.onward or ()) > 1:
            return None
        qualifier = one.segment.qualifier
        steps.append((one.chain, frozenset(one.step.codes), qualifier.index if qualifier else 0))

    def search(group: Group, context: Context, sure: list[Item], unsure: list[Item]) -> None:
        items: list[Any] = []
        for chain, codes, at in steps:
            if items:
                items = [item.parent for item in items]
                for node in chain:
                    items = [child for inner in items for child in inner.children.get(node, ())]
            else:
                items = instances(group, chain)
            if codes and items:
                items = [item for item in items if item.values[at] in codes]  # type: ignore[union-attr]
            if not items:
                return
        sure += items

    return search
