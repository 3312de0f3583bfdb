"""Compares the CPU time and the memory of runs with those of another checkout of ahbcert.

    python benchmarks/gate.py OTHER [quick|standard|thorough...] [--every N] [--adapter SPEC]

Both checkouts are copied as a wheel would install them, and run in turn on this Python. It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from ahbcert.adapters.loading import is_self_test
from ahbcert.rulebook.selection import select

DAY = "2026-11-16"
_PACKAGES = ("adapters", "as4", "checker", "conformance", "edifact", "fixtures", "reports", "rulebook", "strategies")
_SAMPLE = ("21000", "31002", "55001", "55168", "13025")
"""The use cases for `standard` and `thorough`. 55168 is the largest of all, and 13025 has time series."""
_BYTES_A_UNIT_OF_RSS = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    """User and system time."""
    megabytes: float
    cases: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB, {self.cases:,} cases"


class Checkout:
    def __init__(self, source: Path, scratch: Path) -> None:
        # Hypothesis searches the source of all modules outside a folder of this name for constants.
        self._scratch, self._site = scratch, scratch / "site-packages"
        for name in (name for name in _PACKAGES if (source / name).is_dir()):
            shutil.copytree(source / name, self._site / "ahbcert" / name)
        compileall.compile_dir(self._site, quiet=1)

    def gate(self, name: str, adapter: str, *arguments: str) -> Cost:
        """Runs `certify` in one process. The first call with a name writes the baseline, on an empty cache."""
        folder = self._scratch / name
        folder.mkdir(exist_ok=True)
        baseline, out = folder / "baseline.txt", Path(tempfile.mkdtemp(dir=folder))
        command = [sys.executable, "-m", "ahbcert.conformance.cli", "certify", *arguments, "--date", DAY, "-n", "0"]
        command += [f"--out={out}", f"--adapter={adapter}"]
        if not is_self_test(adapter):  # that has no baseline
            command += [f"--baseline={baseline}", *(() if baseline.exists() else ("--update-baseline",))]
        added = {"PYTHONPATH": str(self._site), "AHBCERT_CACHE_DIR": str(folder / "cache"), "AHBCERT_NO_CACHE": ""}
        with (folder / "output").open("wb") as output:
            process = subprocess.Popen(command, cwd=folder, env=os.environ | added, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{(folder / 'output').read_text('utf-8')}")
        cases = json.loads((out / "certificate.json").read_bytes())["counts"]["cases"]
        shutil.rmtree(out)
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _BYTES_A_UNIT_OF_RSS / 1e6, cases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("profiles", nargs="*", default=["quick", "standard", "thorough"])
    parser.add_argument("--every", type=int, metavar="N", help="run every N-th use case of FV2610 in each profile")
    parser.add_argument("--adapter", default="makotest", metavar="SPEC")
    given = parser.parse_args()
    print("| Profile | Run | This checkout | The other | Time | Time for each case |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="ahbcert-benchmark-") as scratch:
        ours, other = Checkout(Path(__file__).parents[1], Path(scratch, "a")), Checkout(given.other, Path(scratch, "b"))
        for profile in given.profiles:
            is_sampled = profile != "quick" and not given.every
            names = select([f"FV2610/*/{key}" for key in _SAMPLE] if is_sampled else ["FV2610"])[:: given.every]
            arguments = (profile, given.adapter, *names, "--profile", profile)
            first, theirs, again = ours.gate(*arguments), other.gate(*arguments), ours.gate(*arguments)
            for run, cost in (("first", first), ("again", again)):
                ratio = cost.seconds / theirs.seconds
                shares = f"{ratio:.2f} | {ratio * theirs.cases / cost.cases:.2f}"
                print(f"| `{profile}` | {run} | {cost} | {theirs} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
