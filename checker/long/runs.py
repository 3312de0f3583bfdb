"""Reads the values of a time series by column, without an object for each segment.

The groups that were read so far give a regular expression for the next ones. It has each group's *form*: its segments
and codes as they are, and for each other value a pattern that is certainly faultless. Whatever does not match is left
to the syntax pass. So the expression may be too narrow, but never too wide.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import compress, islice, repeat
from operator import attrgetter

from ahbcert.checker.placement import certain_place
from ahbcert.checker.remarks import MOST_DECIMALS, REMARKED_ON, has_few_decimals
from ahbcert.checker.syntax import is_due, required_children, value_defect
from ahbcert.edifact import Segment, dates
from ahbcert.edifact.blocks import LongInterchange
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, QUANTITY
from ahbcert.edifact.reader import COMPONENT, ELEMENT, TERMINATOR
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.functions import Dated, dated
from ahbcert.rulebook.tree import Group, Item, Run
from ahbcert.rulebook.usecase import UseCase

SHORTEST_RUN = 4
WORTH_SEVERAL_FORMS = 1_000
"""In a message of fewer segments, compiling an expression for several forms costs more than it saves."""
_MOST_FORMS = 16
_INDEX = attrgetter("index")
_Form = tuple[tuple[Node, tuple[str | None, ...]], ...]
"""The segments of a group, each with its values. None stands for a value that may differ."""


@dataclass(frozen=True)
class _Pattern:
    one: re.Pattern[str]
    """Matches one group of any form, and captures the values that may differ.

    If no group follows, it matches the rest of the text.
    """
    several: re.Pattern[str]
    """Matches `SHORTEST_RUN` groups in a row."""


class RunReader:
    """Reads the runs of one message. In a long one it learns several forms, such as those of true and substitute
    values.
    """

    def __init__(self, interchange: LongInterchange, span: range) -> None:
        self._interchange = interchange
        self._most_forms = _MOST_FORMS if len(span) >= WORTH_SEVERAL_FORMS else 1
        self._forms: dict[_Form, None] = {}

    def groups_after(self, model: Group, index: int, use_case: UseCase | None) -> tuple[list[Group], int]:
        """Reads the groups from `index` on that follow `model` and have a known form. There may be none.

        Returns them, and the index of the segment after them.
        """
        forms, decimal = self._forms_with(model, use_case), self._interchange.separators.decimal
        pattern = _pattern(forms, decimal, use_case) if forms else None
        block = self._interchange.block_at(index)
        if pattern is None or not pattern.several.match(block.text, offset := block.offset_of(index)):
            return [], index
        rows = pattern.one.findall(block.text, offset)
        # The last match is the rest of the block. The group before it is left too: the syntax pass goes on from there.
        del rows[-2:]
        varying, length = iter(zip(*rows, strict=True)), len(rows)
        runs: dict[int, Run] = {}
        for form in forms:
            own = list(islice(varying, sum(values.count(None) for _, values in form)))
            if places := list(compress(range(len(rows)), own[0])):
                held = iter(own if len(places) == len(rows) else [tuple(filter(None, column)) for column in own])
                run = Run({node: [next(held) if value is None else value for value in values] for node, values in form})
                runs.update(zip(places, repeat(run)))
                sound = min(_dates_on_the_calendar(node, one, len(places)) for node, one in run.columns.items())
                length = min([length, *places[sound : sound + 1]])
        ordered = list(map(runs.__getitem__, range(length)))
        groups = Run.groups_after(model, index, ordered)
        return groups, groups[-1].index + len(ordered[-1].columns) if groups else index

    def _forms_with(self, model: Group, use_case: UseCase | None) -> tuple[_Form, ...]:
        """Learns the form of `model`, and returns all known forms of its MIG group, or none if its own is no use."""
        items = sorted((one for found in model.children.values() for one in found), key=_INDEX)
        form = tuple((item.node, _fixed_values(item)) for item in items if isinstance(item, Item))
        if len(form) != len(model.children) or not _expression(form, self._interchange.separators.decimal, use_case):
            return ()
        if form not in self._forms and len(self._forms) >= self._most_forms:
            return (form,)
        self._forms[form] = None
        # One order for all messages, so that they share the compiled expression.
        return tuple(sorted((one for one in self._forms if one[0][0] is form[0][0]), key=_order))


def _order(form: _Form) -> list[tuple[int, list[str]]]:
    return [(node.rank, list(map(str, values))) for node, values in form]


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


@lru_cache(maxsize=32)  # few, since each entry keeps its compiled use case alive
def _pattern(forms: tuple[_Form, ...], decimal: str, use_case: UseCase | None) -> _Pattern | None:
    """Builds the regular expressions for groups of these forms, or returns None if they cannot follow each other."""
    if not all(_stands_at(one[0][0], before[-1][0], one[0][1]) for one in forms for before in forms):
        return None
    either = "|".join(_expression(form, decimal, use_case) for form in forms)
    one = f"(?:{either})(?={forms[0][0][0].tag}{ELEMENT})"
    return _Pattern(re.compile(f"{one}|(?s:.+)()"), re.compile(f"(?:{one}){{{SHORTEST_RUN}}}"))


@lru_cache(maxsize=64)
def _expression(form: _Form, decimal: str, use_case: UseCase | None) -> str:
    """Returns the regular expression for a group of this form.

    It is empty unless every group that matches is certain to be placed alike and to have no defect.
    """
    nodes = [node for node, _ in form]
    group = nodes[0].parent
    assert group is not None
    if not set(required_children(group)) <= set(nodes) or not any(None in values for _, values in form):
        return ""
    parts = []
    for last, (node, values) in zip([nodes[-1], *nodes], form, strict=False):
        if not _is_sound(node, values, decimal) or not _stands_at(node, last, values):
            return ""
        written = Segment(node.tag, [])
        for slot, value in zip(node.slots, values, strict=True):
            if value is None:
                is_limited = use_case is not None and has_few_decimals(use_case, slot)
                written.set(slot.element, slot.component, f"({_free_value(slot, decimal, is_limited=is_limited)})")
            elif value:
                written.set(slot.element, slot.component, re.escape(value))
        parts.append(ELEMENT.join([node.tag, *map(COMPONENT.join, written.elements)]) + TERMINATOR)
    return "".join(parts)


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


def _free_value(slot: Slot, decimal: str, *, is_limited: bool) -> str:
    length = f"{{{slot.shortest},{slot.longest}}}+"
    if slot.characters == "n" or slot.id == QUANTITY:
        if slot.shortest > 1 or slot.characters == "a":
            return "(?!)"
        decimals = f"{{1,{MOST_DECIMALS}}}+" if is_limited else "++"
        number = f"-?(?:0|[1-9][0-9]*+)(?:{re.escape(decimal)}[0-9]{decimals})?+"
        return f"(?=[-.,0-9]{length}[{COMPONENT}{ELEMENT}{TERMINATOR}]){number}"
    return ("[A-Za-z]" if slot.characters == "a" else "[!-~]") + length
