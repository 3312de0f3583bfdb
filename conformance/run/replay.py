"""Sends the failed cases of findings again, and says what has become of each finding. It keeps no record."""

from __future__ import annotations

from pathlib import Path

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Tell
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.exchange.outage import SystemDownError
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.retest import Retesting
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.transport.kind import Transport, section_of
from ahbcert.conformance.retest.earlier import earlier_findings
from ahbcert.conformance.run.setup import scope_of
from ahbcert.conformance.run.worker import conduct
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Certificate, Retest
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.journal import EarlierFinding, Entry
from ahbcert.reports.record.run import Run, System
from ahbcert.rulebook.errors import UsageError


def findings_named(folder: Path, certificate: Certificate, names: tuple[str, ...]) -> list[EarlierFinding]:
    """Finds findings by their id, their rule or the file of their example. Without a name, it returns all."""
    findings, rules = earlier_findings(folder, certificate), {one.id: one.rule for one in certificate.findings}
    chosen: dict[str, EarlierFinding] = {}
    for name in names:
        found = {one.id: one for one in findings if name == rules.get(one.id) or Path(name).stem == one.id}
        if not found:
            raise UsageError(f"the run has no finding {name!r}; its certificate lists their ids")
        chosen |= found
    return list(chosen.values()) if names else findings


def replay(earlier: list[EarlierFinding], run: Run, settings: Settings, tell: Tell) -> tuple[Retest, list[Finding]]:
    """Returns what has become of each finding, and the findings of this replay. An outage ends the sending."""
    cases = list({copy.id: copy for finding in earlier for copy in finding.copies}.values())
    has_transport = any(finding.failure == "faulty-transport" for finding in earlier)
    entries: list[Entry] = []
    system = run.system
    try:
        with connect(settings, entries.append, tell) as channel:
            system = channel.system
            if has_transport and not system.transport:
                raise UsageError("a finding of the transport can only be replayed through the adapter as4")
            if has_transport:
                tell(Phrase("All checks of the transport will be sent. This must be a test system."))
            if cases and (channel.description.remote or channel.description.answers_late):
                tell(Phrase("{} files will be sent. This must be a test system.", len(cases)))
            channel.reset()
            conduct(cases, channel)
            if has_transport:
                scope = scope_of(run.use_cases, settings, system.view)
                scope.dates |= {book.id: book.date for book in run.rulebooks}
                Transport().conduct_once(channel, scope)
    except SystemDownError as error:
        tell(error.args[0])
    return _judged(earlier, entries, system, has_transport=has_transport)


def _judged(
    earlier: list[EarlierFinding], entries: list[Entry], system: System, *, has_transport: bool
) -> tuple[Retest, list[Finding]]:
    by_use_case: dict[str, list[Entry]] = {}
    for entry in entries:
        by_use_case.setdefault(entry.use_case, []).append(entry)
    checks, of_transport = section_of(by_use_case.pop(TRANSPORT, ()))
    findings, retesting = Findings(KINDS), Retesting(earlier, system, is_replay=True)
    for of_use_case in by_use_case.values():
        judged = judge_use_case(of_use_case, system, KINDS)[1]
        findings.add(judged)
        retesting.add(judged)
    found = findings.merged() + (of_transport if has_transport else [])
    held = {check.rule for check in checks if check.outcome == "passed"}
    return retesting.result(found, findings.failures_of, held.__contains__), found
