"""A stand-in grid operator that answers a Lieferbeginn (55001) by GPKE Teil 2, 2.1.2, and the decision tree E_0622.

It imports nothing of ahbcert. It knows every Marktlokation as an ordinary consuming one, holds the authorisation
for every Bilanzkreis, offers no product besides the Bilanzkreis, and forgets each request.
"""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from bdew_datetimes.periods import get_previous_working_day

BALANCE_GROUP = "9991000002082"
CONFIRMED = "A51"


def segments_of(data):
    """Each segment is a list of elements, and each element a list of components."""
    text, (component, element, _, release, _, end) = data.decode("latin-1"), ":+.? '"
    if text.startswith("UNA"):
        text, (component, element, _, release, _, end) = text[9:], text[3:9]
    segments = [[[""]]]
    for token in re.findall(f"{re.escape(release)}.|.", text, re.DOTALL):
        if token == end:
            segments.append([[""]])
        elif token == element:
            segments[-1].append([""])
        elif token == component:
            segments[-1][-1].append("")
        else:
            segments[-1][-1][-1] += token[-1]
    return segments[:-1]


def get(segment, element, component=0):
    return segment[element][component] if element < len(segment) and component < len(segment[element]) else ""


def german_day(value):
    return datetime.strptime(value + "00", "%Y%m%d%H%M%z").astimezone(ZoneInfo("Europe/Berlin")).date()


def groups(segments, tag):
    starts = [at for at, segment in enumerate(segments) if get(segment, 0) == tag]
    return [segments[start:end] for start, end in pairwise([*starts, len(segments)])]


def first(segments, tag, qualifier):
    return next((one for one in segments if (get(one, 0), get(one, 1)) == (tag, qualifier)), [])


def answers(data, received):
    """Gives the answer code for each Vorgang of a 55001 in the file."""
    found = groups(segments_of(data), "IDE")
    return [_answer(one, received) for one in found if [["RFF"], ["Z13", "55001"]] in one]


def _answer(vorgang, received):
    start = german_day(get(first(vorgang, "DTM", "92"), 1, 1))
    if received > get_previous_working_day(start) - timedelta(days=1):
        return "A07"
    if get(first(vorgang, "STS", "7"), 4) == "ZAP":
        return "A08"  # none of its locations is a Kundenanlage
    if not any(_can_meet(vorgang, package) for package in groups(vorgang, "SEQ") if get(package[0], 1) == "ZH0"):
        return "A05"
    return CONFIRMED


def _can_meet(vorgang, package):
    parts = [one for one in groups(vorgang, "SEQ") if one[0][1:] == [["Z79"], package[0][2]]]
    products = {get(first(one, "PIA", "5"), 2): get(first(one, "CAV", "ZV4"), 1, 3) for one in parts}
    may_be_met_in_part = get(first(package, "CCI", "Z65"), 4) == "Z02"
    has_balance_group = re.fullmatch(r"\d\dX[0-9A-Z-]{13}", products.get(BALANCE_GROUP, ""))
    return bool(has_balance_group) and (len(parts) == 1 or may_be_met_in_part)
