"""Turns the MIG and AHB tables, in the JSON of the mako project, into our model."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ahbcert import fixtures
from ahbcert.rulebook.ahb import Address, Column, Entry
from ahbcert.rulebook.importer.numbering import Listed, segments_in_mig
from ahbcert.rulebook.mig import Mig, Node, Slot, build_mig, read_mig
from ahbcert.rulebook.text import text_of

Json = dict[str, Any]
PLACEHOLDER = "XYZ"
DOUBLED = "doubled"
"""Marks a row that a use case has twice, until an erratum settles it or it is reported."""

_NAMES_FILE = Path(fixtures.__file__).with_name("rulebooks") / "whole_names.toml"
_WHOLE_NAMES: dict[str, str] = tomllib.loads(_NAMES_FILE.read_text("utf-8"))["names"]
_BETWEEN_CONDITIONS = re.compile(r"[\])]\s*\S\s*(?=[\[(])")
_LOOK_ALIKES = str.maketrans("Vv\N{N-ARY LOGICAL OR}^\N{GREEK CAPITAL LETTER LAMDA}\N{N-ARY LOGICAL AND}", "∨∨∨∧∧∧")


def standard_envelope() -> list[Node]:
    """Returns fresh nodes for UNB and UNZ. Only the MSCONS tables describe the envelope themselves."""
    opening, *_, closing = read_mig(text_of(_NAMES_FILE.with_name("envelope.mig")), "envelope.mig").root.children
    return [opening, closing]


def _tidy(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.replace("|", "/").split())))


def _slot(item: Json, element: int, component: int = 0, composite: Json | None = None) -> Slot:
    codes = list(dict.fromkeys(code["code"] for code in item.get("codes", ())))
    slot = Slot(item["id"], element, component, item["status"], item["format"], name=_tidy(item["name"]))
    slot.codes = tuple(code for code in codes if code != PLACEHOLDER)
    slot.open_codes = PLACEHOLDER in codes
    if composite:
        slot.composite, slot.composite_status = composite["id"], composite["status"]
    return slot


def _node(item: Json) -> Node:
    facts = (item["status"], item["max"], item["zaehler"], _tidy(item["name"]))
    if "group" in item:
        return Node(item["group"], "", *facts, children=[_node(child) for child in item["children"]], is_group=True)
    node = Node(item["tag"], item["nr"], *facts)
    for at, element in enumerate(item["elements"]):
        if "components" in element:
            node.slots += [_slot(part, at, index, element) for index, part in enumerate(element["components"])]
        else:
            node.slots.append(_slot(element, at))
    return node


def mig_from_table(table: Json) -> Mig:
    own = {item["tag"]: _node(item) for item in table.get("envelope", ())}
    opening, closing = (own.get(node.tag, node) for node in standard_envelope())
    return build_mig([opening, *map(_node, table["structure"]), closing])


def with_real_operators(text: str) -> str:
    """Replaces a letter or sign between two conditions that only looks like ∨ or ∧, such as V."""
    return _BETWEEN_CONDITIONS.sub(lambda found: found[0].translate(_LOOK_ALIKES), text)


def tidy_cell(lines: list[str]) -> str:
    text = with_real_operators(" ; ".join(dict.fromkeys(" ".join(line.split()) for line in lines)))
    text = re.sub(r"\s*([∧∨⊻])\s*", r" \1 ", text).replace("][", "] [")
    return text.replace("( ", "(").replace(" )", ")")


def _with_keys(elements: list[Json], segments: dict[str, Node]) -> Iterator[tuple[Json, str]]:
    """Yields each element with its key in the MIG, such as `9013#2`."""
    before: tuple[Json, Slot] | None = None
    for element in elements:
        segment = segments.get(element["nr"])
        if before is not None and before[0]["nr"] != element["nr"]:
            before = None
        if segment and "nth" in element and (slot := _next_slot(element, segment, before)):
            before = element, slot
            yield element, slot.key
        else:
            occurrence = element.get("occurrence", 0)
            yield element, element["de"] + (f"#{occurrence + 1}" if occurrence else "")


def _next_slot(element: Json, segment: Node, before: tuple[Json, Slot] | None) -> Slot | None:
    """Finds a data element of the AHB in the MIG's segment, which may have the same element several times.

    It looks only behind the element that was found `before`, and takes the first place whose codes and name fit best.
    """
    slots = [slot for slot in segment.slots if slot.id == element["de"] and not slot.unused]
    if before is not None:
        same_composite, last = before[0]["nth"] == element["nth"], before[1]
        slots = [slot for slot in slots if slot.index > last.index and (slot.element == last.element) == same_composite]
    codes = {operand["code"] for operand in element["operands"] if "code" in operand}
    name = _tidy(element["name"])
    return min(slots, key=lambda slot: (len(codes - set(slot.codes)), slot.name != name), default=None)


def _with_mig_numbers(use_case: Json, mig: Mig) -> Json:
    """Gives the rows and elements of a use case from the XML the numbers that their segments have in the MIG."""
    listed = []
    for segment in use_case["segments"]:
        codes: dict[str, set[str]] = {}
        for element in segment["elements"]:
            found = {operand.get("code", PLACEHOLDER) for operand in element["operands"]}
            codes.setdefault(element["de"], set()).update(found - {PLACEHOLDER})
        listed.append(Listed(segment["nr"], segment["tag"], _tidy(segment["name"]), codes))
    nodes = segments_in_mig(listed, mig, use_case["pid"] or use_case["name"])
    rows, elements = [], []
    for segment, node in zip(use_case["segments"], nodes, strict=True):
        rows += [row | {"nr": node.nr} for row in segment["rows"]]
        elements += [element | {"nr": node.nr} for element in segment["elements"]]
    return use_case | {"rows": rows, "elements": elements}


def column_from_table(use_case: Json, key: str, mig: Mig) -> Column:
    if "segments" in use_case:
        use_case = _with_mig_numbers(use_case, mig)
    segments = {node.nr: node for node in mig.root.walk() if not node.is_group}
    tags = {nr: node.tag for nr, node in segments.items()}
    lines: dict[Address, list[str]] = {}
    marks: dict[Address, str] = {}
    for row in use_case["rows"]:
        nr = row.get("nr") or row["before"]
        address = Address(nr, row.get("group") or row.get("tag") or tags.get(nr, "???"))
        if lines.setdefault(address, row["status"]) != row["status"]:
            marks[address] = DOUBLED
    for element, name in _with_keys(use_case["elements"], segments):
        for operand in element["operands"]:
            code = operand.get("code", "")
            address = Address(element["nr"], tags.get(element["nr"], "???"), name, "" if code == PLACEHOLDER else code)
            lines.setdefault(address, []).append(operand["operand"])
    name = re.sub(r"(?<=\w) -(?=[a-zäöü])", "", _tidy(use_case["name"]))
    name = _WHOLE_NAMES.get(name, name)
    chapter = next(iter(use_case.get("chapter", "").split()), "-")
    cells = {address: Entry(tidy_cell(cell), marks.get(address, "")) for address, cell in lines.items()}
    return Column(key, name, chapter, cells)


def in_mig_order(column: Column, mig: Mig) -> Column:
    order: dict[tuple[str, str, str], int] = {}
    for node in mig.root.walk():
        for key in ("", *node.by_key):
            order[node.nr, node.tag, key] = len(order)
    cells = sorted(column.cells.items(), key=lambda cell: (order.get(cell[0][:3], len(order)), bool(cell[0].code)))
    return Column(column.key, column.name, column.chapter, dict(cells))
