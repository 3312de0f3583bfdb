"""The remarks of a MIG are demanded where it is the rulebook's release, and elsewhere bind only the generator."""

import re
from datetime import date
from functools import cache

import pytest

from ahbcert.checker import check
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.world import Setting

DAYS = {"FV2604": date(2026, 6, 15), "FV2610": date(2026, 11, 16)}
READING, BILLING = "SG4+24/SG6+Z50/DTM+752/2379", "SG4+24/SG6+Z50/DTM+Z22/present"
NOTICE, DIGITS = "SG4+24/DTM+Z01/present", "SG4+24/SG8+Z20/SG10+11/present"

# The use case, an obligation whose message has the place, the pattern, a lawful and a wrong text, and the rule.
ELECTRICITY = [
    ("55018", NOTICE, r"DTM\+Z01:\w+", "DTM+Z01:02WH", "DTM+Z01:02XH", "notice-period"),
    ("55640", f"{READING}/104/used", r"752:\d+", "752:12040103", "752:05010505", "weeks"),
    ("55640", f"{READING}/104/used", r"752:\d+", "752:05020601", "752:05010701", "one-month/sender"),
    ("55640", f"{READING}/106/used", r"752:\d+", "752:0228", "752:0229", "leap-day/sender"),
    ("55218", BILLING, r"DTM\+Z22:\d+", "DTM+Z22:6", "DTM+Z22:2", "billing-interval"),
    ("55643", DIGITS, r"(?<=Z33'CAV\+:::)\d+", "0", "1.5", "digits"),
    ("55620", "SG4+24/SG8+Z18/RFF+Z05/present", r"Z05:\w+", "Z05:NEIN", "Z05:nein", "metering-billed"),
    ("55013", "", r"(?<=Z63\+\+\+\+)\w+", "Postweg", "Postfach", "no-post-box/sender"),
    ("55002", "", r"Z39:Z19(?='SEQ)", "Z40:Z20", "Z39:Z20", "basic-operator/sender"),
    ("55073", "SG4+24/SG8+Z08/present", r"CCI\+Z99[^']+", "CCI+ZA0++7::89", "CCI+Z99++7::89", "weather-issuer/sender"),
    ("55073", "SG4+24/SG8+Z08/SG9+Z14/present", r"Z14:\d+", "Z14:25.00", "Z14:24", "temperature-shares/sender"),
    ("55065", "", r"AUU:[^']+", "AUU:20260102030405?+00", "AUU:20260102030405", "version-format/sender"),
]
TIME = "SG26/QTY+136/6411/DAY/used"
INVOICE = [
    ("", r"MOA\+203:288.75", "MOA+203:288.76", "MOA+203:288.77", "position-adds-up/sender"),
    ("", r"MOA\+161:54.86", "MOA+161:54.86", "MOA+161:54.87", "total-adds-up/sender"),
    ("", r"MOA\+9:343.61", "MOA+9:343.61", "MOA+9:343", "due-adds-up/sender"),
    ("SG50+113/present", r"113:50(?='MOA\+115)", "113:50.00", "113:49", "advances-add-up/sender"),
    (TIME, r"(?<=DAY'DTM\+155:)\d{8}", "20260101", "20260110", "time-within-period/sender"),
    (
        "SG26/SG39+C/ALC+C/5189/Z05/used",
        r"(?<=LIN\+1\+\+)[\d-]+",
        "1-01-9-001",
        "1-02-0-002",
        "reduction-article/sender",
    ),
]


@cache
def factory(book, name):
    return Factory(use_case_named(f"{book}/{name}"), Setting(DAYS[book]))


def broken_rules(book, name, obligation, pattern, replacement):
    shop = factory(book, name)
    text = shop.twin(shop.meeting(obligation) if obligation else shop.smallest).text
    changed, count = re.subn(pattern, replacement, text, count=1)
    assert count, text
    violations = check(changed.encode("latin-1"), on=DAYS[book]).violations
    return [re.sub(r".*/\d{4}(#\d)?/", "", one.path) for one in violations]


@pytest.mark.parametrize("row", ELECTRICITY, ids=lambda row: row[-1])
def test_a_remark_of_the_same_release_is_demanded_and_one_of_an_older_release_is_not(row):
    key, obligation, pattern, lawful, wrong, rule = row
    place = (f"UTILMD/{key}", obligation, pattern)
    assert broken_rules("FV2604", *place, lawful) == []
    assert broken_rules("FV2604", *place, wrong) == [rule]
    assert broken_rules("FV2610", *place, wrong) == []


@pytest.mark.parametrize("book", DAYS)
@pytest.mark.parametrize("row", INVOICE, ids=lambda row: row[-1])
def test_the_figures_of_an_invoice_have_to_add_up(book, row):
    *place, lawful, wrong, rule = row
    assert broken_rules(book, "INVOIC/31002", *place, lawful) == []
    assert broken_rules(book, "INVOIC/31002", *place, wrong) == [rule]


def test_an_order_names_a_bilanzkreis_by_its_eic():
    place = ("ORDERS/17203", "", r"237\+[^']+")
    assert broken_rules("FV2604", *place, "237+BK1") == ["balance-group-shape/sender"]
    assert broken_rules("FV2610", *place, "237+BK1") == []


@pytest.mark.parametrize(
    ("key", "name"),
    [("55018", "notice-period"), ("55640", "weeks"), ("55218", "billing-interval"), ("55643", "digits")],
)
def test_a_value_outside_the_range_of_a_remark_is_sent_as_a_syntax_error(key, name):
    shop = factory("FV2604", f"UTILMD/{key}")
    case = break_rule(shop, next(rule for rule in analysis_of(shop.use_case).rules if rule.path.endswith(f"/{name}")))
    expectation = case.expectation("validator")
    assert (expectation.duty, expectation.layer, expectation.codes[:2]) == ("reject", "CONTRL", ("UCD 12", "Z35"))
