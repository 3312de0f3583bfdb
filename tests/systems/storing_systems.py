"""Importers that say what they have stored, for `python:storing_systems:NAME`. They read with pydifact.

As a script, it prints what the sound one stores from a file, or from its standard input.
"""

import json
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from importer_bugs import segments_of

GERMANY = ZoneInfo("Europe/Berlin")
MALO, START, NAME = "LOC+Z16/3225", "DTM+92/2380", "NAD+Z09/3036"


def _instant(value):
    return datetime.strptime(value[:12], "%Y%m%d%H%M").replace(tzinfo=UTC)


def _importer(damage=lambda stored: stored, units=None):
    def importer(data):
        stored, seen = {MALO: [], START: [], NAME: [], "series": []}, 0
        location = product = value = None
        for tag, elements in segments_of(data):
            head = elements[0] if elements else [""]
            seen += tag == "IDE"
            if units is not None and seen > units:
                break
            if (tag, head[0]) == ("LOC", "Z16"):
                stored[MALO].append(int(elements[1][0]))
            elif (tag, head[0]) == ("DTM", "92"):
                stored[START].append(_instant(head[1]).astimezone(GERMANY))
            elif (tag, head[0]) == ("NAD", "Z09"):
                stored[NAME].append(elements[3][0].ljust(80))
            elif (tag, head[0]) == ("LOC", "172"):
                location, value = elements[1][0], None
            elif tag == "PIA":
                product = elements[1][0]
            elif tag == "QTY":
                value = {"location": location, "product": product, "quantity": Decimal(head[1].replace(",", "."))}
                stored["series"].insert(0, value)
            elif tag == "DTM" and value and head[0] in ("163", "164"):
                value["start" if head[0] == "163" else "end"] = _instant(head[1])
        return damage(stored)

    importer.capabilities, importer.stores = ("no-validation",), (MALO, START, NAME, "series")
    return importer


def _an_hour_late_in_summer(stored):
    return stored | {START: [start + start.dst() for start in stored[START]]}


def _without_decimals(stored):
    return stored | {"series": [value | {"quantity": int(value["quantity"])} for value in stored["series"]]}


def _with_the_products_swapped(stored):
    products = list(dict.fromkeys(value["product"] for value in stored["series"]))
    other = dict(zip(products, products[::-1], strict=True))
    return stored | {"series": [value | {"product": other[value["product"]]} for value in stored["series"]]}


sound = _importer()
stores_nothing = _importer(lambda _: {})
drops_the_second_vorgang = _importer(units=1)
shifts_an_hour = _importer(lambda stored: stored | {START: [one + timedelta(hours=1) for one in stored[START]]})
shifts_an_hour_in_summer = _importer(_an_hour_late_in_summer)
loses_decimals = _importer(_without_decimals)
loses_the_name = _importer(lambda stored: stored | {NAME: []})
stores_twice = _importer(lambda stored: stored | {MALO: stored[MALO] * 2})
swaps_the_starts = _importer(lambda stored: stored | {START: stored[START][::-1]})
swaps_the_names = _importer(lambda stored: stored | {NAME: stored[NAME][1:] + stored[NAME][:1]})
lists_backwards = _importer(lambda stored: {path: values[::-1] for path, values in stored.items()})
sorts_each_list = _importer(
    lambda stored: {path: values if path == "series" else sorted(values) for path, values in stored.items()}
)
swaps_the_series = _importer(_with_the_products_swapped)
does_not_tell = _importer(lambda _: True)
tells_nonsense = _importer(lambda _: {MALO: [object()]})

if __name__ == "__main__":
    data = Path(sys.argv[1]).read_bytes() if sys.argv[1:] else sys.stdin.buffer.read()
    print(json.dumps(sound(data), default=str))
