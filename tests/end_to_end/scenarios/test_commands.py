"""From `init` to the certificate, through the command line, with `serve` as the system behind folders."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from ahbcert.conformance.cli import main
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import JOURNAL, RunFolder
from ahbcert.reports.record.journal import Exchange

AHBCERT = [sys.executable, "-P", "-m", "ahbcert.conformance.cli"]
SYSTEM = """
role = "NB"
sparte = "Strom"
mp_id = "9904711200100"
date = 2026-12-07
profile = "quick"
wait = 15
options = { settle = 0.2 }
"""
WORLD = 'partners = "partners.csv"\nobjects = "objects.csv"\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Gives a function that configures a grid operator, and writes the world for a selection."""
    monkeypatch.chdir(tmp_path)

    def configure(*selections, more="", adapter=()):
        assert main(["init", *adapter]) == 0
        with (tmp_path / "ahbcert.toml").open("a") as file:
            file.write(SYSTEM.replace("options = { settle = 0.2 }", "") if adapter else SYSTEM)
            file.write(f"select = {json.dumps(selections)}\n{more}")
        assert main(["world", "--out", "."]) == 0
        with (tmp_path / "ahbcert.toml").open("a") as file:
            file.write(WORLD)
        return tmp_path

    return configure


@contextmanager
def serving(folder, *arguments, loads=lambda sheet: sheet):
    """`loads` changes the sheet that the system has loaded, so that it decides by other facts than were declared."""
    own = folder / "system"
    own.mkdir(exist_ok=True)
    for name in ("ahbcert.toml", "partners.csv"):
        shutil.copy(folder / name, own)
    (own / "objects.csv").write_text(loads((folder / "objects.csv").read_text("utf-8")), "utf-8")
    folders = ["--inbox", folder / "to-system", "--outbox", folder / "from-system"]
    command = [*AHBCERT, "serve", "--system", "vendor", "--quiet", *folders, *arguments]
    with subprocess.Popen(command, cwd=own, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "Ready" in server.stdout.readline()
            yield
        finally:
            server.terminate()


def certify(out, *arguments):
    return main(["certify", "--system", "vendor", "-n", "0", "--out", out, *arguments])


def forgets_locks(sheet):
    return sheet.replace(";otherwise;", ";by_order;")


def test_a_wrong_decision_over_folders_is_reported_verified_and_gated(project, capsys):
    folder = project("17117")
    assert "The scenarios take 6 locations" in capsys.readouterr().out
    with serving(folder, loads=forgets_locks):
        assert certify("run", "--baseline", "known.toml", "--update-baseline") == 0
    said = capsys.readouterr()
    assert "6 scenarios need 5 locations" in said.out + said.err
    certificate = read_certificate(folder / "run")
    [finding], [process] = certificate.findings, certificate.processes
    assert (certificate.verdict, finding.rule) == ("not-conformant", "FV2610/ORDERS/17117/scenario/E_0497/1")
    assert finding.summary == "It decides 17117 against step 1 of E_0497"
    assert {one.code: one.outcome for one in process.codes} == {
        **dict.fromkeys(("A01", "A03", "A04", "A06", "Z17"), "passed"),
        "A05": "failed",
        "A99": "not-assessed",
    }
    assert main(["verify", "run"]) == 0
    assert "E_0497/1" in (folder / "known.toml").read_text()
    assert main(["explain", finding.rule]) == 0
    assert "locked on a supplier's order" in capsys.readouterr().out
    assert main(["report", "run", "--language", "de", "--out", "german"]) == 0
    page = (folder / "german" / "report.html").read_text("utf-8")
    assert "Das System entscheidet 17117 entgegen Schritt 1 von E_0497" in page
    assert "im Auftrag eines Lieferanten gesperrt" in page
    assert "6 Codes erzwungen, 5 bestanden, 1 nicht bewertet" in page


def test_without_facts_the_certificate_says_that_no_decision_was_tested(project, capsys):
    folder = project("17117", adapter=("--adapter", "reference"))
    lines = (folder / "objects.csv").read_text("utf-8").splitlines()
    (folder / "objects.csv").write_text("\n".join(";".join(line.split(";")[:2]) for line in lines), "utf-8")
    assert certify("run") == 0
    certificate = read_certificate(folder / "run")
    assert (certificate.counts.scenarios.total, certificate.tests_decisions) == (0, False)
    assert "decisions" in capsys.readouterr().out.splitlines()[-1]
    assert "business decisions were not tested" in (folder / "run" / "report.html").read_text("utf-8")


def test_an_abmeldung_comes_from_the_supplier_of_its_location(project):
    folder = project("55004", adapter=("--adapter", "reference"))
    sheet = (folder / "objects.csv").read_text("utf-8")
    (folder / "objects.csv").write_text(sheet.replace(";9904711100003;20", ";9904711500005;20"), "utf-8")
    assert certify("run") == 0
    entries = RunFolder.open(folder / "run").journal().entries("FV2610/UTILMD/55004")
    valid = [one for one in entries if isinstance(one, Exchange) and one.case.property == "accepts_valid"]
    senders = {one.case.data.split("NAD+MS+")[1][:13]: one.reaction.status for one in valid}
    assert (senders["9904711500005"], "9904711100003" in senders) == ("accepted", False)


@pytest.mark.sweep
def test_the_gate_knows_a_failure_sees_its_fix_and_misses_lost_facts(project, capsys):
    folder = project("17117")
    with serving(folder, loads=forgets_locks):
        assert certify("first", "--baseline", "known.toml", "--update-baseline") == 0
    with serving(folder, loads=forgets_locks):
        assert certify("known", "--baseline", "known.toml") == 0
    with serving(folder, loads=forgets_locks):
        assert main(["replay", "first", "--system", "vendor"]) == 1
    with serving(folder):
        assert main(["replay", "first", "--system", "vendor"]) == 0
    with serving(folder):
        capsys.readouterr()
        certify("fixed", "--baseline", "known.toml", "--update-baseline")
    assert "E_0497" not in (folder / "known.toml").read_text()
    with serving(folder):
        lines = (folder / "objects.csv").read_text("utf-8").splitlines()
        (folder / "objects.csv").write_text("\n".join(";".join(line.split(";")[:2]) for line in lines), "utf-8")
        capsys.readouterr()
        assert certify("lost", "--baseline", "known.toml") != 0
    assert "decisions" in capsys.readouterr().out


@pytest.mark.sweep
def test_the_clock_brings_silence_as_consent_and_is_set_back(project):
    folder = project("55001", "55004", more=f"clock = {json.dumps(' '.join([*AHBCERT, 'clock', 'now']))}\n")
    with serving(folder, "--clock", folder / "now"):
        assert certify("run") == 0
    certificate = read_certificate(folder / "run")
    assert [process.not_run for process in certificate.processes] == [{}, {}]
    assert certificate.counts.scenarios.total == certificate.counts.scenarios.passed
    assert (folder / "now").read_text() == "2026-12-07T08:00:00+01:00"
    entries = RunFolder.open(folder / "run").journal().entries("FV2610/UTILMD/55001")
    silent = [one for one in entries if isinstance(one, Exchange) and "stays-silent" in one.case.id]
    assert "Z13:55002" in "".join(silent[-1].reaction.replies)


@pytest.mark.sweep
def test_a_killed_run_goes_on_without_sending_a_step_twice(project):
    folder = project("55001", "39000")
    with serving(folder):  # an earlier run leaves its messages about the same locations in the folder
        assert certify("earlier") == 0
    time.sleep(3)
    with serving(folder, "--delay", "1"):
        with subprocess.Popen([*AHBCERT, "certify", "--system", "vendor", "-n", "0", "--out", "run"]) as process:
            journal = folder / "run" / JOURNAL
            while not (journal.is_file() and re.search(rb'/scenario/[^"]*/3"', journal.read_bytes())):
                assert process.poll() is None
                time.sleep(0.05)
            time.sleep(0.5)
            process.send_signal(signal.SIGKILL)
        assert main(["certify", "--resume", "run", "--system", "vendor", "-n", "0"]) == 0
    earlier, resumed = (read_certificate(folder / name).counts.scenarios for name in ("earlier", "run"))
    assert resumed == earlier
    assert main(["verify", "run"]) == 0


def test_a_sheet_that_was_large_enough_without_scenarios_still_is(project, capsys):
    folder = project("55004", adapter=("--adapter", "reference"))
    lines = (folder / "objects.csv").read_text("utf-8").splitlines()
    (folder / "objects.csv").write_text("\n".join([lines[0], *lines[-8:]]), "utf-8")
    assert certify("run") == 0
    assert "more lack one; `ahbcert world` adds what they need" in capsys.readouterr().err
    assert read_certificate(folder / "run").tests_decisions
