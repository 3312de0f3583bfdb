"""Lists the decisions that the builder makes for a use case, and notes which of them depend on which.

A decision is how often a row occurs, or what an element holds. A change "reopens" the decisions that depend on it: it
marks them to be made again. Each decision has one bit, in the order of the AHB, so a set of decisions is an integer.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

from ahbcert.edifact.elements import CODE_AGENCY, DATE_VALUE, LINE_NUMBER, PARTY_ID
from ahbcert.rulebook.cells import MUST, Cell, Leaf
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, walk
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.candidates import Proposal, proposals_in, proposals_of, subjects, substituted
from ahbcert.strategies.analysis.column import group_or_self, last_segments, package_scope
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
    propose: Callable[[], Iterable[Proposal]]

    @cached_property
    def proposals(self) -> list[Proposal]:
        """The values that the demand proposes. They are worked out on first use, since most messages lack the row."""
        return list(self.propose())


@dataclass(eq=False)
class ValueDecision:
    """The decision whether one data element is filled, and with what."""

    field: Field
    bit: int
    is_self_contained: bool
    """Whether the element is always mandatory, and nothing else in the message bears on its value."""
    cells: list[Cell]
    """The AHB cells that apply to every value of the element. Each code has its own cell besides."""
    package_scope: tuple[Node, ...] = ()
    outer: list[OuterDemand] = dataclasses.field(default_factory=list)
    fixed: str = ""
    """The element's value, if only one is possible."""
    offered: bool = True
    """Whether the builder may fill the element although the recipe does not ask for it."""
    usual: Usual | None = None
    follows: Slot | None = None
    """If this element continues a text, such as a second line of a street: the component that must be filled first.

    A component that is usually absent is passed over.
    """

    @property
    def is_usually_absent(self) -> bool:
        return self.usual is not None and self.usual.present is False

    @property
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


@dataclass(eq=False, slots=True)
class RowDecision:
    """The decision how often one row occurs, with the decisions inside the row."""

    row: Row
    bit: int
    within: int = 0
    """The bits of this decision and of all decisions inside the row."""
    children: list[RowDecision] = dataclasses.field(default_factory=list)
    elements: list[ValueDecision] = dataclasses.field(default_factory=list)
    occurs_once: bool = False
    """Whether the row occurs exactly once in every message."""
    is_uncounted: bool = False
    """Whether only the MIG limits how often the row occurs, and no repetition rule or package."""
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
        self.rows: dict[Node, RowDecision] = {}
        self.elements: dict[Slot, ValueDecision] = {}
        self.reopened: dict[Node | Slot | str, int] = defaultdict(int)
        """A dict from a row, element or outside fact to the bits of the decisions to make again when it changes."""
        self.assumed: set[str] = set()
        """The outside facts (what only the sender knows) that make something mandatory. A valid message assumes them.
        """
        self.series = [row for row in use_case.rows.values() if row.node.is_group and _has_series(row)]
        self.root = self._of_row(use_case.root)
        for decision in self.rows.values():
            self._link(decision)

    def bit_of(self, subject: Node | Slot) -> int:
        decision = self.rows.get(subject) if isinstance(subject, Node) else self.elements.get(subject)
        return decision.bit if decision else 0

    def bit_of_choice(self, what: str) -> int:
        """Returns the bit of the decision that a key of `Recipe.choices` is about.

        The key is the path of a row or element. It may end with a word, such as `/value`.
        """
        return self._by_place.get(what) or self._by_place.get(what.rpartition("/")[0], 0)

    @cached_property
    def _by_place(self) -> dict[str, int]:
        rows = {node.place: decision.bit for node, decision in self.rows.items() if node.place}
        return rows | {element.place: element.bit for element in self.elements.values()}

    def _next_bit(self) -> int:
        return 1 << (len(self.rows) + len(self.elements))

    def _of_row(self, row: Row) -> RowDecision:
        node, cell = row.node, row.cell
        decision = self.rows[node] = RowDecision(row, self._next_bit())
        decision.occurs_once = cell.constant == MUST and node.most == 1 and "repeat" not in cell.kinds
        leaves = [leaf for one in (cell, *row.rules) for leaf in one.leaves()]
        decision.is_uncounted = not (row.packaged or any(leaf.repeats or leaf.preferred_repeats for leaf in leaves))
        usual = usual_at(self._use_case, node) if node.parent else None
        decision.usually_present = usual.present if usual else None
        fields = [] if node.tag in ("UNT", "UNZ") else row.fields
        fields = [field for field in fields if node.tag != "UNB" or field.slot.key not in _COMPUTED]
        fields.sort(key=lambda field: not field.codes)  # a code may say how the value beside it is read
        decision.elements = [self._of_element(row, field) for field in fields]
        decision.children = [self._of_row(child) for child in row.children]
        decision.within = self._next_bit() - decision.bit
        return decision

    def _of_element(self, row: Row, field: Field) -> ValueDecision:
        cells = field.cells()
        is_self_contained = field.slot.id != PARTY_ID and all(map(_is_self_contained, cells))
        demanding = [cell for cell in (field.cell, *field.rules) if cell and (cell.kinds or not cell.constant)]
        element = self.elements[field.slot] = ValueDecision(field, self._next_bit(), is_self_contained, demanding)
        element.offered = is_offered(field, row)
        element.usual = usual_at(self._use_case, row.node, field.slot)
        if field.continuation and field.slot.component:
            element.follows = row.node.slots[field.slot.index - 1]
            before = self.elements.get(element.follows)
            if before and before.is_usually_absent and not element.is_usually_absent:
                element.follows = before.follows
        if field in self._use_case.rows[group_or_self(row.node)].packaged:
            element.package_scope = package_scope(self._use_case, field)
        if is_self_contained and len(field.codes) == 1 and not field.is_free and field.slot.id != CODE_AGENCY:
            element.fixed = next(iter(field.codes))
        return element

    def _link(self, decision: RowDecision) -> None:
        """Notes in `reopened` what the decisions on the row and its elements depend on."""
        row = decision.row
        own = [row.cell, *row.rules]
        for cell in [*own, *(cell for field in row.packaged for cell in field.codes.values())]:
            self._depend(decision.bit, cell, row.node)
        if row.node.required:
            self.assumed |= row.cell.reads.facts  # the MIG demands the row whatever the AHB says
        for cell in own:
            for leaf in cell.leaves() if cell.kinds else ():
                for node in (node for repeat in leaf.repeats if len(repeat.chain) > 1 for node in repeat.chain):
                    self.reopened[node] |= decision.bit
                self._hand_demands_to_elements(decision, cell, leaf)
        for element in decision.elements:
            field = element.field
            for cell in () if element.is_self_contained else field.cells():
                self._depend(element.bit, cell, row.node)
            causes: list[Node | Slot | str] = [*element.package_scope, field.slot] if element.package_scope else []
            causes += [POSITION] if field.slot.id == LINE_NUMBER else []
            if element.usual and not element.fixed:
                causes += [cause for cause in _causes_in(element.usual.reads) if cause is not field.slot]
            if not element.fixed and (not element.is_self_contained or element.usual or field.slot.id == DATE_VALUE):
                causes += [slot for slot in row.node.slots if slot is not field.slot]
            for cause in causes:
                self.reopened[cause] |= element.bit

    def _depend(self, bit: int, cell: Cell, host: Node) -> None:
        reads = cell.reads
        counts = any(leaf.preferred_repeats for leaf in cell.leaves())
        if cell.constant and not cell.kinds and cell.guard is None and not counts:
            return
        causes = [*_causes_in(reads), *reads.facts]
        if any(path.scope in ("prev", "next") for path in reads.bound):
            causes += host.ancestors()
        for cause in causes:
            self.reopened[cause] |= bit
        self.assumed |= reads.assumed

    def _hand_demands_to_elements(self, decision: RowDecision, cell: Cell, leaf: Leaf) -> None:
        """Notes a demand on the row in each element that the demand reads, so that the values are chosen to meet it."""
        node = decision.row.node
        demands = leaf.condition.demands if leaf.condition and not leaf.condition.step else ()
        for (_, term), (_, test) in zip(demands, leaf.tests, strict=False):
            decision.preferred_count = max(decision.preferred_count, _count_asked(term, leaf))
            while isinstance(term, Call) and term.name == "implies":
                term = term.arguments[1]
            read = [*subjects(term), *(one for one in walk(term) if isinstance(one, Path) and one.origin == "my")]
            for path in dict.fromkeys(one for one in read if isinstance(one, Path) and one.element):
                for segment in _segments_of(path, leaf):
                    slot = segment.by_key.get(path.element)
                    element = self.elements.get(slot) if slot else None
                    if element is None or element.fixed or node not in (segment, *segment.ancestors()):
                        continue
                    propose = partial(_proposals_at, element.field, path, term, leaf)
                    element.outer.append(OuterDemand(node, cell, leaf, test, propose))
                    self._depend(element.bit, cell, segment)


def _proposals_at(field: Field, path: Path, term: Term, leaf: Leaf) -> Iterable[Proposal]:
    """Returns what a demand on a row proposes for the element that it reads through the path."""
    return proposals_in(substituted(term, path), leaf.binder.but(node=field.node, slot=field.slot, reads=Reads()))


def _causes_in(reads: Reads) -> list[Node | Slot | str]:
    return [*reads.nodes, *reads.slots, *([POSITION] if reads.position else [])]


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
