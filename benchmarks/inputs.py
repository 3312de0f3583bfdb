"""Valid interchanges of the usual size and of ten times that."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import date
from functools import cache
from pathlib import Path
from random import Random

from ahbcert.edifact import Segment, read, write
from ahbcert.edifact.identifiers import KINDS
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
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
    """One file with a message for each. No two have the same quantities, and times recur only after 24."""
    profiles = [load_profile(at, at % 24) for at in range(count)]
    reference = re.search(rb"UNH\+(\w+)", profiles[0])[1]  # type: ignore[index]
    messages = (_part(data, b"UNH+", b"UNZ+").replace(reference, b"M%d" % at) for at, data in enumerate(profiles))
    ending = profiles[0][profiles[0].index(b"UNZ+") :].replace(b"UNZ+1+", b"UNZ+%d+" % count)
    return _part(profiles[0], b"UNA", b"UNH+") + b"".join(messages) + ending


def locations(count: int) -> bytes:
    """One message with a location for each month. That is invalid, since the AHB admits one, but each is checked."""
    profiles = [load_profile(at, at % 24) for at in range(count)]
    location = re.compile(rb"(?<=LOC\+172\+)\d+")
    series = (
        location.sub(KINDS["malo"].make(at).encode(), _part(data, b"NAD+DP", b"UNT+"))
        for at, data in enumerate(profiles)
    )
    body = _part(profiles[0], b"UNA", b"NAD+DP") + b"".join(series)
    ending = profiles[0][profiles[0].index(b"UNT+") :]
    return body + re.sub(rb"(?<=UNT\+)\d+", b"%d" % (body.count(b"'") - 1), ending)


def _part(data: bytes, start: bytes, stop: bytes) -> bytes:
    return data[data.index(start) : data.index(stop)]


def floods(size: int) -> Iterator[tuple[str, bytes]]:
    """Yields files of about that size that repeat one fault."""
    data = registration().data
    head, unit, ending = _part(data, b"UNA", b"IDE+"), _part(data, b"IDE+", b"UNT+"), data[data.index(b"UNT+") :]
    for name, repeated in {
        "empty segments": b"'",
        "unknown tags": b"XYZ+1'",
        "UNH alone": b"UNH'",
        "UNH of a known release": _part(data, b"UNH+", b"BGM+"),
        "separators, in segments of 90 kB": b"NAD+Z04" + b"+:" * 45_000 + b"'",
        "values, in segments of 90 kB": b"NAD+Z04" + b"+a" * 45_000 + b"'",
        "elements of 90 kB": b"NAD+Z04+++" + b"a" * 90_000 + b"'",
        "one element": b"a",
        "release characters": b"NAD+Z04+++" + b"?a" * 10 + b"'",
        "one segment repeated": b"NAD+Z04+++A:::::Z01'",
        "IDE alone": b"IDE+24'",
        "faulty Vorgänge": unit.replace(b"?+00:303", b"?+01:303"),
        "UNB alone": b"UNB+'",
        "broken lines": b"a\n",
        "empty messages without a Prüfidentifikator": b"UNH+1+IFTSTA:D:09B:UN:1.1'UNT+2+1'",
        "empty messages of each use case in turn": b"".join(
            f"UNH+1+{table.type}:D:11A:UN:{table.release}'RFF+Z13:{key}'UNT+3+1'".encode()
            for table in rulebook_named("FV2610").tables
            for key in table.keys
        ),
    }.items():
        yield name, head + unit + repeated * (size // len(repeated)) + ending


def vorgaenge(count: int) -> bytes:
    segments = read(registration().data).segments
    first = next(at for at, segment in enumerate(segments) if segment.tag == "IDE")
    units = (
        segment for at in range(count) for segment in (Segment("IDE", [["24"], [f"V{at}"]]), *segments[first + 1 : -2])
    )
    return write(recounted([*segments[:first], *units, *segments[-2:]]))


def _smallest(name: str) -> str:
    made = factory(name)
    return made.twin(made.smallest).data.decode("latin-1")


def _wire(text: str) -> bytes:
    return write(recounted(read(text.encode("latin-1")).segments))


def steps(count: int) -> bytes:
    """One formula in which each step refers to the one before."""
    further = "".join(f"SEQ+Z37+{at + 2}'RFF+Z46:1'RFF+Z23:{at + 1}'CCI+++Z86'CAV+Z69'" for at in range(count))
    return _wire(_smallest("FV2610/UTILTS/25001").replace("UNT+", further + "UNT+"))


def meters(count: int) -> bytes:
    """One Vorgang in which each register refers to a meter of its own."""
    text = _smallest("FV2610/UTILMD/44002")
    meter = text[text.index("SEQ+Z03") : text.index("SEQ+Z35")]
    return _wire(text.replace(meter, "".join(meter.replace("1TST0000000001", f"1TST{at:010}") for at in range(count))))


def with_substitutes(profile: bytes, seed: int) -> bytes:
    """Makes three in ten values of a load profile substitutes, which have two more segments."""
    rng, status = Random(seed), "STS+Z32++Z92'STS+Z40++Z74'"
    value = re.compile(r"QTY\+220(:[^']*'DTM[^']*'DTM[^']*')")
    return _wire(value.sub(lambda one: f"QTY+67{one[1]}{status}" if rng.random() < 0.3 else one[0], profile.decode()))
