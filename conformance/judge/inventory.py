"""Lists which obligations and rules of a use case can be assessed, and why the others cannot."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from ahbcert.checker.demands import OBSERVE, Kind, demand_for
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import UseCase, kept_with_the_use_case
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.rules import Rule

NOT_VALIDATED = "not claimed by the system"
"""The reason given for all rules of a system that declares `no-validation`."""


def reason_for(rule: Rule) -> Reason | None:
    """Gives the reason why a rule cannot be assessed, or None if it can."""
    if rule.not_assessed is not None:
        return rule.not_assessed
    tag = rule.node.tag if rule.node else rule.path.partition("/")[0]
    return Reason.DOCUMENTS_SILENT if _is_only_observed(rule.kind, tag == "UNB") else None


@cache
def _is_only_observed(kind: Kind, is_in_unb: bool) -> bool:
    return kind != Kind.VALUE and demand_for(kind, "UNB" if is_in_unb else "UNZ") == OBSERVE


@dataclass(frozen=True)
class Inventory:
    """Lists the obligations and rules of a use case, each as its path below the use case.

    `other_obligations` and `other_rules` map those that cannot be assessed to the reason.
    """

    obligations: list[str]
    rules: list[str]
    other_obligations: dict[str, Reason]
    other_rules: dict[str, Reason]

    def by_reason(self) -> dict[str, list[str]]:
        """Returns a dict from each reason to the paths of the rules and obligations that cannot be assessed for it."""
        found: dict[str, list[str]] = {}
        for path, reason in (self.other_obligations | self.other_rules).items():
            found.setdefault(reason.value, []).append(path)
        return found


@kept_with_the_use_case()  # a run asks again when it draws the random cases
def inventory_of(use_case: UseCase) -> Inventory:
    obligations = {obligation.path: obligation.not_assessed for obligation in analysis_of(use_case).obligations}
    rules = {rule.path: reason_for(rule) for rule in analysis_of(use_case).rules}
    return Inventory(
        [path for path, reason in obligations.items() if reason is None],
        [path for path, reason in rules.items() if reason is None],
        {path: reason for path, reason in obligations.items() if reason is not None},
        {path: reason for path, reason in rules.items() if reason is not None},
    )
