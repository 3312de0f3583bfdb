"""Keeps the planned cases of a use case in the cache, so that a later run need not make and check them again."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import chain
from typing import TypeVar

import msgspec
from msgspec import structs

from ahbcert.conformance import cache
from ahbcert.conformance.plan.cases import Plan, Scope
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.journal import Account
from ahbcert.rulebook.ids import UseCaseId

_T = TypeVar("_T")


def key_of(name: str, scope: Scope) -> Scope:
    """Returns the cache key of a use case's plan: the scope without what concerns only other use cases.

    A field that is added to `Scope` becomes part of the key by itself.
    """

    def own(by_use_case: Mapping[str, _T]) -> dict[str, _T]:
        return {name: by_use_case[name]} if name in by_use_case else {}

    book = UseCaseId(name).rulebook
    return structs.replace(
        scope,
        use_cases=[name],
        all_use_cases=[],
        dates={book: scope.dates[book]},
        own_rules=None if scope.own_rules is None else own(scope.own_rules),
        own_cases={},
        own_scenarios_not_run=(),
        scenarios=own(scope.scenarios),
        scenarios_left_out=own(scope.scenarios_left_out),
    )


def cached_plan(name: str, scope: Scope, make: Callable[[], Plan]) -> tuple[Account, list[CaseRecord]]:
    """Gives the account and the cases of the plan that `make` returns, and calls it only if the cache lacks them.

    The user's own files are not stored, since they may hold personal data.
    """
    key, own = key_of(name, scope), scope.own_cases.get(name, [])
    if scope.searches:  # the plan has no random case
        key = structs.replace(key, seed=0, max_examples=None, max_time=None, example_database="")
    entry = cache.Entry("plan", key)
    # The first line has the companions. Each further one is a record as the journal has it, with its phrases.
    lines = entry.lines()
    if lines and all(scope.selects(other) == was for other, was in msgspec.json.decode(next(lines)).items()):
        account = decode(next(lines), Account)
        cases = [decode(line, CaseRecord) for line in lines] + own
        return structs.replace(account, cases=len(cases)), cases
    plan = make()
    if not plan.account.error:
        records = (plan.account, *plan.cases[: len(plan.cases) - len(own)])
        entry.write_lines(chain([msgspec.json.encode(plan.companions)], map(encode, records)))
    return plan.account, plan.cases
