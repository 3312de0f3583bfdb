"""Reads values back from an interchange, so that a test can compare them with what a system stored."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.edifact import dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_QUALIFIER, DATE_VALUE, QUANTITY
from ahbcert.edifact.syntax import MAY_HOLD_A_NUMBER
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group, Instance, Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.content.paths import Place, only, places_ending, unknown_path

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)", re.ASCII)
_LEADING_ZERO = re.compile(r"0\d")
_WITHOUT_A_TIME = ("102", "602", "610")
_STARTS = ("163", "7", "306", "9")
"""The DTM qualifiers that give a value's start: that of its interval, time of use, day or month, or time of reading."""


@dataclass(frozen=True)
class SeriesValue:
    start: date | None
    """A `datetime` in UTC, or a `date` if the message gives no time of day."""
    end: date | None
    quantity: Decimal
    status: str = ""
    """QTY 6063, such as 220 for a true value."""
    unit: str = ""


@dataclass(frozen=True)
class Series:
    """The values of one LIN position of an MSCONS."""

    location: str
    product: str
    """What was measured, from PIA 7140. It is usually an OBIS code."""
    values: list[SeriesValue]


class Content:
    """Reads values from an interchange, a Vorgang or another group. A group can also read the groups around it."""

    def __init__(self, use_case: UseCase, groups: list[Group], *, has_other_use_cases: bool = False) -> None:
        self.use_case, self._groups, self.has_other_use_cases = use_case, groups, has_other_use_cases

    @classmethod
    def of(cls, data: bytes, use_case: str, day: date) -> Content:
        column, knowledge = use_case_named(use_case), knowledge_on(day)
        knowledge.meant = use_case
        report = check(data, rulebook=column.table.rulebook, on=day, knowledge=knowledge, stop_at_syntax=True)
        trees = [one.tree for one in report.messages if one.tree.node is column.root.node]
        return cls(column, trees, has_other_use_cases=column.key.isdigit() and len(report.use_cases) > 1)

    def __repr__(self) -> str:
        return f"<{self._groups[0].node.place if self._groups else ''} of {self.use_case.id}>".replace("< of ", "<")

    def read(self, path: str) -> list[str]:
        """Returns the values at the path in the order of the file, without release characters."""
        return [value for _, value in self._values(path)]

    def read_decimals(self, path: str) -> list[Decimal]:
        return [_decimal(value, path) for value in self.read(path)]

    def read_dates(self, path: str) -> list[date]:
        """Returns a `datetime` in UTC for each value with a time of day, and a `date` for a day, month or year."""
        return [_date(item, value, path) for item, value in self._values(path)]

    def read_meanings(self, path: str) -> list[str | Decimal | date]:
        """Returns each value as a date or a number if its element holds one, and otherwise as text."""
        place = self.element_at(path)
        return [_meaning(item, place, value) for item, value in self._values(path)]

    def meanings_in_each(self, around: Node, place: Place) -> list[list[str | Decimal | date]]:
        """Returns a list for each instance of a group or segment, with what each segment at the place holds in it."""
        assert place.slot is not None
        index = place.slot.index
        inner = (_seen_from(one, place.node) if isinstance(one, Group) else [one] for one in self._instances(around))
        return [[_meaning(one, place, one.values[index]) for one in some if isinstance(one, Item)] for some in inner]

    def groups(self, path: str) -> list[Content]:
        """Returns each instance of the group at the path.

        For example, `SG26` or `LIN` gives the lines of an invoice.
        """
        node = self._place_at(path).node
        node = node.parent if node.opens_group and node.parent else node
        if not node.is_group:
            raise UsageError(f"{path!r} names no segment group of {self.use_case.id}, and opens none")
        return [Content(self.use_case, [one]) for one in self._instances(node) if isinstance(one, Group)]

    @property
    def vorgaenge(self) -> list[Content]:
        """Each Vorgang. In a message type that has none, each message is one."""
        layout, found = self.use_case.layout, []
        for group in self._groups:
            inner = [one for one in group.walk() if isinstance(one, Group) and layout.unit(one.node) is one.node]
            found += [Content(self.use_case, [one]) for one in inner or [group]]
        return found

    @property
    def series(self) -> list[Series]:
        """The time series of an MSCONS, one for each LIN position. Other message types have none."""
        if self.use_case.table.type != "MSCONS":
            return []
        groups = (one for group in self._groups for one in (group, *group.walk()) if isinstance(one, Group))
        return [_series(group) for group in groups if group.node.opener.tag == "LIN"]

    def element_at(self, path: str) -> Place:
        place = self._place_at(path)
        if place.slot is None:
            keys = ", ".join(slot.key for slot in place.node.opener.slots if not slot.unused)
            raise UsageError(f"{path!r} names no data element; {place.node.opener.tag} has {keys}")
        return place

    def _place_at(self, path: str) -> Place:
        """Finds the path in this group, or else in the use case, or else in the rest of the MIG."""
        use_case = self.use_case
        own = self._groups[0].node if self._groups else use_case.root.node
        within = (node for node in own.walk() if node in use_case.rows)
        for nodes in (within, use_case.rows):
            if found := places_ending(use_case, nodes, path):
                return only(use_case, path, found)
        if found := places_ending(use_case, use_case.root.node.walk(), path):
            return next((place for place in found if self._instances(place.node)), found[0])
        raise unknown_path(use_case, path)

    def _values(self, path: str) -> list[tuple[Item, str]]:
        node, slot = self.element_at(path)
        assert slot is not None
        # Each message's tree holds the one UNB and UNZ of the file.
        items = {item.index: item for item in self._instances(node) if isinstance(item, Item)}
        return [(item, value) for item in items.values() if (value := item.values[slot.index])]

    def _instances(self, node: Node) -> list[Instance]:
        return [one for group in self._groups for one in _seen_from(group, node)]


def _seen_from(group: Group, node: Node) -> list[Instance]:
    """Returns the node's instances within the nearest group that can hold them."""
    around: Group | None = group
    while around is not None:
        if around.node is node:
            return [around]
        around = around.parent
    assert node.parent is not None
    parents = (one for one in _seen_from(group, node.parent) if isinstance(one, Group))
    return [one for parent in parents for one in parent.children.get(node, ())]


def _decimal(value: str, path: str) -> Decimal:
    if not _NUMBER.fullmatch(value):
        raise UsageError(f"{path} holds {value!r}, which is no number")
    return Decimal(value.replace(",", "."))


def _date(item: Item, value: str, path: str) -> date:
    if (moment := _day_or_instant(value, item.get(DATE_FORMAT))) is None:
        raise UsageError(f"{path} holds {value!r}, which is no date")
    return moment


def _day_or_instant(value: str, code: str) -> date | None:
    moment = dates.instant(value, code)
    return dates.german_day(moment) if moment and code in _WITHOUT_A_TIME else moment


def _meaning(item: Item, place: Place, value: str) -> str | Decimal | date:
    assert place.slot is not None
    slot = place.slot
    if slot.id == DATE_VALUE and dates.instant(value, item.get(DATE_FORMAT)):
        return _date(item, value, place.path)
    is_number = slot.id == QUANTITY or (slot.characters == "n" and slot.shortest < slot.longest and not slot.codes)
    is_number |= slot.id in MAY_HOLD_A_NUMBER and not _LEADING_ZERO.match(value)
    return _decimal(value, place.path) if is_number and _NUMBER.fullmatch(value) else value


def _series(position: Group) -> Series:
    def first(group: Group | None, tag: str, key: str) -> str:
        own = (item for item in group.items() if item.node.tag == tag) if group else ()
        return next(filter(None, (item.get(key) for item in own)), "")

    groups = (one for one in position.walk() if isinstance(one, Group) and one.node.opener.tag == "QTY")
    place = position.parent.opener if position.parent else None
    return Series(place.get("3225") if place else "", first(position, "PIA", "7140"), [*map(_series_value, groups)])


def _series_value(group: Group) -> SeriesValue:
    quantity, *others = group.items()
    times = {one.get(DATE_QUALIFIER): _day_or_instant(one.get(DATE_VALUE), one.get(DATE_FORMAT)) for one in others}
    start = next(filter(None, map(times.get, _STARTS)), None)
    number = _decimal(quantity.get(QUANTITY), f"{quantity.node.place}/{QUANTITY}")
    return SeriesValue(start, times.get("164"), number, quantity.get("6063"), quantity.get("6411"))
