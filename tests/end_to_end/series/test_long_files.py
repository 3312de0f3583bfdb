"""Reading in blocks, by column and with folded groups gives the report of reading each segment once."""

import re
from collections import Counter
from datetime import date
from functools import cache
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ahbcert.checker import check
from ahbcert.checker.interchange import check_bounded, knowledge_on
from ahbcert.checker.long import folding, runs
from ahbcert.checker.long.tally import Tally
from ahbcert.checker.syntax import SyntaxPass
from ahbcert.edifact import Segment, Verbatim, blocks, read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.predicates import sweeps
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": date(2026, 11, 16), "MSCONS-2.2h": date(2017, 11, 15)}
SERIES = [f"FV2610/MSCONS/{key}" for key in (13003, 13008, 13025)] + ["MSCONS-2.2h/MSCONS/13008"]
OTHERS = ["FV2610/UTILMD/55001", "FV2610/IFTSTA/21000", "FV2610/INVOIC/31002", "FV2610/ORDERS/17001"]
ODD_VALUES = [
    *("", "-1", "-", "1.23456", "0", "007", "+1", " 1", "1,5", ".5", "1.", "9" * 36, "67", "Z18", "164", "203", "X"),
    *("209901010000+00", "202610010007+01", "202602300000+00", "202610012400+00", "\x01", "ä", Verbatim("1?x")),
]
EXTRAS = [Segment("STS", [["Z32"], [""], ["Z88"]]), Segment("DTM", [["306", "20261001", "102"]]), Segment("XYZ", [])]


@cache
def sound(name):
    factory = Factory(use_case_named(name), Setting(DAYS[name.partition("/")[0]]))
    return factory.twin(factory.smallest).data


@st.composite
def damaged(draw, name):
    """Repeats a location, a position or a Vorgang, and then changes one segment or its like in many values."""
    segments = read(sound(name)).segments
    starts = [at for at, one in enumerate(segments) if one.tag in ("IDE", "EQD", "LIN") or one.get(0) == "DP"]
    segments[-2:-2] = [one.copy() for one in segments[draw(st.sampled_from(starts)) : -2] * draw(st.integers(0, 2))]
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.sampled_from(range(2, max(len(segments) - 2, 3))))
        places = range(start, len(segments) - 2, draw(st.sampled_from([2, 3, 6])))[: draw(st.sampled_from([1, 9, 99]))]
        change, component = draw(st.sampled_from(["set", "set", "set", "drop", "add", "copy"])), draw(st.integers(0, 3))
        value, extra = draw(st.sampled_from(ODD_VALUES)), draw(st.sampled_from(EXTRAS))
        for at in reversed(places):
            if change == "set":
                segments[at].set(0, component, value)
            elif change == "copy":
                segments[at] = segments[max(at - 3 * component - 3, 2)].copy()
            else:
                segments[at : at + 1] = [] if change == "drop" else [segments[at], extra.copy()]
    return write(recounted(segments))


def assert_all_ways_agree(data, name, block, part):
    rulebook = name.partition("/")[0]
    day = DAYS[rulebook]
    plain = check(read(data), rulebook=rulebook, on=day)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "LONG", 0)
        patch.setattr(blocks, "BLOCK", block)
        patch.setattr(folding, "MOST_SEGMENTS", part)
        patch.setattr(runs, "WORTH_SEVERAL_FORMS", 0)
        patch.setattr(sweeps, "PATIENCE", 0)
        by_column, tally = check(data, rulebook=rulebook, on=day), Tally()
        folded = check_bounded(data, tally, lambda _: None, rulebook=rulebook, on=day, knowledge=knowledge_on(day))
    assert by_column.violations == plain.violations
    assert (by_column.notes, by_column.undecided) == (plain.notes, plain.undecided)
    assert (folded.verdict, folded.use_cases, tally.total) == (plain.verdict, plain.use_cases, len(plain.violations))
    assert set(folded.violations) == set(plain.violations) or tally.total > len(folded.violations) >= 1000
    assert set(folded.undecided) == set(plain.undecided)
    assert tally.notes == Counter(note.rule for note in plain.notes)


@pytest.mark.parametrize("name", SERIES + OTHERS)
@settings(max_examples=25)
@given(data=st.data(), block=st.sampled_from([40, 1500, 10**6]), part=st.sampled_from([7, 100, 10**6]))
def test_a_damaged_message_gets_the_same_report(name, data, block, part):
    assert_all_ways_agree(data.draw(damaged(name)), name, block, part)


@pytest.mark.parametrize("value", ODD_VALUES)
@pytest.mark.parametrize("offset", [0, 1], ids=["quantity", "date"])
def test_one_odd_value_within_a_run_is_judged_as_if_it_stood_alone(value, offset):
    segments = read(sound("FV2610/MSCONS/13025")).segments
    segments[[at for at, one in enumerate(segments) if one.tag == "QTY"][40] + offset].set(0, 1, value)
    assert_all_ways_agree(write(segments), "FV2610", 10**6, 10**6)


def with_substitutes(data):
    """Makes about every third value a substitute, which has two more segments."""
    numbers, status = count(), b"STS+Z32++Z92'STS+Z40++Z74'"
    value = rb"QTY\+220(:[^']*'DTM[^']*'DTM[^']*')"
    mixed = re.sub(value, lambda one: one[0] if next(numbers) % 7 % 3 else b"QTY+67" + one[1] + status, data)
    return write(recounted(read(mixed).segments))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"", b""),
        (b"STS+Z40++Z74'", b""),
        (b"Z92", b"Z01"),
        (b"164:202610011000", b"164:202613011000"),
        (b":7'", b":7.0001'"),
    ],
)
def test_values_of_mixed_status_are_judged_as_if_each_stood_alone(old, new):
    data = with_substitutes(sound("FV2610/MSCONS/13025"))
    assert old in data
    assert (check(data.replace(old, new), on=DAYS["FV2610"]).verdict == "valid") == (old == new)
    assert_all_ways_agree(data.replace(old, new), "FV2610", 2000, 100)


@pytest.mark.parametrize(
    ("key", "change", "one_by_one"),
    [
        (13025, bytes, 4),
        (13025, with_substitutes, 6),
        (13011, lambda data: re.sub(rb"(QTY[^']*)", rb"\1.12345", data), 4),
    ],
    ids=["plain", "mixed status", "five decimals"],
)
def test_a_sound_day_has_only_its_first_and_last_values_read_one_by_one(monkeypatch, key, change, one_by_one):
    data, seen, item = change(sound(f"FV2610/MSCONS/{key}")), [], SyntaxPass.item
    monkeypatch.setattr(blocks, "LONG", 0)
    monkeypatch.setattr(runs, "WORTH_SEVERAL_FORMS", 0)
    monkeypatch.setattr(SyntaxPass, "item", lambda self, one, *rest: seen.append(one.tag) or item(self, one, *rest))
    assert check(data, on=DAYS["FV2610"]).verdict == "valid"
    assert (data.count(b"QTY"), seen.count("QTY")) == (96, one_by_one)


@given(
    st.sampled_from([b"UNB", b"UNA:+.? '", b"UNA:+.  '", b"UNA|^,\\ \n"]),
    st.lists(st.sampled_from([*(bytes([one]) for one in b"''++:??A\r\n\x01\xe4|^\\"), b"UNH"]), max_size=40),
    st.integers(1, 9),
)
def test_blocks_hold_what_the_reader_gives(start, parts, block):
    data = start + b"".join(parts)
    whole = read(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "LONG", 0)
        patch.setattr(blocks, "BLOCK", block)
        long = blocks.open_interchange(data)
    assert list(long.segments) == whole.segments
    for flaw in ("line_breaks", "unterminated", "foreign_characters", "trailing_separators"):
        assert getattr(long, flaw) == getattr(whole, flaw), flaw
    span = range(len(whole.segments))
    assert [blocks.strays_in(long, at) for at in span] == [blocks.strays_in(whole, at) for at in span]
    assert list(blocks.tagged(long.segments, span, ("UNH",))) == list(blocks.tagged(whole.segments, span, ("UNH",)))
