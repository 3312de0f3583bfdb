"""Holds a message as a tree that follows its MIG, and the context in which a predicate reads it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, Protocol

from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.reasons import Reason

ROLES = ("LF", "NB", "MSB", "ÜNB", "BKV", "BIKO", "BTR", "ESA", "KN", "MGV", "UBA")
"""The market roles. Their order is part of the fictitious MP-IDs."""
_RANK, _SOURCE = attrgetter("rank"), attrgetter("source")


class Item:
    """One segment of a message. `values` has one entry for each data element or component (slot) of its MIG node."""

    __slots__ = ("index", "node", "parent", "position", "values")

    def __init__(self, node: Node, parent: Group, values: list[str], index: int = -1) -> None:
        self.node = node
        self.parent = parent
        self.values = values
        self.index = index  # among the segments of the interchange
        if (siblings := parent.children.get(node)) is None:
            self.position = 0
            parent.children[node] = [self]
        else:
            self.position = len(siblings)
            siblings.append(self)

    def get(self, key: str) -> str:
        slot = self.node.by_key.get(key)
        return self.values[slot.index] if slot else ""

    @property
    def opener(self) -> Item:
        return self


class Group:
    __slots__ = (
        "children",
        "index",
        "node",
        "ordinal",
        "parent",
        "position",
        "row",
        "serial",
        "source",
        "steady",
        "step",
    )
    row: int
    """Its place in the columns of its `source`, if that is a `Run`."""

    def __init__(self, node: Node, parent: Group | None) -> None:
        self.node = node
        self.parent = parent
        self.children: dict[Node, list[Item | Group]] = {}
        self.index = -1  # of its first segment, in a message that was read
        self.source: Unfolds | Outline | None = None  # see `Folded`
        self.position = 0  # among the instances of its node in the parent
        self.ordinal = 1  # among the groups of its name in the parent
        self.serial = 1  # among the groups of its name in the message
        self.step = 0  # in a generated message: the group stands for a series, with a value every `step` minutes
        self.steady = False  # all values of that series are the same
        if parent is not None:
            siblings = parent.children.setdefault(node, [])
            self.position = len(siblings)
            siblings.append(self)

    @property
    def opener(self) -> Item | None:
        found = self.children.get(self.node.children[0])
        return found[0] if found else None  # type: ignore[return-value]

    def walk(self) -> Iterator[Item | Group]:
        """Yields all groups and segments within it, in the order of the MIG."""
        return iter(self._collect([]))

    def items(self) -> Iterator[Item]:
        return iter([child for child in self._collect([]) if isinstance(child, Item)])

    def _collect(self, found: list[Item | Group]) -> list[Item | Group]:
        children = self.children
        for node in sorted(children, key=_RANK):
            if node.is_group:
                for child in children[node]:
                    found.append(child)
                    child._collect(found)  # type: ignore[union-attr]
            else:
                found += children[node]
        return found


Instance = Item | Group


class Unfolds(Protocol):
    def unfold(self, group: Group) -> None: ...


class Folded(Group):
    """A group of a long message whose children are not built yet. Its `source` builds them on first use."""

    __slots__ = ()

    def __getattr__(self, name: str) -> dict[Node, list[Instance]]:
        if name != "children" or self.source is None or isinstance(self.source, Outline):
            raise AttributeError(name)
        self.source.unfold(self)
        return self.children


@dataclass
class Outline:
    """The `source` of a long message whose groups are not kept. Each is read anew, so two objects may be one group."""

    repeated: set[str]
    """The names of the groups that occur more than once in the message."""


@dataclass(eq=False)
class Run:
    """Groups of a time series with the same segments and codes. Their values are in one list for each element."""

    columns: dict[Node, list[str | tuple[str, ...]]]
    """A dict from each segment to an entry for each of its slots: one value for all groups, or one for each group."""
    length: int = 0

    @staticmethod
    def groups_after(last: Group, index: int, runs: list[Run]) -> list[Group]:
        """Makes a `Folded` group for each entry of `runs`, which takes the next values of that run.

        The groups are to follow `last` in its parent, and their first segment is at `index`.
        """
        groups: list[Group] = []
        for number, run in enumerate(runs, 1):
            group = object.__new__(Folded)
            group.node, group.parent, group.source, group.index = last.node, last.parent, run, index
            group.position, group.ordinal = last.position + number, last.ordinal + number
            group.serial, group.step, group.steady, group.row = last.serial + number, 0, False, run.length
            groups.append(group)
            run.length += 1
            index += len(run.columns)
        return groups

    def unfold(self, group: Group) -> None:
        group.children, group.source, row = {}, None, group.row
        for index, (node, columns) in enumerate(self.columns.items(), group.index):
            Item(node, group, [one if isinstance(one, str) else one[row] for one in columns], index)


def columns_of(groups: Sequence[Group], segment: Node, slots: Sequence[int]) -> list[list[str]]:
    """Returns a list for each of the slots, with its value in every `segment` of the groups.

    It reads the groups of a `Run` without building their children.
    """
    columns: list[list[str]] = [[] for _ in slots]
    for source, alike in groupby(groups, _SOURCE):
        if not isinstance(source, Run):
            held = [item.values for group in alike for item in group.children.get(segment, ())]  # type: ignore[union-attr]
            for column, slot in zip(columns, slots, strict=True):
                column += [values[slot] for values in held]
        elif segment in source.columns:
            rows = [group.row for group in alike]
            for column, slot in zip(columns, slots, strict=True):
                whole = source.columns[segment][slot]
                column += [whole] * len(rows) if isinstance(whole, str) else map(whole.__getitem__, rows)
    return columns


def place_of(instance: Instance) -> Hashable:
    """Returns a key for a group or segment of a message that was read. It is the same each time that one is read."""
    return instance.index * 2 + (type(instance) is Item)


def _itself(instance: Instance) -> Hashable:
    return instance


def _count_groups(group: Group, counts: Counter[str]) -> Counter[str]:
    for node, found in group.children.items():
        if node.is_group:
            counts[node.tag] += len(found)
            for inner in () if node.is_series else found:
                _count_groups(inner, counts)  # type: ignore[arg-type]
    return counts


@dataclass
class Knowledge:
    """What is known beyond the message."""

    now: datetime
    """The latest time at which the message can have been made."""
    roles: Mapping[str, str] = field(default_factory=dict)
    spartes: Mapping[str, str] = field(default_factory=dict)
    fact: Callable[[str, bool], bool] | None = None
    """A function that decides an outside fact, given its name and the value that asks least of a receiver.

    Without it, outside facts are unknown.
    """
    documents: Mapping[str, int] = field(default_factory=dict)
    """A dict from each code in BGM 1001 to how many messages of the file have it. It is empty for a single message."""
    meant: str = ""
    """The id of the use case that the sender had in mind, for messages that name none."""
    own_reading: bool = False
    """Whether to follow the predicate's reading where a condition has two defensible ones. Only a sender may."""


class Context:
    """Where a condition is evaluated: at the group or segment `host` within `parent`.

    `host` is None if that is absent.
    """

    __slots__ = (
        "_repeated",
        "count",
        "doubt",
        "filters",
        "host",
        "identity",
        "indexes",
        "is_long",
        "knowledge",
        "parent",
        "root",
        "settled",
        "value",
    )

    def __init__(self, root: Group, knowledge: Knowledge, *, is_long: bool = False) -> None:
        self.is_long = is_long  # the message is long, and does not change while it is read
        self.root = root
        self.knowledge = knowledge
        self.parent = root
        self.host: Instance | None = None
        self.value = ""
        self.count = 0
        self.filters: list[Item] = []
        self.doubt = Reason.OUTSIDE_FACT  # why the last unknown was unknown
        self.indexes: dict[object, Any] = {}  # caches for long series, which only a finished tree has
        # Caches for conditions with two readings. Only the checker uses them, and its tree does not change.
        self.settled: dict[object, bool | None] = {}
        outline = root.source if isinstance(root.source, Outline) else None
        self._repeated = outline.repeated if outline else None
        self.identity = place_of if outline else _itself  # equal for the same group or segment

    def repeats_any(self, groups: set[str]) -> bool:
        """Whether the message has several groups with one of these names."""
        if self._repeated is None:
            counts = _count_groups(self.root, Counter())
            self._repeated = {name for name, count in counts.items() if count > 1}
        return not self._repeated.isdisjoint(groups)

    def at(self, parent: Group, host: Instance | None, value: str = "") -> Context:
        self.parent, self.host, self.value = parent, host, value
        return self
