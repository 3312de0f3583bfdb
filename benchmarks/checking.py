"""Prints the rows on `check` of docs/performance.md: `python benchmarks/checking.py [NAME...]`.

The names are `peer`, `scale` and `floods`. A number after `floods` is the size of each file in MB.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import inputs
import makotest
from inputs import DAY
from measuring import Cost, cost

from ahbcert.checker import check
from ahbcert.edifact.memory import collect_seldom

Row = tuple[str, str, str]
_MONTHS = 12
_MAKOTEST_LOOP = """
import pathlib, sys, makotest
for path in pathlib.Path(sys.argv[1]).iterdir():
    assert makotest.validate_edifact(path.read_bytes(), sys.argv[2]).is_valid
"""


def _ours(path: Path, statuses: tuple[int, ...] = (0,)) -> Cost:
    return cost("ahbcert", "check", path, "--date", DAY, "-n", 1, statuses=statuses)


def _in_turns(work: str, ours: Callable[[], Cost], peer: Callable[[], Cost], times: int) -> Row:
    turns = [(ours(), peer()) for _ in range(times)]
    own, other = (Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*turns, strict=True))
    return work, str(own), f"makotest: {other}; ahbcert takes {own.seconds / other.seconds:.2f} of its time"


def beside_the_peer(scratch: Path) -> Iterator[Row]:
    file = inputs.registrations(scratch / "one", 1) / "0.edi"
    yield _in_turns("One UTILMD", lambda: _ours(file), lambda: cost("makotest", "validate", file, "--on", DAY), 7)
    folder = inputs.registrations(scratch / "many", 3000)
    yield _in_turns(
        "3,000 UTILMD files", lambda: _ours(folder), lambda: cost("python", "-c", _MAKOTEST_LOOP, folder, DAY), 3
    )
    profiles = [inputs.load_profile(number, years_back=number) for number in range(2 * _MONTHS + 2)]
    own, other = _rates(profiles[::2], _is_valid, lambda data: makotest.validate_edifact(data, str(DAY)).is_valid)
    beside = f"makotest: {other:.1f}; ahbcert has {own / other:.1f} times its rate"
    yield "Months of quarter hours that all differ", f"{own:.1f} a second", beside
    # makotest refuses these, since it counts the status codes of all values together.
    (own,) = _rates([inputs.with_substitutes(data, seed) for seed, data in enumerate(profiles[1::2])], _is_valid)
    yield "The same, with three in ten values substitutes", f"{own:.1f} a second", ""


def _is_valid(data: bytes) -> bool:
    return check(data, on=DAY).verdict == "valid"


def _rates(files: list[bytes], *checkers: Callable[[bytes], bool]) -> list[float]:
    """Returns how many files a second each checker takes. They work in turns, and the first file is to warm up."""
    spent: list[list[float]] = [[] for _ in checkers]
    for data in files:
        for is_valid, seconds in zip(checkers, spent, strict=True):
            start = time.process_time()
            if not is_valid(data):
                raise RuntimeError("an input of the benchmark is not valid")
            seconds.append(time.process_time() - start)
    return [len(seconds[1:]) / sum(seconds[1:]) for seconds in spent]


def _of_file(scratch: Path, data: bytes, statuses: tuple[int, ...] = (0,)) -> str:
    (scratch / "large.edi").write_bytes(data)
    return str(_ours(scratch / "large.edi", statuses))


def scaling(scratch: Path) -> Iterator[Row]:
    for work, make, many, few, status in (
        ("120 months in a file, each a message", inputs.months, 120, 12, 0),
        ("120 months in a message, each a location", inputs.locations, 120, 12, 1),
        ("10,000 Vorgänge in a message", inputs.vorgaenge, 10_000, 1_000, 0),
        ("10,000 steps in a formula", inputs.steps, 10_000, 1_000, 0),
        ("5,000 meters in a Vorgang", inputs.meters, 5_000, 500, 0),
    ):
        large, small = (_of_file(scratch, make(count), (status,)) for count in (many, few))
        yield work, large, f"{few:,}: {small}"


def flooding(scratch: Path, megabytes: float = 1) -> Iterator[Row]:
    for name, data in inputs.floods(int(megabytes * 10**6)):
        yield f"{megabytes:g} MB of {name}", _of_file(scratch, data, (1, 3)), ""
    (flood := scratch / "large.edi").write_bytes(next(inputs.floods(int(megabytes * 10**6)))[1])
    spent = cost("ahbcert", "outgoing", flood, "--date", DAY, "--out", scratch / "run", statuses=(1,))
    yield f"`outgoing`, {megabytes:g} MB of empty segments", str(spent), ""


def main(names: list[str]) -> None:
    sizes = [float(name) for name in names if name[0].isdigit()]
    benchmarks = {"peer": beside_the_peer, "scale": scaling, "floods": lambda scratch: flooding(scratch, *sizes)}
    collect_seldom()  # as the command line does; makotest in this process gets it too
    print("| Work | ahbcert | Beside it |\n|---|---|---|")
    for name in [name for name in names if not name[0].isdigit()] or benchmarks:
        with tempfile.TemporaryDirectory(prefix="ahbcert-benchmark-") as scratch:
            for row in benchmarks[name](Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
