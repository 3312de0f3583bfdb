"""A verdict claims only what was shown, and its figures count only what was judged."""

import re
from datetime import date
from xml.etree import ElementTree

import pytest
from certifying import DAY, STATUS, certified
from reporting import command, subject_in, untranslated

from ahbcert.conformance.plan.sharing import share_out_rules
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views import html as page
from ahbcert.reports.views import markdown
from ahbcert.reports.views.terminal import summary, verdict_line

OTHER = "FV2610/IFTSTA/21001"


def run(tmp_path, name, *selections, **asked):
    return certified(
        tmp_path / "run", *selections, adapter=f"python:excusing_systems:{name}", **{"profile": "quick", **asked}
    )


def reasons(certificate):
    return {one.id: {shortfall.reason for shortfall in one.shortfalls} for one in certificate.use_cases}


def test_a_system_that_never_takes_a_valid_message_is_incomplete(tmp_path):
    certificate = run(tmp_path, "knows_no_object")
    assert (certificate.verdict, reasons(certificate)) == ("incomplete", {STATUS: {"never-taken"}})
    assert certificate.coverage.valid_content.judged == 0
    assert "--format-only" in certificate.gaps[0]


def test_it_is_conformant_on_format_only_and_the_headline_says_so(tmp_path):
    certificate = run(tmp_path, "knows_no_object", format_only=True)
    assert (certificate.verdict, "format only" in verdict_line(certificate)) == ("conformant", True)


def test_only_an_answer_passes_with_an_unknown_request(tmp_path):
    certificate = run(tmp_path, "knows_no_request", "55001", "55002")
    assert [(one.outcome, one.only_as_an_answer) for one in certificate.use_cases] == [
        ("inconclusive", False),
        ("passed", True),
    ]
    assert "Open: 1 use case on format only" in verdict_line(certificate)


@pytest.mark.parametrize(("name", "reason"), [("refuses_21001", "set-up"), ("lacks_21001", "unsupported")])
def test_every_view_names_a_use_case_that_is_excused_throughout(tmp_path, name, reason):
    certificate = run(tmp_path, name, STATUS, OTHER)
    assert (certificate.verdict, reasons(certificate)) == ("incomplete", {STATUS: set(), OTHER: {reason}})
    german = subject_in(tmp_path / "run", "de")
    with untranslated() as english:
        texts = ["\n".join(summary(certificate, None)), page.render(german), markdown.render(german)]
    texts += ["".join(path.read_text() for path in (tmp_path / "run/allure-results").glob("*-result.json"))]
    assert all(OTHER in text and "--unsupported" in text for text in texts)
    assert english == set()
    errors = ElementTree.parse(tmp_path / "run/junit.xml").findall(f"testsuite[@name='{OTHER}']/testcase/error")
    assert "--unsupported" in errors[0].attrib["message"]


def test_what_is_declared_unsupported_is_left_out_and_still_counts_in_the_figures(tmp_path):
    whole = certified(tmp_path / "whole", STATUS, OTHER, profile="quick")
    certificate = run(tmp_path, "refuses_21001", STATUS, OTHER, unsupported=("21001",))
    assert certificate.verdict == "conformant"
    assert certificate.coverage.valid_content.of == whole.coverage.valid_content.of
    covers = "1 of 2 use cases passed; 1 left out"
    assert covers in verdict_line(certificate)
    assert all(covers in (tmp_path / "run" / name).read_text() for name in ("report.html", "junit.xml", "summary.md"))
    assert covers in (tmp_path / "run/allure-results/environment.properties").read_text()


def test_a_shard_says_that_it_is_one(tmp_path):
    certificate = run(tmp_path, "sound", STATUS, OTHER, shard=(1, 2))
    assert "1 of 2 use cases passed; only shard 1 of 2" in verdict_line(certificate)
    assert certificate.coverage.untested["other-shard"] > 0


def test_the_figures_add_up_and_name_what_the_profile_skipped(tmp_path):
    certificate = run(tmp_path, "names_no_code")
    coverage = certificate.coverage
    assert coverage.valid_content.judged + coverage.broken_rules.judged == coverage.reached
    assert coverage.reached + coverage.untested["profile"] == coverage.assessable
    assert coverage.broken_rules.judged < 10 < coverage.valid_content.judged
    assert (certificate.verdict, "Not testable: codes in" in verdict_line(certificate)) == ("conformant", True)


def test_our_own_doubt_blocks_nothing_but_shows_nothing(tmp_path):
    """FV2610 is not yet in force on that day, so a system may reject its messages."""
    rejecting = {"adapter": "python:fake_systems:rejects_all", "profile": "quick", "day": date(2026, 6, 1)}
    certificate = certified(tmp_path / "alone", **rejecting)
    assert (certificate.verdict, certificate.use_cases[0].outcome) == ("incomplete", "not-assessed")
    assert certificate.coverage.reached == 0
    assert re.search(r"1 use case and \d+ cases ahbcert cannot judge", verdict_line(certificate))


def test_refused_dialogues_show_no_agreement_and_block_nothing(tmp_path):
    certificate = run(tmp_path, "never_agrees", "55001")
    assert (certificate.verdict, certificate.counts.dialogues.passed) == ("conformant", 0)
    assert "2 dialogues without agreement" in verdict_line(certificate)


def test_a_rule_is_tested_again_where_it_binds_more_strictly():
    path = "SG4+24/SG8+Z23/SG9+79/QTY+79/6060/902"
    optional, due = "FV2610/UTILMD/55069", "FV2610/UTILMD/55070"
    assert path in share_out_rules([optional, due])[due].own


def test_a_shared_rule_is_credited_only_if_its_one_test_was_judged(tmp_path):
    settings = {"profile": "standard", "adapter": "python:excusing_systems:refuses_21001"}
    first = certified(tmp_path / "first", STATUS, OTHER, "FV2610/IFTSTA/21002", profile="standard").use_cases[2]
    second = certified(tmp_path / "second", OTHER, "FV2610/IFTSTA/21002", **settings).use_cases[1]
    assert (first.coverage.elsewhere > 50, first.coverage.untested.get("shared")) == (True, None)
    assert second.coverage.elsewhere < 10 < second.coverage.untested["shared"]


def test_the_scope_is_narrowed_by_the_configuration_and_a_forgotten_system_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["[systems.vendor]", 'adapter = "python:excusing_systems:knows_no_object"', "format_only = true"]
    (tmp_path / "ahbcert.toml").write_text("\n".join([*lines, "unsupported = [21001]"]))
    arguments = ("certify", STATUS, OTHER, "--profile=quick", f"--date={DAY}", "--out=run")
    status, said = command(*arguments)
    assert (status, "--system vendor" in said, (tmp_path / "run").exists()) == (2, True, False)
    assert command(*arguments, "--system=vendor")[0] == 0
    stored = read_certificate(tmp_path / "run").run
    assert (stored.format_only, list(stored.left_out)) == (True, [OTHER])


@pytest.mark.parametrize(
    ("name", "failures"), [("loses_the_location", set()), ("takes_one_form_only", {"false-rejection"})]
)
def test_sending_again_tells_an_excuse_from_a_location_that_a_message_has_changed(tmp_path, name, failures):
    certificate = run(tmp_path, name, "19001", max_examples=0)
    assert {finding.failure for finding in certificate.findings} == failures
    assert certificate.verdict == ("not-conformant" if failures else "conformant")
    assert certificate.counts.master_data_errors and not certificate.counts.not_run
