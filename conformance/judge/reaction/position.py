"""Checks that a rejection points at the fault. Where the documents allow two ways to count, both pass."""

from __future__ import annotations

from difflib import SequenceMatcher

from ahbcert.adapters.interface import Complaint
from ahbcert.conformance.judge.reaction.differences import Difference, line_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord, Expected, Place

_WITH_ONE_PLACE = ("UCD", "UCS 16")
"""Only for these codes is there one right position.

For a repeated segment any copy may be named, and a missing segment has no position.
"""
_WITHOUT_PLACE = ("Z30", "Z34")
"""CONTRL/APERAK AHB 3.1.2.1 asks for the segment's name with all other codes of the AHB check."""


def misplaced(complaints: list[Complaint], expected: Expected) -> str:
    """Says what is wrong with the position that the system gives with the prescribed code.

    Returns "" if it is right.
    """
    return _none_points([one for one in complaints if one.code == expected.codes[0]], expected.places)


def misplaced_beside(complaints: list[Complaint], case: CaseRecord, twin: CaseRecord) -> str:
    """Says what is wrong with the positions of all UCD errors, whatever their code. Returns "" if nothing is."""
    expected = case.expected
    named = [one for one in complaints if one.code.startswith("UCD") and one.segment]
    if not named or not expected.places or not expected.codes or not expected.codes[0].startswith("UCD"):
        return ""
    differs = Difference(case, twin)
    if differs.in_structure or len(differs.case.named("UNH")) > 1 or "UCS 15" in expected.codes:
        return ""  # a reader that loses its place may report follow-on errors anywhere
    if wrong := _none_points(named, expected.places):
        return wrong
    pairs = zip(differs.case.body, differs.twin.body, strict=True)
    first = next((at for at, (own, other) in enumerate(pairs, 2) if line_of(own) != line_of(other)), 0)
    early = [one for one in named if one.segment < min(first, *(place.segment for place in expected.places))]
    return _none_points(early, expected.places)


def _none_points(complaints: list[Complaint], places: tuple[Place, ...]) -> str:
    if complaints and places and not any(_points_at(complaint, place) for complaint in complaints for place in places):
        return Phrase("it names {}, and the fault is at {}", _in_words(complaints[0]), _in_words(places[0]))
    return ""


def _points_at(complaint: Complaint, place: Place) -> bool:
    if complaint.code in _WITHOUT_PLACE:
        return True
    if not complaint.code.startswith("UC"):
        # A missing group may go by its own name or by that of any segment in it.
        return not (complaint.segment_name and place.name and place.element) or _is_alike(complaint, place)
    if not complaint.code.startswith(_WITH_ONE_PLACE) or not (complaint.segment and place.segment):
        return True
    # ISO 9735 counts the tag as element 1; BDEW does not say so, and some systems start after it.
    is_element = not (complaint.element and place.element) or place.element - complaint.element in (0, 1)
    return place.segment <= complaint.segment <= max(place.segment, place.last_segment) and is_element


def _is_alike(complaint: Complaint, place: Place) -> bool:
    """Compares segment names loosely, since the tables' names have stray spaces and a reply may cut a name off."""
    given, own = ("".join(filter(str.isalnum, name.casefold())) for name in (complaint.segment_name, place.name))
    return given in own or own in given or SequenceMatcher(None, given, own).ratio() > 0.8


def _in_words(place: Place | Complaint) -> str:
    name = place.name if isinstance(place, Place) else place.segment_name
    segment = Phrase("segment {}", place.segment) if place.segment else ""
    element = Phrase("element {}", place.element) if place.element else ""
    return Phrase.joined(", ", [segment, element, name and repr(name)])
