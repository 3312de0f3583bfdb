"""A small EDIFACT reader and writer."""

import re
from dataclasses import dataclass

from .days import read_day

VERSIONS = {
    "UTILMD": "D:11A:UN:S2.2",
    "ORDERS": "D:09B:UN:1.4c",
    "ORDRSP": "D:10A:UN:1.4c",
    "ORDCHG": "D:20B:UN:1.2",
    "REMADV": "D:05A:UN:2.9e",
    "APERAK": "D:07B:UN:2.2",
    "CONTRL": "D:3:UN:2.0b",
}


class Segment(list):
    """A list of elements, each a list of components. The tag is element 0."""

    def get(self, element, component=0):
        parts = self[element] if element < len(self) else []
        return parts[component] if component < len(parts) else ""


def read(data):
    text = data.decode("latin-1")
    component, element, _, release, _, end = text[3:9] if text.startswith("UNA") and len(text) > 8 else ":+.? '"
    characters = iter(text[9:] if text.startswith("UNA") else text)
    segments, current = [], Segment([[""]])
    for character in characters:
        if character == release:
            current[-1][-1] += next(characters, "")
        elif character == end:
            segments.append(current)
            current = Segment([[""]])
        elif character == element:
            current.append([""])
        elif character == component:
            current[-1].append("")
        elif character not in "\r\n":
            current[-1][-1] += character
    return segments


def escape(text):
    return re.sub(r"([?:+'])", r"?\1", text)


def split(segments, tag):
    """Return what stands before the first segment with the tag, and the runs that such segments open."""
    runs = [[]]
    for segment in segments:
        if segment.get(0) == tag:
            runs.append([])
        runs[-1].append(segment)
    return runs[0], runs[1:]


def find(segments, tag, qualifier=None):
    """Return the first such segment, or an empty one."""
    return next((s for s in segments if s.get(0) == tag and qualifier in (None, s.get(1))), Segment())


@dataclass
class Request:
    """One Vorgang after the head of its interchange and message, or one message that has no Vorgang."""

    segments: list
    position: int

    def find(self, tag, qualifier=None):
        return find(self.segments, tag, qualifier)

    def reference(self, qualifier):
        return self.find("RFF", qualifier).get(1, 1)

    def day(self, *qualifiers):
        """Return the day of the first of these DTM that is there."""
        values = (self.find("DTM", qualifier).get(1, 1) for qualifier in qualifiers)
        return next((read_day(value) for value in values if value), None)

    def check_dates(self):
        """Raise for a date that is no day of the calendar. A request that waits is read again when it falls due."""
        for segment in self.segments:
            if segment.get(0) == "DTM" and segment.get(1, 2) in ("102", "303"):
                read_day(segment.get(1, 1))

    def __post_init__(self):
        self.type = self.find("UNH").get(2)
        self.key = self.reference("Z13")
        self.sender = self.find("UNB").get(2)
        self.document = self.find("BGM").get(2)
        self.transaction = self.find("IDE").get(2)
        self.number = self.transaction or self.document
        self.location = self.find("LOC").get(2)
        self.reason, self.addition, self.end_reason = (self.find("STS", "7").get(n) for n in (3, 4, 5))
        self.code = self.find("STS", "E01").get(3)


def requests(segments):
    envelope, messages = split(segments, "UNH")
    for message in messages:
        head, transactions = split(message, "IDE")
        for position, transaction in enumerate(transactions or [[]]):
            yield Request(envelope + head + transaction, position)
