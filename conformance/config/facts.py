"""Reads what the user's sheet of objects says about each location, such as its supplier. These are its *facts*."""

from __future__ import annotations

from collections.abc import Iterable

from ahbcert.conformance.config.master_data import plain_id
from ahbcert.conformance.config.sheets import Cell, Column, Row, Table
from ahbcert.edifact import identifiers
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.processes.facts import FACTS, IDENTIFYING, is_unclear_end, text_of, value_from
from ahbcert.rulebook.processes.language import UNKNOWN

_OBJECTS = {"melo": "melo", "eic": "balancing_group"}
"""Maps a kind of object to the fact that it states in a location's row. An EIC there is the balancing group."""


def _fact_in(column: Column, cell: Cell) -> str:
    if column.read_as == "id":
        return next((fact for kind, fact in _OBJECTS.items() if identifiers.KINDS[kind].is_valid(cell.text)), "")
    return column.read_as if column.read_as in FACTS else _OBJECTS.get(column.read_as, "")


def _location_of(row: Row) -> str | None:
    ids = [plain_id(cell.text) for column, cell in row.items() if column.read_as in ("malo", "id")]
    locations = [one for one in ids if identifiers.KINDS["malo"].is_valid(one)]
    return locations[0] if len(locations) == 1 else None


def _cells_of(row: Row, table: Table) -> dict[str, str]:
    """Returns a dict from the name of each fact in a row to its value. An invalid cell is skipped and reported."""
    cells, unread, ambiguous = dict[str, str](), set[str](), set[str]()
    for column, cell in row.items():
        if name := _fact_in(column, cell):
            value = value_from(name, cell.text)
            if value is UNKNOWN and FACTS[name].kind in ("party", "melo", "eic"):
                value = value_from(name, plain_id(cell.text))
            if value is UNKNOWN:
                unread.add(name)
                reason = Phrase("cells of {} that are not {}", str(column), FACTS[name].example)
                table.skip(reason, cell.place.args[-1])
            elif is_unclear_end(name, value):
                unread.add(name)
                reason = Phrase("ends in {} on a month's last day (write the first day after the end)", str(column))
                table.skip(reason, cell.place.args[-1])
            elif cells.setdefault(name, text_of(value)) != text_of(value) and name not in IDENTIFYING:
                ambiguous.add(name)
                table.skip(Phrase("facts for which two columns differ"), cell.place.args[-1])
    # If the end of a supply cannot be read, the supplier is dropped too. Otherwise the supply would seem endless.
    lost = ("supplier", "supplier_since") if "supplier_until" in unread | ambiguous else ()
    return {name: text for name, text in cells.items() if name not in (*lost, *ambiguous)}


def facts_in(tables: Iterable[Table]) -> dict[str, dict[str, str]]:
    """Returns a dict from each location's id to its facts. A location whose rows contradict each other is left out."""
    found: dict[str, dict[str, str]] = {}
    contradicted = set()
    for table in tables:
        for row in table.rows:
            if (location := _location_of(row)) and (cells := _cells_of(row, table)):
                known = found.setdefault(location, {})
                if any(known.setdefault(name, text) != text and name != "melo" for name, text in cells.items()):
                    table.skip(Phrase("the facts of locations whose rows differ"), location)
                    contradicted.add(location)
    return {location: cells for location, cells in found.items() if location not in contradicted}
