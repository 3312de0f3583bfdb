import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from certifying import DAY, certified
from execnet.script import socketserver

from ahbcert.conformance.cli import main
from ahbcert.reports.record.certificate import read_certificate

CLONE = Path(__file__).parents[3]
SELECTION = "FV2610/IFTSTA/2100[0-3]"
SYSTEM = {"adapter": "makotest", "profile": "standard", "seed": 5}


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    return certified(tmp_path_factory.mktemp("single") / "run", SELECTION, **SYSTEM)


def test_three_shards_give_the_findings_of_a_single_run(single, tmp_path, capsys):
    shards = [tmp_path / "shards" / str(number) for number in (1, 2, 3)]
    for number, out in enumerate(shards, 1):
        certified(out, SELECTION, shard=(number, 3), **SYSTEM)
    assert main(["merge", str(tmp_path / "shards"), "--out", str(tmp_path / "whole")]) == 1
    whole = read_certificate(tmp_path / "whole")
    assert (whole.findings, whole.counts, whole.coverage) == (single.findings, single.counts, single.coverage)
    assert main(["verify", str(tmp_path / "whole")]) == 0

    known = ["--baseline", str(tmp_path / "known")]
    assert main(["merge", *map(str, shards), *known, "--update-baseline", "--out", str(tmp_path / "again")]) == 0
    assert main(["merge", *map(str, shards[:2]), *known, "--out", str(tmp_path / "part")]) == 3
    assert "shard 3 of 3 is missing" in read_certificate(tmp_path / "part").gaps[0]

    assert main(["merge", str(shards[0]), str(shards[0]), "--out", str(tmp_path / "twice")]) == 2
    with (shards[0] / "exchanges.jsonl").open("ab") as journal:
        journal.write(b" ")
    assert main(["merge", *map(str, shards), "--out", str(tmp_path / "changed")]) == 2
    assert "was changed" in capsys.readouterr().err


def test_a_sound_system_is_incomplete_without_one_shard(tmp_path):
    certified(tmp_path / "1", SELECTION, shard=(1, 4), profile="quick")
    assert main(["merge", str(tmp_path / "1"), "--out", str(tmp_path / "whole")]) == 3
    assert read_certificate(tmp_path / "whole").verdict == "incomplete"


def _socket_worker(folder, stack):
    folder.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-u", socketserver.__file__, f"127.0.0.1:{port}"]
    server = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True))
    stack.callback(server.kill)
    server.stdout.readline()
    return f"--tx=socket=127.0.0.1:{port}"


@pytest.mark.sweep
def test_two_socket_workers_give_the_findings_of_a_single_run(single, tmp_path):
    options = [f"--ahbcert-{name}={value}" for name, value in (SYSTEM | {"select": SELECTION, "date": DAY}).items()]
    with ExitStack() as stack:
        workers = [_socket_worker(tmp_path / name, stack) for name in ("one", "two")]
        command = [sys.executable, "-m", "pytest", "--pyargs", "ahbcert.conformance", "-d", *workers, *options]
        run = subprocess.run([*command, "--ahbcert-out=run"], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.returncode == 1, run.stdout + run.stderr
    spread = read_certificate(tmp_path / "run")
    assert (spread.findings, spread.counts) == (single.findings, single.counts)
    assert not [*tmp_path.glob("one/**/*.json*"), *tmp_path.glob("two/**/*.json*")]


def _run_step(name, folder, scripts, **given):
    action = yaml.safe_load((CLONE / "action.yml").read_text())
    inputs = {f"${{{{ inputs.{key} }}}}": given.get(key, one.get("default")) for key, one in action["inputs"].items()}
    inputs["${{ runner.temp }}/ahbcert-cache"] = str(folder / "cache")
    (step,) = (step for step in action["runs"]["steps"] if step["name"] == name)
    assert "${{" not in step["run"]
    environment = {
        **os.environ,
        **{variable: inputs[text] or "" for variable, text in step["env"].items()},
        "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}",
        "GITHUB_ACTION_PATH": str(folder / "action"),
        "GITHUB_OUTPUT": str(folder / "output"),
        "GITHUB_STEP_SUMMARY": str(folder / "step.md"),
    }
    return subprocess.run(["bash", "-eo", "pipefail", "-c", step["run"]], cwd=folder, env=environment).returncode


@pytest.mark.skipif(os.name == "nt", reason="needs bash")
@pytest.mark.parametrize("installs", [False, pytest.param(True, marks=pytest.mark.sweep)])
def test_the_commands_of_the_action(tmp_path, installs):
    scripts = Path(sys.executable).parent
    if installs:
        subprocess.run(["git", "clone", "--quiet", CLONE, tmp_path / "action"], check=True)
        subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
        assert _run_step("Install", tmp_path, scripts := tmp_path / "venv/bin", extras="makotest") == 0
    (tmp_path / "known; touch hacked").write_text("*\n")
    arguments = f"--profile=quick\n\n--date={DAY}\n"
    inputs = {"adapter": "makotest", "select": "21000 2100[1]", "baseline": "known; touch hacked", "out": "my run"}
    assert _run_step("Certify", tmp_path, scripts, arguments=arguments, **inputs) == 0
    assert "## Gate: passed" in (tmp_path / "step.md").read_text("utf-8")
    assert json.loads((tmp_path / "my run/certificate.json").read_bytes())["counts"]["use_cases"] == 2
    assert not (tmp_path / "hacked").exists()
    assert _run_step("Name the cache", tmp_path, scripts) == _run_step("Name the cache", tmp_path, scripts) == 0
    next((tmp_path / "cache").iterdir()).unlink()
    assert _run_step("Name the cache", tmp_path, scripts) == 0
    first, unchanged, changed = (tmp_path / "output").read_text().splitlines()
    assert first == unchanged != changed


@pytest.mark.skipif(shutil.which("actionlint") is None, reason="needs actionlint")
def test_actionlint_passes_on_the_example_workflow(tmp_path):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    for source, target in (
        ("action.yml", "vendor/ahbcert/action.yml"),
        ("examples/ci/github.yml", ".github/workflows/a.yml"),
    ):
        (tmp_path / target).parent.mkdir(parents=True)
        shutil.copy(CLONE / source, tmp_path / target)
    assert subprocess.run(["actionlint"], cwd=tmp_path).returncode == 0
