"""Kills the system and the run at random points, and spoils the replies on their way."""

import random
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from certifying import DAY
from exchanging import eventually, free_ports, is_gone, order, replies_to
from late_systems import GAS, STROM, folders_in

from ahbcert.edifact.outline import outline_of
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Exchange, Sent

pytestmark = [pytest.mark.sweep, pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")]
SCOPE = [STROM, GAS, "--date", DAY, "--view", "receiver", "--patience", 120]


def start(*arguments, **how):
    command = [sys.executable, "-P", "-m", "ahbcert.conformance.cli", *map(str, arguments)]
    return subprocess.Popen(command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | how)


class Serving:
    def __init__(self, *arguments):
        self._arguments = ["serve", "--quiet", "--date", DAY, *arguments]
        self._start()

    def _start(self):
        self.process = start(*self._arguments, stdout=subprocess.PIPE, text=True)
        self.spec = self.process.stdout.readline().split()[-1]

    def end(self):
        self.process.kill()
        self.process.communicate()

    def restart(self, after):
        self.end()
        time.sleep(after)
        self._start()


def unreliable_post(source, target, rng, stop):
    """Each reply comes late, and may come twice, in two pieces, or only in part. Others' replies come between."""
    due = []
    while not stop.wait(0.02):
        for path in source.glob("[!.]*"):
            reply, chance, when = path.read_bytes(), rng.random(), time.monotonic() + rng.uniform(0, 1)
            path.unlink()
            part = reply[: rng.randrange(len(reply))]
            due += [(when, path.name, part)] * (chance < 0.1)
            due += [(when + 0.3, path.name, reply)] * (chance > 0.02)
            due += [(when + rng.uniform(0, 5), f"again-{path.name}", reply)] * (chance > 0.9)
            due += [(when, f"other-{path.name}", replies_to(order("OTHER", ("+Z51", "+Z14")))[0])] * (chance > 0.97)
        while due and min(due)[0] <= time.monotonic():
            due.remove(entry := min(due))
            (target / entry[1]).write_bytes(entry[2])


def run_with_kills(rng, out, arguments, restart):
    """Each blow falls when the journal has grown by a random number of lines."""

    def lines():
        return (out / "exchanges.jsonl").read_bytes().count(b"\n") if (out / "run.json").exists() else 0

    blows = rng.sample([signal.SIGKILL, signal.SIGKILL, signal.SIGINT, "system", "system"], 5)
    process, family = start("certify", *SCOPE, *arguments, "--out", out), set()
    try:
        for blow in blows:
            goal = lines() + rng.randrange(3, 70)
            while lines() < goal and process.poll() is None:
                time.sleep(0.01)
            if process.poll() is not None:
                break
            if blow == "system":
                restart(rng.uniform(0, 2), psutil.Process(process.pid))
                continue
            family |= {child.pid for child in psutil.Process(process.pid).children(recursive=True)}
            process.send_signal(blow)
            assert process.wait(120) in (-blow, 0, 3, 130)
            time.sleep(rng.uniform(0, 1))
            process = start("certify", "--resume", out, *arguments)
        if process.wait(600) == 3:  # a run does not wait long for a system that has never answered it
            stopped = read_certificate(out)
            assert (stopped.findings, stopped.counts.not_run > 0) == ([], True)
            process = start("certify", "--resume", out, *arguments)
        assert process.wait(600) == 0
    finally:
        process.kill()
        process.wait()
    eventually(lambda: all(map(is_gone, family)))
    certificate = read_certificate(out)
    assert (certificate.findings, certificate.counts.not_run) == ([], 0)
    assert certificate.counts.passed + certificate.counts.observed == certificate.counts.cases > 200


def references_in(out):
    folder = RunFolder.open(out)
    entries = [entry for name in folder.run.use_cases for entry in folder.journal().entries(name)]
    return {entry.sent_as for entry in entries if isinstance(entry, Sent | Exchange)}


@pytest.mark.parametrize("seed", range(3))
def test_folders(tmp_path, seed):
    place, post, stop = folders_in(tmp_path), tmp_path / "post", threading.Event()
    server = Serving("--inbox", place.out, "--outbox", post)
    postman = threading.Thread(target=unreliable_post, args=(post, place.back, random.Random(seed), stop))
    postman.start()
    try:
        arguments = ["--adapter", f"{place.spec}?in_flight=100&settle=1", "--wait", 5]
        run_with_kills(random.Random(seed), tmp_path / "run", arguments, lambda pause, _run: server.restart(pause))
    finally:
        stop.set()
        postman.join()
        server.end()
    noted = references_in(tmp_path / "run")
    received = {path.stem.rpartition("_")[2] for path in (place.out / "answered").iterdir()}
    # Some cases have further characters around their reference.
    assert [name for name in received if not any(reference in name for reference in noted)] == []
    assert all(outline_of(path.read_bytes()).reference != "OTHER" for path in (place.out / "answered").iterdir())


@pytest.mark.parametrize(
    ("seed", "options"), [(0, ""), (1, ""), (2, "?poll=/replies/{reference}&settle=0&in_flight=80")]
)
def test_http(tmp_path, seed, options):
    server = Serving("--port", *free_ports(1))  # a port that was bound as 0 cannot be bound again at once
    try:
        arguments = ["--adapter", server.spec.replace(":", f"{options}:", 1), *(["--wait", 5] if options else [])]
        run_with_kills(random.Random(seed), tmp_path / "run", arguments, lambda pause, _run: server.restart(pause))
    finally:
        server.end()


def test_a_process(tmp_path):
    def kill_the_harness(_pause, run):
        for child in run.children():
            if "function_host" in " ".join(child.cmdline()):
                child.kill()

    (tmp_path / "own_system.py").write_text(
        "from ahbcert.adapters.reference.adapter import react\n\n\n"
        "def receive(data, date):\n    return react(data, date)\n"
    )
    arguments = ["--adapter", f"python:own_system:receive?cwd={tmp_path}"]
    run_with_kills(random.Random(0), tmp_path / "run", arguments, kill_the_harness)
