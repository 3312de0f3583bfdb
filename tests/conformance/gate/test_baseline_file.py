from datetime import date

import pytest

from ahbcert.conformance.gate.baseline import Known, parse_baseline, read_baseline, write_baseline
from ahbcert.conformance.gate.carry_over import carried_over
from ahbcert.conformance.gate.decision import Gate
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.changes.rules import rule_changes

TEXT = """# Ours
format 1
profile quick
rulebook FV2610 2026-11-16
select FV2610/IFTSTA

FV2610/*/931 missed-fault until 2027-03-31 # Übergangsfrist, Ticket #7
# Agreed with the vendor
FV2610/IFTSTA/21000/UNB/0007#2/missing missed-fault
FV2610/IFTSTA/21037
"""
TODAY = date(2026, 12, 1)


def test_writing_loses_nothing(tmp_path):
    write_baseline(parse_baseline(TEXT, "text"), tmp_path / "baseline")
    assert (tmp_path / "baseline").read_text("utf-8").partition("\n")[2] == TEXT
    assert read_baseline(tmp_path / "baseline") == parse_baseline(TEXT, "text")


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "  \n\n").replace(" until 2027-03-31", "\tuntil 31.3.2027").rstrip().encode(),
    ],
)
def test_it_reads_as_editors_save_it(tmp_path, saved):
    (tmp_path / "baseline").write_bytes(saved)
    assert read_baseline(tmp_path / "baseline") == parse_baseline(TEXT, "text")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("format 3", "later one"),
        ("<<<<<<< HEAD", "merge conflict"),
        ("FV2610/* missed-falt", "missed-fault"),
        ("FV2610/* crash until tomorrow", "no date"),
        ("FV2610/* crash we know", "after a #"),
        ("profile slow", "profile P"),
    ],
)
def test_a_wrong_line_is_named(line, cause):
    with pytest.raises(UsageError, match=f"line 2: .*{cause}"):
        parse_baseline(f"format 1\n{line}", "text")


@pytest.mark.parametrize(
    ("rule", "failure", "day", "is_known"),
    [
        ("FV2610/ORDERS/17001/DTM+137/2380/931", "missed-fault", date(2027, 3, 31), True),
        ("FV2610/ORDERS/17001/DTM+137/2380/931", "missed-fault", date(2027, 4, 1), False),
        ("FV2610/ORDERS/17001/DTM+137/2380/931", "crash", TODAY, False),
        ("FV2610/IFTSTA/21000/UNB/0007#2/missing", "missed-fault", TODAY, True),
        ("FV2610/IFTSTA/21000/UNB/0007#2/missing/twin", "missed-fault", TODAY, False),
        ("FV2610/IFTSTA/21037/smallest", "crash", TODAY, True),
    ],
)
def test_what_an_entry_excuses(rule, failure, day, is_known):
    assert Gate(parse_baseline(TEXT, "text"), day).excuses(rule, failure) is is_known


def test_only_rules_that_stayed_carry_over():
    old, new = rulebook_named("FV2604"), rulebook_named("FV2610")
    changes = rule_changes(old, use_case_named("FV2610/IFTSTA/21000"))
    baseline = parse_baseline("rulebook FV2604 2026-05-04\nselect FV2604/IFTSTA\nFV2604/*/931", "text")
    paths = ("BGM/1004/too-long", changes.removed[0])
    baseline.entries += [Known(f"FV2604/IFTSTA/21000/{path}", "missed-fault", reason="known") for path in paths]
    carried = carried_over(baseline, old, new)
    assert list(map(str, carried.entries)) == [
        "FV2610/*/931",
        "FV2610/IFTSTA/21000/BGM/1004/too-long missed-fault # known",
    ]
    assert (carried.selections, carried.dates) == (["FV2610/IFTSTA"], {})
