import json
from datetime import date
from pathlib import Path

import printed_tables
import pytest
from tiny_tables import SENTENCES

from ahbcert.checker import check
from ahbcert.conformance.run.rulebook_diff import compare
from ahbcert.rulebook.catalog import Rulebook, rulebook_named, use_case_named
from ahbcert.rulebook.diff.changes import Comparison, counterpart, header_of
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.changes.rules import rule_changes
from ahbcert.strategies.changes.witnesses import formerly_valid
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAY = date(2027, 10, 5)
RENUMBERED = {
    "release": "9.2",
    "first_nr": 11,
    "party_group": "SG3",
    "sentences": {"5": "Wenn das BGM+Y02 vorhanden ist.", "2009": SENTENCES["2001"], "600": "Hinweis: Neu"},
    "cells": {"Bemerkung": "Muss [600] ∧ [2009] ∧ [5]"},
}
TWENTY = (
    "UTILMD/55095 UTILMD/55035 UTILMD/55660 UTILMD/55003 UTILMD/55662 UTILMD/55239 UTILMD/55617 UTILMD/55013 "
    "UTILMD/55052 UTILMD/44002 UTILMD/44112 ORDRSP/19005 ORDRSP/19114 ORDRSP/19102 IFTSTA/21018 IFTSTA/21036 "
    "UTILTS/25004 ORDCHG/39000 PRICAT/27003 REMADV/33001"
)


@pytest.fixture
def two(imported):
    def books(**changes):
        imported()
        imported("T2", day="2027-10-01", **changes)
        return [Rulebook(Path("books", id_).resolve()) for id_ in ("T1", "T2")]

    return books


def test_renumbering_rewording_and_hints_are_no_change(two):
    old, new = two(**RENUMBERED)
    (table,) = compare(old, new)["tables"]
    assert table["header"] == {"old": "ORDCHG:D:20B:UN:9.1", "new": "ORDCHG:D:20B:UN:9.2"}
    assert (table["changes"], table["conditions"], list(table["use_cases"]["unchanged"])) == ([], [], ["39901"])
    rules = rule_changes(old, new.tables[0].use_case("39901"))
    assert (rules.added, rules.removed, rules.changed, rules.obligations) == ((), (), (), ())
    assert rules.kept["SG2+MS/missing"] == "SG3+MS/missing"
    assert rules.kept["FTX+ACB/2001/too-many"] == "FTX+ACB/2009/too-many"


@pytest.mark.parametrize(
    ("changes", "expected", "accepting", "rule"),
    [
        ({"cells": {"Wunsch": None}}, "segment removed FTX+AAI", "T1", "FTX+AAI/surplus"),
        ({"cells": {"Wunsch": "Muss"}}, "segment changed FTX+AAI", "T1", "FTX+AAI/missing"),
        ({"cells": {("Beginn", "1001", "Y03"): "X"}}, "code added BGM/1001/Y03", "T2", "BGM/1001/code"),
        ({"cells": {("Beginn", "1001", "Y01"): None}}, "code removed BGM/1001/Y01", "T1", "BGM/1001/code"),
        (
            {"sentences": SENTENCES | {"1": "Wenn BGM+Y01 vorhanden"}},
            "segment changed FTX+ACB",
            "T1",
            "FTX+ACB/missing",
        ),
        (
            {"sentences": SENTENCES | {"2001": "Segment ist maximal dreimal anzugeben"}},
            "segment changed FTX+ACB",
            "T2",
            "FTX+ACB/2001/too-many",
        ),
    ],
)
def test_each_change_is_found_with_a_true_witness(two, changes, expected, accepting, rule):
    books = {book.id: book for book in two(release="9.2", **changes)}
    (change,) = compare(*books.values(), witnesses_on=DAY)["tables"][0]["changes"]
    assert f"{change['subject']} {change['how']} {change['place']}" == expected
    witness = change["witness"]
    assert check(witness["accepted"].encode("latin-1"), rulebook=books.pop(accepting), on=DAY).verdict == "valid"
    report = check(witness["rejected"].encode("latin-1"), rulebook=books.popitem()[1], on=DAY)
    assert [violation.path for violation in report.violations] == [rule]


def test_a_package_is_no_change_where_it_bounds_nothing(two):
    old, new = two(cells={("Beginn", "1001", "Y01"): "X [1P0..1]", ("Bemerkung", "4451", "ACB"): "X [1P0..1]"})
    assert [change["place"] for change in compare(old, new)["tables"][0]["changes"]] == ["FTX+ACB/4451/ACB"]


def test_a_condition_that_keeps_its_number_and_changes_its_meaning(two):
    old, new = two(sentences=SENTENCES | {"1": "Wenn BGM+Y01 vorhanden"})
    (entry,) = compare(old, new)["tables"][0]["conditions"]
    assert (entry["how"], entry["old"]["sentence"]) == ("changed", SENTENCES["1"])
    assert {"FTX+ACB/missing", "FTX+ACB/forbidden"} <= set(rule_changes(old, new.tables[0].use_case("39901")).changed)


def test_the_views_keep_text_from_the_tables_as_text(cli, two):
    two(sentences=SENTENCES | {"1": "Wenn <script>alert(1)</script>\x1b[2J"})
    arguments = ("diff", "T1", "T2", "--rulebook-path", "books")
    status, text = cli(*arguments)
    assert (status, "~ segment FTX+ACB" in text, "\x1b" in text) == (0, True, False)
    assert json.loads(cli(*arguments, "--json")[1])["counts"]["changes"] == 1
    cli(*arguments, "--html", "diff.html")
    page = Path("diff.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page
    assert "http" not in page


def test_a_rulebook_does_not_differ_from_itself(cli):
    assert cli("diff", "FV2610", "FV2610", "UTILTS", "55001") == (0, "FV2610 to FV2610: no change in 9 use cases\n")
    assert cli("diff", "FV2604", "FV2610", "NOSUCH")[0] == 2


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["FV2604", "FV2610"])
def test_no_use_case_differs_from_itself(name):
    book = rulebook_named(name)
    assert compare(book, Rulebook(book.folder))["tables"] == []


@pytest.mark.parametrize("name", TWENTY.split())
def test_the_diff_equals_a_plain_comparison_of_the_printed_tables(reference_dir, name):
    old, new = use_case_named(f"FV2604/{name}"), use_case_named(f"FV2610/{name}")
    found = set()
    for change in Comparison(old, new).changes:
        side = change.old if change.how == "removed" else change.new
        found.add((change.how, side.row.node.nr, side.row.node.is_group, side.element, side.code))
    printed = printed_tables.differences(reference_dir, new.table.name, int(new.key))
    # In COM 3148 an ∨ became ⊻, between an e-mail address and a phone number, which exclude each other anyway.
    assert found == {entry for entry in printed if entry[3] != "3148"}


@pytest.mark.parametrize("name", ["FV2610/ORDCHG/39000", "FV2610/UTILMD/55662", "FV2610/IFTSTA/21018"])
def test_every_rule_is_accounted_for_and_former_messages_are_faulty_now(name):
    since, new, day = rulebook_named("FV2604"), use_case_named(name), date(2026, 11, 16)
    old, rules = counterpart(new, since), rule_changes(since, new)
    assert sorted([*rules.added, *rules.changed, *rules.kept.values()]) == sorted(
        rule.path for rule in analysis_of(new).rules
    )
    cases = list(formerly_valid(since, Factory(new, Setting(day))))
    assert cases
    for case in cases:
        assert case.rule in [violation.rule for violation in check(case.data, on=day).violations]
        assert check(case.twin.data, on=day).use_cases == [name]
        before = check(case.data.replace(header_of(new.table).encode(), header_of(old.table).encode()), on=day)
        assert (before.verdict, before.use_cases) == ("valid", [old.id])
