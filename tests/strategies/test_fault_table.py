"""Each kind of fault that one message can show, with a rule that the generator breaks in that way.

The reactions come from CONTRL/APERAK AHB 2.3k and the CONTRL MIG, not from the checker.
"""

import re

import pytest
from workshops import DAY, broken, cases, factory, rule

from ahbcert.checker import check
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.factory import side_effects

ORDER, STATUS, VALUES, SUPPLY = "ORDERS/17115", "IFTSTA/21000", "MSCONS/13025", "UTILMD/55001"
QUANTITY = "SG5/SG6+172/SG9/SG10"
COM = "SG2+MS/SG5+IC/COM"

# fmt: off
# name: (use case, rule, the prescribed code and then those that must not fail a system)
BY_CONTRL = {
    "UNA repeats a character": (ORDER, "UNA/separators", "UCI 20, UCI 12, UCI 21"),
    "syntax identifier": (ORDER, "UNB/0001/unknown-code", "UCI 2, UCI 12"),
    "syntax version": (ORDER, "UNB/0002/unknown-code", "UCI 2, UCI 12"),
    "UNB element missing": (ORDER, "UNB/0019/missing", "UCI 13"),
    "UNZ element missing": (ORDER, "UNZ/0036/missing", "UCI 13"),
    "UNZ missing": (ORDER, "UNZ/missing", "UCI 13, UCI 28, UCI 29"),
    "UNB value invalid": (ORDER, "UNB/0017/calendar", "UCI 12"),
    "UNB value too long": (ORDER, "UNB/0019/too-long", "UCI 12"),
    "UNZ value of the wrong class": (ORDER, "UNZ/0036/character-class", "UCI 12"),
    "too many elements in UNB": (ORDER, "UNB/extra-element", "UCI 16, UCI 12"),
    "bad character in UNB": (ORDER, "UNB/0026/character-set", "UCI 21, UCI 12"),
    "UNZ reference": (ORDER, "UNZ/0020/reference", "UCI 28"),
    "UNZ count": (ORDER, "UNZ/0036/count", "UCI 29"),
    "no message": (ORDER, "UNZ/no-message", "UCI 32, UCI 13, UCI 29"),
    "UNT reference": (ORDER, "UNT/0062/reference", "UCM 28"),
    "UNT count": (ORDER, "UNT/0074/count", "UCM 29"),
    "UNT missing": (ORDER, "UNT/missing", "UCM 13, UCM 29, UCI 13, UCI 29"),
    "the same message twice": (ORDER, "UNH/duplicate", "UCM 26"),
    "wrong release": (ORDER, "UNH/0057/unknown-code", "UCM 12"),
    "wrong directory": (ORDER, "UNH/0054/unknown-code", "UCM 12"),
    "unknown type": (ORDER, "UNH/0065/unknown-code", "UCM 12, UCM 13, UCM 39, UCI 12"),
    "part of S009 missing": (ORDER, "UNH/0051/missing", "UCM 13, UCM 12, UCM 39"),
    "0062 too long": (ORDER, "UNH/0062/too-long", "UCM 39, UCM 12, UCM 13"),
    "required segment missing": (ORDER, "BGM/missing", "UCS 13"),
    "required variant missing": (ORDER, "DTM+137/missing", "UCS 13"),
    "required group missing": (ORDER, "SG2+MR/missing", "UCS 13, UCS 15"),
    "segment not in the MIG": (ORDER, "segment/unknown", "UCS 15"),
    "segment at the wrong place": (ORDER, "segment/misplaced", "UCS 15, UCS 13"),
    "segment above its maximum": (ORDER, "DTM+137/maximum", "UCS 35, UCS 15"),
    "group above its maximum": (ORDER, "SG2+MR/maximum", "UCS 36, UCS 35, UCS 15"),
    "group above a maximum of 9,999": (VALUES, f"{QUANTITY}/maximum", "UCS 36, UCS 35, UCS 15"),
    "too many elements": (ORDER, "UNS/extra-element", "UCS 16, UCD 16"),
    "too many components": (ORDER, f"{COM}/extra-component", "UCD 16, UCS 16"),
    "required element missing": (ORDER, "BGM/1004/missing", "UCD 13"),
    "empty DE2380": (ORDER, "DTM+137/2380/missing", "UCD 13, Z29"),
    "code not in this variant": (ORDER, f"{COM}/3155/unknown-code", "UCD 12"),
    "unknown qualifier": (ORDER, "segment/unknown-qualifier", "UCD 12, UCS 15, UCS 13"),
    "no Prüfidentifikator": (STATUS, "RFF+Z13/missing", "UCS 13, UCD 13"),
    "undefined Prüfidentifikator": (ORDER, "SG1+Z13/RFF+Z13/1154/unknown-code", "UCD 12, UCS 15, UCS 13"),
    "too long": (ORDER, "BGM/1004/too-long", "UCD 39, UCD 12"),
    "too short": (SUPPLY, "SG4+24/SG5+Z16/LOC+Z16/3225/too-short", "UCD 40, UCD 12"),
    "letter in n": (VALUES, f"{QUANTITY}/QTY/6060/character-class", "UCD 37, UCD 12"),
    "decimal comma": (VALUES, f"{QUANTITY}/QTY/6060/decimal-mark", "UCD 19, UCD 12, UCD 37"),
    "no digit before the mark": (VALUES, f"{QUANTITY}/QTY/6060/bare-decimal-mark", "UCD 38, UCD 12, UCD 37"),
    "date of another shape": (ORDER, "DTM+137/2380/date-shape", "UCD 12, UCD 39, UCD 40, Z35"),
    "outside UNOC": (ORDER, "BGM/1004/character-set", "UCD 21, UCD 12, UCI 21, UCM 21"),
}
BY_APERAK = {
    "group missing": (ORDER, "SG2+DP/missing", "Z29"),
    "segment missing": (ORDER, "SG2+DP/LOC+172/missing", "Z29"),
    "segment missing under a true condition": (SUPPLY, "SG4+24/DTM+93/missing", "Z29"),
    "element missing": (SUPPLY, "SG4+24/SG12+Z04/NAD+Z04/3251/missing", "Z29"),
    "code of another column": (ORDER, "BGM/1001/code", "Z39, Z29"),
    "code under a false condition": ("IFTSTA/21025", "SG14/SG15+Z15/STS+Z15/9013/Z74/condition", "Z39, Z29"),
    "answer of another EBD, or of none": ("UTILMD/55014", "SG4+24/STS+E01/9013/answer", "Z39, Z29, UCD 12"),
    "format: decimals": (VALUES, f"{QUANTITY}/QTY/6060/906", "Z35"),
    "format: sign": (VALUES, f"{QUANTITY}/QTY/6060/902", "Z35"),
    "format: shape of an id": (ORDER, "SG2+DP/LOC+172/3225/950", "Z35"),
    "format: offset": (ORDER, "DTM+137/2380/931", "Z35"),
    "day boundary": (SUPPLY, "SG4+24/DTM+92/2380/UB1", "Z35, Z41"),
    "too many repetitions": (SUPPLY, "SG4+24/SG5+Z16/2061/too-many", "Z40"),
    "code above its package": (ORDER, f"{COM}/3155/EM/above-package", "Z38, Z40"),
    "code below its package": ("PARTIN/37001", "SG4+SU/SG12+Z40/DTM/2005/Z36/below-package", "Z29"),
    "interval ends before it starts": ("MSCONS/13019", f"{QUANTITY}/DTM+164/2380/interval", "Z34, Z41, Z30"),
    "written in the future": (ORDER, "DTM+137/2380/494", "Z41"),
    "later than DTM+137": (STATUS, "SG4+Z01/SG6+172/DTM+334/2380/495", "Z41"),
    "gap in a series": ("MSCONS/13022", f"{QUANTITY}/DTM+163/2380/gapless", "Z30"),
}
# name: (use case, rule, layer, whether silence is a rejection too)
WITH_ANY_CODE = {
    "0020 missing": (ORDER, "UNB/0020/missing", "", True),
    "0004 too long": (ORDER, "UNB/0004/too-long", "", True),
    "0010 missing": (ORDER, "UNB/0010/missing", "", True),
    "0007 malformed": (ORDER, "UNB/0007/unknown-code", "", True),
    "status N filled": (ORDER, "SG2+MS/NAD+MS/1131/not-used", "CONTRL", False),
    "too few repetitions": ("UTILMD/55627", "SG4+24/SG8+Z51/2004/too-few", "APERAK", False),
}
# name: (use case, rule, the duty of a receiver, that of a validator)
NO_REJECTION_BY_A_RECEIVER = {
    "group that the column lacks": (SUPPLY, "SG4+24/SG8+Z01/SG9+31/surplus", "accept", "reject"),
    "segment that the column lacks": (SUPPLY, "SG4+24/FTX+ACB/surplus", "accept", "reject"),
    "element that the column lacks": (ORDER, "SG29+Z42/LIN+Z42/1229/surplus", "accept", "reject"),
    "item under a false condition": (SUPPLY, "SG4+24/DTM+93/forbidden", "accept", "reject"),
    "dangling reference under BGM+E03": ("UTILMD/55627", "SG4+24/SG8+Z51/SEQ+Z51/1050/22", "observe", "reject"),
    "surplus that could identify an object": (SUPPLY, "SG4+24/SG6+TN/surplus", "observe", "reject"),
    "surplus with a made-up answer code": (SUPPLY, "SG4+24/STS+E01/surplus", "observe", "reject"),
    "broken format in an optional item": (ORDER, "SG29+Z42/LIN+Z42/1082/903", "observe", "reject"),
    "AHB fault in an APERAK": ("APERAK/fehlermeldung", "DTM+137/2380/931", "observe", "reject"),
}
UNSPECIFIED = {
    "UNB and NAD differ": (ORDER, "UNB/0004/other-party"),
    "two types in a file": (ORDER, "UNH/mixed"),
    "second UNH": (STATUS, "UNH/second-message"),
    "UNG and UNE": (ORDER, "UNG/grouped"),
    "lower case in 0020": (ORDER, "UNB/0020/lower-case"),
    "lower case in 0020 under a format": (VALUES, "UNB/0020/918"),
    "line breaks": (ORDER, "UNB/line-breaks"),
    "trailing separators": (ORDER, "UNB/trailing-separators"),
    "leading zero": (VALUES, f"{QUANTITY}/QTY/6060/leading-zero"),
    "plus sign": (VALUES, f"{QUANTITY}/QTY/6060/plus-sign"),
    "padding": (ORDER, "BGM/1004/padding"),
    "release character before a letter": (ORDER, "BGM/1004/stray-release"),
    "fourth decimal": ("IFTSTA/21045", "SG14/SG15+Z41/SG16+Z02/QTY+136/6060/decimals"),
    "check digit of an MP-ID": (ORDER, "SG2+MS/NAD+MS/3039/check-digit"),
    "30 February": (ORDER, "DTM+137/2380/calendar"),
    "check digit under [950]": (ORDER, "SG2+DP/LOC+172/3225/950/sender"),
}
# fmt: on


def rows(table):
    return pytest.mark.parametrize("row", table.values(), ids=table)


def made(name, path):
    case = broken(name, path)
    assert case.rule == f"FV2610/{name}/{path}"
    assert check(case.twin.data, on=DAY).verdict == "valid"
    return case


@pytest.mark.parametrize(
    ("layer", "row"),
    [("CONTRL", row) for row in BY_CONTRL.values()] + [("APERAK", row) for row in BY_APERAK.values()],
    ids=[*BY_CONTRL, *BY_APERAK],
)
def test_a_fault_is_pure_and_expects_the_prescribed_code(layer, row):
    case, (prescribed, *defensible) = made(*row[:2]), row[2].split(", ")
    assert (case.kind, side_effects(case)) == ("faulty", 0)
    for view in ("receiver", "validator", None):
        expected = case.expectation(view)
        assert (expected.duty, expected.layer, expected.codes[0]) == ("reject", layer, prescribed)
        assert set(defensible) <= set(expected.codes)
        if layer == "APERAK":
            assert {code for code in expected.codes if code.startswith("UC")} <= set(defensible)


@rows(WITH_ANY_CODE)
def test_where_no_code_is_prescribed_any_rejection_will_do(row):
    expected = made(*row[:2]).expectation()
    assert (expected.duty, expected.codes, expected.layer, expected.may_be_silent) == ("reject", (), *row[2:])


@rows(NO_REJECTION_BY_A_RECEIVER)
def test_the_views_differ(row):
    case = made(*row[:2])
    assert [case.expectation(view).duty for view in ("receiver", "validator", None)] == [*row[2:], "observe"]


@rows(UNSPECIFIED)
def test_what_is_unspecified_is_only_observed(row):
    case = made(*row)
    assert {case.expectation(view).duty for view in ("receiver", "validator", None)} == {"observe"}


@pytest.mark.parametrize(
    ("name", "spot"), [("test-flag", rb"\+{6}1'UNH"), ("repeated-number", rb"('IDE\+24\+\w+').*\1")]
)
def test_a_test_flag_and_a_repeated_number_are_only_observed(name, spot):
    case = cases("UTILMD/55012", "standard")[f"slip/{name}"]
    assert re.search(spot, case.data)
    assert not re.search(spot, case.twin.data)
    assert (case.kind, case.expectation("receiver").duty, case.expectation("validator").duty) == (
        ("valid", "observe", "observe")
    )


@pytest.mark.parametrize(
    ("name", "spot"),
    [("unreleased-separator", b"00+00:303"), ("unreleased-terminator", b"'X'DTM"), ("released-terminator", b"?'DTM")],
)
def test_a_slip_with_the_release_character_needs_some_contrl(name, spot):
    case = cases("UTILMD/55012", "standard")[f"slip/{name}"]
    expected = case.expectation()
    assert spot in case.data
    assert (expected.duty, expected.layer) == ("reject", "CONTRL")
    assert {"UCD 22", "UCS 16", "UCS 15", "UCS 13", "UCD 12", "UCM 29"} <= set(expected.codes)


def test_a_soll_item_may_be_absent():
    """Its condition is a fact that only the sender has, so the message without it is simply a valid one."""
    assert rule(VALUES, "SG1+AGI/missing").cell.text.startswith("Soll")
    without = factory(VALUES).twin(factory(VALUES).meeting("SG1+AGI/absent"))
    assert b"RFF+AGI" not in without.data
    assert check(without.data, on=DAY).violations == []


def test_a_date_in_the_future_expires():
    assert made(ORDER, "DTM+137/2380/494").expires > DAY
    assert made(ORDER, "DTM+137/2380/931").expires is None


@pytest.mark.parametrize(
    ("name", "path", "reason"),
    [
        (SUPPLY, "SG4+24/maximum", Reason.NOT_IMPLEMENTED),
        (SUPPLY, "SG4+24/SG5+Z16/maximum", Reason.UNREACHABLE),
        (SUPPLY, "SG4+Z01/surplus", Reason.UNREACHABLE),
        (VALUES, "SG1+AGI/missing", Reason.OUTSIDE_FACT),
    ],
)
def test_a_rule_that_no_case_breaks_says_why(name, path, reason):
    assert rule(name, path).not_assessed == reason
