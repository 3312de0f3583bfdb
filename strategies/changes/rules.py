"""Lists the rules and obligations of a use case that are new or different since another rulebook."""

from __future__ import annotations

from dataclasses import dataclass, field

from ahbcert.checker.demands import Kind
from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.diff import meaning
from ahbcert.rulebook.diff.changes import HEADER, Comparison, Side, counterpart
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.column import names_use_case
from ahbcert.strategies.analysis.obligations import Obligation
from ahbcert.strategies.analysis.rules import Rule


@dataclass(frozen=True)
class RuleChanges:
    """The changes, as paths below the use case. Only `removed` has the paths of the earlier rulebook."""

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    kept: dict[str, str] = field(default_factory=dict)
    """A dict from the earlier path to the present path of each rule that kept its meaning. A renumbered rule has two.
    """
    obligations: tuple[str, ...] = ()
    """What valid cases have to show at the places that changed."""
    is_new: bool = False
    """Whether the earlier rulebook lacks the use case."""


def rule_changes(since: Rulebook, use_case: UseCase) -> RuleChanges:
    old = counterpart(use_case, since)
    if old is None:
        paths = tuple(obligation.path for obligation in analysis_of(use_case).obligations)
        return RuleChanges(tuple(rule.path for rule in analysis_of(use_case).rules), obligations=paths, is_new=True)
    comparison = Comparison(old, use_case)
    partners = {one.node: other.node for one, other in comparison.pairs.items()}
    answers = {change.new.row.node for change in comparison.changes if change.subject == "answer codes"}
    waiting = {_identity(rule, rule.node, use_case): rule for rule in analysis_of(use_case).rules}
    kept, changed, unmatched = {}, [], []
    for rule in analysis_of(old).rules:
        node = partners.get(rule.node, rule.node) if rule.node else None
        if (same := waiting.pop(_identity(rule, node, old), None)) is None:
            unmatched.append((rule, node))
        elif _demand(rule, old) == _demand(same, use_case) and not (node in answers and _cites_answers(same)):
            kept[rule.path] = same.path
        else:
            changed.append(same.path)
    removed = []
    by_path = {rule.path: rule for rule in waiting.values()}
    for rule, node in unmatched:
        path = node.place + rule.path.removeprefix(rule.node.place) if node and rule.node else rule.path
        changed += [path] if by_path.pop(path, None) else []  # the condition kept its number and changed its meaning
        removed += [] if path in changed else [rule.path]
    sides = [change.new for change in comparison.changes if change.new.is_there]
    touched = dict.fromkeys(one.path for side in sides for one in obligations_at(use_case, side, within=True))
    return RuleChanges(tuple(by_path), tuple(removed), tuple(changed), kept, tuple(touched))


def _identity(rule: Rule, node: Node | None, use_case: UseCase) -> meaning.Meaning:
    """Returns a key that is equal for one rule in both rulebooks, however its conditions are numbered."""
    if node is None or rule.node not in use_case.rows:
        return rule.path
    cited = meaning.of_leaf(rule.leaf) if rule.leaf and not rule.leaf.package else None
    return node.place, rule.slot.key if rule.slot else "", rule.code, rule.kind, cited


def _cites_answers(rule: Rule) -> bool:
    return rule.condition is not None and any("answers(" in text for _, text in rule.condition.clauses)


def _demand(rule: Rule, use_case: UseCase) -> meaning.Meaning:
    """Returns what the rule demands, in a form that is equal in both rulebooks unless the demand has changed."""
    node, slot = rule.node, rule.slot
    field = use_case.fields.get(slot) if slot else None
    if node is None or (field and (names_use_case(field) or (node.tag == "UNH" and field.slot.key in HEADER))):
        return None
    if rule.kind == Kind.ABOVE_MAXIMUM:
        return node.most
    if rule.kind == Kind.MISSING:
        cells = [field.cell, *field.codes.values()] if field else [rule.cell]
        return slot.always_required if slot else node.required, frozenset(map(meaning.of_cell, filter(None, cells)))
    if rule.kind == Kind.CODE and field:
        return frozenset(field.codes)
    if rule.kind == Kind.UNKNOWN_CODE and slot:
        return frozenset(slot.codes)
    if rule.kind in (Kind.TOO_LONG, Kind.TOO_SHORT, Kind.CHARACTER_CLASS) and slot:
        return slot.format
    return meaning.of_cell(rule.cell)


def obligations_at(use_case: UseCase, side: Side, *, within: bool = False) -> list[Obligation]:
    """Returns the obligations about a row, element or code. With `within`, a row includes all that lies inside it."""
    place = side.row.node.place
    fields = tuple(f"{one.place}/" for one in side.row.fields)
    prefix = f"{place}/{side.element}/" if side.element else f"{place}/"
    found = [one for one in analysis_of(use_case).obligations if one.path.startswith(prefix) and not one.not_assessed]
    if side.element:
        return [one for one in found if not side.code or not one.path.endswith("/used") or f"/{side.code}/" in one.path]
    return [one for one in found if within or (one.row is side.row and not one.path.startswith(fields))]
