"""Finds values that a system has stored with those of another Vorgang or position.

The system may return its records in any order, but that order is the same for each path. So two lists, read side by
side, have to give the pairs that the message has. Where the lists leave open what belongs together, nothing is
compared. That includes lists that may each have been sorted by their own values.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from ahbcert.conformance.kinds.stored.compare import Meaning, meanings_of, plain
from ahbcert.edifact.elements import POSITION_TAGS
from ahbcert.rulebook.mig import Node
from ahbcert.strategies.content.paths import Place
from ahbcert.strategies.content.reading import Content

_NO_VALUE = ""
_Pair = tuple[Meaning, Meaning]


class Column(NamedTuple):
    """The list that a system has returned for one path. It holds each value of the message, and no other."""

    path: str
    place: Place
    stored: Sequence[str]


class Swap(NamedTuple):
    """`value` of `path` is stored with `stored` of `other_path`, and the message has it with `sent`."""

    path: str
    value: Meaning
    other_path: str
    stored: Meaning
    sent: Meaning


def comparisons(content: Content, columns: Sequence[Column]) -> Iterator[Swap | None]:
    """Yields a result for each two paths whose values could be swapped: the first swap, or None if they are right."""
    varied = [one for one in columns if len(set(one.stored)) > 1]
    for one, other in combinations(varied, 2):
        sent, stored = _pairs(content, one, other)
        if len(sent) != len(stored) or any(len(set(side)) < 2 for side in _sides(sent)):
            continue
        wrong, lost = Counter(stored) - Counter(sent), Counter(sent) - Counter(stored)
        if not wrong:
            yield None
        elif all(map(_has_an_order_of_its_own, _sides(stored), _sides(sent))):
            continue
        elif pair := next((pair for pair in wrong if pair[0] != _NO_VALUE), None):
            right = next(right for value, right in lost if value == pair[0])
            yield Swap(one.path, pair[0], other.path, pair[1], right)


def _has_an_order_of_its_own(stored: list[Meaning], sent: list[Meaning]) -> bool:
    """Whether a list is in the order of the message, or sorted. A query for one path alone gives one of these."""
    values = [one for one in stored if one != _NO_VALUE]
    keys: list[Callable[[Any], Any]] = [str, lambda one: str(one).casefold(), lambda one: (type(one).__name__, one)]
    return stored == sent or any(values == sorted(values, key=key) for key in keys)


def _sides(pairs: Sequence[_Pair]) -> tuple[list[Meaning], list[Meaning]]:
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _pairs(content: Content, one: Column, other: Column) -> tuple[list[_Pair], list[_Pair]]:
    """Returns the pairs of values that the message has, and those that the two lists give. Both may be empty."""
    record = _record_of(content, one.place.node)
    around = next(node for node in _outwards(one.place.node) if node in _outwards(other.place.node))
    held = [content.meanings_in_each(around, column.place) for column in (one, other)]
    # Positions may come from a table of their own, in an order that has nothing to do with that of their Vorgänge.
    if record is not _record_of(content, other.place.node) or any(len(found) > 1 for side in held for found in side):
        return [], []
    sides = [[_normal(found[0]) if found else _NO_VALUE for found in side] for side in held]
    left, right = (_as_sent(column.stored, set(side)) for column, side in zip((one, other), sides, strict=True))
    sent = list(zip(*sides, strict=True))
    if around is not record or not len(left) == len(right) == len(sent):
        # A list does not show which record lacks a value. So only the records that have both values count.
        lone = _sides([pair for pair in sent if _NO_VALUE in pair])
        sent = [pair for pair in sent if _NO_VALUE not in pair]
        left, right = _without(left, lone[0]), _without(right, lone[1])
    if [Counter(left), Counter(right)] != [*map(Counter, _sides(sent))]:
        return [], []
    return sent, list(zip(left, right, strict=True))


def _outwards(node: Node) -> tuple[Node, ...]:
    return (node, *node.ancestors())


def _record_of(content: Content, node: Node) -> Node:
    """Returns the position around the node, or else its Vorgang or message."""
    positions = (one for one in node.ancestors() if one.parent and one.opener.tag in POSITION_TAGS)
    return next(positions, content.use_case.layout.unit(node))


def _normal(value: Meaning) -> Meaning:
    return plain(value) if isinstance(value, str) else value


def _as_sent(stored: Sequence[str], sent: set[Meaning]) -> list[Meaning]:
    """Returns the value of the message that each stored text stands for. It is empty if one can stand for several."""
    meant = [{one for one in meanings_of(text) if one in sent or one == _NO_VALUE} for text in stored]
    return [found.pop() for found in meant] if all(len(found) == 1 for found in meant) else []


def _without(values: list[Meaning], others: list[Meaning]) -> list[Meaning]:
    dropped = {_NO_VALUE, *others}
    return [one for one in values if one not in dropped]
