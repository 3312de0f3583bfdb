"""Turns one MIG and its AHB into the text of a `.mig` and an `.ahb` file, with the errata applied."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from ahbcert.rulebook.ahb import Address, Column, write_ahb
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.importer.defects import TableDefect, mend_column, mend_packages
from ahbcert.rulebook.importer.errata import Erratum, correct_column, correct_mig
from ahbcert.rulebook.importer.tables import Json, column_from_table, in_mig_order, mig_from_table, tidy_cell
from ahbcert.rulebook.mig import Mig, read_mig, write_mig


@dataclass
class ImportedTable:
    name: str
    mig_text: str
    ahb_text: str
    facts: dict[str, str | list[str]]
    """The table's entry in `tables.toml`."""
    defects: list[TableDefect]
    directions: dict[str, list[list[str]]]
    """A dict from each use case to the pairs of sender and receiver that the AHB names."""


def import_table(name: str, mig_table: Json, ahb_table: Json, errata: list[Erratum]) -> ImportedTable:
    errata = [erratum for erratum in errata if erratum.table == name]
    mig = mig_from_table(mig_table)
    correct_mig(mig, errata)
    mig_text = write_mig(mig)
    mig = read_mig(mig_text, f"{name}.mig")
    has_pid = mig_table.get("pid_source", "rff_z13") == "rff_z13"
    defects: list[TableDefect] = []
    packages = {package: tidy_cell([text]) for package, text in ahb_table.get("packages", {}).items()}
    packages = dict(sorted(packages.items(), key=lambda package: int(package[0][:-1])))
    defects += mend_packages(name, packages)
    columns, directions = [], {}
    for use_case in ahb_table["anwendungsfaelle"]:
        column = column_from_table(use_case, str(use_case["pid"]) if has_pid else "", mig)
        column.key = column.key or _slug(column.name)
        _restore_message_type(column, mig)
        correct_column(column, errata)
        defects += mend_column(name, column, mig, packages)
        columns.append(in_mig_order(column, mig))
        directions[column.key] = use_case.get("directions", [])
    columns.sort(key=lambda column: column.key)
    _check_keys([column.key for column in columns], errata, r"[0-9]{5}" if has_pid else r"[a-z0-9-]+")
    facts: dict[str, str | list[str]] = {
        "type": mig_table["message_type"],
        "release": mig_table["release"],
        "mig": mig_table["source"]["title"],
        "ahb": ahb_table["source"]["title"],
        "use_cases": [column.key for column in columns],
    }
    return ImportedTable(name, mig_text, write_ahb(packages, columns, segment_labels(mig)), facts, defects, directions)


def _check_keys(keys: list[str], errata: list[Erratum], shape: str) -> None:
    if not keys:
        raise RulebookError("the AHB has no use case")
    for key, count in Counter(keys).items():
        if not re.fullmatch(shape, key):
            raise RulebookError(f"{key[:20]!r} is no Prüfidentifikator")
        if count > 1:
            raise RulebookError(f"the AHB has the use case {key} twice")
    for erratum in errata:
        if erratum.use_case not in (*keys, "mig", "sentence"):
            raise RulebookError(f"an erratum names the use case {erratum.use_case}, which the AHB lacks")


def segment_labels(mig: Mig) -> dict[str, str]:
    segments = (node for node in mig.root.walk() if not node.is_group)
    return {node.nr: node.place.rpartition("/")[2][3:] for node in segments}


def _slug(name: str) -> str:
    """Makes a key from the name of a CONTRL's or APERAK's use case.

    These use cases have no Prüfidentifikator, even where the tables show one.
    """
    spelled = name.lower().translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"}))
    return "-".join(word for word in re.findall(r"[a-z0-9]+", spelled) if word not in ("in", "der"))


def _restore_message_type(column: Column, mig: Mig) -> None:
    """Puts the message type back into UNH 0065. The extraction from the PDF often loses that code."""
    bare = Address(mig.header.nr, "UNH", "0065")
    if bare in column.cells:
        column.cells[bare._replace(code=mig.header_code("0065"))] = column.cells.pop(bare)
