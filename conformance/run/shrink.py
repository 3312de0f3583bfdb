"""Looks for a simpler message on which the system fails as it did on a random one."""

from __future__ import annotations

from itertools import islice

from ahbcert.conformance.exchange.channel import Exchanger
from ahbcert.conformance.judge.reaction.outcome import Judged, judge
from ahbcert.conformance.plan.cases import Plan
from ahbcert.reports.record.journal import CaseRecord, System
from ahbcert.strategies.systematic import Profile

BUDGET: dict[Profile, int] = {"quick": 8, "standard": 30, "thorough": 80}
"""Sendings for one use case."""
_LATE_BATCH = 20


def shrink(plan: Plan, judged: list[Judged], exchanger: Exchanger, system: System, budget: int) -> None:
    """Only what no systematic case has shown is shrunk, since those are as small as their rule allows."""
    known = {one.exchange.case.id: one for one in judged}
    shown = {(one.failure, one.rule) for one in judged if one.exchange.case.phase == "systematic"}
    batch = _LATE_BATCH if system.answers_late else 1

    def send(cases: list[CaseRecord]) -> None:
        twins = [plan.further_twins[name] for name in {case.twin for case in cases} - {"", *known}]
        exchanges = list(exchanger.exchange(twins + [case for case in cases if case.id not in known]))
        for exchange in sorted(exchanges, key=lambda one: bool(one.case.twin)):
            known[exchange.case.id] = judge(exchange, known.get(exchange.case.twin), system)

    for failed in judged:
        case = failed.exchange.case
        if failed.failure is None or (failed.failure, failed.rule) in shown or case.id not in plan.simpler:
            continue
        shown.add((failed.failure, failed.rule))
        candidates = iter(plan.simpler[case.id]())
        while cases := list(islice(candidates, min(batch, budget))):
            budget -= len(cases)
            send(cases)
            if alike := [one for one in cases if known[one.id].failure == failed.failure]:
                case = min(alike, key=lambda one: (len(one.data), one.id))
                candidates = iter(plan.simpler[case.id]() if case.id in plan.simpler else ())
