"""Generated messages hold what a clerk would expect. The expectations read the bytes, and not our own data."""

from datetime import date, timedelta

import grid_operator
import pytest
from bdew_datetimes.periods import get_next_working_day
from drawing import random_drafts
from grid_operator import BALANCE_GROUP, CONFIRMED, first, german_day, get, segments_of
from workshops import DAY, factory

from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.conditions import read_conditions
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.selection import select
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.usual import usual_at
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import meet
from ahbcert.strategies.world import Setting

AWKWARD_DAYS = [date(2026, 10, 1), date(2026, 11, 30), date(2026, 12, 31), date(2027, 1, 31)]


def message(name, day=DAY, size="smallest", book="FV2610"):
    shop = Factory(use_case_named(f"{book}/{name}"), Setting(day))
    return shop.twin(getattr(shop, size)).data


def read(name, *arguments, **options):
    return segments_of(message(name, *arguments, **options))


def day_in(segments, qualifier):
    return german_day(get(first(segments, "DTM", qualifier), 1, 1))


def working_days_after(day, count):
    for _ in range(count):
        day = get_next_working_day(day)
    return day


def valid_registrations():
    shop = factory("UTILMD/55001")
    made = (meet(shop, one) for one in analysis_of(shop.use_case).obligations if not one.not_assessed)
    return {case.id: case for case in (shop.valid("fullest", shop.fullest), *made) if case}


def test_the_stand_in_refuses_for_each_of_its_reasons():
    data = message("UTILMD/55001")
    start = day_in(segments_of(data), "92")
    assert grid_operator.answers(data, DAY) == [CONFIRMED]
    assert grid_operator.answers(data, start - timedelta(days=1)) == ["A07"]
    assert grid_operator.answers(data.replace(b"+ZW4", b"+ZAP"), DAY) == ["A08"]
    assert grid_operator.answers(data.replace(BALANCE_GROUP.encode(), b"9991000002397"), DAY) == ["A05"]


def test_a_grid_operator_confirms_every_registration_that_does_not_test_a_product_or_a_dormant_location():
    valid = valid_registrations()
    refused = {name for name, case in valid.items() if set(grid_operator.answers(case.data, DAY)) != {CONFIRMED}}
    tested = ("SG8+Z79", "SG5+Z16/", "SG5+Z22/", "/ZAP/", "SG8+Z01/absent", "SG8+Z01/480/false")
    assert [name for name in refused if not any(part in name for part in tested)] == []
    assert len(refused) < len(valid) / 5


def test_every_product_package_holds_the_bilanzkreis():
    for case in valid_registrations().values():
        for vorgang in grid_operator.groups(segments_of(case.data), "IDE"):
            parts = [one for one in grid_operator.groups(vorgang, "SEQ") if get(one[0], 1) == "Z79"]
            with_one = {get(one[0], 2) for one in parts if get(first(one, "PIA", "5"), 2) == BALANCE_GROUP}
            assert parts, case.id
            assert with_one == {get(one[0], 2) for one in parts}, case.id


@pytest.mark.parametrize("day", [*AWKWARD_DAYS, date(2026, 5, 29)])
def test_a_registration_is_confirmed_on_any_day(day):
    book = "FV2610" if day >= date(2026, 10, 1) else "FV2604"
    assert grid_operator.answers(message("UTILMD/55001", day, book=book), day) == [CONFIRMED]


@pytest.mark.parametrize("day", AWKWARD_DAYS)
@pytest.mark.parametrize(
    ("name", "qualifier", "working_days"),
    [
        ("UTILMD/55004", "93", 20),
        ("UTILMD/55077", "92", 20),
        ("UTILMD/55042", "76", 15),
        ("UTILMD/55051", "93", 20),
        ("UTILMD/44001", "92", 10),
        ("ORDERS/17115", "203", 12),
        ("INVOIC/31002", "265", 11),
    ],
)
def test_a_request_keeps_its_lead_time(name, qualifier, working_days, day):
    assert day_in(read(name, day), qualifier) >= working_days_after(day, working_days)


@pytest.mark.parametrize("day", AWKWARD_DAYS)
def test_what_is_due_at_once_is_dated_today(day):
    assert day_in(read("UTILMD/55013", day), "92") == day
    assert get(first(read("UTILMD/55010", day), "DTM", "154"), 1, 1) == f"{day:%Y%m%d}"


@pytest.mark.parametrize(
    ("key", "reasons", "kind"),
    [
        ("55001", "E03 E01", "ZW4"),
        ("55004", "ZT5 E01", "ZW4"),
        ("55007", "Z33", "ZW4"),
        ("55010", "E03", "ZW4"),
        ("55013", "ZT7 Z36", "ZW7"),
        ("55016", "E03", "ZW4"),
        ("55037", "ZC8", "ZW4"),
        ("55038", "ZH0", "ZW4"),
        ("44001", "E03 E01", ""),
    ],
)
def test_a_request_has_the_usual_reason_and_a_consuming_location(key, reasons, kind):
    status = first(read(f"UTILMD/{key}"), "STS", "7")
    assert get(status, 3) in reasons.split()
    assert get(status, 4) == kind


@pytest.mark.parametrize(("key", "code"), [("55014", "A09"), ("55608", "A01"), ("55609", "A99")])
def test_a_confirmation_consents_and_a_refusal_does_not(key, code):
    assert get(first(read(f"UTILMD/{key}"), "STS", "E01"), 3) == code


@pytest.mark.parametrize("name", ["UTILMD/55001", "UTILMD/44002", "INVOIC/31002", "PARTIN/37000"])
def test_an_address_reads_like_one(name):
    parties = [one for one in read(name, size="fullest") if get(one, 0) == "NAD" and get(one, 5)]
    assert parties
    for party in parties:
        assert (get(party, 5, 1), get(party, 5, 2)[0].isdigit(), len(get(party, 8))) == ("", True, 5)
        assert len(set(party[3])) == len(party[3])
        assert ("GmbH" in get(party, 4)) == (get(party, 4, 5) == "Z02")


def test_the_second_line_of_a_street_continues_a_full_first_one():
    shop = factory("UTILMD/55001")
    party = first(segments_of(shop.twin(shop.meeting("SG4+24/SG12+Z04/NAD+Z04/3042#2/filled")).data), "NAD", "Z04")
    assert len(get(party, 5)) == 35
    assert (get(party, 5) + get(party, 5, 1)).endswith("straße")


@pytest.mark.parametrize(
    ("name", "tag", "qualifier", "where", "role"),
    [
        ("INVOIC/31002", "RFF", "Z56", (1, 1), "NB"),
        ("ORDERS/17135", "NAD", "VY", (2, 0), "NB"),
        ("ORDRSP/19016", "NAD", "VY", (2, 0), "MSB"),
        ("UTILMD/55010", "NAD", "VY", (2, 0), "LF"),
        ("UTILMD/55002", "CAV", "Z91", (1, 1), "MSB"),
    ],
)
def test_a_third_party_has_the_role_that_its_place_names(name, tag, qualifier, where, role):
    shop = factory(name)
    case = shop.twin(shop.fullest)
    parties = {one.id: one.role for one in (case.world.sender, case.world.receiver, *case.world.others)}
    assert parties[get(first(segments_of(case.data), tag, qualifier), *where)] == role


@pytest.mark.parametrize("day", AWKWARD_DAYS)
def test_an_invoice_is_an_original_for_a_past_period_within_one_year(day):
    segments = read("INVOIC/31002", day)
    start, end = day_in(segments, "155"), day_in(segments, "156")
    assert start < end <= day_in(segments, "9") <= day
    assert start.year == (end - timedelta(days=1)).year
    assert get(segments[2], 3) == "9"
    assert 10 < float(get(first(segments, "MOA", "77"), 1, 1)) < 10_000


def test_balancing_starts_and_ends_with_supply():
    segments = read("UTILMD/44002", size="fullest")
    start, end, *balancing = (day_in(segments, qualifier) for qualifier in ("92", "93", "158", "159"))
    assert balancing == [start, end]
    assert end - start > timedelta(days=27)


def test_quantities_can_occur():
    assert 500 < int(get(first(read("UTILMD/55013"), "QTY", "31"), 1, 1)) < 100_000
    calorific_values = [float(get(one, 1, 1)) for one in read("MSCONS/13007") if get(one, 0) == "QTY"]
    assert len(calorific_values) == 24
    assert 8 < min(calorific_values) <= max(calorific_values) < 13


def test_random_messages_still_vary_what_is_usual():
    shop = factory("UTILMD/55001")
    drafts = random_drafts(shop, 24)
    drawn = [segments_of(shop.twin(draft).data) for draft in drafts]
    assert {get(first(one, "STS", "7"), 3) for one in drawn} == {"E01", "E03"}
    assert len({day_in(one, "92") for one in drawn}) > 2


@pytest.mark.parametrize("clause", ["usually often", "usual 1 if", "usual 1 2"])
def test_a_broken_clause_is_named(clause):
    entry = read_conditions(f"format 1\n[odd] Odd.\n    at BGM\n    {clause}\n", "test.conditions")["odd"]
    with pytest.raises(RulebookError, match=r"\[odd\] usual"):
        assert entry.usual_values or entry.usually_present


@pytest.mark.sweep
def test_each_entry_has_a_place_and_binds_there():
    unused = {entry.name for entry in rulebook_named("FV2610").tables[0].usual_conditions}
    for use_case in map(use_case_named, select(["FV2610", "FV2604"])):
        places = [(row.node, None) for row in use_case.rows.values()]
        for node, slot in places + [(one.node, one.slot) for one in use_case.fields.values()]:
            usual = usual_at(use_case, node, slot)
            unused -= set(usual.names if usual else ())
    assert unused == set()
