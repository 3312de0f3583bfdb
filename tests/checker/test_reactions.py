"""The reaction to each kind of fault, as CONTRL/APERAK AHB 2.3k and the CONTRL MIG prescribe it.

The codes and places here come from those documents, not from the checker. A place is (segment, element, component):
UNH is segment 1, the tag is element 1, and 0 is none. A `range` stands where the MIG leaves the order free.
"""

import pytest
from small_interchanges import (
    DAY,
    FROM,
    IFTSTA,
    MALO,
    MSCONS,
    ORDERS,
    RECEIVER,
    SENDER,
    TO,
    UNB,
    UTILMD,
    WRITTEN,
    edited,
    text_of,
    wire,
)

from ahbcert.checker import check
from ahbcert.checker.report import duty

MAIL = "COM+test@example.org:EM'"
LOC = f"LOC+172+{MALO}'"
DUE = "DTM+203:202612012300?+00:303'"
PRIVILEGE = [
    *edited(IFTSTA[:5], "Z03", "Z86"),
    *("CNI+1", f"LOC+172+{MALO}", "STS+Z41++ZU5", "RFF+Z13:21045", "DTM+273:2025:602", "EFI+:Z02"),
    *("DTM+163:202412312300?+00:303", "DTM+164:202512312300?+00:303", "QTY+136:1.5:KWH", "NAD+Z09+++Test AG:::::Z02"),
]
PRODUCT = "SEQ+Z79+2'PIA+5+9991000002082:Z11'CCI+Z66'CAV+ZV4:::11XTEST-0000002Y'"
UNIT = "".join(f"{segment}'" for segment in UTILMD[5:])


def body(message, old, new):
    """With the counts repaired."""
    return wire(edited(message, old, new))


def frame(old, new, message=ORDERS):
    """With nothing repaired."""
    assert old in text_of(message)
    return text_of(message).replace(old, new, 1).encode("latin-1")


def orders(old, new):
    return body(ORDERS, old, new)


def position(text="1"):
    return orders("UNS+S'", f"LIN+{text}'UNS+S'")


def quantity(text):
    return body(MSCONS, "QTY+220:1.5", f"QTY+220:{text}")


def ranked(first, other):
    """Two product packages, each with its rank."""
    ranks = f"SEQ+ZH0+1'CCI+Z65+++Z01'CAV+{first}'SEQ+ZH0+2'CCI+Z65+++Z01'CAV+{other}'"
    return body(UTILMD, "SEQ+ZH0+1'CCI+Z65+++Z01'", PRODUCT + ranks)


def second(message):
    return [message[0].replace("UNH+1", "UNH+2"), message[1] + "B", *message[2:]]


# fmt: off
# name: (the file, the end of the rule's id, the prescribed code and then the defensible ones, the place)
BY_CONTRL = {
    "UNA repeats a character": (frame("UNA:+", "UNA++"), "UNA/separators", "UCI 20, UCI 12, UCI 21", (0, 0, 0)),
    "UNA has a letter": (frame("UNA:", "UNAx"), "UNA/separators", "UCI 20, UCI 12, UCI 21", (0, 0, 0)),
    "syntax identifier": (frame("UNOC", "UNOY"), "UNB/0001/unknown-code", "UCI 2, UCI 12", (0, 2, 1)),
    "syntax version": (frame("UNOC:3", "UNOC:4"), "UNB/0002/unknown-code", "UCI 2, UCI 12", (0, 2, 2)),
    "UNB element missing": (frame("261116:1000", "261116"), "UNB/0019/missing", "UCI 13", (0, 5, 2)),
    "UNZ element missing": (frame("UNZ+1+FILE1", "UNZ+1"), "UNZ/0020/missing", "UCI 13", (0, 3, 0)),
    "UNZ missing": (frame("UNZ+1+FILE1'", ""), "UNZ/missing", "UCI 13, UCI 28, UCI 29", (0, 0, 0)),
    "UNB value invalid": (frame("261116:", "261316:"), "UNB/0017/calendar", "UCI 12", (0, 5, 1)),
    "UNB value too long": (frame(":1000+", ":10000+"), "UNB/0019/too-long", "UCI 12", (0, 5, 2)),
    "UNZ value of the wrong class": (frame("UNZ+1", "UNZ+X"), "UNZ/0036/character-class", "UCI 12", (0, 2, 0)),
    "too many elements in UNB": (frame("FILE1'", "FILE1+++++++X'"), "UNB/extra-element", "UCI 16, UCI 12", (0, 0, 0)),
    "too many elements in UNZ": (frame("+1+FILE1", "+1+FILE1+X"), "UNZ/extra-element", "UCI 16, UCI 12", (0, 0, 0)),
    "bad character in UNB": (frame("FILE1'", "FILE1++\x01'"), "UNB/0026/character-set", "UCI 21, UCI 12", (0, 8, 0)),
    "UNZ reference": (frame("UNZ+1+FILE1", "UNZ+1+FILE2"), "UNZ/0020/reference", "UCI 28", (0, 3, 0)),
    "UNZ count": (frame("UNZ+1", "UNZ+2"), "UNZ/0036/count", "UCI 29", (0, 2, 0)),
    "no message": (wire(), "UNZ/no-message", "UCI 32, UCI 13, UCI 29", (0, 0, 0)),
    "UNT reference": (frame("UNT+13+1", "UNT+13+2"), "UNT/0062/reference", "UCM 28", (13, 3, 0)),
    "UNT count": (frame("UNT+13", "UNT+12"), "UNT/0074/count", "UCM 29", (13, 2, 0)),
    "UNT missing": (frame("UNT+13+1'", ""), "UNT/missing", "UCM 13, UCM 29, UCI 13, UCI 29", (12, 0, 0)),
    "the same message twice": (wire(ORDERS, ORDERS), "UNH/duplicate", "UCM 26", (1, 0, 0)),
    "wrong directory": (orders(":09B:", ":96A:"), "UNH/0054/unknown-code", "UCM 12", (1, 3, 3)),
    "wrong version": (orders(":D:09B", ":S:09B"), "UNH/0052/unknown-code", "UCM 12", (1, 3, 2)),
    "unknown type": (orders("ORDERS:", "ORDERX:"), "UNH/0065/unknown-code", "UCM 12, UCM 13, UCM 39", (1, 3, 1)),
    "part of S009 missing": (orders(":UN:1.4c", ":UN"), "UNH/0057/missing", "UCM 13, UCM 12, UCM 39", (1, 3, 5)),
    "0062 too long": (orders("UNH+1", "UNH+" + "1" * 15), "UNH/0062/too-long", "UCM 39, UCM 12, UCM 13", (1, 2, 0)),
    "required segment missing": (orders("BGM+Z51+ORDER1'", ""), "BGM/missing", "UCS 13", (1, 0, 0)),
    "required variant missing": (orders(f"{WRITTEN}'", ""), "DTM+137/missing", "UCS 13", (range(2, 4), 0, 0)),
    "required group missing": (orders(f"{TO}'", ""), "SG2+MR/missing", "UCS 13, UCS 15", (range(5, 11), 0, 0)),
    "segment not in the MIG": (orders(LOC, f"{LOC}XYZ+1'"), "segment/unknown", "UCS 15", (12, 0, 0)),
    "segment at the wrong place": (orders(LOC, f"{LOC}BGM+Z51+A'"), "segment/misplaced", "UCS 15, UCS 13", (12, 0, 0)),
    "segment above its maximum": (orders(DUE, DUE * 2), "DTM+203/maximum", "UCS 35, UCS 15", (5, 0, 0)),
    "group above its maximum": (orders(TO, f"{TO}'{TO}"), "SG2+MR/maximum", "UCS 36, UCS 35, UCS 15", (10, 0, 0)),
    "too many elements": (orders("UNS+S", "UNS+S+X"), "UNS/extra-element", "UCS 16, UCD 16", (12, 0, 0)),
    "too many components": (orders(":EM", ":EM:X"), "COM/extra-component", "UCD 16, UCS 16", (8, 2, 0)),
    "required element missing": (orders("+ORDER1", ""), "BGM/1004/missing", "UCD 13", (2, 3, 1)),
    "required component missing": (orders("::293", ""), "NAD+MS/3055/missing", "UCD 13", (6, 3, 3)),
    "empty DE2380": (orders("202612012300?+00", ""), "DTM+203/2380/missing", "UCD 13, Z29", (4, 2, 2)),
    "status N filled": (orders("::293", ":X:293"), "1131/not-used", "UCD 12, UCD 16, UCS 15, UCS 16", (6, 3, 2)),
    "code in no variant": (orders(":EM", ":XX"), "COM/3155/unknown-code", "UCD 12", (8, 2, 2)),
    "unlisted code, too long": (orders(":EM", ":XXXX"), "COM/3155/unknown-code", "UCD 12, UCD 39", (8, 2, 2)),
    "code of another variant": (body(UTILMD, "::293", "::332"), "NAD+MS/3055/unknown-code", "UCD 12", (4, 3, 3)),
    "unknown qualifier": (orders(DUE, DUE + DUE.replace("203", "999", 1)),
                          "segment/unknown-qualifier", "UCD 12, UCS 15, UCS 13", (5, 0, 0)),
    "no Prüfidentifikator": (orders("RFF+Z13:17115'", ""), "Z13/missing", "UCS 13, UCD 13", None),
    "empty Prüfidentifikator": (orders("Z13:17115", "Z13"), "RFF+Z13/1154/missing", "UCD 13, UCS 13", (5, 2, 2)),
    "undefined Prüfidentifikator": (orders("17115", "17999"), "1154/unknown-code", "UCD 12, UCS 15, UCS 13", (5, 2, 2)),
    "too long": (orders("ORDER1", "X" * 36), "BGM/1004/too-long", "UCD 39, UCD 12", (2, 3, 1)),
    "too short": (body(UTILMD, MALO, MALO[1:]), "LOC+Z16/3225/too-short", "UCD 40, UCD 12", (9, 3, 1)),
    "letter in n": (quantity("1x"), "QTY/6060/character-class", "UCD 37, UCD 12", (14, 2, 2)),
    "digit in a": (orders("UNS+S", "UNS+1"), "UNS/0081/unknown-code", "UCD 12, UCD 37", (12, 2, 0)),
    "decimal comma": (quantity("1,5"), "QTY/6060/decimal-mark", "UCD 19, UCD 12, UCD 37", (14, 2, 2)),
    "no digit before the mark": (quantity(".5"), "6060/bare-decimal-mark", "UCD 38, UCD 12, UCD 37", (14, 2, 2)),
    "date of another shape": (orders("202612012300?+00", "20261201"), "DTM+203/2380/date-shape",
                              "UCD 12, UCD 39, UCD 40, Z35", (4, 2, 2)),
    "outside UNOC": (orders("Süd", "S\x07d"), "3412/character-set", "UCD 21, UCD 12, UCI 21, UCM 21", (7, 3, 2)),
    "unreleased separator": (orders("Süd", "Süd+Nord"), "CTA+IC/extra-element", "UCS 16, UCD 16", (7, 0, 0)),
}
NO_CONTRL_CAN_BE_BUILT = {
    "0020 missing": (frame("1000+FILE1", "1000"), "UNB/0020/missing"),
    "0020 too long": (text_of(ORDERS).replace("FILE1", "F" * 15).encode("latin-1"), "UNB/0020/too-long"),
    "0004 missing": (frame(f"+{SENDER}:500", "+:500"), "UNB/0004/missing"),
    "0010 missing": (frame(f"+{RECEIVER}:500", "+:500"), "UNB/0010/missing"),
    "0007 malformed": (frame(":500", ":ZZZ"), "UNB/0007/unknown-code"),
    "UNB missing": (frame(f"{UNB}'", ""), "UNB/missing"),
}
BY_APERAK = {
    "group missing": (orders(f"NAD+DP'{LOC}", ""), "SG2+DP/missing", "Z29", (range(5, 10), 0, 0)),
    "segment missing": (orders(LOC, ""), "LOC+172/missing", "Z29", (10, 0, 0)),
    "segment missing under a true condition": (body(UTILMD, "CAV+ZU5'", ""), "CAV/missing", "Z29", (20, 0, 0)),
    "element missing": (body(UTILMD, "+00000+DE", "++DE"), "NAD+Z04/3251/missing", "Z29", (23, 9, 0)),
    "code of another column": (orders("Z51", "Z05"), "BGM/1001/code", "Z39, Z29", (2, 2, 1)),
    "answer of another EBD": (body(IFTSTA, "A06", "A99"), "9013/", "Z39, Z29, UCD 12", (12, 4, 1)),
    "answer of no EBD": (body(IFTSTA, "A06", "Q00"), "9013/", "Z39, UCD 12", (12, 4, 1)),
    "format: decimals": (quantity("1.2345"), "QTY/6060/906", "Z35", (14, 2, 2)),
    "format: sign": (quantity("-1"), "QTY/6060/902", "Z35", (14, 2, 2)),
    "format: shape of an id": (orders(MALO, "X" + MALO), "LOC+172/3225/950", "Z35", (11, 3, 1)),
    "format: offset": (orders("2300?+00", "2300?+01"), "DTM+203/2380/931", "Z35", (4, 2, 2)),
    "day boundary": (body(UTILMD, "12312300", "12312200"), "DTM+92/2380/UB1", "Z35, Z41", (7, 2, 2)),
    "too many repetitions": (body(UTILMD, "RFF+Z13", f"LOC+Z16+{MALO}'RFF+Z13"), "2061/too-many", "Z40", (10, 0, 0)),
    "too few repetitions": (body(UTILMD, "SEQ+ZH0", f"{PRODUCT}SEQ+ZH0"), "2002/too-few", "Z29, Z40", None),
    "code above its package": (orders(MAIL, MAIL * 2), "3155/EM/above-package", "Z38, Z40", (9, 2, 2)),
    "code below its package": (ranked("Z75", "Z75"), "7111/Z76/below-package", "Z29", (21, 2, 1)),
    "code of an inactive package": (ranked("Z75", "Z77"), "7111/Z77/condition", "Z39, Z29", (24, 2, 1)),
    "gap in a series": (body(edited(MSCONS, "13025", "13022"), "163:202611101015", "163:202611101020"),
                        "DTM+163/2380/gapless", "Z30", (18, 2, 2)),
    "interval of no length": (body(MSCONS, "164:202611101015", "164:202611101000"), "2380/interval",
                              "Z34, Z41, Z30", (16, 2, 2)),
    "interval ends before it starts": (body(MSCONS, "164:202611101030", "164:202611100900"), "2380/interval",
                                       "Z34, Z41", (11, 2, 2)),
    "written in the future": (orders("137:20261116", "137:20261126"), "DTM+137/2380/494", "Z41", (3, 2, 2)),
    "later than DTM+137": (body(IFTSTA, "334:20261113", "334:20261120"), "DTM+334/2380/495", "Z41", (11, 2, 2)),
    "values later than DTM+137": (body(MSCONS, "137:20261116", "137:20261101"), "2380/495", "Z41", (15, 2, 2)),
}
# name: (the file, the end of the rule's id if the sender broke one)
RECEIVER_IGNORES = {
    "group that the column lacks": (body(UTILMD, "SEQ+Z79", "RFF+TN:EARLIER1'SEQ+Z79"), "SG6+TN/surplus"),
    "segment that the column lacks": (body(UTILMD, "STS+7", "DTM+157:202612312300?+00:303'STS+7"), "DTM+157/surplus"),
    "element that the column lacks": (position("1+Z42"), "1229/surplus"),
    "item under a false condition": (body(UTILMD, "STS+7", "DTM+93:202701312300?+00:303'STS+7"), "DTM+93/forbidden"),
}
VALID = {
    "Kann present": position(),
    "Soll absent": wire(MSCONS),
    "Kann absent": wire(ORDERS),
    "only a Hinweis broken": body(MSCONS, "RFF+Z13", "RFF+AGI:NO ORDER AT ALL'RFF+Z13"),
    "segment variants in another order": orders(f"{WRITTEN}'{DUE}", f"{DUE}{WRITTEN}'"),
    "group variants in another order": body(UTILMD, f"{FROM}'{TO}", f"{TO}'{FROM}"),
    "no UNA": frame("UNA:+.? '", ""),
    "other separators": wire(UTILMD).translate(bytes.maketrans(b":+?'", b"|*#~")).replace(b"#*00", b"+00"),
    "decimal comma declared": wire(MSCONS).replace(b"UNA:+.", b"UNA:+,").replace(b".5'DTM", b",5'DTM"),
    "test flag": frame("FILE1'", "FILE1++++++1'"),
    "two messages": wire(ORDERS, second(ORDERS)),
    "IFTSTA": wire(IFTSTA),
    "each code of a package once": ranked("Z75", "Z76"),
}
# name: (the file, the end of the rule's id, the verdict on the sender)
UNSPECIFIED = {
    "UNB and NAD differ": (frame(f"{SENDER}:500", "9900000000037:500"), "UNB/0004/other-party", "invalid"),
    "two types in a file": (wire(ORDERS, second(IFTSTA)), "UNH/mixed", "invalid"),
    "second UNH": (wire(IFTSTA, second(IFTSTA)), "UNH/second-message", "invalid"),
    "UNG and UNE": (frame("UNH+", "UNG+ORDERS+A+B+261116:1000+1+UN+D:09B'UNH+").replace(b"UNZ", b"UNE+1+1'UNZ"),
                    "UNG/grouped", "invalid"),
    "lower case in 0020": (wire(ORDERS).replace(b"FILE1", b"file1"), "UNB/0020/lower-case", "invalid"),
    "line breaks": (wire(ORDERS).replace(b"'", b"'\r\n"), "UNB/line-breaks", "valid"),
    "trailing separators": (orders("UNS+S", "UNS+S+"), "UNB/trailing-separators", "valid"),
    "leading zero": (quantity("01.5"), "6060/leading-zero", "valid"),
    "padding": (orders("Süd", "Süd "), "3412/padding", "valid"),
    "fourth decimal": (body(PRIVILEGE, ":1.5", ":1.2345"), "6060/decimals", "valid"),
    "fourth decimal after a comma": (body(PRIVILEGE, ":1.5", ":1,2345").replace(b"+.?", b"+,?"), "/decimals", "valid"),
    "padding of an id": (orders(MALO, f" {MALO}"), "3225/padding", "valid"),
    "padding of a code": (orders(":EM", ":EM "), "3155/unknown-code", "invalid"),
    "padding of a number": (quantity(" 1.5"), "6060/character-class", "invalid"),
    "plus sign": (quantity("?+1.5"), "6060/plus-sign", "invalid"),
    "check digit of an MP-ID": (wire(ORDERS).replace(SENDER.encode(), b"9900000000012"), "3039/check-digit", "valid"),
    "stray release character": (orders("Süd", "S?üd"), "3412/stray-release", "invalid"),
    "30 February": (orders("20261201", "20270230"), "DTM+203/2380/calendar", "invalid"),
    "check digit under [950]": (orders(MALO, MALO[:-1] + "2"), "3225/950/sender", "invalid"),
}
IN_AN_OPTIONAL_ITEM = {
    "broken format": (position("2"), "1082/903"),
    "code of another column": (body(MSCONS, "RFF+Z13", "RFF+ACW:EARLIER1'RFF+Z13"), "1153/code"),
}
# fmt: on


def rows(table):
    return pytest.mark.parametrize("row", table.values(), ids=table)


def the(violations, rule):
    found = [v for v in violations if v.rule.endswith(rule) or (rule.endswith("/") and rule in v.rule)]
    assert found, [violation.rule for violation in violations]
    return found[0]


def assert_rejected(layer, data, rule, codes, place):
    report = check(data, on=DAY)
    violation = the(report.violations, rule)
    demand, where = violation.demand, violation.position
    prescribed, *defensible = codes.split(", ")
    assert (report.verdict, demand.receiver, demand.validator) == ("invalid", "reject", "reject")
    assert (demand.layer, demand.codes[0]) == (layer, prescribed)
    assert set(defensible) <= set(demand.codes)
    of_the_other_layer = {code for code in demand.codes if code.startswith("UC") != (layer == "CONTRL")}
    assert of_the_other_layer <= set(defensible)
    if place is not None:
        segments = place[0] if isinstance(place[0], range) else [place[0]]
        assert where.segment == segments[0]
        assert where.last_segment >= segments[-1]
        assert (where.element, where.component) == place[1:]
    return report


@rows(BY_CONTRL)
def test_a_syntax_error_needs_a_contrl(row):
    assert_rejected("CONTRL", *row)


@rows(NO_CONTRL_CAN_BE_BUILT)
def test_silence_is_a_rejection_if_unb_cannot_be_echoed(row):
    demand = the(check(row[0], on=DAY).violations, row[1]).demand
    assert (demand.receiver, demand.validator, demand.codes, demand.may_be_silent) == ("reject", "reject", (), True)


@pytest.mark.parametrize("name", ["UNA repeats a character", "unknown type", "part of S009 missing", "0062 too long"])
def test_silence_is_defensible_if_the_header_is_unreadable(name):
    assert the(check(BY_CONTRL[name][0], on=DAY).violations, BY_CONTRL[name][1]).demand.may_be_silent


@pytest.mark.parametrize("name", ["UNZ count", "UNT count", "too long", "required segment missing"])
def test_silence_is_no_rejection_elsewhere(name):
    assert not the(check(BY_CONTRL[name][0], on=DAY).violations, BY_CONTRL[name][1]).demand.may_be_silent


@rows(BY_APERAK)
def test_an_ahb_error_passes_the_syntax_check_and_needs_an_aperak(row):
    report = assert_rejected("APERAK", *row)
    assert all(violation.demand.layer != "CONTRL" for violation in report.violations)


def test_a_series_without_a_gap_is_not_blamed_for_one():
    report = check(body(MSCONS, "13025", "13022"), on=DAY)
    assert not [entry for entry in report.violations + report.undecided if "gapless" in entry.rule]


@rows(RECEIVER_IGNORES)
def test_a_receiver_ignores_what_a_validator_rejects(row):
    violations = check(row[0], on=DAY).violations
    assert violations == [the(violations, row[1])]
    assert [duty(violations, view) for view in ("receiver", "validator", None)] == ["accept", "reject", "observe"]


@rows(VALID)
def test_valid_forms(row):
    report = check(row, on=DAY)
    assert (report.verdict, report.violations, report.notes) == ("valid", [], [])


@rows(UNSPECIFIED)
def test_no_reaction_is_prescribed(row):
    data, rule, verdict = row
    report = check(data, on=DAY)
    found = report.violations + report.notes
    assert (report.verdict, found) == (verdict, [the(found, rule)])
    assert [duty(found, view) for view in ("receiver", "validator")] == ["observe", "observe"]


@rows(IN_AN_OPTIONAL_ITEM)
def test_a_receiver_may_reject_or_ignore_a_fault_in_an_optional_item(row):
    violations = check(row[0], on=DAY).violations
    assert the(violations, row[1]).demand.validator == "reject"
    assert duty(violations, "receiver") == "observe"


def test_z21_is_not_demanded_for_a_dangling_reference_in_a_registration():
    violation = the(check(body(UTILMD, "ZH0+1", "ZH0+2"), on=DAY).violations, "1050/41")
    assert (violation.demand.receiver, violation.demand.validator) == ("observe", "reject")


def test_repeated_numbers_of_vorgaenge_fail_no_system():
    report = check(body(UTILMD, UNIT, UNIT * 2), on=DAY)
    assert duty(report.violations, "receiver") != "reject" != duty(report.violations, "validator")


def test_a_violation_names_its_vorgang_and_the_segment_as_the_mig_does():
    other = UNIT.replace("UNIT1", "UNIT2").replace("12312300", "12312200")
    (violation,) = check(body(UTILMD, UNIT, UNIT + other), on=DAY).violations
    assert (violation.position.message, violation.position.unit, violation.position.name) == (
        "1",
        "UNIT2",
        "Beginn zum",
    )
