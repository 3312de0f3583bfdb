"""Kinds of case on which reading makotest's disagreements showed that no system may fail."""

import re
from datetime import date

import pytest

from ahbcert.checker.demands import Kind
from ahbcert.checker.syntax import is_due
from ahbcert.edifact import identifiers
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.world import Setting


def workshop_and_rule(rule_id):
    *name, path = f"FV2610/{rule_id}".split("/", 3)
    use_case = use_case_named("/".join(name))
    return Factory(use_case, Setting(date(2026, 12, 1))), next(
        one for one in analysis_of(use_case).rules if one.path == path
    )


def test_the_sparte_of_a_made_up_party_is_an_outside_fact():
    _, rule = workshop_and_rule("IFTSTA/21000/SG1+MR/NAD+MR/3039/27")
    assert rule.not_assessed == Reason.OUTSIDE_FACT


def test_no_condition_is_turned_by_naming_another_party_than_unb_does():
    case = break_rule(*workshop_and_rule("ORDERS/17102/SG2+DP/LOC+172/3225/951"))
    assert case.expectation("validator").duty == "reject"
    assert Kind.OTHER_PARTY not in {violation.kind for violation in case.violations}


def test_a_decimal_mark_without_a_digit_after_it_breaks_no_format():
    """That a digit has to follow is known only from memory of ISO 9735."""
    factory, _ = workshop_and_rule("INVOIC/31002/SG26/QTY+47/6060/910")
    data = factory.twin(factory.smallest).data
    marked, count = re.subn(rb"(QTY\+47:\d+):", rb"\1.:", data)
    assert count
    assert factory.check(marked).verdict == "valid"


def test_an_answer_code_that_the_mig_and_its_list_disagree_on_is_a_doubt():
    factory = Factory(use_case_named("FV2610/IFTSTA/21011"), Setting(date(2026, 12, 1)))
    assert factory.twin(factory.smallest).doubts


@pytest.mark.parametrize("rule", ["ORDERS/17101/SG29+Z42/2092/too-many", "PARTIN/37000/SG4+SU/SG6+Z25/maximum"])
def test_a_group_whose_first_segment_is_optional_is_never_built_empty(rule):
    case = break_rule(*workshop_and_rule(rule))
    assert case.expectation("validator").duty == "reject"


@pytest.mark.parametrize("rule", ["ORDERS/17133/SG29+Z79/SG30+Z66/CAV+ZH9/missing", "INVOIC/31004/DTM+203/forbidden"])
def test_a_fault_by_the_ahb_leaves_nothing_empty_that_the_mig_demands(rule):
    factory, rule = workshop_and_rule(rule)
    case = break_rule(factory, rule)
    items = factory.check(case.data).messages[0].tree.items()
    assert not [
        slot for item in items for slot in item.node.slots if is_due(slot, item) and not item.values[slot.index]
    ]


def test_a_branch_whose_format_hangs_on_precedence_still_gets_a_real_id():
    factory = Factory(use_case_named("FV2610/MSCONS/13008"), Setting(date(2026, 12, 1)))
    draft = factory.meeting("SG5/SG6+172/LOC+172/3225/141/true")
    location = next(item.get("3225") for item in draft.tree.items() if item.node.tag == "LOC")
    assert identifiers.KINDS["malo"].is_valid(location)


@pytest.mark.parametrize("element", ["0007", "0007#2"])
def test_a_partner_under_a_qualifier_of_another_sparte_is_owed_no_particular_reply(element):
    expectation = break_rule(*workshop_and_rule(f"MSCONS/13002/UNB/{element}/code")).expectation("receiver")
    assert (expectation.duty, expectation.layer, expectation.may_be_silent) == ("reject", "", True)


def test_the_smallest_message_takes_the_shorter_of_two_rows_that_exclude_each_other():
    """PIA+5 is due without CCI+11 and the reverse, and the product would bring a further group."""
    factory = Factory(use_case_named("FV2610/UTILMD/55639"), Setting(date(2026, 12, 1)))
    data = factory.twin(factory.smallest).data
    assert b"CCI+11" in data
    assert b"PIA+5" not in data


@pytest.mark.parametrize(("version", "is_doubted"), [("FV2610", False), ("FV2604", True)])
def test_an_answer_code_that_the_mig_does_not_print_carries_a_doubt(version, is_doubted):
    """Only the MIG of FV2610 has A01 beside Z74 and Z75."""
    factory = Factory(use_case_named(f"{version}/IFTSTA/21025"), Setting(date(2026, 9, 1)))
    case = factory.twin(factory.meeting("SG14/SG15+Z15/STS+Z15/9013/153/true"))
    assert b"A01:E_0286" in case.data
    assert bool(case.doubts) == is_doubted


def test_an_element_whose_codes_are_all_optional_is_always_sent_but_never_demanded():
    """Both of its codes are `X [17P0..1]`, and the MIG does not demand it."""
    factory, rule = workshop_and_rule("UTILMD/55052/SG4+24/STS+7/9013#2/missing")
    case = break_rule(factory, rule)
    assert b"STS+7++Z33'" in case.data
    assert {case.expectation(view).duty for view in ("receiver", "validator")} == {"observe"}
    assert factory.check(case.data).verdict == "valid"
    assert b"STS+7++Z33+ZZ" in factory.twin(factory.meeting("SG4+24/STS+7/9013/Z33/used")).data


def test_an_element_that_the_mig_demands_is_due_though_its_codes_are_all_optional():
    case = break_rule(*workshop_and_rule("UTILMD/55042/SG4+24/AGR+9/7433/missing"))
    assert case.expectation("receiver").duty == "reject"
