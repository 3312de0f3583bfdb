"""Finds the rows and elements where a valid message may rest on an assumption that a receiver does not share."""

from __future__ import annotations

from functools import cache

from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.cells import Cell, Leaf
from ahbcert.rulebook.importer.errata import Erratum, read_errata
from ahbcert.rulebook.text import text_of
from ahbcert.rulebook.usecase import Field, UseCase


class WeakSpots:
    """The rows and elements that may cause a doubt. `search/doubts.py` looks only at these, to save time."""

    def __init__(self, use_case: UseCase) -> None:
        rows, fields, cells = use_case.rows.values(), use_case.fields, list(use_case.cells())
        self.assumed_rows = [row for row in rows if _rests_on_an_assumption(row.cell)]
        self.assumed_fields = [one for one in fields.values() if any(map(_rests_on_an_assumption, one.cells()))]
        self.reads_parties = any(cell.reads.parties and not cell.constant for cell in cells)
        self.presumed_scopes = {group for cell in cells for group in cell.reads.presumed}
        """The groups within which we evaluate a condition although its text does not name a group."""
        self.maybe_excused = [row.node for row in rows if any(map(_may_ask_for_none, row.cell.leaves()))]
        """The rows of which a repetition rule may ask for zero instances."""
        is_printed = not use_case.table.rulebook.derived_mig
        self.widened = {slot for slot in fields if is_printed and slot.codes and slot.open_codes}
        """The elements where the AHB admits more codes than the MIG prints. A syntax check may refuse those codes."""
        self.has_doubtful_cells = bool(self.widened) or any(cell.doubtful for cell in cells)
        self.codes_from_errata = _codes_from_errata(use_case)


def _rests_on_an_assumption(cell: Cell) -> bool:
    return bool(cell.reads.assumed or cell.guard) and not cell.constant


def _may_ask_for_none(leaf: Leaf) -> bool:
    return any(repeat.per or leaf.applies for repeat in leaf.repeats)


def _codes_from_errata(use_case: UseCase) -> list[tuple[Field, str]]:
    table = use_case.table
    errata = (one for one in _errata(table.rulebook) if (one.table, one.use_case) == (table.name, use_case.key))
    return [
        (field, erratum.address.code)
        for erratum in errata
        for field in use_case.fields.values()
        if erratum.address.code and (field.node.nr, field.slot.key) == (erratum.address.nr, erratum.address.element)
    ]


@cache
def _errata(rulebook: Rulebook) -> list[Erratum]:
    path = rulebook.folder / "errata"
    return read_errata(text_of(path), path.name) if path.is_file() else []
