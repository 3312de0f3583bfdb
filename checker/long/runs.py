"""Reads the values of a time series by column, without an object for each segment.

The group that was read last gives a regular expression for the next ones. It has that group's segments and codes as
they are, and for each other value a form that is certainly faultless. Whatever does not match is left to the syntax
pass. So the expression may be too narrow, but never too wide.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import repeat
from operator import attrgetter

from ahbcert.checker.placement import certain_place
from ahbcert.checker.remarks import MOST_DECIMALS, REMARKED_ON
from ahbcert.checker.syntax import is_due, required_children, value_defect
from ahbcert.edifact import Segment, dates
from ahbcert.edifact.blocks import LongInterchange
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, QUANTITY
from ahbcert.edifact.reader import COMPONENT, ELEMENT, TERMINATOR
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.functions import Dated, dated
from ahbcert.rulebook.tree import Group, Item, Run

SHORTEST_RUN = 4
_INDEX = attrgetter("index")
_Form = tuple[tuple[Node, tuple[str | None, ...]], ...]
"""The segments of a group, each with its values. None stands for a value that may differ."""


@dataclass(frozen=True)
class _Pattern:
    one: re.Pattern[str]
    """Matches one group, and captures the values that may differ.

    If no group follows, it matches the rest of the text.
    """
    several: re.Pattern[str]
    """Matches `SHORTEST_RUN` groups in a row."""


def run_after(model: Group, index: int, interchange: LongInterchange) -> Run | None:
    """Reads the groups from `index` on that are like `model`, the group just before.

    Returns None if there are too few.
    """
    items = sorted((one for found in model.children.values() for one in found), key=_INDEX)
    form = tuple((item.node, _fixed_values(item)) for item in items if isinstance(item, Item))
    pattern = _pattern(form, interchange.separators.decimal) if len(form) == len(model.children) else None
    block = interchange.block_at(index)
    if pattern is None or not pattern.several.match(block.text, offset := block.offset_of(index)):
        return None
    rows = pattern.one.findall(block.text, offset)
    # A match without values is the rest of the block. The last group may have further segments, so it is left too.
    del rows[-1 if rows[-1][0] else -2 :]
    varying = iter(zip(*rows, strict=True))
    columns = {node: [next(varying) if value is None else value for value in values] for node, values in form}
    length = min(len(rows), *(_dates_on_the_calendar(node, own, len(rows)) for node, own in columns.items()))
    return Run(index, length, columns) if length else None


def _fixed_values(item: Item) -> tuple[str | None, ...]:
    return tuple(
        [None if value and is_free else value for value, is_free in zip(item.values, _free(item.node), strict=True)]
    )


@cache
def _free(segment: Node) -> list[bool]:
    return [not (slot.codes or slot.unused or slot.id == DATE_FORMAT) for slot in segment.slots]


def _dates_on_the_calendar(node: Node, columns: list[str | tuple[str, ...]], length: int) -> int:
    """Counts the groups before the first one with a date that does not exist."""
    if node.tag != "DTM" or not (texts := columns[node.by_key[DATE_VALUE].index]):
        return length
    kinds = list(map(type, map(dated, texts, repeat(columns[node.by_key[DATE_FORMAT].index]))))
    return length if kinds.count(Dated) == length else kinds.index(str)


@lru_cache(maxsize=256)
def _pattern(form: _Form, decimal: str) -> _Pattern | None:
    """Builds the regular expressions for groups of this form.

    Returns None unless every group that matches is certain to be placed alike and to have no defect.
    """
    nodes = [node for node, _ in form]
    group = nodes[0].parent
    assert group is not None
    if not set(required_children(group)) <= set(nodes) or not any(None in values for _, values in form):
        return None
    parts = []
    for last, (node, values) in zip([nodes[-1], *nodes], form, strict=False):
        if not _is_sound(node, values, decimal) or not _stands_at(node, last, values):
            return None
        written = Segment(node.tag, [])
        for slot, value in zip(node.slots, values, strict=True):
            if value != "":
                written.set(
                    slot.element, slot.component, re.escape(value) if value else f"({_free_value(slot, decimal)})"
                )
        parts.append(ELEMENT.join([node.tag, *map(COMPONENT.join, written.elements)]) + TERMINATOR)
    one = "".join(parts)
    return _Pattern(re.compile(f"{one}|(?s:.+)()"), re.compile(f"(?:{one}){{{SHORTEST_RUN}}}"))


def _is_sound(node: Node, values: tuple[str | None, ...], decimal: str) -> bool:
    item = Item(node, Group(node, None), ["x" if value is None else value for value in values])
    if node.tag in REMARKED_ON and (node.tag != "QTY" or any(values[s.index] for s in node.slots if s.id == QUANTITY)):
        return False
    if node.tag == "DTM" and not (
        item.get(DATE_FORMAT) in dates.INSTANT_FORMATS
        and item.get(DATE_VALUE) == "x"
        and not node.by_key[DATE_VALUE].codes
    ):
        return False
    fixed = [(slot, value) for slot, value in zip(node.slots, values, strict=True) if value is not None]
    return not any(
        value_defect(slot, value, decimal) or not (value.isascii() and value.isalnum()) if value else is_due(slot, item)
        for slot, value in fixed
    )


def _stands_at(node: Node, last: Node, values: tuple[str | None, ...]) -> bool:
    """Returns whether the fixed values alone place a segment at `node` in the MIG, if the one before is at `last`."""
    segment = Segment(node.tag, [])
    for slot, value in zip(node.slots, values, strict=True):
        segment.set(slot.element, slot.component, value or "")
    free = {(slot.element, slot.component) for slot in node.slots if values[slot.index] is None}
    return certain_place(last, segment, free) is (node.parent if node.opens_group else node)


def _free_value(slot: Slot, decimal: str) -> str:
    length = f"{{{slot.shortest},{slot.longest}}}+"
    if slot.characters == "n" or slot.id == QUANTITY:
        if slot.shortest > 1 or slot.characters == "a":
            return "(?!)"
        number = f"-?(?:0|[1-9][0-9]*+)(?:{re.escape(decimal)}[0-9]{{1,{MOST_DECIMALS}}}+)?+"
        return f"(?=[-.,0-9]{length}[{COMPONENT}{ELEMENT}{TERMINATOR}]){number}"
    return ("[A-Za-z]" if slot.characters == "a" else "[!-~]") + length
