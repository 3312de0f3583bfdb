"""Where a sentence names no scope, no verdict rests on one of its two readings. Neither reading leaves the Vorgang."""

from datetime import date

import pytest
from drawing import random_drafts
from scope_words import sentences_of, unnamed_scopes

from ahbcert.checker import check
from ahbcert.edifact import write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.predicates.syntax import Path
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAY = date(2026, 12, 1)
ONLY_NARROW = {
    # They speak of what lies within their own group.
    ("ORDERS", "16"),
    ("ORDERS", "17"),
    # 13015 always holds the energy and the peaks, so message-wide these would be constant.
    ("MSCONS", "27"),
    ("MSCONS", "28"),
    # Cells join these by ⊻, as the statuses of one quantity. Message-wide, they would not exclude each other.
    *(("MSCONS", str(number)) for number in range(92, 97)),
    # It compares Zeitraum-IDs, and reads that of its own group.
    ("UTILMD_Strom", "489"),
}
# A list is one Geschäftsvorfall: its head asks whether there are entries, and a reference may name any of them.
PAST_THE_VORGANG = {"238", "known-malo", "known-tranche", "known-point"}


@pytest.fixture(scope="module")
def factory():
    return Factory(use_case_named("FV2610/ORDRSP/19011"), Setting(DAY))


def with_positions(factory, *texts):
    """Each position of 19011 needs FTX+Z27 unless there is an FTX+Z28, and the reverse."""
    messages = {code: factory.segments(factory.meeting(f"SG27/FTX+{code}/present")) for code in ("Z27", "Z28")}
    start = [segment.tag for segment in messages["Z27"]].index("LIN")
    body = []
    for text in texts:
        body += [one for one in messages[text or "Z27"][start:-3] if text or one.tag != "FTX"]
    return write(recounted([*messages["Z27"][:start], *body, *messages["Z27"][-3:]]))


def of_the_texts(report):
    return [violation.path for violation in report.violations if "FTX" in violation.path]


@pytest.mark.parametrize(
    ("texts", "is_faulty", "is_open"),
    [(("Z27", "Z27"), False, False), (("Z27", "Z28"), False, True), (("",), True, False), (("", ""), True, False)],
)
def test_check_admits_what_one_reading_admits(factory, texts, is_faulty, is_open):
    report = check(with_positions(factory, *texts), on=DAY)
    assert bool(of_the_texts(report)) == is_faulty
    assert any(one.reason == Reason.DOCUMENTS_SILENT for one in report.undecided) == is_open


def test_a_text_that_only_the_narrow_reading_demands_is_not_missed(factory):
    report = check(with_positions(factory, "Z27", ""), on=DAY)
    assert of_the_texts(report) == ["SG27/FTX+Z27/missing"]
    assert "FV2610/ORDRSP/19011/SG27/FTX+Z28/missing" in [one.rule for one in report.undecided]


def test_a_case_that_is_valid_only_in_the_narrow_reading_has_a_doubt(factory):
    draft = factory.meeting("SG27/FTX+Z27/present")
    assert factory.valid("mixed", draft, with_positions(factory, "Z27", "Z28")).doubts
    assert not factory.valid("alike", draft, with_positions(factory, "Z28", "Z28")).doubts


def test_random_messages_suit_both_readings():
    factory = Factory(use_case_named("FV2610/INVOIC/31009"), Setting(DAY))
    cases = [factory.twin(draft) for draft in random_drafts(factory, 16)]
    assert any(case.data.count(b"'LIN+") > 1 for case in cases)
    for case in cases:
        positions = case.data.partition(b"'LIN+")[2]
        assert not (b"'DTM+203" in positions and b"'DTM+155" in positions)


@pytest.mark.sweep
@pytest.mark.parametrize("rulebook", ["FV2610", "FV2604"])
def test_no_other_rule_of_a_vorgang_searches_the_others(rulebook):
    found = set()
    for table in (table for table in rulebook_named(rulebook).tables if table.unit_openers):
        for use_case in map(table.use_case, table.keys):
            for leaf in (leaf for cell in use_case.cells() for leaf in cell.leaves() if leaf.condition):
                unit = use_case.layout.unit
                ends = (
                    branch.segment
                    for path in leaf.condition.terms()
                    if isinstance(path, Path) and path.scope == "msg"
                    for branch in leaf.binder.bind(path).branches
                )
                binds = leaf.kinds - {"prefer"} or leaf.applies
                if (
                    binds
                    and unit(leaf.binder.node).parent
                    and any(unit(end).parent and unit(end).most > 1 for end in ends)
                ):
                    found.add(leaf.name)
    assert found == PAST_THE_VORGANG


@pytest.mark.parametrize("rulebook", ["FV2610", "FV2604"])
def test_every_scope_that_a_sentence_does_not_name_is_marked(reference_dir, rulebook):
    unmarked = set()
    for table in rulebook_named(rulebook).tables:
        sentences = sentences_of(reference_dir, table)
        vorgaenge = {node.tag for node in table.mig.root.children if node.opener.tag in table.unit_openers}
        for name, condition in table.own_conditions.items():
            if set(unnamed_scopes(condition, sentences.get(name, ""))) - vorgaenge - set(condition.words("presumed")):
                unmarked.add((table.name, name))
    assert unmarked <= ONLY_NARROW
