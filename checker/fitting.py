"""Chooses for each Vorgang the AHB column that fits it best, where a message has no Prüfidentifikator or several."""

from __future__ import annotations

from functools import partial

from ahbcert.checker.defects import Defect, demand_of
from ahbcert.checker.demands import Kind
from ahbcert.rulebook.tree import Group, Instance
from ahbcert.rulebook.usecase import UseCase

Result = tuple[UseCase, list[Defect]]


def best_fitting(
    results: list[Result], tree: Group, openers: tuple[str, ...], meant: UseCase | None = None
) -> list[Result]:
    """Picks the best columns from `results`, which holds the defects of the whole message under every column.

    Each defect is kept once, under the best column of its Vorgang. A column that fits equally well is listed without
    defects. The column that the sender `meant` is preferred, unless another finds the faults less grave.
    """
    nodes = [node for node in tree.children if node.is_group and node.opener.tag in openers]
    # If the Vorgänge belong to different columns, each of those has many defects. A column that has no such Vorgänge at
    # all has few, and must not win for that.
    overall, _ = min(results, key=lambda result: (result[0].rows.keys().isdisjoint(nodes), _misfit(result[1])))
    units = [unit for node in nodes if node in overall.rows for unit in tree.children[node]]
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
        kept = own[best[0]] if chosen else header[best[0]] + own[best[0]]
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
