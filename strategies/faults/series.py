"""Breaks a time series as a whole: with a gap, an overlap, or an interval that is merged, reversed or late."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import write
from ahbcert.edifact.elements import DATE_VALUE
from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.render import recounted, span_of
from ahbcert.strategies.build.series import END, START, Piece, date_in, dated_like, moment_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory

_HOUR = timedelta(hours=1)


def series_fault(factory: Factory, rule: Rule, twin: Draft | None) -> Case | None:
    """Returns a case for a named rule about a time series, which no change of a single value breaks alone."""
    if not (rule.condition and rule.condition.texts("at")) or rule.node is None or not factory.analysis.series_periods:
        return None
    draft = twin or factory.smallest
    series = next(iter(draft.series()), None)
    if series is None or series.node not in (rule.node, rule.node.parent) or (rule.slot and rule.slot.id != DATE_VALUE):
        return None
    cases = (faulty_series(factory, draft, name, "") for name in SERIES_FAULTS)
    return next((case for case in cases if case and rule.path in case.reaches), None)


def is_about_series_times(rule: Rule, draft: Draft) -> bool:
    """Whether the rule is about the times of a series. Rebuilding around such a fault is no help, and makes a long
    file.
    """
    about_times = rule.kind in (Kind.VALUE, Kind.SENDER) and (rule.slot is None or rule.slot.id == DATE_VALUE)
    return about_times and bool(draft.series())


def _moved(piece: Piece, moments: dict[str, datetime | None]) -> Piece:
    return [
        dated_like(segment, moment) if segment.tag == "DTM" and (moment := moments.get(segment.get(0))) else segment
        for segment in piece
    ]


def _at(piece: Piece, qualifier: str, later: timedelta = timedelta()) -> datetime | None:
    moment = moment_of(date_in(piece, qualifier))
    return moment and moment + later


def _gap(pieces: list[Piece], at: int) -> list[Piece]:
    return [*pieces[:at], *pieces[at + 1 :]]


def _overlap(pieces: list[Piece], at: int) -> list[Piece]:
    return [*pieces[:at], pieces[at - 1], *pieces[at:]]


def _reversed(pieces: list[Piece], at: int) -> list[Piece]:
    turned = _moved(pieces[at], {START: _at(pieces[at], END), END: _at(pieces[at], START)})
    return [*pieces[:at], turned, *pieces[at + 1 :]]


def _merged(pieces: list[Piece], at: int) -> list[Piece]:
    if date_in(pieces[at], END) is None:
        return pieces
    return [*pieces[:at], _moved(pieces[at], {END: _at(pieces[at + 1], END)}), *pieces[at + 2 :]]


def _late(pieces: list[Piece], _: int) -> list[Piece]:
    return [_moved(piece, {START: _at(piece, START, _HOUR), END: _at(piece, END, _HOUR)}) for piece in pieces]


SERIES_FAULTS: dict[str, tuple[Callable[[list[Piece], int], list[Piece]], str]] = {
    "gap": (_gap, Phrase("one value of the series is left out")),
    "overlap": (_overlap, Phrase("one value of the series is sent twice")),
    "merged": (_merged, Phrase("one value stands for two intervals")),
    "reversed": (_reversed, Phrase("one interval ends before it starts")),
    "day-boundary": (_late, Phrase("the series starts and ends an hour late, as if the clocks never changed")),
}


@lru_cache(maxsize=len(SERIES_FAULTS))
def faulty_series(factory: Factory, draft: Draft, fault: str, name: str) -> Case | None:
    """Returns the draft with that fault in its first series, or None if the rulebook has nothing against the change."""
    series, segments = draft.series()[0], factory.segments(draft)
    span, width = span_of(series), len(list(series.items()))
    pieces = [segments[at : at + width] for at in range(span.start, span.stop, width)]
    change, about = SERIES_FAULTS[fault]
    if len(pieces) < 4 or (changed := change(pieces, len(pieces) // 2)) == pieces:
        return None
    segments[span] = [segment for piece in changed for segment in piece]
    data = write(recounted(segments))
    report = factory.check(data)
    if not report.violations:
        return None
    # The fault is named by the rule with a prescribed reaction; a reversed interval also leaves a gap.
    first = min(report.violations, key=lambda found: (not found.demand.codes, "Z34" not in found.demand.codes))
    return factory.faulty(first.path, draft, data, about=about, name=name, report=report)
