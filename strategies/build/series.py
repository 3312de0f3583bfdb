"""Expands the one group that stands for a time series in a draft into all of its values.

A draft with thousands of groups would be too slow to build and to repair. So it holds only the whole period and the
length of a step.
"""

from __future__ import annotations

from datetime import datetime, timedelta
from itertools import pairwise

from ahbcert.edifact import Segment, dates
from ahbcert.rulebook.tree import Group

Piece = list[Segment]
"""The segments of one value of a series."""
START, END, DAY = "163", "164", "306"
_MINUTES_OF_A_DAY = 1440
_QUANTITIES = 23


def date_in(piece: Piece, qualifier: str) -> Segment | None:
    return next((segment for segment in piece if segment.tag == "DTM" and segment.get(0) == qualifier), None)


def moment_of(segment: Segment | None) -> datetime | None:
    return dates.instant(segment.get(0, 1), segment.get(0, 2)) if segment else None


def dated_like(model: Segment, moment: datetime) -> Segment:
    """Returns a DTM for the moment, with the qualifier and format of the DTM `model`.

    It is in UTC only if `model` is.
    """
    qualifier, value, code = model.elements[0][:3]
    text = dates.format_instant(moment, code, local_offset=not value.endswith("+00"))
    return Segment("DTM", [[qualifier, text, code]])


def pieces_of(series: Group, segments: Piece) -> list[Piece]:
    """Expands the segments of a series' group into a list with the segments of each value.

    The first value keeps the group's quantity and start, and the last keeps its end. A group whose period cannot be
    divided into steps stays one value.
    """
    start, end, day = (date_in(segments, qualifier) for qualifier in (START, END, DAY))
    if day and (last := moment_of(day)):
        days = [dates.add_days(last, -back) for back in reversed(range(dates.german_day(last).day))]
        changes = [{id(day): dated_like(day, moment)} for moment in days]
    elif start and end:
        changes = [
            {id(start): dated_like(start, begins), id(end): dated_like(end, ends)}
            for begins, ends in pairwise(_bounds(series, moment_of(start), moment_of(end)))
        ]
        if changes:
            del changes[0][id(start)], changes[-1][id(end)]
    else:
        changes = []
    quantities = [segments[0].copy()] if series.steady else _quantities(segments[0])
    for at, change in enumerate(changes[1:], 1):
        change[id(segments[0])] = quantities[at % len(quantities)]
    return [[change.get(id(segment), segment) for segment in segments] for change in changes] or [segments]


def _bounds(series: Group, start: datetime | None, end: datetime | None) -> list[datetime]:
    if start is None or end is None:
        return []
    step = timedelta(minutes=series.step)
    count = round((end - start) / step)
    if not 0 < count <= series.node.most:
        return []
    if series.step == _MINUTES_OF_A_DAY:
        bounds = [dates.add_days(start, at) for at in range(count + 1)]
    else:
        bounds = [start + at * step for at in range(count + 1)]
    return bounds if bounds[-1] == end else []


def _quantities(model: Segment) -> list[Segment]:
    """Returns copies of the QTY `model` with zero and other small quantities. These keep the decimals of `model`."""
    _, mark, decimals = model.get(0, 1).partition(".")
    found = [model.copy() for _ in range(_QUANTITIES)]
    for at, segment in enumerate(found):
        segment.set(0, 1, f"{at * 7 % _QUANTITIES}{mark}{decimals}" if at else "0")
    return found
