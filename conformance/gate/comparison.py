"""Compares the failures of two runs."""

from __future__ import annotations

from ahbcert.conformance.gate.rule_results import Failed, Outcomes, is_among
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.retest import Retesting
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.retest.earlier import earlier_findings
from ahbcert.reports.record.certificate import Retest
from ahbcert.rulebook.ids import RuleId


def compare_findings(before: Outcomes, after: Outcomes) -> Retest:
    """Says what the later run shows about each finding of the earlier one, as a retest would."""
    earlier, later = earlier_findings(before.folder.path, before.certificate), after.certificate
    findings, retesting, journal = Findings(KINDS), Retesting(earlier, later.run.system), after.folder.journal()
    for name in later.run.use_cases:
        judged = judge_use_case(journal.entries(name), later.run.system, KINDS)[1]
        findings.add(judged)
        retesting.add(judged)
    findings.merged()

    def holds(rule: str) -> bool:
        return rule in after.held(RuleId(rule).use_case)

    return retesting.result(later.findings, findings.failures_of, holds)


def compare(before: Outcomes, after: Outcomes) -> dict[str, list[Failed]]:
    """Groups the failures of both runs under `new`, `newly_tested`, `fixed`, `not_tested` and `unchanged`.

    A failure is new or fixed only if both runs tested its rule.
    """

    def was_tested(outcomes: Outcomes, failing: set[str], rule: str) -> bool:
        return rule in failing or is_among(rule, outcomes.held(RuleId(rule).use_case))

    failed_before, failed_after = ({rule for rule, _ in one.failed} for one in (before, after))
    found: dict[str, list[Failed]] = {name: [] for name in ("new", "newly_tested", "fixed", "not_tested", "unchanged")}
    for failed in sorted(before.failed | after.failed):
        rule = failed[0]
        if failed not in before.failed:
            found["new" if was_tested(before, failed_before, rule) else "newly_tested"].append(failed)
        elif failed in after.failed:
            found["unchanged"].append(failed)
        elif rule not in failed_after:  # a rule that now fails in another way is new, and not fixed
            found["fixed" if was_tested(after, failed_after, rule) else "not_tested"].append(failed)
    return found
