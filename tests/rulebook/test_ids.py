import pytest

from ahbcert.edifact.message_types import MESSAGE_TYPES
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.ids import RuleId


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (
            "FV2610/UTILMD/55001/SG4/IDE/missing",
            ("FV2610", "UTILMD", "55001", "SG4/IDE/missing", "FV2610/UTILMD/55001"),
        ),
        ("FV2610/UTILMD/55001", ("FV2610", "UTILMD", "55001", "", "FV2610/UTILMD/55001")),
        ("FV2610/UTILMD", ("FV2610", "UTILMD", "", "", "FV2610/UTILMD")),
        ("*", ("*", "", "", "", "*")),
    ],
)
def test_an_id_or_the_start_of_one_comes_apart(text, parts):
    rule = RuleId(text)
    assert (rule.rulebook, rule.type, rule.key, rule.path, rule.use_case) == parts


def test_each_bundled_message_type_has_its_facts_and_the_segments_that_they_name():
    tables = [table for book in rulebooks().values() if not book.is_handbook for table in book.tables]
    assert {table.type for table in tables} == set(MESSAGE_TYPES)
    for table in tables:
        facts = MESSAGE_TYPES[table.type]
        groups = {node.opener.tag for node in table.mig.root.children if node.is_group}
        assert {*facts.units, *facts.answer_openers} <= groups, table.name
