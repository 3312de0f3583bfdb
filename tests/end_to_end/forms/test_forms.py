"""The forms of real traffic: `check` judges the samples rightly, and `standard` sends each kind."""

import re
from datetime import date
from pathlib import Path

import pytest
from workshops import DAY, forms

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.replies import reaction_from, reading_of
from ahbcert.checker import check
from ahbcert.conformance.exchange.attempts import fresh_reference
from ahbcert.edifact import read
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import references_in_fragment
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.reasons import Leeway
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.numerals import number_cases
from ahbcert.strategies.world import Setting

SAMPLES = sorted((Path(__file__).parent / "samples").glob("*.edi"))
READING, PROFILE, ALLOCATION = "MSCONS/13017", "MSCONS/13025", "MSCONS/13013"
END, GAS_END, ERRORS = "UTILMD/55006", "UTILMD/44018", "CONTRL/syntaxfehlermeldung-nachricht"


def values(case, tag, element, component=0):
    return [segment.get(element, component) for segment in read(case.data).segments if segment.tag == tag]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_check_judges_a_sample(sample):
    report = check(sample.read_bytes(), on=date(2026, 12, 29))
    faults = ["character-set"] if sample.stem == "line-feed-in-text" else []
    assert ([violation.kind for violation in report.violations], report.not_covered) == (faults, "")


@pytest.mark.parametrize("name", [READING, END, ERRORS])
def test_each_form_is_judged_from_the_file_alone_as_it_is_meant_and_has_a_valid_twin(name):
    for case in forms(name).values():
        assert check(case.data, on=DAY).verdict == ("valid" if case.expect == "accept" else "invalid"), case.id
        assert (check(case.twin.data, on=DAY).verdict, case.twin.data != case.data) == ("valid", True), case.id


@pytest.mark.parametrize("character", "+:'?")
@pytest.mark.parametrize(
    "place", ["^{0}[A-Z]", "[A-Z0-9]{0}[A-Z]", "[A-Z]{0}$", "^{0}{0}", "A{0}{0}[A-Z]", "{0}{0}{0}$"]
)
def test_each_service_character_stands_in_each_place(character, place):
    numbers = [number for case in forms(END).values() for number in values(case, "IDE", 1)]
    assert any(re.search(place.format(re.escape(character)), number) for number in numbers)


@pytest.mark.parametrize("tag", ["UNA", "UNB", "UNH", "UNT", "UNZ"])
def test_a_value_ends_with_each_service_tag_where_a_separator_follows(tag):
    assert re.search(rf"\w{tag}\+", forms(ERRORS)[f"service-tags/{tag}"].text)


def test_a_load_profile_has_three_decimals_with_either_mark():
    point, comma = forms(PROFILE)["decimals"], forms(PROFILE)["decimal-comma"]
    assert {"0.001", "12.345"} < set(values(point, "QTY", 0, 1))
    assert [value.replace(".", ",") for value in values(point, "QTY", 0, 1)] == values(comma, "QTY", 0, 1)
    assert (comma.text[:9], comma.twin.data) == ("UNA:+,? '", point.data)
    assert values(comma, "PIA", 1) == values(point, "PIA", 1)


@pytest.mark.parametrize(
    ("name", "may_be_refused"), [("FV2610/MSCONS/13017", True), ("MSCONS-2.2h/MSCONS/13002", False)]
)
def test_only_the_older_rulebooks_demand_that_the_comma_is_taken(name, may_be_refused):
    use_case = use_case_named(name)
    *_, comma = number_cases(Factory(use_case, Setting(use_case.table.rulebook.own_date or DAY)))
    assert (comma.text[5], Leeway.DECIMAL_COMMA in comma.doubts) == (",", may_be_refused)


def test_a_series_has_each_status_with_its_reasons():
    case = forms(PROFILE)["mixed-status"]
    assert (set(values(case, "QTY", 0)), len(values(case, "QTY", 0))) == ({"220", "67", "Z18"}, 96)
    assert re.search(r"QTY\+67:[^Q]*STS\+Z32[^Q]*QTY\+220:", case.text)


def test_locations_and_products_differ():
    many = forms(READING)["many-messages"]
    assert values(many, "UNH", 0) == [str(number) for number in range(1, 13)]
    assert len(set(values(many, "LOC", 1))) == len(set(values(many, "BGM", 1))) == 12
    assert len(set(values(forms(ALLOCATION)["several-locations"], "LOC", 1))) >= 3
    assert len(set(values(forms(PROFILE)["several-products"], "PIA", 1))) >= 2


def test_another_pruefidentifikator_stands_between_two_of_its_own():
    case = forms(END)["several-pruefidentifikatoren"]
    assert re.findall(r"RFF\+Z13:(\d+)", case.text) == ["55006", case.companion[-5:], "55006"]
    assert (len(set(values(case, "IDE", 1))), case.companion[-5:] != "55006") == (3, True)


def test_prices_have_zones_that_join():
    case = forms("PRICAT/27002")["uneven/SG17+9/SG36/SG40+CAL"]
    assert [position.count("PRI+") for position in case.text.split("'LIN+")[1:]] == [3, 1, 2]
    assert values(case, "RNG", 1, 2)[:2] == values(case, "RNG", 1, 1)[1:3]


def test_each_class_of_character_outside_unoc_is_a_fault_of_syntax():
    faults = [case for case in forms(END).values() if case.kind == "faulty"]
    assert {case.expectation().codes[0] for case in faults} == {"UCD 21"}
    found = {re.search(rb"[\x00-\x1f\x7f-\x9f]", case.data)[0] for case in faults}
    assert found == {b"\0", b"\t", b"\n", b"\r", b"\x7f", b"\x80", b"\x9f"}


@pytest.mark.parametrize("name", [READING, END, GAS_END])
def test_each_form_gets_a_fresh_reference_and_a_reply_that_we_can_read(name):
    counterpart = Counterpart(DAY, holds_dialogues=True)
    for case in forms(name).values():
        fresh = fresh_reference(case.reference)
        data = case.data.replace(case.reference.encode(), fresh.encode())
        assert fresh in outline_of(data).reference
        assert outline_of(data).reference.isdecimal() == case.id.endswith("numeric-references")
        replies = counterpart.receive(data).replies
        reading = reading_of(replies, data)
        assert reaction_from(replies, data).status == f"{case.expect}ed", case.id
        assert (reading.strays, reading.unreadable) == ((), ()), case.id
        assert references_in_fragment(replies[0][:-20]) == {outline_of(data).reference}, case.id
        assert all(check(reply, on=DAY).verdict == "valid" for reply in replies), case.id
