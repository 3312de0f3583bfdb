"""Expands the one group that stands for a time series in a draft into all of its values.

A draft with thousands of groups would be too slow to build and to repair. So it holds only the whole period and the
length of a step.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import cycle, islice, repeat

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
    return _dated(*_form_of(model), moment)


def _form_of(model: Segment) -> tuple[str, str, bool]:
    """Returns the qualifier and the format of a DTM, and whether it is in local time."""
    qualifier, value, code = model.elements[0][:3]
    return qualifier, code, not value.endswith("+00")


def _dated(qualifier: str, code: str, is_local: bool, moment: datetime) -> Segment:
    return Segment("DTM", [[qualifier, dates.format_instant(moment, code, local_offset=is_local), code]])


def pieces_of(series: Group, segments: Piece) -> list[Piece]:
    """Expands the segments of a series' group into a list with the segments of each value.

    The first value keeps the group's quantity and start, and the last keeps its end. A group whose period cannot be
    divided into steps stays one value.
    """
    start, end, day = (date_in(segments, qualifier) for qualifier in (START, END, DAY))
    columns: dict[int, Sequence[Segment]] = {}
    if day and (last := moment_of(day)):
        days = [dates.add_days(last, -back) for back in reversed(range(dates.german_day(last).day))]
        columns[id(day)] = [dated_like(day, moment) for moment in days]
    elif start and end and (period := _period(series, moment_of(start), moment_of(end))):
        columns[id(start)] = [start, *_inner_bounds(*_form_of(start), *period)]
        columns[id(end)] = [*_inner_bounds(*_form_of(end), *period), end]
    else:
        return [segments]
    count = max(map(len, columns.values()))
    quantities = [segments[0].copy()] if series.steady else _quantities(segments[0])
    columns[id(segments[0])] = [segments[0], *islice(cycle(quantities), 1, count)]
    return list(map(list, zip(*(columns.get(id(segment), repeat(segment)) for segment in segments), strict=False)))


def _period(series: Group, start: datetime | None, end: datetime | None) -> tuple[datetime, int, int] | None:
    """Returns the start, the minutes of a step and the number of steps, or None if the period has no whole steps."""
    if start is None or end is None:
        return None
    count = round((end - start) / timedelta(minutes=series.step))
    is_whole = 0 < count <= series.node.most and _after(start, series.step, count) == end
    return (start, series.step, count) if is_whole else None


def _after(start: datetime, step: int, count: int) -> datetime:
    return dates.add_days(start, count) if step == _MINUTES_OF_A_DAY else start + timedelta(minutes=step * count)


@lru_cache(maxsize=4)
def _inner_bounds(qualifier: str, code: str, is_local: bool, start: datetime, step: int, count: int) -> list[Segment]:
    """Returns a DTM for each moment between two values. Most drafts of a use case have the same period."""
    return [_dated(qualifier, code, is_local, _after(start, step, at)) for at in range(1, count)]


def _quantities(model: Segment) -> list[Segment]:
    """Returns copies of the QTY `model` with zero and other small quantities. These keep the decimals of `model`."""
    _, mark, decimals = model.get(0, 1).partition(".")
    found = [model.copy() for _ in range(_QUANTITIES)]
    for at, segment in enumerate(found):
        segment.set(0, 1, f"{at * 7 % _QUANTITIES}{mark}{decimals}" if at else "0")
    return found
