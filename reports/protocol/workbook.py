"""Writes the list of defects as a workbook, in which the vendor answers. No cell of it is a formula."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from datetime import date

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from ahbcert.checker import sources
from ahbcert.reports.protocol import content
from ahbcert.reports.protocol.decision import DECISIONS, Acceptance
from ahbcert.reports.protocol.defects import Defect
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.processes import PROCESS_OUTCOMES, by_process
from ahbcert.reports.views.retest import PROGRESS, remark_on
from ahbcert.reports.views.verdict import VERDICTS

Value = str | int | date | None
"""The content of a cell. None marks one that the vendor fills in."""
_LONGEST_CELL = 4000
_MOST_NAMED = 8
_HEAD, _TO_FILL_IN = PatternFill("solid", fgColor="E4E8ED"), PatternFill("solid", fgColor="FFF9E0")
_RULE = Border(bottom=Side("thin", color="D0D5DB"))
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def render(acceptance: Acceptance) -> bytes:
    subject, book = acceptance.subject, Workbook()
    _, certificate = subject.words.say, subject.certificate
    book.remove(book.active)
    book.properties.creator = "ahbcert"
    widths = {_("Finding"): 12, _("Weight"): 10, _("Process"): 22, _("Defect"): 44, _("Status"): 16}
    widths |= {_("Retest"): 16} if certificate.retest else {}
    widths |= {_("Answer of the vendor"): 40, _("Fix promised for"): 14, _("Case"): 36, _("Expected"): 28}
    widths |= {_("Received"): 28, _("Source"): 30, _("Use cases"): 30, _("Cases"): 11, _("Rule"): 34}
    widths |= {_("Smallest message"): 25, _("Waived until"): 16, _("Remarks"): 36}
    _add_sheet(book, _("Defects"), widths, (_row_of(one, subject) for one in acceptance.defects))
    if retest := certificate.retest:
        widths = {_("Finding"): 12, _("Weight"): 10, _("Earlier defect"): 60, _("Result"): 20, _("Remarks"): 70}
        earlier = [
            (one.id, _(one.weight), _(one.summary), _(PROGRESS[one.progress]), _(remark_on(one, certificate.findings)))
            for one in retest.findings
        ]
        new = [
            (one.id, _(one.weight), "", _("new"), _(one.summary))
            for one in certificate.findings
            if one.id in retest.new
        ]
        _add_sheet(book, _("Retest"), widths, earlier + new)
    widths = {_("Process"): 55, _("Result"): 20, _("Use cases"): 20, _("Use cases passed"): 20, _("Defects"): 12}
    defects = acceptance.defects_by_process
    processes = (
        (str(one.process), _(PROCESS_OUTCOMES[one.outcome]), one.selected, one.passed, defects[one.process])
        for one in by_process(certificate)
    )
    _add_sheet(book, _("Processes"), widths, processes)
    facts = [
        (_("Decision"), f"{_(DECISIONS[acceptance.decision])}. {content.reasons(acceptance)}"),
        (_("Verdict of the test"), f"{_(VERDICTS[certificate.verdict])}. {subject.scope_and_limits}"),
        *content.parties(acceptance),
        *content.record(acceptance),
    ]
    _add_sheet(book, _("The record"), {content.title_of(acceptance): 36, subject.words.day(subject.day): 100}, facts)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _row_of(defect: Defect, subject: Subject) -> list[Value]:
    _, words, source = subject.words.say, subject.words, defect.source
    keys = content.use_cases_of(defect, subject, _MOST_NAMED)
    evidence: list[Value]
    if isinstance(source, Finding):
        example = source.example
        evidence = [
            ". ".join(filter(None, (_(example.case.about), content.step_of(defect, words)))),
            _(example.expected),
            _(example.received),
            sources.in_words(source.sources, _("{}, chapter {}", "{}", "{}")),
        ]
        evidence += [keys, source.count, source.rule, example.file]
    else:
        evidence = ["", _(source.expected), _(source.received), "", keys, source.cases, "", ""]
    return [
        source.id,
        _(source.weight),
        content.some(defect.processes, words, _MOST_NAMED),
        _(source.summary),
        content.status_of(defect, subject),
        *([content.history_of(defect, subject)] if subject.certificate.retest else []),
        None,
        None,
        *evidence,
        defect.waived_until or "",
        " | ".join(content.remarks_on(defect, subject)),
    ]


def _add_sheet(book: Workbook, title: str, widths: dict[str, int], rows: Iterable[Sequence[Value]]) -> None:
    sheet = book.create_sheet(title)
    for at, (name, width) in enumerate(widths.items(), 1):
        _put(sheet, 1, at, name)
        sheet.cell(1, at).font, sheet.cell(1, at).fill = Font(name="Calibri", size=11, bold=True), _HEAD
        sheet.column_dimensions[get_column_letter(at)].width = width
    for number, row in enumerate(rows, 2):
        for at, value in enumerate(row, 1):
            _put(sheet, number, at, value)
    sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows = "B2", sheet.dimensions, "1:1"
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = -(-sum(widths.values()) // 250), 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _put(sheet: Worksheet, row: int, column: int, value: Value) -> None:
    cell = sheet.cell(row, column, (content.plain(value, _LONGEST_CELL) or None) if isinstance(value, str) else value)
    cell.alignment, cell.border = _WRAPPED, _RULE
    if value is None:
        cell.fill = _TO_FILL_IN
    elif isinstance(value, date):
        cell.number_format = "mm-dd-yy"  # Excel shows this format in the way of the user's country
    elif isinstance(cell.value, str):
        # openpyxl would store `=…` as a formula. The prefix keeps it text even when someone edits the cell.
        cell.data_type, cell.quotePrefix = "s", True
