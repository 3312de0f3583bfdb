"""Shares the rules out among the use cases of a `standard` run, which tests a rule of a table only once."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from msgspec import Struct

from ahbcert.checker.demands import Kind
from ahbcert.rulebook.catalog import next_use_case
from ahbcert.rulebook.cells import MUST
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.rules import Rule

_BINDS_ONLY_IF_DUE = frozenset(
    {Kind.VALUE, Kind.CODE, Kind.CODE_CONDITION, Kind.TOO_MANY, Kind.TOO_FEW, Kind.PACKAGE_ABOVE, Kind.PACKAGE_BELOW}
)
"""A receiver may ignore these faults in a group or segment that need not have been sent."""
_Options = frozenset[tuple[str, str]]
_Tests = dict[tuple[object, ...], dict[_Options, int]]
"""Maps a rule of a table to the number of each of its tests, by what is optional around the rule there."""


class RuleShare(Struct):
    """Says which rules a use case tests itself (`own`), and which it leaves to others (`shared`).

    Both map the path of a rule to the number of its test. The numbers are unique in the run.
    """

    own: dict[str, int]
    shared: dict[str, int]
    """The rules that another use case tests."""
    tested_again: list[str]
    """The paths in `own` that an earlier use case tests too, but under other conditions."""


def share_out_rules(use_cases: list[str]) -> dict[str, RuleShare]:
    """Returns a dict from each use case to its share of the rules.

    A rule goes to the first use case that has it, and again to each one in which it may bind more strictly.
    """
    tests: _Tests = {}
    numbers = count()
    return {name: _share_of(next_use_case(name, of=len(use_cases)), tests, numbers) for name in use_cases}


def _share_of(use_case: UseCase, tests: _Tests, numbers: Iterator[int]) -> RuleShare:
    """Returns the use case's share, and adds its own tests to `tests`."""
    share = RuleShare({}, {}, [])
    for rule in (rule for rule in analysis_of(use_case).rules if rule.not_assessed is None):
        earlier, options = tests.setdefault((use_case.table, *rule.signature), {}), _options_around(rule, use_case)
        number = next((number for theirs, number in earlier.items() if theirs <= options), None)
        if number is not None:
            share.shared[rule.path] = number
            continue
        share.tested_again += [rule.path] if earlier else []
        share.own[rule.path] = earlier[options] = next(numbers)
    return share


def _options_around(rule: Rule, use_case: UseCase) -> _Options:
    """Returns the rule's segment and enclosing groups that are not always mandatory, each as (path, AHB cell)."""
    if rule.kind not in _BINDS_ONLY_IF_DUE or rule.node not in use_case.rows:
        return frozenset()
    rows = use_case.rows[rule.node].lineage()
    return frozenset((row.node.place, row.cell.text) for row in rows if row.cell.constant != MUST)
