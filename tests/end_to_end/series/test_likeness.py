"""Checking like values only once gives the report of checking each."""

from datetime import date
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ahbcert.checker import ahb as column
from ahbcert.checker import check
from ahbcert.edifact import Segment, read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": date(2026, 11, 16), "MSCONS-2.2h": date(2017, 11, 15)}
SERIES = [f"FV2610/MSCONS/{key}" for key in (13003, 13007, 13008, 13011, 13013, 13025)] + ["MSCONS-2.2h/MSCONS/13008"]
QUICK = ("FV2610/MSCONS/13025", "MSCONS-2.2h/MSCONS/13008")
ODD_VALUES = ["", "-1", "1.23456", "0", "67", "Z18", "201", "164", "203", "X", "209901010000+00", "202610010007+01"]
EXTRAS = [Segment("STS", [["Z32"], [""], ["Z88"]]), Segment("DTM", [["306", "20261001", "102"]])]


@cache
def sound(name):
    factory = Factory(use_case_named(name), Setting(DAYS[name.partition("/")[0]]))
    return factory.twin(factory.smallest).data


@st.composite
def damaged(draw, name):
    """A change may hit one segment, or its like in many values, which then form a shape of their own."""
    segments = read(sound(name)).segments
    first = next(at for at, segment in enumerate(segments) if segment.tag == "QTY")
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.sampled_from(range(first, len(segments) - 2)))
        places = range(start, len(segments) - 2, draw(st.sampled_from([2, 3, 6])))[: draw(st.sampled_from([1, 9, 99]))]
        change, component = draw(st.sampled_from(["set", "set", "drop", "add", "copy"])), draw(st.integers(0, 2))
        value, extra = draw(st.sampled_from(ODD_VALUES)), draw(st.sampled_from(EXTRAS))
        for at in reversed(places):
            if change == "set":
                segments[at].set(0, component, value)
            elif change == "copy":
                segments[at] = segments[max(at - 3 * component - 3, first)].copy()
            else:
                segments[at : at + 1] = [] if change == "drop" else [segments[at], extra.copy()]
        if len(segments) - 2 <= first:
            break
    return write(recounted(segments))


def said_of(data, name):
    report = check(data, rulebook=name.partition("/")[0], on=DAYS[name.partition("/")[0]])
    return report.violations, report.notes, report.undecided


@pytest.mark.parametrize(
    "name", [one if one in QUICK else pytest.param(one, marks=pytest.mark.sweep) for one in SERIES]
)
@given(data=st.data())
def test_a_damaged_series_gets_the_same_report(name, data):
    message = data.draw(damaged(name))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(column, "FEWEST_INSTANCES", 10**9)
        one_by_one = said_of(message, name)
    assert said_of(message, name) == one_by_one


def test_a_sound_day_is_checked_in_three_values(monkeypatch):
    """The first, the last, and one for all between them."""
    data, seen, check_item = sound("FV2610/MSCONS/13025"), [], column.ColumnPass._item

    def counted(self, row, item, *, required):
        seen.append(item.node.tag)
        check_item(self, row, item, required=required)

    monkeypatch.setattr(column.ColumnPass, "_item", counted)
    assert said_of(data, "FV2610")[0] == []
    assert (data.count(b"QTY"), seen.count("QTY")) == (96, 3)
