"""Valid interchanges of the usual size and of ten times that."""

from __future__ import annotations

import re
from datetime import date
from functools import cache
from pathlib import Path
from random import Random

from ahbcert.edifact import Segment, read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies import Case
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.case import reference_from
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.series import series_cases
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)


def factory(name: str) -> Factory:
    return Factory(use_case_named(name), Setting(DAY))


@cache
def registration() -> Case:
    made = factory("FV2610/UTILMD/55001")
    return made.twin(made.smallest)


def registrations(folder: Path, count: int) -> Path:
    folder.mkdir()
    for number in range(count):
        (folder / f"{number}.edi").write_bytes(registration().with_reference(reference_from(number)).data)
    return folder


@cache
def quarter_hours() -> Case:
    """October, with 2,980 of them."""
    cases = series_cases(factory("FV2610/MSCONS/13025"), "standard")
    return next(case for case in cases if case.id.endswith("Strom/month-in-autumn"))


def load_profile(seed: int, years_back: int = 0) -> bytes:
    """That October with quantities of its own. In another year, its times are new to every cache."""
    rng, data = Random(seed), quarter_hours().data
    data = re.sub(rb"(?<=QTY\+220:)\d+", lambda _: b"%.3f" % (rng.random() * 500), data)
    return re.sub(rb"(?<=DTM\+16[34]:)\d{4}", lambda year: b"%d" % (int(year[0]) - years_back), data)


def months(count: int) -> bytes:
    """One file with a message for each."""
    copies = [read(quarter_hours().with_reference(reference_from(at)).data).segments for at in range(count)]
    return write(recounted([copies[0][0], *(segment for copy in copies for segment in copy[1:-1]), copies[0][-1]]))


def vorgaenge(count: int) -> bytes:
    segments = read(registration().data).segments
    first = next(at for at, segment in enumerate(segments) if segment.tag == "IDE")
    units = (
        segment for at in range(count) for segment in (Segment("IDE", [["24"], [f"V{at}"]]), *segments[first + 1 : -2])
    )
    return write(recounted([*segments[:first], *units, *segments[-2:]]))
