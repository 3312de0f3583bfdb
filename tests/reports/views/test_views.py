import csv
import io
import json
import os
import re
import shutil
import subprocess
from datetime import date
from importlib import metadata
from xml.etree import ElementTree

import pytest
import xmlschema
from markdown_it import MarkdownIt
from msgspec import structs
from reporting import MARKUP, command, subject_in, with_text_everywhere

from ahbcert.reports.record.certificate import SELF_TEST, Delays
from ahbcert.reports.record.folder import VIEW_FILES
from ahbcert.reports.record.waivers import read_waivers
from ahbcert.reports.views import html as page
from ahbcert.reports.views import junit, markdown, spreadsheet
from ahbcert.reports.views.allure import write_allure
from ahbcert.reports.views.html import citations
from ahbcert.reports.views.listing import marked_lines, rows_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.importer import sentences

WAIVERS = """format = 1

[[waived]]
finding = "{}"
by = "Stadtwerke Testort, Einkauf"
reason = "Für Release 4.2 zugesagt"
until = 2026-11-16
"""


@pytest.fixture
def subject(stored_run):
    return subject_in(stored_run)


def allure_results(folder):
    results = (json.loads(path.read_text("utf-8")) for path in folder.glob("*-result.json"))
    return {result["fullName"]: result for result in results}


def test_report_draws_what_certify_drew(run):
    drawn = {name: (run / name).read_bytes() for name in VIEW_FILES.values()}
    for name in drawn:
        (run / name).unlink()
    assert command("report", run)[0] == 0
    assert {name: (run / name).read_bytes() for name in drawn} == drawn


def test_report_draws_one_view_elsewhere(stored_run, tmp_path):
    assert command("report", stored_run, "--format", "csv", "--out", tmp_path / "new")[0] == 0
    assert [path.name for path in (tmp_path / "new").glob("[!.]*")] == ["findings.csv"]
    assert command("report", tmp_path / "new")[0] == 2


def test_the_page_starts_with_the_verdict_and_ends_with_scope_and_limits(subject):
    text, book = page.render(subject), subject.certificate.run.rulebooks[0]
    wanted = ["Not conformant", "no approval by BDEW", 'id="by-process"', 'id="worst"', 'id="findings"', 'id="map"']
    places = [text.index(piece) for piece in [*wanted, book.fingerprint, 'id="limits"']]
    assert all(document in text[places[-2] :] for document in book.documents[:2])
    assert places == sorted(places)
    assert "IFTSTA AHB 2.1, chapter 5.1" in text
    assert subject.digest in text
    assert not re.search(r"https?:|src=|url\(", text)


def test_the_page_shows_the_delays(subject):
    row = {"count": 7, "measured": 7, "median": 31.26, "longest": 1000.0, "late": 1, "after_the_wait": 0}
    subject.certificate.delays = [Delays(reply="CONTRL", deadline="15 minutes", **row)]
    assert re.search("15 minutes.*>7<.*31.3.s.*1,000.0.s.*>1<", page.render(subject), re.DOTALL)


@pytest.mark.parametrize("view", [page, junit, markdown, spreadsheet])
def test_every_view_says_that_a_self_test_certifies_nothing(subject, view):
    subject.certificate.self_test, subject.certificate.statement = True, SELF_TEST
    assert "certifies nothing" in view.render(subject)


def test_bdews_sentence_stands_beside_the_gloss(subject, monkeypatch):
    assert "BDEW:" not in page.render(subject)
    monkeypatch.setattr(sentences, "sentence", lambda _, number: f"Satz <{number}>")
    finding = next(one for one in subject.certificate.findings if " meets [" in one.example.case.required)
    [condition] = citations.conditions_of(finding)
    assert condition.gloss.rstrip(".") in finding.example.case.required
    assert f"<b>BDEW:</b> Satz &lt;{condition.name}&gt;" in page.render(subject)


def listed(subject, text, twin):
    example = subject.certificate.findings[0].example
    example.case, example.twin = (structs.replace(example.case, data=data) for data in (text, twin))
    return rows_of(example)


def test_the_fault_is_marked_against_the_twin(subject):
    rows = listed(subject, "UNB+1'UNH+1'LOC+172+5?'X'UNT+3'UNZ+1'", "UNB+1'UNH+1'BGM'LOC+172+511'UNT+3'UNZ+1'")
    assert [(row.mark, row.number, row.before, row.marked, row.after) for row in rows] == [
        ("", "", "", "", "UNB+1'"),
        ("", "1", "", "", "UNH+1'"),
        ("-", "", "", "", "BGM'"),
        ("-", "", "LOC+172+5", "11", "'"),
        ("+", "2", "LOC+172+5", "?'X", "'"),
        ("", "3", "", "", "UNT+3'"),
        ("", "", "", "", "UNZ+1'"),
    ]


def test_a_long_message_is_cut_around_its_fault(subject):
    twin = "UNH+1'" + "".join(f"QTY+{number}'" for number in range(2, 3001))
    rows = listed(subject, twin.replace("QTY+1500'", "QTY+X'"), twin)
    assert len(rows) < 20
    assert [(row.number, row.marked) for row in rows if row.mark == "+"] == [("1500", "X")]
    assert sum(row.skipped or row.mark != "-" for row in rows) == 3000


def test_junit_passes_a_published_schema_and_counts_right(subject):
    schema = metadata.distribution("pyEDAA.Reports").locate_file("pyEDAA/Reports/Resources/Any-JUnit.xsd")
    text = junit.render(with_text_everywhere(subject, MARKUP))
    xmlschema.XMLSchema(str(schema)).validate(text)
    root = ElementTree.fromstring(text)
    failed = [one for result in subject.certificate.use_cases for one in result.properties.values() if one.failed]
    assert int(root.attrib["failures"]) == len(root.findall(".//failure")) == len(failed) > 0
    assert [test.attrib["name"] for test in root.findall(".//error/..")] == ["the run is complete"]
    assert "<img src=x" in "".join(root.itertext())


def test_markdown_renders_no_markup_of_a_systems(subject):
    text = "**b** <b>x</b> [a](b) | `c` @team #12 https://example.org www.example.org :tada: \\\n# h"
    source = markdown.render(with_text_everywhere(subject, text))
    html = MarkdownIt("commonmark").enable("table").render(source)
    assert set(re.findall(r"<(\w+)", html)) <= {*"h2 h3 ul li strong table thead tbody tr th td br p em".split()}  # noqa: SIM905
    assert html.count("<td") == 5 * len(subject.certificate.findings)
    assert html.replace("\u200b", "").count("**b** &lt;b&gt;x&lt;/b&gt; [a](b) | `c` @team") == 6
    assert not re.search(r"@team|#12|https://|www\.|:tada", html)


def test_markdown_fits_a_comment(subject):
    with_text_everywhere(subject, "@" * 100_000)
    subject.certificate.findings = [subject.certificate.findings[0]] * 500
    text = markdown.render(subject)
    assert len(text) < 65_536
    assert "report.html has them all" in text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " \r\n=1", '";=1;"', "\uff1d1", "1.2", "\x00=1"])
def test_no_cell_is_a_formula(subject, text):
    content = spreadsheet.render(with_text_everywhere(subject, text))
    head, *rows = csv.reader(io.StringIO(content.removeprefix("\ufeff")), delimiter=";")
    assert len(rows) == content.count("\r\n") - 1 == len(subject.certificate.findings)
    assert {len(row) for row in rows} == {len(head)}
    assert all(re.match(r"[A-Za-z']|\d*$", cell) for row in rows for cell in row)
    assert rows[0][head.index("Summary")].startswith("'")


def test_csv_is_as_a_german_excel_wants_it(stored_run, tmp_path):
    command("report", stored_run, "--format", "csv", "--language", "de", "--out", tmp_path)
    start = '\ufeff"Befund";"Gewicht";"Beschreibung";"Testfälle";'
    assert (tmp_path / "findings.csv").read_bytes().startswith(start.encode())


def test_allure_has_suites_severities_attachments_and_stable_ids(subject, stored_run, tmp_path):
    (tmp_path / "history").mkdir()
    for _ in range(2):
        write_allure(subject, tmp_path)
    first, again = allure_results(stored_run / "allure-results"), allure_results(tmp_path)
    assert len({result["historyId"] for result in again.values()}) == len(list(tmp_path.glob("*-result.json")))
    assert {name: one["historyId"] for name, one in first.items()} == {n: one["historyId"] for n, one in again.items()}
    result = again["FV2610/IFTSTA/21000::rejects_ahb_faults"]
    labels = {label["name"]: label["value"] for label in result["labels"]}
    assert labels == {
        "parentSuite": "FV2610",
        "suite": "IFTSTA",
        "subSuite": "21000 Statusmeldung",
        "severity": "normal",
    }
    assert result["status"] == "failed"
    assert "UNH+" in (tmp_path / result["attachments"][0]["source"]).read_text("utf-8")
    assert (tmp_path / "history").is_dir()


@pytest.mark.sweep
@pytest.mark.skipif(not shutil.which("allure"), reason="needs Java and `npm install --global allure-commandline`")
def test_the_allure_command_line_renders_the_results(stored_run, tmp_path):
    results = stored_run / "allure-results"
    arguments = [shutil.which("allure"), "generate", results, "-o", tmp_path / "report"]
    subprocess.run(arguments, check=True, env=os.environ | {"ALLURE_NO_ANALYTICS": "true"})
    counted = json.loads((tmp_path / "report" / "widgets" / "summary.json").read_text("utf-8"))["statistic"]
    statuses = [result["status"] for result in allure_results(results).values()]
    assert (counted["total"], counted["failed"]) == (len(statuses), statuses.count("failed"))


@pytest.mark.parametrize("view", [page, markdown])
def test_a_shard_says_that_it_is_one(subject, view):
    subject.certificate.run.shard = (2, 3)
    assert "only shard 2 of 3" in view.render(subject)


def test_a_waiver_is_printed_and_the_verdict_stays(run):
    finding = subject_in(run).certificate.findings[0]
    (run / "waivers.toml").write_text(WAIVERS.format(finding.id), "utf-8")
    subject = subject_in(run)
    for view in (page, junit, markdown, spreadsheet):
        assert "Waived by Stadtwerke Testort, Einkauf until 2026-11-16" in view.render(subject)
        assert "Für Release 4.2 zugesagt" in view.render(subject)
        assert re.search("not.conformant", view.render(subject), re.IGNORECASE)
    assert subject.status_of(finding) == ["waived"]
    subject.day = date(2026, 11, 17)
    assert subject.status_of(finding) == ["open"]
    assert "until 2026-11-16 (expired)" in page.render(subject)
    assert command("verify", run)[0] == 0


def test_a_waiver_without_a_finding_is_pointed_out(run, tmp_path):
    (tmp_path / "w.toml").write_text(WAIVERS.format("F-00000000"), "utf-8")
    status, output = command("report", run, "--format", "html", "--waivers", tmp_path / "w.toml")
    assert (status, "no finding of this run: F-00000000" in output) == (0, True)
    assert command("report", run, "--waivers", tmp_path / "missing.toml")[0] == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_waivers_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "clean").write_text(WAIVERS.format("F-0a0b0c0d"), "utf-8")
    typed = WAIVERS.format(" f-0A0B0C0D").replace("2026-11-16", '"16.11.2026"').replace("\n", "\r\n")
    (tmp_path / "saved").write_bytes(typed.replace("= ", "=\xa0").encode(encoding))
    assert read_waivers(tmp_path / "saved") == read_waivers(tmp_path / "clean")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("reason", "raeson", "Did you mean reason"),
        ("[[waived]]", "[[waive]]", "Did you mean waived"),
        ("[[waived]]", "[waived]", "double brackets"),
        ("until = 2026-11-16", "", "until: '' is no date"),
        ("2026-11-16", "16.11.2026", "a date as 2026-11-16"),
        ('"Stadtwerke Testort, Einkauf"', '""', "by must be a text in quotes, and not empty"),
        ("F-0a0b0c0d", "21000", "finding must be the id of a finding"),
        ("format = 1", "format = 2", "in format 2"),
    ],
)
def test_a_wrong_waiver_names_its_cause(tmp_path, old, new, cause):
    (tmp_path / "w").write_text(WAIVERS.format("F-0a0b0c0d").replace(old, new), "utf-8")
    with pytest.raises(UsageError, match=cause):
        read_waivers(tmp_path / "w")


def test_the_fresh_location_of_a_case_is_not_marked_beside_its_fault():
    def marked(own):
        return [line.text for line in marked_lines(own, "COM+a@b.c'LOC+172+50471200010'") if line.mark == "+"]

    assert marked("COM+a-b.c'LOC+172+50471200028'") == ["COM+a-b.c'"]
    assert marked("COM+a-b.c'LOC+172+50471200029'") == ["COM+a-b.c'", "LOC+172+50471200029'"]
    assert marked("COM+a@b.c'LOC+172+50471200028'") == ["LOC+172+50471200028'"]
