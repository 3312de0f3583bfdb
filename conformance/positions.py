"""Whether a rejection points at the fault. Where the documents allow two ways to count, both pass."""

from __future__ import annotations

from difflib import SequenceMatcher

from ahbcert.adapters.interface import Complaint
from ahbcert.edifact.outline import outline_of
from ahbcert.reports.record import Exchange, Place

_WITH_ONE_PLACE = ("UCD", "UCS 13", "UCS 16")
"""Of a misplaced or repeated segment, any instance may be named."""


def misplaced(complaints: list[Complaint], exchange: Exchange) -> str:
    """What is wrong with the place that the complaints name, if anything. They all have an acceptable code."""
    case = exchange.case
    places = case.expected.places
    prescribed = [complaint for complaint in complaints if complaint.code == case.expected.codes[0]]
    if not places:
        return ""
    if prescribed and not any(_points_at(complaint, place) for complaint in prescribed for place in places):
        return f"it names {_in_words(prescribed[0])}, and the fault is at {_in_words(places[0])}"
    faulty = {place.unit.replace(case.reference, exchange.sent_as) for place in places}
    if "" not in faulty and any(complaint.unit for complaint in complaints):
        messages = outline_of(case.bytes_as(exchange.sent_as)).messages
        sound = {unit for message in messages if not message.is_list for unit in message.units} - faulty
        if any(complaint.unit in sound for complaint in complaints):
            return "it rejects a Vorgang that has no fault"
    return ""


def _points_at(complaint: Complaint, place: Place) -> bool:
    if not complaint.code.startswith("UC"):
        # A missing group may go by its own name or by that of any segment in it.
        return not (complaint.segment_name and place.name and place.element) or _is_alike(complaint, place)
    if not complaint.code.startswith(_WITH_ONE_PLACE) or not (complaint.segment and place.segment):
        return True
    # ISO 9735 counts the tag as element 1; BDEW does not say so, and some systems start after it.
    is_element = not (complaint.element and place.element) or place.element - complaint.element in (0, 1)
    return place.segment <= complaint.segment <= max(place.segment, place.last_segment) and is_element


def _is_alike(complaint: Complaint, place: Place) -> bool:
    """The tables' names have stray spaces, and a reply may cut them off."""
    given, own = ("".join(filter(str.isalnum, name.casefold())) for name in (complaint.segment_name, place.name))
    return given in own or own in given or SequenceMatcher(None, given, own).ratio() > 0.8


def _in_words(place: Place | Complaint) -> str:
    name = place.name if isinstance(place, Place) else place.segment_name
    parts = [f"segment {place.segment}" if place.segment else "", f"element {place.element}" if place.element else ""]
    return ", ".join(filter(None, [*parts, repr(name) if name else ""]))
