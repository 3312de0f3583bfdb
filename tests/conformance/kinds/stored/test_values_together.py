"""Values that are swapped between two records show, and records in another order do not."""

from datetime import date
from itertools import permutations

import pytest

from ahbcert.conformance.kinds.stored.together import Column, comparisons
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.content.paths import place_in
from ahbcert.strategies.content.reading import Content
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.random.unlike import unlike_cases
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
MALO, NAME = "LOC+Z16/3225", "NAD+Z09/3036"


def unlike(name, paths):
    use_case = use_case_named(f"FV2610/{name}")
    fields = [use_case.fields[place_in(use_case, path).slot] for path in paths]
    return next(unlike_cases(factory_for(use_case, Setting(DAY)), fields))


def swaps(content, lists):
    """Gives for each compared pair of paths whether it is swapped."""
    columns = [Column(path, place_in(content.use_case, path), values) for path, values in lists.items()]
    return [found is not None for found in comparisons(content, columns)]


def content_of(case, data=None):
    return Content.of(data or case.data, case.use_case, DAY)


@pytest.mark.parametrize(
    ("name", "one", "other"),
    [
        ("UTILMD/55001", MALO, "DTM+92/2380"),
        ("UTILMD/55001", NAME, "NAD+Z04/3251"),
        ("INVOIC/31002", "LIN/1082", "QTY+47/6060"),
        ("REMADV/33001", "DOC/1004", "SG5/MOA+12/5004"),
        ("ORDERS/17004", "LOC+172/3225", "BGM/1004"),
    ],
)
def test_each_order_of_the_records_passes_and_each_swap_fails(name, one, other):
    case = unlike(name, [one, other])
    content, left, right = content_of(case), case.read(one), case.read(other)
    assert len(set(left)) >= 3 <= len(set(right))
    for order in permutations(range(3)):
        moved = [[values[at] for at in order] + values[3:] for values in (left, right)]
        assert swaps(content, {one: moved[0], other: moved[1]}) == [False]
    # One wrong order may happen to be the sorted one, and is then not judged.
    found = [swaps(content, {one: left, other: [*order, *right[3:]]}) for order in permutations(right[:3])]
    assert found[0] == [False] and found[1:].count([True]) >= 4 and [False] not in found[1:]


def test_lists_that_are_each_sorted_by_themselves_are_no_swap():
    case = unlike("UTILMD/55001", [MALO, NAME])
    first, last = (name.encode() for name in (min(case.read(NAME)), max(case.read(NAME))))
    content = content_of(case, case.data.replace(b"+" + first + b":", b"+" + last + b"z:"))
    locations, names = content.read(MALO), content.read(NAME)
    assert names != sorted(names)
    for other in (locations, sorted(locations)):
        assert True not in swaps(content, {MALO: other, NAME: sorted(names)})


def test_an_element_of_the_envelope_may_be_declared_too():
    case = unlike("ORDERS/17004", ["UNB/0004", "UNT/0074", "LOC+172/3225"])
    assert (len(case.read("UNB/0004")), len(set(case.read("LOC+172/3225")))) == (1, 3)


def test_a_record_without_a_value_leaves_the_others_to_compare():
    case = unlike("UTILMD/55001", [MALO, NAME])
    (a, b, c), (first, second, third) = case.read(MALO), case.read(NAME)
    content = content_of(case, case.data.replace(f"NAD+Z09+++{second}".encode(), b"NAD+Z09+++"))
    assert swaps(content, {MALO: [b, c, a], NAME: [third, first]}) == [False]
    assert swaps(content, {MALO: [b, c, a], NAME: [first, third]}) == [True]
    assert swaps(content, {MALO: [b, c, a], NAME: ["", third, first]}) == [False]
    assert swaps(content, {MALO: [b, c, a], NAME: [third, "", first]}) == [True]


def test_positions_need_not_come_in_the_order_of_their_messages():
    case = unlike("INVOIC/31002", ["BGM/1004", "QTY+47/6060"])
    lists = {"BGM/1004": case.read("BGM/1004"), "QTY+47/6060": sorted(case.read("QTY+47/6060"))}
    assert swaps(content_of(case), lists) == []
