"""Repeats rows unevenly inside a repeated group, so that a reader has to keep apart which belongs to which."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.cells import MAY
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.build.draft import Draft, trail_of
from ahbcert.strategies.build.recipe import Trail, ValueWish
from ahbcert.strategies.build.repetitions import bounds_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import Goal, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.shapes.free_values import drafts_for_conditions
from ahbcert.strategies.shapes.self_check import adds_doubts, awkward_case

_KEYS = ("7140", "0096")
"""The elements that tell the instances of a group apart: a product, and the number of a faulty segment."""
_TRIES = 5
_ROWS_TRIED = 4
"""How many rows are tried at each depth."""
_EXTRA = (2, 0, 1)
"""For each instance of the outer group, how many instances the inner row has beyond its minimum."""


def uneven_cases(factory: Factory) -> Iterator[Case]:
    """Yields a case for each depth at which repetitions nest. Where none do, a group is simply repeated."""
    rows = factory.use_case.rows.values()
    inner = [row for row in rows if row.node.most > 1 and _repeated_around(row) and not _is_an_answer(row)]
    found: list[Case] = []
    for depth in sorted({len(_repeated_around(row)) for row in inner}):
        at_depth = [row for row in inner if len(_repeated_around(row)) == depth]
        found += islice(_uneven(factory, at_depth), 1)
    if not found:
        optional = [row for row in rows if row.cell.constant == MAY and _repeated_around(row)]
        found += islice(_uneven(factory, optional), 1)
    yield from found or islice(_plainly_repeated(factory), 1)


def _repeated_around(row: Row) -> list[Row]:
    return [outer for outer in row.lineage()[:-1] if outer.node.most > 1]


def _is_an_answer(row: Row) -> bool:
    """Whether the row holds an answer code. None is added, since only a decision tree says which may stand together."""
    return row.node.tag == "STS" and any(field.slot.id == "1131" for field in row.fields)


def _name(row: Row) -> str:
    return row.node.place.rpartition("/")[2]


def _uneven(factory: Factory, rows: list[Row]) -> Iterator[Case]:
    plans = list(islice(((row, plan) for row in rows if (plan := _counts_for(factory, row))), _ROWS_TRIED))
    for row, (start, outer, counts) in sorted(plans, key=lambda one: adds_doubts(factory, one[1][0])):
        for tried in dict.fromkeys((counts, tuple(min(count, min(counts) + 1) for count in counts))):
            if draft := _with_counts(factory, start, outer, row, tried):
                about = Phrase("{} repeats, and holds {} {} times", _name(outer), _name(row), "/".join(map(str, tried)))
                yield awkward_case(factory, f"uneven/{row.node.place}", about, draft, twin=start)
                break


def _counts_for(factory: Factory, row: Row) -> tuple[Draft, Row, tuple[int, ...]] | None:
    """Returns a message that has the row, a group around it that may repeat, and the row's count in each."""
    start = _draft_with(factory, row)
    if start is None:
        return None
    least, most = _room(start, row)
    least = 0 if row.node.most == 1 else least
    for outer in reversed(_repeated_around(row)) if most > least else ():
        fewest, room = _room(start, outer)
        if room > 1:
            extras = (*_EXTRA, *[0] * (fewest - len(_EXTRA)))[:room]
            return start, outer, tuple(min(least + extra, most) for extra in extras)
    return None


def _draft_with(factory: Factory, row: Row) -> Draft | None:
    """Returns a draft that has the row, and if possible one in which no condition keeps it from repeating."""
    smallest = factory.smallest
    first = smallest if smallest.instances(row.node) else factory.meeting(f"{row.node.place}/present")
    if first is None or row.node.most == 1 or row.cell.constant or _room(first, row)[1] > 1:
        return first
    others = drafts_for_conditions(factory, row.node.place)
    return next((one for one in others if one.instances(row.node) and _room(one, row)[1] > 1), first)


def _room(draft: Draft, row: Row) -> tuple[int, int]:
    """Returns how often the row has to occur and how often it may, in the first group that has it."""
    first = draft.instances(row.node)[0]
    assert first.parent is not None
    context = draft.context().at(first.parent, first)
    bounds = bounds_of(draft.use_case, row, context, len(first.parent.children[row.node]))
    return max(bounds.least, 1), bounds.most


def _with_counts(factory: Factory, start: Draft, outer: Row, inner: Row, counts: Sequence[int]) -> Draft | None:
    *around, _ = trail_of(start.instances(inner.node)[0])
    before, between = around[: outer.node.depth - 1], around[outer.node.depth :]
    forced = {(inner.node, (*before, position, *between)): count for position, count in enumerate(counts)}
    draft = _solved(factory, start, [outer, inner], forced | {(outer.node, tuple(before)): len(counts)})
    groups = draft.groups(outer.node) if draft else []
    found = [sum(one.node is inner.node for one in group.walk()) for group in groups]
    return draft if found[: len(counts)] == list(counts) else None


def repeated(factory: Factory, start: Draft, row: Row, count: int) -> Draft | None:
    """Returns a message like `start` in which the row has `count` different instances. `start` must have the row."""
    return _solved(factory, start, [row], {(row.node, trail_of(start.instances(row.node)[0])[:-1]): count})


def _solved(factory: Factory, start: Draft, rows: list[Row], counts: dict[tuple[Node, Trail], int]) -> Draft | None:
    """Returns a valid draft with these counts.

    The instances get different codes only if they would otherwise be equal.
    """
    keys = [field for row in rows for child in row.children for field in child.fields if field.slot.id in _KEYS]
    goal = Goal(partial(_is_varied, rows, keys), partial(Planner.row, row=rows[0]))
    for spread in ([], [field.slot for row in (rows[-1], *rows[-1].walk()) for field in row.fields]):
        recipe = start.recipe.copy()
        recipe.forced_counts |= counts
        recipe.alternating |= frozenset(spread)
        for field in keys:
            recipe.values[field.slot] = (ValueWish(partial(_is_new, field)), *recipe.values.get(field.slot, ()))
        draft = solve(recipe, start, seed="repeated", goal=goal, tries=_TRIES)
        if draft is not None and not adds_doubts(factory, draft, start):
            return draft
    return None


def _is_new(field: Field, context: Context) -> bool:
    """Whether no earlier instance of the group has the same key."""
    position = context.parent
    assert position.parent is not None
    earlier = position.parent.children[position.node][: position.position]
    return all(context.value not in _keys_of(field, one) for one in earlier)


def _keys_of(field: Field, position: Instance) -> list[str]:
    items = position.children.get(field.node, ()) if isinstance(position, Group) else ()
    return [item.values[field.slot.index] for item in items if isinstance(item, Item)]


def _is_varied(rows: list[Row], keys: list[Field], draft: Draft) -> bool:
    """Whether no instance merely repeats a sibling or its key, which a system could take for a duplicate."""
    marks: list[list[object]] = [[(id(one.parent), _content(one)) for one in draft.instances(row.node)] for row in rows]
    for field in keys:
        positions = draft.instances(field.node.parent)
        marks.append([(id(one.parent), key) for one in positions for key in _keys_of(field, one)])
    return all(marks[: len(rows)]) and all(len(set(found)) == len(found) for found in marks)


def _content(instance: Instance) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(item.values) for item in ([instance] if isinstance(instance, Item) else instance.items()))


def _plainly_repeated(factory: Factory) -> Iterator[Case]:
    """Yields cases in which one group occurs three times. Vorgänge are left to the case `several-vorgaenge`."""
    use_case = factory.use_case
    groups = [row for row in use_case.rows.values() if row.node.is_group and row.node.most >= len(_EXTRA)]
    for row in [row for row in groups if use_case.layout.unit(row.node) is not row.node][:_ROWS_TRIED]:
        if (start := _draft_with(factory, row)) and _room(start, row)[1] >= len(_EXTRA):
            draft = repeated(factory, start, row, len(_EXTRA))
            about = Phrase("{} occurs {} times", _name(row), len(_EXTRA))
            if draft:
                yield awkward_case(factory, f"several/{row.node.place}", about, draft, twin=start)
