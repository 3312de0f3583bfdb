"""The suite under pytest, with and without workers."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from certifying import DAY, certified

from ahbcert.conformance import plugin
from ahbcert.conformance.cli.certify import command as certify
from ahbcert.conformance.config.options import values_from_pytest
from ahbcert.rulebook.catalog import FIXTURES
from ahbcert.rulebook.errors import UsageError

CLONE = Path(__file__).parents[3]
SMALL = ("21000", "21001", "17115")


def certificate_in(folder):
    return json.loads((folder / "certificate.json").read_text("utf-8"))


def run_pytest(*arguments, cwd):
    command = [sys.executable, "-P", "-m", "pytest", "-p", "no:cacheprovider", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace")


def test_one_seed_gives_the_same_findings_however_it_is_run(ahbcert, tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = -k nothing\n")
    (tmp_path / "conftest.py").write_text("raise SystemExit('the conftest was read')\n")
    options = {"adapter": "makotest", "profile": "quick", "seed": 7, "date": DAY}
    plain = [f"--{name}={value}" for name, value in options.items()]
    certified(tmp_path / "0", *SMALL, adapter="makotest", profile="quick", seed=7)
    run = ahbcert("certify", *SMALL, *plain, "-n", 2, "--out", 2, env={"PYTEST_ADDOPTS": "-k nothing"})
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


def test_a_worker_and_its_child_know_an_imported_rulebook(ahbcert, tmp_path):
    book = shutil.copytree(FIXTURES / "rulebooks" / "IFTSTA-2.0e", tmp_path / "mine") / "rulebook.toml"
    book.write_text(book.read_text("utf-8").replace('id = "IFTSTA-2.0e"', 'id = "MINE"'), "utf-8")
    (tmp_path / "system.py").write_text(
        "from ahbcert.rulebook.catalog import rulebooks\ndef receive(data):\n    return 'MINE' in rulebooks()\n"
    )
    options = ["--adapter=python:system:receive", "--profile=quick", "--rulebook-path=mine", "-n", 1, "--out=run"]
    run = ahbcert("certify", "MINE/IFTSTA/21000", *options)
    assert {one["failure"] for one in certificate_in(tmp_path / "run")["findings"]} == {"missed-fault"}, run.stderr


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


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("seed=-1", "--ahbcert-seed must be a whole number"),
        ("wait=nan", "--ahbcert-wait must be a number of seconds above 0$"),
        ("view=sender", "--ahbcert-view must be receiver or validator"),
        ("date=tomorrow", "--ahbcert-date: 'tomorrow' is no date"),
        ("shard=4/3", "--ahbcert-shard: write it as 2/3"),
        ("config=none.toml", "none.toml is no file"),
    ],
)
def test_a_wrong_option_is_named(option, words):
    with pytest.raises(UsageError, match=words):
        values_from_pytest(dict([option.split("=")]))


def test_an_option_means_the_same_as_on_the_command_line():
    texts = {"adapter": "makotest", "view": "receiver", "profile": "quick", "seed": "3", "date": "2026-11-16"}
    texts |= {"timeout": "1.5", "wait": "2", "patience": "3", "language": "de", "cases": "mine", "shard": "2/3"}
    texts |= {"changed-since": "FV2604", "baseline": "known.txt", "out": "run", "role": "NB"}
    texts |= {"max-examples": "5", "max-time": "2.5", "example-database": "examples"}
    flags = dict.fromkeys(("update-baseline", "fail-random", "format-only", "fail-late"), True)
    words = [*(f"--{name}={text}" for name, text in texts.items()), *(f"--{name}" for name in flags)]
    parsed = certify.make_context("certify", ["55001", "ORDERS", "--unsupported=A, B", *words]).params
    given = texts | flags | {"select": ["55001,ORDERS"], "unsupported": ["A", "B"]}
    assert {*given, "config"} == {*plugin._OPTIONS, *plugin._FLAGS}
    values = values_from_pytest(given)
    assert values == {name: parsed[name] for name in values}
