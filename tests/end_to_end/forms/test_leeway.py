"""How a run judges a system that refuses the decimal comma, or a second use case in a file."""

import pytest
from certifying import certified
from workshops import forms

from ahbcert.reports.views.terminal import summary

END = "FV2610/UTILMD/55006"


def run_of(tmp_path, system, *selections, **settings):
    adapter = f"python:picky_systems:{system}"
    return certified(tmp_path / "run", *selections, adapter=adapter, profile="standard", **settings)


def rules(certificate):
    return [(finding.failure, finding.rule.rpartition("/")[2]) for finding in certificate.findings]


def test_refusing_the_comma_is_a_warning(tmp_path):
    certificate = run_of(tmp_path, "refuses_the_comma", END)
    assert (certificate.verdict, certificate.use_cases[0].doubts) == ("conformant", ["decimal-comma"])
    assert any(line.startswith("Warning: refuses the decimal comma") for line in summary(certificate, None))


@pytest.mark.sweep
def test_refusing_the_comma_fails_under_an_older_rulebook(tmp_path):
    certificate = run_of(tmp_path, "refuses_the_comma", "MSCONS-2.2h/MSCONS/13006", day=None)
    assert rules(certificate) == [("false-rejection", "decimal-comma")]


@pytest.mark.sweep
def test_a_crash_on_the_comma_fails(tmp_path):
    assert rules(run_of(tmp_path, "crashes_on_the_comma", END)) == [("crash", "decimal-comma")]


@pytest.mark.sweep
def test_a_second_use_case_may_be_refused_unless_the_run_covers_it(tmp_path):
    alone = run_of(tmp_path / "alone", "refuses_two_pruefidentifikatoren", END)
    assert (alone.verdict, alone.use_cases[0].doubts) == ("conformant", ["other-use-case"])
    companion = forms("UTILMD/55006")["several-pruefidentifikatoren"].companion
    both = run_of(tmp_path / "both", "refuses_two_pruefidentifikatoren", END, companion)
    assert rules(both) == [("false-rejection", "several-pruefidentifikatoren")]
