"""Presents a run to pytest, with one test (an *item*) for each use case and property."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.gate.decision import Gate
from ahbcert.conformance.judge.evidence import weigh
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.transport.kind import section_of
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.run.batch import Result
from ahbcert.edifact import dates
from ahbcert.reports.record.cases import Property
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Account
from ahbcert.reports.record.shortfalls import shortfall_phrase, transport_gaps
from ahbcert.reports.views import allure
from ahbcert.reports.views.terminal import finding_as_text
from ahbcert.reports.views.translation import Wording

_MOST_SHOWN = 10


class Suite(pytest.Directory):
    def __init__(
        self,
        *,
        scope: Scope,
        result_of: Callable[[str], Result],
        baseline: Baseline,
        by_as4: RunFolder | None,
        words: Wording,
        is_silent: bool,
        **node: Any,
    ) -> None:
        """`by_as4` is the run's folder if the system is reached by AS4.

        With `is_silent`, nobody sees the results of the tests. They then only send their cases.
        """
        super().__init__(**node)
        self.is_silent = is_silent
        self.scope, self.result_of, self._by_as4, self.words = scope, result_of, by_as4, words
        is_gated = self.config.getoption("--ahbcert-baseline") is not None
        self.gate = Gate(baseline, dates.today(), scope.own_rules) if is_gated else None

    def collect(self) -> Iterator[pytest.Collector | pytest.Item]:
        for name in self.scope.use_cases:
            # The id holds no path, so that workers in folders of their own collect the same.
            yield UseCaseNode.from_parent(self, name=name, nodeid=name, suite=self)
        if self._by_as4 is not None:
            yield TransportItem.from_parent(self, name="transport", nodeid=TRANSPORT, suite=self, folder=self._by_as4)


class UseCaseNode(pytest.Collector):
    def __init__(self, *, suite: Suite, **node: Any) -> None:
        super().__init__(**node)
        self.suite = suite

    def collect(self) -> Iterator[pytest.Item]:
        for kind in KINDS:
            for name in kind.applies(self.name, self.suite.scope):
                yield PropertyItem.from_parent(self, name=name, of=self, judges=name)

    @cached_property
    def result(self) -> Result:
        return self.suite.result_of(self.name)

    @cached_property
    def findings(self) -> dict[str, list[Finding]]:
        """Maps each property to its findings in this use case."""
        findings = Findings(KINDS)
        findings.add(self.result[1])
        merged = findings.merged()
        own = {name: ids for (use_case, name), ids in findings.by_item.items() if use_case == self.name}
        return {name: [one for one in merged if one.id in ids] for name, ids in own.items()}

    def teardown(self) -> None:
        vars(self).pop("result", None)
        vars(self).pop("findings", None)


class PropertyItem(pytest.Item):
    """Is the pytest test for one property of one use case. The first test of a use case sends all its cases."""

    def __init__(self, *, of: UseCaseNode, judges: Property, **node: Any) -> None:
        super().__init__(**node)
        self._of, self._property = of, judges

    def runtest(self) -> None:
        (account, judged), words = self._of.result, self._of.suite.words
        if self._of.suite.is_silent:
            return
        if account is None:
            pytest.skip("the run has stopped")
        own = self._of.findings.get(self._property, [])
        if self.config.pluginmanager.has_plugin("allure_listener"):
            allure.describe_running_test(account.use_case, account.name, self._property, own)
        if own and not (own := [finding for finding in own if self._is_new(finding, account)]):
            pytest.xfail("the baseline knows these failures, or they do not decide")
        if own:
            rest = [words.say("and {} more findings", len(own) - _MOST_SHOWN)] if len(own) > _MOST_SHOWN else []
            shown = (finding_as_text(one, words=words) for one in own[:_MOST_SHOWN])
            pytest.fail("\n\n".join([*shown, *rest]), pytrace=False)
        if account.error:
            pytest.fail(f"This is a fault of ahbcert, not of the system: {account.error}", pytrace=False)
        cases = [one for one in judged if one.case.property == self._property]
        if account.cases_not_run(one.case for one in judged) > 0:
            pytest.skip("the run has stopped")
        planned = [one for one in judged if one.case.phase != "shrunk"]
        shortfalls = weigh(account, planned, format_only=self._of.suite.scope.format_only).shortfalls
        if lacking := [shortfall_phrase(one) for one in shortfalls if one.check == self._property]:
            if self._of.suite.gate is not None:
                pytest.xfail(f"the gate decides on this: {lacking[0]}")
            pytest.fail(
                "\n".join(words.say("Incomplete, which is no finding: {}", one) for one in lacking), pytrace=False
            )
        if not any(one.outcome == "passed" for one in cases):
            pytest.skip(f"inconclusive: {cases[0].reason}" if cases else "the profile has no such case here")

    def _is_new(self, finding: Finding, account: Account) -> bool:
        """Returns whether the finding fails this test, which it does unless the baseline excuses it.

        Updating the baseline, fixed entries and random failures are left to the gate after the run.
        """
        gate, how = self._of.suite.gate, finding.failure
        if gate is None:
            return True
        is_new = not all(gate.excuses(rule, how) or gate.predates(rule, how, account) for rule in finding.rules)
        return is_new and not self.config.getoption("--ahbcert-update-baseline")

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self._of.name} {self.name}"


class TransportItem(pytest.Item):
    """Stands for all checks of the transport, which the run sends after its cases."""

    def __init__(self, *, suite: Suite, folder: RunFolder, **node: Any) -> None:
        super().__init__(**node)
        self._suite, self._folder = suite, folder

    def runtest(self) -> None:
        self._suite.result_of(self._suite.scope.use_cases[0])  # a run by AS4 is one batch, which this starts
        checks, findings = section_of(self._folder.journal().each(TRANSPORT))
        gate, updates = self._suite.gate, self.config.getoption("--ahbcert-update-baseline")
        if new := [one for one in findings if gate is None or not (updates or gate.excuses(one.rule, one.failure))]:
            pytest.fail("\n\n".join(finding_as_text(one, words=self._suite.words) for one in new), pytrace=False)
        gaps = transport_gaps(checks)
        if gate is not None and (findings or gaps):
            pytest.xfail("the gate decides on this")
        if gaps:
            pytest.fail(self._suite.words.say("Incomplete, which is no finding: {}", gaps[0]), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{TRANSPORT} {self.name}"
