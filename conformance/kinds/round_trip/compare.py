"""Compares what two interchanges say, not how they spell it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from fnmatch import fnmatchcase
from itertools import zip_longest

from ahbcert.checker import Report, Violation, check
from ahbcert.checker.defects import quoted
from ahbcert.edifact import NotEdifactError, read
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import MAY_HOLD_A_NUMBER
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.tree import Group, Item

_MADE_ANEW = {"UNB": ("0017", "0019", "0020"), "UNH": ("0062",), "UNT": ("0074", "0062"), "UNZ": ("0036", "0020")}
"""These elements may change, since whoever writes an interchange numbers and dates its envelope."""
_NUMBERS_AS_TEXT = ("6060",)
"""These elements hold numbers, though the MIGs give them a text format."""
_RELEASED = "+:'?"


@dataclass(frozen=True)
class Difference:
    place: str
    """The path of the segment or element, as in a rule's id."""
    damage: str
    """Names the kind of damage. The English text is part of a finding's id, so never reword one."""
    detail: str
    index: int = -1
    """The index of the changed or lost segment in the file that was sent."""


def first_difference(sent: bytes, written: bytes, day: date, may_drop: Sequence[str] = ()) -> Difference | None:
    """Returns the first change of content between the sent and the rewritten file, or None.

    `may_drop` has glob patterns for the segments and elements that the system may leave out.
    """
    try:
        if _is_spelt_alike(sent, written):
            return None
        ours, theirs = check(sent, on=day), check(written, on=day)
    except NotEdifactError as error:
        return Difference("interchange", Phrase("writes something that is no EDIFACT"), str(error))
    return next(_Comparison(ours, theirs, may_drop).differences(), None)


def _is_spelt_alike(sent: bytes, written: bytes) -> bool:
    ours, theirs = read(sent), read(written)
    is_sound = not (theirs.stray_releases or theirs.unterminated)
    return is_sound and (ours.segments, ours.separators.decimal) == (theirs.segments, theirs.separators.decimal)


class _Comparison:
    def __init__(self, ours: Report, theirs: Report, may_drop: Sequence[str]) -> None:
        self._ours, self._theirs, self._may_drop = ours, theirs, may_drop
        self._marks = [report.interchange.separators.decimal for report in (ours, theirs)]

    def differences(self) -> Iterator[Difference]:
        for one, other in zip_longest(self._ours.messages, self._theirs.messages):
            if one is None or other is None:
                yield Difference(
                    "UNH", Phrase("adds a message" if one is None else "loses a message"), self._first_violation()
                )
            else:
                yield from self._of_groups(one.tree, other.tree)
        # A segment that the MIG lacks is in neither tree, so it shows only as a new violation.
        known = {violation.path for violation in self._ours.violations}
        for violation in self._theirs.violations:
            is_of_syntax = violation.demand.layer != "APERAK" and violation.demand.receiver == "reject"
            if is_of_syntax and violation.path not in known and not self._comes_of_dropping(violation):
                yield Difference(violation.path, Phrase("writes a fault of syntax"), _in_words(violation))

    def _comes_of_dropping(self, violation: Violation) -> bool:
        """Whether the violation is a missing segment or element, and the adapter has declared `may_drop`.

        Such a violation is skipped, since comparing the two trees finds any loss that is not permitted.
        """
        return bool(self._may_drop) and violation.kind == "missing"

    def _first_violation(self) -> str:
        found = (_in_words(one) for one in self._theirs.violations if not self._comes_of_dropping(one))
        return next(found, self._theirs.not_covered)

    def _is_droppable(self, place: str) -> bool:
        steps = [step.partition("+")[0].partition("#")[0] for step in place.split("/")]
        spellings = (f"/{place}/", f"/{'/'.join(steps)}/")
        return any(fnmatchcase(text, f"*/{name.strip('/')}/*") for name in self._may_drop for text in spellings)

    def _of_groups(self, one: Group, other: Group) -> Iterator[Difference]:
        for node in one.node.children:
            ours, theirs = list(one.children.get(node, ())), list(other.children.get(node, ()))
            if len(ours) > 1 and not node.is_group:  # the order of a segment's repetitions says nothing
                for item in ours[:]:
                    if (same := next((it for it in theirs if not any(self._of_pair(item, it))), None)) is not None:
                        ours.remove(item)
                        theirs.remove(same)
            for mine, yours in zip_longest(ours, theirs):
                if mine is None:
                    yield Difference(node.place, Phrase("adds a segment"), Phrase("{} was added", _name(node)))
                elif yours is not None:
                    yield from self._of_pair(mine, yours)
                elif not self._is_droppable(node.place) and not self._is_droppable(node.opener.place):
                    index = mine.opener.index if mine.opener else -1
                    yield Difference(node.place, Phrase("loses a segment"), Phrase("{} is missing", _name(node)), index)

    def _of_pair(self, one: Item | Group, other: Item | Group) -> Iterator[Difference]:
        if isinstance(one, Group) and isinstance(other, Group):
            yield from self._of_groups(one, other)
        elif isinstance(one, Item) and isinstance(other, Item):
            for slot, mine, yours in zip(one.node.slots, one.values, other.values, strict=False):
                place = f"{one.node.place}/{slot.key}"
                if slot.id in _MADE_ANEW.get(one.node.tag, ()) or self._is_same(slot, mine, yours):
                    continue
                if yours or not self._is_droppable(place):
                    detail = Phrase("{} DE{} was {} and is {}", _name(one.node), slot.key, quoted(mine), quoted(yours))
                    yield Difference(place, _damage(slot, mine, yours), detail, one.index)

    def _is_same(self, slot: Slot, mine: str, yours: str) -> bool:
        if not (mine and yours):
            return mine == yours
        if not _is_number(slot):
            # The MIG does not say whether this is a number. So its decimal mark may be adapted to UNA, or stay.
            is_decimal = slot.id in MAY_HOLD_A_NUMBER and _number(mine, self._marks[0]) is not None
            return yours in (mine, mine.replace(self._marks[0], self._marks[1]) if is_decimal else mine)
        numbers = [_number(text, mark) for text, mark in zip((mine, yours), self._marks, strict=True)]
        return mine == yours if numbers[0] is None else numbers[0] == numbers[1]


def _in_words(violation: Violation) -> str:
    return Phrase("{}; here {}", violation.required, violation.found)


def _name(node: Node) -> str:
    return node.opener.place.rpartition("/")[2]


def _is_number(slot: Slot) -> bool:
    return (slot.characters == "n" and slot.shortest < slot.longest and not slot.codes) or slot.id in _NUMBERS_AS_TEXT


def _number(text: str, mark: str) -> Decimal | None:
    if not text.removeprefix("-").replace(mark, "", 1).isdecimal():
        return None
    try:
        return Decimal(text.replace(mark, "."))
    except InvalidOperation:
        return None


def _damage(slot: Slot, mine: str, yours: str) -> str:
    """Names the way in which a value has changed."""
    if not mine:
        return Phrase("adds a value")
    if not yours:
        return Phrase("loses a repeated component" if "#" in slot.key and slot.composite else "loses an element")
    if _is_number(slot):
        return Phrase(
            "writes a number with a decimal mark that it does not declare" if mine == yours else "changes a number"
        )
    if mine.lstrip("0") == yours.lstrip("0"):
        return Phrase("trims a leading zero" if len(yours) < len(mine) else "adds a leading zero")
    at = next((at for at, pair in enumerate(zip(mine, yours, strict=False)) if pair[0] != pair[1]), None)
    at = min(len(yours), len(mine) - 1) if at is None else at
    if mine[at] in _RELEASED or (at and mine[at - 1] == "?"):
        return Phrase("mishandles the release character")
    if not mine[at].isascii():
        return Phrase("damages a character beyond ASCII")
    return Phrase("cuts a value short" if mine.startswith(yours) else "changes a value")
