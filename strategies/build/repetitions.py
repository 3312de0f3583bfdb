"""Works out how often a row may occur under its repetition rules and packages, and which values tell them apart."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from ahbcert.rulebook.cells import NO
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.predicates.repetitions import BoundRepeat
from ahbcert.rulebook.tree import Context, Group
from ahbcert.rulebook.usecase import Field, Row, UseCase

Keys = list[dict[Slot, str]]
"""For each instance in turn, the values that a `repeat ... key` clause asks for in it."""
_ANY_NUMBER = 99_999


@dataclass
class Bounds:
    least: int
    most: int
    keys: Keys = dataclasses.field(default_factory=list)

    def narrow(self, other: Bounds) -> None:
        """Tightens these bounds by `other`, unless the two contradict each other. It also adds the keys of `other`."""
        if other.least <= self.most and other.most >= self.least:
            self.least, self.most = max(self.least, other.least), min(self.most, other.most)
        if not self.keys:
            self.keys = other.keys
        elif other.keys:
            pairs = range(max(len(self.keys), len(other.keys)))
            self.keys = [other.keys[at % len(other.keys)] | self.keys[at % len(self.keys)] for at in pairs]


def bounds_of(use_case: UseCase, row: Row, context: Context, current: int) -> Bounds:
    """Returns the bounds for the row at the context's place, where it now has `current` instances."""
    bounds = Bounds(0, row.node.most)
    counted = [cell for cell in (row.cell, *row.rules) if "repeat" in cell.kinds]
    # Repetitions whose keys stand under different qualifiers count different instances, so they add up.
    by_qualifier: dict[tuple[str, ...], Bounds] = {}
    for repeat in [repeat for cell in counted for leaf in cell.live(context) for repeat in leaf.repeats]:
        qualifiers = _qualifiers(use_case, repeat)
        own = _of_repeat(repeat, qualifiers, context, current)
        if qualifiers:
            by_qualifier.setdefault(tuple(qualifiers.values()), Bounds(0, row.node.most)).narrow(own)
        else:
            bounds.narrow(own)
    if kinds := by_qualifier.values():
        keys = [key for one in kinds for key in one.keys]
        bounds.narrow(Bounds(sum(one.least for one in kinds), sum(one.most for one in kinds), keys))
    for repeat in [repeat for cell in row.rules for leaf in cell.live(context) for repeat in leaf.preferred_repeats]:
        bounds.narrow(_of_repeat(repeat, {}, context, current))
    for field in row.packaged:
        if len(use_case.package_scope(row, field)) == 1 + row.node.is_group:
            least, most = _of_packages(field, context)
            bounds.least, bounds.most = max(bounds.least, least), min(bounds.most, max(most, 1))
    return bounds


def _qualifiers(use_case: UseCase, repeat: BoundRepeat) -> dict[Slot, str]:
    """Returns the qualifier that a `repeat ... key` clause asks for, as a dict from the element to its code.

    The dict is empty if the segment admits no other qualifier anyway.
    """
    key, found = repeat.clause.key, {}
    for slot in repeat.key_slots if key and key.steps and key.steps[-1].codes else ():
        at = use_case.fields[slot].node.qualifier if slot in use_case.fields else None
        admitted = use_case.fields[at].codes if at in use_case.fields else {}
        codes = [code for code in key.steps[-1].codes if code in admitted] if key else []
        if at is not None and codes and len(codes) < len(admitted):
            found[at] = codes[0]
    return found


def _of_repeat(repeat: BoundRepeat, qualifiers: dict[Slot, str], context: Context, current: int) -> Bounds:
    asked, unbounded = repeat.asked(context), repeat.chain[-1].most
    if not asked:
        binds = asked is not None and repeat.key and (repeat.only_if is None or repeat.only_if(context))
        return Bounds(0, 0 if binds else unbounded)
    elsewhere = len(repeat.counted(context)) - current if len(repeat.chain) > 1 else 0
    order = [tally.key for tally in asked for _ in range(max(tally.least, 1))] if repeat.key_slots else []
    turn = elsewhere % len(order) if order else 0
    keys = [dict.fromkeys(repeat.key_slots, key) | qualifiers for key in order[turn:] + order[:turn]]
    most = sum(unbounded if tally.most is None else tally.most for tally in asked)
    return Bounds(sum(tally.least for tally in asked) - elsewhere, max(most - elsewhere, 0), keys)


def _of_packages(field: Field, context: Context) -> tuple[int, int]:
    """Returns the least and the most instances that the packages on the element's codes allow together."""
    parent, host = context.parent, context.host
    item = host.opener if host else None
    inside = item.parent if item else parent
    if item is None and field.node.opens_group and field.node.parent:
        # The cells of an opening segment are bound inside its group.
        inside = Group(field.node.parent, None)
        inside.parent = parent
    least = most = 0
    for code, cell in field.codes.items():
        context.at(inside, item, code)
        if cell.status(context) != NO:
            packages = [leaf.package for leaf in cell.live(context) if leaf.package]
            least += min((package.least for package in packages), default=0)
            most += max((package.most or _ANY_NUMBER for package in packages), default=_ANY_NUMBER)
    context.at(parent, host)
    return least, most
