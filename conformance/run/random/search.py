"""Lets Hypothesis search a use case for failures of a system that answers at once, and shrink them."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.blame import assign_blame, signature_of
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.kind import kind_of
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Planner
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run.batch import Batch
from ahbcert.conformance.run.random.drawn import Drawn, DrawnBefore
from ahbcert.reports.record.journal import NO_VALIDATION, CaseRecord, Phase
from ahbcert.strategies.case import Case
from ahbcert.strategies.random.parts import Parts, Stopped
from ahbcert.strategies.systematic import Profile

if TYPE_CHECKING:
    from ahbcert.strategies.random.source import Source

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

    As long as no example fails, the seed alone decides which ones Hypothesis draws. So the cache keeps the examples of
    such a search. A later run sends those, and starts Hypothesis only if one of them fails.
    """

    def __init__(self, batch: Batch, use_case: str, channel: Channel) -> None:
        self._batch, self._channel, self._scope = batch, channel, batch.scope
        account, judged = batch.result_of(use_case)
        assert account is not None
        self._account = account
        self._systematic = [one for one in judged if one.case.phase == "systematic"]
        self._twins: dict[str, Judged] = {}
        self._sent: dict[str, list[Judged]] = {}
        """The verdicts on each message of this round, by its reference. Shrinking asks for many of them again."""
        self._drawn: list[Drawn] = []
        """The examples of this round."""
        self._is_known: dict[_Trouble, bool] = {}
        self._examples = self._steps = 0
        self._chased: tuple[_Trouble, Parts] | None = None
        """The failure that is being shrunk, with the parts that first showed it."""

    @cached_property
    def _planner(self) -> Planner:
        return self._batch.planner_of(self._account.use_case)

    @cached_property
    def _sources(self) -> list[Source]:
        return self._planner.sources()

    def run(self) -> None:
        """Raises `OutOfObjectsError` once the system has no fresh object left."""
        scope = self._scope
        properties = (False,) if NO_VALIDATION in scope.capabilities else (False, True)
        for is_faulty in properties:
            self._begin_round()
            before = DrawnBefore(self._account.use_case, scope, is_faulty=is_faulty)
            examples = before.read()
            if examples is not None and not any(map(self._new_failures, examples)):
                continue
            source = next(source for source in self._sources if source.is_faulty == is_faulty)
            share = scope.max_time and scope.max_time / len(scope.use_cases) / len(properties)
            if self._run_property(source, time.monotonic() + share if share else None):
                before.write(self._drawn)

    def _begin_round(self) -> None:
        self._examples, self._steps, self._chased, self._sent, self._drawn = 0, 0, None, {}, []
        self._twins = {one.case.id: one for one in self._systematic if one.case.property == "accepts_valid"}

    def _run_property(self, source: Source, deadline: float | None) -> bool:
        """Returns whether it took a single round, in which no example failed."""
        from ahbcert.strategies.random.properties import falsify  # a run from the cache needs no Hypothesis

        left, failures, round_ = self._scope.examples, 0, 0
        while True:
            count = _EXAMPLES_A_ROUND if left is None else min(left, _EXAMPLES_A_ROUND)
            is_long = self._scope.max_examples or self._scope.max_time
            falsify(
                source,
                lambda parts: self._holds(source, parts, deadline),
                examples=count,
                seeded=self._scope.seed_of(self._account.use_case) + round_,
                database=self._database(source, failures),
                most_shrinks=_BUDGET_OF_A_LONG_SEARCH if is_long else SHRINKING_BUDGET[self._scope.profile],
            )
            if self._chased is not None:
                self._is_known[self._chased[0]], failures = True, failures + 1
            if left is not None:
                left -= count if self._chased is None else self._examples
            if not self._examples or (left is not None and left <= 0):
                return not round_ and not failures
            round_ += 1
            self._begin_round()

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
            drawn = self._drawn_as(source.case(parts, counted=True), "random")
            self._drawn += [drawn] if drawn else []
            new = self._new_failures(drawn) if drawn else []
            self._chased = (_trouble_of(new[0]), parts) if new else None
            return not new
        trouble, first = self._chased
        if parts.fault and first.fault and parts.fault[:2] != first.fault[:2]:
            return True  # another rule would be another failure
        drawn = self._drawn_as(source.case(parts, counted=True), "shrunk")
        return drawn is None or trouble not in map(_trouble_of, self._failures(drawn))

    def _drawn_as(self, case: Case, phase: Phase) -> Drawn | None:
        """Returns None for the smallest message, which is a systematic case."""
        assert case.twin is not None
        if case.data == case.twin.data:
            return None
        return Drawn(self._planner.record_of(case, phase, case.twin.id), self._planner.twin_record(case, phase))

    def _new_failures(self, drawn: Drawn) -> list[Judged]:
        return [one for one in self._failures(drawn) if not self._knows(one)]

    def _failures(self, drawn: Drawn) -> Iterator[Judged]:
        reference = drawn.case.reference
        if reference not in self._sent:
            self._steps += drawn.case.phase == "shrunk"
            self._sent[reference] = self._exchange(drawn)
        return (one for judged in self._sent[reference] for one in (judged, *judged.further) if one.failure)

    def _exchange(self, drawn: Drawn) -> list[Judged]:
        """Sends the case after its twin, and then whatever the other kinds of case make of it."""
        record = drawn.case
        if record.twin not in self._twins:
            self._twins[record.twin] = self._judged(drawn.twin)
        if record.phase == "shrunk":
            name = f"{record.use_case}/shrunk/{record.reference}"
            record = structs.replace(record, id=name, step=self._steps, reaches="")
        judged = self._judged(record)
        if judged.failure and record.property == "accepts_valid":
            # With its obligations it shows whether a cause that the systematic cases have found explains the failure.
            exchange = structs.replace(judged.exchange, case=structs.replace(judged.case, reaches=drawn.case.reaches))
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
