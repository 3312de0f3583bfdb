"""Whatever the bytes, the checker gives a report, with work that grows in step with the file."""

import cProfile
import json
import pstats
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_interchanges import DAY, IFTSTA, MSCONS, ORDERS, UTILMD, edited, wire

from ahbcert.checker import check
from ahbcert.edifact import NotEdifactError, Segment, read, write

OWN = [wire(message) for message in (ORDERS, MSCONS, UTILMD, IFTSTA)]
ODD_VALUES = [
    *("", " ", "0", "-", "-0", ".", "1e999", "NaN", "Infinity", "1_0", "²", "ß", "9" * 35, "9" * 5000, "0.0000001"),
    *("000001010000+00", "000101010000+23", "999912312359-23", "202613010000+00", "202611160900+99", "99991231"),
    *("102", "203", "303", "304", "610", "802", "Z01", "Z13", "MS", "MR", "137", "17001", "55002", "21001", "13002"),
    *("APERAK", "CONTRL", "2.0b", "2.2", "E_9999"),
]


def mutated(draw, originals):
    segments = read(draw(st.sampled_from(originals))).segments
    donors = read(draw(st.sampled_from(originals))).segments
    del segments[40:-2]
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, len(segments) - 1))
        step = draw(st.sampled_from(["value", "value", "value", "drop", "repeat", "move", "borrow", "bare"]))
        if step == "value":
            value = draw(st.sampled_from(ODD_VALUES))
            segments[at].set(draw(st.integers(0, 3)), draw(st.integers(0, 2)), value)
        elif step == "drop":
            del segments[at]
        elif step == "repeat":
            segments[at:at] = [segment.copy() for segment in segments[at : at + draw(st.integers(1, 8))]]
        elif step == "move":
            segments.insert(draw(st.integers(0, len(segments))), segments.pop(at))
        elif step == "borrow":
            segments.insert(at, draw(st.sampled_from(donors)).copy())
        else:
            segments[at] = Segment(segments[at].tag, [])
    data = write(segments, una=draw(st.booleans()))
    if draw(st.integers(0, 3)) == 0:
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.sampled_from([b"", b"?", b"'", b"+", b":", b"\n", b"\0"])) + data[at + 1 :]
    return data


def assert_reported(data, rulebook=None):
    try:
        report = check(data, on=DAY, rulebook=rulebook)
    except NotEdifactError:
        assert not data.startswith((b"UNA:+.? '", b"UNB", b"UNH"))
        return
    for violation in report.violations + report.notes:
        assert violation.found and violation.required
        assert json.dumps(violation.to_json())
    assert report.verdict != "valid" or report.use_cases


@pytest.fixture(scope="module")
def probes():
    return [path.read_bytes() for path in sorted((Path(__file__).parent / "samples/probes").glob("*.edi"))]


@settings(max_examples=400)
@given(st.data())
def test_mutants_get_a_report(data):
    assert_reported(mutated(data.draw, OWN), data.draw(st.sampled_from([None, "FV2610"])))


@settings(max_examples=400)
@given(data=st.data())
def test_mutated_probes_get_a_report(probes, data):
    assert_reported(mutated(data.draw, probes))


@pytest.mark.sweep
@settings(max_examples=8000)
@given(data=st.data())
def test_many_mutated_probes_get_a_report(probes, data):
    assert_reported(mutated(data.draw, probes + OWN), data.draw(st.sampled_from([None, "FV2610"])))


@pytest.mark.parametrize("original", OWN, ids=["ORDERS", "MSCONS", "UTILMD", "IFTSTA"])
def test_a_file_that_is_cut_off_is_never_valid(original):
    for length in range(9, len(original), 3):
        assert check(original[:length], on=DAY).verdict == "invalid"


def numbered(message, count):
    return [[message[0].replace("UNH+1", f"UNH+{number}"), *message[1:]] for number in range(count)]


def units(count):
    return [s.replace("UNIT1", f"UNIT{number}") for number in range(count) for s in UTILMD[5:]]


def statuses(count):
    return [s.replace("EQD+Z01+1", f"EQD+Z01+{number + 1}") for number in range(count) for s in IFTSTA[5:]]


GROWING = {
    "values": lambda n: wire(MSCONS + MSCONS[-3:] * n),
    "values with a status": lambda n: wire(MSCONS + [*MSCONS[-3:], "STS+Z33++Z84"] * n),
    "values without dates": lambda n: wire(MSCONS + MSCONS[-3:-2] * n),
    "positions": lambda n: wire(MSCONS + MSCONS[-8:] * n),
    "locations": lambda n: wire(MSCONS + MSCONS[7:] * n),
    "Vorgänge": lambda n: wire(UTILMD[:5] + units(n)),
    "empty Vorgänge": lambda n: wire(UTILMD + ["IDE+24+X"] * n),
    "numbered Vorgänge": lambda n: wire(IFTSTA[:5] + statuses(n)),
    "Prüfidentifikatoren": lambda n: wire(IFTSTA[:5] + [s.replace("21000", str(i)) for i, s in enumerate(statuses(n))]),
    "messages": lambda n: wire(*numbered(ORDERS, n)),
    "equal messages": lambda n: wire(*[ORDERS] * n),
    "contacts": lambda n: wire(ORDERS[:8] + ORDERS[7:8] * n + ORDERS[8:]),
    "message dates": lambda n: wire(ORDERS[:2] + ORDERS[2:3] * 4 * n + ORDERS[3:]),
    "unknown segments": lambda n: wire(UTILMD + ["XYZ+1"] * n),
    "stray releases": lambda n: wire(*numbered(edited(ORDERS, "Süd", "S?üd"), n)),
}


def calls(data):
    with cProfile.Profile() as profile:
        check(data, on=DAY)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("build", GROWING.values(), ids=GROWING)
def test_work_grows_linearly(build):
    """Counts calls, which unlike seconds do not depend on the machine."""
    check(build(2), on=DAY)
    assert calls(build(160)) < 4.4 * calls(build(40))
