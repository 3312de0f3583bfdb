"""Finds the rows and elements of a column that no message can meet. `ahbcert import` lists them as defects."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.column import presence_cells
from ahbcert.strategies.analysis.outcomes import Feasibility


def dead_rules(use_case: UseCase) -> Iterator[str]:
    """Yields a sentence for each row or element whose conditions no message can meet."""
    feasible = Feasibility(use_case)
    for row in use_case.rows.values():
        if row.parent is None or not feasible.may_occur(row.parent):
            continue
        if not feasible.may_apply(row.cell):
            yield f"{row.node.place}: no message can meet `{row.cell.text}`"
            continue
        for repeat in (repeat for leaf in row.cell.leaves() for repeat in leaf.repeats):
            if len(repeat.chain) == 1 and repeat.clause.least > row.node.most:
                yield f"{row.node.place}: `{row.cell.text}` asks for more than the {row.node.most} that the MIG allows"
        for field in row.fields:
            if field.slot.always_required and not any(map(feasible.may_apply, presence_cells(field))):
                yield f"{field.place}: the MIG requires it, and no message can meet its conditions"
