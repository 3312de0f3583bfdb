"""Finds the rules of a use case that a sender's messages put to the test.

A message exercises a rule if it has what the rule is about. A rule on values needs a value. A rule that demands a
segment needs its condition to hold. A rule on what a segment or group may hold needs that segment or group.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container
from contextlib import suppress
from functools import cache

from ahbcert.checker.demands import NOTES, Kind
from ahbcert.edifact.elements import REFERENCE_VALUE
from ahbcert.reports.record.journal import Exercised
from ahbcert.rulebook.cells import MUST, NO, SHOULD
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.paths import instances, may_match
from ahbcert.rulebook.predicates.sweeps import TooManyAlikeError
from ahbcert.rulebook.predicates.syntax import Step
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.rules import Rule

_MOST_INSTANCES = 50
"""Coverage looks at this many repetitions of a segment or group. The check itself reads them all."""
_OF_THE_ENVELOPE = ("UNA/", "UNB/", "UNG/", "UNZ/", "UNH/second-message", "UNH/mixed", "UNH/duplicate")
_IDENTIFIER = Step("RFF", ("Z13",), None)
_ABOUT_ABSENCE = (Kind.MISSING, Kind.FORBIDDEN, Kind.SURPLUS, Kind.NOT_USED)


@cache
def _ways_to_identifiers(group: Node) -> list[tuple[Node, ...]]:
    """Returns the MIG's nodes from a group down to each RFF in it that can hold a Prüfidentifikator."""
    ways = [(node, *way) for node in group.children if node.is_group for way in _ways_to_identifiers(node)]
    return ways + [(node,) for node in group.children if node.tag == "RFF" and may_match(_IDENTIFIER, node)]


class Exercise:
    """Collects the rules that the messages of one use case have put to the test."""

    def __init__(self, use_case: UseCase) -> None:
        self._use_case = use_case
        self._rules = [rule for rule in analysis_of(use_case).rules if rule.kind not in NOTES]
        self._exercised: set[str] = set()
        self._unexercised: dict[Node | None, list[Rule]] = defaultdict(list)
        for rule in self._rules:
            # ahbcert can check a rule even if it cannot generate a case for it.
            if rule.not_assessed in (None, Reason.NOT_IMPLEMENTED):
                self._unexercised[rule.node].append(rule)
        self._assessable = {rule.path for rules in self._unexercised.values() for rule in rules}

    def broken(self, path: str) -> None:
        self._exercised.add(path)

    def add(self, context: Context, undecided: Container[str], *, has_envelope: bool) -> None:
        """Notes which rules one message puts to the test.

        `undecided` has the rules that the checker could not decide in it.
        """
        self._context, self._undecided = context, undecided
        self._exercised |= {
            rule.path for rule in self._unexercised[None] if has_envelope or not rule.path.startswith(_OF_THE_ENVELOPE)
        }
        with suppress(TooManyAlikeError):  # the check has given up on it too
            self._visit(context.root)
        del self._context  # its indexes may be large

    def _visit(self, group: Group) -> None:
        for node in group.node.children:
            found = [one for one in group.children.get(node, ())[:_MOST_INSTANCES] if self._is_ours(one)]
            if self._unexercised.get(node) and (found or node.tag not in ("UNB", "UNZ")):
                self._unexercised[node] = [
                    rule for rule in self._unexercised[node] if not self._exercises(rule, group, found)
                ]
            for instance in found if node in self._use_case.rows else ():
                if isinstance(instance, Group):
                    self._visit(instance)

    def _is_ours(self, instance: Instance) -> bool:
        """Whether a group belongs to this use case. Each Vorgang names its own Prüfidentifikator."""
        if not isinstance(instance, Group) or instance.node.opener.tag not in self._use_case.table.unit_openers:
            return True
        references = (one for way in _ways_to_identifiers(instance.node) for one in instances(instance, way))
        keys = [one.get(REFERENCE_VALUE) for one in references if isinstance(one, Item) and one.get("1153") == "Z13"]
        return not keys or self._use_case.key in keys

    def _exercises(self, rule: Rule, parent: Group, found: list[Instance]) -> bool:
        """Notes the rule as exercised if the segments or groups in `found` test it, and returns whether they do."""
        if f"{self._use_case.id}/{rule.path}" in self._undecided:
            return False
        hosts: list[Instance | None] = [*found] if found or rule.slot or rule.kind not in _ABOUT_ABSENCE else [None]
        if is_tested := any(self._is_tested(rule, parent, host) for host in hosts):
            self._exercised.add(rule.path)
        return is_tested

    def _is_tested(self, rule: Rule, parent: Group, host: Instance | None) -> bool:
        value = host.values[rule.slot.index] if rule.slot and isinstance(host, Item) else ""
        context = self._context.at(parent, host, value)
        if rule.kind == Kind.MISSING:
            cell = self._use_case.fields[rule.slot] if rule.slot else rule.cell
            return cell is None or not cell.status(context) & ~(MUST | SHOULD)
        if rule.kind == Kind.FORBIDDEN:
            return rule.cell is None or rule.cell.status(context) == NO or bool(value if rule.slot else host)
        if rule.kind in _ABOUT_ABSENCE:
            return True
        if (rule.slot and not value) or (rule.kind == Kind.CODE_CONDITION and value != rule.code):
            return False
        if rule.slot and rule.cell and not rule.code and (field := self._use_case.fields.get(rule.slot)):
            of_codes = [code for code, cell in field.codes.items() if cell is rule.cell]
            if of_codes and value not in of_codes:
                return False
        return rule.cell is None or rule.leaf is None or rule.leaf in rule.cell.live(context)

    def entry(self) -> Exercised:
        use_case, not_assessed = self._use_case, defaultdict(list)
        for rule in self._rules:
            if rule.not_assessed and rule.path not in self._assessable and rule.path not in self._exercised:
                not_assessed[rule.not_assessed.value].append(rule.path)
        unexercised = self._assessable - self._exercised
        return Exercised(
            use_case=use_case.id,
            name=use_case.name,
            chapter=use_case.chapter,
            documents=use_case.table.documents,
            exercised=sorted(self._exercised),
            not_exercised=[rule.path for rule in self._rules if rule.path in unexercised],
            not_assessed=dict(not_assessed),
        )
