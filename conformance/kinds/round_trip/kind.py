"""Plans and judges round trips."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec import structs

from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.headlines import headline_of
from ahbcert.conformance.judge.places import line_of
from ahbcert.conformance.judge.reaction.outcome import Failed, Judged, Result
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import check_replies, judged_exchanges, unjudged
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.kinds.round_trip.compare import first_difference
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import ROUND_TRIPS, CaseRecord, Property
from ahbcert.reports.record.certificate import Ability, Certificate, UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.journal import Entry
from ahbcert.reports.record.run import CAN_ROUND_TRIP, System
from ahbcert.strategies.shapes.round_trip_values import round_trip_value_cases


class RoundTrips(CaseKind):
    properties = (ROUND_TRIPS,)

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]:
        return self.properties if CAN_ROUND_TRIP in scope.capabilities else ()

    def plan(self, planner: Planner) -> None:
        """Adds each valid case once more, so that accepting a message and keeping its content are counted apart."""
        plan = planner.plan

        def as_round_trip(case: CaseRecord) -> CaseRecord:
            copy = _as_round_trip(case)
            if simpler := plan.simpler.get(case.id):
                plan.simpler[copy.id] = lambda: map(as_round_trip, simpler())
            return copy

        valid = [case for case in plan.cases if case.property == "accepts_valid" and case.origin() != "twin"]
        delicate = round_trip_value_cases(planner.factory, for_each_element=planner.scope.profile != "quick")
        plan.cases += map(as_round_trip, valid + [planner.record_of(case, "systematic") for case in delicate])

    def copies_of(self, case: CaseRecord, scope: Scope) -> list[CaseRecord]:
        return [_as_round_trip(case)] if case.property == "accepts_valid" and self.applies(case.use_case, scope) else []

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        exchanges = sorted(judged_exchanges(entries).items())
        judged = [unjudged(one, system) for _, one in exchanges if one.case.property == ROUND_TRIPS]
        for one in judged:
            one.note(_check_content(one, system) or check_replies(one.exchange, system))
        return judged

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        finding.example.expected = Phrase("the same content")
        finding.sources = sources_of_failure(finding.failure, judged.case, judged.cause)
        if finding.failure == "changed-content":
            finding.summary = Phrase("In a round trip, it {}", Phrase(judged.cause))
            finding.example.line = judged.line
        else:
            finding.summary = headline_of(finding, judged, place)

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        for one in judged:
            certificate.counts.round_trips.add(one.outcome)

    def shows(self, judged: Judged) -> dict[Ability, bool]:
        return {"round-trips": judged.is_decided}

    def withheld_by(self, system: System) -> set[Ability]:
        return set() if CAN_ROUND_TRIP in system.capabilities else {"round-trips"}

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        systematic = [one for one in judged if one.case.phase == "systematic"]
        passed = [one.case for one in systematic if one.outcome == "passed"]
        as_a_whole = {f"{case.use_case}/round-trip" for case in passed if len(passed) == len(systematic)}
        return as_a_whole | {case.rule for case in passed}


def _as_round_trip(case: CaseRecord) -> CaseRecord:
    name, rule = (f"{case.use_case}/round-trip{one.removeprefix(case.use_case)}" for one in (case.id, case.rule))
    return structs.replace(case, id=name, rule=rule, property=ROUND_TRIPS, twin="", reaches="", fault="")


def _check_content(judged: Judged, system: System) -> Result:
    """Compares what the system wrote with what it was sent. It blames the place of the first difference."""
    case, written = judged.case, judged.exchange.reaction.rewritten
    if judged.reaction.status == "crashed":
        return Failed("crash")
    if written is None and judged.got_through:
        return Undecided.NOTHING_WRITTEN
    if written is None:
        return Undecided.DOUBTFUL if case.doubts else Undecided.NOT_ACCEPTED
    if difference := first_difference(judged.exchange.sent, written.encode(ENCODING), case.date, system.may_drop):
        judged.rule = f"{case.use_case}/round-trip/{difference.place}"
        judged.line = line_of(case.data, difference.index)
        return Failed("changed-content", difference.detail, difference.damage)
    return None
