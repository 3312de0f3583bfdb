"""Prints the independent receiver's columns.txt from BDEW's tables: `python derive_columns.py TABLES/FV2610`.

Run it with tests/systems on PYTHONPATH.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

from independent_receiver.columns import LISTED, QUALIFIED, name

RUNNING_NUMBER = {"SEQ": "1050", "LOC": "3224", "RFF": "1156"}
BY_NEXT_DAY = {"UTILMD_Strom": "[131]", "UTILTS": "[56]"}


def segments(items, parent):
    """Yields each segment of a MIG with the one that opens its group. An opening segment belongs to the outer group."""
    for item in items:
        if "group" in item:
            yield parent, item["children"][0]
            yield from segments(item["children"][1:], item["children"][0])
        else:
            yield parent, item


def names(segment, cells):
    """Lists the segment with each qualifier that the column allows, or that the MIG does if the column names none."""
    if segment["tag"] not in QUALIFIED:
        return [segment["tag"]]
    first = segment["elements"][0].get("components", segment["elements"])[0]
    codes = [each["code"] for each in cells[segment["nr"]].get(first["id"], []) if "code" in each]
    return [name(segment["tag"], code) for code in codes or [each["code"] for each in first.get("codes", [])] or [""]]


def marks(kind, segment, cells, statuses):
    own = cells[segment["nr"]]
    conditions = " ".join(each["operand"] for each in own.get("2380", []))
    facts = {"#": RUNNING_NUMBER.get(segment["tag"]) in own, "<=": "[495]" in conditions, ">": "[496]" in conditions}
    if segment["tag"] == "DTM" and kind in BY_NEXT_DAY:
        facts["^"] = BY_NEXT_DAY[kind] in " ".join([conditions, *statuses.get(segment["nr"], [])])
    return ["", *(mark for mark, holds in facts.items() if holds)]


def derive(folder):
    places = defaultdict(set)
    for path in sorted(folder.glob("*.mig.json")):
        kind = path.name.removesuffix(".mig.json")
        if kind in ("APERAK", "CONTRL"):
            continue
        layout = list(segments(json.loads(path.read_bytes())["structure"], {"tag": "UNH"}))
        for use_case in json.loads((folder / f"{kind}.ahb.json").read_bytes())["anwendungsfaelle"]:
            cells = defaultdict(dict)
            for cell in use_case["elements"]:
                cells[cell["nr"]].setdefault(cell["de"], cell["operands"])
            statuses = {row["nr"]: row["status"] for row in use_case["rows"] if "nr" in row}
            used = {*cells, *statuses}
            for parent, segment in layout:
                if segment["nr"] in used and segment["tag"] in LISTED:
                    for outer in names(parent, cells):
                        for inner in names(segment, cells):
                            for mark in marks(kind, segment, cells, statuses):
                                places[kind, f"{outer}/{inner}{mark}"].add(str(use_case["pid"]))
    return "".join(f"{kind} {place} {' '.join(sorted(named))}\n" for (kind, place), named in sorted(places.items()))


if __name__ == "__main__":
    sys.stdout.write(derive(Path(sys.argv[1])))
