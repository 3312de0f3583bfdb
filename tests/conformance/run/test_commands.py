import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from certifying import DAY, STATUS

from ahbcert.checker import check
from ahbcert.conformance.cli import main

CLONE = Path(__file__).parents[3]
SMALL = ("21000", "21001", "17115")


def certificate_in(folder):
    return json.loads((folder / "certificate.json").read_text("utf-8"))


def run_pytest(*arguments, cwd):
    command = [sys.executable, "-P", "-m", "pytest", "-p", "no:cacheprovider", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace")


def test_makotest_misses_three_conditions_and_the_printed_command_shows_it_again(ahbcert, tmp_path):
    run = ahbcert("certify", STATUS, "--adapter", "makotest", "--profile", "thorough", "--out", "my run")
    certificate = certificate_in(tmp_path / "my run")
    assert (run.returncode, certificate["format"], certificate["verdict"]) == (1, 1, "not-conformant")
    assert "cases" in run.stderr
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


def test_one_seed_gives_the_same_findings_however_it_is_run(ahbcert, tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = -k nothing\n")
    (tmp_path / "conftest.py").write_text("raise SystemExit('the conftest was read')\n")
    options = {"adapter": "makotest", "profile": "quick", "seed": 7, "date": DAY}
    plain = [f"--{name}={value}" for name, value in options.items()]
    for workers in (0, 2):
        run = ahbcert("certify", *SMALL, *plain, "-n", workers, "--out", workers, env={"PYTEST_ADDOPTS": "-k nothing"})
        assert run.returncode == 1, run.stderr
    prefixed = [f"--ahbcert-{name}={value}" for name, value in (options | {"select": ",".join(SMALL)}).items()]
    out, allure = tmp_path / "pytest", tmp_path / "allure"
    run = run_pytest("conformance", *prefixed, f"--ahbcert-out={out}", f"--alluredir={allure}", "-n", 2, cwd=CLONE)
    assert run.returncode == 1, run.stdout
    first, *others = (certificate_in(tmp_path / name) for name in ("0", "2", "pytest"))
    assert first["findings"]
    assert all((one["findings"], one["counts"]) == (first["findings"], first["counts"]) for one in others)
    results = [json.loads(path.read_bytes()) for path in allure.glob("*-result.json")]
    assert len(results) == 9
    assert any(result["status"] == "failed" and result["attachments"] for result in results)
    assert all({"name": "parentSuite", "value": "FV2610"} in result["labels"] for result in results)


def test_a_self_test_says_that_it_certifies_nothing(tmp_path):
    options = ["--ahbcert-select=FV2610/IFTSTA/21000", "--ahbcert-profile=quick", "--ahbcert-out=run"]
    run = run_pytest("--pyargs", "ahbcert.conformance", *options, cwd=tmp_path)
    assert (run.returncode, "certifies nothing" in run.stdout) == (0, True), run.stdout
    assert certificate_in(tmp_path / "run")["self_test"] is True


def test_deselected_use_cases_leave_the_run_incomplete(tmp_path):
    options = ["--ahbcert-select=FV2610/IFTSTA/2100[01]", "--ahbcert-profile=quick", "--ahbcert-out=run"]
    run = run_pytest("--pyargs", "ahbcert.conformance", *options, "-k", "21000", cwd=tmp_path)
    assert (run.returncode, certificate_in(tmp_path / "run")["verdict"]) == (3, "incomplete")


def test_the_plugin_does_nothing_until_asked(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import sys\ndef test_mine():\n    assert not {'ahbcert.rulebook', 'ahbcert.strategies'} & set(sys.modules)\n"
    )
    assert "1 passed" in run_pytest(cwd=tmp_path).stdout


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
