"""Each page's commands run as written, in their order, in a folder with the files that the page speaks of.

The README and the tutorial are quick tests. The other pages belong to the sweep.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from certifying import STATUS, certified
from exchanging import free_ports
from pages import CLONE, PAGES, blocks_in, runnable_in

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.cli import main
from ahbcert.rulebook.catalog import IN_FORCE_UNTIL

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the commands are those of a POSIX shell")
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
INSTALLS = ("python3 -m venv", ". .venv/bin/activate", "pip install")
TUTORIAL = "docs/tutorial.md"
# Systems that are meant to fail, and an import that leaves a condition to do.
EXITS_WITH_1 = ("makotest", "marktpartner_dialogues", "ahbcert import")


def generated(folder, *selections):
    assert main(["generate", *selections, "--kind=valid", "--profile=quick", f"--out={folder}"]) == 0
    return sorted(folder.glob("*.edi"))


def prepare(page, folder, request):
    if page == "docs/adapters.md":
        shutil.copy(generated(folder / "cases", "17115")[0], folder / "order.edi")
    elif page == "docs/check.md":
        generated(folder / "sent", "55001", "MSCONS/1302*")
    elif page == "docs/reports.md":
        certified(folder / "run", STATUS, adapter="reference", profile="quick")
    elif page == "docs/evidence.md":
        shutil.copytree(CLONE / "examples/harnesses", folder, dirs_exist_ok=True)
    elif page == "docs/new-format-version.md":
        shutil.copytree(request.getfixturevalue("reference_dir") / "samples/xml", folder / "bdew")


def start(line, folder, stack):
    server = subprocess.Popen(
        shlex.split(line), cwd=folder, env=os.environ | ENVIRONMENT, stdout=subprocess.PIPE, text=True
    )
    stack.enter_context(server)
    stack.callback(server.kill)
    assert server.stdout.readline()


def as_the_tester_would(line, folder, stack):
    """What the guide to connecting leaves to people: filling in the configuration, and being the vendor."""
    if line.startswith("ahbcert world"):
        settings = folder / "ahbcert.toml"
        filled = (
            'role = "NB"\nsparte = "Strom"\nmp_id = "9904711000005"\nselect = ["17115"]\nprofile = "quick"\nwait = 30'
        )
        settings.write_text(settings.read_text("utf-8").replace('# role = "NB"', filled), "utf-8")
        start("ahbcert serve --dialogues --inbox to-system --outbox from-system", folder, stack)
    elif line.startswith("ahbcert judge"):
        (folder / "replies").mkdir()
        vendor = Counterpart()
        for file in (folder / "run/to-send").iterdir():
            (folder / "replies" / file.name).write_bytes(b"".join(vendor.receive(file.read_bytes()).replies))
        shutil.make_archive(folder / "replies", "zip", folder / "replies")


def run(line, folder):
    """A command may print an interchange, which is not UTF-8."""
    return subprocess.run(
        ["sh", "-c", line],
        cwd=folder,
        env=os.environ | ENVIRONMENT,
        capture_output=True,
        errors="replace",
        timeout=1800,
    )


def commands_of(page):
    return [line for line in runnable_in(page) if not line.startswith(INSTALLS)]


@pytest.fixture
def _after_the_last_rulebook(monkeypatch):
    """Ends the newest format version on a past day, so that a command fails here if it needs today's rulebook."""
    monkeypatch.setenv(IN_FORCE_UNTIL, "2026-12-15")


@pytest.mark.usefixtures("_after_the_last_rulebook")
def test_the_readme_runs_as_written(tmp_path):
    """Its first line runs without the installation, since tox has just done that."""
    stand_in = "from types import SimpleNamespace as Any\nimporter = Any(load=lambda data: Any(ok=True))\n"
    (tmp_path / "my_system.py").write_text(stand_in + blocks_in("README.md", "python")[0])
    first, second = (line for line in runnable_in("README.md") if line.startswith(INSTALLS))
    assert second in (CLONE / ".ci/run").read_text().splitlines()
    for line in (first.rpartition(".venv/bin/")[2], *commands_of("README.md")):
        done = run(line, tmp_path)
        assert (done.returncode, "Verdict: not-conformant" in done.stdout) == (1, True), done.stdout + done.stderr
    (shown,) = blocks_in("README.md", "")
    assert [line for line in shown.splitlines() if "ahbcert-runs" not in line and line not in done.stdout] == []


@pytest.mark.usefixtures("_after_the_last_rulebook")
def test_the_tutorial_leads_to_both_protocols(tmp_path):
    shutil.copytree(CLONE / "examples/tutorial", tmp_path / "examples/tutorial")
    folder, printed, statuses = tmp_path, "", []
    with ExitStack() as server:
        for line in commands_of(TUTORIAL):
            if line.startswith("cd "):
                folder /= line.removeprefix("cd ")
            elif line.startswith("ahbcert serve"):
                server.close()
                start(line, folder, server)
            else:
                if line.startswith("ahbcert retest"):
                    settings = folder / "ahbcert.toml"
                    settings.write_text(settings.read_text("utf-8").replace('"4.1"', '"4.2"'), "utf-8")
                done = run(line, folder)
                printed += done.stdout + done.stderr
                statuses += [(line, done.returncode)] if done.returncode else []
    assert statuses == [(line, 1) for line in commands_of(TUTORIAL) if "--out " in line], printed
    assert [shown for shown in blocks_in(TUTORIAL, "") if shown.strip() not in printed] == [], printed
    retest = json.loads((folder / "nachtest/certificate.json").read_bytes())
    assert [(one["failure"], one["weight"]) for one in retest["findings"]] == [("wrong-position", "low")]
    for name in ("report.html", "protocol.pdf", "defects.xlsx"):
        assert (folder / "abnahme" / name).stat().st_size
        assert (folder / "nachtest" / name).stat().st_size


def test_the_tutorial_shows_its_configuration_and_no_pruefidentifikator():
    assert blocks_in(TUTORIAL, "toml") == [(CLONE / "examples/tutorial/ahbcert.toml").read_text("utf-8")]
    assert re.findall(r"\b\d{5}\b", PAGES[TUTORIAL].read_text("utf-8")) == []


@pytest.mark.sweep
@pytest.mark.parametrize("page", [page for page in PAGES if page not in ("README.md", TUTORIAL) and commands_of(page)])
def test_a_page_runs_as_written(page, tmp_path, request):
    prepare(page, tmp_path, request)
    port = str(*free_ports(1))
    with ExitStack() as stack:
        for line in (line.replace("8471", port) for line in commands_of(page)):
            if page == "docs/connecting.md":
                as_the_tester_would(line, tmp_path, stack)
            if line.endswith("&"):
                start(line[:-1] + ("" if "--inbox" in line or "--as4" in line else f"--port {port}"), tmp_path, stack)
                continue
            done = run(line, tmp_path)
            expected = int(any(word in line for word in EXITS_WITH_1) and "--baseline" not in line)
            assert (done.returncode, "Traceback" in done.stderr) == (expected, False), (line, done.stdout, done.stderr)


@pytest.mark.sweep
def test_the_first_command_of_the_readme_installs_and_certifies(tmp_path):
    subprocess.run(["git", "clone", "--quiet", CLONE, tmp_path / "clone"], check=True)
    done = run(runnable_in("README.md")[0], tmp_path / "clone")
    assert (done.returncode, "Accepts a message that breaks [951]" in done.stdout) == (1, True), done.stderr
