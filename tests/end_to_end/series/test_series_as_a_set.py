"""The values of a product are a set, in whatever order and in however many positions they stand."""

import re
from datetime import date
from functools import cache

import pytest

from ahbcert.checker import check
from ahbcert.edifact import read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": date(2026, 12, 7), "FV2604": date(2026, 6, 15)}


@cache
def load_profile(book):
    factory = Factory(use_case_named(f"{book}/MSCONS/13025"), Setting(DAYS[book]))
    return factory.valid("smallest", factory.smallest).text


def broken(book, arrange):
    """`arrange` gives the values of each position."""
    head, product, values, tail = re.fullmatch(r"(.*?)LIN\+1'(PIA[^']*')(.*)(UNT.*)", load_profile(book), re.S).groups()
    runs = arrange([f"QTY{rest}" for rest in values.split("QTY")[1:]])
    text = head + "".join(f"LIN+{at}'{product}{''.join(run)}" for at, run in enumerate(runs, 1)) + tail
    report = check(write(recounted(read(text.encode("latin-1")).segments)), on=DAYS[book])
    return {one.path.removesuffix("/sender").rpartition("/")[2] for one in report.violations}


@pytest.mark.parametrize("book", DAYS)
@pytest.mark.parametrize(
    ("arrange", "rules"),
    [
        pytest.param(lambda v: [v[::-1]], set(), id="backwards"),
        pytest.param(lambda v: [v[1::2], v[::2]], set(), id="two positions"),
        pytest.param(lambda v: [[v[-1], v[0]]], {"gapless"}, id="only the two ends"),
        pytest.param(lambda v: [v[:40], v[41:]], {"gapless"}, id="gap between positions"),
        pytest.param(lambda v: [v[:0:-1]], {"covered"}, id="first one missing"),
        pytest.param(lambda v: [[*v, v[3]]], {"no-overlap"}, id="again at the end"),
        pytest.param(lambda v: [v, v[3:4]], {"no-overlap"}, id="again in another position"),
    ],
)
def test_each_quarter_hour_comes_exactly_once(book, arrange, rules):
    assert broken(book, arrange) == rules
