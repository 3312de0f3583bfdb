"""Sums up the scenarios of each process for the certificate, with the outcome for each answer code."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ahbcert.conformance.kinds.scenario.judge import JudgedScenario
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Certificate, CodeResult, ProcessResult
from ahbcert.reports.record.journal import LeftOut
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.processes.definitions import Process, Processes, processes_of
from ahbcert.strategies.scenarios.script import Lack

NO_FACTS = Phrase("no facts of any location are declared")
_NOT_FORCED = Phrase("no scenario of this run forces it")
_CATCH_ALL = Phrase("a system may give it for a reason that no tester can see")
_LACKS: dict[Lack, Phrase] = {
    "facts": Phrase("no location has the facts that it needs"),
    "locations": Phrase("the sheet has too few locations"),
    "partners": Phrase("it needs partners, or an MP-ID of the system, that are not configured"),
    "clock": Phrase("it needs a command that sets the system's clock"),
    "period": Phrase("its clock would run beyond the end of the format version"),
    "support": Phrase("it needs a use case that the system does not support"),
    "rulebook": Phrase("the process is that of an earlier format version, and does not fit this one"),
}


def _section_for(certificate: Certificate, process: Process, processes: Processes) -> ProcessResult:
    """Returns the certificate's section for a process, and adds it if it is new.

    Requests that are decided by the same decision trees share a section.
    """
    rulebook = processes.rulebook.id
    for section in certificate.processes:
        if (section.rulebook, section.trees) == (rulebook, process.trees):
            return section
    first = next(one for one in processes.requests.values() if one.trees == process.trees)
    codes = [
        CodeResult(tree, code, reason=_CATCH_ALL if processes.is_catch_all(tree, code) else _NOT_FORCED)
        for tree in process.trees
        for code in sorted(processes.codes_of(tree))
    ]
    certificate.processes.append(ProcessResult(rulebook=rulebook, name=first.name, trees=process.trees, codes=codes))
    return certificate.processes[-1]


def _code(section: ProcessResult, tree: str, code: str) -> CodeResult:
    """Returns the section's entry for a code. The entry of a CONTRL or APERAK code is added when it first comes up."""
    if (found := next((one for one in section.codes if (one.tree, one.code) == (tree, code)), None)) is None:
        section.codes.append(found := CodeResult(tree, code, reason=_NOT_FORCED))
    return found


def _count(reasons: dict[str, int], reason: str) -> None:
    reasons[reason] = reasons.get(reason, 0) + 1


def _add_scenario(section: ProcessResult, judged: JudgedScenario, requests: Iterable[str]) -> None:
    section.scenarios.add(judged.outcome)
    if not judged.is_decided:
        _count(section.undecided, Phrase(judged.reason))
    decisions = [
        one for one in judged.decisions if one.tree in section.trees or (not one.tree and one.request in requests)
    ]
    section.answered += sum(bool(one.tree) for one in decisions)
    section.agreed += sum(one.agrees for one in decisions)
    given = {(one.tree, one.code) for one in decisions if one.is_forced}
    for tree, code in sorted(given) if judged.is_decided else ():
        entry = _code(section, tree, code)
        if entry.outcome == "not-assessed" and entry.reason != _CATCH_ALL:
            entry.outcome, entry.reason = "passed", ""
    goal, flaw = judged.scenario.goal, judged.flaw
    if flaw and flaw.kind == "rejection-due":
        goal = ("", flaw.permitted[0])
    if goal and goal not in given:
        entry, is_wrong = _code(section, *goal), flaw and (flaw.request in requests or not goal[0])
        if is_wrong:
            entry.outcome, entry.reason = "failed", ""
        elif entry.outcome == "not-assessed" and not judged.is_decided:
            entry.reason = Phrase(judged.reason)


def add_use_case(
    certificate: Certificate,
    process: Process,
    processes: Processes,
    judged: Sequence[JudgedScenario],
    left_out: Sequence[LeftOut],
) -> None:
    section = _section_for(certificate, process, processes)
    section.requests.append(process.key)
    keys = [key for key, one in processes.requests.items() if one.trees == process.trees]
    for one in left_out:
        _count(section.not_run, _LACKS[one.lack])
        if one.goal and (entry := _code(section, *one.goal)).outcome == "not-assessed":
            entry.reason = _LACKS[one.lack]
    for scenario in judged:
        _add_scenario(section, scenario, keys)


def note_missing_facts(certificate: Certificate) -> None:
    """Gives "no facts of any location are declared" as the reason in each process for which no scenario was planned."""
    for section in certificate.processes:
        if not (section.scenarios.total or section.not_run or certificate.counts.not_run):
            for entry in section.codes:
                entry.reason = NO_FACTS


def note_borrowed_trees(certificate: Certificate) -> None:
    for name in dict.fromkeys(one.rulebook for one in certificate.processes if one.scenarios.total):
        if (processes := processes_of(rulebook_named(name))) and processes.has_borrowed_trees:
            certificate.basis.append(Phrase("The decision trees of {} are those of an earlier format version.", name))
