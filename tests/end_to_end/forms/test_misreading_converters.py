"""A converter that misreads one form of real traffic gets a finding under `standard`, and a sound one gets none."""

import misreading_converters
import pytest
from certifying import DAY, certified
from workshops import forms

from ahbcert.conformance.kinds.round_trip.compare import first_difference

READING, PROFILE, PRICES = "MSCONS/13017", "MSCONS/13025", "PRICAT/27002"
ERRORS, END, CANCELLATION = "CONTRL/syntaxfehlermeldung-nachricht", "UTILMD/55006", "ORDCHG/39001"
MISREADINGS = [
    ("ignores_the_declared_comma", READING, "decimal-comma"),
    ("cuts_a_number_at_the_comma", READING, "decimal-comma"),
    ("replaces_every_comma", CANCELLATION, "decimal-comma"),
    ("takes_a_numeric_reference_for_the_count", END, "numeric-references"),
    ("reads_a_numeric_document_number_as_an_integer", CANCELLATION, "numeric-references"),
    ("loses_zeros_after_the_mark_in_a_load_profile", PROFILE, "decimals"),
    ("keeps_ten_messages", READING, "many-messages"),
    ("knows_one_location", READING, "many-messages"),
    ("knows_one_obis_code", READING, "several-products"),
    ("knows_one_value_status", PROFILE, "mixed-status"),
    ("knows_one_pruefidentifikator", END, "several-pruefidentifikatoren"),
    ("keeps_one_error_of_a_segment", ERRORS, "uneven"),
    ("gives_each_position_as_many_prices_as_the_one_before_at_most", PRICES, "uneven"),
    ("strips_a_leading_plus", CANCELLATION, "service-characters"),
    ("strips_a_trailing_colon", ERRORS, "service-characters"),
    ("strips_a_trailing_apostrophe", READING, "service-characters"),
    ("shortens_a_run_of_question_marks", END, "service-characters"),
    ("shortens_a_run_of_pluses", PRICES, "service-characters"),
    ("removes_una_everywhere", END, "service-tags"),
    ("counts_messages_by_their_tag", CANCELLATION, "service-tags"),
    ("ends_a_value_at_a_quoted_trailer", READING, "quoted-segments"),
]


def is_damaged(case, converter):
    return first_difference(case.data, getattr(misreading_converters, converter)(case.data), DAY) is not None


@pytest.mark.parametrize(("converter", "name", "form"), MISREADINGS)
def test_the_case_made_for_a_form_shows_its_misreading(converter, name, form):
    cases = [case for case in forms(name).values() if case.rule == f"FV2610/{name}/awkward/{form}"]
    assert any(is_damaged(case, converter) for case in cases)


@pytest.mark.parametrize("converter", ["sound", "normalises_the_comma"])
def test_no_form_accuses_a_sound_converter(converter):
    cases = [case for name in (READING, PRICES, ERRORS, END) for case in forms(name).values() if case.kind == "valid"]
    assert [case.id for case in cases if is_damaged(case, converter)] == []


def run_of(tmp_path, converter, name):
    adapter = f"python:misreading_converters:{converter}"
    return certified(tmp_path / "run", f"FV2610/{name}", adapter=adapter, profile="standard")


def test_a_run_of_the_sound_converter_has_no_finding(tmp_path):
    certificate = run_of(tmp_path, "sound", END)
    assert (certificate.verdict, certificate.findings) == ("conformant", [])


@pytest.mark.parametrize(
    ("converter", "name"),
    [
        pytest.param(converter, name, marks=() if converter == "knows_one_pruefidentifikator" else pytest.mark.sweep)
        for converter, name, _ in MISREADINGS
    ],
)
def test_a_run_reports_the_misreading(tmp_path, converter, name):
    assert {finding.failure for finding in run_of(tmp_path, converter, name).findings} == {"changed-content"}
