"""The enumerated cases of the profiles."""

import re

import pytest
from workshops import DAY, cases, factory

from ahbcert.checker import check
from ahbcert.checker.demands import Kind
from ahbcert.rulebook.selection import select
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.systematic import _may_be_rejected, systematic_cases

FEW = ["ORDERS/17115", "UTILMD/55012", "IFTSTA/21000"]
FRESH = "FRESH00001"


def faults_in(data):
    report = check(data, rulebook="FV2610", on=DAY)
    return [(violation.path, violation.position.index) for violation in report.violations + report.notes]


def assert_a_fresh_reference_changes_nothing_else(found):
    for case in found:
        fresh = case.with_reference(FRESH)
        assert len(fresh.data) == len(case.data) or case.id.endswith("/numeric-references")
        assert faults_in(fresh.data) == faults_in(case.data), case.id
        assert FRESH.encode() in fresh.data, case.id
        # A piece of the old one would be left if a fault had cut into it.
        assert not re.search(f"{case.reference[1:-1]}|R0000000", fresh.text), case.id


@pytest.mark.parametrize("name", FEW)
def test_a_fresh_reference_keeps_the_fault_and_the_length(name):
    assert_a_fresh_reference_changes_nothing_else(cases(name, "thorough").values())


@pytest.mark.sweep
@pytest.mark.parametrize("name", select(["FV2610"])[::12])
def test_a_fresh_reference_keeps_every_fault(name):
    assert_a_fresh_reference_changes_nothing_else(cases.__wrapped__(name.removeprefix("FV2610/"), "thorough").values())


@pytest.mark.parametrize("reference", ["SHORT", "fresh00001", "FRESH+0001", "FRESH000001"])
def test_a_reference_that_could_add_a_fault_is_refused(reference):
    with pytest.raises(ValueError, match="10 capital letters and digits"):
        cases(FEW[0], "quick")["smallest"].with_reference(reference)


def test_the_bytes_do_not_tell_the_expectation():
    for case in cases(FEW[0], "thorough").values():
        assert re.fullmatch(r"0\d{13}" if case.id.endswith("/numeric-references") else "R[A-Z2-7]{9}", case.reference)
        assert not re.search("valid|fault|reject|accept|surplus|missing", case.text, re.IGNORECASE), case.id


@pytest.mark.parametrize("name", FEW)
def test_thorough_breaks_every_assessed_rule(name):
    assessed = {rule.path for rule in analysis_of(factory(name).use_case).rules if rule.not_assessed is None}
    assert assessed - set(cases(name, "thorough")) == set()


def test_quick_passes_over_no_rule_whose_fault_has_to_be_rejected():
    used = factory("UTILMD/55110")
    passed_over = [rule for rule in used.analysis.rules if not rule.not_assessed and not _may_be_rejected(rule)]
    assert {case.expect for rule in passed_over if (case := break_rule(used, rule))} == {"observe"}


def test_a_search_finds_the_same_if_it_builds_each_recipe_anew(monkeypatch):
    used = factory("UTILMD/55001")

    def found():
        fresh = Factory(used.use_case, used.setting)
        drafts = (fresh.meeting(one.path) for one in fresh.analysis.obligations if one.state in ("true", "false"))
        return [draft and fresh.segments(draft) for draft in drafts]

    with_reuse = found()
    monkeypatch.setattr(Recipe, "signature", lambda *_: object())
    assert any(with_reuse)
    assert found() == with_reuse


def test_a_case_does_not_depend_on_which_others_were_made():
    together, used = cases(FEW[0], "thorough"), factory(FEW[0])
    used.use_case.derived.clear()  # else both factories would share that draft
    alone = Factory(used.use_case, used.setting)
    for rule in reversed(analysis_of(used.use_case).rules):
        if rule.path in together and rule.kind in (Kind.MISSING, Kind.FORBIDDEN, Kind.VALUE, Kind.SURPLUS):
            assert break_rule(alone, rule).data == together[rule.path].data


def test_rules_that_another_use_case_breaks_are_skipped():
    paths = {rule.path for rule in analysis_of(factory(FEW[1]).use_case).rules}
    found = systematic_cases(factory(FEW[1]), "standard", paths - {"BGM/missing"})
    assert {case.id.removeprefix(f"FV2610/{FEW[1]}/") for case in found} & paths == {"BGM/missing"}


@pytest.mark.parametrize("name", [*FEW, "MSCONS/13025", "INVOIC/31001"])
def test_quick_has_a_few_faults_of_different_kinds(name):
    faulty = [case for case in cases(name, "quick").values() if case.violations]
    conditions = [case.rule.rpartition("/")[2] for case in faulty if case.violations[0].kind == Kind.VALUE]
    assert 5 <= len(faulty) <= 7
    assert {case.expect for case in faulty} == {"reject"}
    assert {case.expectation().layer for case in faulty} >= {"CONTRL", "APERAK"}
    assert sorted(bool(re.fullmatch(r"9\d\d|UB\d", condition)) for condition in conditions) == [False, True]
