"""Lays a column out as the decisions that the builder makes, and notes which of them each change reopens.

A decision is how often a row occurs, or what an element holds. Each has one bit, in the order of the column, so that a
set of decisions is an integer.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from ahbcert.edifact.elements import CODE_AGENCY, DATE_VALUE, LINE_NUMBER, PARTY_ID
from ahbcert.rulebook.cells import MUST, Cell, Leaf
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.compiler import Reads
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, walk
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.candidates import Proposal, proposals_in, proposals_of, subjects, substituted
from ahbcert.strategies.analysis.column import group_or_self, last_segments
from ahbcert.strategies.analysis.usual import Usual, usual_at

POSITION = "/position"
"""The key in `Decisions.reopened` for a change of the groups' running numbers."""
_COMPUTED = ("0004", "0007", "0007#2", "0010", "0017", "0019", "0035")
"""The elements of UNB that rendering fills in."""
# The texts that may go on in a further component (Allgemeine Festlegungen 6.10). A name has only one further line,
# since the remarks of the MIGs reserve the later ones.
_CONTINUED = ("3036#2", "3042", "3124", "4440")
_ROOM_NEEDED = {">": 1, ">=": 0, "=": 0}


@dataclass(eq=False)
class OuterDemand:
    """A demand on a segment or group that reads an element inside it, and so restricts that element's value."""

    node: Node
    cell: Cell
    leaf: Leaf
    test: Test
    proposals: list[Proposal]


@dataclass(eq=False)
class ValueDecision:
    """The decision whether one data element is filled, and with what."""

    field: Field
    bit: int
    settled: bool
    """Whether the element is always due, and nothing else in the message bears on its value."""
    cells: list[Cell]
    """The cells that can refuse any value of the element. Each code has its own cell besides."""
    package_scope: tuple[Node, ...] = ()
    outer: list[OuterDemand] = dataclasses.field(default_factory=list)
    fixed: str = ""
    """The element's value, if only one is possible."""
    offered: bool = True
    """Whether the builder may fill the element without a wish for it."""
    usual: Usual | None = None
    follows: Slot | None = None
    """For a further component of a text: the one that has to be filled before it.

    A component that is usually absent is passed over.
    """

    @property
    def is_usually_absent(self) -> bool:
        return self.usual is not None and self.usual.present is False

    @cached_property
    def place(self) -> str:
        return self.field.place

    @cached_property
    def codes(self) -> list[str]:
        """The codes to choose from. Those that a rule suggests come first."""
        codes, leaves = self.field.codes, (leaf for cell in self.field.rules for leaf in cell.leaves())
        suggested = [term for leaf in leaves if leaf.condition for term in leaf.condition.suggestions]
        sure = [code for code, cell in codes.items() if not cell.doubtful] or list(codes)
        return sorted(sure, key=lambda code: Literal(code) not in suggested) if suggested else sure

    @cached_property
    def proposals(self) -> dict[Leaf, list[Proposal]]:
        cells = [self.field.cell, *self.field.rules] if self.field.cell else self.field.rules
        return {leaf: found for cell in cells for leaf in cell.leaves() if (found := proposals_of(leaf))}


@dataclass(eq=False)
class RowDecision:
    """The decision how often one row occurs, with the decisions inside the row."""

    row: Row
    bit: int
    within: int = 0
    """The bits of this decision and of all decisions inside the row."""
    children: list[RowDecision] = dataclasses.field(default_factory=list)
    steps: list[ValueDecision] = dataclasses.field(default_factory=list)
    once: bool = False
    """Whether the row occurs exactly once in every message."""
    preferred_count: int = 0
    usually_present: bool | None = None


def is_offered(field: Field, row: Row) -> bool:
    """Whether valid messages may fill the element.

    Of the components that the AHB does not print, only the further lines of some texts may be filled.
    """
    slot = field.slot
    if not field.continuation:
        return True
    printed = any(other.slot.id == slot.id and "#" in other.slot.key and not other.continuation for other in row.fields)
    return not printed and (slot.id in _CONTINUED or slot.key in _CONTINUED)


class Decisions:
    """All decisions of one use case."""

    def __init__(self, use_case: UseCase) -> None:
        self._use_case = use_case
        self._next_bit = 1
        self.stages: dict[Node, RowDecision] = {}
        self.steps: dict[Slot, ValueDecision] = {}
        self.reopened: dict[Node | Slot | str, int] = defaultdict(int)
        """For each row, element or fact, the decisions to make again when it changes."""
        self.assumed: set[str] = set()
        """The outside facts that make something due. A valid message assumes that they hold."""
        self.series = [row for row in use_case.rows.values() if row.node.is_group and _has_series(row)]
        self.root = self._stage(use_case.root)
        for stage in self.stages.values():
            self._link(stage)

    def bit_of(self, subject: Node | Slot) -> int:
        decision = self.stages.get(subject) if isinstance(subject, Node) else self.steps.get(subject)
        return decision.bit if decision else 0

    def bit_of_choice(self, what: str) -> int:
        """Returns the bit of the decision that a choice is about. A choice is named by a place, and maybe a word."""
        return self._by_place.get(what) or self._by_place.get(what.rpartition("/")[0], 0)

    @cached_property
    def _by_place(self) -> dict[str, int]:
        rows = {node.place: stage.bit for node, stage in self.stages.items() if node.place}
        return rows | {step.place: step.bit for step in self.steps.values()}

    def _bit(self) -> int:
        self._next_bit <<= 1
        return self._next_bit >> 1

    def _stage(self, row: Row) -> RowDecision:
        node, cell = row.node, row.cell
        stage = self.stages[node] = RowDecision(row, self._bit())
        stage.once = cell.constant == MUST and node.most == 1 and "repeat" not in cell.kinds
        usual = usual_at(self._use_case, node) if node.parent else None
        stage.usually_present = usual.present if usual else None
        fields = [] if node.tag in ("UNT", "UNZ") else row.fields
        fields = [field for field in fields if node.tag != "UNB" or field.slot.key not in _COMPUTED]
        stage.steps = [self._step(row, field) for field in sorted(fields, key=lambda field: not field.codes)]
        stage.children = [self._stage(child) for child in row.children]
        stage.within = self._next_bit - stage.bit
        return stage

    def _step(self, row: Row, field: Field) -> ValueDecision:
        cells = field.cells()
        settled = field.slot.id != PARTY_ID and all(map(_is_self_contained, cells))
        demanding = [cell for cell in (field.cell, *field.rules) if cell and (cell.kinds or not cell.constant)]
        step = self.steps[field.slot] = ValueDecision(
            field, self._bit(), settled, demanding, offered=is_offered(field, row)
        )
        step.usual = usual_at(self._use_case, row.node, field.slot)
        if field.continuation and field.slot.component:
            step.follows = row.node.slots[field.slot.index - 1]
            if (before := self.steps.get(step.follows)) and before.is_usually_absent and not step.is_usually_absent:
                step.follows = before.follows
        counting = self._use_case.rows[group_or_self(row.node)]
        if field in counting.packaged:
            step.package_scope = self._use_case.package_scope(counting, field)
        if settled and len(field.codes) == 1 and not field.is_free and field.slot.id != CODE_AGENCY:
            step.fixed = next(iter(field.codes))
        return step

    def _link(self, stage: RowDecision) -> None:
        """Notes which changes reopen the row's decision and those of its elements."""
        row = stage.row
        own = [row.cell, *row.rules]
        for cell in [*own, *(cell for field in row.packaged for cell in field.codes.values())]:
            self._depend(stage.bit, cell, row.node)
        if row.node.required:
            self.assumed |= row.cell.reads.facts  # the MIG demands the row whatever the AHB says
        for cell in own:
            for leaf in cell.leaves() if cell.kinds else ():
                for node in (node for repeat in leaf.repeats if len(repeat.chain) > 1 for node in repeat.chain):
                    self.reopened[node] |= stage.bit
                self._hand_demands_to_elements(stage, cell, leaf)
        for step in stage.steps:
            field = step.field
            for cell in () if step.settled else field.cells():
                self._depend(step.bit, cell, row.node)
            causes: list[Node | Slot | str] = [*step.package_scope, field.slot] if step.package_scope else []
            causes += [POSITION] if field.slot.id == LINE_NUMBER else []
            if step.usual and not step.fixed:
                reads = step.usual.reads
                causes += [*reads.nodes, *reads.slots - {field.slot}, *([POSITION] if reads.position else [])]
            if not step.fixed and (not step.settled or step.usual or field.slot.id == DATE_VALUE):
                causes += [slot for slot in row.node.slots if slot is not field.slot]
            for cause in causes:
                self.reopened[cause] |= step.bit

    def _depend(self, bit: int, cell: Cell, host: Node) -> None:
        reads = cell.reads
        counts = any(leaf.preferred_repeats for leaf in cell.leaves())
        if cell.constant and not cell.kinds and cell.guard is None and not counts:
            return
        causes: list[Node | Slot | str] = [*reads.nodes, *reads.slots, *reads.facts]
        causes += [POSITION] if reads.position else []
        if any(path.scope in ("prev", "next") for path in reads.bound):
            causes += host.ancestors()
        for cause in causes:
            self.reopened[cause] |= bit
        self.assumed |= reads.assumed

    def _hand_demands_to_elements(self, stage: RowDecision, cell: Cell, leaf: Leaf) -> None:
        """Hands a demand on the row to the elements that it reads, so that their values are chosen to meet it."""
        node = stage.row.node
        demands = leaf.condition.demands if leaf.condition and not leaf.condition.step else ()
        for (_, term), (_, test) in zip(demands, leaf.tests, strict=False):
            stage.preferred_count = max(stage.preferred_count, _count_asked(term, leaf))
            while isinstance(term, Call) and term.name == "implies":
                term = term.arguments[1]
            read = [*subjects(term), *(one for one in walk(term) if isinstance(one, Path) and one.origin == "my")]
            for path in dict.fromkeys(one for one in read if isinstance(one, Path) and one.element):
                for segment in _segments_of(path, leaf):
                    slot = segment.by_key.get(path.element)
                    step = self.steps.get(slot) if slot else None
                    if step is None or step.fixed or node not in (segment, *segment.ancestors()):
                        continue
                    there = leaf.binder.but(node=segment, slot=slot, reads=Reads())
                    proposals = list(proposals_in(substituted(term, path), there))
                    step.outer.append(OuterDemand(node, cell, leaf, test, proposals))
                    self._depend(step.bit, cell, segment)


def _has_series(row: Row) -> bool:
    return any(leaf.condition and leaf.condition.step for cell in row.rules for leaf in cell.leaves())


def _segments_of(path: Path, leaf: Leaf) -> list[Node]:
    if not path.steps:
        return [leaf.binder.node.opener]
    return [] if path.scope in ("prev", "next") else last_segments(path, leaf.binder)


def _count_asked(term: Term, leaf: Leaf) -> int:
    """Returns the count that a demand such as `count(SG4:LOC+172) >= 2` asks of its own row, or 0."""
    match term:
        case Call(name, (Call("count", (Path() as path,)), Literal(least))) if name in _ROOM_NEEDED and least.isdigit():
            if _segments_of(path, leaf) == [leaf.binder.node.opener]:
                return int(least) + _ROOM_NEEDED[name]
    return 0


def _is_self_contained(cell: Cell) -> bool:
    reads = cell.reads
    outward = reads.nodes or reads.slots or reads.facts or reads.position or "package" in cell.kinds
    return cell.constant == MUST and not outward and cell.guard is None
