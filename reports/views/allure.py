"""Writes Allure results from a certificate, or adds them to the running test under `pytest --alluredir`."""

from __future__ import annotations

import hashlib
import json
import uuid
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import Property
from ahbcert.reports.record.certificate import DISCLAIMER, SELF_TEST
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.context import Subject, title_of
from ahbcert.reports.views.listing import marked_lines
from ahbcert.reports.views.terminal import as_text, finding_as_text, verdict_line
from ahbcert.reports.views.translation import ENGLISH, Wording
from ahbcert.rulebook.ids import UseCaseId

_SEVERITIES = {"high": "critical", "medium": "normal", "low": "minor"}
_MOST_ATTACHED = 10
_ENVIRONMENT = "environment.properties"


def _labels(use_case: str, name: str, findings: list[Finding]) -> dict[str, str]:
    id_, severity = UseCaseId(use_case), _SEVERITIES[findings[0].weight] if findings else "normal"
    return {
        "parentSuite": id_.rulebook,
        "suite": id_.type,
        "subSuite": f"{id_.key} {name}".strip(),
        "severity": severity,
    }


@lru_cache(maxsize=1024)
def _difference(text: str, twin: str) -> str:
    return "\n".join(f"{line.mark or ' '} {as_text(line.text)}" for line in marked_lines(text, twin))


def _attachments(findings: list[Finding], words: Wording = ENGLISH) -> Iterator[tuple[str, str]]:
    _ = words.say
    for finding in findings[:_MOST_ATTACHED]:
        example = finding.example
        yield _("{} smallest message", finding.id), example.case.data
        for at, step in enumerate(example.steps, 1):
            yield _("{} step {}: {} from {}", finding.id, at, step.name, _(step.sender)), step.data
        if example.twin is not None:
            yield _("{} against its valid twin", finding.id), _difference(example.case.data, example.twin.data)
        if example.reaction.replies or example.reaction.detail:
            said = [*example.reaction.replies, words.detail(example.reaction.detail)]
            yield _("{} reply", finding.id), "\n".join(said).strip()


def describe_running_test(use_case: str, name: str, judged: Property, findings: list[Finding]) -> None:
    import allure

    allure.dynamic.title(title_of(judged))
    for label, value in _labels(use_case, name, findings).items():
        allure.dynamic.label(label, value)
    for title, text in _attachments(findings):
        allure.attach(text, title, allure.attachment_type.TEXT)


def write_allure(subject: Subject, folder: Path) -> None:
    from allure_commons import model2
    from allure_commons.logger import AllureFileLogger

    if folder.is_symlink():
        folder.unlink()
    for earlier in (*folder.glob("*-result.json"), *folder.glob("*-attachment.txt"), folder / _ENVIRONMENT):
        earlier.unlink(missing_ok=True)  # `history`, which Allure's users copy here, stays
    logger, certificate = AllureFileLogger(folder), subject.certificate
    started = int(certificate.run.started.timestamp() * 1000)
    words, _ = subject.words, subject.words.say
    sources: dict[str, str] = {}

    def attached(title: str, text: str) -> model2.Attachment:
        if text not in sources:
            sources[text] = f"{hashlib.sha256(text.encode()).hexdigest()[:32]}-attachment.txt"
            logger.report_attached_data(text, sources[text])
        return model2.Attachment(name=title, source=sources[text], type="text/plain")

    def report(name: str, title: str, status: str, message: str, labels: dict[str, str], own: list[Finding]) -> None:
        identity = hashlib.md5(name.encode(), usedforsecurity=False).hexdigest()
        lines = [_(message), *(line for one in own for line in (_(one.summary), *subject.remarks_on(one)))]
        trace = "\n\n".join(finding_as_text(one, words=words) for one in own[:_MOST_ATTACHED])
        details = model2.StatusDetails(message="\n".join(map(as_text, lines)), trace=trace)
        logger.report_result(
            model2.TestResult(
                uuid=str(uuid.uuid4()),
                name=_(title),
                fullName=name,
                historyId=identity,
                testCaseId=identity,
                description=_(SELF_TEST if certificate.self_test else DISCLAIMER),
                status=status,
                statusDetails=details if message else None,
                start=started,
                stop=started,
                labels=[model2.Label(*label) for label in labels.items()],
                attachments=[attached(title, text) for title, text in _attachments(own, words)],
            )
        )

    for test in subject.tests():
        result = test.use_case
        labels = _labels(result.id, result.name, test.findings)
        report(
            f"{result.id}::{test.property}", title_of(test.property), test.status, test.message, labels, test.findings
        )
    status, labels = "broken" if certificate.gaps else "passed", {"parentSuite": "ahbcert", "severity": "blocker"}
    message = Phrase.joined("; ", [*certificate.gaps, verdict_line(certificate, words)])
    report("ahbcert::complete", Phrase("the run is complete"), status, message, labels, [])
    (folder / _ENVIRONMENT).write_text(_environment(subject), "utf-8")


def _environment(subject: Subject) -> str:
    certificate = subject.certificate
    facts = {
        "System": subject.system,
        "Verdict": f"{certificate.verdict}. {subject.scope_and_limits}",
        "Statement": subject.words.say(certificate.statement),
        "Rulebooks": ", ".join(f"{book.id} ({book.fingerprint})" for book in certificate.run.rulebooks),
        "Certificate": subject.digest,
    }
    # Java's properties files use the same escapes as JSON.
    return "".join(f"{name}={json.dumps(as_text(value))[1:-1]}\n" for name, value in facts.items())
