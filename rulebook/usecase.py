"""Compiles one AHB column over its MIG into a `UseCase`, which the checker and the generator share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from ahbcert.edifact.elements import TEST_FLAG
from ahbcert.rulebook.ahb import Address, Column, Entry
from ahbcert.rulebook.cells import MUST, NO, SHOULD, USUAL, Cell, CellBinder
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import REQUIRED, Node, Slot
from ahbcert.rulebook.predicates.code_counts import CodeCounts
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.paths import Layout
from ahbcert.rulebook.text import located
from ahbcert.rulebook.tree import Context, Group

if TYPE_CHECKING:
    from ahbcert.rulebook.catalog import Table

_P = ParamSpec("_P")
_T = TypeVar("_T")
_SERVICE = ("UNB", "UNH", "UNT", "UNZ")


@dataclass(eq=False, slots=True)
class Field:
    """A data element of a use case, with its own AHB cell, the cells of its codes, or both."""

    node: Node
    slot: Slot
    place: str
    cell: Cell | None = None
    codes: dict[str, Cell] = field(default_factory=dict)
    doubtful_codes: set[str] = field(default_factory=set)
    rules: list[Cell] = field(default_factory=list)
    """Demands on it besides its AHB cells: the named rules at its path, and limits on how often a code occurs."""
    never_missed: bool = False
    continuation: bool = False
    """Whether it is a further component of a name or text, which the AHB shows only once."""
    is_free: bool = False
    """Whether it admits values that the AHB does not list."""
    kinds_of_plain_cells: frozenset[str] | None = None
    """The kinds of demands on its value, beside those of a code. None if its own status has a precondition."""

    def sum_up(self) -> None:
        """Works out what follows from its cells, once it has them all."""
        cell = self.cell
        self.is_free = cell is not None and (not self.codes or self.slot.open_codes)
        if cell is None or (cell.constant and not cell.constant & NO):
            self.kinds_of_plain_cells = cell.kinds if cell else frozenset()
            for rule in self.rules:
                self.kinds_of_plain_cells |= rule.kinds

    def cells(self) -> list[Cell]:
        return [*([self.cell] if self.cell else []), *self.codes.values(), *self.rules]

    def status(self, context: Context) -> int:
        if self.cell is not None and not (self.codes and self.slot.open_codes):
            status = self.cell.status(context)
        else:
            status = NO
            for cell in [*self.codes.values(), *([self.cell] if self.cell else [])]:
                status = _stronger(status, cell.status(context))
                if status == MUST:
                    break
        return status & ~MUST | USUAL if self.never_missed and status & MUST else status


@cache
def _stronger(one: int, other: int) -> int:
    """Returns the statuses that the stronger of two cells can have."""
    order = (MUST, USUAL, 2, 4, NO)
    weakest = min(max(at for at, bit in enumerate(order) if status & bit) for status in (one, other))
    return (one | other) & sum(order[: weakest + 1])


@dataclass(eq=False, slots=True)
class Row:
    node: Node
    cell: Cell
    parent: Row | None = field(default=None, repr=False)
    children: list[Row] = field(default_factory=list, repr=False)
    fields: list[Field] = field(default_factory=list, repr=False)
    rules: list[Cell] = field(default_factory=list, repr=False)
    blank_slots: list[Slot] = field(default_factory=list, repr=False)
    """The data elements that the MIG allows here and the use case lacks."""
    packaged: list[Field] = field(default_factory=list, repr=False)
    """The elements whose codes a package, such as `[1P0..1]`, counts over this row's instances."""
    may_always_be_absent: bool = field(init=False)
    conditional_cells: tuple[Cell, ...] = field(init=False, repr=False)
    """The cells with a precondition among those of the groups around it and its own, the outermost first."""
    _lineage: list[Row] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        status, parent = self.cell.constant, self.parent
        self.may_always_be_absent = bool(status) and not (status & (MUST | SHOULD) or self.node.required)
        around = parent.conditional_cells if parent else ()
        self.conditional_cells = around if status else (*around, self.cell)
        self._lineage = [*parent.lineage(), self] if parent else []

    def walk(self) -> Iterator[Row]:
        for child in self.children:
            yield child
            yield from child.walk()

    def lineage(self) -> list[Row]:
        """Returns the rows from the outermost group down to this one."""
        return self._lineage[:]


class UseCase:
    def __init__(self, table: Table, column: Column) -> None:
        self.table = table
        self.key, self.name, self.chapter = column.key, column.name, column.chapter
        self.id = f"{table.rulebook.id}/{table.type}/{column.key}"
        with located(self.id):
            compiler = _Compiler(table, column)
            self.root = compiler.row(table.mig.root, None)
        self.layout = compiler.layout
        self.rows = {row.node: row for row in self.root.walk()}
        self.fields = {field.slot: field for row in self.rows.values() for field in row.fields}
        self.derived: dict[object, Any] = {}
        """The caches of `kept_with_the_use_case`."""

    def __repr__(self) -> str:
        return f"UseCase({self.id!r})"

    def cells(self) -> Iterator[Cell]:
        for row in self.rows.values():
            yield row.cell
            yield from row.rules
            for found in row.fields:
                yield from found.cells()

    @property
    def may_repeat_in_a_file(self) -> bool:
        """Whether a file may hold several such messages: its type allows that, and no condition counts them."""
        return self.table.bundles_messages and not any(cell.reads.file for cell in self.cells())

    def package_scope(self, row: Row, found: Field) -> tuple[Node, ...]:
        """Returns the nodes over which a package's codes are counted.

        They are counted within the parent. If that has too little room for the package's bounds, a wider group is
        taken.
        """
        needed: dict[str, int] = {}
        for cell in found.codes.values():
            for leaf in cell.leaves():
                if leaf.package:
                    needed[leaf.name] = needed.get(leaf.name, 0) + leaf.package.least
                    needed["most"] = max(needed.get("most", 0), leaf.package.most or 0)
        chain, room = [row.node], row.node.most
        unit = self.layout.unit(row.node)
        for group in row.node.ancestors():
            if room >= max(needed.values(), default=0) or group.depth <= unit.depth:
                break
            chain.insert(0, group)
            room *= group.most
        return (*chain, found.node) if row.node.is_group else tuple(chain)


def kept_with_the_use_case(
    most: int = 1,
) -> Callable[[Callable[Concatenate[UseCase, _P], _T]], Callable[Concatenate[UseCase, _P], _T]]:
    """Caches a function of a use case, with the `most` latest results for each. They are freed with the use case."""

    def decorate(function: Callable[Concatenate[UseCase, _P], _T]) -> Callable[Concatenate[UseCase, _P], _T]:
        @wraps(function)
        def kept(use_case: UseCase, /, *more: _P.args, **named: _P.kwargs) -> _T:
            if function not in use_case.derived:
                use_case.derived[function] = lru_cache(most)(partial(function, use_case))
            result: _T = use_case.derived[function](*more, **named)
            return result

        return kept

    return decorate


class _Compiler:
    def __init__(self, table: Table, column: Column) -> None:
        self.table = table
        self.column = column
        self.cells = CellBinder(table.ahb.packages, table.rulebook.is_hint)
        self.code_counts = CodeCounts(table.conditions, table.ahb.packages)
        self.entries: dict[tuple[str, str], dict[str, Entry]] = {}
        known = table.addresses
        for address, entry in column.cells.items():
            if address[:3] not in known:
                raise RulebookError(f"the MIG has no {address}")
            if address.element:
                self.entries.setdefault((address.nr, address.element), {})[address.code] = entry
        self.layout = Layout(set(self._nodes(table.mig.root)), table.unit_openers, partial(_codes, self.entries))
        self.binder = Binder(self.layout, table.conditions, table.rulebook.codelists, column.key, table.mig.root)
        self.row_cells: dict[Node, Cell] = {}
        self.binder = self.binder.but(is_forbidden=partial(_is_forbidden, self.row_cells))

    def _nodes(self, group: Node) -> Iterator[Node]:
        for node in group.children:
            printed = (node.nr, node.opener.tag, "", "") in self.column.cells
            if printed or node.required or node.opens_group:
                yield node
                yield from self._nodes(node) if node.is_group else ()

    def _rules(self, place: str, binder: Binder, slot: Slot | None = None) -> list[Cell]:
        rules = self.table.named_rules.in_use_case(place, self.column.key, self.table.type)
        return [self.cells.rule(rule, binder, slot) for rule in rules] if rules else []

    def row(self, node: Node, parent: Row | None) -> Row:
        binder = self.binder.but(node=node)
        entry = self.column.cells.get(Address(node.nr, node.tag))
        if entry is None:
            # The use case lacks a row that the MIG demands. That is usual only for the envelope.
            certain = parent is None or node.tag in _SERVICE or node.opens_group
            entry = Entry("Muss" if node.required or certain else "Kann", "" if certain else "doubtful")
        row = Row(node, self.cells.bind(entry.text, binder, entry.mark), parent)
        self.row_cells[node] = row.cell
        row.rules = self._rules(node.place, binder) if parent else []
        row.children = [self.row(child, row) for child in node.children if child in self.layout.nodes]
        printed = any((node.nr, slot.key) in self.entries for slot in node.slots)
        for slot in node.slots:
            if slot.unused:
                continue
            found = self._field(row, slot, binder, printed)
            if found is None:
                row.blank_slots.append(slot)
                continue
            found.rules = self._rules(found.place, binder, slot) if not found.continuation else []
            if node.most > 1 and (node.nr, slot.key) in self.table.ahb.combinable:
                found.rules.append(self.cells.rule(_modest_combination(found), binder, slot))
            for code, cell in found.codes.items():
                counts = self.code_counts.demands(cell.text, node, slot, code) if "[" in cell.text else ()
                found.rules += [self.cells.rule(count, binder, slot) for count in counts]
            found.sum_up()
            row.fields.append(found)
            if any("package" in cell.kinds for cell in found.codes.values()):
                (parent if node.opens_group and parent else row).packaged.append(found)
        return row

    def _field(self, row: Row, slot: Slot, binder: Binder, printed: bool) -> Field | None:
        is_continuation = False
        before = row.fields[-1] if row.fields else None
        repeated = before is not None and (before.slot.id, before.slot.element) == (slot.id, slot.element)
        entries = self.entries.get((row.node.nr, slot.key))
        if entries is None:
            neighbours = before is not None and before.slot.element == slot.element
            if slot.always_required or (slot.status in REQUIRED and neighbours):
                entries = {"": Entry("X", "" if row.node.tag in _SERVICE else "doubtful")}
            elif (repeated and not slot.codes) or (row.node.tag in _SERVICE and not printed) or slot.id == TEST_FLAG:
                entries, is_continuation = {"": Entry("Kann")}, True
            else:
                return None
        found = Field(row.node, slot, f"{row.node.place}/{slot.key}", continuation=is_continuation)
        for code, entry in entries.items():
            if not entry.text:
                found.doubtful_codes.add(code)
            elif code:
                found.codes[code] = self.cells.bind(entry.text, binder, entry.mark, slot)
            else:
                found.cell = self.cells.bind(entry.text, binder, entry.mark, slot)
        if slot.codes and not found.codes and not slot.open_codes:
            anything = self.cells.bind("X", binder, found.cell.mark if found.cell else "doubtful", slot)
            found.codes = dict.fromkeys(slot.codes, anything)
        optional_codes = bool(found.codes) and all(map(_may_be_left_out, found.codes.values()))
        found.never_missed = slot.status not in REQUIRED and (repeated or optional_codes)
        return found


def _codes(entries: dict[tuple[str, str], dict[str, Entry]], segment: Node, key: str) -> list[str]:
    return [code for code in entries.get((segment.nr, key), ()) if code]


def _is_forbidden(cells: dict[Node, Cell], node: Node, parent: Group, context: Context) -> bool:
    """Whether the row's AHB cell forbids the row in the group `parent`, whatever the outside facts are."""
    knowledge = replace(context.knowledge, fact=None)
    cell = cells[node]
    status = cell.status(Context(context.root, knowledge).at(parent, None))
    # Where the roles of the parties are not known, they may be what forbids it.
    return status == NO or bool(status & NO and cell.reads.parties and not knowledge.roles)


def _modest_combination(found: Field) -> Condition:
    """Makes a rule for generated messages that keeps to the strictest reading of X, O and U.

    It binds no system, since the handbooks' definitions of these letters are not at hand.
    """
    qualifier = found.node.qualifier
    codes = "|".join(qualifier.codes) if qualifier and qualifier is not found.slot else ""
    same = f"here:{found.node.tag}+{codes}".rstrip("+")
    clauses = [("prefer", f"count({same}[.{found.slot.key} = this]) = 1")]
    if alone := ", ".join(f'"{code}"' for code, cell in found.codes.items() if cell.text.startswith("X")):
        clauses.append(("prefer", f"this in {{{alone}}} implies count({same}) = 1"))
    return Condition(
        "combination", gloss="No code is repeated, and one that is marked X stands alone.", clauses=clauses
    )


def _may_be_left_out(cell: Cell) -> bool:
    packages = [leaf.package for leaf in cell.leaves() if leaf.package]
    return bool(packages) and all(package.least == 0 for package in packages)
