"""Checks the values of each segment, and the counts in each group, against the MIG."""

from __future__ import annotations

import re
from collections.abc import Callable, Container
from functools import cache

from ahbcert.checker.defects import Defect, demand_of, quoted
from ahbcert.checker.demands import LEFT_OPEN, NOTES, OBSERVE, Kind, demand_for
from ahbcert.edifact import Segment, dates
from ahbcert.edifact.blocks import Source, strays_in
from ahbcert.edifact.elements import AMOUNTS, DATE_FORMAT, DATE_VALUE, FILE_DATE, PARTNER_QUALIFIER
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import OUTSIDE_UNOC
from ahbcert.rulebook.cells import MUST
from ahbcert.rulebook.mig import REQUIRED, Node, Slot
from ahbcert.rulebook.tree import Group, Item
from ahbcert.rulebook.usecase import UseCase

_NUMBER = re.compile(r"([-+]?)(\d*)(?:([.,])(\d*))?", re.ASCII)
_LOOSE_WRITING = NOTES | {Kind.PLUS_SIGN}
_DATES_OF_UNB = (("0017", "102"), ("0019", "401"))
_MOST_KEPT = 100
_FAULTLESS: dict[tuple[Node, str, str], list[str]] = {}
"""Caches the values of segments without a defect. The files of an archive, and the cases of a run, share most."""
_MOST_REMEMBERED = 20_000


@cache
def _grid(node: Node) -> tuple[list[list[Slot | None]], list[Slot]]:
    """Returns a segment's data elements as a grid of `[element][component]`, and a list of the mandatory ones."""
    grid: list[list[Slot | None]] = []
    for slot in node.slots:
        grid.extend([] for _ in range(slot.element + 1 - len(grid)))
        grid[slot.element].extend([None] * (slot.component - len(grid[slot.element])))
        grid[slot.element].append(slot)
    return grid, [slot for slot in node.slots if slot.status in REQUIRED and not slot.unused]


def value_defect(slot: Slot, value: str, decimal: str = ".") -> Kind | None:
    """Returns how a value that is not empty breaks the MIG, or None."""
    if slot.codes:
        if value in slot.codes and not slot.unused:
            return None
        if not slot.open_codes and not slot.unused:
            return Kind.UNKNOWN_CODE
    if slot.status == "N" or slot.composite_status == "N":
        return Kind.NOT_USED
    return _format_defect(slot, value, decimal)


def _format_defect(slot: Slot, value: str, decimal: str) -> Kind | None:
    length, note = len(value), None
    if slot.characters == "n":
        number = _NUMBER.fullmatch(value)
        if number is None or not (number[2] or number[4]):
            return Kind.CHARACTER_CLASS
        sign, whole, mark, fraction = number.groups("")
        if mark and mark != decimal:
            return Kind.DECIMAL_MARK
        if mark and not whole:
            return Kind.BARE_DECIMAL_MARK
        length = len(whole) + len(fraction)
        padded = slot.id in AMOUNTS and len(whole) > 1 and whole[0] == "0"
        note = Kind.PLUS_SIGN if sign == "+" else Kind.LEADING_ZERO if padded else None
    elif slot.characters == "a" and any(character.isdigit() for character in value):
        return Kind.CHARACTER_CLASS
    elif value[0] == " " or value[-1] == " ":
        note = Kind.PADDING
    return Kind.TOO_LONG if length > slot.longest else Kind.TOO_SHORT if length < slot.shortest else note


class SyntaxPass:
    def __init__(
        self, interchange: Source, use_case_at: Callable[[int], UseCase | None], defects: list[Defect]
    ) -> None:
        self._decimal = interchange.separators.decimal
        self._asked_the_ahb = False
        self._interchange = interchange
        self._suspect = interchange.has_strays or interchange.foreign_characters
        self._use_case_at = use_case_at
        """Takes the index of a segment, and returns the use case that applies to it."""
        self.defects = defects

    def item(self, segment: Segment, index: int, node: Node, group: Group) -> Item:
        if self._suspect or not segment.text:
            return self._examined(segment, index, node, group)
        key = (node, self._decimal, segment.text)
        if (known := _FAULTLESS.get(key)) is not None:
            return Item(node, group, known[:], index)
        noted = len(self.defects)
        self._asked_the_ahb = False
        item = self._examined(segment, index, node, group)
        if len(self.defects) == noted and not self._asked_the_ahb:
            if len(_FAULTLESS) >= _MOST_REMEMBERED:
                _FAULTLESS.clear()
            _FAULTLESS[key] = item.values[:]
        return item

    def _examined(self, segment: Segment, index: int, node: Node, group: Group) -> Item:
        grid, required = _grid(node)
        values = [""] * len(node.slots)
        item = Item(node, group, values, index)
        decimal, report = self._decimal, self.defects.append
        strays = strays_in(self._interchange, index) if self._suspect else ()
        for at, components in enumerate(segment.elements):
            slots = grid[at] if at < len(grid) else []
            for position, value in enumerate(components):
                if not value:
                    continue
                slot = slots[position] if position < len(slots) else None
                if slot is None:
                    extra = Kind.EXTRA_COMPONENT if slots else Kind.EXTRA_ELEMENT
                    found = Phrase("{} at {}:{}", quoted(value), at + 2, position + 1)
                    report(Defect(extra, node, group, item, found=found, element=at + 2 if slots else 0))
                    break
                values[slot.index] = value
                if value in slot.codes and not (slot.unused or self._suspect):
                    continue
                kind = _character_defect(value, is_stray=(at, position) in strays) if self._suspect else None
                if kind := kind or value_defect(slot, value, decimal):
                    report(_in_value(kind, item, slot, decimal))
        for slot in required:
            if not values[slot.index] and is_due(slot, item) and not self._left_to_the_ahb(slot, index):
                # The Allgemeine Festlegungen mark UNB 0007 as conditional. Only a table with its own UNB demands it.
                is_open = slot.id == PARTNER_QUALIFIER and node.nr == "UNB"
                report(Defect(Kind.MISSING, node, group, item, slot, demand=LEFT_OPEN if is_open else None))
        if node.tag in ("DTM", "UNB"):
            self._dates(item)
        return item

    def _left_to_the_ahb(self, slot: Slot, index: int) -> bool:
        """Whether the AHB makes conditional what the MIG demands. The AHB check then decides."""
        if slot.standard is not None and slot.standard.always_required:
            return False  # no handbook overrides the UN directory
        self._asked_the_ahb = True
        use_case = self._use_case_at(index)
        found = use_case.fields.get(slot) if use_case else None
        if found is None or found.node.tag in ("UNB", "UNZ"):
            return False
        cells = [found.cell] if found.cell else found.codes.values()
        return not any(cell.constant == MUST and not cell.doubtful for cell in cells)

    def _dates(self, item: Item) -> None:
        for key, code in (("2380", item.get(DATE_FORMAT)),) if item.node.tag == "DTM" else _DATES_OF_UNB:
            value = item.get(key)
            if not value:
                continue
            dated = f"20{value}" if key == FILE_DATE else value
            if dates.instant(dated, code) or (dates.has_shape(dated, code) and dates.is_on_calendar(dated, code)):
                continue
            slot = item.node.by_key[key]
            if not any(defect.host is item and defect.slot is slot for defect in self.defects[-4:]):
                kind = Kind.CALENDAR if dates.has_shape(dated, code) or key != DATE_VALUE else Kind.DATE_SHAPE
                self.defects.append(Defect(kind, item.node, item.parent, item, slot))

    def counts(self, group: Group, unfinished: Container[Group] = ()) -> None:
        """Checks that no segment or inner group is missing from a group or occurs too often, at any depth.

        Nothing counts as missing from a group in `unfinished`.
        """
        children = group.children
        for node in () if group in unfinished else required_children(group.node):
            if node not in children:
                use_case = self._use_case_at(group.opener.index if group.opener else -1)
                row = use_case.rows.get(node) if use_case else None
                if row is None or (row.cell.constant == MUST and not row.cell.doubtful):
                    self.defects.append(Defect(Kind.MISSING, node, group, cell=row.cell if row else None))
        for node, found in children.items():
            if len(found) > node.most:
                times = Phrase("at least {}", len(found)) if group in unfinished else str(len(found))
                self.defects.append(Defect(Kind.ABOVE_MAXIMUM, node, group, found[node.most], found=times))
                if node.limit < _MOST_KEPT:
                    del found[_MOST_KEPT:]  # conditions would compare each of the surplus with each other one
            elif len(found) > 1 and node.standard and (count := count_with_variants(node, group)) > node.standard.most:
                self.defects.append(Defect(Kind.ABOVE_MAXIMUM, node, group, found[-1], found=str(count)))
            if node.is_group:
                child: Group
                for child in found:  # type: ignore[assignment]
                    if child.source is None:  # a folded group was checked before it was folded
                        self.counts(child, unfinished)


def _character_defect(value: str, *, is_stray: bool) -> Kind | None:
    return Kind.CHARACTER_SET if OUTSIDE_UNOC.search(value) else Kind.STRAY_RELEASE if is_stray else None


def count_with_variants(node: Node, group: Group) -> int:
    """Counts how often a segment or group occurs in `group`, all its variants together, as the UN directory does."""
    return sum(len(found) for other, found in group.children.items() if other.standard is node.standard)


def _in_value(kind: Kind, item: Item, slot: Slot, decimal: str) -> Defect:
    value = item.values[slot.index]
    defect = Defect(kind, item.node, item.parent, item, slot, found=quoted(value))
    # No reaction is prescribed for padding or a plus sign, so neither may break another rule.
    plain = value.strip(" ").removeprefix("+" if slot.characters == "n" else "") or value
    if kind in _LOOSE_WRITING:
        item.values[slot.index] = plain
    elif plain != value and kind not in (Kind.CHARACTER_SET, Kind.STRAY_RELEASE):
        defect.demand = OBSERVE if value_defect(slot, plain, decimal) in (None, *_LOOSE_WRITING) else None
    if kind == Kind.UNKNOWN_CODE and defect.demand is None:
        malformed = _format_defect(slot, value, decimal)
        if malformed and malformed not in _LOOSE_WRITING and demand_of(defect).codes:
            defect.demand = demand_of(defect).also(*demand_for(malformed, item.node.tag, slot.id).codes)
    return defect


@cache
def required_children(group: Node) -> list[Node]:
    return [node for node in group.children if node.required and node.tag not in ("UNB", "UNZ")]


def is_due(slot: Slot, item: Item) -> bool:
    """Returns whether the MIG demands a value in this data element.

    In an optional composite, it does so once any component is filled.
    """
    if slot.status not in REQUIRED:
        return False
    return slot.always_required or any(item.values[one.index] for one in item.node.slots if one.element == slot.element)
