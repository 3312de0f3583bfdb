"""Defines what the judge asks of a kind of case. `kinds/kind.py` adds the planning and the sending."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.reports.record.cases import CaseRecord, Property
from ahbcert.reports.record.certificate import Ability, Certificate, UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import Journal
from ahbcert.reports.record.journal import Entry
from ahbcert.reports.record.run import System


class KindJudge:
    """Judges one kind of case from the journal alone, so that a stored run can be judged again.

    A kind with cases in each use case sets `properties`, and overrides `judge`, `describe` and `add_to`. A kind that
    is about the run as a whole only overrides `add_section`.
    """

    properties: tuple[Property, ...] = ()
    """A case belongs to the kind that lists its property here."""

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        """Judges this kind's cases among the entries of one use case."""
        return []

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        """Sets the headline and the sources of a finding whose example is `judged`.

        `place` says where in the message the fault is. It is empty if the finding has several places.
        """

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        """Adds this kind's cases of one use case to the certificate's counts, and any details to `result`."""

    def add_section(self, certificate: Certificate, journal: Journal) -> None:
        """Adds the kind's own findings, gaps or section to the certificate. The verdict is drawn afterwards."""

    def shows(self, judged: Judged) -> dict[Ability, bool]:
        """Returns a dict from each ability that the case can show, such as `positions`, to whether the system showed
        it.
        """
        return {}

    def withheld_by(self, system: System) -> set[Ability]:
        """Returns the abilities that a run cannot test with this system, such as dialogues if it declares none."""
        return set()

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        """Returns the ids of the rules that the system passed in this kind's cases. The gate takes them as fixed."""
        return set()

    def own(self, judged: Iterable[Judged]) -> list[Judged]:
        return [one for one in judged if one.case.property in self.properties]


def kind_of(case: CaseRecord, kinds: Iterable[KindJudge]) -> KindJudge:
    return next(kind for kind in kinds if case.property in kind.properties)
