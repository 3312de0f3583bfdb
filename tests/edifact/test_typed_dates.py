from datetime import UTC, date, datetime

import pytest

from ahbcert.edifact.dates import parse_day, parse_typed


@pytest.mark.parametrize(
    "typed",
    ["2026-11-05", " 2026-11-5 ", "05.11.2026", "5.11.2026", "20261105", date(2026, 11, 5), datetime(2026, 11, 5, 9)],
)
def test_a_day_is_read_as_people_type_it(typed):
    assert parse_day(typed) == date(2026, 11, 5)


@pytest.mark.parametrize("typed", ["05/11/2026", "05.11.26", "31.11.2026", "5", "", "1999-12-31", "2032-01-01"])
def test_an_ambiguous_or_impossible_day_is_refused(typed):
    with pytest.raises(ValueError, match=r"is no date|is not between"):
        parse_day(typed)


def test_a_time_keeps_its_zone():
    assert parse_typed("5.11.2026 9:30") == parse_typed("2026-11-05T09:30") == datetime(2026, 11, 5, 9, 30)
    assert parse_typed("2026-11-05T09:30+0100") == datetime(2026, 11, 5, 8, 30, tzinfo=UTC)
