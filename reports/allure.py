"""Allure results: written from a certificate, or added to the running test under `pytest --alluredir`."""

from __future__ import annotations

import hashlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from ahbcert.reports.certificate import Certificate, Finding, PropertyResult, UseCaseResult
from ahbcert.reports.record import PROPERTIES, Property
from ahbcert.reports.terminal import as_text, finding_as_text

_SEVERITIES = {"high": "critical", "medium": "normal", "low": "minor"}
_MOST_ATTACHED = 10


def _labels(use_case: str, name: str, findings: list[Finding]) -> dict[str, str]:
    rulebook, kind, key = use_case.split("/")
    severity = _SEVERITIES[findings[0].weight] if findings else "normal"
    return {"parentSuite": rulebook, "suite": kind, "subSuite": f"{key} {name}".strip(), "severity": severity}


def _attachments(findings: list[Finding]) -> Iterator[tuple[str, str]]:
    for finding in findings[:_MOST_ATTACHED]:
        example = finding.example
        yield f"{finding.id} smallest message", example.case.data
        if example.twin is not None:
            yield f"{finding.id} valid twin", example.twin.data
        if example.heard.replies or example.heard.detail:
            yield f"{finding.id} reply", "\n".join([*example.heard.replies, example.heard.detail]).strip()


def describe_running_test(use_case: str, name: str, judged: Property, findings: list[Finding]) -> None:
    import allure

    allure.dynamic.title(PROPERTIES[judged])
    for label, value in _labels(use_case, name, findings).items():
        allure.dynamic.label(label, value)
    for title, text in _attachments(findings):
        allure.attach(text, title, allure.attachment_type.TEXT)


def _status(result: UseCaseResult, of_property: PropertyResult) -> tuple[str, str]:
    if of_property.failed:
        return "failed", f"{of_property.failed} of {of_property.judged} cases failed"
    if result.error:
        return "broken", "ahbcert could not make all cases"
    if result.not_run or not of_property.judged:
        return "broken", "not all cases ran"
    return ("passed", "") if of_property.passed else ("skipped", "all cases are inconclusive")


def write_allure(certificate: Certificate, folder: Path) -> None:
    from allure_commons import model2
    from allure_commons.logger import AllureFileLogger

    shutil.rmtree(folder, ignore_errors=True)
    logger, run = AllureFileLogger(folder), certificate.run
    findings = {finding.id: finding for finding in certificate.findings}
    order = {name: at for at, name in enumerate(findings)}

    def attached(title: str, text: str) -> model2.Attachment:
        source = f"{hashlib.sha256(text.encode()).hexdigest()[:32]}-attachment.txt"
        if not (folder / source).exists():
            logger.report_attached_data(text, source)
        return model2.Attachment(name=title, source=source, type="text/plain")

    for result in certificate.use_cases:
        properties = {name: result.properties[name] for name in PROPERTIES if name in result.properties}
        for judged, of_property in (properties or {"accepts_valid": PropertyResult()}).items():
            own = [findings[name] for name in sorted(of_property.findings, key=order.__getitem__)]
            status, message = _status(result, of_property)
            name = f"{result.id}::{judged}"
            identity = hashlib.md5(name.encode(), usedforsecurity=False).hexdigest()
            details = model2.StatusDetails(
                message="\n".join([message, *(as_text(finding.summary) for finding in own)]),
                trace="\n\n".join(map(finding_as_text, own[:_MOST_ATTACHED])),
            )
            logger.report_result(
                model2.TestResult(
                    uuid=str(uuid.uuid4()),
                    name=PROPERTIES[judged],
                    fullName=name,
                    historyId=identity,
                    testCaseId=identity,
                    description=certificate.statement,
                    status=status,
                    statusDetails=details if message else None,
                    start=int(run.started.timestamp() * 1000),
                    stop=int(run.started.timestamp() * 1000),
                    labels=[model2.Label(*label) for label in _labels(result.id, result.name, own).items()],
                    attachments=[attached(title, text) for title, text in _attachments(own)],
                )
            )
