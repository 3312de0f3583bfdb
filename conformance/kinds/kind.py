"""Defines `CaseKind`, the interface behind which each kind of case is planned, sent and judged."""

from __future__ import annotations

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.kind import KindJudge
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.reports.record.cases import CaseRecord, Property


class CaseKind(KindJudge):
    """Adds planning and sending to the judging of `KindJudge`.

    A kind keeps no state, since all runs share one instance.
    """

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]:
        """Returns the properties of this kind that the run tests in the use case. Each becomes one test in pytest."""
        return ()

    def plan(self, planner: Planner) -> None:
        """Adds this kind's cases to the plan of a use case. It is called only if `applies` returns a property."""

    def copies_of(self, case: CaseRecord, scope: Scope) -> list[CaseRecord]:
        """Returns this kind's own cases for a random message that was drawn after planning, such as its round trip."""
        return []

    def conduct(self, cases: list[CaseRecord], channel: Channel) -> None:
        """Sends this kind's cases of one batch. The channel writes each exchange to the journal."""
        for _ in channel.send(cases):
            pass

    def follow_ups(self, judged: list[Judged]) -> list[CaseRecord]:
        """Gives further cases to send, which may turn out to be smaller examples of the failures among `judged`."""
        return []

    def conduct_once(self, channel: Channel, scope: Scope) -> None:
        """Sends what belongs to the run as a whole, after the cases of all use cases."""
