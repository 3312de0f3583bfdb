"""Changes the structure of a valid message: its rows, codes, conditions and repetitions."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from random import Random

from ahbcert.edifact.elements import POSITION_TAGS
from ahbcert.rulebook.cells import MAY
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.column import group_or_self
from ahbcert.strategies.analysis.decisions import is_offered
from ahbcert.strategies.analysis.obligations import Obligation
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.random.parts import Deviation
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import routes_of

Entry = Obligation | Row | Field | int
"""One way to differ from the smallest message.

It is an obligation to meet, a row to repeat, an element that takes another code of its list, or the index of another
route (the roles and Sparte of the parties).
"""
Plan = Callable[[Planner], None]
_MOST_OPTIONAL = 12


class Menu:
    """Lists the ways in which a message can differ from the smallest, without trying any of them yet."""

    def __init__(self, smallest: Draft, reached: Container[str]) -> None:
        """`reached` holds the paths of the obligations that the smallest message meets."""
        self._use_case = use_case = smallest.use_case
        analysis = smallest.recipe.analysis
        possible = [one for one in analysis.obligations if not one.not_assessed]
        rows = [one.row for one in possible if one.state == "present"]
        series = {outer.node for row in analysis.decisions.series for outer in (*row.lineage(), *row.walk())}
        self.unit = _unit_of(smallest)
        """The row of the Vorgang, or else of the LIN or DOC position."""
        self.entries: list[Entry] = [one for one in possible if one.path not in reached]
        self.entries += [row for row in rows if row.node.most > 1 and row is not self.unit and row.node not in series]
        self.entries += [one.field for one in analysis.decisions.elements.values() if is_listed(one.field, smallest)]
        self.entries += range(1, len(routes_of(use_case)))

    def planned(self, recipe: Recipe, first: Plan, deviations: Sequence[Deviation], further_units: int) -> Recipe:
        """Returns a copy of the recipe with the wishes of all deviations. Of two that conflict, the earlier stands."""
        recipe, rng = recipe.copy(), Random(0)
        planner = Planner(recipe, rng)
        first(planner)
        if further_units and self.unit:
            planner.count(self.unit, 1 + further_units)
        for number, extent in deviations:
            rng.seed(number * 100 + extent)  # so that taking one deviation away leaves the others as they were
            self._plan(planner, recipe, self.entries[number], extent)
        return recipe

    def _plan(self, planner: Planner, recipe: Recipe, entry: Entry, extent: int) -> None:
        if isinstance(entry, Obligation):
            planner.obligation(entry)
            optional = self._optional_around(entry.row)
            for subject in optional[: (len(optional) + 1) * extent // 100]:
                recipe.present.setdefault(subject, True)
        elif isinstance(entry, Row):
            planner.count(entry, min(2 + extent // 70, entry.node.most))
        elif isinstance(entry, Field):
            planner.field(entry)
            recipe.choices[f"{entry.place}/value"] = extent
        else:
            recipe.route = entry

    def _optional_around(self, row: Row) -> list[Node | Slot]:
        """Returns the rows and elements of the row's group that may be there under any condition."""
        group = self._use_case.rows[group_or_self(row.node)]
        found: list[Node | Slot] = []
        for inner in (group, *group.walk()):
            found += [inner.node] if inner.cell.constant == MAY and inner is not group else []
            fields = (one for one in inner.fields if one.cell and one.cell.constant == MAY and is_offered(one, inner))
            found += [one.slot for one in fields if not inner.node.tag.startswith("UN")]
            if len(found) >= _MOST_OPTIONAL:
                break
        return found


def _unit_of(smallest: Draft) -> Row | None:
    use_case = smallest.use_case
    rows = [row for node, row in use_case.rows.items() if node.is_group and node.most > 1 and smallest.instances(node)]
    units = [row for row in rows if use_case.layout.unit(row.node) is row.node]
    positions = [row for row in rows if row.node.opener.tag in POSITION_TAGS]
    return next(iter(units[::-1] + positions), None)


def is_listed(field: Field, smallest: Draft) -> bool:
    """Whether the element takes its values from a code list."""
    decision = smallest.recipe.analysis.decisions.elements.get(field.slot)  # the envelope's elements have none
    proposals = decision.proposals.values() if decision and field.is_free else ()
    return field.slot.id != "3225" and any(one.kind == "member" for some in proposals for one in some)
