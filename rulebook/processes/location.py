"""Models one Marktlokation: its master data, who supplies it when, and the requests that were made about it."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from itertools import combinations
from typing import NamedTuple

from ahbcert.rulebook.processes.facts import Facts
from ahbcert.rulebook.processes.functions import on_known
from ahbcert.rulebook.processes.language import UNKNOWN, Truth, Value, all_of, any_of, either, equals
from ahbcert.rulebook.processes.message import Message


class Supply(NamedTuple):
    """An assignment from 00:00 of `start` to 00:00 of `end`. Its supplier may be unknown."""

    supplier: Value
    start: date
    end: date | None = None
    end_reason: Value = None

    def covers(self, day: date) -> bool:
        return self.start <= day < (self.end or date.max)


def _declared_supplies(facts: Facts, today: date, *, knows_the_past: bool) -> list[Supply]:
    supplier, since, until = facts["supplier"], facts.get("supplier_since"), facts.get("supplier_until")
    if supplier is UNKNOWN:
        return [Supply(UNKNOWN, date.min)]
    start = since or min(today, until or today)
    is_past_known = knows_the_past and (since is not None or supplier is None)
    past = [] if is_past_known else [Supply(UNKNOWN, date.min, start, UNKNOWN)]
    return past if supplier is None else [*past, Supply(supplier, start, until, UNKNOWN if until else None)]


class Location:
    def __init__(self, facts: Facts | None, today: date, *, at_a_supplier: bool = False) -> None:
        """`facts` is None if the system does not know the location. A supplier's sheet lists all of its own
        assignments.
        """
        self.is_known = facts is not None
        self.facts = Facts(facts or {})
        self.supplies = _declared_supplies(self.facts, today, knows_the_past=at_a_supplier) if self.is_known else []
        self.earlier: list[Message] = []

    def supplier_at(self, day: date) -> Value:
        suppliers = [one.supplier for one in self.supplies if one.covers(day)]
        return next((one for one in reversed(suppliers) if one is not UNKNOWN), UNKNOWN if suppliers else None)

    def _supplied_days(self, supplier: str, start: date, end: date) -> list[Truth]:
        changes = {day for one in self.supplies for day in (one.start, one.end) if day and start < day < end}
        return [equals(self.supplier_at(day), supplier) for day in (start, *changes)]

    def authorised(self, supplier: str, group: str) -> Truth:
        """Whether the supplier may register in this Bilanzkreis. It is unknown for any but the location's own
        Bilanzkreis.
        """
        if group != self.facts["balancing_group"]:
            return UNKNOWN
        if "authorised_suppliers" in self.facts:
            return supplier in self.facts["authorised_suppliers"]
        return True if supplier == self.facts["supplier"] else UNKNOWN

    def shared_day(self) -> tuple[date, str, str] | None:
        """Returns the first day that has two assignments, with their suppliers."""
        known = sorted((one for one in self.supplies if one.supplier is not UNKNOWN), key=lambda one: one.start)
        pairs = ((one, other) for one, other in combinations(known, 2) if one.covers(other.start))
        return next(((other.start, one.supplier, other.supplier) for one, other in pairs), None)

    def questions(self) -> dict[str, Value]:
        """Returns a dict of the names with which expressions read this location, such as `supplier_at`."""
        return {
            "known": self.is_known,
            "location": self.facts,
            "supplies": self.supplies,
            "earlier": self.earlier,
            "supplier_at": on_known(self.supplier_at),
            "supplies_all": on_known(lambda *period: all_of(self._supplied_days(*period))),
            "supplies_any": on_known(lambda *period: any_of(self._supplied_days(*period))),
        }

    def changes(self) -> dict[str, Callable[..., None]]:
        """Returns a dict of the functions with which effects change this location. Given no day or request, they do
        nothing.
        """
        return {
            "begin_supply": self._begin_supply,
            "end_supply": self._end_supply,
            "cancel_supply": self._cancel_supply,
            "forget_supply": self._forget_supply,
            "set_fact": self.facts.__setitem__,
            "withdraw": lambda request: request and request.update(stands=False),
            "doubt": self._doubt,
        }

    def _begin_supply(self, supplier: str, start: date | None, end: date | None = None) -> None:
        """Adds an assignment.

        Others stay as they are, since each ends only by the message that tells its supplier so.
        """
        if start is None:
            return
        self.supplies[:] = [
            one._replace(end=start, end_reason=UNKNOWN) if one.supplier is UNKNOWN and one.covers(start) else one
            for one in self.supplies
            if one.supplier is not UNKNOWN or one.start < start
        ]
        self.supplies.append(Supply(supplier, start, end, UNKNOWN if end else None))

    def _end_supply(self, supplier: str, day: Value, reason: Value) -> None:
        for at, one in enumerate(self.supplies):
            if isinstance(day, date) and one.supplier == supplier and one.start < day <= (one.end or date.max):
                # Of two confirmed ends on one day, nobody can say whose reason counts.
                kept = either(one.end_reason, reason) if one.end == day else reason
                self.supplies[at] = one._replace(end=day, end_reason=kept)

    def _cancel_supply(self, supplier: str, start: Value) -> None:
        self.supplies[:] = [one for one in self.supplies if (one.supplier, one.start) != (supplier, start)]

    def _forget_supply(self, supplier: str, day: Value) -> None:
        """Makes it unknown who supplies the location from that day on, for the rest of this supplier's assignment."""
        for one in list(self.supplies):
            if isinstance(day, date) and one.supplier == supplier and one.covers(day):
                self.supplies.remove(one)
                self.supplies += [one._replace(end=day, end_reason=UNKNOWN)] if one.start < day else []
                self.supplies.append(Supply(UNKNOWN, day, one.end, UNKNOWN))

    def _doubt(self, *keys: str) -> None:
        """Makes it unknown whether the agreed requests of these use cases still stand."""
        for request in self.earlier:
            if request.key in keys and request["stands"] is True:
                request["stands"] = UNKNOWN
