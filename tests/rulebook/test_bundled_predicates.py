import json

import pytest

from ahbcert.rulebook.catalog import FIXTURES, rulebook_named
from ahbcert.rulebook.conditions import fingerprint
from ahbcert.rulebook.importer.bundled import generated_files
from ahbcert.rulebook.importer.conditions.citations import Citations
from ahbcert.rulebook.predicates.expression import Package, leaves, parse_cell, parse_expression

RULEBOOK = rulebook_named("FV2610")
every_table = pytest.mark.parametrize("table", RULEBOOK.tables, ids=lambda table: table.name)


def cited_in(table):
    texts = {entry.text for key in table.keys for entry in table.ahb.column(key).cells.values() if entry.text}
    found = {leaf for text in texts for line in parse_cell(text) for leaf in leaves(line.expression)}
    packages = {table.ahb.packages.get(leaf.name, "") for leaf in found if isinstance(leaf, Package)}
    found |= {leaf for text in packages for leaf in leaves(parse_expression(text))}
    return {leaf.name for leaf in found if not isinstance(leaf, Package)}


@every_table
def test_every_rule_bearing_condition_has_a_predicate_and_every_predicate_a_cell(table):
    cited = cited_in(table)
    written = {name for name, entry in table.conditions.items() if entry.kind != "not implemented"}
    assert {name for name in cited - written if not RULEBOOK.is_hint(name)} == set()
    assert {name for name, entry in table.own_conditions.items() if not entry.texts("at")} - cited == set()


@every_table
def test_every_predicate_was_written_for_the_sentence_that_the_table_has(table, reference_dir):
    tables = reference_dir / "tables"
    sentences = json.loads((tables / "FV2610" / f"{table.name}.ahb.json").read_text("utf-8"))["conditions"]
    sentences |= json.loads((tables / "doubts" / "conditions.json").read_text("utf-8"))["FV2610"].get(table.name, {})
    numbered = {name: entry for name, entry in table.own_conditions.items() if not entry.texts("at")}
    assert [name for name, entry in numbered.items() if fingerprint(sentences[name]) not in entry.fingerprints] == []


@every_table
def test_every_predicate_binds_somewhere(table):
    citations = Citations(table)
    lost = {}
    for name in citations.hosts.keys() & table.conditions.keys():
        condition = table.conditions[name]
        # A repetition with several hosts names a key for each kind, and its `if` picks the one that fits.
        keys = {repeat.key.steps for repeat in condition.repeats if repeat.key and repeat.only_if}
        if paths := [path for path in citations.lost_paths(condition, table.conditions) if path.steps not in keys]:
            lost[name] = paths
    assert lost == {}


def test_the_generated_files_are_what_the_importer_makes_today(reference_dir):
    files = generated_files(reference_dir, "FV2610", FIXTURES)
    assert [path.name for path, text in files.items() if path.read_text("utf-8") != text] == []
