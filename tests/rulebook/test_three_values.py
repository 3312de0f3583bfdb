from itertools import product

import pytest
from predicates import cell_at, place

from ahbcert.rulebook.cells import MAY, MUST, NO, PREFERRED, SHOULD, USUAL, VALUE
from ahbcert.rulebook.predicates.syntax import parse_test
from ahbcert.rulebook.reasons import Reason

CONDITIONS = """
[1] True.
    when true
[2] False.
    when false
[3] Unknown.
    when fact()
[4] Not written.
    todo
[10] The value fits.
    require len(this) = 11
[11] The value does not fit.
    require len(this) = 33
[12] Only generated messages care.
    prefer len(this) = 33
[950] A format that the value breaks.
    require len(this) = 33
"""
TRUTHS = {"true": 1.0, "fact()": 0.5, "false": 0.0}
OUTCOMES = {1.0: True, 0.5: None, 0.0: False}


@pytest.mark.parametrize(("one", "other"), list(product(TRUTHS, repeat=2)))
def test_the_connectives_are_kleenes(one, other):
    binder, context = place("LOC")
    a, b = TRUTHS[one], TRUTHS[other]
    table = {"and": min(a, b), "or": max(a, b), "implies": max(1 - a, b), "and not": min(a, 1 - b)}
    for operator, expected in table.items():
        assert binder.whole_test(parse_test(f"{one} {operator} {other}"))(context) is OUTCOMES[expected], operator


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Muss [1]", MUST),
        ("Muss [2]", NO),
        ("Muss [3]", MUST | NO),
        ("Muss [2] ∧ [3]", NO),
        ("Muss [1] ∨ [3]", MUST),
        ("Muss [1] ⊻ [1]", NO),
        ("Muss [1] ⊻ [3]", MUST | NO),
        ("Muss [1] ⊻ [1] ⊻ [1]", MUST | NO),
        ("Muss [1] ∨ [1] ∧ [2]", MUST | NO),
        ("Muss [2] ∨ [501]", NO),
        ("Muss [501] ⊻ [502]", MUST),
        ("Soll [501]", MAY),
        ("Muss [2] Kann", MAY),
        ("Soll [1] Muss [1]", MUST),
        ("Muss [3] Soll [1]", MUST | SHOULD),
        ("X [11]", MUST),
        ("X [950] [1]", MUST),
        ("X [950] [2]", USUAL),
    ],
)
def test_a_cell_has_every_status_that_its_unknowns_allow(text, status):
    cell, context = cell_at(text, CONDITIONS)
    assert cell.status(context) == status


@pytest.mark.parametrize(
    ("text", "met", "broken"),
    [
        ("X [10]", True, []),
        ("X [10] ∧ [11]", False, ["11"]),
        ("X [10] ⊻ [11]", True, []),
        ("X ([10] [2]) ⊻ ([11] [1])", False, ["11"]),
        ("X ([10] [3]) ∨ [11]", None, []),
        ("X [950] [1]", False, ["950"]),
        ("X [950] [2]", True, []),
        ("X [950] [3]", None, []),
        ("X [950] [501]", False, ["950"]),
        ("X [12]", True, []),
    ],
)
def test_a_value_must_fit_some_live_branch(text, met, broken):
    cell, context = cell_at(text, CONDITIONS)
    outcome, breaches = cell.judge(context, VALUE)
    assert (outcome, [leaf.name for leaf, _ in breaches]) == (met, broken)


def test_a_preference_binds_only_the_generator():
    cell, context = cell_at("X [12]", CONDITIONS)
    assert cell.judge(context, PREFERRED)[0] is False


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Muss [3]", Reason.OUTSIDE_FACT),
        ("Muss [4]", Reason.NOT_IMPLEMENTED),
        ("Muss [99]", Reason.NOT_IMPLEMENTED),
        ("Muss [4] ∧ [1]", Reason.NOT_IMPLEMENTED),
        ("Muss [1] ⊻ [1] ⊻ [1]", Reason.DOCUMENTS_SILENT),
    ],
)
def test_an_unknown_keeps_its_reason(text, reason):
    cell, context = cell_at(text, CONDITIONS)
    context.doubt = Reason.UNREACHABLE
    assert cell.status(context) == MUST | NO
    assert context.doubt == reason
