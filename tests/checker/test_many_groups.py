"""Conditions that compare each of many groups with the others give the same report through an index, in linear time."""

import re
import sys
from datetime import date
from functools import cache

import pytest

from ahbcert.checker import check, fitting
from ahbcert.checker.long import folding, tally
from ahbcert.conformance.files.archives import File
from ahbcert.conformance.files.check import Options, verdict_on
from ahbcert.edifact import blocks, read, write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.predicates import functions, sweeps
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)


@cache
def sound(name, day=DAY):
    factory = Factory(use_case_named(name), Setting(day))
    return factory.twin(factory.smallest).data.decode("latin-1")


def wire(text):
    return write(recounted(read(text.encode("latin-1")).segments))


def zones(count):
    head = sound("FV2610/PRICAT/27003").partition("PGI+")[0].replace("BGM+Z54", "BGM+Z70")
    bounds = ("0:100", "100")
    articles = (
        f"LIN+{at + 1}++1-08-2-{11000000 + at // 2}-03-{at % 2 + 1}:Z09'PRI+CAL:0.1'RNG+10+KWH:{bounds[at % 2]}'"
        for at in range(count)
    )
    text = head.replace("RFF+Z13", "RFF+Z56:9904711100102'RFF+Z13") + "PGI+Z01'" + "".join(articles)
    return text + "UNT+" + sound("FV2610/PRICAT/27003").partition("UNT+")[2]


def steps(count):
    further = "".join(f"SEQ+Z37+{at + 2}'RFF+Z46:1'RFF+Z23:{at + 1}'CCI+++Z86'CAV+Z69'" for at in range(count))
    return sound("FV2610/UTILTS/25001").replace("UNT+", further + "UNT+")


def meters(count):
    text = sound("FV2610/UTILMD/44002")
    meter = text[text.index("SEQ+Z03") : text.index("SEQ+Z35")]
    return text.replace(meter, "".join(meter.replace("1TST0000000001", f"1TST{at:010}") for at in range(count)))


@pytest.mark.parametrize(
    ("make", "old", "new", "broken"),
    [
        (zones, "", "", None),
        (zones, "11000009-03-2:Z09'PRI+CAL:0.1'RNG+10+KWH:100", "11000009-03-2:Z09'PRI+CAL:0.1'RNG+10+KWH:99", "/72"),
        (zones, "11000009-03-2", "nonsense", "/42"),
        (steps, "", "", None),
        (steps, "RFF+Z23:20'", "RFF+Z23:99'", "/8"),
        (steps, "RFF+Z23:20'", "RFF+Z23:020'", "/8"),
        (
            steps,
            "SEQ+Z37+25'RFF+Z46:1'RFF+Z23:24'CCI+++Z86'CAV+Z69",
            "SEQ+Z37+24'RFF+Z46:1'RFF+Z23:1'CCI+++Z86'CAV+Z82",
            "/condition",
        ),
        (meters, "", "", None),
        (meters, "RFF+MG:1TST0000000020", "RFF+MG:1TST0000000099", "/known-meter"),
    ],
)
def test_an_index_finds_what_a_search_finds(monkeypatch, make, old, new, broken):
    assert old in make(30)
    data = wire(make(30).replace(old, new))
    searched = check(read(data), on=DAY)
    monkeypatch.setattr(blocks, "LONG", 0)
    looked_up = check(data, on=DAY)
    assert (looked_up.violations, looked_up.undecided) == (searched.violations, searched.undecided)
    assert any(one.rule.endswith(broken) for one in searched.violations) if broken else not searched.violations
    monkeypatch.setattr(folding, "MOST_SEGMENTS", 20)
    folded = verdict_on(File("a.edi", data), Options(DAY))
    assert [one["rule"] for one in folded.violations] == [one.rule for one in searched.violations]


@pytest.mark.parametrize("make", [zones, steps, meters])
def test_twice_as_many_groups_take_twice_as_many_comparisons(monkeypatch, make):
    monkeypatch.setattr(blocks, "LONG", 0)
    calls = []
    for count in (50, 100):
        data, counted = wire(make(count)), []

        def note(frame, event, _, counted=counted):
            if event == "call" and frame.f_code is functions.equal.__code__:
                counted.append(None)

        sys.setprofile(note)
        try:
            assert check(data, on=DAY).verdict == "valid"
        finally:
            sys.setprofile(None)
        calls.append(len(counted))
    assert 0 < calls[1] < 2.2 * calls[0]


@pytest.mark.parametrize(("day", "verdict"), [(DAY, "undecided"), (date(2026, 10, 1), "invalid")])
def test_a_check_that_gives_up_on_groups_that_look_alike_calls_no_file_valid(monkeypatch, day, verdict):
    monkeypatch.setattr(sweeps, "_MANY_ALIKE", 20)
    monkeypatch.setattr(sweeps, "_MOST_ROUNDS", 1)
    result = verdict_on(File("a.edi", wire(re.sub(r"-110000\d\d-", "-11000000-", zones(120)))), Options(day))
    assert (result.verdict, result.counted_all) == (verdict, False)


def statuses(count):
    """Makes a message without a Prüfidentifikator, whose Vorgänge are of two columns in turn."""
    table = rulebook_named("IFTSTA-1.1").tables[0]
    texts = [sound(f"IFTSTA-1.1/IFTSTA/{key}", date(2011, 11, 15)) for key in table.keys[-2:]]
    units = [text[text.index("CNI+") : text.index("UNT+")] for text in texts]
    return texts[0].replace(units[0], "".join(units[at % 2].replace("CNI+1", f"CNI+{at + 1}") for at in range(count)))


@pytest.mark.parametrize(
    ("faulty", "expected"), [(0, ("valid", True)), (1, ("invalid", True)), (99, ("invalid", False))]
)
def test_a_long_message_without_a_pruefidentifikator_gets_its_verdict(monkeypatch, faulty, expected):
    data = wire("STS+Z99".join(statuses(24).rsplit("STS+", faulty)))
    monkeypatch.setattr(blocks, "LONG", 0)
    monkeypatch.setattr(folding, "MOST_SEGMENTS", 20)
    monkeypatch.setattr(fitting, "SEGMENTS_IN_A_BATCH", 20)
    monkeypatch.setattr(tally, "MOST_KEPT", 5)
    monkeypatch.setattr(tally, "MOST_IN_A_FILE", 1000)  # the wrong columns together have more defects
    result = verdict_on(File("a.edi", data), Options(DAY))
    assert (result.verdict, result.counted_all) == expected
