"""Finds the segment of a message that a finding is about, so that headline and listing point at the same one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ahbcert.checker import check
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.edifact import NotEdifactError, Segment, read
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.rulebook.tree import Item

_TAG_AND_ELEMENT = re.compile(r"(?<![A-Za-z])([A-Z]{3})(?![A-Za-z])(?:\W{1,3}(?:DE ?)?(\d{4})(?!\d))?")
_GROUP = re.compile(r"\bSG\d+\b")
_QUOTED = re.compile(r"\"([^\"]+)\"|'([^']+)'")
_NAMED_IN_PASSING = ("UNB", "UNH", "UNT", "UNZ")
"""A system's text often mentions these tags only to say where it counts from, and not as the faulty segment."""
_QUALIFIED = ("NAD", "DTM", "RFF", "LOC", "STS", "FTX", "SEQ", "QTY", "MOA", "PIA")
_LONGEST_TEXT = 300


class Named(NamedTuple):
    """The place in our message that a system's complaint names."""

    tag: str
    words: str
    """The segment and the element as a headline names them, such as `NAD+Z09 3124`."""
    line: int
    """The segment's line in the message, or -1 if several segments fit."""


def line_of(text: str, index: int) -> int:
    """Turns the index of a segment into its line in a listing, which also shows UNA. -1 stands for none."""
    return index + text.startswith("UNA") if index >= 0 else -1


def first_words(judged: Judged) -> str:
    """Returns the line in which the system says what is wrong: its first, or the last one of a traceback."""
    reaction = judged.reaction
    said = [one.text for one in reaction.complaints[:1] if one.text] or reaction.detail.strip().splitlines() or [""]
    return said[-1 if reaction.status == "crashed" else 0][:_LONGEST_TEXT]


def place_named(judged: Judged) -> Named | None:
    """Finds the segment that the system rejects: by the position in its first complaint, or else by its words."""
    if judged.reaction.status != "rejected":
        return None
    try:
        segments = read(judged.exchange.sent).segments
    except NotEdifactError:
        return None
    openings = [at for at, one in enumerate(segments) if one.tag == "UNH"]
    number = next((one.segment for one in judged.reaction.complaints[:1]), None)
    if number and len(openings) == 1 and 0 < (at := openings[0] + number - 1) < len(segments):
        return Named(segments[at].tag, _name(segments[at]), line_of(judged.case.data, at))
    text = first_words(judged)
    values = {"".join(pair) for pair in _QUOTED.findall(text)}
    for tag, element in _TAG_AND_ELEMENT.findall(text):
        alike = [at for at, one in enumerate(segments) if one.tag == tag and (element or tag not in _NAMED_IN_PASSING)]
        quoting = [at for at in alike if any(values.intersection(one) for one in segments[at].elements)]
        if quoting or len(alike) == 1:
            at = (quoting or alike)[0]
            return Named(tag, f"{_name(segments[at])} {element}".strip(), line_of(judged.case.data, at))
        if alike:
            return Named(tag, f"{tag} {element}".strip(), -1)
    return Named(group[0], group[0], -1) if (group := _GROUP.search(text)) else None


def lines_named(judged: Judged) -> list[int]:
    return [named.line] if (named := place_named(judged)) and named.line >= 0 else []


def _name(segment: Segment) -> str:
    return f"{segment.tag}+{segment.get(0)}" if segment.tag in _QUALIFIED and segment.get(0) else segment.tag


def lines_at(case: CaseRecord, path: str) -> Iterator[int]:
    """Yields the line of each segment in the case that meets the obligation with this path."""
    try:
        report = check(case.data.encode(ENCODING), on=case.date)
    except NotEdifactError:
        return
    *steps, state = path.split("/")
    for item in (one for message in report.messages for one in message.tree.walk() if isinstance(one, Item)):
        place = item.node.place.split("/")
        if steps[: len(place)] == place:
            key, code = [*steps[len(place) :], "", ""][:2]
            if {"used": item.get(key) == code, "filled": item.get(key), "empty": not item.get(key)}.get(state, True):
                yield line_of(case.data, item.index)
        elif steps == place[:-1] and state == "present":  # the path names a group, and this segment opens it
            yield line_of(case.data, item.index)
