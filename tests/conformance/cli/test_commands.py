import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from certifying import DAY, STATUS

from ahbcert.checker import check
from ahbcert.conformance.cli import main

SMALL = ("21000", "21001", "17115")


def certificate_in(folder):
    return json.loads((folder / "certificate.json").read_text("utf-8"))


def test_makotest_misses_three_conditions_and_the_printed_command_shows_it_again(ahbcert, tmp_path):
    run = ahbcert("certify", STATUS, "--adapter", "makotest", "--profile", "thorough", "--out", "my run")
    certificate = certificate_in(tmp_path / "my run")
    assert (run.returncode, certificate["format"], certificate["verdict"]) == (1, 1, "not-conformant")
    assert re.search(r"^About \d+ cases, which take", run.stderr, re.MULTILINE)
    for number in ("495", "911", "951"):
        (finding,) = (one for one in certificate["findings"] if one["rule"].endswith(f"/{number}"))
        assert f"Accepts a message that breaks [{number}]" in run.stdout
        report = check((tmp_path / "my run" / finding["example"]["file"]).read_bytes())
        assert [violation.rule for violation in report.violations] == [finding["rule"]]
        assert len(report.interchange.segments) == 15
    again = next(line for line in run.stdout.splitlines() if line.startswith("  again") and finding["id"] in line)
    replayed = ahbcert(*shlex.split(again)[2:])
    assert (replayed.returncode, "still failing" in replayed.stdout) == (1, True)
    mended = ahbcert("replay", "my run", finding["id"], "--adapter", "reference")
    assert (mended.returncode, "fixed" in mended.stdout) == (0, True)
    results = [json.loads(path.read_bytes()) for path in (tmp_path / "my run/allure-results").glob("*-result.json")]
    assert {result["status"] for result in results} >= {"failed"}


def test_the_cases_do_not_depend_on_what_the_user_imports(tmp_path):
    (tmp_path / "constants.py").write_text(f"NUMBERS = {list(range(-500, 5000, 7))}\nTEXTS = ['ä', b'x', 1.5, 'UNB']\n")
    arguments = ["generate", STATUS, "--profile=thorough", f"--date={DAY}", "--seed=3"]
    for name, imports in (("plain", "sys"), ("constants", "sys, constants")):
        script = f"import {imports}; from ahbcert.conformance.cli import main; sys.exit(main())"
        subprocess.run([sys.executable, "-c", script, *arguments, "--out", name], cwd=tmp_path, check=True)
    plain, other = ({f.name: f.read_bytes() for f in (tmp_path / name).iterdir()} for name in ("plain", "constants"))
    assert plain == other


@pytest.mark.parametrize("kind", ["valid", "faulty", "all"])
def test_generated_files_are_what_the_manifest_says(tmp_path, kind):
    assert main(["generate", *SMALL, "--kind", kind, "--profile=quick", f"--date={DAY}", f"--out={tmp_path}"]) == 0
    lines = [json.loads(line) for line in (tmp_path / "manifest.jsonl").read_text().splitlines()]
    assert {line["file"] for line in lines} == {path.name for path in tmp_path.glob("*.edi")}
    assert {line["kind"] for line in lines} == ({"valid", "faulty"} if kind == "all" else {kind})
    for line in lines:
        report = check((tmp_path / line["file"]).read_bytes(), on=DAY)
        assert (report.verdict, line["expect"]) in (("valid", "accept"), ("invalid", "reject"))
        assert (line["rule"] is None) == (line["kind"] == "valid") == (report.verdict == "valid")


def test_progress_counts_each_case_once(cli, monkeypatch):
    monkeypatch.setattr("ahbcert.conformance.cli.progress._SECONDS_BETWEEN_LINES", -1)
    monkeypatch.setattr("ahbcert.conformance.cli.progress._SECONDS_BETWEEN_UPDATES", -1)
    status, said = cli("certify", STATUS, "--profile", "quick", "--date", "16.11.2026", "--out", "run")
    cases = certificate_in(Path("run"))["counts"]["cases"]
    assert (status, "1 of 1 use cases planned" in said) == (0, True)
    assert re.findall(r"^(\d+) of about (\d+) files", said, re.MULTILINE) == [
        (str(done), str(cases)) for done in range(1, cases + 1)
    ]


def test_list_counts_the_rules(capsys):
    assert main(["list", "FV2610/REQOTE", "--json"]) == 0
    entries = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [entry["id"] for entry in entries] == [f"FV2610/REQOTE/3500{last}" for last in range(1, 6)]
    assert all(entry["certifiable"] is True and 0 < entry["not_assessed"] < entry["rules"] / 3 for entry in entries)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        (STATUS, "Not assessed: documents silent"),
        (f"{STATUS}/SG4+Z01/SG6+172/LOC+172/3225/951", "reject, by APERAK with Z35"),
        (f"{STATUS}/SG4+Z01/SG6+172", "DTM+334/2380/495"),
        (f"{STATUS}/awkward/no-una", "- UNA:+.? '"),
        (f"{STATUS}/SG4+Z01/SG7+Z01/STS+Z01/4405/Z08/used", "STS+Z01+Z08"),
    ],
)
def test_explain_knows_whatever_a_finding_can_name(capsys, name, shown):
    assert main(["explain", name]) == 0
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["certify", "FV2610/IFTSTA/29999"], "ahbcert list"),
        (["certify", "21000", "--adapter", "python:no_such_module:f"], "no_such_module"),
        (["certify", "21000", "--adapter", "makotst"], "makotest"),
        (["certify", "21000", "--date", "01/02/2026"], "2026-11-16"),
        (["certify", "FV2610/CONTRL"], "validator"),
        (["certify", "21000", "--out", "taken"], "--out"),
        (["certify", "21000", "--out", "taken/certificate.json"], "is a file"),
        (["generate", "21000", "--out", "taken"], "--out"),
        (["explain", "FV2610/IFTSTA"], "name one"),
        (["explain", f"{STATUS}/BGM/1004/too-lang"], "BGM/1004/too-long"),
        (["replay", "taken"], "damaged"),
        (["replay", "."], "holds no certificate.json"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(tmp_path, monkeypatch, capsys, arguments, hint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/certificate.json").write_text("mine")
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert hint in line
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "certificate.json"]
    assert (tmp_path / "taken/certificate.json").read_text() == "mine"
