"""Writes into a recipe the wishes for rows, their numbers, elements, codes and parties."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Container
from random import Random

from ahbcert.edifact.elements import CODE_AGENCY, PARTNER_QUALIFIER
from ahbcert.rulebook.cells import Cell, Part
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.tree import Context
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.candidates import Proposal
from ahbcert.strategies.analysis.column import (
    party_of,
    presence_cells,
)
from ahbcert.strategies.analysis.outcomes import SPARTE_OF_AGENCY
from ahbcert.strategies.build.filler_values import VARIETY
from ahbcert.strategies.build.recipe import Recipe, ValueWish
from ahbcert.strategies.world import FOREIGN_REGISTERS, route_part, routes_of


class RowPlanner(ABC):
    """Writes wishes into `recipe`, in place. If two wishes of one plan contradict each other, the first one stays."""

    def __init__(self, recipe: Recipe, rng: Random) -> None:
        self._recipe, self._rng = recipe, rng
        self._use_case, self._feasible = recipe.use_case, recipe.analysis.feasibility
        self._routes = list(enumerate(routes_of(recipe.use_case)))
        self._decided: set[object] = set()
        self._codes: dict[Field, list[str]] = {}
        self._wished: set[Field] = set()

    @abstractmethod
    def cell(self, cell: Cell, *, applies: bool) -> None:
        """Wishes for conditions under which the AHB cell applies, or does not."""

    @abstractmethod
    def part(self, part: Part, truth: bool) -> None:
        """Wishes that a part of a cell's expression evaluates to `truth`."""

    @abstractmethod
    def _more_keys(self, row: Row, count: int) -> None:
        """Wishes for what the row's repetition rules need, so that it may occur `count` times."""

    def _first_time(self, subject: object) -> bool:
        fresh = subject not in self._decided
        self._decided.add(subject)
        return fresh

    def row(self, row: Row, *, present: bool = True) -> None:
        """Wishes for the row and the groups around it, or for its absence, and for conditions that allow this."""
        if present:
            for outer in row.lineage()[:-1]:
                self.row(outer)
        elif row.parent is not None and (row.node.opens_group or not self._feasible.may_be_absent(row)):
            if row.parent.parent is not None:
                self.row(row.parent, present=False)
            return
        if self._first_time(row):
            self._recipe.present[row.node] = present
            self.cell(row.cell, applies=present)

    def count(self, row: Row, count: int) -> None:
        """Wishes for `count` instances of the row, or of the nearest group around it that may repeat.

        An earlier wish for several instances gives way to one for more, since conditions mostly ask for a least number.
        """
        self.row(row)
        repeatable = [outer for outer in row.lineage() if outer.node.most > 1]
        wished = self._recipe.counts.get(repeatable[-1].node, 0) if repeatable else 0
        if repeatable and (self._first_time((repeatable[-1], "count")) or 1 < wished < count):
            self._recipe.counts[repeatable[-1].node] = count
            if count > 1:
                self._more_keys(repeatable[-1], count)

    def keep(self, other: RowPlanner) -> None:
        """Makes this plan leave alone what the other plan has decided."""
        self._decided |= other._decided

    def in_a_sibling(self, also: Container[Slot] = ()) -> None:
        """Repeats one row and moves the planned values to its last instance, since the first may need other values."""
        fields = (self._use_case.fields[slot] for slot in self._recipe.values)
        wished = [field for field in fields if field in self._wished or field.slot in also]
        wished = [field for field in wished if field.is_free or len(field.codes) > 1]
        around = (row.node for field in wished for row in self._use_case.rows[field.node].lineage())
        repeatable = [node for node in around if node.most > 1]
        repeatable = [node for node in repeatable if node is not self._use_case.layout.unit(node)] or repeatable
        if not repeatable:
            return
        node, count = self._rng.choice(repeatable), self._rng.choice((2, 2, 2, 3, 4))
        self._recipe.counts[node] = max(self._recipe.counts.get(node, 1), count)
        for field in wished:
            if node in (field.node, *field.node.ancestors()):
                wishes = self._recipe.values[field.slot]
                self._recipe.values[field.slot] = tuple(_only_from(wish, node, count - 1) for wish in wishes)

    def field(self, field: Field, *, filled: bool = True) -> None:
        """Wishes that the element is filled, or that it is empty in a segment that is there."""
        self.row(self._use_case.rows[field.node])
        if not filled:
            self._leave_empty(field)
        elif self._first_time(field):
            self._recipe.present[field.slot] = True
            decision = self._recipe.analysis.decisions.elements.get(field.slot)
            if decision and decision.follows and decision.follows in self._use_case.fields:
                self.field(self._use_case.fields[decision.follows])  # a text goes on only after its earlier lines
            if field.cell is not None:
                self.cell(field.cell, applies=True)
                if field.cell.guard is not None:
                    self.part(field.cell.guard, True)
            else:
                self.cell(self._rng.choice(list(field.codes.values())), applies=True)

    def _leave_empty(self, field: Field) -> None:
        if self._first_time(field):
            self._recipe.present[field.slot] = False
            for cell in presence_cells(field):
                self.cell(cell, applies=False)
                if cell.guard is not None:
                    self.part(cell.guard, False)

    def code(self, field: Field, code: str) -> None:
        """Wishes that the element holds the code, and for conditions that allow this."""
        row = self._use_case.rows[field.node]
        self._wished.add(field)
        self.row(row)
        if field.slot.id in (CODE_AGENCY, PARTNER_QUALIFIER) and self._party_code(field, code):
            return
        if self._first_time((field, "code")):
            self._decided.add(field)
            self._recipe.present[field.slot] = True
            self._recipe.values[field.slot] = (ValueWish.one_of(code),)
            self._codes[field] = [code]
            for cell in filter(None, (field.cell, field.codes.get(code))):
                self.cell(cell, applies=True)
            if "package" in field.codes.get(code, row.cell).kinds:
                self._make_room(row, field)
        elif code not in self._codes.get(field, [code]):
            self._one_more_code(row, field, code)

    def _one_more_code(self, row: Row, field: Field, code: str) -> None:
        """Wishes for a further instance to hold the code, since the plan wants another code in this element too."""
        unit = self._use_case.layout.unit(row.node)
        repeatable = [outer for outer in row.lineage() if outer.node.most > 1 and outer.node is not unit]
        if not repeatable:
            return
        node, codes = repeatable[-1].node, [*self._codes[field], code]
        self._codes[field] = codes
        in_turn = ValueWish(lambda c: c.value == codes[_position_in(node, c) % len(codes)], meaning=(node, *codes))
        self._recipe.values[field.slot] = (in_turn,)
        self.count(repeatable[-1], len(codes))
        self._recipe.counts[node] = max(self._recipe.counts.get(node, 1), len(codes))
        if code in field.codes:
            self.cell(field.codes[code], applies=True)

    def _make_room(self, row: Row, field: Field) -> None:
        """Sometimes wishes for one more instance, so that the wished code fits beside those that packages demand."""
        due = sum(any(leaf.package and leaf.package.least for leaf in cell.leaves()) for cell in field.codes.values())
        if due and self._rng.random() < 0.6:
            count = self._rng.choice((due + 1, due + 1, 2, 3))
            self.count(row, count)
            if count > due and (repeatable := [outer for outer in row.lineage() if outer.node.most > 1]):
                wishes = self._recipe.values[field.slot]
                self._recipe.values[field.slot] = tuple(_only_from(wish, repeatable[-1].node, due) for wish in wishes)

    def _party_code(self, field: Field, code: str) -> bool:
        """Chooses a sender or receiver whose MP-ID has that issuer. Returns False if the element is about neither."""
        party = party_of(field)
        if party and code in SPARTE_OF_AGENCY:
            self._party("sparte", party, {SPARTE_OF_AGENCY[code]}, truth=True)
        elif party and (foreign := [name for name, codes in FOREIGN_REGISTERS.items() if code in codes]):
            self._recipe.registers[party] = foreign[0]
            if foreign == ["EASEE-gas"]:
                self._party("sparte", party, {"Gas"}, truth=True)
        elif party:
            self._recipe.gln |= {party}
        return bool(party)

    def _party(self, aspect: str, party: str, wanted: set[str], *, truth: bool) -> None:
        """Chooses a route on which the party's role or Sparte is among `wanted`. If `truth` is false, it is not."""
        fitting = [(at, route) for at, route in self._routes if (route_part(route, party, aspect) in wanted) == truth]
        self._routes = fitting or self._routes
        if self._recipe.route not in [at for at, _ in self._routes] or self._rng.random() < 0.3:
            self._recipe.route = self._rng.choice(self._routes)[0]

    def _wish(self, slot: Slot, wish: ValueWish) -> None:
        kept = () if self._first_time((slot, "wish")) else self._recipe.values.get(slot, ())
        if (self._use_case.fields[slot], "code") not in self._decided:
            self._recipe.values[slot] = (*kept, wish)
            self._wished.add(self._use_case.fields[slot])

    def vary_one_of(self, slots: set[Slot]) -> None:
        fields = [field for slot, field in self._use_case.fields.items() if slot in slots]
        fields = [field for field in fields if field.is_free or len(field.codes) > 1]
        if not fields:
            return
        field = self._rng.choice(fields)
        what = f"{field.place}/value" if field.is_free else field.place
        self._recipe.choices[what] = self._rng.choice((0, self._rng.randrange(VARIETY)))
        if self._rng.random() < 0.5:
            self._recipe.alternating ^= {field.slot}


def _position_in(node: Node, context: Context) -> int:
    """Returns the index, among its siblings, of the instance of `node` in which the context currently stands."""
    instance = context.host
    while instance is not None and instance.node is not node:
        instance = instance.parent
    return instance.position if instance else 0


def _only_from(wish: ValueWish, node: Node, first: int) -> ValueWish:
    """Returns the wish, limited to the instances of the node from position `first` on."""

    def is_later(context: Context) -> bool:
        return _position_in(node, context) >= first

    def confined(proposal: Proposal) -> Proposal:
        return Proposal(proposal.kind, lambda context, day: proposal.values(context, day) if is_later(context) else ())

    proposals, meaning = tuple(map(confined, wish.proposals)), (wish.meaning, node, first)
    return ValueWish(lambda context: not is_later(context) or wish.test(context), proposals, meaning)
