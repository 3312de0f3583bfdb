"""The public strategies, used as a user's test would."""

import subprocess
import sys
from datetime import date
from itertools import islice

import pytest
from drawing import examples
from independent_receiver import refusals

from ahbcert.checker import check
from ahbcert.edifact.dates import GERMANY
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import faulty_messages, valid_messages
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.random.properties import drawn_batch
from ahbcert.strategies.random.source import Source
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
STATUS = "FV2610/IFTSTA/21000"
ORDER = "FV2610/ORDERS/17115"
REGISTRATION = "FV2610/UTILMD/55001"


def smallest(name):
    factory = factory_for(use_case_named(name), Setting(DAY))
    return factory.twin(factory.smallest)


def tags(case):
    return [segment.tag for segment in check(case.data, on=DAY).interchange.segments]


@pytest.mark.parametrize("name", [STATUS, REGISTRATION])
def test_valid_examples_are_valid_and_differ(name):
    cases = examples(valid_messages(name, date=DAY), 50)
    assert {(case.kind, case.expect, check(case.data, on=DAY).verdict) for case in cases} == {
        ("valid", "accept", "valid")
    }
    assert len({case.data for case in cases}) >= 40


def test_faulty_examples_break_their_rule_and_differ():
    cases = examples(faulty_messages(STATUS, date=DAY), 100)
    for case in cases:
        assert (case.kind, case.expect) == ("faulty", "reject")
        found = check(case.data, rulebook="FV2610", on=DAY).violations
        assert case.rule.removeprefix(f"{STATUS}/") in [violation.path for violation in found]
        assert check(case.twin.data, on=DAY).verdict == "valid"
    assert len({case.data for case in cases}) >= 90
    assert len({case.rule for case in cases}) >= 30


def test_a_validator_gets_surplus_too():
    cases = examples(faulty_messages(STATUS, date=DAY, view="validator"), 60)
    assert {case.expectation("validator").duty for case in cases} == {"reject"}
    surplus = [case for case in cases if case.rule.endswith("/surplus")]
    assert surplus
    assert "reject" not in {case.expectation("receiver").duty for case in surplus}


def test_a_selection_gives_several_use_cases():
    cases = examples(valid_messages("FV2610/ORDCHG", date=DAY), 20)
    assert len({case.use_case for case in cases}) > 1


def test_the_first_example_is_the_smallest_message():
    assert examples(valid_messages(REGISTRATION, date=DAY), 1)[0].data == smallest(REGISTRATION).data


def test_values_cover_their_formats():
    cases = examples(valid_messages(REGISTRATION, date=DAY), 120)
    assert len({case.data for case in cases}) >= 0.7 * len(cases)
    names = [name for case in cases for name in case.read("NAD+Z09/3036") + case.read("NAD+Z04/3036")]
    assert max(map(len, names)) == 70
    assert len(set("".join(names))) > 170
    assert {malo[0] for case in cases for malo in case.read("LOC+Z16/3225")} == set("123456789")
    starts = {start.astimezone(GERMANY) for case in cases for start in case.read_dates("DTM+92/2380")}
    assert {start.month for start in starts} == set(range(1, 13))
    assert {date(2027, 3, 28), date(2027, 10, 31)} <= {start.date() for start in starts}
    assert min(starts).date() > DAY
    assert {len(case.vorgaenge) for case in cases} == {1, 2, 3}
    assert {case.data[:9] == b"UNA:+.? '" for case in cases} == {True, False}
    assert [one.detail for case in cases for one in refusals(case.data, DAY)] == []
    assert not any(case.doubts for case in cases)


def test_a_file_may_hold_several_messages_with_numbers_of_their_own():
    numbers = [case.read("BGM/1004") for case in examples(valid_messages(ORDER, date=DAY), 40)]
    assert max(map(len, numbers)) > 1
    assert all(len(set(one)) == len(one) for one in numbers)


def test_the_decimal_comma_is_drawn_only_where_the_documents_are_known_to_allow_it():
    def marks(name, **day):
        cases = examples(valid_messages(name, **day), 25)
        return {case.text[5] for case in cases if case.text.startswith("UNA")}

    assert (marks("MSCONS-2.2h/MSCONS/13009"), marks("33001", date=DAY)) == ({".", ","}, {"."})


@pytest.mark.sweep
def test_a_load_profile_may_start_and_end_within_a_day():
    series = [one.values for case in examples(valid_messages("13008", date=DAY), 40) for one in case.series]
    assert len({one[0].start.astimezone(GERMANY).hour for one in series}) > 3
    assert min(map(len, series)) < 12


@pytest.mark.sweep
def test_series_differ_in_length_and_quantities():
    cases = examples(valid_messages("13025", date=DAY), 12)
    lengths = {len(series.values) for case in cases for series in case.series}
    assert len(lengths) >= 3
    assert len({value.quantity for case in cases for series in case.series for value in series.values}) > 40
    short = (case for case in cases if len(case.data) < 25_000)
    assert [one.detail for case in short for one in refusals(case.data, DAY)] == []


def test_a_fault_draws_its_place_and_its_wrong_value():
    cases = examples(faulty_messages(REGISTRATION, date=DAY, rule="LOC+Z16/3225/character-class"), 40)
    wrong = {value for case in cases for value in case.read("LOC+Z16/3225") if not value.isdigit()}
    assert len({[one.isdigit() for one in value].index(False) for value in wrong}) > 5
    assert len({value.strip("0123456789") for value in wrong}) > 5
    numbers = [(case.violations[0].position.unit, case.read("IDE+24/7402")) for case in cases]
    assert {every.index(faulty) for faulty, every in numbers} >= {0, 1}


def test_the_statistics_show_use_case_fault_and_size(tmp_path):
    (tmp_path / "test_own.py").write_text(
        "from hypothesis import given, settings\n"
        "from ahbcert.strategies import faulty_messages\n"
        "@settings(max_examples=5, deadline=None)\n"
        f"@given(faulty_messages('{STATUS}'))\n"
        "def test_nothing(case): pass\n"
    )
    command = [sys.executable, "-m", "pytest", "--hypothesis-show-statistics"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert f"use case: {STATUS}" in shown
    assert "fault: " in shown
    assert "segments: up to 25" in shown


def test_a_case_of_a_batch_offers_simpler_ones_like_it():
    factory = factory_for(use_case_named(STATUS), Setting(DAY))
    (valid,), (faulty,) = (drawn_batch(Source(factory, is_faulty=one), 1, 3) for one in (False, True))
    assert next(iter(valid.simpler())).data == smallest(STATUS).data
    simpler = list(islice(faulty.simpler(), 5))
    assert {case.rule for case in simpler} == {faulty.rule}
    assert simpler[0].twin.data == smallest(STATUS).data


SEEDED = f"""
import hashlib, sys
from datetime import date
from hypothesis import given, seed, settings
from ahbcert.strategies import faulty_messages, valid_messages
if sys.argv[1] == "with":
    import constants
digest = hashlib.sha256()
for strategy in (valid_messages, faulty_messages):
    @seed(7)
    @settings(max_examples=40, database=None, deadline=None)
    @given(strategy("{STATUS}", date=date(2026, 11, 16)))
    def collect(case):
        digest.update(case.data)
    collect()
print(digest.hexdigest())
"""


def test_the_examples_do_not_depend_on_what_the_user_imports(tmp_path):
    numbers, blobs = list(range(-300, 3000)), [b"x" * length for length in range(1, 300)]
    texts = [f"name {number}" for number in range(300)]
    (tmp_path / "constants.py").write_text(f"NUMBERS = {numbers}\nBLOBS = {blobs}\nTEXTS = {texts}\n")
    (tmp_path / "seeded.py").write_text(SEEDED)
    digests = [
        subprocess.run([sys.executable, "seeded.py", word], cwd=tmp_path, capture_output=True, check=True).stdout
        for word in ("with", "without")
    ]
    assert digests[0] == digests[1] != b""


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(UsageError, match="selects no use case"):
        valid_messages("FV2610/UTILMD/99999")
    with pytest.raises(UsageError, match="'receiver' or 'validator'"):
        faulty_messages(STATUS, view="sender")
