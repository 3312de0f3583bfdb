"""Round trips: a valid message goes in, and the system returns it as it writes it again (`docs/round-trips.md`)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from msgspec import structs

from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.round_trip.compare import first_difference
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.journal import ROUND_TRIPS, CaseRecord, System

if TYPE_CHECKING:
    from ahbcert.conformance.judge.reaction.outcome import Judged
    from ahbcert.conformance.plan.cases import Plan

CAPABILITY = "round-trips"
NOT_CLAIMED = "not claimed by the system"


def as_round_trip(case: CaseRecord) -> CaseRecord:
    def within(name: str) -> str:
        return f"{case.use_case}/round-trip{name.removeprefix(case.use_case)}"

    return structs.replace(
        case, id=within(case.id), rule=within(case.rule), property=ROUND_TRIPS, twin="", reaches="", fault=""
    )


def add_round_trips(plan: Plan, delicate: list[CaseRecord]) -> None:
    """Each valid case is sent once more, so that acceptance and content are counted apart."""

    def note_simpler(case: CaseRecord) -> CaseRecord:
        def simpler(of: Callable[[], Iterable[CaseRecord]]) -> Callable[[], Iterable[CaseRecord]]:
            return lambda: map(note_simpler, of())

        trip = as_round_trip(case)
        if case.id in plan.simpler:
            plan.simpler[trip.id] = simpler(plan.simpler[case.id])
        return trip

    valid = [case for case in plan.cases if case.property == "accepts_valid" and not case.rule.endswith("/twin")]
    plan.cases += map(note_simpler, valid + delicate)


def judge_round_trip(judged: Judged, system: System) -> None:
    exchange, case = judged.exchange, judged.exchange.case
    if judged.reaction.status == "crashed":
        judged.outcome, judged.failure = "failed", "crash"
    elif exchange.reaction.rewritten is None:
        refused = Undecided.DOUBTFUL if case.doubts else Undecided.NOT_ACCEPTED
        judged.leave_undecided(Undecided.NOTHING_WRITTEN if judged.got_through else refused)
    elif difference := first_difference(
        case.bytes_as(exchange.sent_as), exchange.reaction.rewritten.encode(ENCODING), case.date, system.may_drop
    ):
        judged.outcome, judged.failure = "failed", "changed-content"
        judged.rule = f"{case.use_case}/round-trip/{difference.place}"
        judged.cause, judged.reason = difference.damage, difference.detail
    else:
        judged.outcome = "passed"
