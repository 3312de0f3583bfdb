"""Defines `Subject`, from which every report is drawn: a certificate, its waivers and a language."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import DIALOGUES, PROPERTIES, SENDS_VALID
from ahbcert.reports.record.certificate import Certificate, PropertyResult, UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.shortfalls import shortfall_phrase
from ahbcert.reports.record.waivers import Waiver
from ahbcert.reports.views.translation import Wording
from ahbcert.reports.views.verdict import scope_and_limits
from ahbcert.rulebook.ids import RuleId

TITLES = {str(name): title for name, title in PROPERTIES.items()} | {SENDS_VALID: Phrase("sends valid messages")}
_STATUS_OF_A_CHECK = {"passed": "passed", "failed": "failed", "inconclusive": "broken"}


@dataclass(frozen=True)
class Test:
    """One property of one use case. JUnit and Allure show it as one test."""

    use_case: UseCaseResult
    property: str
    status: str
    """passed, failed, broken or skipped."""
    message: str
    findings: list[Finding]


@dataclass
class Subject:
    certificate: Certificate
    digest: str
    """The digest of `certificate.json`, which ties a printed view to the record."""
    words: Wording
    day: date
    """The day on which the view is drawn. It decides which waivers have expired."""
    waivers: dict[str, list[Waiver]] = field(default_factory=dict)

    @property
    def system(self) -> str:
        system = self.certificate.run.system
        return " ".join(filter(None, [self.words.product(system.product), system.version]))

    @cached_property
    def scope_and_limits(self) -> str:
        """Says what the verdict covers and leaves open, in the language of the view."""
        return scope_and_limits(self.certificate, self.words)

    @cached_property
    def use_cases_of(self) -> dict[str, list[str]]:
        """Maps the id of each finding to the use cases in which it occurs."""
        found: dict[str, list[str]] = {finding.id: [] for finding in self.certificate.findings}
        for result in self.certificate.use_cases:
            for name in {name for of_property in result.properties.values() for name in of_property.findings}:
                found.setdefault(name, []).append(result.id)
        return found

    def status_of(self, finding: Finding) -> list[str]:
        """Gives `waived`, `disputed` or both if such a waiver holds today, and otherwise `open`."""
        holding = (waiver.status for waiver in self.waivers.get(finding.id, ()) if self.day <= waiver.until)
        return list(dict.fromkeys(holding)) or ["open"]

    def waiver_in_words(self, waiver: Waiver) -> str:
        _, until = self.words.say, self.words.day(waiver.until)
        text = _("Waived by {} until {}" if waiver.status == "waived" else "Disputed by {} until {}", waiver.by, until)
        return text if self.day <= waiver.until else _("{} (expired)", text)

    def remarks_on(self, finding: Finding) -> list[str]:
        return [f"{self.waiver_in_words(waiver)}: {waiver.reason}" for waiver in self.waivers.get(finding.id, ())]

    def tests(self) -> Iterator[Test]:
        findings = {finding.id: finding for finding in self.certificate.findings}
        order = {name: at for at, name in enumerate(findings)}
        default = SENDS_VALID if self.certificate.run.outgoing else "accepts_valid"
        for result in self.certificate.use_cases:
            judged = {name: tally for name, tally in result.properties.items() if name != "unspecified"}
            for name, tally in (judged or {default: PropertyResult()}).items():
                own = [findings[one] for one in sorted(findings.keys() & tally.findings, key=order.__getitem__)]
                yield Test(result, name, *_status(result, name, tally), own)
        for check in self.certificate.transport:
            status, section = _STATUS_OF_A_CHECK.get(check.outcome, "skipped"), RuleId(check.rule).use_case
            message, own = "" if status == "passed" else check.seen, [findings[check.finding]] if check.finding else []
            yield Test(UseCaseResult(id=section), check.title, status, message, own)
        for name, reason in self.certificate.run.left_out.items():
            yield Test(UseCaseResult(id=name), default, "skipped", Phrase("left out, since {}", reason), [])


def title_of(name: str) -> str:
    return TITLES.get(name, name.replace("_", " "))


def _status(result: UseCaseResult, check: str, tally: PropertyResult) -> tuple[str, str]:
    """Gives the status of a test, and the message that explains it."""
    if tally.failed:
        return "failed", Phrase("{} of {} cases failed", tally.failed, tally.judged)
    if result.error:
        return "broken", Phrase("ahbcert could not make all cases")
    if result.outcome == "not-exercised":
        return "skipped", Phrase("no file belongs to this use case")
    if result.not_run or not (tally.judged or tally.observed):
        return "broken", Phrase("not all cases ran")
    if lacking := [shortfall_phrase(one) for one in result.shortfalls if one.check == check]:
        return "broken", Phrase.joined("; ", lacking)
    if result.outcome == "unsupported":
        return "skipped", Phrase("the system does not support the use case")
    if tally.passed:
        return "passed", ""
    if check == DIALOGUES and not tally.inconclusive:
        return "skipped", Phrase("no agreement shown")
    return "skipped", Phrase("all cases are inconclusive")
