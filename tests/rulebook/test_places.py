"""The index of `at` clauses finds what matching every glob would find."""

from fnmatch import fnmatchcase

import pytest

from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.places import Places


def matching(entries, place):
    texts = (place, f"/{place}")
    return [one for one in entries if any(fnmatchcase(text, glob) for glob in one.words("at") for text in texts)]


@pytest.mark.parametrize(
    ("glob", "is_found"),
    [
        ("SG4/DTM+92/2380", True),
        ("DTM+92/2380", False),
        ("*/DTM+92/2380", True),
        ("*/SG4/DTM+92/2380", True),
        ("*/DTM+9[23]/2380", True),
        ("*/DTM+9[34]/2380", False),
        ("SG4/*", True),
        ("*/238?", True),
        ("*80", True),
        ("*/2379", False),
    ],
)
def test_a_glob_matches_a_place(glob, is_found):
    entry = Condition("rule", clauses=[("at", glob)])
    assert Places([entry]).at("SG4/DTM+92/2380") == [entry] * is_found


def test_only_keeps_an_entry_to_its_use_cases_and_message_types():
    places = Places([Condition("rule", clauses=[("at", "BGM"), ("only", "5500? ORDERS")])])
    asked = [("55001", "UTILMD"), ("55011", "UTILMD"), ("17001", "ORDERS")]
    assert [bool(places.in_use_case("BGM", *one)) for one in asked] == [True, False, True]


def test_the_bundled_entries_are_found_in_their_order():
    table = rulebook_named("FV2610").use_case_tables["FV2610/MSCONS/13025"]
    entries = [*table.usual_conditions, *(one for one in table.conditions.values() if one.words("at"))]
    nodes = list(table.mig.root.walk())
    places = [node.place for node in nodes] + [f"{node.place}/{key}" for node in nodes for key in node.by_key]
    index = Places(entries)
    assert [index.at(place) for place in places] == [matching(entries, place) for place in places]
    assert any(len(index.at(place)) > 1 for place in places)
