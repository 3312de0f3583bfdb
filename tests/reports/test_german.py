import re
from typing import get_args

import pytest
from reporting import subject_in

from ahbcert.checker.demands import Kind
from ahbcert.conformance.judge import findings
from ahbcert.conformance.judge import wording as faults_in_words
from ahbcert.reports.record.certificate import Failure
from ahbcert.reports.views import html as page
from ahbcert.reports.views import markdown, spreadsheet
from ahbcert.reports.views.context import TITLES
from ahbcert.reports.views.translation import TEMPLATES, Wording, catalogue
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.analysis.rules import rules_of


def test_nothing_of_a_run_stays_english(stored_run):
    subject = subject_in(stored_run, "de")
    text = "".join(view.render(subject) for view in (page, markdown, spreadsheet))
    assert subject.words.untranslated == set()
    assert '<html lang="de">' in text
    assert "Nicht konform" in text
    assert "Stichtag 16.11.2026" in text


def test_every_label_has_an_entry():
    templates = "".join(path.read_text("utf-8") for path in TEMPLATES.glob("*.html"))
    labels = {label for _, label in re.findall(r"""\b_\((["'])(.+?)\1[,)]""", templates)}
    labels |= {*TITLES.values(), *page.REASONS.values(), *(page.FAILURES[name] for name in get_args(Failure))}
    assert labels - catalogue("de")["labels"].keys() == set()
    assert set(page.REASONS) == {reason.value for reason in Reason}


def test_an_entry_has_the_gaps_of_its_english():
    for table in catalogue("de").values():
        assert all(english.count("{") == german.count("{") for english, german in table.items())


def test_every_headline_fault_and_rule_has_its_german():
    words = Wording("de")
    for headline in findings._HEADLINES.values():
        for fault in faults_in_words._WORDS.values():
            german = words.said(headline.format(f"{fault} (UNB 0007)"))
            assert german.endswith(f": {words.said(fault)} (UNB 0007)")
    for rule in rules_of(use_case_named("FV2610/MSCONS/13025")):
        assert words.said(rule.text) != rule.text or rule.kind == Kind.VALUE
    assert words.untranslated == set()


@pytest.mark.parametrize(
    ("english", "german"),
    [
        ("reject, by APERAK with Z39 (or Z29, Z35)", "Ablehnung per APERAK mit Z39 (oder Z29, Z35)"),
        ("CAV DE7110 is present: M [1] ; S [2]; here nothing", "CAV DE7110 ist vorhanden: M [1] ; S [2]; hier nichts"),
        (
            "Rejects a valid message with SG4 absent, and others",
            "Abgelehnt: eine gültige Nachricht ohne SG4, und weitere",
        ),
        (
            "3 planned cases did not run: the run was interrupted",
            "3 geplante Testfälle nicht ausgeführt: der Lauf wurde abgebrochen",
        ),
        ("here 'nothing for {0}'", "hier 'nothing for {0}'"),
        ("here 'it is present'", "hier 'it is present'"),
        ("what a later version says", "what a later version says"),
    ],
)
def test_sentences(english, german):
    assert Wording("de").said(english) == german


def test_numbers():
    assert (Wording("de").number(12345), Wording("en").number(12345)) == ("12.345", "12,345")
    assert (Wording("de").share(9999, 10000), Wording("en").share(1, 1)) == ("99,9\N{NO-BREAK SPACE}%", "100.0%")
