"""What is set aside as unreachable cannot be had, and its neighbours stay assessed."""

import pytest
from msgspec import structs
from workshops import broken, factory, rule

from ahbcert.checker.report import duty
from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule, twins_for
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.world import Setting


def rules_broken_by(case):
    return {violation.path for violation in case.violations} if case else set()


@pytest.mark.parametrize(
    ("name", "path", "narrower"),
    [
        ("UTILMD/55136", "SG4+24/SG12+Z04/RFF+Z46/1154/914", "SG4+24/SG12+Z04/RFF+Z46/1154/22"),
        ("PARTIN/37000", "SG4+Z21/SG7+IC/COM/3155/FX/above-package", "SG4+Z21/SG7+IC/COM/maximum"),
        ("UTILMD/44001", "SG4+24/SG8+Z01/SG10+Z19/CAV/7111/Z75/condition", "SG4+24/SG8+Z01/SG10+Z19/CAV/forbidden"),
    ],
)
def test_a_rule_that_falls_only_with_another_is_left_to_that_one(name, path, narrower):
    found = rule(name, path)
    assert found.not_assessed == Reason.UNREACHABLE
    assert rules_broken_by(break_rule(factory(name), structs.replace(found, not_assessed=None))) != {path}
    assert rule(name, narrower).not_assessed is None
    assert narrower in rules_broken_by(broken(name, narrower))


def test_a_segment_whose_condition_follows_from_its_group_is_never_absent():
    inventory, place = inventory_of(factory("UTILMD/55035").use_case), "SG4+24/SG8+Z52/SG10+Z17/CAV+ZG8"
    assert inventory.other_obligations[f"{place}/absent"] == Reason.UNREACHABLE
    assert f"{place}/present" in inventory.obligations


def test_a_row_that_needs_a_product_which_the_list_lacks_rests_on_an_open_list():
    inventory = inventory_of(factory("ORDERS/17128").use_case)
    assert inventory.other_obligations["SG29+Z67/present"] == Reason.OPEN_LIST
    assert inventory.other_rules["SG29+Z67/PIA+5/7140/missing"] == Reason.OPEN_LIST


def test_what_needs_the_ahb_to_forbid_a_row_of_the_mig_rests_on_a_doubtful_table():
    inventory, place = inventory_of(factory("UTILMD/55043").use_case), "SG4+24/SG8+Z20/RFF+Z19"
    assert {inventory.other_obligations[f"{place}/{end}"] for end in ("absent", "78/false")} == {Reason.DOUBTFUL_TABLE}
    assert f"{place}/78/true" in inventory.obligations


def test_an_element_that_is_due_in_either_sparte_is_never_empty():
    inventory, place = inventory_of(factory("IFTSTA/21011").use_case), "SG14/SG15+Z10/STS+Z10/1131"
    assert inventory.other_obligations[f"{place}/empty"] == Reason.UNREACHABLE
    assert f"{place}/492/false" in inventory.obligations


def test_the_second_of_two_formats_that_depend_on_a_role_is_never_named():
    found = rule("IFTSTA/21010", "SG14/SG15+Z10/DTM/2380/931")
    assert found.not_assessed == Reason.OUTSIDE_FACT
    assert break_rule(factory("IFTSTA/21010"), structs.replace(found, not_assessed=None)) is None


@pytest.mark.parametrize(("code", "count"), [("Z78", 4), ("Z79", 5)])
def test_a_code_that_needs_many_instances_of_its_group_is_reached(code, count):
    made = factory("UTILMD/55001")
    case = made.twin(made.meeting(f"SG4+24/SG8+ZH0/SG10+Z65/CAV/7111/{code}/used"))
    priorities = case.read("SG10+Z65/CAV/7111")
    assert (code in priorities, len(set(priorities)) >= count, case.doubts) == (True, True, ())


@pytest.mark.sweep
def test_a_rule_of_iftsta_1_1_lacks_a_case_only_if_its_fault_fits_another_column():
    book, missed = rulebooks()["IFTSTA-1.1"], []
    for name in book.use_case_tables:
        made = Factory(use_case_named(name), Setting(book.default_date()))
        assessed = set(inventory_of(made.use_case).rules)
        for one in (one for one in made.analysis.rules if one.path in assessed and not break_rule(made, one)):
            mutator = Mutator(made, one, next(twins_for(made, one)))
            report = made.check(next(mutator.mutants(mutator.sites()[0], rebuild=False)))
            assert name not in report.use_cases
            assert duty(report.violations, "receiver") != "reject"
            missed.append(one.path)
    assert len(missed) == 16
