"""Where a sentence names no scope, no verdict rests on one of its two readings."""

from datetime import date

import pytest
from scope_words import sentences_of, unnamed_scopes

from ahbcert.checker import check
from ahbcert.edifact import write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.genome import Genome, grown
from ahbcert.strategies.rendering import recounted
from ahbcert.strategies.workshop import Workshop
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
    # Constant too in 55070, whose list header always has these segments.
    ("UTILMD_Strom", "295"),
    ("UTILMD_Strom", "304"),
    ("UTILMD_Strom", "376"),
    # It compares Zeitraum-IDs, which count within one Vorgang.
    ("UTILMD_Strom", "489"),
}


@pytest.fixture(scope="module")
def workshop():
    return Workshop(use_case_named("FV2610/IFTSTA/21000"), Setting(DAY))


def with_vorgaenge(workshop, *statuses):
    """Each Vorgang of 21000 needs STS+Z01 unless there is an STS+Z02, and the reverse."""
    messages = {code: workshop.segments(workshop.meeting(f"SG4+Z01/SG7+{code}/present")) for code in ("Z01", "Z02")}
    start = [segment.tag for segment in messages["Z01"]].index("EQD")
    body = []
    for number, status in enumerate(statuses, 1):
        vorgang = [one.copy() for one in messages[status or "Z01"][start:-2] if status or one.tag != "STS"]
        vorgang[0].elements[1] = [str(number)]
        body += vorgang
    return write(recounted([*messages["Z01"][:start], *body, *messages["Z01"][-2:]]))


@pytest.mark.parametrize(
    ("statuses", "verdict", "is_open"),
    [
        (("Z01", "Z01"), "valid", False),
        (("Z01", "Z02"), "valid", True),
        (("",), "invalid", False),
        (("", ""), "invalid", False),
    ],
)
def test_check_admits_what_one_reading_admits(workshop, statuses, verdict, is_open):
    report = check(with_vorgaenge(workshop, *statuses), on=DAY)
    assert report.verdict == verdict
    assert any(one.reason == Reason.DOCUMENTS_SILENT for one in report.undecided) == is_open


def test_a_status_that_only_the_narrow_reading_demands_is_not_missed(workshop):
    report = check(with_vorgaenge(workshop, "Z01", ""), on=DAY)
    assert [violation.path for violation in report.violations] == ["SG4+Z01/SG7+Z01/missing"]
    assert "FV2610/IFTSTA/21000/SG4+Z01/SG7+Z02/missing" in [one.rule for one in report.undecided]


def test_a_case_that_is_valid_only_in_the_narrow_reading_has_a_doubt(workshop):
    assert workshop.valid("mixed", workshop.smallest, with_vorgaenge(workshop, "Z01", "Z02")).doubts
    assert not workshop.valid("alike", workshop.smallest, with_vorgaenge(workshop, "Z02", "Z02")).doubts


def test_random_messages_suit_both_readings(workshop):
    cases = [workshop.twin(grown(workshop, Genome(bytes(range(salt, 250, 3)), salt))) for salt in range(1, 25)]
    assert any(case.data.count(b"'EQD+") > 1 for case in cases)
    for case in cases:
        assert not (b"'STS+Z01" in case.data and b"'STS+Z02" in case.data)
        assert not case.doubts


@pytest.mark.parametrize("rulebook", ["FV2610", "FV2604"])
def test_every_scope_that_a_sentence_does_not_name_is_marked(reference_dir, rulebook):
    unmarked = set()
    for table in rulebook_named(rulebook).tables:
        sentences = sentences_of(reference_dir, table)
        for name, condition in table.own_conditions.items():
            if set(unnamed_scopes(condition, sentences.get(name, ""))) - set(condition.words("presumed")):
                unmarked.add((table.name, name))
    assert unmarked <= ONLY_NARROW
