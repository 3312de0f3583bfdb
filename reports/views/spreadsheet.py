"""Lists the findings as CSV for a German Excel: with semicolons and a byte order mark, and never as a formula."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable

from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.journal import ReactionRecord
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.terminal import as_text
from ahbcert.reports.views.translation import Wording
from ahbcert.reports.views.verdict import VERDICTS

_LONGEST_CELL = 32_000
"""Excel holds at most 32,767 characters in a cell."""


def _cell(value: str | int) -> str | int:
    if isinstance(value, int):
        return value
    text = " ".join(as_text(line.strip()) for line in value.splitlines()).strip()
    text = text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"
    # Quotes do not stop Excel from reading a formula, a number or a date, but an apostrophe does.
    return text if not text or text[0].isalpha() else f"'{text}"


def _reply(reaction: ReactionRecord, words: Wording) -> str:
    return "\n".join([*reaction.replies, words.detail(reaction.detail)])


def _columns(subject: Subject) -> dict[str, Callable[[Finding], str | int]]:
    """Maps the title of each column to the function that gives its cell."""
    _, certificate = subject.words.say, subject.certificate
    verdict = f"{_(VERDICTS[certificate.verdict])}. {subject.scope_and_limits}"
    return {
        _("Finding"): lambda one: one.id,
        _("Weight"): lambda one: _(one.weight),
        _("Summary"): lambda one: _(one.summary),
        _("Cases"): lambda one: one.count,
        _("Use cases"): lambda one: len(subject.use_cases_of[one.id]),
        _("Rule"): lambda one: one.rule,
        _("Case"): lambda one: _(one.example.case.about),
        _("Expected"): lambda one: _(one.example.expected),
        _("Received"): lambda one: _(one.example.received),
        _("Reply"): lambda one: _reply(one.example.reaction, subject.words),
        _("Smallest message"): lambda one: one.example.file,
        _("Status"): lambda one: ", ".join(map(_, subject.status_of(one))),
        _("Remarks"): lambda one: " | ".join(subject.remarks_on(one)),
        _("Affected use cases"): lambda one: " ".join(subject.use_cases_of[one.id]),
        _("System"): lambda one: subject.system,
        _("Verdict"): lambda one: f"{verdict} {_(certificate.statement)}" if certificate.self_test else verdict,
    }


def render(subject: Subject) -> str:
    text, columns = io.StringIO(), _columns(subject)
    table = csv.writer(text, delimiter=";", quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(columns)
    table.writerows([_cell(cell_of(one)) for cell_of in columns.values()] for one in subject.certificate.findings)
    return f"\ufeff{text.getvalue()}"
