from datetime import date

import pytest
from scenario_runs import PROCESSES, market_of

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.processes.facts import Facts
from ahbcert.rulebook.processes.functions import FUNCTIONS, add_workdays
from ahbcert.rulebook.processes.language import UNKNOWN, expression
from ahbcert.rulebook.processes.tree_import import text_of_trees, trees_in
from ahbcert.rulebook.processes.trees import FILE, read_trees, walk
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.text import read_move

TREE = read_trees(
    """format 1
tree E_1 NB
  1: yes -> 2; no A01 (Ablehnung)
  2: yes A02 (Ablehnung); no -> 3
  3: yes A03 (Zustimmung); no -> 3
""",
    "a test",
)["E_1"]


def value(text):
    return expression(text).value({**FUNCTIONS, "location": Facts(known=1, absent=None), "day": date(2026, 12, 23)})


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("location.missing == 1", UNKNOWN),
        ("location.absent == none", True),
        ("location.absent < 1", UNKNOWN),
        ("location.missing == 1 or true", True),
        ("location.missing == 1 and false", False),
        ("not location.missing", UNKNOWN),
        ("1 if location.missing else 1", 1),
        ("1 if location.missing else 2", UNKNOWN),
        ("any(one == 1 for one in [2, location.missing])", UNKNOWN),
        ("all(one == 1 for one in [2, location.missing])", False),
        ("add_days(location.missing, 1)", UNKNOWN),
        ("add_workdays(day, 1)", date(2026, 12, 28)),
        ("add_workdays(date('2027-01-07'), -1)", date(2027, 1, 5)),  # Epiphany is a holiday in some states
        ("notice_end('02WM', day, day)", date(2027, 2, 1)),
        ("can_end('01MR', day, date('2027-01-23'))", UNKNOWN),
    ],
)
def test_expressions_have_three_values(text, wanted):
    assert value(text) == wanted


@pytest.mark.parametrize("text", ["location.__class__", "day + 1", "[1][0]", "lambda: 1", "open('x')", "1 +"])
def test_an_expression_can_do_nothing_else(text):
    with pytest.raises(RulebookError):
        value(text)


@pytest.mark.parametrize(
    ("answers", "codes"),
    [
        ((False, True, True), {"A01"}),
        ((True, False, True), {"A03"}),
        ((UNKNOWN, False, True), {"A01", "A03"}),
        ((True, UNKNOWN, True), {"A02", "A03"}),
    ],
)
def test_an_unknown_step_takes_both_branches(answers, codes):
    assert {end.code for end in walk(TREE, lambda step: answers[int(step) - 1])} == codes


def test_a_step_that_leads_to_itself_lets_the_system_wait():
    [end] = walk(TREE, lambda step: step == "1")
    assert (end.waits, end.agrees) == (True, False)


def test_an_edge_to_nowhere_is_an_error():
    with pytest.raises(RulebookError, match="leads to the step 9"):
        read_trees("format 1\ntree E_1 NB\n  1: yes -> 9; no A01\n", "a test")


def test_all_trees_are_there_as_they_are_imported(reference_dir):
    assert (len(PROCESSES.trees), sum(len(tree.steps) for tree in PROCESSES.trees.values())) == (242, 2363)
    stored = (PROCESSES.rulebook.folder / FILE).read_text("utf-8")
    assert stored == text_of_trees(trees_in(reference_dir / "decision-trees" / "FV2610"))


def test_each_step_of_a_process_has_a_predicate_but_for_the_positions_of_an_invoice():
    lacking = {name: PROCESSES.trees[name].steps.keys() - steps.keys() for name, steps in PROCESSES.predicates.items()}
    assert {name: min(map(int, steps)) for name, steps in lacking.items() if steps} == {"E_0406": 100}


def test_beside_the_due_code_that_of_another_possible_fault_passes():
    market = market_of("LF")
    rows = {"all": market.row(), "some": {name: text for name, text in market.row().items() if name != "direction"}}
    found = {}
    for name, row in rows.items():
        run = DryRun(market.site("", row))
        for line in ("from other_grid_operator", "with location = unknown_location"):
            message = run.partners.message(read_move(f"send 55010 {line}", market.processes))
            found[name, line.split()[0]] = run.model.rejections(message, run.partners.clock)
    assert (found["all", "from"], found["some", "from"]) == (("Z17", ()), ("Z17", ("Z44",)))
    assert found["all", "with"] == found["some", "with"] == ("Z10", ())


def test_thousands_of_workdays_are_counted():
    assert add_workdays(add_workdays(date(2026, 12, 23), 1500), -1500) == date(2026, 12, 23)
