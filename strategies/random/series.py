"""Gives the time series of a message its drawn start, length and quantities."""

from __future__ import annotations

from datetime import datetime, timedelta
from itertools import cycle

from ahbcert.edifact import Segment, dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_QUALIFIER, DATE_VALUE, QUANTITY
from ahbcert.rulebook.cells import PREFERRED
from ahbcert.rulebook.tree import Group, Item
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Recipe, Trail
from ahbcert.strategies.build.render import span_of
from ahbcert.strategies.build.series import END, START
from ahbcert.strategies.random.parts import SeriesParts
from ahbcert.strategies.values.moments import AUTUMN_CHANGE, SPRING_CHANGE, Moment
from ahbcert.strategies.values.offers import amounts_from

MONTH = "492"
_GAS_DAY = 6
_ANY = "any"
_QUARTER = timedelta(minutes=15)


def with_period(draft: Draft, parts: SeriesParts) -> Recipe | None:
    """Returns the draft's recipe with the drawn period, or None if the draft has no series whose period can move.

    A series that covers a month goes on covering one. Any other lasts whole days, unless its `series` clause
    has the word `any`.
    """
    runs = draft.series()
    stated = _period_of(runs[0]) if runs else {}
    first = stated.get(MONTH) or stated.get(START)
    start = dates.instant(first.get(DATE_VALUE), first.get(DATE_FORMAT)) if first else None
    if (
        first is None
        or start is None
        or any(item.node.by_key[DATE_VALUE] in draft.recipe.pinned for item in stated.values())
    ):
        return None
    end = dates.instant(stated[END].get(DATE_VALUE), stated[END].get(DATE_FORMAT)) if END in stated else None
    is_a_day = end is not None and end == dates.add_days(start, 1)
    is_free = is_a_day and _ANY in draft.recipe.analysis.series_periods
    days = parts.days if parts.days and (is_free or (is_a_day and first.parent is not runs[0])) else 1
    step = timedelta(minutes=runs[0].step)
    late, short = (_QUARTER * quarters // step * step * is_free for quarters in (parts.late, parts.short))
    if parts.start or days > 1 or late:
        start = _moved(start, parts.start, draft, days if is_a_day else 0)
    end = dates.add_days(start, days) if is_a_day else dates.add_months(start, 1)
    moments = {MONTH: start, START: start + late, END: max(end - short, start + step) + late}
    recipe, local = draft.recipe.copy(), draft.use_case.table.rulebook.local_offsets

    def spelled(item: Item, _trail: Trail) -> str:
        return dates.format_instant(moments[item.get(DATE_QUALIFIER)], item.get(DATE_FORMAT), local_offset=local)

    dated = [*stated.values(), *(_stated_in(runs[0]).values() if late else ())]
    slots = {item.node.by_key[DATE_VALUE] for item in dated}
    recipe.pinned |= dict.fromkeys(slots, spelled)
    if days > 1 or late or short:
        recipe.waived |= slots  # only our own preference holds it to one whole day
    return recipe


def _period_of(run: Group) -> dict[str, Item]:
    """Returns a dict from the qualifier to the DTM that states the period. The location's DTMs win over the values'."""
    location = run.parent.parent if run.parent else None
    return (_stated_in(location) if location else {}) or _stated_in(run)


def _stated_in(group: Group) -> dict[str, Item]:
    own = (one for found in group.children.values() for one in found if isinstance(one, Item))
    return {item.get(DATE_QUALIFIER): item for item in own if item.get(DATE_QUALIFIER) in (START, END, MONTH)}


def _moved(usual: datetime, moment: Moment, draft: Draft, days: int) -> datetime:
    """Returns the start of a period that ends before the message is written. It lasts `days` days, or a month if 0."""
    clock = usual.astimezone(dates.GERMANY)
    latest = draft.world.date - timedelta(days=days or 31)
    day = moment.next_day(latest, ahead=False) if moment else min(clock.date(), latest - timedelta(days=2))
    if clock.hour == _GAS_DAY and moment.month in (SPRING_CHANGE, AUTUMN_CHANGE):
        day -= timedelta(days=1)  # the gas day in which the clocks change starts on the Saturday
    return dates.german_time(day if days else day.replace(day=1), clock.hour, clock.minute)


def with_quantities(draft: Draft, segments: list[Segment], quantities: tuple[str, ...], turn: int) -> list[Segment]:
    """Returns the draft's segments, in which the values of each series take the `quantities` from `turn` on.

    A series whose values must all be equal stays as it is.
    """
    segments = segments[:]
    for run in (run for run in draft.series() if quantities and not run.steady and run.opener):
        span = span_of(run)
        model = segments[span.start]
        made = [model.copy() for _ in quantities]
        for segment, text in zip(made, quantities, strict=True):
            segment.set(0, 1, _admitted(draft, run, text))
        for at in range(span.start, span.stop):
            if segments[at].tag == model.tag:
                segments[at], turn = made[turn % len(made)], turn + 1
    return segments


def with_exact_quantities(draft: Draft, segments: list[Segment], quantities: tuple[str, ...]) -> list[Segment]:
    """Returns the draft's segments, in which the values of each series take a user's `quantities` as they are."""
    segments, turns = segments[:], cycle(quantities)
    for span in map(span_of, draft.series()):
        for at in (at for at in range(span.start, span.stop) if segments[at].tag == "QTY"):
            segments[at] = segments[at].copy()
            segments[at].set(0, 1, next(turns))
    return segments


def _admitted(draft: Draft, run: Group, text: str) -> str:
    """Returns the nearest quantity to the drawn one that the conditions admit, or else the usual one."""
    item, context = run.opener, draft.context()
    assert item is not None
    field, usual = draft.use_case.fields[item.node.by_key[QUANTITY]], item.get(QUANTITY)
    cells = [cell for cell in field.cells() if cell.kinds]
    for value in amounts_from(text, usual, field):
        if all(cell.judge(context.at(run, item, value), PREFERRED)[0] for cell in cells):
            return value
    return usual
