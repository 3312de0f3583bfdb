"""IFTSTA AHB 1.1, held against fictitious messages that were written from its tables."""

import json
from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.checker.demands import Kind
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.strategies.factory import RECONSTRUCTED, Factory
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

BOOK = "IFTSTA-1.1"
DAY = date(2011, 11, 15)
POINT = "LOC+172+DE00000000000TEST0000000000000001"
VERSION, MONTH = "RFF+AUU:20111102120000", "DTM+492:201110:610"
ASSIGNED, PLANNED, FAILED = "DTM+293:20111201:102", "DTM+76:20111201:102", "DTM+292:20111101:102"
START, END = "DTM+163:201111010000?+01:303", "DTM+164:201111020000?+01:303"
MSB, MDL = "NAD+DEB+9900000000037::293", "NAD+DDE+9900000000045::293"


def wire(category, body):
    segments = (
        f"UNB+UNOC:3+9900000000011:500+9900000000029:500+111115:1000+FILE1 UNH+1+IFTSTA:D:09B:UN:1.1 BGM+{category}+S1 "
        f"DTM+137:201111151000:203 NAD+MR+9900000000029::293 NAD+MS+9900000000011::293 {body}"
    ).split()
    return "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+FILE1", ""]).encode()


def mabis(statuses, version=VERSION, month=MONTH, more=""):
    return wire("Z03", f"EQD+Z01+1 {statuses} {version} {POINT} {month} DTM+334:20111113120000?+01:304 {more}")


def wim(status, rest="", point=POINT):
    return wire("Z09", f"CNI+1 {point} STS+{status} {rest}")


def keys(report):
    return {name.removeprefix(f"{BOOK}/IFTSTA/") for name in report.use_cases}


def checked(data, *facts):
    knowledge = knowledge_on(DAY)
    knowledge.fact = lambda name, _: name in facts
    return check(data, on=DAY, knowledge=knowledge)


FAILURES = "5.3-B3.12a-NB-MSBA 5.3-B3.13a-NB-MDLA"
ASSIGNMENTS = "5.3-B3.12b-NB-MSBA 5.3-B3.13b-NB-MDLA 5.4-B4.8-NB-MSBA 5.4-B4.9-NB-MDL"
FITTING = [
    (mabis("STS+Z01+Z07"), "4.1-LF-VNB 4.1-VNB-VNB"),
    (mabis("STS+Z02"), "4.2-BIKO-VNB"),
    (mabis("STS+Z14"), "4.1-LF-VNB 4.1-VNB-VNB 4.2-BIKO-VNB 4.3-BKV-BIKO"),
    (mabis("STS+Z04"), "4.3-BIKO-VNB 4.3-BIKO-BKV"),
    (mabis("STS+Z03+Z07 STS+Z04"), "4.3-BIKO-VNB"),
    (mabis("STS+Z04 STS+Z13"), "4.3-BIKO-BKV"),
    (mabis("STS+Z03+Z08"), "4.3-BKV-BIKO"),
    (mabis("STS+Z05"), "4.4-VNB-BIKO"),
    (wim("Z09+209", f"{PLANNED} {MSB}"), "5.1-B3.4-NB-MSBA 5.1-B3.5-NB-MDLA"),
    (wim("Z10+209", f"{PLANNED} {MSB} {MDL}"), "5.1-B3.4-NB-MSBA 5.1-B3.5-NB-MDLA"),
    (wim("Z09+Z13"), f"5.2-B3.7a-MSBN-NB {FAILURES}"),
    (wim("Z10+Z13+Z66"), f"5.2-B3.9-NB-MSBN {FAILURES}"),
    (wim("Z09+Z13+E17"), f"5.2-B3.8-NB-MSBN {FAILURES}"),
    (wim("Z10+Z14", ASSIGNED), "5.2-B3.7b-MSBN-NB 5.2-B3.11-NB-MSBN"),
    (wim("Z09+Z14", f"{ASSIGNED} {MSB}"), ASSIGNMENTS),
    (wim("Z10+Z14", f"{ASSIGNED} {MSB} {MDL}"), ASSIGNMENTS),
    (wim("Z11+Z14", f"{ASSIGNED} {MDL}"), "5.5-B7.5-NB-MDLA 5.5-B7.6-NB-MSB 5.5-B8.5-NB-MDLA 5.5-B8.6-NB-MSB"),
    (wim("Z15+Z14", ASSIGNED), "5.6-C1.6a-MSB-LF 5.6-C1.6c-MSB-NB"),
    (wim("Z15+Z13+Z75"), "5.6-C1.7a-MSB-LF 5.6-C1.7c-MSB-NB"),
    (wim("Z12+Z13+Z82", FAILED), "5.7-C3.4a-MDL-NB"),
    (wim("Z12+Z13+Z76", f"{START} {END}"), "5.7-C3.4a-MDL-NB"),
]


@pytest.mark.parametrize("data, columns", FITTING, ids=[columns.split()[0] for _, columns in FITTING])
def test_check_names_all_columns_that_fit(data, columns):
    report = check(data)
    assert (report.verdict, keys(report)) == ("valid", set(columns.split()))


def test_every_column_has_a_message():
    assert {key for _, columns in FITTING for key in columns.split()} == set(rulebook_named(BOOK).tables[0].keys)


def test_each_vorgang_finds_its_own_columns():
    report = check(wim("Z12+Z13+Z82", f"{FAILED} CNI+2 {POINT} STS+Z15+Z13+Z74"))
    assert (report.verdict, keys(report)) == ("valid", {"5.7-C3.4a-MDL-NB", "5.6-C1.7a-MSB-LF", "5.6-C1.7c-MSB-NB"})


BROKEN = {
    "1,2": (mabis("STS+Z01+Z07 STS+Z14"), "STS+Z01/surplus"),
    "1,3": (mabis("STS+Z02 STS+Z14"), "STS+Z02/surplus"),
    "1,6": (mabis("STS+Z03+Z07 STS+Z14"), "STS+Z03/surplus"),
    "no-status": (mabis(""), "/missing"),
    "7-due": (wim("Z10+209", f"{PLANNED} {MSB}"), "SG15+DDE/missing"),
    "7-forbidden": (wim("Z09+209", f"{PLANNED} {MSB} {MDL}"), "SG15+DDE/forbidden"),
    "8,9-both": (
        wim("Z12+Z13+Z76", f"{FAILED} {START} {END}"),
        *("DTM+292/forbidden", "DTM+163/forbidden", "DTM+164/forbidden"),
    ),
    "8,9-half": (wim("Z12+Z13+Z76", START), "DTM+292/missing", "DTM+164/missing"),
    "reason-of-another-chapter": (wim("Z15+Z13+Z76"), "9013/code"),
    "release": (wim("Z09+Z13").replace(b"UN:1.1", b"UN:1.0"), "0057/unknown-code"),
    "no-running-number": (wim("Z09+Z13").replace(b"CNI+1", b"CNI++1"), "1490/missing"),
    "no-date": (wim("Z15+Z14", "DTM+293::102"), "2380/missing"),
    "no-day-of-the-calendar": (wim("Z15+Z14", "DTM+293:20111131:102"), "2380/calendar"),
    "date-of-another-shape": (wim("Z15+Z14", "DTM+293:201112:102"), "2380/date-shape"),
    "two-reasons": (wim("Z12+Z13+Z81+Z82", FAILED), "STS/extra-element"),
    "one-code": (mabis("STS+Z01+Z07 STS+Z01+Z08"), "one-code/sender"),
    "own-number": (wim("Z09+Z13", f"CNI+1 {POINT} STS+Z09+Z13"), "own-number/sender"),
    "metering-point": (wim("Z09+Z13", point="LOC+172+TEST"), "metering-point/sender"),
    "interval": (wim("Z12+Z13+Z76", f"{START} {END.replace('201111', '201110')}"), "interval/sender"),
    "one-status": (wim("Z09+Z13", "STS+Z10+Z13"), "one-status/sender"),
    "one-point": (wim("Z09+Z13", point=f"{POINT} {POINT[:-1]}2"), "one-point/sender"),
    "one-series": (mabis("STS+Z05", more=f"{POINT[:-1]}2 {MONTH} DTM+334:20111113120000?+01:304"), "one-series/sender"),
    "one-version": (mabis("STS+Z05", version=f"{VERSION} {VERSION[:-1]}1"), "one-version/sender"),
    "one-period": (mabis("STS+Z05", month=f"{MONTH} DTM+492:201109:610"), "one-period/sender"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_condition_or_rule_of_the_prose_is_broken(name):
    data, *ends = BROKEN[name]
    paths = {violation.path for violation in check(data, rulebook=BOOK).violations}
    assert len(paths) == len(ends) and all(any(path.endswith(end) for path in paths) for end in ends), paths


@pytest.mark.parametrize("name", ["one-status", "one-point", "one-series", "one-version", "one-period"])
def test_a_rule_of_the_prose_binds_only_the_sender(name):
    assert {one.demand.duty("receiver") for one in check(BROKEN[name][0], rulebook=BOOK).violations} == {"observe"}


def test_the_review_result_goes_with_the_data_status_once_the_biko_has_it():
    assert keys(checked(mabis("STS+Z03+Z07 STS+Z04"), "biko_has_review_result")) == {"4.3-BIKO-VNB"}
    assert checked(mabis("STS+Z03+Z07 STS+Z04"), "biko_has_review_result").verdict == "valid"
    assert checked(mabis("STS+Z03+Z07 STS+Z04")).verdict == "invalid"
    assert keys(checked(mabis("STS+Z04"), "biko_has_review_result")) == {"4.3-BIKO-BKV"}


def test_only_a_late_report_is_dismissed():
    assert checked(mabis("STS+Z04 STS+Z13"), "report_after_deadline").verdict == "valid"
    assert checked(mabis("STS+Z04 STS+Z13")).verdict == "invalid"


def blamed(data, meant):
    knowledge = knowledge_on(DAY)
    knowledge.meant = f"{BOOK}/IFTSTA/{meant}"
    return [violation.rule.removeprefix(f"{BOOK}/IFTSTA/") for violation in check(data, knowledge=knowledge).violations]


@pytest.mark.parametrize(
    "key, status", [("4.1-LF-VNB", "STS+Z01+Z07"), ("4.2-BIKO-VNB", "STS+Z02"), ("4.3-BKV-BIKO", "STS+Z03+Z07")]
)
def test_a_status_and_the_error_report_are_alternatives(key, status):
    places = [f"{key}/SG4+Z01/{status[:7]}", f"{key}/SG4+Z01/STS+Z14"]
    assert sorted(blamed(mabis(""), key)) == [f"{place}/missing" for place in places]
    assert sorted(blamed(mabis(f"{status} STS+Z14"), key)) == [f"{place}/forbidden" for place in places]


def test_the_column_that_was_meant_is_not_blamed_if_another_is_milder():
    assert blamed(wim("Z09+Z14", ASSIGNED), "5.4-B4.8-NB-MSBA") == []
    [rule] = blamed(wim("Z10+Z14", f"{ASSIGNED} {MDL}"), "5.4-B4.8-NB-MSBA")
    assert rule.startswith("5.2-") and rule.endswith("SG15+DDE/surplus")


def test_a_file_holds_one_message():
    data = wim("Z09+Z13")
    second = data[data.index(b"UNH") : data.index(b"UNZ")].replace(b"UNH+1", b"UNH+2").replace(b"+S1", b"+S2")
    data = data.replace(b"UNZ+1", second.removesuffix(b"+1'") + b"+2'UNZ+2")
    assert [violation.path for violation in check(data).violations] == ["UNH/second-message"]


@pytest.mark.parametrize(
    "data",
    [
        mabis("STS+Z04+Z09"),
        mabis("STS+Z02++Z51"),
        mabis("STS+Z01+Z08+Z52"),
        mabis("STS+Z01"),
        mabis("STS+Z05").replace(b"201111151000:203", b"20111115:102"),
        wim("Z15+Z14", "DTM+293:201112010000?+01:303"),
        wim("Z09+Z13", point=f"{POINT}::89"),
        wim("Z09+Z13").replace(b"::293", b"::305"),
        wim("Z09+Z13").replace(b"CNI+1", b"CNI+1+TEST"),
        wim("Z09+Z13").replace(b"BGM+Z09+S1", b"BGM+Z09"),
        wim("Z09+Z13").replace(b"0029::293", b"0029"),
    ],
    ids=range(11),
)
def test_no_file_is_invalid_for_a_position_or_format_that_the_handbook_does_not_give(data):
    report = check(data)
    assert (report.verdict, report.violations) == ("valid", [])


@pytest.mark.parametrize("key", ["4.1-LF-VNB", "5.7-C3.4a-MDL-NB"])
def test_valid_cases_are_reconstructed_and_no_code_is_demanded_for_a_fault_in_the_body(key):
    cases = list(systematic_cases(Factory(use_case_named(f"{BOOK}/IFTSTA/{key}"), Setting(DAY)), "thorough"))
    accepted = [case for case in cases if not case.violations]
    assert accepted and all(RECONSTRUCTED in case.doubts for case in accepted)
    assert all(RECONSTRUCTED in case.twin.doubts for case in cases if case.violations)
    faults = [case.violations[0] for case in cases if case.kind == "faulty"]
    in_the_body = [fault for fault in faults if not fault.path.startswith("UN")]
    assert {Kind.MISSING, Kind.CODE, Kind.DATE_SHAPE, Kind.TOO_LONG} <= {fault.kind for fault in in_the_body}
    assert not any(fault.demand.codes for fault in in_the_body if fault.kind in (Kind.MISSING, Kind.CODE))


def test_a_system_that_rejects_the_reconstructed_messages_is_not_failed(ahbcert, tmp_path):
    (tmp_path / "refusing.py").write_text("def receive(data):\n    return False\n")
    arguments = ["--adapter", "python:refusing:receive", "--profile", "quick", "--out", "run"]
    result = ahbcert("certify", f"{BOOK}/IFTSTA/4.4-VNB-BIKO", *arguments)
    certificate = json.loads((tmp_path / "run" / "certificate.json").read_text("utf-8"))
    assert (result.returncode, certificate["verdict"], certificate["findings"]) == (3, "incomplete", [])
