"""The values of a series may stand in any order and in several positions, and each is due once."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import pairwise

import pytest

from ahbcert.checker import check
from ahbcert.edifact import read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": date(2026, 11, 16), "FV2604": date(2026, 7, 16), "MSCONS-2.2h": date(2017, 11, 15)}


@cache
def parts(rulebook, key):
    """Returns the smallest message's text before its position, the position's head, its values, and the rest."""
    factory = Factory(use_case_named(f"{rulebook}/MSCONS/{key}"), Setting(DAYS[rulebook]))
    text = factory.twin(factory.smallest).data.decode()
    head, position, values, rest = re.fullmatch("(.*?)(LIN.*?)(QTY.*)(UNT.*)", text).groups()
    return head, position, re.findall(r"QTY.*?'(?=QTY|$)", values), rest


def broken(rulebook, text):
    report = check(write(recounted(read(text.encode()).segments)), on=DAYS[rulebook])
    return {re.sub(r"/sender$", "", one.path).rpartition("/")[2] for one in report.violations}


@pytest.mark.parametrize("rulebook", DAYS)
@pytest.mark.parametrize(("order", "without_a_version"), [(1, {"missing"}), (-1, set())], ids=["rising", "falling"])
def test_a_profile_of_a_month_may_have_its_version_in_any_order(rulebook, order, without_a_version):
    head, position, values, rest = parts(rulebook, 13010)
    offset, start = values[0][-8:-5], datetime(DAYS[rulebook].year, 6, 1, tzinfo=UTC)
    offset = "+00" if offset == "+00" else "+02"
    times = [f"{start + timedelta(minutes=15 * at):%Y%m%d%H%M}?{offset}:303'" for at in range(30 * 96 + 1)]
    quantity = values[0].partition("DTM")[0]
    month = "".join([f"{quantity}DTM+163:{one}DTM+164:{other}" for one, other in pairwise(times)][::order])
    version = f"DTM+293:{start:%Y%m%d%H%M%S}" + ("?+00:304'" if offset == "+00" else ":204'")
    assert broken(rulebook, head + version + position + month + rest) == set()
    assert broken(rulebook, head + position + month + rest) == without_a_version


@pytest.mark.parametrize("rulebook", ["FV2610", "FV2604"])
@pytest.mark.parametrize(
    ("key", "first", "second", "expected"),
    [
        (13013, slice(10, None), slice(10), set()),
        (13013, slice(None), slice(None), {"daily"}),
        (13013, slice(1, None), slice(1, 2), {"daily"}),
        (13013, slice(11, None), slice(10), {"daily"}),
        (13011, slice(None), slice(None), {"one-temperature"}),
    ],
)
def test_values_in_two_positions_count_together(rulebook, key, first, second, expected):
    head, position, values, rest = parts(rulebook, key)
    text = head + position + "".join(values[first]) + position.replace("LIN+1", "LIN+2") + "".join(values[second])
    assert broken(rulebook, text + rest) == expected


def test_a_temperature_does_not_have_two_days_of_values():
    head, position, values, rest = parts("FV2610", 13011)
    assert broken("FV2610", head + position + "".join(values * 2) + rest) == {"one-day-a-temperature"}
