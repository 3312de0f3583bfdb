"""Bundles the proofs of what cannot happen, for the modules that list rules and obligations."""

from __future__ import annotations

from ahbcert.rulebook.cells import Part
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.analysis.outcomes import Feasibility
from ahbcert.strategies.analysis.provable import Provability
from ahbcert.strategies.analysis.satisfiable import Satisfiability
from ahbcert.strategies.analysis.subsumption import rows_without_known_values


class Proofs:
    def __init__(self, feasibility: Feasibility) -> None:
        self.use_case, self.feasibility = feasibility.use_case, feasibility
        self.satisfiability = Satisfiability(feasibility)
        self.provability = Provability(feasibility)
        self.rows_without_known_values = rows_without_known_values(feasibility)

    def may_be(self, around: Row | None, parts: list[Part | None], truth: bool) -> bool:
        """Whether all the parts of one cell can evaluate to `truth` while the row around the cell is allowed."""
        is_feasible = around is None or self.feasibility.may_be_within(around, parts, truth)
        return is_feasible and self.satisfiability.may_be(around, parts, truth)

    def why_only_against_the_mig(self, around: Row | None, parts: list[Part | None], truth: bool) -> Reason | None:
        """Returns `DOUBTFUL_TABLE` if that outcome makes the AHB forbid a row of the group which the MIG requires."""
        required = [row for row in (around.children if around else ()) if row.node.required and not row.cell.constant]
        is_sound = not required or self.satisfiability.may_be(around, parts, truth, required)
        return None if is_sound else Reason.DOUBTFUL_TABLE

    def why_never_there(self, row: Row | None) -> Reason | None:
        """Returns `UNREACHABLE` if no valid message has the row."""
        return None if row is None or self.feasibility.may_occur(row) else Reason.UNREACHABLE


def doubt_about(row: Row) -> Reason | None:
    """Returns `DOUBTFUL_TABLE` if the row, or a group around it, is marked as doubtful."""
    return Reason.DOUBTFUL_TABLE if any(outer.cell.doubtful for outer in row.lineage()) else None
