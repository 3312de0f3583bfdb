"""Holds a message as a tree that follows its MIG, and the context in which a predicate reads it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter
from typing import Any

from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.reasons import Reason

ROLES = ("LF", "NB", "MSB", "ÜNB", "BKV", "BIKO", "BTR", "ESA", "KN", "MGV", "UBA")
"""The market roles. Their order is part of the fictitious MP-IDs."""
_RANK = attrgetter("rank")


class Item:
    """A segment; `values` has one entry for each slot of its node."""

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
    __slots__ = ("children", "node", "ordinal", "parent", "position", "serial", "steady", "step")

    def __init__(self, node: Node, parent: Group | None) -> None:
        self.node = node
        self.parent = parent
        self.children: dict[Node, list[Item | Group]] = {}
        self.position = 0  # among the instances of its node in the parent
        self.ordinal = 1  # among the groups of its name in the parent
        self.serial = 1  # among the groups of its name in the message
        self.step = 0  # in a draft: it stands for a series, with a value every so many minutes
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


@dataclass
class Knowledge:
    """What is known beyond the message."""

    now: datetime
    """The latest time at which the message can have been made."""
    roles: Mapping[str, str] = field(default_factory=dict)
    spartes: Mapping[str, str] = field(default_factory=dict)
    fact: Callable[[str, bool], bool] | None = None
    """Settles an outside fact, given its name and the value that asks least of a receiver.

    Without it, facts are unknown.
    """
    documents: Mapping[str, int] = field(default_factory=dict)
    """How many messages of the interchange have each code in BGM DE1001. Empty for a message that stands alone."""
    meant: str = ""
    """The id of the use case that the sender had in mind, for messages that name none."""
    own_reading: bool = False
    """Whether to follow the predicate's reading where a condition has two defensible ones. Only a sender may."""


class Context:
    """Where a condition is evaluated: at `host` within `parent`. `host` is None if the item is absent."""

    __slots__ = (
        "_repeated",
        "count",
        "doubt",
        "filters",
        "host",
        "indexes",
        "knowledge",
        "parent",
        "root",
        "settled",
        "value",
    )

    def __init__(self, root: Group, knowledge: Knowledge) -> None:
        self.root = root
        self.knowledge = knowledge
        self.parent = root
        self.host: Instance | None = None
        self.value = ""
        self.count = 0
        self.filters: list[Item] = []
        self.doubt = Reason.OUTSIDE_FACT  # why the last unknown was unknown
        self.indexes: dict[object, Any] = {}  # of long series, which only a finished tree has
        # Caches for conditions with two readings. Only the checker uses them, and its tree does not change.
        self.settled: dict[object, bool | None] = {}
        self._repeated: set[str] | None = None

    def repeats_any(self, groups: set[str]) -> bool:
        """Whether the message has several groups with one of these names."""
        if self._repeated is None:
            counts = Counter(one.node.tag for one in self.root.walk() if isinstance(one, Group))
            self._repeated = {name for name, count in counts.items() if count > 1}
        return not self._repeated.isdisjoint(groups)

    def at(self, parent: Group, host: Instance | None, value: str = "") -> Context:
        self.parent, self.host, self.value = parent, host, value
        return self
