"""The public strategies, used as a user's test would."""

import subprocess
import sys
from datetime import date
from itertools import islice
from random import Random

import pytest
from hypothesis import Phase, find, given, settings

from ahbcert.checker import check
from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import faulty_messages, valid_messages
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.random.strategies import draw_faulty, draw_valid
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
STATUS = "FV2610/IFTSTA/21000"
ORDER = "FV2610/ORDERS/17115"
REGISTRATION = "FV2610/UTILMD/55001"
SHRINKING = settings(
    max_examples=300, derandomize=True, database=None, deadline=None, phases=[Phase.generate, Phase.shrink]
)


def examples(strategy, count):
    found = []

    @settings(max_examples=count, suppress_health_check=())
    @given(strategy)
    def collect(case):
        found.append(case)

    collect()
    return found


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
    assert len({case.data for case in cases}) >= 45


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


def test_any_failure_shrinks_to_the_smallest_message():
    case = find(valid_messages(REGISTRATION, date=DAY), lambda _: True, settings=SHRINKING)
    assert case.data == smallest(REGISTRATION).data


def test_shrinking_keeps_only_what_the_failure_needs():
    case = find(valid_messages(ORDER, date=DAY), lambda case: b"'LIN+" in case.data, settings=SHRINKING)
    assert [tag for tag in tags(case) if tag != "LIN"] == tags(smallest(ORDER))
    assert tags(case).count("LIN") == 1


def test_a_fault_shrinks_to_the_smallest_message_that_has_it():
    case = find(faulty_messages(STATUS, date=DAY), lambda case: case.rule.endswith("too-long"), settings=SHRINKING)
    assert len(tags(case)) <= len(tags(smallest(STATUS))) + 2


def test_a_random_case_offers_simpler_ones_like_it():
    factory, rng = factory_for(use_case_named(STATUS), Setting(DAY)), Random(3)
    valid, faulty = draw_valid(factory, rng.randrange), draw_faulty(factory, rng.randrange, None)
    assert next(iter(valid.simpler())).data == smallest(STATUS).data
    simpler = list(islice(faulty.simpler(), 5))
    assert {case.rule for case in simpler} == {faulty.rule}
    assert all(len(case.data) <= len(faulty.data) for case in simpler)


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
    (tmp_path / "constants.py").write_text(f"NUMBERS = {numbers}\nBLOBS = {blobs}\n")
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


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", [name for book in rulebooks().values() if book.is_bundled for name in book.use_case_tables]
)
def test_200_valid_and_200_faulty_examples_pass_the_self_check(name):
    """A case that fails the self-check raises while it is drawn."""
    book = use_case_named(name).table.rulebook
    day = DAY if book.in_force(DAY) else book.own_date or book.valid_from
    valid = examples(valid_messages(name, date=day), 200)
    faulty = examples(faulty_messages(name, date=day), 200)
    assert [(case.use_case, case.expect) for case in valid] == [(name, "accept")] * 200
    assert [(case.use_case, case.expect) for case in faulty] == [(name, "reject")] * 200
