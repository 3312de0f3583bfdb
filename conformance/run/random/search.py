"""Lets Hypothesis search a use case for failures of a system that answers at once, and shrink them."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.blame import assign_blame, signature_of
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.kind import kind_of
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run.batch import Batch
from ahbcert.reports.record.journal import CaseRecord, Phase
from ahbcert.strategies.case import Case
from ahbcert.strategies.random.parts import Parts
from ahbcert.strategies.random.properties import Stopped, falsify
from ahbcert.strategies.random.source import Source
from ahbcert.strategies.systematic import Profile

SHRINKING_BUDGET: dict[Profile, int] = {"quick": 8, "standard": 150, "thorough": 400}
"""How many simpler examples are tried for one failure."""
_BUDGET_OF_A_LONG_SEARCH = 2000
"""It holds if the user has asked for a number of examples or for a time."""
_EXAMPLES_A_ROUND = 1000
"""Hypothesis keeps every example of a round in memory."""
_Trouble = tuple[str, str, str, str]
"""A failure with its cause, its rule and what the system said. Shrinking keeps all four."""


class Search:
    """Runs two properties on a use case: the system accepts each valid message, and it rejects each faulty one.

    A failure that the systematic cases have shown already does not stop the search, since they are as small as their
    rule allows. Any other is shrunk, and then the search goes on with the examples that are left.
    """

    def __init__(self, batch: Batch, use_case: str, channel: Channel) -> None:
        self._batch, self._channel, self._scope = batch, channel, batch.scope
        self._planner = batch.planner_of(use_case)
        account, judged = batch.result_of(use_case)
        assert account is not None
        self._account = account
        self._systematic = [one for one in judged if one.case.phase == "systematic"]
        self._twins: dict[str, Judged] = {}
        self._sent: dict[str, list[Judged]] = {}
        """The verdicts on each message of this round, by its reference. Shrinking asks for many of them again."""
        self._is_known: dict[_Trouble, bool] = {}
        self._examples = self._steps = 0
        self._chased: tuple[_Trouble, Parts] | None = None
        """The failure that is being shrunk, with the parts that first showed it."""

    def run(self) -> None:
        """Raises `OutOfObjectsError` once the system has no fresh object left."""
        scope, sources = self._scope, self._planner.sources()
        for source in sources:
            share = scope.max_time and scope.max_time / len(scope.use_cases) / len(sources)
            self._run_property(source, time.monotonic() + share if share else None)

    def _run_property(self, source: Source, deadline: float | None) -> None:
        left, failures = self._scope.examples, 0
        for round_ in itertools.count():
            self._examples, self._steps, self._chased, self._sent = 0, 0, None, {}
            self._twins = {one.case.id: one for one in self._systematic if one.case.property == "accepts_valid"}
            count = _EXAMPLES_A_ROUND if left is None else min(left, _EXAMPLES_A_ROUND)
            is_long = self._scope.max_examples or self._scope.max_time
            falsify(
                source,
                lambda parts: self._holds(source, parts, deadline),
                examples=count,
                seeded=self._planner.seed + round_,
                database=self._database(source, failures),
                most_shrinks=_BUDGET_OF_A_LONG_SEARCH if is_long else SHRINKING_BUDGET[self._scope.profile],
            )
            if self._chased is not None:
                self._is_known[self._chased[0]], failures = True, failures + 1
            if left is not None:
                left -= count if self._chased is None else self._examples
            if not self._examples or (left is not None and left <= 0):
                return

    def _database(self, source: Source, failures: int) -> Path | None:
        """Each failure of a property has its own folder, or finding the second would delete the first."""
        name = f"{'faulty' if source.is_faulty else 'valid'}-{failures + 1}"
        return (
            Path(self._scope.example_database, self._account.use_case, name) if self._scope.example_database else None
        )

    def _holds(self, source: Source, parts: Parts, deadline: float | None) -> bool:
        """Sends the case of the parts, and returns whether the system gets it right or fails in a known way."""
        if self._chased is None:
            if deadline is not None and time.monotonic() > deadline:
                raise Stopped
            self._examples += 1
            new = [one for one in self._failures(source.case(parts, counted=True), "random") if not self._knows(one)]
            self._chased = (_trouble_of(new[0]), parts) if new else None
            return not new
        trouble, first = self._chased
        if parts.fault and first.fault and parts.fault[:2] != first.fault[:2]:
            return True  # another rule would be another failure
        return trouble not in map(_trouble_of, self._failures(source.case(parts, counted=True), "shrunk"))

    def _failures(self, case: Case, phase: Phase) -> Iterator[Judged]:
        if case.twin is not None and case.data == case.twin.data:
            return iter(())  # the smallest message is a systematic case
        if case.reference not in self._sent:
            self._steps += phase == "shrunk"
            self._sent[case.reference] = self._exchange(case, phase)
        return (one for judged in self._sent[case.reference] for one in (judged, *judged.further) if one.failure)

    def _exchange(self, case: Case, phase: Phase) -> list[Judged]:
        """Sends the case after its twin, and then whatever the other kinds of case make of it."""
        planner, twin = self._planner, case.twin
        assert twin is not None
        if twin.id not in self._twins:
            self._twins[twin.id] = self._judged(planner.twin_record(case, phase))
        record = planner.record_of(replace(case, reaches=frozenset()) if phase == "shrunk" else case, phase, twin.id)
        if phase == "shrunk":
            record = structs.replace(record, id=f"{case.use_case}/shrunk/{case.reference}", step=self._steps)
        judged = self._judged(record)
        if judged.failure and not case.violations:
            # With its obligations it shows whether a cause that the systematic cases have found explains the failure.
            reaches = planner.record_of(case, phase).reaches
            exchange = structs.replace(judged.exchange, case=structs.replace(judged.case, reaches=reaches))
            judged = replace(judged, exchange=exchange)
            assign_blame([*self._systematic, judged], self._account)
        copies = (copy for kind in KINDS for copy in kind.copies_of(record, self._scope))
        return [judged, *map(self._judged, copies)]

    def _judged(self, record: CaseRecord) -> Judged:
        twin = [self._twins[record.twin].exchange] if record.twin else []
        (exchange,) = self._channel.send([self._furnished(record)])
        pair = kind_of(record, KINDS).judge([*twin, exchange], self._channel.system)
        return next(one for one in pair if one.exchange is exchange)

    def _furnished(self, record: CaseRecord) -> CaseRecord:
        try:
            return self._batch.furnish(record)
        except OutOfObjectsError:
            if not self._batch.restock():
                raise
        self._channel.reset()
        return self._batch.furnish(record)

    def _knows(self, failed: Judged) -> bool:
        """Whether the failure belongs to a finding of the systematic cases, or has been shrunk already."""
        trouble = _trouble_of(failed)
        if trouble not in self._is_known:
            findings = Findings(KINDS)
            findings.add([*(one for one in self._systematic if one.failure), replace(failed, further=[])])
            self._is_known[trouble] = not any(finding.random_only for finding in findings.merged())
        return self._is_known[trouble]


def _trouble_of(failed: Judged) -> _Trouble:
    # What a system says of a faulty case varies with the wrong value, and the rule tells enough.
    said = "" if failed.case.fault or failed.cause else signature_of(failed)
    return failed.failure or "", failed.cause, failed.rule, said
