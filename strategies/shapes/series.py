"""Time series: days with a clock change, months and years, and the faults of a series.

The `series` clauses of a rulebook say which use cases have a series, and for which periods.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment, dates, write
from ahbcert.edifact.elements import DATE_FORMAT, DATE_QUALIFIER, DATE_VALUE, DOCUMENT_KIND
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.tree import Context, Group
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.builder import Draft
from ahbcert.strategies.build.candidates import Proposal
from ahbcert.strategies.build.recipe import Recipe, ValueWish
from ahbcert.strategies.build.render import recounted, span_of
from ahbcert.strategies.build.series import DAY, END, START, Piece, date_in, dated_like, moment_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import solve
from ahbcert.strategies.world import routes_of

_MONTH = "492"
_CHANGES = {"spring": 3, "autumn": 10}
_HOUR = timedelta(hours=1)
_DAY_STARTS = {"Strom": 0, "Gas": 6}
_TRIES = 4


def periods_of(use_case: UseCase) -> set[str]:
    """Of `day`, `month` and `year`."""
    leaves = (leaf for row in use_case.rows.values() for cell in row.rules for leaf in cell.leaves())
    return {word for leaf in leaves if leaf.condition for word in leaf.condition.words("series") if word.isalpha()}


def series_cases(factory: Factory, profile: str) -> Iterator[Case]:
    periods = periods_of(factory.use_case)
    if not periods:
        return
    for sparte in dict.fromkeys(route.receiver_sparte for route in routes_of(factory.use_case)):
        shortest = None
        for name, about, draft in _clock_changes(factory, sparte, periods, profile):
            yield _valid(factory, f"{sparte}/{name}", about, draft)
            shortest = shortest or draft
        if shortest is not None and profile != "quick":
            faults = (_faulty(factory, shortest, name, f"series/{sparte}/{name}") for name in _FAULTS)
            yield from filter(None, faults)
        if "year" in periods and profile == "thorough":
            yield from _year(factory, sparte)


def series_fault(factory: Factory, rule: Rule, twin: Draft | None) -> Case | None:
    """For a named rule about a series, which no change of a single value breaks alone."""
    condition = rule.leaf.condition if rule.leaf else None
    if condition is None or not condition.texts("at") or rule.node is None or not periods_of(factory.use_case):
        return None
    draft = twin or factory.smallest
    run = _first_run(draft)
    if run is None or run.node not in (rule.node, rule.node.parent) or (rule.slot and rule.slot.id != DATE_VALUE):
        return None
    cases = (_faulty(factory, draft, name, "") for name in _FAULTS)
    return next((case for case in cases if case and rule.path in case.reaches), None)


def concerns_run_times(rule: Rule, draft: Draft) -> bool:
    """To build a series anew around a wrong time makes it long, and the fault no purer."""
    about_times = rule.kind in (Kind.VALUE, Kind.SENDER) and (rule.slot is None or rule.slot.id == DATE_VALUE)
    return about_times and _first_run(draft) is not None


def _valid(factory: Factory, name: str, about: str, draft: Draft, data: bytes | None = None) -> Case:
    case = factory.valid(f"series/{name}", draft, data, about)
    return replace(case, rule=case.id, twin=factory.twin(factory.smallest))


def _clock_changes(factory: Factory, sparte: str, periods: set[str], profile: str) -> Iterator[tuple[str, str, Draft]]:
    """The shortest periods come first. `quick` has only the long day, and `standard` one month."""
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
                about = Phrase(
                    Phrase("a series for a day of {} hours, from {}")
                    if period == "day"
                    else Phrase("a series for a month of {} hours, from {}"),
                    (end - start) // _HOUR,
                    first,
                )
                yield f"{period}-in-{season}", about, draft


def _year(factory: Factory, sparte: str) -> Iterator[Case]:
    """In one message if the MIG has room for it, and otherwise in a message for each month."""
    start = dates.german_time(date((factory.setting.date - timedelta(days=1)).year - 1, 1, 1), _DAY_STARTS[sparte])
    months = [dates.add_months(start, count) for count in range(13)]
    drafts = [_over(factory, sparte, months[0], months[-1])]
    if drafts == [None]:
        drafts = [_over(factory, sparte, months[at], months[at + 1]) for at in range(12)]
    if drafts[0] is None or None in drafts:
        return
    segments = factory.segments(drafts[0])
    for number, draft in enumerate(filter(None, drafts[1:]), 2):
        segments[-1:-1] = [_renumbered(segment, number) for segment in factory.segments(draft)[1:-1]]
    about = Phrase("a series for a year, in {} messages", len(drafts)) if drafts[1:] else Phrase("a series for a year")
    yield _valid(factory, f"{sparte}/year", about, drafts[0], write(recounted(segments)))


def _renumbered(segment: Segment, number: int) -> Segment:
    element = {"UNH": 0, "UNT": 1, "BGM": 1}.get(segment.tag)
    if element is not None:
        segment = segment.copy()
        segment.set(element, 0, f"{segment.get(element)}{number}")
    return segment


def _first_run(draft: Draft) -> Group | None:
    return next((group for group in draft.tree.walk() if isinstance(group, Group) and group.step), None)


def _over(factory: Factory, sparte: str, start: datetime, end: datetime) -> Draft | None:
    """A small valid message whose series has that period, under the first document code that allows it."""
    use_case = factory.use_case
    codes = next(field for field in use_case.fields.values() if field.slot.id == DOCUMENT_KIND)
    for code in codes.codes:
        recipe = _recipe_for(factory, sparte, start, end)
        recipe.values[codes.slot] = (ValueWish(_is(code)),)
        draft = solve(use_case, recipe, factory.setting, seed="series", tries=_TRIES)
        run = _first_run(draft) if draft else None
        if draft and run and draft.world.receiver.sparte == sparte and _spans(run, start, end):
            return draft
    return None


def _is(*texts: str) -> Callable[[Context], bool]:
    return lambda context: context.value in texts


def _recipe_for(factory: Factory, sparte: str, start: datetime, end: datetime) -> Recipe:
    use_case, recipe = factory.use_case, factory.smallest.recipe.copy()
    if factory.smallest.world.receiver.sparte != sparte:
        recipe.route = [route.receiver_sparte for route in routes_of(use_case)].index(sparte)
    moments = {START: start, END: end, _MONTH: start}
    local = use_case.table.rulebook.local_offsets
    for field in use_case.fields.values():
        if field.slot.id == DATE_VALUE and (moment := moments.get(_qualifier(field.node.slots[0]))):
            formats = use_case.fields[field.node.by_key[DATE_FORMAT]].codes
            texts = [dates.format_instant(moment, code, local_offset=local) for code in formats]
            recipe.values[field.slot] = (ValueWish(_is(*texts), (Proposal("exact", _always(texts)),)),)
    return recipe


def _always(texts: list[str]) -> Callable[[Context, date], list[str]]:
    return lambda _context, _day: texts


def _qualifier(slot: Slot) -> str:
    return next(iter(slot.codes), "")


def _spans(run: Group, start: datetime, end: datetime) -> bool:
    found = {
        item.get(DATE_QUALIFIER): dates.instant(item.get(DATE_VALUE), item.get(DATE_FORMAT)) for item in run.items()
    }
    if last_day := found.get(DAY):
        return dates.german_day(last_day) + timedelta(days=1) == dates.german_day(end)
    has_room = (end - start) / timedelta(minutes=run.step) <= run.node.most
    return has_room and (found.get(START), found.get(END)) == (start, end)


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


_FAULTS: dict[str, tuple[Callable[[list[Piece], int], list[Piece]], str]] = {
    "gap": (_gap, Phrase("one value of the series is left out")),
    "overlap": (_overlap, Phrase("one value of the series is sent twice")),
    "merged": (_merged, Phrase("one value stands for two intervals")),
    "reversed": (_reversed, Phrase("one interval ends before it starts")),
    "day-boundary": (_late, Phrase("the series starts and ends an hour late, as if the clocks never changed")),
}


@lru_cache(maxsize=16)
def _faulty(factory: Factory, draft: Draft, fault: str, name: str) -> Case | None:
    """None where the rulebook has nothing against the change."""
    run, segments = _first_run(draft), factory.segments(draft)
    assert run is not None
    span, width = span_of(run), len(list(run.items()))
    pieces = [segments[at : at + width] for at in range(span.start, span.stop, width)]
    change, about = _FAULTS[fault]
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
