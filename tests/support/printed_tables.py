"""A second, plain way to compare two AHB columns. It reads the JSON tables and uses nothing of ahbcert.

A row is known by the names of its groups and its own, and a condition by the letters of its sentence.
"""

import json
import re
from functools import cache


def letters(text):
    return re.sub(r"[\W_]", "", text).lower()


@cache
def _tables(reference, version, table):
    folder = reference / "tables"
    mig, ahb = (json.loads((folder / version / f"{table}.{kind}.json").read_text("utf-8")) for kind in ("mig", "ahb"))
    repairs = json.loads((folder / "doubts" / "conditions.json").read_text("utf-8"))[version].get(table, {})
    return mig, ahb, ahb["conditions"] | repairs


def _spelled(cell, sentences, packages):
    def spell(match):
        if package := re.fullmatch(r"(\d+P)(.*)", match[1]):
            return f"<{package[2]} {_spelled(packages.get(package[1], ''), sentences, packages)}>"
        is_hint = match[1].isdigit() and 500 <= int(match[1]) < 900
        is_format = not match[1].isdigit() or 900 < int(match[1]) < 1000
        return "" if is_hint else f"<{match[1] if is_format else letters(sentences[match[1]])}>"

    return re.sub(r"[\s∧()]", "", re.sub(r"\[([^\]]+)\]", spell, cell))


def _rows(items, path=()):
    for item in items:
        if "group" in item:
            inner = (*path, letters(item["name"]))
            yield (item["children"][0]["nr"], True), inner, item
            yield from _rows(item["children"], inner)
        else:
            yield (item["nr"], False), (*path, f"{item['tag']} {letters(item['name'])}"), item


def column(reference, version, table, pid):
    """For (row, data element, code): the segment's number in this version, and what is printed there."""
    mig, ahb, sentences = _tables(reference, version, table)
    rows = {key: (path, item) for key, path, item in _rows(mig["envelope"] + mig["structure"])}
    (use_case,) = (one for one in ahb["anwendungsfaelle"] if one.get("pid") == pid)
    cells = {}
    for row in use_case["rows"]:
        nr = row.get("nr") or row["before"]
        path, item = rows[nr, "group" in row]
        status = sorted(_spelled(line, sentences, ahb["packages"]) for line in row["status"])
        cells[path, "", ""] = (nr, "group" in row), (status, item["max"], item["status"] in "MR")
    for element in use_case["elements"]:
        path, item = rows[element["nr"], False]
        if item["tag"] == "UNH" and element["de"] in ("0065", "0052", "0054", "0051", "0057"):
            continue
        parts = [part for one in item["elements"] for part in one.get("components", [one])]
        nth = element.get("occurrence", 0)
        key = element["de"] + (f"#{nth + 1}" if nth else "")
        form = [part["format"] for part in parts if part["id"] == element["de"]][nth]
        cells[path, key, ""] = (element["nr"], False), [form]
        for operand in element["operands"]:
            _, printed = cells.setdefault((path, key, operand.get("code", "")), ((element["nr"], False), []))
            printed.append(_spelled(operand["operand"], sentences, ahb["packages"]))
    return cells


def differences(reference, table, pid):
    """(how, segment number, is a group, element, code); of something added or removed, only the outermost."""
    old, new = (column(reference, version, table, pid) for version in ("FV2604", "FV2610"))
    found = {("changed", *new[key][0], *key[1:]) for key in old.keys() & new.keys() if old[key][1] != new[key][1]}
    for how, here, there in (("removed", old, new), ("added", new, old)):
        for path, element, code in here.keys() - there.keys():
            outer = (path, element, "") if code else (path, "", "") if element else (path[:-1], "", "")
            if outer in there or not outer[0]:
                found.add((how, *here[path, element, code][0], element, code))
    return found
