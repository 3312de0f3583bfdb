"""A run through folders against a system that answers each file after 30 s: python benchmarks/folders.py."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ahbcert.reports.record.certificate import read_certificate
from ahbcert.rulebook.selection import select

DAY, DELAY, WAIT = "2026-11-16", 30, 50
USE_CASES, CASES, LIMIT = 200, 2000, 180
IN_FLIGHT = 2500  # all at once; with the default of 1000, each further thousand takes the delay again
AHBCERT = [sys.executable, "-P", "-m", "ahbcert.conformance.cli"]


def main() -> int:
    every = [name for name in select(["FV2610"]) if "/CONTRL/" not in name]
    chosen = [every[at * len(every) // USE_CASES] for at in range(USE_CASES)]
    with tempfile.TemporaryDirectory() as scratch:
        out, back, run = (Path(scratch, name) for name in ("out", "in", "run"))
        serve = ["serve", "--quiet", f"--inbox={out}", f"--outbox={back}", f"--delay={DELAY}", f"--date={DAY}"]
        adapter = f"folder:{out},{back}?in_flight={IN_FLIGHT}"
        certify = ["certify", *chosen, f"--adapter={adapter}", "--view=receiver", "--profile=quick"]
        with subprocess.Popen([*AHBCERT, *serve], stdout=subprocess.PIPE) as server:
            try:
                assert server.stdout is not None
                server.stdout.readline()
                started = time.monotonic()
                subprocess.run([*AHBCERT, *certify, f"--date={DAY}", f"--wait={WAIT}", f"--out={run}"], check=False)
                seconds, used = time.monotonic() - started, os.times()
            finally:
                server.terminate()
        certificate = read_certificate(run)
    counts, cpu = certificate.counts, used.children_user + used.children_system
    print(f"{counts.cases:,} cases of {counts.use_cases} use cases in {seconds:.0f} s, {cpu:.0f} s of it CPU time")
    print(f"{counts.sent_again:,} sent again; more than a few mean that the machine was too busy to keep the delay")
    return 0 if certificate.verdict == "conformant" and counts.cases >= CASES and seconds <= LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
