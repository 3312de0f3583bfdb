import pytest

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates.expression import (
    Line,
    Operation,
    Package,
    Reference,
    leaves,
    parse_cell,
    parse_expression,
)

ONE, TWO, THREE = (Reference(name) for name in "123")


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("", None),
        ("[1]", ONE),
        ("[UB1]", Reference("UB1")),
        ("[1] ∧ [2] ∧ [3]", Operation("and", (ONE, TWO, THREE))),
        ("[1]⊻[2]⊻[3]", Operation("xor", (ONE, TWO, THREE))),
        ("([1] ∨ [2]) ∧ [3]", Operation("and", (Operation("or", (ONE, TWO)), THREE))),
        ("[1] [2] ⊻ [3]", Operation("xor", (Operation("beside", (ONE, TWO)), THREE))),
        ("(([1]))", ONE),
        ("[2P0..1]", Package("2P", 0, 1)),
        ("[1P1..n]", Package("1P", 1, None)),
        ("[ 1 P0..1 ]", Package("1P", 0, 1)),
    ],
)
def test_an_expression_becomes_its_tree(text, tree):
    assert parse_expression(text) == tree


def test_missing_brackets_keep_both_readings():
    by_precedence = Operation("or", (ONE, Operation("and", (TWO, THREE))))
    from_the_left = Operation("and", (Operation("or", (ONE, TWO)), THREE))
    tree = parse_expression("[1] ∨ [2] ∧ [3]")
    assert tree == Operation("either", (by_precedence, from_the_left))
    assert list(leaves(tree)) == [ONE, TWO, THREE]


def test_missing_brackets_are_harmless_where_the_readings_agree():
    assert parse_expression("[1] ∧ [2] ∨ [3]") == parse_expression("([1] ∧ [2]) ∨ [3]")


@pytest.mark.parametrize("text", ["Muss [1] ; Soll [2]", "Muss [1] Soll [2]", "M [1] S [2]"])
def test_a_cell_may_hold_two_statuses(text):
    assert parse_cell(text) == (Line("Muss", ONE), Line("Soll", TWO))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]", "does not start with a status"),
        ("Muss [1] ∧", "lacks its operand"),
        ("Muss ([1]", "stays open"),
        ("Muss [1])", "is not open"),
        ("Muss [eins]", "no condition or package"),
        ("Muss [1] und [2]", "cannot read"),
        ("Muss " + "(" * 40 + "[1]" + ")" * 40, "nested too deeply"),
        ("Muss " + "[1] " * 500, "too long"),
    ],
)
def test_a_damaged_cell_is_refused_with_its_cause(text, cause):
    with pytest.raises(RulebookError, match=cause):
        parse_cell(text)
