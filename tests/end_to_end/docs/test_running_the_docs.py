"""Each page's commands run as written, in their order, in a folder with the files that the page speaks of."""

import os
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from certifying import STATUS, certified
from pages import CLONE, PAGES, blocks_in, runnable_in

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.cli import main

pytestmark = [
    pytest.mark.sweep,
    pytest.mark.skipif(os.name == "nt", reason="the commands are those of a POSIX shell"),
]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
INSTALLS = "python3 -m venv"
# Systems that are meant to fail, and an import that leaves a condition to do.
EXITS_WITH_1 = ("makotest", "my_system", "marktpartner_dialogues", "ahbcert import")


def generated(folder, *selections):
    assert main(["generate", *selections, "--kind=valid", "--profile=quick", f"--out={folder}"]) == 0
    return sorted(folder.glob("*.edi"))


def prepare(page, folder, request):
    if page == "README.md":
        stand_in = "from types import SimpleNamespace as Any\nimporter = Any(load=lambda data: Any(ok=True))\n"
        (folder / "my_system.py").write_text(stand_in + blocks_in(page, "python")[0])
    elif page == "docs/adapters.md":
        shutil.copy(generated(folder / "cases", "17115")[0], folder / "order.edi")
    elif page == "docs/check.md":
        generated(folder / "sent", "55001", "MSCONS/1302*")
    elif page == "docs/reports.md":
        certified(folder / "run", STATUS, adapter="reference", profile="quick")
    elif page == "docs/scenarios.md":
        shutil.copytree(CLONE / "examples/harnesses", folder, dirs_exist_ok=True)
    elif page == "docs/new-format-version.md":
        shutil.copytree(request.getfixturevalue("reference_dir") / "samples/xml", folder / "bdew")


def start(line, folder, stack):
    server = subprocess.Popen(shlex.split(line), cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True)
    stack.enter_context(server)
    stack.callback(server.kill)
    assert server.stdout.readline()


def as_the_tester_would(line, folder, stack):
    """What the guide to connecting leaves to people: filling in the configuration, and being the vendor."""
    if line.startswith("ahbcert world"):
        settings = folder / "ahbcert.toml"
        filled = 'role = "NB"\nsparte = "Strom"\nmp_id = "9904711000005"\nselect = ["17115"]\nprofile = "quick"'
        settings.write_text(settings.read_text("utf-8").replace('# role = "NB"', filled), "utf-8")
        start("ahbcert serve --inbox to-system --outbox from-system", folder, stack)
    elif line.startswith("ahbcert judge"):
        (folder / "replies").mkdir()
        vendor = Counterpart()
        for file in (folder / "run/to-send").iterdir():
            (folder / "replies" / file.name).write_bytes(b"".join(vendor.receive(file.read_bytes()).replies))
        shutil.make_archive(folder / "replies", "zip", folder / "replies")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def run(line, folder):
    return subprocess.run(["sh", "-c", line], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=1800)


@pytest.mark.parametrize("page", [page for page in PAGES if any("ahbcert" in line for line in runnable_in(page))])
def test_a_page_runs_as_written(page, tmp_path, request):
    prepare(page, tmp_path, request)
    port = free_port()
    with ExitStack() as stack:
        for line in (line.replace("8471", port) for line in runnable_in(page) if not line.startswith(INSTALLS)):
            if page == "docs/connecting.md":
                as_the_tester_would(line, tmp_path, stack)
            if line.endswith("&"):
                start(line[:-1] + ("" if "--inbox" in line or "--as4" in line else f"--port {port}"), tmp_path, stack)
                continue
            done = run(line, tmp_path)
            expected = int(any(word in line for word in EXITS_WITH_1) and "--baseline" not in line)
            assert (done.returncode, "Traceback" in done.stderr) == (expected, False), (line, done.stdout, done.stderr)


def test_the_first_command_of_the_readme_installs_and_certifies(tmp_path):
    """`.ci/run` calls the second."""
    subprocess.run(["git", "clone", "--quiet", CLONE, tmp_path / "clone"], check=True)
    first, second = (line for line in runnable_in("README.md") if line.startswith(INSTALLS))
    done = run(first, tmp_path / "clone")
    assert (done.returncode, "Accepts a message that breaks [951]" in done.stdout) == (1, True), done.stderr
    assert second in (CLONE / ".ci/run").read_text().splitlines()
