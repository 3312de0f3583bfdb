"""Keeps the first violations of a file and counts the others, so that a flood of faults cannot fill the memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from operator import itemgetter

from ahbcert.checker.defects import Defect
from ahbcert.checker.report import Violation

MOST_KEPT = 1_000
"""The first this many violations of a file are kept. After that, only the first violation of each further rule is."""
MOST_IN_A_MESSAGE = 100_000
MOST_IN_A_FILE = 2_000_000
"""After this many violations the verdict is long settled, and the rest of the message or the file is not examined."""


class Tally:
    """Collects the violations and the notes of one file, which may hold several interchanges."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        """The number of violations of each rule, kept or not."""
        self.notes: Counter[str] = Counter()
        self.total = 0
        self.excused: tuple[str, ...] = ()
        """The paths of the envelope's rules that do not apply to the present interchange."""
        self.is_cut = False
        """Whether a part of the file was not examined, so that the counts may be too low."""
        self._later: Counter[str] = Counter()
        self._offers: list[tuple[int, str, Hashable, Callable[[], Violation]]] = []

    @property
    def is_full(self) -> bool:
        return self.total >= MOST_IN_A_FILE

    def keeps(self, rule: str) -> bool:
        return self.total < MOST_KEPT or rule not in self.counts

    def count(self, rule: str, times: int = 1) -> None:
        self.counts[rule] += times
        self.total += times

    def count_later(self, rule: str, times: int) -> None:
        """Counts violations of the present message without building them, since enough of their rule came before."""
        self._later[rule] += times

    def offer(self, index: int, rule: str, place: Hashable, make: Callable[[], Violation]) -> None:
        """Notes a violation of the present message, which `make` builds if it is kept.

        Only the first at a `place` counts.
        """
        self._offers.append((index, rule, place, make))

    def chosen(self) -> list[Violation]:
        """Counts the violations given to `offer`, and builds and returns those that are kept."""
        kept, places = [], set()
        for _, rule, place, make in sorted(self._offers, key=itemgetter(0)):
            if place not in places:
                places.add(place)
                if self.keeps(rule):
                    kept.append(make())
                self.count(rule)
        for rule, times in self._later.items():
            self.count(rule, times)
        self._offers.clear()
        self._later.clear()
        return kept


class TooManyDefectsError(Exception):
    pass


class Sieve:
    """Thins out the defects of a long message. A doubt is reported once, however often it occurs."""

    def __init__(self, most: int, *, by_unit: bool = False) -> None:
        self._left, self._by_unit = most, by_unit
        self._doubts: set[Hashable] = set()

    def next_unit(self) -> None:
        """Starts a new Vorgang. With `by_unit` its doubts are reported anew, since it may get another column."""
        if self._by_unit:
            self._doubts.clear()

    def passes(self, defect: Defect, column: Hashable) -> bool:
        """Whether to keep the defect. Raises `TooManyDefectsError` once too many have passed."""
        if defect.doubt is not None:
            key = (column, defect.kind, defect.node, defect.slot, defect.code, defect.cell, defect.leaf, defect.doubt)
            if key in self._doubts:
                return False
            self._doubts.add(key)
        self._left -= 1
        if self._left < 0:
            raise TooManyDefectsError
        return True
