import os
import subprocess
import sys

import msgspec
import pytest
from certifying import DAY, STATUS, certified
from exchanging import order
from pypdf import PdfReader
from reporting import command

from ahbcert.reports.record import folder as folders
from ahbcert.reports.record.certificate import read_certificate, write_certificate
from ahbcert.reports.record.folder import RunFolder, line_of
from ahbcert.reports.record.journal import Stop
from ahbcert.reports.record.seal import bytes_of, seal_of
from ahbcert.rulebook.errors import UsageError

QUICK = [STATUS, "--profile", "quick", "--date", DAY]
MARKET_NAME = "ORDERS__9900000000011_9900000000028_20261113_FILE2.txt"


def all_text_in(folder):
    return "".join(path.read_text("latin-1") for path in folder.rglob("*") if path.is_file())


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_leaves_no_half_line(tmp_path, monkeypatch):
    import resource

    monkeypatch.setattr(folders, "_WAIT_FOR_DISK_SPACE", 0)
    folder = RunFolder.create(tmp_path / "run", certified(tmp_path / "first", profile="quick").run)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))
    try:
        with pytest.raises(UsageError, match="--resume"):
            folder.append(line_of(Stop(reason="this line does not fit")))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    folder.append(line_of(Stop(reason="later")))
    folder.close()
    assert (tmp_path / "run/exchanges.jsonl").read_bytes() == line_of(Stop(reason="later"))


def test_a_journal_with_half_a_line_inside_can_be_resumed(tmp_path):
    whole = certified(tmp_path / "run", profile="quick", view="receiver")
    lines = (journal := tmp_path / "run/exchanges.jsonl").read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*lines[:3], lines[3][:200], *lines[4:]]))
    assert command("certify", "--resume", tmp_path / "run")[0] == 0
    assert read_certificate(tmp_path / "run").counts == whole.counts


@pytest.mark.parametrize("name", ["junit.xml", "report.html", "summary.md", "findings.csv", "gate.md", "delays.csv"])
def test_a_run_overwrites_no_file_of_the_user(tmp_path, name):
    (tmp_path / name).write_text("mine")
    status, said = command("certify", *QUICK, "--out", tmp_path)
    assert (status, name in said, (tmp_path / name).read_text()) == (2, True, "mine")


def test_report_overwrites_only_its_own_views(tmp_path):
    certified(tmp_path / "run", profile="quick")
    assert [command("report", tmp_path / "run", "--out", tmp_path / "views")[0] for _ in range(2)] == [0, 0]
    (tmp_path / "junit.xml").write_text("mine")
    assert command("report", tmp_path / "run", "--out", tmp_path)[0] == 2
    assert (tmp_path / "junit.xml").read_text() == "mine"


def test_a_run_keeps_its_language_and_its_signature(tmp_path):
    run, key = tmp_path / "run", tmp_path / "key"
    certified(run, profile="quick", language="de")
    steps = [("report", run), ("certify", "--resume", run), ("keygen", key), ("sign", run, "--key", key)]
    steps += [("certify", "--resume", run), ("verify", run, "--key", f"{key}.pub")]
    for step in steps:
        assert command(*step)[0] == 0
        assert '<html lang="de"' in (run / "report.html").read_text("utf-8")


def test_findings_that_were_taken_out_under_another_version_are_noticed(tmp_path):
    run = tmp_path / "run"
    certificate = certified(run, profile="quick", adapter="python:fake_systems:accepts_all", view="receiver")
    assert len(certificate.findings) > 1
    del certificate.findings[1:]
    write_certificate(certificate, run)
    (run / "seal.json").write_bytes(bytes_of(msgspec.structs.replace(seal_of(run), judge="another")))
    status, said = command("verify", run)
    assert (status, "other findings" in said, "intact" in said) == (3, True, False)
    command("keygen", tmp_path / "key")
    assert command("sign", run, "--key", tmp_path / "key")[0] == 3
    assert command("protocol", run)[0] == 0
    words = (word for page in PdfReader(run / "protocol.pdf").pages for word in page.extract_text().split())
    assert "confirms the findings yes no" in " ".join(words)


def test_what_a_crashing_command_prints_of_its_environment_is_not_stored(tmp_path, monkeypatch):
    monkeypatch.setenv("DB_PASSWORT", "made-up/1")
    monkeypatch.setenv("DATABASE_URL", "postgres://app:made-up-2@db.example/x")
    (script := tmp_path / "crash.py").write_text(
        "import os, sys\nif b'UNH' in sys.stdin.buffer.read():\n"
        "    sys.exit(f\"died: {os.environ['DB_PASSWORT']} {os.environ['DATABASE_URL']}\")\n"
    )
    certified(tmp_path / "run", profile="quick", adapter=f"command:{sys.executable} -S {script}")
    assert "died: *** ***" in (stored := all_text_in(tmp_path / "run"))
    assert "made-up" not in stored


@pytest.mark.parametrize("content", [b"", b"Export failed"])
@pytest.mark.parametrize("name", [MARKET_NAME, "export.txt"])
def test_a_failed_export_does_not_pass(tmp_path, name, content):
    (sent := tmp_path / "sent").mkdir()
    (sent / "sound.txt").write_bytes(order())
    (sent / "README.txt").write_text("The files of today")
    assert command("check", sent, "--date", DAY)[0] == 0
    (sent / name).write_bytes(content)
    assert command("check", sent, "--date", DAY)[0] == 1
    status, said = command("outgoing", sent, "--date", DAY, "--out", tmp_path / "run")
    assert (status, "Skipped as not EDIFACT: 1 file" in said, MARKET_NAME in said) == (3, True, name == MARKET_NAME)


@pytest.mark.parametrize(
    "birth",
    ["DTM+:19640812:102'", "DTM+19640812:102'", "DTM++329:19640812'", "DTM+392:19640812:102'", "DTM:329:19640812'"],
)
def test_a_masked_run_keeps_no_name_of_a_file_and_no_date_of_birth(tmp_path, birth):
    (sent := tmp_path / "sent/Musterfrau").mkdir(parents=True)
    (sent / "one.edi").write_bytes(order("FILE1", ("RFF+Z13", f"{birth}RFF+Z13")))
    (sent / "kuendigung-musterfrau-19640812.edi").write_bytes(b"broken")
    (sent / "musterfrau.edi").write_bytes(order()[:150])
    status, said = command("outgoing", sent.parent, "--date", DAY, "--out", tmp_path / "run")
    stored = (said + all_text_in(tmp_path / "run")).lower()
    assert (status, "musterfrau" in stored, "19640812" in stored) == (1, False, False)


@pytest.mark.parametrize(("changes", "status"), [((), 0), ((("BGM+Z51", "BGM+Z14"),), 1)])
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_check_gives_its_verdict_though_nobody_reads_on(tmp_path, changes, status, options):
    (tmp_path / "a.edi").write_bytes(order())
    (tmp_path / "b.edi").write_bytes(order("FILE2", *changes))
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-P", "-m", "ahbcert.conformance.cli", "check", tmp_path, "--date", str(DAY), *options]
    result = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (status, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
@pytest.mark.parametrize(
    ("redirection", "status", "said"),
    [(">&-", 0, ""), (">/dev/full", 2, "ahbcert: the output: No space left on device\n")],
)
def test_check_calls_no_file_invalid_for_an_output_that_fails(tmp_path, redirection, status, said):
    (tmp_path / "a.edi").write_bytes(order())
    words = [sys.executable, "-P", "-m", "ahbcert.conformance.cli", "check", tmp_path, "--date", str(DAY), "--json"]
    result = subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *words], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (status, said)


def test_a_bug_of_ours_does_not_exit_like_a_finding(tmp_path, monkeypatch):
    monkeypatch.setattr("ahbcert.conformance.cli.check.verdicts", lambda *_: 1 / 0)
    status, said = command("check", tmp_path)
    assert (status, "ZeroDivisionError" in said, "a bug in ahbcert" in said) == (70, True, True)
