"""The findings as CSV for a German Excel: semicolons, a byte order mark, and no cell that is a formula."""

from __future__ import annotations

import csv
import io

from ahbcert.reports.record.certificate import Finding
from ahbcert.reports.views.context import VERDICTS, Subject
from ahbcert.reports.views.terminal import as_text

_LONGEST_CELL = 32_000
"""Excel holds 32,767 characters in one."""
_COLUMNS = (
    *("Finding", "Weight", "Summary", "Cases", "Use cases", "Rule", "Case", "Expected", "Received", "Reply"),
    *("Smallest message", "Status", "Remarks", "Affected use cases", "System", "Verdict"),
)


def _cell(value: str | int) -> str | int:
    if isinstance(value, int):
        return value
    text = " ".join(as_text(line.strip()) for line in value.splitlines()).strip()
    text = text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"
    # Quotes do not stop Excel from reading a formula, a number or a date, but an apostrophe does.
    return text if not text or text[0].isalpha() else f"'{text}"


def _row(subject: Subject, finding: Finding) -> list[str | int]:
    certificate, words, example = subject.certificate, subject.words, finding.example
    use_cases = subject.use_cases_of[finding.id]
    verdict = f"{words.label(VERDICTS[certificate.verdict])} ({subject.headline})"
    return [
        finding.id,
        words.label(finding.weight),
        words.said(finding.summary),
        finding.count,
        len(use_cases),
        finding.rule,
        words.said(example.case.about),
        words.said(example.expected),
        words.said(example.received),
        "\n".join([*example.reaction.replies, example.reaction.detail]),
        example.file,
        ", ".join(map(words.label, subject.status_of(finding))),
        " | ".join(subject.remarks_on(finding)),
        " ".join(use_cases),
        subject.system,
        f"{verdict}. {words.said(certificate.statement)}" if certificate.self_test else verdict,
    ]


def render(subject: Subject) -> str:
    text = io.StringIO()
    table = csv.writer(text, delimiter=";", quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(map(subject.words.label, _COLUMNS))
    table.writerows(map(_cell, _row(subject, finding)) for finding in subject.certificate.findings)
    return f"\ufeff{text.getvalue()}"
