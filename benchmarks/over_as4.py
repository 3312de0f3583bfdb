"""A run through AS4 on loopback, against `ahbcert serve`: python benchmarks/over_as4.py."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ahbcert.reports.record.certificate import read_certificate
from ahbcert.rulebook.selection import select

DAY, WAIT = "2026-11-16", int(os.environ.get("AHBCERT_WAIT", "15"))
USE_CASES, CASES, LIMIT = 200, 2000, 120
IN_FLIGHT = 200  # so that no file waits in the gateway's queue for longer than the agreed wait
AHBCERT = [sys.executable, "-P", "-m", "ahbcert.conformance.cli"]


def cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def main() -> int:
    every = [name for name in select(["FV2610"]) if "/CONTRL/" not in name]
    chosen = [every[at * len(every) // USE_CASES] for at in range(USE_CASES)]
    with tempfile.TemporaryDirectory() as scratch:
        keys, run = Path(scratch, "keys"), Path(scratch, "run")
        subprocess.run([*AHBCERT, "pki", keys], check=True, stdout=subprocess.DEVNULL, cwd=scratch)
        serve = ["serve", "--quiet", f"--as4={keys / 'vendor'}", f"--date={DAY}"]
        adapter = f"as4:{keys / 'ahbcert'}?in_flight={IN_FLIGHT}"
        certify = ["certify", *chosen, f"--adapter={adapter}", "--view=receiver", "--profile=quick"]
        with subprocess.Popen([*AHBCERT, *serve], stdout=subprocess.PIPE) as server:
            try:
                assert server.stdout is not None
                server.stdout.readline()
                started, before = time.monotonic(), cpu_of_children()
                subprocess.run([*AHBCERT, *certify, f"--date={DAY}", f"--wait={WAIT}", f"--out={run}"], check=False)
                seconds, own = time.monotonic() - started, cpu_of_children() - before
            finally:
                server.terminate()
        certificate, megabytes = read_certificate(run), (run / "exchanges.jsonl").stat().st_size / 1e6
    counts, of_gateway = certificate.counts, cpu_of_children() - before - own
    print(f"{counts.cases:,} cases of {counts.use_cases} use cases in {seconds:.0f} s; a journal of {megabytes:.0f} MB")
    print(f"CPU time: {own:.0f} s for the run, {of_gateway:.0f} s for the gateway; {counts.sent_again:,} sent again")
    return 0 if certificate.verdict == "conformant" and counts.cases >= CASES and seconds <= LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
