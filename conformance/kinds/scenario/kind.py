"""Plugs scenarios into a run."""

from __future__ import annotations

from collections.abc import Sequence

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.kinds.scenario import section, wording
from ahbcert.conformance.kinds.scenario.conduct import conduct_scenarios
from ahbcert.conformance.kinds.scenario.judge import JudgedScenario, judge_scenarios
from ahbcert.conformance.kinds.scenario.plan import self_check
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.reports.record.cases import DIALOGUES, SCENARIOS, CaseRecord, Property
from ahbcert.reports.record.certificate import Ability, Certificate, UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import Journal
from ahbcert.reports.record.journal import Account, Entry, first_of
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.processes.definitions import processes_of


def _as_scenarios(judged: Sequence[Judged]) -> list[JudgedScenario]:
    return [one for one in judged if isinstance(one, JudgedScenario)]


class Scenarios(CaseKind):
    properties = (SCENARIOS,)

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]:
        return self.properties if use_case in scope.scenarios else ()

    def plan(self, planner: Planner) -> None:
        cases = planner.scope.scenarios[planner.plan.account.use_case]
        for case in cases:
            self_check(case)
        planner.plan.cases += cases

    def conduct(self, cases: list[CaseRecord], channel: Channel) -> None:
        conduct_scenarios(cases, channel)

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        return judge_scenarios(entries, system)

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        wording.describe(finding, _as_scenarios([judged])[0])

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        account, use_case = first_of(Account, entries), UseCaseId(result.id)
        if account is None or account.scenarios_left_out is None:
            return
        processes = processes_of(rulebook_named(use_case.rulebook))
        assert processes is not None
        process = processes.requests[use_case.key]
        section.add_use_case(certificate, process, processes, _as_scenarios(judged), account.scenarios_left_out)
        decisions = (decision for one in _as_scenarios(judged) if one.is_decided for decision in one.decisions)
        if any(one.tree and one.request == process.key for one in decisions):
            result.only_as_an_answer = False  # a scenario first sent what it refers to, and the system decided on it
        for one in judged:
            certificate.counts.scenarios.add(one.outcome)

    def add_section(self, certificate: Certificate, journal: Journal) -> None:
        section.note_missing_facts(certificate)
        section.note_borrowed_trees(certificate)

    def shows(self, judged: Judged) -> dict[Ability, bool]:
        """Returns the abilities that a scenario has shown.

        They include those of a dialogue, since scenarios replace the dialogues in which the system asks a third party.
        """
        agreed = judged.is_decided and any(one.agrees for one in _as_scenarios([judged])[0].decisions)
        shown: dict[Ability, bool] = {"decisions": judged.is_decided}
        if judged.is_decided:
            shown["dialogues"] = True
        if agreed:
            shown["agreement"] = True
        return shown

    def withheld_by(self, system: System) -> set[Ability]:
        return set() if DIALOGUES in system.capabilities else {"decisions"}

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        """Returns `USE-CASE/scenario` if the system passed all scenarios that could be judged.

        That id stands for all rules of scenarios, since they have no case each.
        """
        systematic = [one for one in judged if one.case.phase == "systematic"]
        outcomes = {one.outcome for one in systematic if not (one.undecided and one.undecided.is_ours)}
        return {f"{judged[0].case.use_case}/scenario"} if outcomes - {"observed"} == {"passed"} else set()
