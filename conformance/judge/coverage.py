"""Counts how much of the valid content and of the rules a run has judged, over its whole selection."""

from __future__ import annotations

from collections import Counter
from typing import Literal

from ahbcert.conformance import cache
from ahbcert.conformance.judge.evidence import shows_validity
from ahbcert.conformance.judge.inventory import NOT_VALIDATED, inventory_of
from ahbcert.conformance.judge.reaction.excuses import SET_UP
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.reports.record.figures import Coverage, Share, Untested
from ahbcert.reports.record.journal import Account
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.ids import RuleId
from ahbcert.rulebook.reasons import Reason

TestResult = Literal["judged", "undecided", "observed"]
"""What became of the test of a rule. It is observed if no document prescribes a reaction to its case."""


def coverage_of(account: Account, judged: list[Judged], profile: str, *, format_only: bool) -> Coverage:
    """Returns the coverage of a use case that was started.

    `credit_shared_rules` later adds the rules tested elsewhere.
    """
    sent = met = 0
    for one in judged:
        reaches = one.case.obligations_met()
        sent |= reaches
        if _is_real_failure(one) or shows_validity(one, account, format_only=format_only):
            met |= reaches
    tests = _rule_tests(judged)
    broken, observed, undecided = (list(tests.values()).count(how) for how in ("judged", "observed", "undecided"))
    not_assessed = Counter({reason: len(paths) for reason, paths in account.not_assessed.items()})
    # An observed rule is not assessable after all.
    not_assessed += Counter({Reason.DOCUMENTS_SILENT.value: observed})
    content, rules = len(account.obligations), account.rules - observed
    reached, left_open = met.bit_count() + broken, (sent & ~met).bit_count() + undecided
    is_cut = bool(account.error) or account.cases_not_run(one.case for one in judged) > 0
    never_sent: Untested = "not-run" if is_cut else "profile" if profile == "quick" else "no-case"
    untested: dict[Untested, int] = {
        "undecided": left_open,
        "shared": account.elsewhere,
        never_sent: content + rules - reached - left_open - account.elsewhere,
    }
    return Coverage(
        total=content + rules + not_assessed.total(),
        assessable=content + rules,
        reached=reached,
        not_assessed=dict(sorted(not_assessed.items())),
        valid_content=Share(met.bit_count(), content),
        # A system does not raise its figure by declaring that it checks no rule.
        broken_rules=Share(broken, rules + not_assessed[NOT_VALIDATED]),
        untested={reason: count for reason, count in untested.items() if count > 0},
    )


def coverage_without_cases(use_case: str, reason: Untested) -> Coverage:
    """Gives the coverage of a selected use case that was never started. Its size comes from the installed rulebook."""
    try:
        coverage = cache.remembered(("coverage", use_case), Coverage, lambda: _size_of(use_case))
    except (RulebookError, UsageError):
        return Coverage()  # a stored run opens without its imported rulebook; the headline still counts the use case
    coverage.untested[reason] = coverage.assessable
    return coverage


def _size_of(use_case: str) -> Coverage:
    inventory = inventory_of(use_case_named(use_case))
    content, rules = len(inventory.obligations), len(inventory.rules)
    coverage = Coverage.of(content + rules, inventory.by_reason())
    coverage.valid_content, coverage.broken_rules = Share(0, content), Share(0, rules)
    return coverage


def _rule_tests(judged: list[Judged]) -> dict[str, TestResult]:
    """Returns a dict from each rule with a systematic case to the result of its test.

    If a rule has several cases, `judged` wins over `undecided`, and that over `observed`.
    """
    tests = [one for one in judged if one.case.is_assessable and one.case.phase == "systematic"]
    results: dict[str, TestResult] = {one.case.rule: "observed" for one in tests}
    results |= {one.case.rule: "undecided" for one in tests if one.outcome != "observed"}
    return results | {one.case.rule: "judged" for one in tests if one.outcome == "passed" or _is_real_failure(one)}


def own_tests(account: Account, judged: list[Judged]) -> dict[int, TestResult]:
    """Returns a dict from the number of each shared test that this use case ran to its result.

    A test is shared if several use cases have its rule and only one of them runs it.
    """
    results = {RuleId(rule).path: result for rule, result in _rule_tests(judged).items()}
    return {number: results[path] for path, number in account.own_tests.items() if path in results}


def credit_shared_rules(coverage: Coverage, shared_tests: list[int], tests: dict[int, TestResult]) -> None:
    """Adds to a use case's coverage the rules that another use case has tested for it.

    `shared_tests` has the numbers of those tests, and `tests` maps each number to its result.
    """
    outcomes = Counter(map(tests.get, shared_tests))
    coverage.elsewhere = outcomes["judged"]
    if observed := outcomes["observed"]:
        silent = Reason.DOCUMENTS_SILENT.value
        coverage.not_assessed[silent] = coverage.not_assessed.get(silent, 0) + observed
        coverage.assessable -= observed
        coverage.broken_rules += Share(0, -observed)
    if rest := coverage.untested.pop("shared", 0) - coverage.elsewhere - observed:
        coverage.untested["shared"] = rest


def _is_real_failure(one: Judged) -> bool:
    """Whether the case failed by more than an excuse. An excuse does not show how the system treats the content."""
    is_excuse = one.reaction.status == "unsupported" or (bool(one.codes) and one.codes <= SET_UP)
    return one.outcome == "failed" and not is_excuse and not one.is_master_data_error
