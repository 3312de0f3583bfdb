"""Commands in this process, and certificates with text that tries to be more than text."""

import contextlib
import html
import io
import re
from datetime import date
from unittest import mock

from openpyxl import load_workbook

from ahbcert.adapters.interface import Complaint
from ahbcert.conformance.cli import main
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.journal import ReactionRecord
from ahbcert.reports.record.waivers import Waiver
from ahbcert.reports.views import subject_of
from ahbcert.reports.views.translation import catalogue

ENGLISH_WORD = re.compile(
    r"(?<![\w/.=`'-])(the|is|of|with|and|not|it|its|has|to|for|from|or|no|valid)(?![\w/=`'-])", re.I
)
MARKUP = "</pre></script><img src=x onerror=\"document.title='run'\"><b id=planted>{{ 7*7 }} & ]]> \x00\x1b[31m\u202e"


def command(*arguments):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        status = main([str(argument) for argument in arguments])
    return status, output.getvalue()


def subject_in(folder, language="en"):
    subject = subject_of(read_certificate(folder), folder, language)
    subject.day = date(2026, 11, 16)
    return subject


@contextlib.contextmanager
def untranslated():
    """Collects the English texts that were asked for in German, and that the catalogue lacks."""
    missing, german = set(), catalogue("de")
    translate = german.gettext

    def noting(text):
        if translate(text) == text and re.search(r"(?<![\w'])[a-z]{2,} [a-z]", text):
            missing.add(text)
        return translate(text)

    with mock.patch.object(german, "gettext", noting):
        yield missing


def with_text_everywhere(subject, text):
    """In each place that a system or a user fills."""
    certificate = subject.certificate
    certificate.run.system.product = certificate.run.system.version = certificate.run.system.adapter = text
    certificate.gaps, certificate.use_cases[0].name = [text], text
    first, second = certificate.findings[:2]
    first.summary = first.example.received = text
    first.example.reaction = ReactionRecord("rejected", detail=text, replies=(f"UNB+{text}'",))
    second.example.reaction = ReactionRecord("rejected", complaints=(Complaint("Z29", text=text),))
    subject.waivers = {first.id: [Waiver("disputed", text, text, date(2027, 1, 1))]}
    return subject


def english_in(text):
    return [line for line in text.splitlines() if ENGLISH_WORD.search(line)]


def english_in_documents(folder, said=""):
    """Writes the protocol of a German run, and returns the English lines of all that a customer gets."""
    status, more = command("protocol", folder)
    assert status == 0, more
    page = re.sub(r"(?s)<(script|style)\b.*?</\1>|<wbr>", "", (folder / "report.html").read_text("utf-8"))
    texts = [said, more, html.unescape(re.sub(r"<[^>]*>", "\n", page))]
    texts += [html.unescape((folder / name).read_text("utf-8")) for name in ("summary.md", "findings.csv", "junit.xml")]
    texts += [str(cell) for sheet in load_workbook(folder / "defects.xlsx") for row in sheet.values for cell in row]
    return sorted({line[:200] for line in english_in("\n".join(texts))})
