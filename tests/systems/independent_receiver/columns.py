"""Knows which segments the AHB column of each use case has, because a receiver ignores all others (APERAK AHB 2.1.2).

columns.txt has a line for each place: the message type, the place, and the Prüfidentifikatoren whose column has it. A
place is written `SEQ+Z03/RFF+Z19`, the segment that opens the group and then the segment itself. A mark after it names
a further fact: `#` an element that holds a running number, `<=` or `>` a condition that compares the time with the
message date, and `^` a first period that has to begin by the next day.
tests/end_to_end/receiver/derive_columns.py writes the
file from BDEW's tables.
"""

from collections import defaultdict
from functools import cache
from pathlib import Path

FILE = Path(__file__).with_name("columns.txt")
QUALIFIED = {"DTM", "RFF", "LOC", "SEQ", "QTY", "MOA", "NAD", "STS", "ALC", "FTX"}
LISTED = QUALIFIED | {"PRI", "COM", "LIN", "PCD", "TAX"}
RUNNING_NUMBER = {"SEQ": (1, 0), "LOC": (1, 3), "RFF": (0, 2)}
TRANSACTION = {
    "UTILMD_Strom": ("IDE",),
    "UTILMD_Gas": ("IDE",),
    "UTILTS": ("IDE",),
    "IFTSTA": ("EQD", "CNI"),
    "INSRPT": ("DOC",),
}


@cache
def columns():
    places = defaultdict(set)
    for line in FILE.read_text(encoding="utf-8").splitlines():
        kind, place, *use_cases = line.split()
        for use_case in use_cases:
            places[kind, use_case].add(place)
    return dict(places)


def name(tag, qualifier):
    return f"{tag}+{qualifier}" if tag in QUALIFIED else tag


def place_of(parent, segment):
    return f"{name(parent.tag, parent.qualifier)}/{name(segment.tag, segment.qualifier)}"


def use_cases(group):
    return {reference.value for reference in group.anywhere("RFF", "Z13")}


def column(message, group):
    """Gives the places that the use cases named in this group have, or those named in the message."""
    named = use_cases(group) or use_cases(message)
    return set().union(*(columns().get((message.type, use_case), ()) for use_case in named))


def placed(message):
    """Yields each segment with its parent, and with the column that applies to it."""
    whole = column(message, message)
    for top in list(message.children):
        places = column(message, top) if top.tag in TRANSACTION.get(message.type, ()) else whole
        yield message, top, places
        for parent in top.walk():
            for child in list(parent.children):
                yield parent, child, places


def drop_surplus(message):
    """Removes what the column lacks, and returns it. APERAK and CONTRL have no column here, and stay whole."""
    dropped = []
    for parent, segment, places in placed(message):
        if not places or segment.tag not in LISTED:
            continue
        place = place_of(parent, segment)
        if place not in places:
            parent.children.remove(segment)
            dropped.append(place)
        elif (position := RUNNING_NUMBER.get(segment.tag)) and segment.get(*position) and f"{place}#" not in places:
            segment.elements[position[0]][position[1]] = ""
            dropped.append(f"{place}#")
    return dropped
