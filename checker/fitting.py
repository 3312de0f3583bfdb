"""Chooses for each Vorgang the AHB column that fits it best, where a message has no Prüfidentifikator or several."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.defects import Defect, demand_of
from ahbcert.checker.demands import Kind
from ahbcert.checker.long import tally
from ahbcert.checker.long.tally import Sieve, TooManyDefectsError
from ahbcert.rulebook.tree import Group, Instance
from ahbcert.rulebook.usecase import UseCase

Result = tuple[UseCase, list[Defect]]
Batch = list[Instance] | None
"""Some Vorgänge of a message. None stands for all."""
SEGMENTS_IN_A_BATCH = 2_000


class Fitting:
    """Checks a message without a Prüfidentifikator against the columns of its table.

    A long message is checked a batch of Vorgänge at a time, since each has defects under nearly all columns.
    """

    def __init__(
        self,
        tree: Group,
        openers: tuple[str, ...],
        meant: UseCase | None,
        against: Callable[[UseCase, Batch, Sieve | None], ColumnPass],
        *,
        is_bounded: bool,
    ) -> None:
        self._is_bounded = is_bounded
        self._tree, self._meant, self._against = tree, meant, against
        self._nodes = [node for node in tree.children if node.is_group and node.opener.tag in openers]
        self._chosen: dict[UseCase, list[Defect]] = {}

    def best_of(self, columns: list[UseCase]) -> tuple[list[Result], bool]:
        """Returns the columns that fit best with their defects, and whether the check stopped at a flood of faults."""
        doubts, faults, is_cut = Sieve(tally.MOST_IN_A_FILE), 0, False
        for batch in self._batches():
            if is_cut := is_cut or faults > tally.MOST_KEPT:
                break
            # The other columns cannot fit better than one under which nothing is wrong.
            best, is_cut = self._best_for(batch, [*self._chosen]) if self._chosen else ([], False)
            if not best or any(_misfit(defects)[0] for _, defects in best):
                best, is_cut = self._best_for(batch, columns)
            for column, defects in best:
                kept = defects if batch is None else [one for one in defects if doubts.passes(one, column)]
                self._chosen.setdefault(column, []).extend(kept)
                faults += _misfit(defects)[0]
        return list(self._chosen.items()), is_cut

    def _batches(self) -> Iterator[Batch]:
        """Yields the Vorgänge in batches if the message is long and all are of one MIG group. A long one is alone."""
        units = self._tree.children[self._nodes[0]] if len(self._nodes) == 1 else []
        if not (self._is_bounded and units and units[-1].index - units[0].index > SEGMENTS_IN_A_BATCH):
            yield None
            return
        batch: list[Instance] = []
        for unit, following in zip(units, [*units[1:], None], strict=True):
            if batch and (following is None or following.index - batch[0].index > SEGMENTS_IN_A_BATCH):
                yield batch
                batch = []
            batch.append(unit)
        yield batch

    def _best_for(self, batch: Batch, columns: list[UseCase]) -> tuple[list[Result], bool]:
        """Returns the best of these columns, and whether each had too many defects to keep them all."""
        share = min(tally.MOST_IN_A_MESSAGE, tally.MOST_IN_A_FILE // len(columns))
        whole, flooded = [], []
        for column in columns:
            against = self._against(column, batch, Sieve(share, by_unit=True) if self._tree.source else None)
            try:
                whole.append((column, against.run()))
            except TooManyDefectsError:
                flooded.append((column, against.defects))
        return self._picked(whole or flooded, batch), not whole

    def _picked(self, results: list[Result], batch: Batch) -> list[Result]:
        """Picks the best column for each Vorgang from `results`, which holds the defects under every column.

        Each defect is kept once, under the best column of its Vorgang. A column that fits equally well is listed
        without defects. The column that the sender meant is preferred, unless another finds the faults less grave.
        """
        nodes, meant = self._nodes, self._meant
        # If the Vorgänge belong to different columns, each of those has many defects. A column that has no such
        # Vorgänge at all has few, and must not win for that.
        overall, _ = min(results, key=lambda result: (result[0].rows.keys().isdisjoint(nodes), _misfit(result[1])))
        units = [unit for node in nodes if node in overall.rows for unit in batch or self._tree.children[node]]
        by_column = {use_case: _by_unit(defects, set(units)) for use_case, defects in results}
        chosen: dict[UseCase, list[Defect]] = {}
        subjects: list[Instance | None] = [*units]
        for unit in subjects or [None]:
            columns = [column for column in by_column if unit is None or unit.node in column.rows]
            header = {column: by_column[column].get(None, []) for column in columns}
            own = {column: by_column[column].get(unit, []) if unit else [] for column in columns}
            if meant in columns:
                gravity = {column: _gravity(header[column] + own[column]) for column in columns}
                mildest = min(gravity.values())
                columns = [column for column in columns if gravity[column] == mildest]
                columns = [meant] if mildest and meant in columns else columns
            misfits = {column: _misfit(header[column] + own[column]) for column in columns}
            least = min(misfits.values())
            best = [column for column in columns if misfits[column] == least]
            best.sort(key=lambda column: len(own[column]))
            kept = own[best[0]] if chosen or self._chosen else header[best[0]] + own[best[0]]
            for column in best:
                chosen.setdefault(column, [])
            chosen[best[0]] += kept
        return list(chosen.items())


def governing(results: list[Result], named: dict[Instance, list[str]], meant: str) -> dict[Instance, str]:
    """Returns a dict from each Vorgang to the one of its Prüfidentifikatoren under which it has the mildest defects.

    The groups that hold the other Prüfidentifikatoren are then surplus, and a receiver chooses what to ignore
    (CONTRL/APERAK AHB 3.1.2).
    """
    by_key = {use_case.key: (use_case, _by_unit(defects, set(named))) for use_case, defects in results}

    def blame(unit: Instance, key: str) -> tuple[int, bool, tuple[int, int, int]]:
        use_case, by_unit = by_key[key]
        defects = by_unit.get(None, []) + by_unit.get(unit, [])
        return _gravity(defects), use_case.id != meant, _misfit(defects)

    return {
        unit: min((key for key in keys if key in by_key), key=partial(blame, unit), default=keys[0])
        for unit, keys in named.items()
    }


def _by_unit(defects: list[Defect], units: set[Instance]) -> dict[Instance | None, list[Defect]]:
    found: dict[Instance | None, list[Defect]] = {}
    for defect in defects:
        around: Instance | None = defect.host or defect.parent
        while around is not None and around not in units:
            around = around.parent
        found.setdefault(around, []).append(defect)
    return found


def _gravity(defects: list[Defect]) -> int:
    """Rates the worst certain defect from 0 (none) to 3.

    It gets 1, plus 1 each if a validator or a receiver must reject.
    """
    demands = [demand_of(defect) for defect in defects if defect.doubt is None]
    return max((1 + (demand.validator, demand.receiver).count("reject") for demand in demands), default=0)


def _misfit(defects: list[Defect]) -> tuple[int, int, int]:
    """Returns a sort key for a column's certain defects: their number, then that of wrong codes, then that of
    non-surplus.
    """
    kinds = [defect.kind for defect in defects if defect.doubt is None]
    return len(kinds), kinds.count(Kind.CODE), len(kinds) - kinds.count(Kind.SURPLUS)
