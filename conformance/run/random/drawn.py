"""Keeps the course of a search in the cache: each example that Hypothesis tried, and whether the property held."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Raw, Struct

from ahbcert.conformance import cache
from ahbcert.conformance.plan.cached import key_of
from ahbcert.conformance.plan.cases import Scope
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.encoding import decode, encode

_MOST_BYTES = 16_000_000
"""A longer course is not kept, since it would take too much memory."""
_Step = tuple[tuple[int, int] | None, bool]


class Drawn(Struct, frozen=True):
    case: CaseRecord
    twin: CaseRecord


class _Stored(Struct):
    records: list[Raw]
    steps: list[_Step]
    """For each example: its index and its twin's in `records`, and whether the property held."""


class Course:
    """Records the examples of one round of the search, with the result of each.

    An example is None if there was nothing to send for it.
    """

    def __init__(self, use_case: str, scope: Scope, *round_: object) -> None:
        """`round_` holds the values that tell this round from the use case's others. They go into the cache key."""
        entry = cache.Entry("drawn", key_of(use_case, scope), round_)
        # With a time limit or an example database, the seed and the verdicts do not decide alone.
        self._entry = entry if entry.is_used and not (scope.max_time or scope.example_database) else None
        self._places: dict[bytes, int] = {}
        self._steps: list[_Step] = []
        self._size = 0

    def earlier(self) -> Iterator[tuple[Drawn | None, bool]] | None:
        """Returns the examples that an earlier run tried in this round, each with its result, or None if they are not
        cached.
        """
        if self._entry is None or (stored := self._entry.read(_Stored)) is None:
            return None
        records = [decode(bytes(one), CaseRecord) for one in stored.records]
        return ((at and Drawn(records[at[0]], records[at[1]]), held) for at, held in stored.steps)

    def note(self, drawn: Drawn | None, held: bool) -> None:
        if self._entry and self._size <= _MOST_BYTES:
            places = None if drawn is None else (self._place_of(drawn.case), self._place_of(drawn.twin))
            self._steps.append((places, held))

    def _place_of(self, record: CaseRecord) -> int:
        if (content := encode(record)) not in self._places:
            self._size += len(content)
        return self._places.setdefault(content, len(self._places))

    def keep(self) -> None:
        if self._entry and self._size <= _MOST_BYTES:
            self._entry.write(_Stored(list(map(Raw, self._places)), self._steps))
