"""What a release has stored opens in every later one. Never write the files in `stored/` anew."""

import shutil
from pathlib import Path

import pytest
from reporting import subject_in, untranslated

from ahbcert.conformance.cli import main
from ahbcert.conformance.gate.baseline import read_baseline
from ahbcert.conformance.judge.certificate import assess
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.views import html
from ahbcert.reports.views.translation import Wording

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED / "run", tmp_path / "run")


def test_a_run_verifies_and_is_drawn_again(run):
    certificate = read_certificate(run)
    assert (certificate.verdict, len(certificate.findings)) == ("not-conformant", 3)
    assert main(["verify", str(run)]) == main(["report", str(run)]) == 0
    page = (run / "report.html").read_text("utf-8")
    assert all(finding.id in page for finding in certificate.findings)


def test_its_findings_replay(run):
    pytest.importorskip("makotest")
    assert main(["replay", str(run), "--adapter=makotest"]) == 1


def test_its_baseline_names_its_failures(run):
    baseline = read_baseline(STORED / "baseline.txt")
    failed = {rule for finding in read_certificate(run).findings if not finding.random_only for rule in finding.rules}
    assert (baseline.profile, {entry.pattern for entry in baseline.entries}) == ("quick", failed)


def test_it_is_drawn_in_german(run):
    subject = subject_in(run, "de")
    with untranslated() as english:
        page = html.render(subject)
    assert english == set()
    assert "Angenommen: ein fehlerhaftes UNB oder UNZ (UNZ)" in page
    assert "Ablehnung per APERAK mit Z41 (oder Z35, Z34)" in page


def test_it_is_judged_again_with_the_same_ids_and_headlines(run):
    """Its journal has no phrases, and a broken condition is known by the id of its phrase."""
    stored, again = (
        {finding.id: Wording("de").say(finding.summary) for finding in certificate.findings}
        for certificate in (read_certificate(run), assess(RunFolder.open(run), KINDS))
    )
    assert again == stored
