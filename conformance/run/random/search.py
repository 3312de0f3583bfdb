"""Lets Hypothesis search a use case for failures of a system that answers at once, and shrink them."""

from __future__ import annotations

import itertools
import math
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
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run.batch import Batch
from ahbcert.conformance.run.random.drawn import Course, Drawn
from ahbcert.reports.record.cases import CaseRecord, Phase
from ahbcert.reports.record.run import NO_VALIDATION
from ahbcert.strategies.case import Case
from ahbcert.strategies.random.parts import Parts, Stopped
from ahbcert.strategies.systematic import Profile

if TYPE_CHECKING:
    from ahbcert.strategies.random.source import Source

SHRINKING_BUDGET: dict[Profile, int] = {"quick": 8, "standard": 150, "thorough": 400}
"""How many simpler examples are tried for one failure."""
_BUDGET_OF_A_LONG_SEARCH = 2000
"""Replaces `SHRINKING_BUDGET` if the user has given `--max-examples` or `--max-time`."""
_EXAMPLES_A_ROUND = 1000
"""Hypothesis keeps every example of a round in memory."""
_Trouble = tuple[str, str, str, str]
"""The kind of a failure, its cause, its rule and what the system said. A shrunk example has to keep all four."""


def most_shrinks(scope: Scope) -> int:
    """Returns how many simpler examples are tried for one failure."""
    return _BUDGET_OF_A_LONG_SEARCH if scope.max_examples or scope.max_time else SHRINKING_BUDGET[scope.profile]


class Search:
    """Runs two properties on a use case: the system accepts each valid message, and it rejects each faulty one.

    A failure that the systematic cases have shown already does not stop the search, since they are as small as their
    rule allows. Any other is shrunk, and then the search goes on with the examples that are left.

    The seed and the verdicts alone decide what Hypothesis tries next, so the cache keeps the course of each round. A
    later run sends those examples, and starts Hypothesis only if a verdict differs.
    """

    def __init__(self, batch: Batch, use_case: str, channel: Channel) -> None:
        self._batch, self._channel, self._scope = batch, channel, batch.scope
        account, judged = batch.result_of(use_case)
        assert account is not None
        self._account = account
        self._systematic = [one for one in judged if one.case.phase == "systematic"]
        self._twins: dict[str, Judged] = {}
        self._sent: dict[str, list[Judged]] = {}
        """Maps the reference of each message of this round to its outcomes. Shrinking asks for many of them again."""
        self._is_known: dict[_Trouble, bool] = {}
        self._examples = self._steps = 0
        self._deadline = math.inf
        self._chased: _Trouble | None = None
        """The failure that is being shrunk."""

    @cached_property
    def _planner(self) -> Planner:
        return self._batch.planner_of(self._account.use_case)

    @cached_property
    def _sources(self) -> list[Source]:
        return self._planner.sources()

    def _source(self, is_faulty: bool) -> Source:
        return next(source for source in self._sources if source.is_faulty == is_faulty)

    def run(self) -> None:
        """Runs the search. Raises `OutOfObjectsError` once the system has no fresh object left."""
        scope = self._scope
        properties = (False,) if NO_VALIDATION in scope.capabilities else (False, True)
        for is_faulty in properties:
            if scope.max_time:
                self._source(is_faulty)  # finding the smallest message does not use up the time
                self._deadline = time.monotonic() + scope.max_time / len(scope.use_cases) / len(properties)
            self._run_property(is_faulty)

    def _run_property(self, is_faulty: bool) -> None:
        left, failures, scope = self._scope.examples, 0, self._scope
        for round_ in itertools.count():
            self._examples, self._steps, self._chased, self._sent = 0, 0, None, {}
            self._twins = {one.case.id: one for one in self._systematic if one.case.property == "accepts_valid"}
            count = _EXAMPLES_A_ROUND if left is None else min(left, _EXAMPLES_A_ROUND)
            course = Course(self._account.use_case, scope, is_faulty, round_, count)
            earlier = course.earlier()
            if earlier is None or not all(self._holds(drawn) == held for drawn, held in earlier):
                self._examples, self._chased = 0, None  # what has been sent is not sent again
                source = self._source(is_faulty)
                self._search(source, course, count, round_, self._database(source, failures))
            if self._chased is not None:
                self._is_known[self._chased], failures = True, failures + 1
            if left is not None:
                left -= count if self._chased is None else self._examples
            if not self._examples or (left is not None and left <= 0):
                return

    def _search(self, source: Source, course: Course, count: int, round_: int, database: Path | None) -> None:
        """Lets Hypothesis draw and send one round of examples, and stores them in the cache."""
        from ahbcert.strategies.random.properties import falsify  # a run from the cache needs no Hypothesis

        scope = self._scope

        def holds(parts: Parts) -> bool:
            if self._chased is None and time.monotonic() > self._deadline:
                raise Stopped
            drawn = self._drawn_as(source.case(parts, counted=True), "random" if self._chased is None else "shrunk")
            course.note(drawn, held := self._holds(drawn))
            return held

        seeded = scope.seed_of(self._account.use_case) + round_
        falsify(source, holds, examples=count, seeded=seeded, database=database, most_shrinks=most_shrinks(scope))
        course.keep()

    def _database(self, source: Source, failures: int) -> Path | None:
        """Each failure of a property has its own folder, or finding the second would delete the first."""
        name = f"{'faulty' if source.is_faulty else 'valid'}-{failures + 1}"
        return (
            Path(self._scope.example_database, self._account.use_case, name) if self._scope.example_database else None
        )

    def _holds(self, drawn: Drawn | None) -> bool:
        """Sends the example, and returns whether the system gets it right or fails in a known way."""
        failures = self._failures(drawn) if drawn else ()
        if self._chased is not None:
            return self._chased not in map(_trouble_of, failures)
        self._examples += 1
        new = [one for one in failures if not self._knows(one)]
        self._chased = _trouble_of(new[0]) if new else None
        return not new

    def _drawn_as(self, case: Case, phase: Phase) -> Drawn | None:
        """Converts a drawn case and its twin to records.

        Returns None for the smallest message, which is sent anyway.
        """
        assert case.twin is not None
        if case.data == case.twin.data:
            return None
        return Drawn(self._planner.record_of(case, phase, case.twin.id), self._planner.twin_record(case, phase))

    def _failures(self, drawn: Drawn) -> Iterator[Judged]:
        reference = drawn.case.reference
        if reference not in self._sent:
            self._steps += drawn.case.phase == "shrunk"
            self._sent[reference] = self._exchange(drawn)
        return (one for judged in self._sent[reference] for one in (judged, *judged.further) if one.failure)

    def _exchange(self, drawn: Drawn) -> list[Judged]:
        """Sends the twin, the case, and any copies that other kinds make of it, such as a round trip.

        Returns the outcomes.
        """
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
            self._is_known[trouble] = not findings.has_random_only()
        return self._is_known[trouble]


def _trouble_of(failed: Judged) -> _Trouble:
    # What a system says of a faulty case varies with the wrong value, and the rule tells enough.
    said = "" if failed.case.fault or failed.cause else signature_of(failed)
    return failed.failure or "", failed.cause, failed.rule, said
