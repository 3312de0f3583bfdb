"""Finds where a table cites each condition, and whether a predicate's paths match anything there."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace

from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.cells import CellBinder, with_preconditions
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.syntax import Path
from ahbcert.rulebook.usecase import UseCase

_BINDING = ("when", "require", "sender", "repeat")


class _Unwritten(dict[str, Condition]):
    """Returns a to-do entry for any name, so that every cited number stays in its cell."""

    def get(self, name: str, default: object = None) -> Condition:
        return Condition(name, clauses=[("todo", "")])


class Citations:
    def __init__(self, table: Table) -> None:
        blank = replace(table)
        blank.mig, blank.ahb, blank.conditions = table.mig, table.ahb, _Unwritten()
        self.table = table
        self.hosts: dict[str, list[Binder]] = {}
        self.places: set[str] = set()
        for key in table.keys:
            use_case = UseCase(blank, table.ahb.column(key))
            self.places.update(row.node.place for row in use_case.rows.values())
            self.places.update(field.place for field in use_case.fields.values())
            for leaf in with_preconditions(leaf for cell in use_case.cells() for leaf in cell.leaves()):
                if not leaf.package:
                    self.hosts.setdefault(leaf.name, []).append(leaf.binder)

    def lost_paths(self, condition: Condition, others: Mapping[str, Condition], *, every: bool = False) -> set[Path]:
        """Returns the predicate's paths that match nothing at any place that cites the condition.

        Unless `every` is set, only the clauses that a verdict rests on count. Raises `RulebookError` if the predicate
        cannot be compiled at one of its places.
        """
        conditions = ChainMap({condition.name: condition}, others)  # type: ignore[arg-type]
        cells = CellBinder({}, lambda _: False)
        hosts = self.hosts.get(condition.name, [])
        for host in {host.slot is None: host for host in hosts}.values():
            cells.rule(condition, host.but(conditions=conditions))
        if not every:
            condition = replace(condition, clauses=[one for one in condition.clauses if one[0] in _BINDING])
        bound: set[Path] = set()
        lost: set[Path] = set()
        for host in hosts:
            reads = cells.rule(condition, host.but(conditions=conditions)).reads
            bound.update(reads.bound)
            lost = (lost | set(reads.unbound)) - bound
            if not lost:
                break
        return lost
