"""Sums up the result of a run by business process, since that is how a utility thinks of its system."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Certificate, UseCaseResult
from ahbcert.rulebook.selection.business_processes import UNKNOWN, BusinessProcess, business_processes, process_of

ProcessOutcome = Literal["failed", "inconclusive", "passed", "not-tested"]
PROCESS_OUTCOMES: dict[ProcessOutcome, Phrase] = {
    "failed": Phrase("not passed"),
    "inconclusive": Phrase("not shown"),
    "passed": Phrase("passed"),
    "not-tested": Phrase("not tested"),
}


@dataclass
class ByProcess:
    process: BusinessProcess
    use_cases: list[UseCaseResult] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """Its selected use cases that the run left out, or that lie in another shard."""

    @property
    def passed(self) -> int:
        return sum(result.outcome == "passed" for result in self.use_cases)

    @property
    def selected(self) -> int:
        return len(self.use_cases) + len(self.left_out)

    @property
    def findings(self) -> set[str]:
        return {name for result in self.use_cases for one in result.properties.values() for name in one.findings}

    @property
    def outcome(self) -> ProcessOutcome:
        """It passes if a use case did, and no other fell short by the system's doing. `passed` says how many did."""
        outcomes = {result.outcome for result in self.use_cases} - {"not-exercised"}
        if "failed" in outcomes or self.findings:
            return "failed"
        if not outcomes:
            return "not-tested"
        return "passed" if outcomes - {"not-assessed"} == {"passed"} else "inconclusive"


def by_process(certificate: Certificate) -> list[ByProcess]:
    """Gives each process that has a selected use case, in the order of the list of processes."""
    run, found = certificate.run, {one: ByProcess(one) for one in (*business_processes(), UNKNOWN)}
    for result in certificate.use_cases:
        found[process_of(result.id)].use_cases.append(result)
    for name in (*run.left_out, *sorted(set(run.all_use_cases) - set(run.use_cases))):
        found[process_of(name)].left_out.append(name)
    return [one for one in found.values() if one.selected]
