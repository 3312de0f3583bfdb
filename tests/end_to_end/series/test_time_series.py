"""Generated time series, read by pydifact and recounted with arithmetic of their own and with makotest's."""

import warnings
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import makotest
import pytest
from drawing import random_cases
from pydifact.parser import Parser

from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.selection import select
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.series import series_cases
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

BERLIN = ZoneInfo("Europe/Berlin")
DAY = date(2026, 11, 16)
QUARTER_HOURS = {"13003", "13005", "13010", "13012", "13018", "13020", "13021", "13022", "13023", "13025", "13026"}
ANY_PERIOD = {"13008", "13018", "13021", "13022", "13025", "13027"}  # MSCONS AHB 7.1, and UNB 0026 = TL
EVERY = select(["FV2610/MSCONS", "MSCONS-2.2h"], DAY)
ALWAYS_A_MONTH = ["FV2610/MSCONS/13023", "MSCONS-2.2h/MSCONS/13003", "MSCONS-2.2h/MSCONS/13005"]


def workshop_of(name, day=None):
    use_case = use_case_named(name)
    book = use_case.table.rulebook
    return Factory(use_case, Setting(day or book.own_date or min(DAY, book.valid_until or DAY)))


@cache
def scenario(name, profile):
    return {case.id.split("/series/")[1]: case for case in series_cases(workshop_of(name), profile)}


def instant(value):
    if len(value) == 15:
        return datetime.strptime(f"{value}00", "%Y%m%d%H%M%z").astimezone(UTC)
    return datetime.strptime(f"{value}01"[:8], "%Y%m%d").replace(tzinfo=BERLIN).astimezone(UTC)


def positions(case):
    """Each as its header's dates, its product, and the dates of each value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydifact warns of each segment that it has no directory for
        segments = list(Parser().parse(case.text))
    found, header, dated = [], {}, {}
    for segment in segments:
        if segment.tag in ("UNH", "LOC"):
            header = dated = {}
        elif segment.tag == "PIA":
            found.append((header, segment.elements[1][0], []))
        elif segment.tag == "QTY":
            found[-1][2].append(dated := {})
        elif segment.tag == "DTM" and segment.elements[0][0] in ("163", "164", "306", "492"):
            dated[segment.elements[0][0]] = instant(segment.elements[0][1])
    return found


def month_after(start):
    return (start.astimezone(BERLIN) + timedelta(days=32)).replace(day=1).astimezone(UTC)


def assert_consistent(case):
    pid, gas = case.use_case[-5:], case.world.receiver.sparte == "Gas"
    for header, product, values in positions(case):
        if pid == "13011":
            assert len(values) == 96
        if pid == "13013":
            days = [value["306"].astimezone(BERLIN).date() for value in values]
            first, following = (one.astimezone(BERLIN).date() for one in (header["492"], month_after(header["492"])))
            assert days == [first + timedelta(days=at) for at in range((following - first).days)]
        intervals = [(value["163"], value["164"]) for value in values if "163" in value]
        assert all(start < end for start, end in intervals)
        assert all(one[1] == other[0] for one, other in pairwise(intervals))
        if not intervals:
            continue
        whole = intervals[0][0], intervals[-1][1]
        assert whole[1] <= case.world.written
        if "492" in header:
            assert whole == (header["492"], month_after(header["492"]))
        if "163" in header:
            assert whole == (header["163"], header["164"])
        if pid in QUARTER_HOURS or ".29." in product or ":99." in product:
            step = 60 if gas else 15
            assert {end - start for start, end in intervals} == {timedelta(minutes=step)}
            if pid in ANY_PERIOD and case.use_case.startswith("FV") and "/random/" in case.id:
                assert {moment.minute % step for moment in whole} == {0}
            else:
                assert {moment.astimezone(BERLIN).strftime("%H%M") for moment in whole} == {"0600" if gas else "0000"}


def assert_makotest_accepts(case):
    # After a UNA it does not see the envelope, and refuses a second message for that.
    report = makotest.validate_edifact(case.data.removeprefix(b"UNA:+.? '"), case.world.date.isoformat())
    assert report.is_valid, [finding.message for finding in report.findings][:3]


@pytest.mark.parametrize("name", [name for name in EVERY if name not in ALWAYS_A_MONTH])
def test_the_fullest_message_is_consistent(name):
    factory = workshop_of(name)
    assert_consistent(factory.twin(factory.fullest))


@pytest.mark.parametrize("name", ["FV2610/MSCONS/13008", "FV2610/MSCONS/13019", "MSCONS-2.2h/MSCONS/13008"])
@pytest.mark.parametrize("day", [(1, 1), (3, 1)], ids=str)
def test_random_messages_are_consistent_on_the_first_of_a_month(name, day):
    year = 2027 if name.startswith("FV") else 2018
    factory = workshop_of(name, date(year, *day))
    for case in random_cases(factory, 3):
        assert_consistent(case)


@pytest.mark.parametrize(
    ("name", "sparte", "counts"),
    [
        ("FV2610/MSCONS/13025", "Strom", (100, 92)),
        ("FV2610/MSCONS/13008", "Gas", (25, 23)),
        ("MSCONS-2.2h/MSCONS/13008", "Strom", (100, 92)),
        ("MSCONS-2.2h/MSCONS/13008", "Gas", (25, 23)),
    ],
)
def test_days_with_a_clock_change(name, sparte, counts):
    for season, count in zip(("autumn", "spring"), counts, strict=True):
        case = scenario(name, "standard")[f"{sparte}/day-in-{season}"]
        assert_consistent(case)
        values = positions(case)[0][2]
        assert len(values) == count
        assert case.twin.kind == "valid"
        day = values[0]["163"].astimezone(BERLIN).date()
        assert day.strftime("%a") == ("Sat" if sparte == "Gas" else "Sun")
        if sparte == "Strom":
            assert makotest.berlin_mtu_count(day.isoformat(), 15) == count
            bounds = tuple(map(datetime.fromisoformat, makotest.berlin_day_bounds(day.isoformat())))
            assert bounds == (values[0]["163"], values[-1]["164"])
        if name.startswith("FV"):
            assert_makotest_accepts(case)


def test_a_month_holds_its_clock_change():
    case = scenario("FV2610/MSCONS/13025", "standard")["Strom/month-in-autumn"]
    assert_consistent(case)
    assert len(positions(case)[0][2]) == 31 * 96 + 4


@pytest.mark.parametrize(
    ("name", "fault", "rule", "code"),
    [
        ("FV2610/MSCONS/13005", "gap", "gapless", "Z30"),
        ("FV2610/MSCONS/13005", "day-boundary", "covered", "Z30"),
        ("FV2610/MSCONS/13005", "reversed", "interval", "Z34"),
        ("FV2610/MSCONS/13005", "overlap", "no-overlap/sender", None),
        ("FV2610/MSCONS/13005", "merged", "quarter-hours/sender", None),
        ("FV2610/MSCONS/13025", "gap", "gapless", "Z30"),
        ("FV2610/MSCONS/13025", "day-boundary", "covered", "Z30"),
        ("MSCONS-2.2h/MSCONS/13008", "reversed", "interval", "Z34"),
    ],
)
def test_a_fault_demands_a_reaction_only_where_one_is_prescribed(name, fault, rule, code):
    case = scenario(name, "standard")[f"Strom/{fault}"]
    assert case.kind == "faulty"
    assert case.rule.endswith(f"/{rule}")
    with pytest.raises(AssertionError):
        assert_consistent(case)
    assert_consistent(case.twin)
    for view in ("receiver", "validator"):
        assert case.expectation(view).duty == ("reject" if code else "observe")
        assert case.expectation(view).codes[:1] == ((code,) if code else ())


def test_a_gap_that_the_handbook_allows_is_no_fault():
    assert "Strom/gap" not in scenario("MSCONS-2.2h/MSCONS/13008", "standard")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "sparte", "messages", "values"),
    [("FV2610/MSCONS/13025", "Strom", 12, 35040), ("FV2610/MSCONS/13008", "Gas", 1, 8760)],
)
def test_a_year(name, sparte, messages, values):
    case = scenario(name, "thorough")[f"{sparte}/year"]
    assert_consistent(case)
    found = [position[2] for position in positions(case)]
    assert (case.text.count("UNH+"), sum(map(len, found))) == (messages, values)
    assert all(one[-1]["164"] == other[0]["163"] for one, other in pairwise(found))
    assert_makotest_accepts(case)


@pytest.mark.sweep
@pytest.mark.parametrize("name", EVERY + select(["FV2604/MSCONS"], DAY))
def test_every_valid_case_is_consistent(name):
    factory = workshop_of(name)
    cases = [
        *systematic_cases(factory, "standard", _EveryRule()),
        *random_cases(factory, 8),
    ]
    for case in cases:
        if not case.violations and "other-separators" not in case.id:
            assert_consistent(case)


class _EveryRule:
    """Skipped, since only the valid cases matter here."""

    def __contains__(self, _):
        return True
