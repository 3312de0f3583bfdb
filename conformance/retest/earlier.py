"""Reads the findings of a stored run, each with copies of the cases that show it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from msgspec import structs

from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.evidence import UNKNOWN_REQUEST
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA
from ahbcert.conformance.judge.reaction.outcome import Cause, Judged
from ahbcert.conformance.judge.reaction.verdict import judged_exchanges
from ahbcert.conformance.judge.retest import digest_of, other_defects_of, reaction_of
from ahbcert.conformance.kinds.dialogue.conduct import in_group
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.scenario.judge import JudgedScenario
from ahbcert.conformance.kinds.scenario.steps import planned_case, scenario_step
from ahbcert.conformance.kinds.scenario.wording import opening_of
from ahbcert.reports.record import seal
from ahbcert.reports.record.cases import COPY, CaseRecord
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import CERTIFICATE, JOURNAL, RunFolder
from ahbcert.reports.record.journal import RETEST, EarlierCase, EarlierFinding, Entry
from ahbcert.rulebook.ids import RuleId
from ahbcert.strategies.scenarios.script import Script


def earlier_findings(folder: Path, certificate: Certificate) -> list[EarlierFinding]:
    """Returns the findings of a stored run.

    If that run was a retest, it adds the findings that it left not retested.
    """
    run = certificate.run
    journal = RunFolder(folder, run).journal() if (folder / JOURNAL).is_file() else None
    tag = f"{COPY}{seal.digest_of(folder / CERTIFICATE)[:6]}" if (folder / CERTIFICATE).is_file() else COPY
    failing = {RuleId(rule).use_case for one in certificate.findings for rule in (*one.rules, *one.random_rules)}
    failing |= {result.id for result in certificate.use_cases if result.outcome == "failed"}
    findings, failures = Findings(KINDS), dict[tuple[str, str], tuple[EarlierCase, list[CaseRecord]]]()
    for name in (name for name in run.use_cases if name in failing and not run.outgoing):
        entries = journal.entries(name) if journal else []
        account, judged = judge_use_case(entries, run.system, KINDS)
        findings.add(judged)
        lawful = MASTER_DATA if run.format_only else {UNKNOWN_REQUEST} if account and account.is_answer else set()
        failures |= _Copier(entries, tag).failures_among(judged, tuple(sorted(lawful)))
    again = findings.merged()

    found = []
    for finding in certificate.findings:
        names = sorted({key for one in _judged_now(finding, again) for key in findings.failures_of[one.id]})
        example = finding.example.case.id
        found.append(_entry(finding, [failures[key] for key in names if _is_worth_sending(failures[key][0], example)]))
        if not found[-1].cases and not run.outgoing and finding.failure != "faulty-transport":
            found[-1] = _entry(finding, [_from_the_example(finding, tag)])
    retested = certificate.retest.findings if certificate.retest else []
    left = {one.id for one in retested if one.progress == "not-retested"}
    older = journal.each(RETEST) if journal else ()
    return found + [one for one in older if isinstance(one, EarlierFinding) and one.id in left]


def _judged_now(finding: Finding, again: list[Finding]) -> list[Finding]:
    """Returns the findings in `again` that correspond to a stored one.

    `again` comes from judging the journal with this version of ahbcert, which may group the failures differently.
    """
    rules = (finding.rules | finding.random_rules).keys()
    alike = [one for one in again if one.failure == finding.failure and rules & (one.rules | one.random_rules).keys()]
    return [one for one in again if one.id == finding.id] or alike


def _is_worth_sending(case: EarlierCase, example: str) -> bool:
    """Returns whether a failed case is sent again.

    A step of shrinking or a random scenario is only if it is the example.
    """
    return case.id == example or not case.is_detour


def _entry(finding: Finding, failures: list[tuple[EarlierCase, list[CaseRecord]]]) -> EarlierFinding:
    example = finding.example.case.id
    cases = [structs.replace(case, is_example=case.id == example) for case, _ in failures]
    rules = (*finding.rules, *finding.random_rules)
    return EarlierFinding(
        use_case=RETEST,
        id=finding.id,
        summary=finding.summary,
        failure=finding.failure,
        weight=finding.weight,
        count=finding.count,
        expected=finding.example.expected,
        use_cases=sorted({str(RuleId(rule).use_case) for rule in rules}),
        cases=sorted(cases, key=lambda case: not case.is_example),
        rules=[] if cases else list(rules),
        copies=list({copy.id: copy for _, copies in failures for copy in copies}.values()),
    )


def _from_the_example(finding: Finding, tag: str) -> tuple[EarlierCase, list[CaseRecord]]:
    """Copies a finding's example from the certificate.

    This serves if the journal is missing, or if this version of ahbcert would not fail the case.
    """
    example, case = finding.example, finding.example.case
    if example.openings:
        copies = [_copy_of(one, tag) for one in example.openings]
    else:
        copies = [_copy_of(one, tag) for one in (example.twin, case) if one]
    copy = _copy_of(case, tag).id if case.turn else copies[-1].id
    codes = sorted({one.code for one in example.reaction.complaints if one.code})
    earlier = EarlierCase(
        id=case.id,
        copy=copy,
        needs=tuple(one.id for one in copies),
        rule=finding.rule,
        is_random=case.phase != "systematic",
        digest=digest_of(case),
        reaction=" ".join([example.reaction.status, *codes]),
    )
    return earlier, copies


def _copy_of(case: CaseRecord, tag: str) -> CaseRecord:
    """Copies a case under an id that no plan has.

    A step of shrinking becomes a random case, so that its failure counts.
    """
    if case.scenario is not None:
        script = scenario_step(case).script
        scenario = script.scenarios[0]
        origin = "random" if scenario.origin == "shrunk" else scenario.origin
        title = scenario.title or scenario.name
        renamed = structs.replace(scenario, name=f"{scenario.name}{tag}", title=title, origin=origin)
        return planned_case(Script(script.site, (renamed,)))
    case = structs.replace(case, phase="random" if case.phase == "shrunk" else case.phase, reaches="")
    if case.turn is not None:
        return in_group(case, f"{case.turn.group}{tag}")
    twin, parts = case.twin and f"{case.twin}{tag}", tuple(f"{part}{tag}" for part in case.parts)
    return structs.replace(case, id=f"{case.id}{tag}", twin=twin, parts=parts, is_assessable=False)


def _faulty_message(judged: Judged) -> str:
    flaw = judged.flaw if isinstance(judged, JudgedScenario) else None
    key = flaw.rule.partition("/")[0] if flaw and flaw.kind in ("value", "receiver", "invalid", "missing") else ""
    return key if key.isdigit() else ""


class _Copier:
    """Copies the failed cases of one use case, with the cases beside which they are judged."""

    def __init__(self, entries: list[Entry], tag: str) -> None:
        in_order = sorted(judged_exchanges(entries).values(), key=lambda one: one.at)
        self._cases, self._tag = {one.case.id: one.case for one in in_order}, tag

    def failures_among(
        self, judged: list[Judged], lawful_refusals: tuple[str, ...]
    ) -> dict[tuple[str, str], tuple[EarlierCase, list[CaseRecord]]]:
        """Maps the `Judged.key` of each failure to its case and the copies that have to be sent for it."""
        found = {}
        for whole, one in ((each, one) for each in judged for one in (each, *each.further) if one.failure):
            case, copies = one.case, [_copy_of(case, self._tag) for case in self._needed_for(one)]
            earlier = EarlierCase(
                id=case.id,
                copy=copies[0].id if case.scenario else _copy_of(case, self._tag).id,
                needs=tuple(copy.id for copy in copies),
                rule=one.rule,
                is_random=case.phase != "systematic",
                is_detour=case.phase == "shrunk" or (case.phase == "random" and case.scenario is not None),
                digest=digest_of(case),
                reaction=reaction_of(one),
                other_defects=other_defects_of(whole, one),
                steps=tuple(sorted(one.transcript.pairs)) if one.transcript else (),
                message=_faulty_message(one),
                lawful_refusals=lawful_refusals,
            )
            found[one.key] = (earlier, copies)
        return found

    def _needed_for(self, judged: Judged) -> list[CaseRecord]:
        case = judged.case
        if isinstance(judged, JudgedScenario):
            return [opening_of(judged)]
        if case.turn is not None:
            group = (one for one in self._cases.values() if one.turn and one.turn.group == case.turn.group)
            return [one for one in group if one.turn and len(one.turn.path) == 1]
        if judged.cause == Cause.REPEATED_REFERENCE:  # it shows only in three files in a row
            singles = [one for one in self._cases.values() if one.is_single()]
            at = singles.index(case)
            row = singles[max(at - 1, 0) : at + 2]
            return [*(self._cases[one.twin] for one in row if one.twin in self._cases), *row]
        return list(self._with_companions(case))

    def _with_companions(self, case: CaseRecord) -> Iterator[CaseRecord]:
        for name in (name for name in (case.twin, *case.parts) if name in self._cases):
            yield from self._with_companions(self._cases[name])
        yield case
