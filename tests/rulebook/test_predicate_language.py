import re
from pathlib import Path

import pytest
from predicates import place

from ahbcert.edifact.identifiers import KINDS
from ahbcert.rulebook.conditions import fingerprint, read_conditions
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates import syntax as predicate
from ahbcert.rulebook.predicates.repetitions import bind_repeat
from ahbcert.rulebook.predicates.syntax import parse_repeat, parse_test
from ahbcert.rulebook.reasons import Reason


def holds(text, *where):
    binder, context = place(*where)
    return binder.whole_test(parse_test(text))(context)


@pytest.mark.parametrize(
    ("text", "in_first", "in_second"),
    [
        ("exists(SG4:DTM+93)", False, True),
        ("exists(msg:DTM+93)", True, True),
        ("exists(SG4:DTM+92|93)", True, True),
        ("exists(SG4:STS+7[.9013 = E01 and .9013#2 = ZW4])", True, False),
        ("exists(SG4:SEQ+Z79[.1050 = 2]/PIA+5[.7140 = 9991000002008])", True, False),
        ("exists(SG4:SEQ+Z79[.1050 = 1]/PIA+5[.7140 = 9991000002008])", False, False),
        ("exists(SG8:SEQ)", False, False),
        ("exists(here:LOC) and not exists(here:IDE)", True, True),
        ("count(SG4:SEQ+Z79) = 2 and distinct(SG4:SEQ.1050) = 2 and sum(SG4:SEQ.1050) = 5", True, False),
        ("unique(SG4:SEQ.1050)", False, True),
        ("SG4:DTM+93.2380 > SG4:DTM+92.2380", False, True),
        ("SG4:DTM+93.2380 != SG4:DTM+92.2380", False, True),
        ("this in shape(malo)", True, True),
        ("this in id(malo)", True, False),
        ('this ~ "2007"', False, False),
        ("exists(msg:LOC[.3225 > my.3225])", True, False),
        ("index(msg:LOC) = 2", False, True),
        ("pid() = 55001 and sparte(MR) = Strom", True, True),
        ("role(MS) = LF", None, None),
    ],
)
def test_a_path_sees_its_scope(text, in_first, in_second):
    assert [holds(text, "LOC", nth, "3225") for nth in (0, 1)] == [in_first, in_second]


def test_neighbours_are_instances_of_the_hosts_group():
    assert [holds("prev:SEQ.1050 = 1", "PIA", nth) for nth in (0, 1)] == [False, True]
    assert [holds("next:SEQ.1050 = 2", "PIA", nth) for nth in (0, 1)] == [True, False]


def test_without_a_scope_two_readings_that_differ_give_unknown():
    assert [holds("PIA+5.7140 = 9991000002008", "SEQ", nth) for nth in (0, 1)] == [None, True]


@pytest.mark.parametrize(
    "text",
    [
        'this = date("2027-01-01") and this = date("2027-01-01 00:00")',
        'local(this, "%d%H%M") = "010000" and utc(this, "%d%H%M") = "312300"',
        'minutes(date("2027-03-28"), add_days(date("2027-03-28"), 1)) = 1380',
        'add_months(date("2027-01-31"), 1) = date("2027-02-28")',
        'add_workdays(date("2026-12-23"), 1) = date("2026-12-28")',
        'clock_change(this, 10) = date("2026-10-25") and clock_change(this, 3) = date("2026-03-29")',
        "day_start(add_minutes(this, 90)) = this",
        "msg:DTM+137.2380 <= created() and this > created()",
        "round(div(2, 3), 2) = 0.67 and abs(sub(1, mul(2, 3))) = add(2, 3)",
        '1.0 = 1 and "1.50" in {1.5, 7} and not "01" = 1',
        'part(this, "(....).*") = 2026 and concat(.2005, .2379) = 92303 and len(.2379) = 3',
        '"1-65:1.8.62" in obis("1-b:1.8.e") and not "1-66:1.8.0" in obis("1-b:1.8.e")',
    ],
)
def test_the_functions(text):
    assert holds(text, "DTM", 1, "2380") is True


def test_what_cannot_be_computed_is_unknown():
    assert holds("div(1, 0) = 1", "LOC") is None
    assert holds(".3227 > 1", "LOC") is None


def test_a_remembered_outcome_keeps_its_reason():
    for _ in range(2):
        binder, context = place("LOC", 0, "3225")
        assert binder.whole_test(parse_test("this in list(laendercodes)"))(context) is None
        assert context.doubt == Reason.OPEN_LIST


def test_a_remembered_outcome_does_not_outlast_the_elements_beside_it():
    assert [holds("this = 7 and .9013 = E01", "STS", nth, "9015") for nth in (0, 1)] == [True, False]


@pytest.mark.parametrize(
    ("text", "tallies"),
    [
        ("1..1", [(1, 1, 1, "")]),
        ("1..n per SG4:SEQ+Z79", [(1, 2, None, "")]),
        ("1..1 per SG4:SEQ+Z79.1050 key .1050", [(0, 1, 1, "1"), (1, 1, 1, "2")]),
        ("2..2 if exists(SG4:DTM+93)", []),
        ("2..2 if fact()", None),
    ],
)
def test_a_repetition_is_tallied(text, tallies):
    binder, context = place("SEQ", 2)
    group = context.parent
    repeat = bind_repeat(parse_repeat(text), binder.but(node=group.node))
    assert repeat.tallies(context.at(group.parent, group)) == tallies


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("exists(DTM+93", "expected"),
        ("this", "a comparison"),
        ("DTM+93 = 1", "needs a data element"),
        ("often(this) = 1", "no function often"),
        ("len(this, this) = 1", "does not take 2"),
        ('this ~ "("', "no regular expression"),
        ('part(this, ".*") = 1', "needs a group"),
        ("not " * 50 + "true", "nested too deeply"),
        ("this in list(none)", "no code list"),
        ("this in id(car)", "knows malo"),
        ("holds(1)", "needs a condition"),
    ],
)
def test_a_wrong_predicate_is_refused_with_its_cause(text, cause):
    with pytest.raises(RulebookError, match=cause):
        holds(text, "LOC", 0, "3225")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1] A.\n    note\n[1] B.\n    note", "two entries"),
        ("[1] A.\n    whenever true", "unknown clause"),
        ("[1] A.", "no clause"),
        ("    when true", "no entry"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cause(text, cause):
    with pytest.raises(RulebookError, match=cause):
        read_conditions(f"format 1\n{text}\n", "test.conditions")


def test_a_fingerprint_ignores_layout_and_nothing_else():
    assert fingerprint("Wenn Test- Daten da sind.") == fingerprint("wenn Testdaten  da sind")
    assert fingerprint("Wenn Testdaten da sind") != fingerprint("Wenn Testdaten nicht da sind")


def test_the_reference_names_every_function_and_kind_of_identifier():
    page = (Path(__file__).parents[2] / "docs" / "rulebook-format.md").read_text("utf-8")
    assert [name for name in predicate.TESTS | predicate.SETS | predicate.TERMS if f"{name}(" not in page] == []
    assert [kind for kind in KINDS if not re.search(rf"[`(]{kind}[`)]", page)] == []
