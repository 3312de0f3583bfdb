"""Carries out `--changed-since`: what differs from an earlier rulebook is tested first, and in full in any profile."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.diff.changes import Comparison, counterpart
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.changes.rules import rule_changes
from ahbcert.strategies.changes.witnesses import formerly_valid
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.systematic import meet


def changed_first(use_cases: list[str], since: str) -> list[str]:
    """Sorts the use cases: the new ones first, then those with the most changes."""
    earlier = rulebook_named(since)
    if all(name.startswith(f"{earlier.id}/") for name in use_cases):
        raise UsageError(f"nothing in {since} has changed since {since}; name an earlier rulebook")

    def urgency(name: str) -> tuple[bool, int]:
        old = counterpart(use_case := use_case_named(name), earlier)
        return old is not None, -len(Comparison(old, use_case).changes) if old else 0

    return sorted(use_cases, key=urgency)


def changed_cases(since: str, factory: Factory) -> Iterator[Case]:
    """Yields a case for each obligation and rule that is new or changed, and messages that were valid before."""
    earlier, use_case = rulebook_named(since), factory.use_case
    changes = rule_changes(earlier, use_case)
    smallest = factory.valid("smallest", factory.smallest, about=Phrase("the smallest valid message"))
    yield smallest
    wanted = set(changes.obligations) - smallest.reaches
    for obligation in analysis_of(use_case).obligations:
        if obligation.path in wanted and not obligation.not_assessed and (case := meet(factory, obligation)):
            wanted -= case.reaches
            yield case
    paths = {*changes.added, *changes.changed}
    rules = (rule for rule in analysis_of(use_case).rules if rule.path in paths and rule.not_assessed is None)
    yield from filter(None, (break_rule(factory, rule) for rule in rules))
    yield from formerly_valid(earlier, factory)
