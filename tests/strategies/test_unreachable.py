"""What is set aside as unreachable cannot be had, and its neighbours stay assessed."""

import pytest
from msgspec import structs
from workshops import broken, factory, rule

from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.faults.break_rule import break_rule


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
