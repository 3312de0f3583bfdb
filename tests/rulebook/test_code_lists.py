import json
from datetime import date

import pytest

from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.codelists import CodeLists
from ahbcert.rulebook.errors import RulebookError

DAY = date(2026, 11, 16)
THINGS = {
    "A": {"colour": "red", "use": ["X"]},
    "B": {"colour": "blue", "chapter": "2"},
    "OLD": {"colour": "red", "until": "2026-12-01"},
    "LATER": {"colour": "red", "only": "FV2704"},
}
ANSWERS = {
    "E_1": {
        "closed": True,
        "clusters": {"Zustimmung": ["A01"], "Ablehnung auf Kopfebene": ["A02", "A99"]},
        "until": {"A99": "2026-12-01"},
    },
    "S_1": {"closed": False, "clusters": {"Zustimmung": ["E15"], "Ablehnung": ["Z01"]}},
    "S_2": {"closed": False, "clusters": {"": ["28"]}, "unsure": ["28"]},
}


@pytest.fixture
def lists(tmp_path):
    for name, closed_in in (("closed", ["FV2610"]), ("open", [])):
        facts = {"closed_in": closed_in, "closed_chapters": {"FV2610": ["2"]}, "open_attributes": ["use"]}
        (tmp_path / f"{name}.json").write_text(json.dumps({**facts, "values": THINGS}))
    (tmp_path / "answers-FV2610.json").write_text(json.dumps({"lists": ANSWERS}))
    return CodeLists(tmp_path, "FV2610")


@pytest.mark.parametrize(
    ("name", "filters", "code", "verdict"),
    [
        ("closed", {}, "A", True),
        ("closed", {}, "Z", False),
        ("open", {}, "Z", None),
        ("open", {"chapter": ("2",)}, "Z", False),
        ("open", {"colour": ("red",)}, "B", False),
        ("closed", {"use": ("X",)}, "B", None),
        ("closed", {}, "LATER", None),
    ],
)
def test_only_what_a_list_is_sure_of_is_wrong(lists, name, filters, code, verdict):
    assert lists.named(name).select(tuple(filters.items())).contains(code) is verdict


def test_a_code_that_is_about_to_end_is_admitted_and_not_sent(lists):
    red = lists.named("closed").select((("colour", ("red",)),))
    assert (red.contains("OLD"), red.members(DAY), red.members(date(2026, 1, 1))) == (True, ("A",), ("A", "OLD"))
    refusals = lists.answers("E_1", "Ablehnung")
    assert (refusals.contains("A99"), refusals.members(DAY)) == (True, ("A02",))


def test_only_the_clusters_of_a_decision_tree_accuse(lists):
    assert [lists.answers("E_1", "Ablehnung").contains(code) for code in ("A02", "A01", "Z01")] == [True, False, False]
    assert [lists.answers("S_1", "Ablehnung").contains(code) for code in ("Z01", "E15", "A01")] == [True, None, None]
    assert lists.answers("E_2", "").contains("A01") is None


def test_an_unsure_code_is_sent_only_for_want_of_another(lists):
    assert (lists.answers("S_2", "").members(DAY), lists.answers("S_2", "").contains("28")) == (("28",), None)


@pytest.mark.parametrize("name", ["missing", "../closed"])
def test_an_unknown_list_is_refused(lists, name):
    with pytest.raises(RulebookError, match="no code list"):
        lists.named(name)


def test_the_bundled_obis_list_knows_its_wildcards():
    obis = rulebook_named("FV2610").codelists.named("obis").select(())
    codes = ("1-1:1.29.0", "1-65:1.8.62", "7-10:99.33.17", "1-1:1.8.64", "9-1:1.8.0")
    assert [obis.contains(code) for code in codes] == [True, True, True, False, False]


def test_every_bundled_list_admits_what_it_offers():
    lists = rulebook_named("FV2610").codelists
    for name in (path.stem for path in lists.folder.glob("*.json") if path.stem.isidentifier()):
        whole = lists.named(name).select(())
        assert whole.members(DAY), name
        assert [code for code in whole.members(DAY) if not whole.contains(code)] == [], name
