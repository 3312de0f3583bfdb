"""Six ways in which an importer breaks, each as a test on the segments that pydifact reads from a file."""

import warnings
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from pydifact.parser import Parser


def segments_of(data):
    with warnings.catch_warnings(action="ignore"):
        parsed = list(Parser().parse(data.decode("latin-1")))
    return [
        (one.tag, [element if isinstance(element, list) else [element] for element in one.elements])
        for one in parsed
        if one.tag != "UNA"
    ]


def names(segments):
    return [name for tag, elements in segments if tag == "NAD" and elements[3:] for name in elements[3][:5] if name]


def is_in_summer(value):
    moment = datetime.strptime(value[:12], "%Y%m%d%H%M").replace(tzinfo=UTC)
    return bool(moment.astimezone(ZoneInfo("Europe/Berlin")).dst())


def most_units_in_a_message(segments):
    counts = [0]
    for tag, _ in segments:
        counts += [0] if tag == "UNH" else []
        counts[-1] += tag in ("IDE", "LIN")
    return max(counts)


BUGS = {
    "non-ascii-name": lambda segments: not "".join(names(segments)).isascii(),
    "apostrophe": lambda segments: "'" in "".join(names(segments)),
    "summer-time": lambda segments: any(
        tag == "DTM" and elements[0][2] == "303" and is_in_summer(elements[0][1]) for tag, elements in segments
    ),
    "first-digit": lambda segments: any(tag == "LOC" and elements[1][0][0] != "5" for tag, elements in segments),
    "second-unit": lambda segments: most_units_in_a_message(segments) > 1,
    "e-mail": lambda segments: any(tag == "COM" and elements[0][1] == "EM" for tag, elements in segments),
}
VALUE_BUGS = ("non-ascii-name", "apostrophe", "summer-time", "first-digit")
