"""Works out what the AHB column of one use case allows, before any message is built.

`analysis_of(use_case)` gives the one `Analysis` of a use case, which computes each result on first use and keeps it:

- The rules (`rules.py`) are what faulty cases break. The obligations (`obligations.py`) are what valid cases show.
- Some of them cannot be reached, and carry the reason in `not_assessed`. Four modules prove that: `outcomes.py` for
  single conditions, `satisfiable.py` for conditions together, `provable.py` for what the file alone cannot show, and
  `subsumption.py` for rules that cannot be broken alone. In doubt, each of them answers "possible".
- The decisions (`decisions.py`) are the column in the order in which the builder walks it, with the candidate values
  (`candidates.py`) and the usual values (`usual.py`) of each element.

Nothing here depends on the date, the parties or chance.
"""

from __future__ import annotations

from functools import cached_property

from ahbcert.rulebook.cells import Cell, Leaf
from ahbcert.rulebook.predicates.syntax import Path
from ahbcert.rulebook.usecase import Field, Row, UseCase, kept_with_the_use_case
from ahbcert.strategies.analysis.decisions import Decisions
from ahbcert.strategies.analysis.obligations import Obligation, conditions_at, list_obligations
from ahbcert.strategies.analysis.outcomes import Feasibility
from ahbcert.strategies.analysis.proofs import Proofs
from ahbcert.strategies.analysis.rules import Rule, list_rules
from ahbcert.strategies.analysis.weak_spots import WeakSpots


class Analysis:
    def __init__(self, use_case: UseCase) -> None:
        self.use_case = use_case
        self.feasibility = Feasibility(use_case)

    @cached_property
    def _proofs(self) -> Proofs:
        return Proofs(self.feasibility)

    @cached_property
    def rules(self) -> list[Rule]:
        return list_rules(self._proofs)

    @cached_property
    def obligations(self) -> list[Obligation]:
        return list(list_obligations(self._proofs))

    @cached_property
    def conditions(self) -> dict[Row | Field, dict[str, tuple[Cell, Leaf]]]:
        """A dict from each row and element to the conditions that decide whether it is sent. See `conditions_at`."""
        subjects: list[Row | Field] = [*self.use_case.rows.values(), *self.use_case.fields.values()]
        return {subject: conditions_at(subject) for subject in subjects}

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions(self.use_case)

    @cached_property
    def weak_spots(self) -> WeakSpots:
        return WeakSpots(self.use_case)

    @cached_property
    def paths_read(self) -> list[Path]:
        """The predicate paths, such as `SG4:LOC+172`, that the conditions of the use case read."""
        leaves = [leaf for cell in self.use_case.cells() for leaf in cell.leaves()]
        leaves += [inner for leaf in leaves if leaf.precondition for inner in leaf.precondition.leaves()]
        conditions = {leaf.name: leaf.condition for leaf in leaves if leaf.condition}
        return [term for condition in conditions.values() for term in condition.terms() if isinstance(term, Path)]

    @cached_property
    def series_periods(self) -> set[str]:
        """The periods that a time series of the use case may cover: `day`, `month` or `year`."""
        leaves = (leaf for row in self.use_case.rows.values() for cell in row.rules for leaf in cell.leaves())
        return {word for leaf in leaves if leaf.condition for word in leaf.condition.words("series") if word.isalpha()}


@kept_with_the_use_case()
def analysis_of(use_case: UseCase) -> Analysis:
    return Analysis(use_case)
