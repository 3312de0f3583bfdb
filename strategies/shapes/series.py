"""Makes the cases for time series: days and months with a clock change, a whole year, and their faults.

The `series` clauses of a rulebook say which use cases have a series, and for which periods.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from ahbcert.edifact import dates, write
from ahbcert.edifact.elements import DATE_FORMAT, DATE_QUALIFIER, DATE_VALUE, DOCUMENT_KIND
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.tree import Group
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Recipe, ValueWish
from ahbcert.strategies.build.render import segment_of
from ahbcert.strategies.build.series import DAY, END, START, moment_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import with_second_message
from ahbcert.strategies.faults.series import SERIES_FAULTS, faulty_series
from ahbcert.strategies.search.repair import solve
from ahbcert.strategies.world import routes_of

_MONTH = "492"
_CHANGES = {"spring": 3, "autumn": 10}
_HOUR = timedelta(hours=1)
_DAY_STARTS = {"Strom": 0, "Gas": 6}
_TRIES = 4
_ABOUT = {
    "day": Phrase("a series for a day of {} hours, from {}"),
    "month": Phrase("a series for a month of {} hours, from {}"),
}


def series_cases(factory: Factory, profile: str) -> Iterator[Case]:
    periods = factory.analysis.series_periods
    if not periods:
        return
    for sparte in dict.fromkeys(route.receiver_sparte for route in routes_of(factory.use_case)):
        shortest = None
        for name, about, draft in _clock_changes(factory, sparte, periods, profile):
            yield factory.variant(f"series/{sparte}/{name}", about, draft, factory.smallest)
            shortest = shortest or draft
        if shortest is not None and profile != "quick":
            faults = (faulty_series(factory, shortest, name, f"series/{sparte}/{name}") for name in SERIES_FAULTS)
            yield from filter(None, faults)
        if "year" in periods and profile == "thorough":
            yield from _year(factory, sparte)


def _clock_changes(factory: Factory, sparte: str, periods: set[str], profile: str) -> Iterator[tuple[str, str, Draft]]:
    """Yields a series for each period with a clock change, the shortest first.

    `quick` has only the long day. `standard` has both days and one month.
    """
    this_month = dates.german_time(factory.setting.date.replace(day=1))
    hour = _DAY_STARTS[sparte]
    for period in ("day", "month"):
        for season in ("autumn", "spring"):
            wanted = {"quick": (period, season) == ("day", "autumn"), "standard": period == "day" or season == "autumn"}
            if period not in periods or not wanted.get(profile, True):
                continue
            sunday = dates.german_day(dates.last_clock_change(this_month, _CHANGES[season]))
            # The gas day in which the clocks change starts on the Saturday.
            first = sunday - timedelta(days=bool(hour)) if period == "day" else sunday.replace(day=1)
            start = dates.german_time(first, hour)
            end = dates.add_days(start, 1) if period == "day" else dates.add_months(start, 1)
            if draft := _over(factory, sparte, start, end):
                about = Phrase(_ABOUT[period], (end - start) // _HOUR, first)
                yield f"{period}-in-{season}", about, draft


def _year(factory: Factory, sparte: str) -> Iterator[Case]:
    """Yields a year's series: in one message if the MIG has room for it, and otherwise in a message for each month."""
    start = dates.german_time(date((factory.setting.date - timedelta(days=1)).year - 1, 1, 1), _DAY_STARTS[sparte])
    months = [dates.add_months(start, count) for count in range(13)]
    drafts = [_over(factory, sparte, months[0], months[-1])]
    if drafts == [None]:
        drafts = [_over(factory, sparte, months[at], months[at + 1]) for at in range(12)]
    if drafts[0] is None or None in drafts:
        return
    segments = factory.segments(drafts[0])
    for number, draft in enumerate(filter(None, drafts[1:]), 2):
        segments = with_second_message(segments, factory.segments(draft), str(number))
    about = Phrase("a series for a year, in {} messages", len(drafts)) if drafts[1:] else Phrase("a series for a year")
    yield factory.variant(f"series/{sparte}/year", about, drafts[0], factory.smallest, write(segments))


def _over(factory: Factory, sparte: str, start: datetime, end: datetime) -> Draft | None:
    """Returns a small valid draft whose series covers that period, under the first document code that allows it."""
    use_case = factory.use_case
    codes = next(field for field in use_case.fields.values() if field.slot.id == DOCUMENT_KIND)
    recipe = _recipe_for(factory, sparte, start, end)
    for code in codes.codes:
        recipe.values[codes.slot] = (ValueWish.one_of(code),)
        draft = solve(recipe, factory.smallest, seed="series", tries=_TRIES)
        series = next(iter(draft.series()), None) if draft else None
        if draft and series and draft.world.receiver.sparte == sparte and _spans(series, start, end):
            return draft
    return None


def _recipe_for(factory: Factory, sparte: str, start: datetime, end: datetime) -> Recipe:
    use_case, recipe = factory.use_case, factory.smallest.recipe.copy()
    if factory.smallest.world.receiver.sparte != sparte:
        recipe.route = [route.receiver_sparte for route in routes_of(use_case)].index(sparte)
    moments = {START: start, END: end, _MONTH: start}
    local = use_case.table.rulebook.local_offsets
    for field in use_case.fields.values():
        if field.slot.id == DATE_VALUE and (moment := moments.get(next(iter(field.node.slots[0].codes), ""))):
            formats = use_case.fields[field.node.by_key[DATE_FORMAT]].codes
            texts = [dates.format_instant(moment, code, local_offset=local) for code in formats]
            recipe.values[field.slot] = (ValueWish.one_of(*texts),)
    return recipe


def _spans(series: Group, start: datetime, end: datetime) -> bool:
    found = {item.get(DATE_QUALIFIER): moment_of(segment_of(item)) for item in series.items()}
    if last_day := found.get(DAY):
        return dates.german_day(last_day) + timedelta(days=1) == dates.german_day(end)
    has_room = (end - start) / timedelta(minutes=series.step) <= series.node.most
    return has_room and (found.get(START), found.get(END)) == (start, end)
