"""Shrinks the failed random cases of a system that answers late, by sending many simpler ones at once."""

from __future__ import annotations

from itertools import islice

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.kind import kind_of
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.run.batch import Batch
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.strategies.systematic import Profile

BUDGET: dict[Profile, int] = {"quick": 12, "standard": 60, "thorough": 120}
"""How many simpler messages are tried for one use case."""
_AT_ONCE = 12


def shrink(batch: Batch, use_case: str, judged: list[Judged], channel: Channel) -> None:
    """Sends ever simpler variants of each failed random case, as long as they fail in the same way.

    It skips failures that a systematic case shows too, since those cases are as small as their rule allows.
    """
    plan, budget = batch.plan_of(use_case), BUDGET[batch.scope.profile]
    known = {one.exchange.case.id: one for one in judged}
    shown = {(one.failure, one.rule) for one in judged if one.exchange.case.phase == "systematic"}

    def send(cases: list[CaseRecord]) -> None:
        twins = [plan.further_twins[name] for name in {case.twin for case in cases} - {"", *known}]
        exchanges = channel.send(map(batch.furnish, twins + [case for case in cases if case.id not in known]))
        for exchange in sorted(exchanges, key=lambda one: bool(one.case.twin)):
            twin = [known[exchange.case.twin].exchange] if exchange.case.twin in known else []
            pair = kind_of(exchange.case, KINDS).judge([*twin, exchange], channel.system)
            known[exchange.case.id] = next(one for one in pair if one.exchange is exchange)

    for failed in judged:
        case = failed.exchange.case
        if failed.failure is None or (failed.failure, failed.rule) in shown or case.id not in plan.simpler:
            continue
        shown.add((failed.failure, failed.rule))
        candidates = iter(plan.simpler[case.id]())
        while cases := list(islice(candidates, min(_AT_ONCE, budget))):
            budget -= len(cases)
            send(cases)
            if alike := [one for one in cases if known[one.id].failure == failed.failure]:
                case = alike[0]  # the variants with the fewest parts come first
                candidates = iter(plan.simpler[case.id]() if case.id in plan.simpler else ())
