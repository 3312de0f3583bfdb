"""Decides on the acceptance, from the agreed criteria, the open defects and their waivers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.protocol.defects import Defect, defects_of
from ahbcert.reports.record.acceptance import Agreement, Area
from ahbcert.reports.record.certificate import Certificate, Verdict
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.verdict import VERDICTS
from ahbcert.rulebook.selection.business_processes import BusinessProcess, process_of

Decision = Literal["accepted", "with-reservations", "refused"]
DECISIONS: dict[Decision, Phrase] = {
    "accepted": Phrase("System accepted"),
    "with-reservations": Phrase("Accepted with reservations"),
    "refused": Phrase("System not accepted"),
}
AREAS: dict[Area, Phrase] = {
    "codes": Phrase("Error codes and positions in CONTRL and APERAK"),
    "dialogues": Phrase("Answers in a dialogue"),
    "decisions": Phrase("Business decisions by the decision trees"),
    "stored-values": Phrase("Values that the system stores"),
    "round-trips": Phrase("Content after reading and writing again"),
    "transport": Phrase("Transport by AS4"),
}


def tested_in(certificate: Certificate) -> dict[Area, int]:
    """Returns a dict from each area to the number of its cases that passed or failed.

    Scenarios count as dialogues too.
    """
    counts = certificate.counts
    scenarios = counts.scenarios.passed + counts.scenarios.failed
    return {
        "codes": counts.codes_judged,
        "dialogues": counts.dialogues.passed + counts.dialogues.failed + scenarios,
        "decisions": scenarios,
        "stored-values": counts.stored.passed + counts.stored.failed,
        "round-trips": counts.round_trips.passed + counts.round_trips.failed,
        "transport": sum(check.outcome in ("passed", "failed") for check in certificate.transport),
    }


@dataclass(frozen=True)
class Criterion:
    title: str
    agreed: str
    found: str
    is_met: bool


@dataclass
class Acceptance:
    """Holds all that the protocol and the list of defects are drawn from."""

    subject: Subject
    is_intact: bool
    """Whether the run's files are as they were sealed, and its certificate follows from its journal."""
    named_later: Agreement | None = None
    """The parties and criteria in today's configuration. They count only if the run has stored none."""
    signed_by: str = ""
    """The fingerprint of the key that has signed the record."""
    verdict_now: Verdict | None = None
    """The verdict of this version of ahbcert, if another version made the run and the two differ."""
    judged_now: Certificate | None = None
    """The certificate of this version, if another version made the run. Its gaps and figures count."""
    unlisted_findings: Sequence[str] = ()
    """The ids of the findings of this version that the stored certificate lacks or states otherwise."""

    @property
    def agreement(self) -> Agreement:
        return self.subject.certificate.run.acceptance or self.named_later or Agreement()

    @cached_property
    def defects(self) -> list[Defect]:
        return defects_of(self.subject)

    @cached_property
    def defects_by_process(self) -> Counter[BusinessProcess]:
        """Counts the defects of each process, with those that were not retested."""
        own = ({process_of(name) for name in one.use_cases if name != TRANSPORT} for one in self.defects)
        return Counter(process for processes in own for process in processes)

    @cached_property
    def criteria(self) -> list[Criterion]:
        return [*self._conditions(), *self._limits_on_defects(), *self._demands_on_the_scope()]

    @property
    def is_complete(self) -> bool:
        certificate = self.subject.certificate
        is_shard = bool(certificate.run.shard and certificate.run.shard[1] > 1)
        has_gaps = certificate.gaps or (self.judged_now and self.judged_now.gaps)
        return not (has_gaps or is_shard or "incomplete" in (certificate.verdict, self.verdict_now))

    @property
    def decision(self) -> Decision:
        """The decision. A tolerated or waived defect is still a defect, and leads to acceptance with reservations."""
        if not all(one.is_met for one in self.criteria):
            return "refused"
        return "with-reservations" if self.defects else "accepted"

    def _conditions(self) -> Iterator[Criterion]:
        """Yields the criteria that hold whatever was agreed, such as that the run is complete."""
        certificate, yes, no = self.subject.certificate, Phrase("yes"), Phrase("no")
        conditions = {
            Phrase("The run is complete"): self.is_complete,
            Phrase("The record is unchanged"): self.is_intact,
        }
        if certificate.self_test:
            conditions[Phrase("A system was tested, and not ahbcert itself")] = False
        yield from (Criterion(title, yes, yes if holds else no, holds) for title, holds in conditions.items())
        if self.verdict_now == "not-conformant":
            title = Phrase("The present version of ahbcert confirms the verdict")
            yield Criterion(title, yes, VERDICTS[self.verdict_now], is_met=False)
        elif self.unlisted_findings:
            yield Criterion(Phrase("The present version of ahbcert confirms the findings"), yes, no, is_met=False)

    def _limits_on_defects(self) -> Iterator[Criterion]:
        criteria = self.agreement.criteria
        waived = Counter[str](one.source.weight for one in self.defects if one.waived_until)
        left = Counter[str](one.source.weight for one in self.defects if not one.waived_until)
        for weight, most in (("high", criteria.max_high), ("medium", criteria.max_medium), ("low", criteria.max_low)):
            count, aside = left[weight], waived[weight]
            found = Phrase("{}, and {} waived", count, aside) if aside else Phrase("{}", count)
            title = Phrase("Open defects of the weight {}", Phrase(weight))
            yield Criterion(title, Phrase("at most {}", most), found, count <= most)

    def _demands_on_the_scope(self) -> Iterator[Criterion]:
        criteria, words = self.agreement.criteria, self.subject.words
        certificate = self.judged_now or self.subject.certificate
        if criteria.min_coverage:
            coverage = certificate.coverage
            judged, whole = coverage.reached + coverage.elsewhere, coverage.assessable
            least = Phrase("at least {}", Phrase("{}%", words.number(criteria.min_coverage, "0.##")))
            is_met = 100 * judged >= criteria.min_coverage * whole > 0
            yield Criterion(Phrase("Content and rules judged"), least, words.share(judged, whole), is_met)
        tested = tested_in(certificate)
        for area in dict.fromkeys(criteria.must_test):
            found = Phrase.counted(tested[area], "case") if tested[area] else Phrase("not tested")
            yield Criterion(AREAS[area], Phrase("tested"), found, tested[area] > 0)
