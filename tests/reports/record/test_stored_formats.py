"""What a release has stored opens in every later one. Never write the files in `stored/` anew."""

import json
import shutil
from pathlib import Path

import pytest
from certifying import certified
from reporting import subject_in, untranslated

from ahbcert.conformance.cli import main
from ahbcert.conformance.gate.baseline import read_baseline
from ahbcert.conformance.judge.certificate import assess
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder, entry_of
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.waivers import read_waivers
from ahbcert.reports.views import html, subject_of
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


def test_an_interrupted_run_keeps_its_finished_use_case_and_starts_the_other_again(tmp_path):
    run = shutil.copytree(STORED / "interrupted", tmp_path / "run")
    before = (run / "exchanges.jsonl").read_bytes()
    for _ in range(2):
        assert main(["certify", "--resume", str(run), "--adapter=python:stored_system:receive"]) == 1
    certificate, journal = read_certificate(run), RunFolder.open(run).journal()
    assert (certificate.counts.not_run, [one.outcome for one in certificate.use_cases]) == (0, ["failed", "failed"])
    assert "The earlier one made the cases of FV2610/ORDRSP/19001." in certificate.basis[1]
    for name, is_new in zip(certificate.run.use_cases, (False, True), strict=True):
        sent = [one for one in journal.entries(name) if isinstance(one, Exchange)]
        assert {one.sent_as.encode() not in before for one in sent} == {is_new}
    assert (run / "exchanges.jsonl").read_bytes().startswith(before)
    assert main(["verify", str(run)]) == 0


def test_a_waiver_finds_its_finding_though_a_variable_in_its_text_is_now_masked(tmp_path, monkeypatch):
    monkeypatch.setenv("APP_STAGE", "staging")
    monkeypatch.setenv("DB_HOST", "dbserver")
    run = tmp_path / "run"
    certificate = certified(run, "19001", profile="quick", adapter="python:stored_system:receive")
    (crash,) = (one for one in certificate.findings if one.failure == "crash")
    (stored_id,) = read_waivers(STORED / "waivers.toml")
    assert crash.id != stored_id
    assert subject_of(certificate, run, waivers=STORED / "waivers.toml").remarks_on(crash)[0].startswith("Waived by")


@pytest.mark.parametrize(
    ("detail", "obstacle"),
    [
        ("not sent, since a file of this use case and about this length timed out", "held-back"),
        ("The answer is over the limit of 32 MB; the option max_reply raises it up to 64.", "too-large"),
        ("No connection.", ""),
    ],
)
def test_the_obstacle_of_a_reaction_is_read_from_its_detail(detail, obstacle):
    stored = json.loads((STORED / "run/exchanges.jsonl").read_bytes().splitlines()[1])
    line = json.dumps(stored | {"heard": {"status": "unreachable", "detail": detail}}).encode()
    assert entry_of(line).reaction.obstacle == obstacle
