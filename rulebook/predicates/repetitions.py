"""Binds a `repeat` clause to its segment or group, and counts the instances in a message."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import structs

from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.functions import as_text
from ahbcert.rulebook.predicates.paths import Test, instances
from ahbcert.rulebook.predicates.shortcuts import Values
from ahbcert.rulebook.predicates.sweeps import once_for
from ahbcert.rulebook.predicates.syntax import Repeat
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance


class Tally(NamedTuple):
    found: int
    least: int
    most: int | None
    key: str = ""

    @property
    def too_few(self) -> bool:
        return self.found < self.least

    @property
    def too_many(self) -> bool:
        return self.most is not None and self.found > self.most


@dataclass(eq=False)
class BoundRepeat:
    clause: Repeat
    chain: tuple[Node, ...]
    """The nodes from the group within which it counts down to the counted row."""
    per: Values | None
    key: Values | None
    key_slots: set[Slot]
    only_if: Test | None
    per_nodes: set[Node]
    """The groups and segments that `per` reads."""

    def _scope(self, context: Context) -> Group:
        group = context.parent
        for _ in self.chain[1:]:
            assert group.parent is not None
            group = group.parent
        return group

    def counted(self, context: Context) -> list[Instance]:
        group = self._scope(context)
        if len(self.chain) == 1:
            return instances(group, self.chain)
        return once_for(group, self.chain, context, lambda: instances(group, self.chain))

    def asked(self, context: Context) -> list[Tally] | None:
        """Returns the bounds that the clause asks for, as tallies with nothing counted. It returns None if they are
        unknown.

        There is one tally, or with a `key` one for each of its values.
        """
        binds = True if self.only_if is None else self.only_if(context)
        if not binds:
            return None if binds is None else []
        least, most = self.clause.least, self.clause.most
        if self.per is None:
            return [Tally(0, least, most)]
        units = self.per(context)
        if units is None:
            return None
        if self.key is None and not units and not context.knowledge.own_reading:
            # a Muss may demand one instance even if there is nothing to repeat for
            context.doubt = Reason.DOCUMENTS_SILENT
            return None
        if self.key is None:
            return [Tally(0, least * len(units), None if most is None else most * len(units))]
        return [Tally(0, least, most, key) for key in dict.fromkeys(map(as_text, units))]

    def tallies(self, context: Context) -> list[Tally] | None:
        asked = self.asked(context)
        if not asked:
            return asked
        if (key := self.key) is None:
            return [Tally(len(self.counted(context)), asked[0].least, asked[0].most)]
        counts = once_for(self._scope(context), self, context, lambda: self._counts(key, context))
        return [Tally(counts.get(tally.key, 0), tally.least, tally.most, tally.key) for tally in asked]

    def _counts(self, keys: Values, context: Context) -> dict[str, int]:
        parent, host, value = context.parent, context.host, context.value
        held: list[str] = []
        for instance in self.counted(context):
            assert instance.parent is not None
            held += {as_text(key) for key in keys(context.at(instance.parent, instance)) or ()}
        context.at(parent, host, value)
        return Counter(held) if len(held) > 1 else dict.fromkeys(held, 1)

    def is_met(self, context: Context) -> bool | None:
        tallies = self.tallies(context)
        return None if tallies is None else not any(tally.too_few or tally.too_many for tally in tallies)

    def asks_for_none(self, context: Context) -> bool:
        """Whether the clause repeats the row once per something, and the message has none of that."""
        return self.per is not None and not self.per(context)


def bind_repeat(clause: Repeat, binder: Binder) -> BoundRepeat:
    host = binder.node
    chain = [host]
    if clause.within and any(group.tag == clause.within for group in host.ancestors()):
        for group in host.ancestors():
            if group.tag == clause.within:
                break
            chain.insert(0, group)
    key, key_slots = None, set()
    if clause.key:
        path = clause.key
        if not host.is_group and [step.tag for step in path.steps] == [host.tag]:
            path = structs.replace(path, scope="", steps=())
        elif host.is_group and path.steps and not path.scope:
            path = structs.replace(path, scope=host.tag)
        reading = binder.but(reads=type(binder.reads)())
        key = reading.values(path)
        key_slots = {slot for slot in reading.reads.slots if slot.key == path.element}
        binder.reads.unbound += reading.reads.unbound
        binder.reads.bound += reading.reads.bound
    per = binder.values(clause.per) if clause.per else None
    only_if = binder.whole_test(clause.only_if) if clause.only_if else None
    counting = binder.but(reads=type(binder.reads)())
    if clause.per:
        counting.values(clause.per)
    return BoundRepeat(clause, tuple(chain), per, key, key_slots, only_if, counting.reads.nodes)
