"""Single messages: ahbcert sends one valid or faulty file, and the system has to accept or reject it."""

from __future__ import annotations

from collections.abc import Sequence

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.blame import assign_blame
from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.headlines import headline_of, line_blamed
from ahbcert.conformance.judge.reaction import controls
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.verdict import judge_all, unjudged
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.kinds.stored import check as stored
from ahbcert.conformance.kinds.stored.declared import declared_fields
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.reports.record.cases import SINGLE_MESSAGES, CaseRecord, Property
from ahbcert.reports.record.certificate import ABILITIES_ON_FAULTS, Ability, Certificate, UseCaseResult
from ahbcert.reports.record.figures import Outcome
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.journal import Account, Entry, Exchange, first_of
from ahbcert.reports.record.run import NO_VALIDATION, System
from ahbcert.strategies.random.unlike import unlike_cases

_WORST_FIRST: tuple[Outcome, ...] = ("failed", "inconclusive", "passed")
_ABILITIES: dict[Property, tuple[Ability, Ability]] = {
    "rejects_syntax_faults": ("syntax-faults", "syntax-codes"),
    "rejects_ahb_faults": ("ahb-faults", "ahb-codes"),
}


def _may_be_a_refusal(exchange: Exchange) -> bool:
    """Tells without parsing the replies that most valid messages were not refused for their master data."""
    return exchange.reaction.status == "rejected" or any("ERC" in reply for reply in exchange.reaction.replies)


class SingleMessages(CaseKind):
    properties = SINGLE_MESSAGES

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]:
        return self.properties[: 4 if scope.view is not None and scope.profile != "quick" else 3]

    def plan(self, planner: Planner) -> None:
        factory, stores = planner.factory, planner.scope.stores
        fields = declared_fields(factory.use_case, stores, factory.setting.date)
        planner.add_single_messages(unlike_cases(factory, fields) if fields else ())

    def conduct(self, cases: list[CaseRecord], channel: Channel) -> None:
        """Sends the cases, and then the controls that test each refusal for master data."""
        valid: dict[str, list[Exchange]] = {}
        for exchange in channel.send(cases):
            if exchange.case.expected.duty == "accept":
                valid.setdefault(exchange.use_case, []).append(exchange)
        refusing = (each for _, each in sorted(valid.items()) if any(map(_may_be_a_refusal, each)))
        pairs = [controls.pairs_in([unjudged(one, channel.system) for one in each]) for each in refusing]
        if first := [case for each in pairs for case in controls.first_controls(each)]:
            sent = {one.case.id: unjudged(one, channel.system) for one in channel.send(first)}
            super().conduct([case for each in pairs for case in controls.further_controls(each, sent)], channel)

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        judged = judge_all(entries, system, self.properties)
        for one in judged:
            stored.check_stored(one, system)
        if account := first_of(Account, entries):
            assign_blame(judged, account)
        return judged

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        if finding.failure == stored.MISREAD:
            stored.describe(finding, judged)
        else:
            finding.summary, finding.example.line = headline_of(finding, judged, place), line_blamed(judged)
        finding.sources = sources_of_failure(finding.failure, judged.case, judged.cause)

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        counts = certificate.counts
        for one in judged:
            certificate.count_case(one.outcome, one.reason)
            if outcomes := one.stored.values():
                counts.stored.add(next(how for how in _WORST_FIRST if how in outcomes))
            expected, status = one.case.expected, one.reaction.status
            counts.master_data_errors += one.is_master_data_error and expected.duty == "accept"
            if expected.codes:
                counts.codes_judged += bool(one.codes) and one.outcome != "inconclusive"
                counts.rejections_without_code += one.outcome == "passed" and status == "rejected" and not one.codes
            if one.outcome == "observed":
                seen = certificate.observations.setdefault(one.case.fault, {})
                seen[status] = seen.get(status, 0) + 1

    def shows(self, judged: Judged) -> dict[Ability, bool]:
        case, shown = judged.case, dict[Ability, bool]()
        if case.property == "accepts_valid":
            shown["valid"] = judged.is_decided and judged.got_through
            shown["taken"] = judged.is_decided and judged.was_taken
            if judged.stored:
                shown["stored"] = "inconclusive" not in judged.stored.values()
            if case.acknowledgement:
                shown["replies"] = bool(judged.exchange.reaction.replies)
        elif case.property in _ABILITIES:
            faults, codes = _ABILITIES[case.property]
            shown[faults] = judged.is_decided
            if case.expected.codes:
                has_position = any(one.segment or one.segment_name for one in judged.reaction.complaints)
                shown[codes] = judged.is_decided and bool(judged.codes)
                shown["positions"] = judged.is_decided and has_position
        elif case.property == "handles_surplus":
            shown["surplus"] = judged.is_decided
        return shown

    def withheld_by(self, system: System) -> set[Ability]:
        withheld: set[Ability] = set() if system.stores else {"stored"}
        if NO_VALIDATION in system.capabilities:
            return withheld | ABILITIES_ON_FAULTS
        return withheld | {"surplus"} if system.view is None else withheld

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        passed = {one.case.id for one in judged if one.outcome == "passed"}
        compared = [pair for one in judged if one.case.phase == "systematic" for pair in one.stored.items()]
        held = {rule for rule, _ in compared} - {rule for rule, outcome in compared if outcome != "passed"}
        met = 0
        for case in (one.case for one in judged if one.case.phase == "systematic"):
            if case.id in passed:
                met |= case.obligations_met()
                held.add(case.rule)
            if case.twin in passed:
                held.add(f"{case.rule}/twin")
        if account := first_of(Account, entries):
            held |= {f"{account.use_case}/{path}" for at, path in enumerate(account.obligations) if met >> at & 1}
        return held
