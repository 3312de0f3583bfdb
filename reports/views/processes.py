"""Sums up the result of a run by business process, since that is how a utility thinks of its system."""

from __future__ import annotations

from collections import Counter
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
_VIEWS = {
    "receiver": Phrase("as a receiver"),
    "validator": Phrase("as a validator"),
    None: Phrase("as a receiver or validator"),
}
_MOST_NAMED = 4


@dataclass
class ByProcess:
    process: BusinessProcess
    use_cases: list[UseCaseResult] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The process's selected use cases that the run left out, or that lie in another shard."""
    title: str = ""
    """The process's name. If the run has two processes of one name, the framework is added."""
    is_format_only: bool = False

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
        """The outcome of the process.

        It passes if one use case passed, and all others passed or could not be assessed.
        """
        outcomes = {result.outcome for result in self.use_cases} - {"not-exercised"}
        if "failed" in outcomes or self.findings:
            return "failed"
        if not outcomes:
            return "not-tested"
        return "passed" if outcomes - {"not-assessed"} == {"passed"} else "inconclusive"

    @property
    def outcome_in_words(self) -> Phrase:
        return PROCESS_OUTCOMES[self.outcome]

    @property
    def extent_in_words(self) -> Phrase:
        """Says how much of the process was tested, so that a pass claims no more than was shown."""
        tested = self.selected - sum(result.outcome == "not-exercised" for result in self.use_cases)
        parts = [
            Phrase("{} of {} use case passed" if tested == 1 else "{} of {} use cases passed", self.passed, tested)
        ]
        if self.findings:
            parts.append(Phrase.counted(len(self.findings), "finding"))
        elif self.outcome == "passed" and self.is_format_only:
            parts.append(Phrase("on format only"))
        elif self.outcome == "passed" and not any("decisions" in result.shown for result in self.use_cases):
            parts.append(Phrase("business decisions not tested"))
        return Phrase.joined("; ", parts)

    @property
    def result_in_words(self) -> Phrase:
        return Phrase("{} ({})", self.outcome_in_words, self.extent_in_words)


def by_process(certificate: Certificate) -> list[ByProcess]:
    """Gives each process that has a selected use case, in the order of the list of processes."""
    run, found = certificate.run, {one: ByProcess(one) for one in (*business_processes(), UNKNOWN)}
    for result in certificate.use_cases:
        found[process_of(result.id)].use_cases.append(result)
    for name in (*run.left_out, *sorted(set(run.all_use_cases) - set(run.use_cases))):
        found[process_of(name)].left_out.append(name)
    selected = [one for one in found.values() if one.selected]
    names = Counter(one.process.name for one in selected)
    for one in selected:
        one.title = one.process.name if names[one.process.name] == 1 else str(one.process)
        passed = (result for result in one.use_cases if result.outcome == "passed")
        one.is_format_only = run.format_only or all(result.only_as_an_answer for result in passed)
    return selected


def worst_first(certificate: Certificate) -> list[ByProcess]:
    """Returns the processes for the top of the report, the worst outcome first.

    In a run on outgoing files, those without a file are left out.
    """
    shown = (one for one in by_process(certificate) if one.outcome != "not-tested" or not certificate.run.outgoing)
    return sorted(shown, key=lambda one: list(PROCESS_OUTCOMES).index(one.outcome))


def subject_matter(certificate: Certificate) -> Phrase:
    """Says in which role the system was tested, against which rulebooks, and in which processes."""
    run, processes = certificate.run, [one for one in worst_first(certificate) if one.outcome != "not-tested"]
    if not processes:
        return Phrase("")
    view = Phrase("as a sender") if run.outgoing else _VIEWS[run.system.view]
    if role := ", ".join(
        str(run.world[key]) for key in ("role", "sparte") if run.world.get("role") and run.world.get(key)
    ):
        view = Phrase("{} with the role {}", view, role)
    names: str = ", ".join(one.title for one in processes)
    if len(processes) > _MOST_NAMED:
        names = Phrase(
            "{} processes of {}", len(processes), ", ".join(sorted({one.process.framework for one in processes}))
        )
    return Phrase("Tested {} against {}: {}.", view, ", ".join(book.id for book in run.rulebooks), names)
