"""Resolves the paths of a predicate at the place that cites it, and notes what they read."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Self

from msgspec import Struct, field, structs

from ahbcert.rulebook.codelists import CodeLists
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.paths import Binding, Branch, Layout, Start, compile_start
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term
from ahbcert.rulebook.tree import Context, Group

_OFTEN = 99
_DEEPEST_REFERENCE = 8


class Reads(Struct, eq=False):
    """What a compiled predicate turned out to depend on."""

    nodes: set[Node] = set()
    slots: set[Slot] = set()
    facts: set[str] = set()
    assumed: set[str] = set()
    """The outside facts that are assumed true because a demand depends on them."""
    host: bool = False
    value: bool = False
    """Whether it reads the value of the element that cites it."""
    parties: bool = False
    position: bool = False
    file: bool = False
    """Whether it reads the other messages of the interchange."""
    narrow: bool = False
    local: bool = False
    """Whether it searches a group around the place that cites it."""
    sweeps: int = 0
    """How many of its paths are sweeps: see `Host.is_sweep`."""
    presumed: list[str] = []
    """The name of each group that it searches although BDEW's sentence names no group."""
    unbound: list[Path] = []
    bound: list[Path] = []


class Host(Struct, frozen=True, eq=False):
    """The group, segment or element of a use case at which a predicate is compiled.

    `reads` notes what the compiled terms depend on.
    """

    layout: Layout
    conditions: Mapping[str, Condition]
    lists: CodeLists
    pid: str
    node: Node
    slot: Slot | None = None
    condition: str = ""
    fact_default: bool = True
    filters: tuple[Node, ...] = ()
    wide: bool = False
    everywhere: bool = False
    """Whether a group that we only presume as the scope stands for all groups of its name in the Geschäftsvorfall."""
    depth: int = 0
    reads: Reads = field(default_factory=Reads)
    is_forbidden: Callable[[Node, Group, Context], bool] = lambda *_: False
    """A function that says whether the AHB forbids a row in a group, whatever the outside facts are."""

    def but(self, **changes: object) -> Self:
        return structs.replace(self, **changes)

    def within(self, segment: Node) -> Self:
        return self.but(filters=(*self.filters, segment))

    def referred(self, call: Call) -> tuple[Self, Term]:
        name = literal(call.arguments[0])
        condition = self.conditions.get(name)
        if condition is None or condition.when is None or self.depth > _DEEPEST_REFERENCE:
            raise RulebookError(f"holds({name}) needs a condition with a `when` that does not lead back here")
        return self.but(condition=name, depth=self.depth + 1), condition.when

    def fact_name(self, call: Call) -> str:
        if call.arguments:
            return literal(call.arguments[0])
        return f"{self.node.place}/{self.slot.key + '/' if self.slot else ''}{self.condition}"

    def anchor(self, path: Path) -> tuple[Node, int]:
        """Returns the node that a path starts from, and how many filters up that is. Level 0 is the host."""
        level = 0 if path.origin == "my" or not self.filters else 2 if path.origin == "outer" else 1
        level = level if level <= len(self.filters) else 0
        return (self.filters[-level] if level else self.node), level

    def bind(self, path: Path) -> Binding:
        anchor, level = self.anchor(path)
        return self.layout.bind(path, anchor, in_filter=level > 0, wide=self.wide)

    def has_place(self, call: Call) -> bool:
        """Whether the use case has a place for the path of `admits(PATH)`, whatever a message holds."""
        path = call.arguments[0]
        if not isinstance(path, Path) or not path.steps:
            raise RulebookError("admits() takes a path to a segment")
        return bool(self.bind(path).branches)

    def _in_its_reading(self, path: Path) -> Binding:
        binding, condition = self.bind(path), self.conditions.get(self.condition)
        if binding.scope is None or self.filters or path.origin or condition is None:
            return binding
        if binding.scope.depth <= self.layout.unit(self.node).depth:
            return binding  # a Vorgang is complete in itself (Allgemeine Festlegungen 9), so no wider reading exists
        if path.scope and path.scope not in condition.words("presumed"):
            return binding
        if self.everywhere:
            return self.layout.in_every(binding.scope, path)
        self.reads.presumed.append(binding.scope.tag)
        return binding

    def is_sweep(self, path: Path) -> bool:
        """Whether the path searches something that can repeat often, in a group in which it is asked for repeatedly."""
        before = self.reads.sweeps
        if path.steps:
            self.way_of(path)
        return self.reads.sweeps > before

    def way_of(self, path: Path) -> tuple[Start, tuple[Branch, ...]]:
        """Returns where the search for a path starts and how it goes on, and notes what it reads."""
        anchor, level = self.anchor(path)
        binding = self._in_its_reading(path)
        self.reads.local |= level == 0 and binding.scope is not None and binding.scope.parent is not None
        self.reads.narrow |= binding.narrow
        (self.reads.bound if binding.branches else self.reads.unbound).append(path)
        if binding.scope is None or not binding.branches:
            return lambda context: context.root, ()
        for branch in itertools.chain.from_iterable(branch.flattened() for branch in binding.branches):
            self.reads.nodes.update(branch.chain)
            if branch.step.codes and branch.segment.qualifier:
                self.reads.slots.add(branch.segment.qualifier)
            if branch.onward is None and path.element in branch.segment.by_key:
                self.reads.slots.add(branch.segment.by_key[path.element])
        self.reads.sweeps += _is_sweep(binding, anchor, is_asked_often=bool(self.filters) and level != 1)
        climbs = anchor.depth - binding.scope.depth - 1
        self.reads.host |= climbs < 0 and level == 0
        return compile_start(binding.scope, level, climbs, {"prev": -1, "next": 1}.get(path.scope, 0)), binding.branches


def _is_sweep(binding: Binding, anchor: Node, *, is_asked_often: bool) -> bool:
    inner: Node | None = anchor
    while inner is not None and inner is not binding.scope and not is_asked_often:
        is_asked_often, inner = inner.most > 1, inner.parent
    return is_asked_often and repeats_often(binding.branches)


def repeats_often(branches: tuple[Branch, ...]) -> bool:
    """Whether a path leads through a group or segment that can repeat often."""
    for branch in branches:
        if any(node.most >= _OFTEN for node in branch.chain) or (branch.onward and repeats_often(branch.onward)):
            return True
    return False


def literal(term: Term) -> str:
    if not isinstance(term, Literal):
        raise RulebookError("a name is needed here, not a path or a function")
    return term.text
