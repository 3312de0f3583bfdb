"""The rules that the APERAK codes Z21, Z30, Z34 and Z41 state outside the cells. docs/cases.md lists them."""

import re
from datetime import date, timedelta
from functools import cache

import pytest
from small_interchanges import DAY, MSCONS, UTILMD, edited, wire

from ahbcert.checker import check
from ahbcert.edifact import read, write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.faults.periods import empty_periods
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": DAY, "FV2604": date(2026, 6, 15)}
BEGIN, END = re.compile(r"(?i)beginn|start|\bab$"), re.compile(r"(?i)ende|\bbis$")
NO_PERIOD = {"Z05", "471", "292", "Z12", "Z04"}
"""These dates are named like an end, but no begin in their group belongs to them."""
OUTSIDE = re.compile(
    "Anfrage|Antwort|stornierend|Versionsangabe|Objektcode|Lokationsbündelstruktur|Bilanzkreissummen|Bilanzierungsgebiets"
)
"""What a reference with such a name leads to is no part of the Vorgang."""


@cache
def workshop_of(name):
    return Factory(use_case_named(name), Setting(DAYS[name[:6]]))


def segments_of(name, obligation=None):
    factory = workshop_of(name)
    return [one.copy() for one in factory.segments(factory.meeting(obligation) if obligation else factory.smallest)]


def last(segments, tag, qualifier):
    return next(one for one in reversed(segments) if one.tag == tag and one.get(0) == qualifier)


def broken(data, day=DAY):
    """The name of each broken rule, with the first code that answers it."""
    violations = check(data, on=day).violations
    return {one.path.removesuffix("/sender").rpartition("/")[2]: one.demand.codes[:1] for one in violations}


def fault(name, ending):
    factory = workshop_of(name)
    return break_rule(factory, next(rule for rule in analysis_of(factory.use_case).rules if rule.path.endswith(ending)))


def codes_at(table, node, element):
    """The expected code of each named rule at that element."""
    rules = table.named_rules.at(f"{node.place}/{element}")
    return {code for rule in rules for code in rule.words("reaction")[:1]}


@pytest.mark.parametrize("book", DAYS)
def test_each_begin_and_end_that_the_migs_name_side_by_side_have_a_rule(book):
    found, unruled = 0, []
    for table in rulebook_named(book).tables:
        for end in (node for node in table.mig.root.walk() if node.tag == "DTM" and END.search(node.name)):
            begins = [node for node in end.parent.children if node.tag == "DTM" and BEGIN.search(node.name)]
            if begins and end.qualifier.codes[0] not in NO_PERIOD:
                found += 1
                if not any("Z34" in codes_at(table, node, "2380") for node in (end, *begins[-1:])):
                    unruled.append(f"{table.name} {end.place}")
    assert found >= 28 and unruled == []


@pytest.mark.parametrize("book", DAYS)
def test_each_reference_that_the_utilmd_migs_name_has_a_rule(book):
    unruled = []
    for table in (table for table in rulebook_named(book).tables if table.type == "UTILMD"):
        for node in (node for node in table.mig.root.walk() if node.tag == "RFF" and "Referenz auf" in node.name):
            if "1154" in node.by_key and not OUTSIDE.search(node.name) and "Z21" not in codes_at(table, node, "1154"):
                unruled.append(node.qualifier.codes[0])
    # An upstream location need not be in the Vorgang, and [22] demands the Zeitraum-ID of RFF+Z46.
    # In FV2604, RFF+Z10 of Strom names an OBIS code from an earlier exchange ([525]).
    assert set(unruled) == {"Z34", "Z46", *(["Z10"] if book == "FV2604" else [])}


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ("202701012300", {}),
        ("202612312300", {"supply-period": ("Z34",)}),
        ("202612302300", {"supply-period": ("Z34",)}),
    ],
)
def test_a_supply_has_to_end_after_it_starts(end, expected):
    limited = edited(UTILMD, "STS+7++E01+ZW4", f"DTM+93:{end}?+00:303'STS+7++E01+ZW4+E01")
    assert broken(wire(limited)) == expected


@pytest.mark.parametrize(
    ("name", "rule", "begin", "end"),
    [
        ("FV2610/INVOIC/31001", "DTM+Z43/2380/provisional-period", "Z42", "Z43"),
        ("FV2604/INVOIC/31001", "SG26/DTM+156/2380/billing-period", "155", "156"),
        ("FV2610/REQOTE/35005", "time-window", "469", "472"),
        ("FV2610/PRICAT/27001", "price-period", "163", "164"),
        ("FV2610/UTILMD/44001", "supply-period", "92", "93"),
    ],
)
def test_a_period_is_sent_running_backwards_and_empty(name, rule, begin, end):
    backwards = fault(name, rule)
    (empty,) = (case for case in empty_periods(workshop_of(name)) if case.id == f"{backwards.id}/empty")

    def ends(case):
        segments = read(case.data).segments
        return last(segments, "DTM", begin).get(0, 1), last(segments, "DTM", end).get(0, 1)

    assert ends(backwards)[0] > ends(backwards)[1]
    assert ends(empty)[0] == ends(empty)[1]
    assert ends(empty.twin)[0] < ends(empty.twin)[1]
    for case in (backwards, empty):
        assert (case.expect, case.violations[0].demand.codes[0]) == ("reject", "Z34")


def test_a_surplus_end_has_to_be_ignored_only_where_it_closes_no_period():
    assert fault("FV2610/UTILMD/55077", "DTM+93/surplus").expectation("receiver").duty == "observe"
    assert fault("FV2610/UTILMD/55077", "DTM+159/surplus").expectation("receiver").duty == "accept"


def test_an_end_without_a_possible_begin_is_no_rule_of_its_use_case():
    paths = [rule.path for rule in analysis_of(use_case_named("FV2610/UTILMD/55004")).rules]
    assert any(path.endswith("DTM+93/2380/UB1") for path in paths)
    assert not any(path.endswith("supply-period") for path in paths)


@pytest.mark.parametrize(
    ("name", "qualifier", "value", "rule"),
    [
        ("FV2610/UTILMD/44002", "Z19", "DE00471112345TEST0000000000000077", "known-melo"),
        ("FV2604/UTILMD/44002", "Z10", "7-20:99.33.17", "known-obis"),
        ("FV2610/UTILMD/55065", "Z18", "51111111111", "known-malo"),
        ("FV2610/UTILMD/55040", "Z19", "DE00471112345TEST0000000000000077", "known-melo"),
    ],
)
def test_a_reference_to_something_that_the_vorgang_lacks_is_answered_by_z21(name, qualifier, value, rule):
    segments = segments_of(name, "SG4+24/present")
    assert broken(write(segments), DAYS[name[:6]]) == {}
    last(segments, "RFF", qualifier).set(0, 1, value)
    assert broken(write(segments), DAYS[name[:6]])[rule] == ("Z21",)


def test_a_dangling_reference_is_a_fault_that_a_receiver_has_to_reject():
    case = fault("FV2610/UTILMD/44002", "SG12+Z05/RFF+Z19/1154/known-melo")
    assert (case.expect, [one.demand.codes for one in case.violations]) == ("reject", [("Z21",)])


@pytest.mark.parametrize("name", ["FV2610/UTILMD/44159", "FV2610/UTILMD/44042"], ids=["change", "first-step"])
def test_z21_is_not_due_in_a_change_of_master_data_or_the_first_step_of_a_process(name):
    segments = segments_of(name, "SG4+24/SG12+Z05/RFF+Z19/present")
    last(segments, "RFF", "Z19").set(0, 1, "DE00471112345TEST0000000000000077")
    assert broken(write(segments)) == {}


def test_a_reference_is_free_where_the_use_case_has_no_place_for_its_target():
    assert not any("/known-" in rule.path for rule in analysis_of(use_case_named("FV2610/UTILMD/55194")).rules)


def test_a_reference_is_undecided_where_a_precondition_forbids_its_target():
    """With a Tranche, 55065 forbids LOC+Z16 and still demands RFF+Z18."""
    segments = segments_of("FV2610/UTILMD/55065", "SG4+24/SG5+Z21/present")
    last(segments, "RFF", "Z18").set(0, 1, "51111111111")
    report = check(write(segments), on=DAY)
    assert report.violations == []
    assert any(one.rule.endswith("known-malo") for one in report.undecided)


def test_a_gap_in_a_load_profile_is_answered_by_z30():
    later = edited(MSCONS, "DTM+164:202611101030?+00:303'LIN", "DTM+164:202611101045?+00:303'LIN")
    assert broken(wire(later)) == {"covered": ("Z30",)}
    second = "DTM+163:202611101015?+00:303'DTM+164:202611101030"
    gap = edited(later, second, "DTM+163:202611101030?+00:303'DTM+164:202611101045")
    assert broken(wire(gap)) == {"gapless": ("Z30",)}


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("FV2610/MSCONS/13008", "DTM+164/2380/past-value"),
        ("FV2604/MSCONS/13013", "DTM+492/2380/past-month"),
        ("FV2610/MSCONS/13021", "past-version"),
        ("FV2610/REMADV/33001", "past-date"),
    ],
)
def test_a_time_that_lies_ahead_is_answered_by_z41(name, rule):
    case = fault(name, rule)
    assert (case.expect, case.violations[0].demand.codes) == ("reject", ("Z41",))


def test_an_invoice_from_the_future_is_invalid_and_needs_no_aperak():
    segments = segments_of("FV2610/INVOIC/31004")
    assert broken(write(segments), date(2026, 11, 2)) == {"past-invoice": ()}


@pytest.mark.parametrize("day", [date(2026, 11, 1), date(2026, 11, 16), date(2027, 1, 1)])
def test_a_profile_is_sent_for_a_month_that_is_over_and_may_be_for_one_to_come(day):
    factory = Factory(use_case_named("FV2610/MSCONS/13011"), Setting(day))
    segments = [one.copy() for one in factory.segments(factory.smallest)]
    month = last(segments, "DTM", "157")
    assert month.get(0, 1) < f"{day:%Y%m}"
    month.set(0, 1, "202801")
    assert broken(write(segments), day) == {}
    for name in ("13010", "13011"):
        assert not any("/past-" in rule.path for rule in analysis_of(use_case_named(f"FV2610/MSCONS/{name}")).rules)


@pytest.mark.parametrize("day", [date(2026, 12, 1), date(2027, 1, 1)])
def test_a_peak_is_for_a_month_that_is_over_also_on_the_first_of_a_month(day):
    factory = Factory(use_case_named("FV2610/MSCONS/13015"), Setting(day))
    month = last(factory.segments(factory.fullest), "DTM", "306").get(0, 1)
    assert month < f"{day - timedelta(days=1):%Y%m}"
