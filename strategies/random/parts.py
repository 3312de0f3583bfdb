"""Defines the parts from which a random case is made. What one part means never depends on another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ahbcert.strategies.values.moments import Moment
from ahbcert.strategies.values.offers import Chosen


class Stopped(BaseException):
    """Ends a search at once. Hypothesis would take an `Exception` for a failure of the property, and shrink it."""


class Deviation(NamedTuple):
    """One way in which a message differs from the smallest."""

    entry: int
    """The index of the deviation in the use case's menu, which lists all possible ones."""
    extent: int = 0
    """From 0 to 99: how much optional content is added with the deviation, or which code of a list it takes."""


class SeriesParts(NamedTuple):
    start: Moment = Moment(0)
    days: int = 0
    """The length of the series in days. With 0, it keeps its usual length."""
    late: int = 0
    """How many quarters of an hour after the start of its day the series begins."""
    short: int = 0
    """How many quarters of an hour its length falls short of whole days."""
    quantities: tuple[str, ...] = ()
    """The quantities that the values of the series take in turn."""


class FaultParts(NamedTuple):
    kind: int = 0
    rule: int = 0
    """The index of the rule among the rules of that kind."""
    site: int = 0
    """The index among the places of the message at which the rule can be broken."""
    turn: int = 0
    """The index among the wrong values, or the index of the character to change in a value."""
    text: str = ""
    """The characters that a wrong value is made of."""


@dataclass(frozen=True)
class Parts:
    """All that was drawn for one case. With all its defaults, it stands for the smallest message."""

    fault: FaultParts | None = None
    deviations: tuple[Deviation, ...] = ()
    further_units: int = 0
    """How many Vorgänge or LIN positions the message has beyond the first."""
    further_messages: int = 0
    separators: int = 0
    has_comma: bool = False
    """Whether the decimal mark is the comma, if the documents of the time are known to allow that."""
    series: SeriesParts = field(default_factory=SeriesParts)
    values: Chosen = field(default_factory=dict)


def is_reduction(parts: Parts, failed: Parts) -> bool:
    """Whether the parts break the same rule as the failed ones, and have no deviation that those lack.

    Hypothesis also shrinks the number of a rule or a deviation. That gives another message, and not a simpler one.
    """
    if parts.fault and failed.fault and parts.fault[:2] != failed.fault[:2]:
        return False
    return {one.entry for one in parts.deviations} <= {one.entry for one in failed.deviations}


def simpler_parts(parts: Parts) -> Iterator[Parts]:
    """Yields simpler versions of `parts`, the simplest first.

    This replaces shrinking for a system that answers too late for Hypothesis to wait.
    """
    plain = Parts(parts.fault)
    yield plain
    yield replace(plain, values=parts.values)
    for name in ("values", "deviations", "further_units", "further_messages", "separators", "has_comma", "series"):
        if getattr(parts, name) != getattr(plain, name):
            yield replace(parts, **{name: getattr(plain, name)})
    values = list(parts.values.items())
    for start, stop in _halves(len(values)):
        yield replace(parts, values=dict(values[:start] + values[stop:]))
    for start, stop in _halves(len(parts.deviations)):
        yield replace(parts, deviations=parts.deviations[:start] + parts.deviations[stop:])
    for key, value in values:
        for start, stop in _halves(len(value)) if isinstance(value, str) else ():
            yield replace(parts, values={**parts.values, key: value[:start] + value[stop:]})


def _halves(length: int) -> Iterator[tuple[int, int]]:
    """Yields the halves of a sequence, then its quarters, and so on down to single items."""
    width = length
    while width > 1:
        width = (width + 1) // 2
        yield from ((start, start + width) for start in range(0, length, width))
