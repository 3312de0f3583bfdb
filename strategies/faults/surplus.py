"""Adds content that a use case does not ask for, and decides when a receiver has to ignore it."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from ahbcert.checker import Report, Violation
from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.demands import IGNORE, NO_CODE, Kind
from ahbcert.checker.syntax import is_due, value_defect
from ahbcert.edifact import dates
from ahbcert.edifact.elements import CODE_AGENCY, CONTACT_ADDRESS, DATE_FORMAT, DATE_VALUE, LINE_NUMBER, PARTY_ID
from ahbcert.rulebook.cells import PREFERRED
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.paths import may_match
from ahbcert.rulebook.predicates.syntax import Path
from ahbcert.rulebook.tree import Context, Group, Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.column import field_at, is_text
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.filler_values import periods, plain_values

# A receiver may identify its object by these segments, so it need not ignore a surplus one.
_IDENTIFYING = ("LOC", "NAD", "RFF", "IDE", "EQD", "CNI", "DOC", "UNH", "UNB")
# Dates, numbers and addresses: no outside list and no remark of a MIG rules out the values that we send in them.
_PLAIN = ("2380", "6060", "5004", "5118", "1050", "3207", "3251", "3148")


def add_by_mig(node: Node, parent: Group, draft: Draft) -> None:
    """Adds a segment or group that the use case lacks, with the least content that the MIG demands."""
    if not node.is_group:
        item = Item(node, parent, [""] * len(node.slots))
        fill_by_mig(item, node.qualifier or next(slot for slot in node.slots if not slot.unused), draft)
        return
    group = Group(node, parent)
    for child in node.children:
        if child.required or child.opens_group:
            add_by_mig(child, group, draft)


def renumber(added: Node, parent: Group) -> bool:
    """Numbers the added group and its siblings in DE1082. Returns whether more than one group has such a number."""
    nodes = (node for node in parent.node.children if node.tag == added.tag)
    openers = filter(None, (group.opener for node in nodes for group in parent.children.get(node, ())))
    numbered = [(item, slot) for item in openers if (slot := item.node.by_key.get(LINE_NUMBER))]
    for number, (item, slot) in enumerate(numbered, start=1):
        item.values[slot.index] = str(number)
    return len(numbered) > 1


def fill_by_mig(item: Item, slot: Slot, draft: Draft) -> None:
    """Fills the element, and whatever the MIG then demands in its segment."""
    item.values[slot.index] = next(lawful_values(item, slot, draft))
    complete_by_mig(item, draft)


def complete_by_mig(item: Item, draft: Draft, but: Container[Slot] = ()) -> None:
    """Fills the empty elements that the MIG demands, so that no syntax fault hides the intended one."""
    for slot in sorted(item.node.slots, key=lambda one: not one.codes):
        if not (item.values[slot.index] or slot.unused or slot in but) and is_due(slot, item):
            item.values[slot.index] = next(lawful_values(item, slot, draft))


def lawful_values(item: Item, slot: Slot, draft: Draft) -> Iterator[str]:
    """Yields values that the MIG admits in the element."""
    code = item.get(DATE_FORMAT)
    if slot.id == PARTY_ID:
        yield draft.world.others[0].id
    elif slot.id == CODE_AGENCY and item.node.tag == "NAD" and draft.world.others[0].agency in slot.codes:
        yield draft.world.others[0].agency
    elif slot.id == DATE_VALUE and code in dates.INSTANT_FORMATS:
        yield dates.format_instant(draft.world.written, code)
    elif slot.id == DATE_VALUE:
        yield from periods(code, 0)
    elif slot.id == CONTACT_ADDRESS:
        yield "test@example.org" if item.get("3155") == "EM" else "+49000000000"
    yield from slot.codes
    plain = plain_values(item.node.tag, slot, 0, 0, "plain")
    yield from (value for value in plain if not value_defect(slot, value))
    yield "1" * slot.shortest


def within_limits(report: Report, rule: Rule, draft: Draft) -> list[Violation]:
    """Returns the report's violations. If surplus content is not harmless, a receiver no longer has to ignore it.

    Surplus is harmless if it gives the receiver no other ground to refuse the message.
    """
    if rule.kind in (Kind.SURPLUS, Kind.FORBIDDEN) and _is_harmless(report, rule, draft):
        return report.violations
    return [replace(one, demand=NO_CODE) if one.demand == IGNORE else one for one in report.violations]


def _is_harmless(report: Report, rule: Rule, draft: Draft) -> bool:
    if [violation.path for violation in report.violations] != [rule.path] or _is_ambiguous(rule, draft.use_case):
        return False
    tree, index = report.messages[0].tree, report.violations[0].position.index
    opener = next(item for item in tree.items() if item.index == index)
    if rule.slot is not None:
        slots = [slot for slot in opener.node.slots if slot.element == rule.slot.element and opener.values[slot.index]]
        field = draft.use_case.fields.get(rule.slot)
        # A cell's demands on the value cannot be checked while its condition is false, so such a value may be wrong.
        return all(map(_is_plain, slots)) and not (field and any(cell.kinds for cell in field.cells()))
    if rule.kind == Kind.FORBIDDEN:
        context = Context(tree, draft.world.knowledge())
        return len(ColumnPass(draft.use_case, context, asked=PREFERRED, into_forbidden=True).run()) == 1
    added = opener.parent.items() if opener.node.opens_group else [opener]
    return all(_is_plain(slot) for item in added for slot in item.node.slots if item.values[slot.index])


def _is_plain(slot: Slot) -> bool:
    """Whether our made-up value surely lies in the element's range.

    Otherwise a receiver may refuse it (CONTRL/APERAK AHB 2).
    """
    return bool(slot.codes) or is_text(slot) or slot.id in _PLAIN


def _is_ambiguous(rule: Rule, use_case: UseCase) -> bool:
    """Whether the surplus may make the message ambiguous.

    The receiver may then choose a reading, at the sender's risk (CONTRL/APERAK AHB 3.1.2).
    """
    assert rule.node is not None
    added: list[Node] = [rule.node, *rule.node.walk()]
    added = [node for node in added if not node.is_group and (node is rule.node or node.required or node.opens_group)]
    if any(node.tag in _IDENTIFYING or _may_close_a_period(node, added, use_case) for node in added):
        return True
    paths = analysis_of(use_case).paths_read
    if rule.slot is not None:
        return any(path.element == rule.slot.key for path in paths)
    return _may_read(paths, added)


def _may_read(paths: list[Path], nodes: list[Node]) -> bool:
    steps = (step for path in paths for step in path.steps)
    return any(step.tag == node.tag and may_match(step, node) for step in steps for node in nodes)


def _may_close_a_period(node: Node, added: list[Node], use_case: UseCase) -> bool:
    """Whether the surplus date may end a period that our checker does not see. A receiver may check it for Z34."""
    assert node.parent is not None
    rules = use_case.table.named_rules.at(f"{node.place}/2380") if node.tag == "DTM" else []
    field = field_at(use_case, node, DATE_VALUE)
    checked = [leaf.condition for cell in field.rules for leaf in cell.leaves()] if field else []
    rules = [rule for rule in rules if rule not in checked]  # `_is_harmless` checks those that are left out here
    paths = [term for rule in rules if rule.is_about_a_period for term in rule.terms() if isinstance(term, Path)]
    return _may_read(paths, [other for other in node.parent.children if other in use_case.rows or other in added])
