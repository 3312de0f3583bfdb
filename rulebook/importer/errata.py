"""Reads the corrections to BDEW's tables, each with its reason, and applies them during an import.

A line of an `errata` file is `TABLE USE-CASE NR TAG [ELEMENT [= CODE]]: CELL | REASON`. CELL is the
right cell, `-` to delete it, or `!doubtful` to keep it without a verdict. With `mig` as the use case,
CELL lists the element's codes, and `...` among them admits those of an outside list.

`TABLE sentence NUMBER DAMAGED: WHOLE | REASON` gives two fingerprints: the tables hold a damaged copy of a sentence.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ahbcert.rulebook.ahb import Address, Column, Entry
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Mig
from ahbcert.rulebook.text import after_header, content_lines

_LINE = re.compile(r"(\w+) (\S+) (\w+) (\w+)(?: (\d{4}(?:#\d)?)(?: = (\S+))?)?: (.*?) \| (.+)")


@dataclass(frozen=True)
class Erratum:
    table: str
    use_case: str
    address: Address
    cell: str
    reason: str


def read_errata(text: str, source: str) -> list[Erratum]:
    errata = []
    for _, line in content_lines(after_header(text, source)):
        match = _LINE.fullmatch(" ".join(line.split()))
        if match is None:
            raise RulebookError(f"{source}: cannot read {line[:60]!r}; each erratum ends with ` | ` and its reason")
        address = Address(match[3], match[4], match[5] or "", match[6] or "")
        errata.append(Erratum(match[1], match[2], address, match[7], match[8]))
    return errata


def damaged_sentences(errata: list[Erratum], table: str) -> dict[tuple[str, str], str]:
    """Maps a condition's number and the fingerprint of its damaged sentence to that of the whole sentence."""
    found = (erratum for erratum in errata if (erratum.table, erratum.use_case) == (table, "sentence"))
    return {(erratum.address.nr, erratum.address.tag): erratum.cell for erratum in found}


def correct_mig(mig: Mig, errata: list[Erratum]) -> None:
    segments = {node.nr: node for node in mig.root.walk() if not node.is_group}
    for erratum in errata:
        if erratum.use_case != "mig":
            continue
        segment = segments.get(erratum.address.nr)
        if segment is None or erratum.address.element not in segment.by_key:
            raise RulebookError(f"the erratum for {erratum.table} {erratum.address} fits nothing in the MIG")
        slot, codes = segment.by_key[erratum.address.element], erratum.cell.split()
        slot.codes, slot.open_codes = tuple(code for code in codes if code != "..."), "..." in codes


def correct_column(column: Column, errata: list[Erratum]) -> None:
    for erratum in errata:
        if erratum.use_case != column.key:
            continue
        if erratum.cell == "-":
            if column.cells.pop(erratum.address, None) is None:
                raise RulebookError(f"the erratum for {column.key} {erratum.address} deletes a cell that is not there")
            continue
        text, _, mark = erratum.cell.partition("!")
        printed = column.cells.get(erratum.address, Entry(""))
        column.cells[erratum.address] = Entry(text.strip() or printed.text, mark)
