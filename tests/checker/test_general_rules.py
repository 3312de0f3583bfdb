"""The rules of the Allgemeine Festlegungen that no cell states. docs/cases.md lists them by chapter."""

import re
from datetime import date

import pytest
from small_interchanges import DAY, FROM, ORDERS, TO, UTILMD, WRITTEN, edited, wire

from ahbcert.checker import check
from ahbcert.edifact import read, write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.faults.edits import with_second_message
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": DAY, "FV2604": date(2026, 6, 15)}
ADDRESS = "SG4+24/SG12+Z04/NAD+Z04"


def broken(data, day=DAY):
    return {violation.path for violation in check(data, on=day).violations}


def workshop_of(name):
    return Factory(use_case_named(name), Setting(DAYS[name[:6]]))


def message_of(name, obligation=None):
    factory = workshop_of(name)
    draft = factory.meeting(obligation) if obligation else factory.smallest
    return [segment.copy() for segment in factory.segments(draft)]


def first(segments, tag, qualifier=None):
    return next(one for one in segments if one.tag == tag and qualifier in (None, one.get(0)))


@pytest.mark.parametrize(
    ("old", "new", "paths"),
    [
        (":::::Z02+Testweg", "::::Dr.:Z02+Testweg", {f"{ADDRESS}/3045/company-name/sender"}),
        (":::::Z02+Testweg", "::::Dr.:Z01+Testweg", set()),
        ("+Testweg+", "+Testweg::07a+", {f"{ADDRESS}/3042/house-number/sender"}),
        ("+Testweg+", "+Testweg::70a+", set()),
        ("+Testweg+", "+Testweg::0+", set()),
    ],
)
def test_names_and_addresses(old, new, paths):
    assert broken(wire(edited(UTILMD, old, new))) == paths


@pytest.mark.parametrize("reserved", ":+.?'")
def test_the_reserved_character_of_una_differs_from_the_others(reserved):
    assert broken(wire(ORDERS).replace(b"? '", f"?{reserved}'".encode(), 1)) == {"UNA/separators"}
    assert broken(wire(ORDERS).replace(b"? '", b"?*'", 1)) == set()


def test_each_vorgang_has_a_number_of_its_own():
    vorgang = UTILMD[UTILMD.index("IDE+24+UNIT1") :]
    assert broken(wire(UTILMD + vorgang)) == {"SG4+24/IDE+24/7402/repeated-number"}
    assert broken(wire(UTILMD + edited(vorgang, "UNIT1", "UNIT2"))) == set()


@pytest.mark.parametrize(("other", "paths"), [("Z11", set()), ("Z12", {"UNH/mixed"})])
def test_a_file_requests_one_kind_of_values(other, paths):
    def request(code):
        return message_of("FV2610/ORDERS/17102", f"IMD+Z10/7081/{code}/used")

    data = write(with_second_message(request("Z11"), request(other)))
    assert {path for path in broken(data) if path.startswith("UNH")} == paths


def test_a_file_holds_one_price_sheet_of_each_kind():
    def sheet(code):
        return message_of("FV2610/PRICAT/27003", f"BGM/1001/{code}/used")

    assert broken(write(with_second_message(sheet("Z54"), sheet("Z54")))) == {"UNH/14"}
    assert broken(write(with_second_message(sheet("Z54"), sheet("Z64")))) == set()
    assert not use_case_named("FV2610/PRICAT/27003").may_repeat_in_a_file
    assert use_case_named("FV2610/ORDERS/17102").may_repeat_in_a_file


@pytest.mark.parametrize(("value", "is_valid"), [("12.5", True), ("-3", True), ("EINS", False), ("1,5", False)])
def test_a_quantity_is_a_number_even_where_the_mig_admits_letters(value, is_valid):
    segments = message_of("FV2610/IFTSTA/21045", "SG14/SG15+Z41/SG16+Z02/present")
    first(segments, "QTY").set(0, 1, value)
    assert broken(write(segments)) == (set() if is_valid else {"SG14/SG15+Z41/SG16+Z02/QTY+136/6060/sender"})


def test_a_fourth_decimal_is_noted_where_the_cell_only_bounds_the_number():
    segments = message_of("FV2610/UTILMD/55069", "SG4+24/SG8+Z23/SG9+79/present")
    first(segments, "QTY", "79").set(0, 1, "1.2345")
    report = check(write(segments), on=DAY)
    assert (report.verdict, [note.kind for note in report.notes]) == ("valid", ["decimals"])


@pytest.mark.parametrize("book", DAYS)
def test_every_time_of_day_is_held_to_utc(book):
    """Most cells cite [931] or a day boundary. The named rule has to stand at all others."""
    for table in rulebook_named(book).tables:
        for key in table.keys:
            cells = table.ahb.column(key).cells
            timed = {address.nr for address in cells if address.element == "2379" and address.code in ("303", "304")}
            bare = {a.nr for a, entry in cells.items() if a.element == "2380" and not re.search("931|UB", entry.text)}
            for field in table.use_case(key).fields.values() if timed & bare else ():
                if field.slot.id == "2380" and field.node.nr in timed & bare:
                    assert "[utc]" in [rule.text for rule in field.rules], (key, field.place)


@pytest.mark.parametrize(
    ("key", "code", "rule"),
    [
        ("13017", "7-1:3.0.0", "strom-obis"),
        ("13025", "7-10:99.33.17", "strom-obis"),
        ("13002", "1-1:1.8.0", "gas-obis"),
        ("13008", "1-1:1.29.0", "gas-obis"),
        ("13017", "1-1:1.29.0", "value-kind/sender"),
        ("13019", "1-1:1.8.0", "value-kind/sender"),
        ("13025", "1-1:1.9.0", "value-kind/sender"),
    ],
)
@pytest.mark.parametrize("book", DAYS)
def test_an_obis_code_suits_its_use_case(book, key, code, rule):
    segments = message_of(f"{book}/MSCONS/{key}")
    first(segments, "PIA").set(1, 0, code)
    assert f"SG5/SG6+172/SG9/PIA+5/7140/{rule}" in broken(write(segments), DAYS[book])


@pytest.mark.parametrize(
    ("name", "rule", "receiver"),
    [
        ("MSCONS/13017", "strom-obis", "reject"),
        ("MSCONS/13002", "gas-obis", "reject"),
        ("PRICAT/27001", "12", "observe"),
        ("UTILMD/55043", "2236", "observe"),
        ("UTILMD/55156", "2013/sender", "observe"),
        ("UTILMD/55001", "house-number/sender", "observe"),
        ("UTILMD/55001", "company-name/sender", "observe"),
        ("IFTSTA/21045", "utc/sender", "observe"),
    ],
)
def test_the_generator_breaks_it(name, rule, receiver):
    factory = workshop_of(f"FV2610/{name}")
    case = break_rule(
        factory, next(one for one in analysis_of(factory.use_case).rules if one.path.endswith(f"/{rule}"))
    )
    assert case.violations[0].demand.receiver == receiver


QUALIFIERS = {"9": "14", "293": "500", "332": "502"}


def lapses(data):
    """Reads a file by the Allgemeine Festlegungen, without the checker. Yields the chapter of each lapse."""
    interchange = read(data)
    opening, *segments = interchange.segments
    number = rf"-?(0|[1-9]\d*)({re.escape(interchange.separators.decimal)}\d+)?"
    own_number = ""
    if len(set(interchange.separators)) < 6 or opening.get(4) != opening.get(4).upper():
        yield "5", opening
    for one in segments:
        values = [value for components in one.elements for value in components]
        if any(value != value.strip(" ") for value in values):
            yield "6.10", one
        if one.tag == "NAD" and (at := {"MS": 1, "MR": 2}.get(one.get(0))):
            if [one.get(1), QUALIFIERS[one.get(1, 2)]] != opening.elements[at]:
                yield "2.13", one
        elif one.tag == "NAD" and not one.get(1).startswith({"293": "99", "332": "98"}.get(one.get(1, 2), "")):
            yield "2.14", one
        if one.tag == "NAD" and one.get(3, 5) == "Z02" and one.get(3, 4):
            yield "2.16", one
        if one.tag == "NAD" and (re.match(r"0\d", one.get(4, 2)) or (one.get(4) == "Postfach" and not one.get(4, 1))):
            yield "2.17", one
        if one.tag in ("QTY", "MOA", "PRI") and one.get(0, 1) and not re.fullmatch(number, one.get(0, 1)):
            yield "2.18", one
        if (
            one.tag == "DTM"
            and one.get(0, 2) in ("303", "304")
            and not re.fullmatch(r"20(0|1|2|3[0-2])\d+\+00", one.get(0, 1))
        ):
            yield "3", one
        own_number = one.get(1) if one.tag == "IDE" else own_number
        if one.tag == "RFF" and one.get(0) == "TN" and one.get(0, 1) == own_number:
            yield "7.1", one


EVERY = [f"{book}/{table.type}/{key}" for book in DAYS for table in rulebook_named(book).tables for key in table.keys]


@pytest.mark.parametrize(
    "name",
    ["FV2610/UTILMD/55003", "FV2610/ORDRSP/19015", "FV2604/IFTSTA/21045"]
    + [pytest.param(name, marks=pytest.mark.sweep, id=f"sweep-{name}") for name in EVERY],
)
def test_valid_cases_obey_them(name):
    factory = workshop_of(name)
    cases = systematic_cases(factory, "standard", skipped={rule.path for rule in analysis_of(factory.use_case).rules})
    valid = [case for case in cases if case.kind == "valid" and case.expect == "accept"]
    assert valid
    assert [(case.id, *lapse) for case in valid for lapse in lapses(case.data)] == []


def test_the_second_reading_sees_a_lapse():
    data = wire(["UNH+1+UTILMD", WRITTEN.replace("+00", "+01"), FROM, TO.replace("293", "9"), "QTY+220:?+1"])
    assert [chapter for chapter, _ in lapses(data)] == ["3", "2.13", "2.18"]
