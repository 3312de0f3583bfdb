"""Counts how much of the valid content and of the rules a run has judged, over its whole selection."""

from __future__ import annotations

from collections import Counter
from typing import Literal

from ahbcert.conformance.judge.evidence import shows_validity
from ahbcert.conformance.judge.inventory import NOT_VALIDATED, inventory_of
from ahbcert.conformance.judge.reaction.excuses import SET_UP
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.reports.record.certificate import Coverage, Share, Untested
from ahbcert.reports.record.journal import Account
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.reasons import Reason

TestResult = Literal["judged", "observed"]


def coverage_of(account: Account, judged: list[Judged], profile: str, *, format_only: bool) -> Coverage:
    """Gives the coverage of a use case that was started. `credit_shared_rules` completes it."""
    sent = met = 0
    for one in judged:
        reaches = one.case.obligations_met()
        sent |= reaches
        if _is_real_failure(one) or shows_validity(one, account, format_only=format_only):
            met |= reaches
    broken = broken_rules(judged)
    tests = [one for one in judged if _tests_a_rule(one)]
    undecided = {one.case.rule for one in tests if one.outcome != "observed"} - broken
    # Where no document prescribes a reaction to its case, a rule is not assessable after all.
    observed = {one.case.rule for one in tests} - broken - undecided

    not_assessed = Counter({reason: len(paths) for reason, paths in account.not_assessed.items()})
    not_assessed += Counter({Reason.DOCUMENTS_SILENT.value: len(observed)})
    content, rules = len(account.obligations), account.rules - len(observed)
    reached, left_open = met.bit_count() + len(broken), (sent & ~met).bit_count() + len(undecided)
    is_cut = bool(account.error) or len(judged) < account.cases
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
        broken_rules=Share(len(broken), rules + not_assessed[NOT_VALIDATED]),
        untested={reason: count for reason, count in untested.items() if count > 0},
    )


def coverage_without_cases(use_case: str, reason: Untested) -> Coverage:
    """Gives the coverage of a selected use case that was never started. Its size comes from the installed rulebook."""
    try:
        inventory = inventory_of(use_case_named(use_case))
    except (RulebookError, UsageError):
        return Coverage()  # a stored run opens without its imported rulebook; the headline still counts the use case
    content, rules = len(inventory.obligations), len(inventory.rules)
    coverage = Coverage.of(content + rules, inventory.by_reason())
    coverage.valid_content, coverage.broken_rules = Share(0, content), Share(0, rules)
    coverage.untested[reason] = content + rules
    return coverage


def broken_rules(judged: list[Judged]) -> set[str]:
    """Gives the rules whose systematic case was judged."""
    tests = (one for one in judged if _tests_a_rule(one))
    return {one.case.rule for one in tests if one.outcome == "passed" or _is_real_failure(one)}


def own_tests(account: Account, judged: list[Judged]) -> dict[int, TestResult]:
    """Gives what became of the tests that this use case made on behalf of others, by their numbers."""
    observed = {one.case.rule for one in judged if _tests_a_rule(one) and one.outcome == "observed"}
    outcomes: dict[str, TestResult] = dict.fromkeys(observed, "observed")
    outcomes |= dict.fromkeys(broken_rules(judged), "judged")
    numbers = {f"{account.use_case}/{path}": number for path, number in account.own_tests.items()}
    return {numbers[rule]: outcome for rule, outcome in outcomes.items() if rule in numbers}


def credit_shared_rules(coverage: Coverage, shared_tests: list[int], tests: dict[int, TestResult]) -> None:
    """Credits a use case with the rules that it left to another, if their one test was judged there."""
    outcomes = Counter(map(tests.get, shared_tests))
    coverage.elsewhere = outcomes["judged"]
    if observed := outcomes["observed"]:
        silent = Reason.DOCUMENTS_SILENT.value
        coverage.not_assessed[silent] = coverage.not_assessed.get(silent, 0) + observed
        coverage.assessable -= observed
        coverage.broken_rules += Share(0, -observed)
    if rest := coverage.untested.pop("shared", 0) - coverage.elsewhere - observed:
        coverage.untested["shared"] = rest


def _tests_a_rule(one: Judged) -> bool:
    return one.case.is_assessable and one.case.phase == "systematic"


def _is_real_failure(one: Judged) -> bool:
    """An excuse that fails the system still does not show how it treats the content of the case."""
    is_excuse = one.reaction.status == "unsupported" or (bool(one.codes) and one.codes <= SET_UP)
    return one.outcome == "failed" and not is_excuse and not one.is_master_data_error
