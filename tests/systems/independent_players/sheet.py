"""The master data that a player loads from `objects.csv` and `partners.csv`."""

import csv
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from .days import DAY


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=";"))


@dataclass
class Supply:
    """A supplier's assignment from the start up to, but without, the end."""

    supplier: str
    start: date
    end: date | None = None
    end_reason: str = ""
    kind: str = "contract"
    gap_handled: bool = False

    def covers(self, day):
        return self.start <= day and (self.end is None or day < self.end)


class Location:
    """A Marktlokation. A fact that is not declared counts as absent."""

    def __init__(self, row):
        self.id = row["id"]
        self.facts = {name: value for name, value in row.items() if value and value != "none"}
        self.generating = self["direction"] == "generating"
        self.contract_end = self.day("contract_end")
        self.deregistered_for = self.day("deregistered_for")
        self.supplies = []
        if self["supplier"]:
            start, kind = self.day("supplier_since") or date(2000, 1, 1), self["supply"] or "contract"
            self.supplies.append(Supply(self["supplier"], start, self.day("supplier_until"), kind=kind))

    def __getitem__(self, name):
        return self.facts.get(name, "")

    def flag(self, name):
        return self[name] == "yes"

    def day(self, name):
        return date.fromisoformat(self[name]) if self[name] else None

    def supply_on(self, day, supplier=None):
        return next((s for s in self.supplies if s.covers(day) and supplier in (None, s.supplier)), None)

    def supply_until(self, day, supplier):
        """Return the supplier's assignment that an end on this day would hit."""
        return self.supply_on(day - DAY, supplier) or self.supply_on(day, supplier)
