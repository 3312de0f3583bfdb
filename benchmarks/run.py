"""Prints the rows of docs/performance.md: `python benchmarks/run.py [NAME...]`. Without a name, all of them."""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import inputs
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import DAY
from measuring import cost, rate
from pydifact.segmentcollection import Interchange

from ahbcert.edifact import read
from ahbcert.edifact.memory import collect_seldom
from ahbcert.rulebook.selection import select
from ahbcert.strategies import valid_messages
from ahbcert.strategies.systematic import systematic_cases

Row = tuple[str, str, str]
FIRST_SCOPE = ("IFTSTA", "REQOTE", "QUOTES", "ORDERS", "ORDRSP", "55001", "13025")


def reading(scratch: Path) -> Iterator[Row]:
    small = inputs.registration()
    own, other = rate(lambda: read(small.data)), rate(lambda: Interchange.from_str(small.text))
    yield "Reading a small file", f"{own:,.0f} a second", f"pydifact: {other:,.0f}"


def _drawn(strategy: st.SearchStrategy[object], examples: int = 1000) -> tuple[float, list[object]]:
    seen: list[object] = []

    @settings(max_examples=examples, database=None, deadline=None, derandomize=True)
    @given(strategy)
    def keep(value: object) -> None:
        seen.append(value)

    since = time.process_time()
    keep()
    return len(seen) / (time.process_time() - since), seen


def generating(scratch: Path) -> Iterator[Row]:
    names, since = select(["FV2610"])[::20], time.process_time()
    cases = sum(1 for name in names for _ in systematic_cases(inputs.factory(name), "thorough"))
    speed = cases / (time.process_time() - since)
    yield "Systematic cases of every 20th use case, self-check included", f"{speed:,.0f} a second and core", ""
    peer, _ = _drawn(st.lists(st.integers(), min_size=100, max_size=100))
    own, seen = _drawn(valid_messages("FV2610/UTILMD/55001", date=DAY).map(lambda case: case.data))
    ours = f"{own:.0f} a second, {len(set(seen)) / len(seen):.0%} distinct"
    yield "`valid_messages` under `@given`, 55001", ours, f"Hypothesis drawing 100 integers: {peer:.0f}"


def scaling(scratch: Path) -> Iterator[Row]:
    def of_folder(count: int) -> str:
        return str(cost("ahbcert", "check", inputs.registrations(scratch / str(count), count), "--date", DAY))

    yield "`check`, 100,000 files", of_folder(100_000), f"10,000: {of_folder(10_000)}"


def certifying(profile: str, adapter: str, selections: tuple[str, ...], scratch: Path) -> Iterator[Row]:
    os.environ["AHBCERT_CACHE_DIR"] = str(scratch / "cache")  # so it is a first run
    options = ("--adapter", adapter, "--profile", profile, "--date", DAY, "-n", 2, "--out", scratch / "run")
    spent = cost("ahbcert", "certify", *selections, *options, statuses=(0,) if adapter == "reference" else (1,))
    counts = json.loads((scratch / "run" / "certificate.json").read_bytes())["counts"]
    work = f"`certify {' '.join(selections)}`, `{profile}`, against {adapter}"
    yield work, f"{spent}, {counts['cases']:,} cases", ""


BENCHMARKS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "read": reading,
    "generate": generating,
    "scale": scaling,
    "quick-part": partial(certifying, "quick", "makotest", FIRST_SCOPE),
    "quick-reference": partial(certifying, "quick", "reference", ("FV2610",)),
    "quick": partial(certifying, "quick", "makotest", ("FV2610",)),
    "standard-reference": partial(certifying, "standard", "reference", ("FV2610",)),
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
    collect_seldom()  # as the command line does; the peers in this process get it too
    warnings.simplefilter("ignore")  # pydifact warns at each parse
    print("| Work | ahbcert | Beside it |\n|---|---|---|")
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="ahbcert-benchmark-") as scratch:
            for row in BENCHMARKS[name](Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
