"""Finds what is wrong in the tables themselves. A cell that cannot be trusted is marked, so no verdict rests on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ahbcert.rulebook.ahb import Address, Column, Entry
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.importer.numbering import WrongMigError
from ahbcert.rulebook.importer.tables import DOUBLED
from ahbcert.rulebook.mig import Mig, Node
from ahbcert.rulebook.predicates.expression import Package, leaves, parse_cell, parse_expression

_MOST_STRANGE_ELEMENTS = 0.1
_MOST_STRAY_GROUPS = 2


class TableDefect(NamedTuple):
    table: str
    use_case: str
    """The key of the use case. It is empty if the defect concerns the whole table."""
    text: str


def mend_packages(table: str, packages: dict[str, str]) -> Iterator[TableDefect]:
    for name, text in list(packages.items()):
        try:
            if any(isinstance(leaf, Package) for leaf in leaves(parse_expression(text))):
                raise RulebookError("it cites a package")
        except RulebookError as error:
            del packages[name]
            yield TableDefect(table, "", f"the package {name} is unreadable: {error}")


def mend_column(table: str, column: Column, mig: Mig, packages: dict[str, str]) -> Iterator[TableDefect]:
    nodes = {(node.nr, node.tag): node for node in mig.root.walk()}
    _check_fit(column, nodes)
    for address, entry in list(column.cells.items()):
        node = nodes.get((address.nr, address.tag))
        slot = node.by_key.get(address.element) if node else None
        if node is None:
            del column.cells[address]
            yield TableDefect(table, column.key, f"{address}: the MIG opens no such group here; it is left out")
            continue
        if node.opens_group and node.parent and Address(node.nr, node.parent.tag) not in column.cells:
            column.cells[Address(node.nr, node.parent.tag)] = Entry(
                "Muss" if node.parent.required else "Kann", "doubtful"
            )
            yield TableDefect(
                table, column.key, f"{node.nr} {node.parent.tag}: it has no row; the group is not assessed"
            )
        if entry.mark == DOUBLED:
            column.cells[address] = Entry("Kann", "doubtful")
            yield TableDefect(table, column.key, f"{address}: it has two rows that differ; the cell is not assessed")
        elif address.element and (slot is None or slot.unused):
            del column.cells[address]
            yield TableDefect(table, column.key, f"{address}: the MIG does not use this data element; it is left out")
        elif address.code and address.code.split() != [address.code]:
            del column.cells[address]
            column.cells[address._replace(code="")] = Entry("X", "doubtful")
            yield TableDefect(table, column.key, f"{address}: this is no code; the element is not assessed")
        elif entry.text or not entry.mark:
            cause = _unreadable(entry.text, packages)
            if cause:
                column.cells[address] = Entry("Kann", "doubtful")
            elif slot and address.code and slot.codes and not slot.open_codes and address.code not in slot.codes:
                column.cells[address], cause = Entry("", "doubtful"), "the MIG does not list this code"
            if cause:
                yield TableDefect(table, column.key, f"{address}: {cause}; the cell is not assessed")


def _unreadable(text: str, packages: dict[str, str]) -> str:
    if not text:
        return "it has no status"
    try:
        cited = [leaf for line in parse_cell(text) for leaf in leaves(line.expression) if isinstance(leaf, Package)]
    except RulebookError as error:
        return str(error)
    for package in cited:
        if package.name not in (*packages, "1P"):
            return f"the package {package.name} is not defined"
        if package.most is not None and package.least > package.most:
            return f"no message can meet the bounds of {package.name}"
    return ""


def _check_fit(column: Column, nodes: dict[tuple[str, str], Node]) -> None:
    """Raises `WrongMigError` if the AHB was written for another MIG.

    The release number does not show that, because a corrected MIG keeps it and renumbers its segments.
    """
    misplaced = [address for address in column.cells if (address.nr, address.tag) not in nodes]
    for address in misplaced:
        if not address.tag.startswith("SG") or len(misplaced) > _MOST_STRAY_GROUPS:
            tag = next((tag for (nr, tag), node in nodes.items() if nr == address.nr and not node.is_group), "nothing")
            cited = "a segment" if address.tag == "???" else address.tag
            raise WrongMigError(f"use case {column.key} has {cited} at number {address.nr}, where the MIG has {tag}")

    def is_strange(address: Address) -> bool:
        slot = nodes[address.nr, address.tag].by_key.get(address.element)
        return slot is None or bool(
            address.code and slot.codes and not slot.open_codes and address.code not in slot.codes
        )

    elements = [address for address in column.cells if address.element]
    strange = [address for address in elements if is_strange(address)]
    if len({address.nr for address in strange}) > 2 and len(strange) > _MOST_STRANGE_ELEMENTS * len(elements):
        raise WrongMigError(f"use case {column.key} has {strange[0]} and {len(strange) - 1} more that the MIG lacks")
