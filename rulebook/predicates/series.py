"""Reads the values of a time series, in whatever order they stand and over however many LIN positions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.functions import Dated, Value, dated
from ahbcert.rulebook.predicates.paths import Start
from ahbcert.rulebook.predicates.syntax import Path, Step
from ahbcert.rulebook.tree import Context, Group, Instance, Item, Run, columns_of

BOUNDS = Step("DTM", ("163", "164"), None)
"""The start and the end of a value's period."""
_FEWEST_TO_REMEMBER = 20
"""Shorter series are not cached. The generator changes its short ones while it reads them; long ones never change."""
_Index = TypeVar("_Index")
Items = Callable[[Context], list[Item]]


@dataclass
class Timeline:
    """All series of one group. A series with a period that cannot be read is left out."""

    reached: dict[Hashable, Dated] = field(default_factory=dict)
    """A dict from each value's identity to the latest end among the values of its series that start before it."""
    starts: list[Value] = field(default_factory=list)
    ends: list[Value] = field(default_factory=list)


def timelines(path: Path, start: Start, keys: Items) -> Callable[[Context], Timeline]:
    """Compiles a function that returns the `Timeline`. LIN positions with the same value at `path` are one series."""

    def build(context: Context) -> tuple[Timeline, int]:
        series: dict[str, list[Group]] = defaultdict(list)
        for key in keys(context):
            for node, found in key.parent.children.items():
                if _bounds(node):
                    series[key.get(path.element)] += found  # type: ignore[arg-type]
        timeline = Timeline()
        for values in series.values():
            _add(timeline, values, context.identity)
        return timeline, sum(map(len, series.values()))

    return _remembering((path, Timeline), start, build)


def repetitions(path: Path, start: Start, matches: Items) -> Callable[[Context], set[Hashable]]:
    """Compiles a search for the matches that repeat an earlier match's value.

    The search returns the identities of those segments and of their groups.
    """

    def build(context: Context) -> tuple[set[Hashable], int]:
        first: dict[str, Item] = {}
        items = [item for item in matches(context) if item.get(path.element)]
        later = [item for item in items if first.setdefault(item.get(path.element), item) is not item]
        return {context.identity(one) for item in later for one in (item, item.parent)}, len(items)

    return _remembering((path, set), start, build)


def _remembering(
    name: object, start: Start, build: Callable[[Context], tuple[_Index, int]]
) -> Callable[[Context], _Index]:
    """Caches an index for each group. Each value of a series asks for it, so without a cache the time would be
    quadratic.
    """

    def index(context: Context) -> _Index:
        group = start(context)
        key = group and context.identity(group)
        found: _Index
        latest, found = context.indexes.get(name, (None, None))
        if found is None or latest != key:
            found, size = build(context)
            if size >= _FEWEST_TO_REMEMBER:
                context.indexes[name] = key, found  # the check finishes one group before it starts the next
        return found

    return index


@cache
def _bounds(group: Node) -> tuple[Node, ...]:
    """Gives the group's segments for the start and the end of a period, if it has both."""
    dates = [node for node in group.children if node.tag == "DTM" and node.qualifier]
    found = tuple(node for code in BOUNDS.codes for node in dates if node.qualifier and code in node.qualifier.codes)
    return found if len(found) == 2 else ()


def _dates(values: list[Group], segment: Node) -> list[Dated] | None:
    plain = (value.children.get(segment, ()) for value in values if type(value.source) is not Run)
    if any(len(found) != 1 for found in plain):
        if not all(value.children.get(segment) for value in values):
            return None
        firsts = [value.children[segment][0].opener for value in values]
        columns = [[item.get(key) for item in firsts if item] for key in (DATE_VALUE, DATE_FORMAT)]
    else:
        columns = columns_of(values, segment, [segment.by_key[key].index for key in (DATE_VALUE, DATE_FORMAT)])
    found = list(map(dated, *columns))
    is_whole = len(found) == len(values) and set(map(type, found)) == {Dated}
    return found if is_whole else None  # type: ignore[return-value]


def _add(timeline: Timeline, values: list[Group], identity: Callable[[Instance], Hashable]) -> None:
    starts, ends = (_dates(values, segment) for segment in _bounds(values[0].node)) if values else (None, None)
    if starts is None or ends is None:
        return
    first, *others = sorted(range(len(values)), key=[start.moment for start in starts].__getitem__)
    latest = ends[first]
    for at in others:
        timeline.reached[identity(values[at])] = latest
        if ends[at].moment > latest.moment:
            latest = ends[at]
    timeline.starts.append(starts[first])
    timeline.ends.append(latest)
