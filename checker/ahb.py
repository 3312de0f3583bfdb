"""Checks a message's tree against one column of the AHB.

It finds what the sender did wrong. What a receiver has to do about a defect is in the defect's demand.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Hashable, Sequence
from dataclasses import replace
from itertools import islice

from ahbcert.checker.defects import Defect
from ahbcert.checker.demands import (
    AHB_MISSING,
    LEFT_OPEN,
    NO_CODE,
    OBSERVE,
    SOLL_MISSING,
    Demand,
    Kind,
    demand_for,
    reject,
)
from ahbcert.checker.long.likeness import FEWEST_INSTANCES, likenesses
from ahbcert.checker.long.tally import Sieve
from ahbcert.checker.syntax import is_due
from ahbcert.edifact.elements import DATE_VALUE, FILE_REFERENCE
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.cells import COUNT, MUST, NO, PACKAGE, SHOULD, VALUE, Cell, Leaf
from ahbcert.rulebook.mig import REQUIRED, Node, Slot
from ahbcert.rulebook.predicates.paths import instances
from ahbcert.rulebook.predicates.sweeps import once_for
from ahbcert.rulebook.predicates.syntax import Call, walk
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import Field, Row, UseCase, kept_with_the_use_case

_DUE = MUST | SHOULD
_MOST_HOSTS = 100
"""A rule on repetitions is checked for at most this many instances, because each check reads all the others."""


def value_demand(leaf: Leaf, element: str) -> Demand:
    """Returns the reaction to a value that breaks a `require` clause."""
    assert leaf.condition is not None
    if element == FILE_REFERENCE:
        return OBSERVE  # no reaction is assigned to lower case in the file's reference
    if codes := leaf.condition.words("reaction"):
        return Demand("reject", "reject", tuple(code.replace("-", " ") for code in codes))
    if leaf.name.isdigit() and 900 < int(leaf.name) < 1000:
        return reject("Z35, Z41" if element == DATE_VALUE else "Z35")
    if element == DATE_VALUE:
        return reject("Z41, Z35, Z34")
    if any(isinstance(term, Call) and term.name in ("list", "answers", "obis") for term in leaf.condition.terms()):
        # A code that is in none of the lists is outside the MIG's value range too (Allgemeine Festlegungen 6.11).
        return reject("Z39, Z29, Z35, UCD 12")
    return NO_CODE


def excused_by_repetition(cell: Cell, context: Context) -> bool:
    """Returns whether a segment or group with the status Muss may be absent because of its rule on repetitions.

    It may if it is demanded once for each of something that the message lacks, or if the rule counts over a wider group
    that has it elsewhere.
    """
    repeats = [repeat for leaf in cell.live(context) for repeat in leaf.repeats] if "repeat" in cell.kinds else []
    if any(len(repeat.chain) > 1 and repeat.counted(context) for repeat in repeats):
        return True
    return _is_due_for_nothing(cell, context)


def _is_due_for_nothing(cell: Cell, context: Context) -> bool:
    repeats = [repeat for leaf in cell.live(context) for repeat in leaf.repeats] if "repeat" in cell.kinds else []
    binding = [repeat for repeat in repeats if repeat.only_if is None or repeat.only_if(context)]
    return bool(binding) and all(repeat.asks_for_none(context) for repeat in binding)


def _repeats_for_a_conditional_row(cell: Cell, use_case: UseCase) -> bool:
    """Returns whether the cell's segment or group is demanded once for each of something conditional, such as a
    Tranche.

    If so, the AHB itself foresees a message in which it does not occur.
    """

    def has_a_precondition(node: Node) -> bool:
        leaves = use_case.rows[node].cell.leaves() if node in use_case.rows else ()
        return any(leaf.applies and leaf.condition and not leaf.condition.is_numbered_repetition for leaf in leaves)

    preconditions = (leaf.condition.when for leaf in cell.leaves() if leaf.repeats and leaf.condition)
    if any(isinstance(term, Call) and term.name == "fact" for when in preconditions if when for term in walk(when)):
        return False  # it can be due all the same, as the registers of a meter that is yet to be installed
    return all(any(map(has_a_precondition, repeat.per_nodes)) for leaf in cell.leaves() for repeat in leaf.repeats)


class Broken:
    """Holds the values that the syntax check has refused, so that the AHB check does not report them again."""

    def __init__(self) -> None:
        self.values: set[tuple[int, Slot]] = set()
        """Each refused value, as the index of its segment and its data element."""
        self.groups: set[int] = set()
        """The indexes of the groups that hold a refused value."""
        self.nodes: set[Node] = set()

    def add(self, host: Instance, slot: Slot) -> None:
        assert host.parent is not None
        self.values.add((host.index, slot))
        self.groups.add(host.parent.index)
        self.nodes.add(host.node)


class ColumnPass:
    def __init__(
        self,
        use_case: UseCase,
        context: Context,
        *,
        asked: tuple[str, ...] = VALUE,
        skipped: Container[Instance] = (),
        batch: list[Instance] | None = None,
        broken: Broken | None = None,
        sieve: Sieve | None = None,
        into_forbidden: bool = False,
    ) -> None:
        self._use_case = use_case
        self._context = context
        self._asked = asked
        self._skipped = skipped
        self._batch = batch  # if set, the other Vorgänge of its MIG group are left out
        self._broken = broken if broken and broken.values else None
        self._sieve = sieve
        self._into_forbidden = into_forbidden  # whether to check the inside of forbidden items too
        self.defects: list[Defect] = []

    def run(self) -> list[Defect]:
        self._group(self._use_case.root, self._context.root, required=True)
        return self.defects

    def _note(self, defect: Defect, *, certain: bool = True, required: bool = True) -> None:
        if not certain:
            defect.doubt = self._context.doubt
        elif defect.cell is not None and defect.cell.doubtful:
            defect.doubt = Reason.DOUBTFUL_TABLE
        if not required:
            # For a fault in a segment or group that need not be sent, rejecting and ignoring are both defensible.
            demand = defect.demand or demand_for(defect.kind, defect.node.tag)
            defect.demand = replace(demand, receiver="observe")
        self._keep(defect)

    def _keep(self, defect: Defect) -> None:
        if self._sieve is None or self._sieve.passes(defect, self._use_case):
            self.defects.append(defect)

    def _group(self, row: Row, group: Group, *, required: bool) -> None:
        children, seen = group.children, 0
        if self._sieve and group.node.depth == 1:
            self._sieve.next_unit()
        for child in row.children:
            found = children.get(child.node)
            if found is not None:
                seen += 1
                if self._skipped and group.parent is None:
                    found = [instance for instance in found if instance not in self._skipped]
                elif self._batch and child.node is self._batch[0].node:
                    found = self._batch
            if found:
                self._present(child, group, found, required=required)
            elif not child.may_always_be_absent:
                self._absent(child, group)
        if seen < len(children):
            for node, found in children.items():
                if node not in self._use_case.rows:
                    for surplus in islice((instance for instance in found if instance not in self._skipped), 1):
                        self._note(Defect(Kind.SURPLUS, node, group, surplus))

    def _absent(self, row: Row, parent: Group) -> None:
        node, cell = row.node, row.cell
        if node.tag in ("UNB", "UNZ") or (node.required and cell.constant == MUST and not cell.doubtful):
            return  # the syntax check reports it
        context = self._context.at(parent, None)
        status = cell.status(context)
        doubt = context.doubt
        if status == SHOULD | NO and doubt == Reason.DOCUMENTS_SILENT and "repeat" in cell.kinds:
            status = NO  # however its repetition is read, only the sender knows whether a Soll is due
        if status & MUST and not context.knowledge.own_reading and _is_due_for_nothing(cell, context):
            if node.required or not _repeats_for_a_conditional_row(cell, self._use_case):
                self._keep(Defect(Kind.MISSING, node, parent, cell=cell, doubt=Reason.DOCUMENTS_SILENT))
        elif status & _DUE and not excused_by_repetition(cell, context):
            context.doubt = doubt
            demand = None if node.required and status == MUST else _missing_demand(status)
            self._note(Defect(Kind.MISSING, node, parent, cell=cell, demand=demand), certain=not status & ~_DUE)
        elif node.required:
            self._keep(Defect(Kind.MISSING, node, parent, cell=cell, doubt=Reason.DOUBTFUL_TABLE))

    def _present(self, row: Row, parent: Group, found: Sequence[Instance], *, required: bool) -> None:
        cell, context = row.cell, self._context
        status = cell.constant
        kept = []
        alike = self._likenesses(row, parent, found) if len(found) >= FEWEST_INSTANCES else None
        sound: set[Hashable] | None = set() if alike else None
        for instance in found:
            if not cell.constant and (cell.reads.host or instance is found[0]):
                status = cell.status(context.at(parent, instance))
                if status & NO:
                    forbidden = Defect(Kind.FORBIDDEN, row.node, parent, instance, cell=cell)
                    forbidden.doubt = Reason.DOUBTFUL_TABLE if row.node.required and status == NO else None
                    self._note(forbidden, certain=status == NO)
            if status == NO and not self._into_forbidden:
                continue
            kept.append(instance)
            if sound and alike and alike[instance.position] in sound:
                continue
            due, noted = required and status == MUST, len(self.defects)
            if cell.kinds and not cell.kinds.isdisjoint(self._asked):
                self._demands(cell, row, None, instance, required=due)
            for rule in row.rules:
                if not rule.kinds.isdisjoint(self._asked):
                    self._demands(rule, row, None, instance, required=due)
            if type(instance) is Item:
                self._item(row, instance, required=due)
            else:
                self._group(row, instance, required=due)  # type: ignore[arg-type]
            # An undecided rule is reported once, so instances like this one can be skipped.
            if alike and sound is not None and all(defect.doubt for defect in self.defects[noted:]):
                sound |= {alike[instance.position]} - {None}
        if kept and (cell.kinds or row.rules):
            for counted in (cell, *row.rules):
                if "repeat" in counted.kinds:
                    # Once a group is opened, the statuses inside it count, even if it need not have been sent.
                    self._repetitions(row, counted, parent, kept, required=status == MUST)
        for packaged in row.packaged if kept else ():
            self._packages(row, packaged, parent, required=required and status == MUST)

    def _likenesses(self, row: Row, parent: Group, found: Sequence[Instance]) -> list[Hashable] | None:
        if not row.node.is_group or found is not parent.children[row.node]:
            return None
        apart = self._broken.groups if self._broken else ()
        return likenesses(self._use_case, row, found, self._context, self._asked, apart)

    def _demands(self, cell: Cell, row: Row, field: Field | None, host: Instance, *, required: bool) -> None:
        assert host.parent is not None
        slot = field.slot if field else None
        context = self._context.at(host.parent, host, host.values[slot.index] if slot else "")  # type: ignore[union-attr]
        met, breaches = cell.judge(context, self._asked)
        if met is None:
            leaf = _first_unknown(cell, context, self._asked)
            if leaf is not None:
                self._note(Defect(Kind.VALUE, row.node, host.parent, host, slot, cell=cell, leaf=leaf), certain=False)
        for leaf, clause in breaches:
            kind = Kind.VALUE if clause == "require" else Kind.SENDER
            demand = value_demand(leaf, slot.id if slot else "") if clause == "require" else OBSERVE
            defect = Defect(kind, row.node, host.parent, host, slot, cell=cell, leaf=leaf, demand=demand)
            self._note(defect, required=required)

    def _repetitions(self, row: Row, cell: Cell, parent: Group, kept: list[Instance], *, required: bool) -> None:
        context = self._context
        for host in kept[: _MOST_HOSTS if cell.reads.host else 1]:
            met, breaches = cell.judge(context.at(parent, host), COUNT)
            if met is None or breaches:
                break
        if met is None and (leaf := _first_unknown(cell, context, COUNT)):
            self._note(Defect(Kind.TOO_MANY, row.node, parent, kept[-1], cell=cell, leaf=leaf), certain=False)
        for leaf, _ in breaches:
            tallies = [tally for repeat in leaf.repeats for tally in repeat.tallies(context) or ()]
            for tally in [tally for tally in tallies if tally.too_few or tally.too_many][:1]:
                kind = Kind.TOO_FEW if tally.too_few else Kind.TOO_MANY
                found = Phrase("{} for {}", tally.found, repr(tally.key)) if tally.key else str(tally.found)
                defect = Defect(kind, row.node, parent, kept[-1], cell=cell, leaf=leaf, found=found)
                if leaf.condition is not None and leaf.condition.texts("reaction"):
                    defect.demand = value_demand(leaf, "")
                self._note(defect, required=required)

    def _packages(self, row: Row, field: Field, parent: Group, *, required: bool) -> None:
        chain, needed = _packaging(self._use_case, row, field)
        scope = parent
        while scope.node is not chain[0].parent and scope.parent is not None:
            scope = scope.parent
        items: list[Item] = once_for(scope, chain, self._context, lambda: instances(scope, chain))  # type: ignore[arg-type,return-value]
        if not items or (scope is not parent and not _is_within(items[0], parent, self._context)):
            return
        at, context = field.slot.index, self._context
        counts = Counter([item.values[at] for item in items]) if len(items) > 1 else {items[0].values[at]: 1}
        for code, cell in field.codes.items():
            if "package" not in cell.kinds or not (code in counts or code in needed):
                continue
            count = counts.get(code, 0)
            host = next((item for item in reversed(items) if item.values[at] == code), items[0])
            context.at(host.parent, host, code).count = count
            met, breaches = cell.judge(context, PACKAGE)
            is_open = met is None and context.doubt == Reason.DOCUMENTS_SILENT
            if is_open and (leaf := _first_unknown(cell, context, PACKAGE)):
                kind = Kind.PACKAGE_BELOW if leaf.package and count < leaf.package.least else Kind.PACKAGE_ABOVE
                self._note(Defect(kind, field.node, host.parent, host, field.slot, code, cell, leaf), certain=False)
            for leaf, _ in breaches[:1]:
                assert leaf.package is not None
                below = count < leaf.package.least
                kind = Kind.PACKAGE_BELOW if below else Kind.PACKAGE_ABOVE
                defect = Defect(
                    kind, field.node, host.parent, host, field.slot, code, cell, leaf, Phrase("{} times", count)
                )
                status = cell.status(context)
                defect.demand = SOLL_MISSING if below and status == SHOULD else None
                if not below or status & _DUE:
                    self._note(defect, certain=not (below and status & ~_DUE), required=required or status == SHOULD)

    def _item(self, row: Row, item: Item, *, required: bool) -> None:
        values, context = item.values, self._context
        for field in row.fields:
            value = values[field.slot.index]
            if not value:
                if not field.continuation:
                    self._empty(field, item)
                continue
            cell, kinds = field.codes.get(value), field.kinds_of_plain_cells
            is_admitted = field.is_free if cell is None else cell.constant and not cell.kinds
            if is_admitted and kinds is not None and (not kinds or kinds.isdisjoint(self._asked)):
                continue  # nothing is asked of this value
            if self._broken and (item.index, field.slot) in self._broken.values:
                continue
            context.at(item.parent, item, value)
            self._filled(row, field, item, cell, required=required)
        element = -1
        for slot in row.blank_slots:
            if values[slot.index] and slot.element != element:
                element = slot.element  # a composite is surplus once, however many components it has
                self._note(Defect(Kind.SURPLUS, item.node, item.parent, item, slot))

    def _empty(self, field: Field, item: Item) -> None:
        cells = [field.cell] if field.cell else list(field.codes.values())
        due = is_due(field.slot, item)
        is_standard = field.slot.standard is not None and field.slot.standard.always_required
        if due and (
            is_standard or item.node.tag in ("UNB", "UNZ") or any(c.constant == MUST and not c.doubtful for c in cells)
        ):
            return  # the syntax check reports it
        status = field.status(self._context.at(item.parent, item))
        missing = Defect(Kind.MISSING, item.node, item.parent, item, field.slot, cell=next(iter(cells), None))
        if status & _DUE:
            missing.demand = None if due and status == MUST else _missing_demand(status)
            if missing.demand is AHB_MISSING:
                is_open = not due and _has_only_optional_codes(field)
                missing.demand = LEFT_OPEN if is_open else AHB_MISSING.also(*_syntax_codes(field, item))
            self._note(missing, certain=not status & ~_DUE)
        elif due:
            missing.doubt = Reason.DOUBTFUL_TABLE
            self._keep(missing)

    def _filled(self, row: Row, field: Field, item: Item, code_cell: Cell | None, *, required: bool) -> None:
        context, node, slot = self._context, item.node, field.slot
        value, own = context.value, None if code_cell and slot.open_codes else field.cell
        status = own.status(context) if own else 0
        if status & NO:
            forbidden = Defect(Kind.FORBIDDEN, node, item.parent, item, slot, cell=own)
            forbidden.doubt = Reason.DOUBTFUL_TABLE if status == NO and _is_due_anyway(slot, item) else None
            self._note(forbidden, certain=status == NO)
            if status == NO:
                return
        if code_cell is None and not field.is_free:
            unlisted = Defect(Kind.CODE, node, item.parent, item, slot)
            unlisted.doubt = Reason.DOUBTFUL_TABLE if value in field.doubtful_codes else None
            # What the MIG demands cannot be ignored, even if it is unknown which of its codes applies.
            status = field.status(context)
            self._note(unlisted, required=required and (status == MUST or bool(status & MUST and is_due(slot, item))))
            return
        if code_cell is not None and (code_status := code_cell.status(context)) & NO:
            defect = Defect(Kind.CODE_CONDITION, node, item.parent, item, slot, value, code_cell)
            self._note(defect, certain=code_status == NO)
            if field.status(context) != MUST or not required:
                defect.demand = replace(demand_for(Kind.CODE, node.tag), receiver="observe")
            if code_status == NO:
                return
        due = required and (status or (code_cell.status(context) if code_cell else 0)) == MUST
        for cell in (own, code_cell, *field.rules):
            if cell is not None and not cell.kinds.isdisjoint(self._asked):
                self._demands(cell, row, field, item, required=due)


@kept_with_the_use_case(most=256)
def _packaging(use_case: UseCase, row: Row, field: Field) -> tuple[tuple[Node, ...], set[str]]:
    """Returns the path of MIG nodes over which a package's codes are counted, and the codes that have to occur."""
    needed = {
        code for code, cell in field.codes.items() if any(leaf.package and leaf.package.least for leaf in cell.leaves())
    }
    return use_case.package_scope(row, field), needed


def _is_due_anyway(slot: Slot, item: Item) -> bool:
    """Returns whether the MIG would demand this data element even if it were left empty.

    In an optional composite, that is so only if another component is filled.
    """
    others = (other for other in item.node.slots if other.element == slot.element and other.id != slot.id)
    return slot.always_required or (slot.status in REQUIRED and any(item.values[other.index] for other in others))


def _has_only_optional_codes(field: Field) -> bool:
    """Returns whether each code of the data element is in packages that do not demand it, as in `X [17P0..1]`.

    The X demands the element (Allgemeine Festlegungen 6.3), but the 0 makes each code optional (6.9.2).
    """
    packages = [[leaf.package for leaf in cell.leaves() if leaf.package] for cell in field.codes.values()]
    return field.cell is None and all(ones and not any(one.least for one in ones) for ones in packages)


def _syntax_codes(field: Field, item: Item) -> tuple[str, ...]:
    """Returns the CONTRL codes that are also defensible for a missing element that only the AHB demands."""
    slot = field.slot
    if item.node.tag in ("UNB", "UNH"):
        return ("UCI 13",) if item.node.tag == "UNB" else ("UCM 13",)
    if slot is item.node.qualifier or not any(item.values):
        return ("UCD 13", "UCS 13", "UCS 15")
    is_empty = not any(item.values[other.index] for other in item.node.slots if other.element == slot.element)
    return ("UCD 13",) if is_empty and slot.composite_status in REQUIRED else ()


def _missing_demand(status: int) -> Demand:
    return AHB_MISSING if status == MUST else SOLL_MISSING if status == SHOULD else OBSERVE


def _first_unknown(cell: Cell, context: Context, asked: tuple[str, ...]) -> Leaf | None:
    """Returns the condition to report as undecided.

    None means that it is only unknown whether the segment or element has to be sent. That is noted elsewhere.
    """
    doubt = context.doubt
    for leaf in cell.live(context):
        for kind, test in leaf.tests:
            if kind in asked and (outcome := test(context)) is not True:
                context.doubt = context.doubt if outcome is None else doubt
                return leaf
    return None


def _is_within(instance: Instance, group: Group, context: Context) -> bool:
    inner: Instance | None = instance
    while inner is not None and inner.node is not group.node:
        inner = inner.parent
    return inner is not None and context.identity(inner) == context.identity(group)
