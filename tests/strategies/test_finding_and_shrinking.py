"""A user's test finds six bugs of an importer within few examples, and gets each in the smallest message."""

import gc
import weakref
from datetime import date
from statistics import median

import pytest
from hypothesis import Phase, given, seed, settings
from importer_bugs import BUGS, VALUE_BUGS, names, segments_of

from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies import faulty_messages, valid_messages
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.random.parts import Parts
from ahbcert.strategies.random.properties import drawn_parts, falsify
from ahbcert.strategies.random.source import Source
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
REGISTRATION, INVOICE = "FV2610/UTILMD/55001", "FV2610/INVOIC/31002"


class CrashError(Exception):
    pass


def search(strategy, crashes, seeded, *, shrinks=True, examples=100):
    """Returns how many examples it took to find a crash, and the case that Hypothesis reports."""
    outcomes = []

    @seed(seeded)
    @settings(max_examples=examples, phases=[Phase.generate, Phase.shrink][: 1 + shrinks], suppress_health_check=())
    @given(strategy)
    def importer(case):
        outcomes.append(crashes(case))
        if outcomes[-1]:
            raise CrashError(case)

    with pytest.raises(CrashError) as caught:
        importer()
    return outcomes.index(True) + 1, caught.value.args[0]


def hunt(name, bug, seeded, **how):
    return search(valid_messages(name, date=DAY), lambda case: BUGS[bug](segments_of(case.data)), seeded, **how)


def differences(case):
    """Returns the pairs of values in which the case differs from the smallest message, if only values differ."""
    own, usual = (segments_of(one.data.replace(one.reference.encode(), b"R")) for one in (case, case.twin))
    assert [(tag, [*map(len, elements)]) for tag, elements in own] == [
        (tag, [*map(len, elements)]) for tag, elements in usual
    ], str(case)
    values = (
        [(tag, value) for tag, elements in one for element in elements for value in element] for one in (own, usual)
    )
    return [(tag, value, other) for (tag, value), (_, other) in zip(*values, strict=True) if value != other]


def assert_is_minimal(case, bug):
    changed = differences(case)
    assert case.text.startswith("UNA:+.? '")
    if bug == "summer-time":
        # The other end of a period may have to move with it.
        assert {tag for tag, _, _ in changed} == {"DTM"}, str(case)
        assert len({value for _, value, _ in changed}) <= 2, str(case)
        return
    ((_, value, usual),) = changed
    if bug == "first-digit":
        assert value[1:-1] == usual[1:-1]
    else:
        assert value in names(segments_of(case.data))
        assert len(value) == 1


@pytest.mark.parametrize("name", [REGISTRATION, pytest.param(INVOICE, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_is_found_within_50_examples(name, bug):
    counts = [
        hunt(name, bug, seeded, shrinks=False, examples=200 if bug == "e-mail" else 100)[0] for seeded in range(5)
    ]
    print(name, bug, counts)
    assert median(counts) <= 50


@pytest.mark.parametrize("bug", VALUE_BUGS)
def test_a_value_bug_shrinks_to_the_smallest_message_with_one_odd_character(bug):
    assert_is_minimal(hunt(REGISTRATION, bug, 1, examples=9)[1], bug)


@pytest.mark.parametrize("bug", VALUE_BUGS)
def test_without_shrinking_the_message_is_not_the_smallest(bug):
    with pytest.raises((AssertionError, ValueError)):
        assert_is_minimal(hunt(REGISTRATION, bug, 1, examples=9, shrinks=False)[1], bug)


@pytest.mark.sweep
@pytest.mark.parametrize("seeded", range(5))
@pytest.mark.parametrize("name", [REGISTRATION, INVOICE])
@pytest.mark.parametrize("bug", VALUE_BUGS)
def test_a_value_bug_shrinks_so_under_any_seed(name, bug, seeded):
    assert_is_minimal(hunt(name, bug, seeded)[1], bug)


def test_a_second_vorgang_shrinks_to_two_of_the_smallest():
    _, case = hunt(REGISTRATION, "second-unit", 1)
    tags, usual = ([tag for tag, _ in segments_of(one.data)] for one in (case, case.twin))
    vorgang = usual[usual.index("IDE") : -2]
    assert tags == usual[:-2] + vorgang + usual[-2:]
    assert case.read("NAD+Z09/3036") == ["Mustermann"] * 2


def test_a_fault_shrinks_to_the_smallest_message_that_has_its_place():
    strategy = faulty_messages("FV2610/IFTSTA/21000", date=DAY)
    _, case = search(strategy, lambda case: case.rule.endswith("too-long"), 1)
    assert case.twin.data == case.twin.twin.data


def shrunk_in_a_few_steps(fails, seeded, *, is_faulty=False):
    """Returns the examples that were tried from the first failure on, and the last one that failed."""
    tried = []

    def holds(parts):
        if tried or fails(parts):
            tried.append(parts)
        return not fails(parts)

    source = Source(Factory(use_case_named(REGISTRATION), Setting(DAY)), is_faulty=is_faulty)
    falsify(source, holds, examples=8, seeded=seeded, most_shrinks=8)
    return tried, [*filter(fails, tried)][-1]


@pytest.mark.parametrize("seeded", range(3))
@pytest.mark.parametrize(("needed", "dropped"), [("values", "deviations"), ("deviations", "values")])
def test_the_few_steps_of_quick_drop_a_whole_part_that_the_failure_does_not_need(needed, dropped, seeded):
    tried, last = shrunk_in_a_few_steps(lambda parts: bool(getattr(parts, needed)), seeded)
    assert not getattr(last, dropped)
    assert {one.entry for parts in tried for one in parts.deviations} == {one.entry for one in tried[0].deviations}
    assert tried.count(tried[0]) == 1


@pytest.mark.parametrize("seeded", range(3))
def test_the_first_step_puts_a_fault_into_the_smallest_message(seeded):
    tried, last = shrunk_in_a_few_steps(lambda parts: True, seeded, is_faulty=True)
    assert last == Parts(last.fault)
    assert Parts(tried[0].fault) in tried[:2]
    assert {parts.fault[:2] for parts in tried} == {tried[0].fault[:2]}


def test_a_finished_search_does_not_keep_its_use_case_in_memory():
    factory = Factory(use_case_named("FV2610/IFTSTA/21000"), Setting(DAY))
    assert len(drawn_parts(Source(factory), 3, 0)) == 3
    left = weakref.ref(factory)
    del factory
    gc.collect()
    assert left() is None
