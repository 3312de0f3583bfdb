"""Lists the defects that stand against an acceptance."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import get_args

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.reports.record.certificate import Retested
from ahbcert.reports.record.findings import Finding, Weight
from ahbcert.reports.views.context import Subject
from ahbcert.rulebook.selection.business_processes import process_of


@dataclass(frozen=True)
class Defect:
    source: Finding | Retested
    """A finding of this run, or one of the earlier run that was not retested and so may still be there."""
    use_cases: list[str]
    waived_until: date | None
    """The last day of a waiver that holds today. A dispute waives nothing."""

    @property
    def processes(self) -> list[str]:
        if isinstance(self.source, Finding) and self.source.failure == "faulty-transport":
            return ["AS4"]
        return list(dict.fromkeys("AS4" if one == TRANSPORT else process_of(one).name for one in self.use_cases))


def defects_of(subject: Subject) -> list[Defect]:
    """Gives the open defects first and then the waived ones, each the heaviest first."""
    certificate = subject.certificate
    retested = certificate.retest.findings if certificate.retest else []
    sources: list[tuple[Finding | Retested, list[str]]] = [
        *((one, subject.use_cases_of[one.id]) for one in certificate.findings),
        *((one, one.use_cases) for one in retested if one.progress == "not-retested"),
    ]
    defects = [Defect(one, use_cases, _waived_until(subject, one.id)) for one, use_cases in sources]
    return sorted(defects, key=lambda one: (bool(one.waived_until), get_args(Weight).index(one.source.weight)))


def _waived_until(subject: Subject, finding: str) -> date | None:
    days = (one.until for one in subject.waivers.get(finding, ()) if one.status == "waived")
    return max((day for day in days if subject.day <= day), default=None)
