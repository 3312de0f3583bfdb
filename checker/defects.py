"""Holds a defect as the passes note it, and works out its wording and position only for those that are reported."""

from __future__ import annotations

from dataclasses import dataclass

from ahbcert.checker.demands import Demand, Kind, demand_for
from ahbcert.checker.report import Position, Violation
from ahbcert.edifact import dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, MESSAGE_REFERENCE
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.cells import Cell, Leaf
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Group, Instance, Item

_UNIT_NUMBERS = {"IDE": "7402", "EQD": "8260", "CNI": "1490", "DOC": "1004"}
_LONGEST_QUOTE = 60
MEETS_CONDITION = Phrase("{} meets [{}]: {}")
"""The phrase that says what a broken condition requires. It takes the place, the condition's name and its gloss."""


@dataclass(slots=True)
class Defect:
    kind: Kind
    node: Node
    parent: Group
    host: Instance | None = None
    slot: Slot | None = None
    code: str = ""
    cell: Cell | None = None
    leaf: Leaf | None = None
    found: str = ""
    required: str = ""
    demand: Demand | None = None
    doubt: Reason | None = None
    """Why it is unknown whether this is a defect. None if it is certain."""
    element: int = 0
    """The element's number as CONTRL counts it, for an element that has no slot in the MIG."""
    last_host: Instance | None = None
    """If set, a receiver may report the fault at any segment from `host` to this one."""
    times: int = 1
    """How many equal notes this one stands for. A long message keeps only the first."""

    @property
    def path(self) -> str:
        return rule_path(self.kind, self.node, self.slot, self.code, self.leaf)


def rule_path(kind: Kind, node: Node, slot: Slot | None = None, code: str = "", leaf: Leaf | None = None) -> str:
    named = leaf.name if leaf and not leaf.package else ""
    parts = (node.place, slot.key if slot else "", code, named, "" if kind == Kind.VALUE else kind.value)
    return "/".join(filter(None, parts))


def quoted(value: str) -> str:
    return repr(value if len(value) <= _LONGEST_QUOTE else f"{value[:_LONGEST_QUOTE]}…") if value else Phrase("nothing")


def label(node: Node, slot: Slot | None = None) -> str:
    step = node.place.rpartition("/")[2]
    return f"{step} DE{slot.key}" if slot else f"{step} ({node.name})" if node.name else step


_REQUIREMENTS = {
    Kind.EXTRA_ELEMENT: Phrase("{} has no more elements than the MIG"),
    Kind.EXTRA_COMPONENT: Phrase("{} has no more components than the MIG"),
    Kind.NOT_USED: Phrase("{} stays empty"),
    Kind.UNKNOWN_CODE: Phrase("{} is a code of the MIG"),
    Kind.DECIMAL_MARK: Phrase("{} uses the decimal mark that UNA declares"),
    Kind.BARE_DECIMAL_MARK: Phrase("{} has a digit before its decimal mark"),
    Kind.DATE_SHAPE: Phrase("{} has the shape that DE2379 names"),
    Kind.CALENDAR: Phrase("{} is on the calendar"),
    Kind.CHARACTER_SET: Phrase("{} holds only characters of UNOC"),
    Kind.STRAY_RELEASE: Phrase("{} has the release character only before a separator"),
    Kind.CODE: Phrase("{} is a code of this use case"),
    Kind.SURPLUS: Phrase("{} is left out, since this use case does not have it"),
    Kind.LEADING_ZERO: Phrase("{} has no leading zero"),
    Kind.PLUS_SIGN: Phrase("{} has no plus sign"),
    Kind.PADDING: Phrase("{} neither starts nor ends with a space"),
    Kind.DECIMALS: Phrase("{} has at most three decimals"),
    Kind.REPEATED_NUMBER: Phrase("{} is a number that no other Vorgang of the message has"),
    Kind.CHECK_DIGIT: Phrase("{} ends in its check digit"),
}


def requirement(kind: Kind, node: Node, slot: Slot | None, cell: Cell | None, leaf: Leaf | None, code: str) -> Phrase:
    """States what a rule demands, and quotes the cell of the AHB if the rule comes from one."""
    what = label(node, slot)
    if leaf is not None and leaf.package is not None:
        most = "n" if leaf.package.most is None else leaf.package.most
        demand = Phrase("{} has {} {} times", what, code, f"{leaf.package.least}..{most}")
    elif leaf is not None and leaf.condition is not None:
        return Phrase(MEETS_CONDITION, what, leaf.name, Phrase(leaf.condition.gloss.rstrip(".")))
    elif kind == Kind.MISSING:
        demand = Phrase("{} is present", what)
    elif kind == Kind.CODE_CONDITION:
        demand = Phrase("{} is {} only under its condition", what, code)
    elif kind == Kind.FORBIDDEN:
        demand = Phrase("{} is left out unless its condition holds", what)
    elif kind == Kind.ABOVE_MAXIMUM and node.limit == 1:
        return Phrase("{} occurs at most once", what)
    elif kind == Kind.ABOVE_MAXIMUM:
        return Phrase("{} occurs at most {} times", what, node.limit)
    elif kind in _REQUIREMENTS:
        return Phrase(_REQUIREMENTS[kind], what)
    else:
        return Phrase("{} has the format {}", what, slot.limit.format if slot else "")
    return Phrase("{}: {}", demand, cell.text) if cell else demand


def demand_of(defect: Defect) -> Demand:
    node, slot = defect.node, defect.slot
    selects = slot is not None and (bool(slot.codes) or defect.kind == Kind.NOT_USED)
    return defect.demand or demand_for(defect.kind, node.tag, slot.id if slot else "", selects_variant=selects)


def found_in(defect: Defect) -> str:
    """Says what the message holds at the defect's place."""
    slot, host = defect.slot, defect.host
    value = host.values[slot.index] if slot and isinstance(host, Item) else ""
    if isinstance(host, Item) and not slot and defect.kind == Kind.VALUE:
        value = host.get(DATE_VALUE)  # a condition on a DTM as a whole is about its date
    return defect.found or (quoted(value) if slot or value else Phrase("nothing" if host is None else "it is there"))


def to_violation(defect: Defect, use_case: str, header: Item) -> Violation:
    node, slot, host, found = defect.node, defect.slot, defect.host, found_in(defect)
    required = defect.required or requirement(defect.kind, node, slot, defect.cell, defect.leaf, defect.code)
    if defect.kind == Kind.DATE_SHAPE and isinstance(host, Item):
        required = Phrase("{} ({})", required, dates.SHAPES[host.get(DATE_FORMAT)][0])
    return Violation(use_case, defect.path, defect.kind, found, required, demand_of(defect), _position(defect, header))


def _position(defect: Defect, header: Item) -> Position:
    item, slot = defect.host.opener if defect.host else None, defect.slot
    first, last = (item.index, item.index) if item else _gap(defect.node, defect.parent)
    if defect.last_host and (closing := defect.last_host.opener):
        last = closing.index
    inside = defect.node.tag not in ("UNB", "UNZ")
    return Position(
        tag=defect.node.opener.tag,
        index=first,
        segment=first - header.index + 1 if inside else 0,
        element=slot.element + 2 if slot else defect.element,
        component=slot.component + 1 if slot and slot.composite else 0,
        last_segment=last - header.index + 1 if inside else 0,
        name=defect.node.opener.name,
        message=header.get(MESSAGE_REFERENCE) if inside else "",
        unit=_unit_number(defect.host or defect.parent),
    )


def _gap(node: Node, parent: Group) -> tuple[int, int]:
    """Returns the first and last segment index at which a receiver may report a missing segment or group.

    The range runs from the segment before its variants to the one after them.
    """
    before = after = parent.opener.index if parent.opener else 0
    for sibling, found in parent.children.items():
        if found and sibling.counter <= node.counter:
            last = found[-1]
            end = last.index if isinstance(last, Item) else max((item.index for item in last.items()), default=0)
            after = max(after, end)
            before = max(before, end) if sibling.counter < node.counter else before
    return before, after + 1


def _unit_number(instance: Instance) -> str:
    while instance.parent is not None and instance.parent.parent is not None:
        instance = instance.parent
    opener = instance.opener if isinstance(instance, Group) else None
    return opener.get(_UNIT_NUMBERS.get(opener.node.tag, "")) if opener else ""
