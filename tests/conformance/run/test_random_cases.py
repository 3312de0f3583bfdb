"""A run searches with Hypothesis, shrinks what it finds, and keeps the gate apart from that."""

import pytest
from certifying import DAY, STATUS, certified
from importer_bugs import BUGS, names, segments_of
from late_systems import run
from workshops import cases

from ahbcert.adapters import Adapter, Answer, Description, Reaction
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import case_from

REGISTRATION = "FV2610/UTILMD/55001"
PICKY = {"adapter": "python:picky_systems:crashes_on_a_symbol_before_a_name", "profile": "quick"}


def sent(folder, name, *phases):
    entries = RunFolder.open(folder).journal().entries(name)
    return [one.case for one in entries if isinstance(one, Exchange) and not one.aside and one.case.phase in phases]


def assert_is_one_symbol_in_the_smallest(finding):
    case = case_from(REGISTRATION, date=DAY, segments=[finding.example.case.data])
    smallest = cases("UTILMD/55001", "quick")["smallest"]
    own, usual = (segments_of(one.data.replace(one.reference.encode(), b"R")) for one in (case, smallest))
    ((tag, elements),) = [one for one, other in zip(own, usual, strict=True) if one != other]
    assert (tag, len(elements[3][0])) == ("NAD", 1)


def test_hypothesis_shrinks_a_failure_and_its_database_brings_it_back(tmp_path):
    kept = {"example_database": str(tmp_path / "examples"), **PICKY}
    (finding,) = certified(tmp_path / "night", REGISTRATION, max_examples=15, **kept).findings
    assert (finding.failure, finding.random_only, finding.rule) == ("crash", True, f"{REGISTRATION}/random")
    assert_is_one_symbol_in_the_smallest(finding)
    assert any(case.kind == "faulty" for case in sent(tmp_path / "night", REGISTRATION, "random"))

    assert certified(tmp_path / "without", REGISTRATION, seed=2, **PICKY).findings == []
    (again,) = certified(tmp_path / "with", REGISTRATION, seed=2, **kept).findings
    assert (again.id, again.example.case.data) == (finding.id, finding.example.case.data)
    assert sent(tmp_path / "with", REGISTRATION, "random")[0].data == finding.example.case.data


def test_a_search_sends_the_cases_that_a_plan_would_draw_ahead(tmp_path):
    certificate = certified(tmp_path / "run", profile="quick", max_examples=8, seed=3)
    scope = Scope(use_cases=[STATUS], profile="quick", seed=3, view="receiver", dates={"FV2610": DAY}, max_examples=8)
    scope.view = certificate.run.system.view
    planned = {case.data for case in plan_for(STATUS, scope, KINDS).cases if case.phase == "random"}
    searched = sent(tmp_path / "run", STATUS, "random")
    assert {case.data for case in searched} == planned
    assert sum(case.kind == "faulty" for case in searched) == 8
    assert (certificate.verdict, certificate.counts.not_run) == ("conformant", 0)
    assert certificate.counts.cases == len(sent(tmp_path / "run", STATUS, "systematic", "random"))


def test_the_time_ends_a_search_that_has_no_other_limit(tmp_path):
    certificate = certified(tmp_path / "run", profile="quick", max_time=0.5)
    assert (certificate.verdict, certificate.run.max_time) == ("conformant", 0.5)


def test_a_system_that_answers_late_takes_no_time_limit(tmp_path):
    for name in ("out", "in"):
        (tmp_path / name).mkdir()
    with pytest.raises(UsageError, match="give --max-examples"):
        certified(tmp_path / "run", adapter=f"folder:{tmp_path / 'out'},{tmp_path / 'in'}", max_time=5)


@pytest.mark.parametrize("name", ["UTILMD/55001", pytest.param("INVOIC/31002", marks=pytest.mark.sweep)])
def test_the_systematic_cases_of_standard_show_the_six_bugs(name):
    """They depend on no seed, and a system has to accept each of them."""
    valid = [case for case in cases(name, "standard").values() if not case.violations and not case.doubts]
    messages = [segments_of(case.data) for case in valid if "/awkward/" not in case.id or "UNA" not in case.id]
    assert [bug for bug, shows in BUGS.items() if not any(map(shows, messages))] == []
    for letter in "ü'":
        places = {
            path
            for case in valid
            for path in (f"{place}/{key}" for place in ("NAD+Z09", "NAD+Z04") for key in ("3036", "3036#2"))
            if "55001" in name and "in-names" in case.id and letter in "".join(case.read(path))
        }
        assert len(places) == (4 if "55001" in name else 0)


class LatePickySystem(Adapter):
    def __init__(self):
        self.answers = []

    def describe(self):
        return Description("late", in_flight=100, answers_late=True, capabilities=("no-validation",))

    def submit(self, submission):
        is_odd = any(name[0] in "¢£¤¥¦§¨©ª«¬®¯°±²³µ¶·" for name in names(segments_of(submission.data)))
        self.answers.append(Answer(submission.reference, Reaction("rejected" if is_odd else "accepted")))

    def collect(self, wait):
        answers, self.answers = self.answers, []
        return answers


@pytest.mark.sweep
def test_a_late_failure_is_shrunk_by_its_drawn_parts(tmp_path, monkeypatch):
    monkeypatch.setattr("ahbcert.conformance.run.random.late.BUDGET", {"quick": 60})
    settings = Settings(selections=(REGISTRATION,), day=DAY, profile="quick", max_examples=15)
    (finding,) = run(settings, tmp_path / "run", adapter=LatePickySystem()).findings
    assert (finding.failure, finding.random_only) == ("false-rejection", True)
    assert_is_one_symbol_in_the_smallest(finding)
