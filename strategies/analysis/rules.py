"""Lists every rule of a use case, and gives the reason for each rule that no case can break."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from math import prod

from msgspec import Struct, structs

from ahbcert.checker.defects import requirement, rule_path
from ahbcert.checker.demands import Kind
from ahbcert.checker.envelope import REQUIREMENTS
from ahbcert.checker.unknowns.missing_mig import is_a_guess
from ahbcert.edifact import elements
from ahbcert.edifact.elements import AMOUNTS, DATE_FORMAT, DATE_VALUE, PARTY_ID, QUANTITY, TEST_FLAG
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.cells import MAY, MUST, SHOULD, Cell, Junction, Leaf, Part
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.mig import REQUIRED, Node, Slot
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.column import SERVICE_TAGS, is_text, names_use_case, package_scope
from ahbcert.strategies.analysis.proofs import Proofs, doubt_about
from ahbcert.strategies.analysis.subsumption import exceeds_the_room, is_subsumed

LARGEST_EXCESS = 9_999
"""No case tests a maximum of repetitions above this number, because its file would have megabytes."""
_MOST_SEGMENTS = 999_999
"""UNT cannot count more segments than this."""
_NO_CALENDAR_DATES = {"802", "803", "804", "Z01", "104", "602"}
"""The formats of DE2379 for a length of time or a bare year, which cannot name a day that does not exist."""
STRUCTURAL = {
    **REQUIREMENTS,
    "UNB/0026/character-set": Phrase("UNB holds only characters of UNOC"),
    "segment/unknown": Phrase("every segment is one of the MIG"),
    "segment/misplaced": Phrase("the segments keep the order of the MIG"),
    "segment/unknown-qualifier": Phrase("the qualifier names a variant that the MIG has at this place"),
    "RFF+Z13/missing": Phrase("the message names its Prüfidentifikator"),
}


class Rule(Struct, frozen=True):
    """One demand of the MIG, the AHB or the syntax, which a faulty case can break."""

    path: str
    kind: Kind
    node: Node | None = None
    """None for a rule about the interchange as a whole."""
    slot: Slot | None = None
    code: str = ""
    cell: Cell | None = None
    leaf: Leaf | None = None
    not_assessed: Reason | None = None

    @property
    def text(self) -> str:
        if self.node is None:
            return STRUCTURAL[self.path]
        return requirement(self.kind, self.node, self.slot, self.cell, self.leaf, self.code)

    @property
    def place(self) -> str:
        assert self.node is not None
        return f"{self.node.place}/{self.slot.key}" if self.slot else self.node.place

    @property
    def condition(self) -> Condition | None:
        return self.leaf.condition if self.leaf else None

    @property
    def is_bulky(self) -> bool:
        """Whether only a long file can break the rule."""
        return self.kind == Kind.ABOVE_MAXIMUM and self.node is not None and self.node.limit > 9

    @property
    def signature(self) -> tuple[str, str]:
        """The rule's path and the text of its cell. Two use cases of one AHB table share a rule if these are equal."""
        return self.path, self.cell.text if self.cell else ""


def list_rules(proofs: Proofs) -> list[Rule]:
    """Returns the rules of the use case.

    If several have the same path, it keeps one, preferring one that is assessed.
    """
    found: dict[str, Rule] = {}
    for rule in _Lister(proofs).rules():
        if rule.path not in found or (found[rule.path].not_assessed and not rule.not_assessed):
            found[rule.path] = rule
    return list(found.values())


@lru_cache(maxsize=1 << 14)
def _of_the_mig(kind: Kind, node: Node, slot: Slot | None, not_assessed: Reason | None) -> Rule:
    """Returns a rule that cites no cell of the AHB. Most rules are such, and the use cases of a MIG share them."""
    return Rule(rule_path(kind, node, slot), kind, node, slot, not_assessed=not_assessed)


@lru_cache(maxsize=1 << 12)
def has_variants(node: Node) -> bool:
    """Whether another row in a group around the segment has the same tag.

    If so, and the qualifier is broken, nobody can tell which row was meant.
    """
    others = (child.opener for group in node.ancestors() for child in group.children)
    return any(other.tag == node.tag and other is not node for other in others)


@lru_cache(maxsize=1 << 12)
def _names_a_use_case(node: Node) -> bool:
    return node.place.endswith("/RFF+Z13") or any(one.required and _names_a_use_case(one) for one in node.children)


def _stands_alone(slot: Slot, row: Row) -> bool:
    """Whether a component that the use case leaves empty can be added alone.

    It cannot if the MIG requires an earlier component of the composite, which is empty too.
    """
    before = (other for other in row.blank_slots if other.element == slot.element and other.index < slot.index)
    return not any(other.status in REQUIRED for other in before)


def _alternatives(part: Part | None) -> Iterator[Leaf]:
    """Yields the formats that follow an unconditional one under ∨ or ⊻.

    A value that misses them all has one fault, which is named after the first format. So the others are no rules.
    """
    if isinstance(part, Junction):
        is_shadowed = False
        for inner in part.binding:
            yield from inner.leaves() if is_shadowed else _alternatives(inner)
            is_shadowed |= part.operator == "or" and isinstance(inner, Leaf) and inner.applies is None


class _Lister:
    def __init__(self, proofs: Proofs) -> None:
        self._proofs = proofs
        self._use_case = use_case = proofs.use_case
        self._book = use_case.table.rulebook
        pid = next((field for field in use_case.fields.values() if names_use_case(field)), None)
        self._pid_rows = set(use_case.rows[pid.node].lineage()) if pid else set()

    def rules(self) -> Iterator[Rule]:
        yield from self._structural()
        for row in (self._use_case.root, *self._use_case.rows.values()):
            dead, doubtful = self._proofs.why_never_there(row), doubt_about(row)
            dead = dead or (Reason.OPEN_LIST if row in self._proofs.rows_without_known_values else None)
            for rule in self._of_row(row):
                reason = doubtful or (dead if rule.kind != Kind.FORBIDDEN or rule.slot else None) or rule.not_assessed
                yield structs.replace(rule, not_assessed=reason) if reason else rule

    def _structural(self) -> Iterator[Rule]:
        table = self._use_case.table
        tags = {row.node.tag for row in self._use_case.rows.values()}
        absent = {
            "RFF+Z13/missing": not self._pid_rows,
            "UNH/second-message": table.bundles_messages or table.type == "APERAK",
            # With one type and one message to a file, there is nothing to mix.
            "UNH/mixed": len(table.rulebook.tables) == 1 and not table.bundles_messages,
            "UNB/0004/other-party": "NAD" not in tags,
            "UNB/0010/other-party": "NAD" not in tags,
            "segment/unknown-qualifier": "NAD" not in tags,
            "segment/misplaced": "BGM" not in tags,
        }
        for path in STRUCTURAL:
            if not absent.get(path):
                is_guess = self._book.derived_mig and table.mig.root.standard is None and path.startswith("segment/")
                reason = Reason.DOUBTFUL_TABLE if is_guess else None
                yield Rule(path, Kind(path.rpartition("/")[2]), not_assessed=reason)

    def _rule(
        self,
        kind: Kind,
        node: Node,
        slot: Slot | None = None,
        *,
        code: str = "",
        cell: Cell | None = None,
        leaf: Leaf | None = None,
        not_assessed: Reason | None = None,
    ) -> Rule:
        is_guess = self._book.derived_mig and is_a_guess(self._use_case.table, kind, node, slot)
        reason = Reason.DOUBTFUL_TABLE if is_guess or (cell and cell.doubtful) else not_assessed
        if cell is None:
            return _of_the_mig(kind, node, slot, reason)
        return Rule(rule_path(kind, node, slot, code, leaf), kind, node, slot, code, cell, leaf, reason)

    def _of_row(self, row: Row) -> Iterator[Rule]:
        node = row.node
        for child in node.children:
            if child not in self._use_case.rows:
                # A Vorgang that names another Prüfidentifikator is judged by that use case.
                is_foreign = _names_a_use_case(child) and (row.parent is None or child.opener.tag == "RFF")
                reason = Reason.UNREACHABLE if is_foreign else None
                yield self._rule(Kind.SURPLUS, child, not_assessed=reason)
        if row.parent is None:
            return
        if not node.opens_group and node.tag not in ("UNB", "UNH", "UNZ"):
            if row not in self._pid_rows:
                yield from self._presence(node, None, [row.cell])
            if node.tag != "UNT":
                reason = Reason.NOT_IMPLEMENTED if node.limit > LARGEST_EXCESS else None
                reason = Reason.UNREACHABLE if node.limit >= _MOST_SEGMENTS else reason
                yield self._rule(Kind.ABOVE_MAXIMUM, node, not_assessed=reason)
        for cell in (row.cell, *row.rules):
            yield from self._demands(node, None, "", cell)
        if not node.is_group:
            yield self._rule(Kind.EXTRA_ELEMENT, node)
            yield self._rule(Kind.EXTRA_COMPONENT, node)
            yield from (self._rule(Kind.NOT_USED, node, slot) for slot in node.slots if slot.unused)
            yield from (self._rule(Kind.SURPLUS, node, slot) for slot in row.blank_slots if _stands_alone(slot, row))
        for field in row.fields:
            yield from self._of_field(field)

    def _presence(self, node: Node, slot: Slot | None, cells: list[Cell]) -> Iterator[Rule]:
        due = [cell for cell in cells if any(strength in (MUST, SHOULD) for strength, _ in cell.lines)]
        if due:
            reasons = [self._proofs.provability.why_never_due(cell) for cell in due]
            reason = None if None in reasons else reasons[0]
            yield self._rule(Kind.MISSING, node, slot, cell=due[0], not_assessed=reason)
        if len(cells) == 1 and not cells[0].constant and (slot is None or self._use_case.fields[slot].cell):
            conflict = node.required if slot is None else slot.always_required
            around = self._use_case.rows[node] if slot else self._use_case.rows[node].parent
            reason = self._why_never_forbidden(cells[0], around) or (Reason.DOUBTFUL_TABLE if conflict else None)
            if not any(part is None or part.applies is None for _, part in cells[0].lines):
                yield self._rule(Kind.FORBIDDEN, node, slot, cell=cells[0], not_assessed=reason)

    def _why_never_forbidden(self, cell: Cell, around: Row | None) -> Reason | None:
        """Returns why no case can send the cell's row, element or code while its condition is false.

        Often the condition only repeats that of the row around it. Then that row is forbidden first.
        """
        if not self._proofs.may_be(around, [part for _, part in cell.lines], False):
            return Reason.UNREACHABLE
        return self._proofs.provability.why_never_forbidden(cell)

    def _demands(self, node: Node, slot: Slot | None, code: str, cell: Cell) -> Iterator[Rule]:
        if not cell.kinds:
            return
        alternatives = {leaf for _, part in cell.lines for leaf in _alternatives(part)}
        for leaf in cell.leaves():
            kinds = [{"require": Kind.VALUE, "sender": Kind.SENDER}.get(clause) for clause, _ in leaf.tests]
            kinds = [kind for kind in kinds if kind != Kind.VALUE or leaf not in alternatives]
            for repeat in leaf.repeats:
                clause = repeat.clause
                kinds += [Kind.TOO_FEW] if clause.least > 1 or (clause.per and clause.least) else []
                bounded = clause.most is not None and (clause.most < node.most or clause.per or len(repeat.chain) > 1)
                kinds += [Kind.TOO_MANY] if bounded else []
            if leaf.package and code and slot:
                room = max(one.most for one in package_scope(self._use_case, self._use_case.fields[slot]))
                kinds += [Kind.PACKAGE_BELOW] if leaf.package.least else []
                kinds += [Kind.PACKAGE_ABOVE] if leaf.package.most is not None and leaf.package.most < room else []
            for kind in dict.fromkeys(filter(None, kinds)):
                counted = code if kind in (Kind.PACKAGE_ABOVE, Kind.PACKAGE_BELOW) else ""
                reason = self._proofs.provability.why_never_broken(cell, leaf, kind)
                if reason is None and slot and self._is_never_alone(kind, node, slot, code, leaf):
                    reason = Reason.UNREACHABLE
                if reason == Reason.UNREACHABLE and leaf.condition and leaf.condition.texts("at"):
                    continue  # the named rule's `at` matches this place, but it demands nothing here
                yield self._rule(kind, node, slot, code=counted, cell=cell, leaf=leaf, not_assessed=reason)

    def _is_never_alone(self, kind: Kind, node: Node, slot: Slot, code: str, leaf: Leaf) -> bool:
        """Whether every message that breaks this rule breaks another one too."""
        field = self._use_case.fields[slot]
        if kind == Kind.PACKAGE_ABOVE and not self._book.derived_mig:
            return exceeds_the_room(field, leaf, code, prod(one.most for one in package_scope(self._use_case, field)))
        if kind == Kind.VALUE and self._lacks_what_it_compares_with(node, leaf):
            return True
        return kind == Kind.VALUE and not code and is_subsumed(self._use_case, field, leaf)

    def _lacks_what_it_compares_with(self, node: Node, leaf: Leaf) -> bool:
        """Whether the rule compares the begin and end of a period, although their conditions never allow both."""
        if leaf.condition is None or not leaf.condition.is_about_a_period:
            return False
        rows, consistent = self._use_case.rows, self._proofs.satisfiability
        lines = (part for other in leaf.binder.reads.nodes for _, part in rows[other].cell.lines)
        return not any(consistent.may_be(rows[node], [part], True) for part in lines)

    def _of_field(self, field: Field) -> Iterator[Rule]:
        node, slot = field.node, field.slot
        if field.continuation or slot.id == TEST_FLAG:
            return
        cells = [field.cell] if field.cell and not (field.codes and slot.open_codes) else list(field.codes.values())
        dead = None if any(map(self._proofs.feasibility.may_apply, cells)) else Reason.UNREACHABLE
        unplaceable = slot is node.qualifier and has_variants(node)
        if not (unplaceable or field.never_missed):
            yield from self._presence(node, slot, cells)
        is_listed = bool(field.codes) and not field.is_free and not names_use_case(field) and node.tag != "UNH"
        identifying = unplaceable or self._use_case.rows[node] in self._pid_rows
        # A derived MIG has no codes but those of the columns, so one rule covers every wrong code.
        is_one_rule = is_listed and self._book.derived_mig and not identifying and node.tag not in SERVICE_TAGS
        for kind in self._format_kinds(field, unplaceable):
            if not (is_one_rule and kind == Kind.UNKNOWN_CODE):
                yield self._rule(kind, node, slot, not_assessed=dead)
        if is_one_rule or (is_listed and set(slot.codes) - set(field.codes) - field.doubtful_codes):
            yield self._rule(Kind.CODE, node, slot, not_assessed=dead)
        for code, cell in field.codes.items():
            if not cell.constant and not any(part is None or part.applies is None for _, part in cell.lines):
                reason = self._why_never_forbidden(cell, self._use_case.rows[node])
                yield self._rule(Kind.CODE_CONDITION, node, slot, code=code, cell=cell, not_assessed=reason)
            yield from self._demands(node, slot, code, cell)
        for cell in [*([field.cell] if field.cell else []), *field.rules]:
            for rule in self._demands(node, slot, "", cell):
                yield structs.replace(rule, not_assessed=dead or rule.not_assessed)

    @staticmethod
    def _format_kinds(field: Field, unplaceable: bool) -> Iterator[Kind]:
        slot = field.slot
        if slot.codes and not slot.open_codes:
            yield from () if unplaceable else (Kind.UNKNOWN_CODE,)
            return
        yield Kind.TOO_LONG
        if slot.shortest > 1:
            yield Kind.TOO_SHORT
        if slot.characters != "an":
            yield Kind.CHARACTER_CLASS
        if slot.characters == "n" and slot.id in AMOUNTS:
            yield from (Kind.DECIMAL_MARK, Kind.BARE_DECIMAL_MARK, Kind.LEADING_ZERO, Kind.PLUS_SIGN)
        if slot.id == QUANTITY and field.cell and "require" not in field.cell.kinds and field.cell.lines[0][0] != MAY:
            yield Kind.DECIMALS
        if slot.id == DATE_VALUE and DATE_FORMAT in field.node.by_key:
            yield Kind.DATE_SHAPE
            if not set(field.node.by_key[DATE_FORMAT].codes) <= _NO_CALENDAR_DATES:
                yield Kind.CALENDAR
        if slot.id == elements.FILE_DATE:
            yield Kind.CALENDAR
        if is_text(slot) or slot.id == elements.DOCUMENT_NUMBER:
            yield from (Kind.CHARACTER_SET, Kind.STRAY_RELEASE, Kind.PADDING)
        if slot.id == PARTY_ID and "MS" in field.node.slots[0].codes:
            yield Kind.CHECK_DIGIT
