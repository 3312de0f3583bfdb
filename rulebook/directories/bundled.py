"""Rebuilds the bundled directories and the MIG of IFTSTA 2.0e from the reference material.

python -m ahbcert.rulebook.directories.bundled REFERENCE_DIR FIXTURES_DIR
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from ahbcert.rulebook.directories.printed_mig import nodes_in
from ahbcert.rulebook.mig import Mig, Node, Slot, build_mig, read_mig, write_mig
from ahbcert.rulebook.text import HEADER

_Entry = dict[str, Any]
_PRINTED = "rulebooks/IFTSTA-2.0e/IFTSTA.mig"
# The source cuts a maximum off after five digits. BDEW's later MIGs on the same directories have these in full.
_CUT_MAXIMA = {
    ("ORDERS", "SG29"): 200_000,
    ("ORDRSP", "SG27"): 200_000,
    ("QUOTES", "SG27"): 200_000,
    ("REQOTE", "SG27"): 200_000,
    ("UTILMD", "SG5"): 999_999,
}


def _status(entry: _Entry) -> str:
    return "M" if entry["mandatory"] else "C"


def _slots(elements: list[_Entry]) -> Iterator[Slot]:
    for at, element in enumerate(elements):
        for place, one in enumerate(element.get("components", [element])):
            slot = Slot(one["id"], at, place, _status(one), one["format"])
            if one is not element:
                slot.composite, slot.composite_status = element["id"], _status(element)
            yield slot


def _directory(source: _Entry) -> Mig:
    """Builds a directory from its JSON. Only the first occurrence of each segment gets its data elements."""
    undescribed, numbers = dict(source["segments"]), count(1)

    def node(entry: _Entry) -> Node:
        counter, tag = f"{next(numbers):04}", entry.get("segment") or entry["group"]
        most = _CUT_MAXIMA.get((source["type"], tag)) or entry["max"]
        found = Node(tag, counter, _status(entry), most, counter, tag, is_group="group" in entry)
        found.children = [node(child) for child in entry.get("content", ())]
        found.slots = list(_slots(undescribed.pop(tag, [])))
        return found

    opening, closing = ({"segment": tag, "mandatory": True, "max": 1} for tag in ("UNB", "UNZ"))
    return build_mig([node(entry) for entry in (opening, *source["structure"], closing)])


def _written(mig: Mig, origin: str) -> str:
    return write_mig(mig).replace(HEADER, f"{HEADER}\n# {origin}", 1)


def rebuilt(reference: Path, fixtures: Path) -> dict[str, str]:
    """Returns a dict from each file's path below `fixtures` to its text."""
    files, directories = {}, {}
    for path in sorted((reference / "un-directory").glob("*.json")):
        source = json.loads(path.read_text("utf-8"))
        directories[path.stem] = _directory(source)
        origin = f"{source['type']} in UNECE's directory {source['directory']}, by way of php-edifact/edifact-mapping."
        files[f"directories/{path.stem}.mig"] = _written(directories[path.stem], origin)
    described = (node for node in directories["IFTSTA-D18A"].root.walk() if node.slots)
    layouts = {node.tag: {(slot.element, slot.component): slot for slot in node.slots} for node in described}
    nodes = nodes_in((reference / "documents/mig-ahb/IFTSTA-MIG-2.0e.txt").read_text("utf-8"), layouts)
    # No MIG describes UNB and UNZ. They follow the Allgemeine Festlegungen, and stay as they are.
    opening, *_, closing = read_mig((fixtures / _PRINTED).read_text("utf-8"), _PRINTED).root.children
    origin = "Imported from BDEW's IFTSTA MIG 2.0e, consolidated on 2024-03-11."
    return files | {_PRINTED: _written(build_mig([opening, *nodes, closing]), origin)}


if __name__ == "__main__":
    for name, text in rebuilt(Path(sys.argv[1]), Path(sys.argv[2])).items():
        (Path(sys.argv[2]) / name).write_text(text, "utf-8", newline="\n")
