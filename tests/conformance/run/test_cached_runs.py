"""A run from the cache sends the same cases, and comes to the same certificate, as one without it."""

import json
import re
from datetime import timedelta

import msgspec
import pytest
from certifying import DAY, STATUS, certified
from late_systems import run

from ahbcert.adapters import Adapter, Answer, Description, Reaction
from ahbcert.conformance import cache
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.judge import coverage
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cached import cached_plan
from ahbcert.conformance.plan.cases import Planner, Scope, plan_for
from ahbcert.conformance.run.verify import verify
from ahbcert.reports.record.encoding import encode
from ahbcert.reports.record.figures import Coverage
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Account, Exchange
from ahbcert.rulebook.reasons import Leeway
from ahbcert.strategies.world import Parties

ODD = b"[\xa0-\xff]"
"""Matches a character outside ASCII, which most random messages have, whatever the seed."""
REGISTRATION = "FV2610/UTILMD/55001"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


def planned(out):
    """Gives the accounts and the cases as they are stored, phrases included. An answer's text follows its request."""
    folder = RunFolder.open(out)
    entries = [entry for name in folder.run.use_cases for entry in folder.journal().entries(name)]
    cases = [one.case for one in entries if isinstance(one, Exchange)]
    first = [case for case in cases if case.turn is None or len(case.turn.path) == 1]
    return [json.loads(encode(one)) for one in (*(one for one in entries if isinstance(one, Account)), *first)]


def timeless(certificate):
    content = json.loads(encode(certificate))
    del content["finished"], content["run"]["started"]
    content.pop("delays", None)
    return content


def forbid_planning(monkeypatch):
    monkeypatch.setattr(Planner, "__init__", lambda *_: pytest.fail("it planned, though the cache has the cases"))


@pytest.mark.parametrize(
    "options",
    [
        {"profile": "quick", "max_examples": 2},
        {"profile": "quick", "adapter": "pydifact"},
        pytest.param({"profile": "standard"}, marks=pytest.mark.sweep),
    ],
)
def test_a_cached_run_equals_one_without_the_cache(tmp_path, folder, monkeypatch, options):
    name = STATUS if "adapter" in options else REGISTRATION
    with cache.unused():
        without = certified(tmp_path / "without", name, **options)
    assert not folder.exists()
    certified(tmp_path / "first", name, **options)
    forbid_planning(monkeypatch)
    again = certified(tmp_path / "again", name, **options)
    assert planned(tmp_path / "again") == planned(tmp_path / "first") == planned(tmp_path / "without")
    if not without.findings:  # an example holds the fresh reference under which it was sent
        assert timeless(again) == timeless(without)
    assert (again.counts, again.coverage) == (without.counts, without.coverage)


class System(Adapter):
    """Accepts each file but those that match the given pattern."""

    def __init__(self, refuses=b"\0", *, answers_late=False):
        self.answers, self.refuses, self.answers_late = [], refuses, answers_late

    def describe(self):
        return Description("a system", in_flight=50, answers_late=self.answers_late, capabilities=("no-validation",))

    def submit(self, submission):
        status = "rejected" if re.search(self.refuses, submission.data) else "accepted"
        self.answers.append(Answer(submission.reference, Reaction(status)))

    def collect(self, wait):
        answers, self.answers = self.answers, []
        return answers


@pytest.mark.parametrize(
    ("before", "answers_late"), [(b"\0", False), (b"\0", True), (ODD, False), (b"[\xa0-\xbf]", False)]
)
def test_a_failed_random_case_is_shrunk_as_without_the_cache(tmp_path, monkeypatch, before, answers_late):
    """The system that filled the cache refused no file, the same files, or others."""
    monkeypatch.setattr("ahbcert.conformance.run.random.search._BUDGET_OF_A_LONG_SEARCH", 25)
    settings = Settings(selections=(STATUS,), day=DAY, profile="quick", max_examples=4)
    with cache.unused():
        without = run(settings, tmp_path / "without", adapter=System(ODD, answers_late=answers_late))
    run(settings, tmp_path / "before", adapter=System(before, answers_late=answers_late))
    if before == ODD:
        forbid_planning(monkeypatch)
    again = run(settings, tmp_path / "again", adapter=System(ODD, answers_late=answers_late))
    assert any(case.get("phase") == "shrunk" for case in planned(tmp_path / "again"))
    assert planned(tmp_path / "again") == planned(tmp_path / "without")
    assert [(one.id, one.count) for one in again.findings] == [(one.id, one.count) for one in without.findings] != []


def test_another_seed_draws_other_cases(tmp_path):
    certified(tmp_path / "first", profile="quick")
    certified(tmp_path / "other", profile="quick", seed=5)
    with cache.unused():
        certified(tmp_path / "without", profile="quick", seed=5)
    assert planned(tmp_path / "first") != planned(tmp_path / "other") == planned(tmp_path / "without")


def scope_with(**changes):
    usual = {"use_cases": [STATUS], "profile": "quick", "seed": 0, "view": None, "dates": {"FV2610": DAY}}
    return Scope(**usual | {"searches": True} | changes)


def plan_through_the_cache(scope, made, name=STATUS):
    return cached_plan(name, scope, lambda: made.append(scope) or plan_for(name, scope, KINDS))


@pytest.mark.parametrize(
    ("changes", "matters"),
    [
        ({"dates": {"FV2610": DAY + timedelta(days=1)}}, True),
        ({"view": "validator"}, True),
        ({"cast": Parties(test_flag=True)}, True),
        ({"capabilities": ("no-validation",)}, True),
        ({"stores": ("LOC+Z16/3225",)}, True),
        ({"searches": False}, True),
        ({"seed": 1}, False),
        ({"use_cases": [REGISTRATION, STATUS]}, False),
    ],
)
def test_a_plan_is_made_again_only_for_what_bears_on_it(changes, matters):
    made, other = [], scope_with(**changes)
    plan_through_the_cache(scope_with(), made)
    account, cases = plan_through_the_cache(other, made)
    expected = plan_for(STATUS, other, KINDS)
    assert (account, cases, len(made)) == (expected.account, expected.cases, 1 + matters)


def test_the_selection_matters_where_a_file_holds_another_use_case():
    name = "FV2610/UTILMD/55003"
    alone = scope_with(use_cases=[name], profile="standard", capabilities=("no-validation",))
    companions = plan_for(name, alone, KINDS).companions
    for scope in (alone, msgspec.structs.replace(alone, all_use_cases=[name, *companions])):
        doubts = {doubt for case in plan_through_the_cache(scope, [], name)[1] for doubt in case.doubts}
        assert (Leeway.OTHER_USE_CASE in doubts) == (scope is alone)


def test_the_users_own_files_stay_out_of_the_cache():
    own = msgspec.structs.replace(plan_for(STATUS, scope_with(), KINDS).cases[0], id="own", data="a customer's name")
    made = []
    for owned in ([own], [], [own, own]):
        account, cases = plan_through_the_cache(scope_with(own_cases={STATUS: owned}), made)
        assert ([case for case in cases if case.id == "own"], account.cases) == (owned, len(cases))
    assert len(made) == 1


def test_verify_does_not_trust_the_cache(tmp_path):
    left_out = "FV2610/IFTSTA/21001"
    settings = Settings(selections=(STATUS, left_out), unsupported=(left_out,), day=DAY, profile="quick")
    run(settings, tmp_path / "sound", adapter=System())
    cache.Entry("coverage", left_out).write(Coverage())
    assert coverage.coverage_without_cases(left_out, "left-out").total == 0
    run(settings, tmp_path / "misled", adapter=System())
    assert verify(tmp_path / "sound").problems == []
    assert "does not follow from the exchanges in: coverage" in verify(tmp_path / "misled").problems[0]


def test_a_plan_does_not_depend_on_how_many_rendered_drafts_are_kept(monkeypatch):
    name = "FV2610/MSCONS/13025"
    scope = scope_with(use_cases=[name], searches=False)
    usual = plan_for(name, scope, KINDS).cases
    monkeypatch.setattr("ahbcert.strategies.search.drafts._MOST_SEGMENTS_KEPT", 0)
    assert plan_for(name, scope, KINDS).cases == usual
