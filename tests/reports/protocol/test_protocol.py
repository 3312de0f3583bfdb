"""The protocol decides by the stored criteria, fits on four pages, and keeps foreign text as text."""

import io
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from msgspec import structs
from pypdf import PdfReader
from reporting import MARKUP, command, subject_in, untranslated, with_text_everywhere

from ahbcert.adapters import options
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.protocol import content, pdf, workbook
from ahbcert.reports.protocol.decision import Acceptance
from ahbcert.reports.record.acceptance import Agreement, Criteria
from ahbcert.reports.record.certificate import Retest, Retested, UseCaseResult
from ahbcert.reports.record.run import EarlierRun
from ahbcert.reports.record.waivers import Waiver
from ahbcert.reports.views import html
from ahbcert.rulebook.selection import select

STORED = Path(__file__).parents[1] / "stored/format-1/run"
LENIENT = Criteria(max_high=9, max_medium=9, max_low=9)


def acceptance_of(criteria=LENIENT, language="de"):
    subject = subject_in(STORED, language)
    subject.certificate.run.acceptance = Agreement(client="Stadtwerke Müßig", criteria=criteria)
    return Acceptance(subject, is_intact=True)


def pages_of(data):
    return [page.extract_text() for page in PdfReader(io.BytesIO(data)).pages]


def as_large_as_can_be(acceptance):
    certificate, long = acceptance.subject.certificate, "Wort " * 400
    certificate.findings = [structs.replace(certificate.findings[n % 3], id=f"F-{n:08x}") for n in range(600)]
    certificate.use_cases += [UseCaseResult(id=name, outcome="passed") for name in select(["FV2610"], None)]
    earlier = {
        "weight": "high",
        "use_cases": [],
        "expected": "",
        "cases": 1,
        "passed": 0,
        "still_failing": 0,
        "now": [],
    }
    retested = [
        Retested(id=f"F-a{n:07x}", summary=long, received=long, progress="not-retested", **earlier) for n in range(200)
    ]
    certificate.retest, certificate.gaps = Retest(findings=retested, new=[]), [long] * 20
    certificate.run.retest_of = EarlierRun(digest="0" * 64, started=certificate.run.started, system=long)
    every = Criteria(min_coverage=50, must_test=("codes", "dialogues", "decisions", "stored-values", "transport"))
    certificate.run.acceptance = Agreement(client=long, vendor=long, tester=long, reference=long, criteria=every)
    return acceptance


def test_an_earlier_run_without_a_system_leaves_no_gap_in_the_report():
    subject = acceptance_of(Criteria()).subject
    certificate = subject.certificate
    certificate.retest = Retest(findings=[], new=[])
    certificate.run.retest_of = EarlierRun(digest="0" * 64, started=certificate.run.started, system="")
    assert f"{subject.words.moment(certificate.run.started)}. " in html.render(subject).partition('id="retest"')[2]


@pytest.mark.parametrize(
    ("status", "until", "decision"),
    [("waived", 16, "with-reservations"), ("waived", 15, "refused"), ("disputed", 16, "refused")],
)
def test_only_a_waiver_that_holds_takes_a_defect_out_of_the_count(status, until, decision):
    acceptance = acceptance_of(Criteria())
    waiver = Waiver(status, "Einkauf", "Umgehung", date(2026, 11, until))
    acceptance.subject.waivers = {one.id: [waiver] for one in acceptance.subject.certificate.findings}
    assert acceptance.decision == decision


@pytest.mark.parametrize(
    ("change", "decision"),
    [
        ({}, "with-reservations"),
        ({"findings": []}, "accepted"),
        ({"findings": [], "gaps": ["a gap"]}, "refused"),
        ({"findings": [], "self_test": True}, "refused"),
    ],
)
def test_no_criteria_accept_an_incomplete_run_or_a_self_test(change, decision):
    acceptance = acceptance_of()
    acceptance.subject.certificate = structs.replace(acceptance.subject.certificate, **change)
    assert acceptance.decision == decision


@pytest.mark.parametrize("demand", [{"must_test": ("transport",)}, {"min_coverage": 100}])
def test_a_run_that_tested_too_little_is_not_accepted(demand):
    assert acceptance_of(structs.replace(LENIENT, **demand)).decision == "refused"


def test_a_run_of_the_first_release_gets_a_german_protocol_until_it_is_changed(tmp_path, monkeypatch):
    run = shutil.copytree(STORED, tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    Path("ahbcert.toml").write_text('[systems.vendor.acceptance]\nclient = "Müßig"\nmax_high = 9\nmax_medium = 9\n')
    with untranslated() as english:
        assert command("protocol", run, "--language=de", "--system=vendor")[0] == 0
    first = pages_of((run / "protocol.pdf").read_bytes())[0]
    assert english == set()
    assert all(text in first for text in ("Unter Vorbehalt", "Nicht konform", "Müßig", "erst nach dem Lauf"))
    (run / "defects.xlsx").write_bytes(b"answers")
    (run / "run.json").write_bytes((run / "run.json").read_bytes() + b" ")
    assert "Nicht abgenommen" in command("protocol", run, "--language=de", "--system=vendor")[1]
    assert (run / "defects.1.xlsx").read_bytes() == b"answers"


def test_four_pages_hold_any_run():
    pages = pages_of(pdf.render(as_large_as_can_be(acceptance_of())))
    assert len(pages) == pdf.MOST_PAGES
    assert "Name und Unterschrift" in pages[-1]
    assert "Weitere Mängel" in "".join(pages)


@pytest.mark.parametrize("text", ["=1+1 [1] ∧ [2] ∨ [3] {nb} **a**", MARKUP])
def test_foreign_text_stays_text(text):
    acceptance = acceptance_of(language="en")
    with_text_everywhere(acceptance.subject, text)
    book = openpyxl.load_workbook(io.BytesIO(workbook.render(acceptance)))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value]
    assert {cell.data_type for cell in cells} <= {"s", "n"}
    assert any(str(cell.value).startswith(text[:40]) for cell in cells)
    assert "".join(text[:40].split()) in "".join("".join(pages_of(pdf.render(acceptance))).split())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(options, "find_spec", lambda name: None)
    status, said = command("protocol", STORED)
    assert (status, ".[protocol]" in said) == (2, True)


def test_the_error_of_an_adapter_is_left_to_the_report():
    acceptance = acceptance_of()
    acceptance.subject.certificate.gaps = [Phrase("{} did not run: {}", Phrase("{} planned cases", 3), "No route")]
    assert list(content.limits(acceptance)) == ["Unvollständig: 3 geplante Testfälle nicht ausgeführt."]
