"""Every message id has its German, and a view in German has no English left."""

import ast
import re
from functools import cache
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest
from jinja2 import Environment, nodes
from reporting import subject_in, untranslated

from ahbcert.adapters.interface import Status
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import UseCaseOutcome
from ahbcert.reports.record.figures import Outcome
from ahbcert.reports.record.findings import Failure, Weight
from ahbcert.reports.record.migration import old_sentences
from ahbcert.reports.views import html, markdown, spreadsheet
from ahbcert.reports.views.adapter_words import SENTENCES
from ahbcert.reports.views.glosses import TEMPLATES, entries_in
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.rulebook.processes.definitions import processes_of
from ahbcert.rulebook.processes.facts import FACTS
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.selection import select
from ahbcert.strategies.analysis import analysis_of

ROOT = Path(__file__).parents[3]
PACKAGES = ("adapters", "as4", "checker", "conformance", "edifact", "reports", "rulebook", "strategies")
GERMAN = Wording("de")


@cache
def entries():
    return entries_in(SENTENCES) | entries_in(TEMPLATES / "de.po")


def forms_of(noun):
    return [Phrase.counted(number, noun).id for number in (1, 2)]


def ids_in_python(text):
    for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call) and node.args):
        name, first = ast.unparse(call.func), call.args[0]
        if name in ("Phrase", "_") or name.endswith(".say"):
            assert not isinstance(first, ast.JoinedStr), f"an f-string is no id: {ast.unparse(call)}"
            choices = [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]
            yield from (one.value for one in choices if isinstance(one, ast.Constant))
        elif name in ("Phrase.counted", "words.counted") and isinstance(call.args[1], ast.Constant):
            yield from forms_of(call.args[1].value)


def ids_in_template(text):
    for call in Environment().parse(text).find_all(nodes.Call):
        if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
            yield call.args[0].value
        elif getattr(call.node, "attr", "") == "counted":
            yield from forms_of(call.args[1].value)


@cache
def ids_in_the_source():
    sources = (path.read_text("utf-8") for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    return {one for text in sources if "Phrase" in text or ".say" in text for one in ids_in_python(text)}


def ids_in_use():
    ids = ids_in_the_source() | {
        one for path in TEMPLATES.glob("*.html") for one in ids_in_template(path.read_text("utf-8"))
    }
    # The views also word these stored values, and the data of the bundled rulebooks.
    ids |= {*Undecided, *Reason, *get_args(Status), *get_args(Weight), "open", "waived", "disputed"}
    ids |= {name.replace("-", " ") for name in get_args(Outcome) + get_args(UseCaseOutcome)}
    for book in rulebooks().values():
        ids |= set() if book.is_handbook else {book.title}
        if processes := processes_of(book):  # a finding names the value of a message that was wrong
            types = {name.split("/")[1] for name in select([book.id], None)}
            ids |= {name for kind in types for name in processes.places(kind)} - FACTS.keys()
            texts = (one.scenarios for one in processes.prepared.values())
            ids |= {title for text in texts for title in re.findall("^scenario (.+)", text, re.MULTILINE)}
        ids |= {table.documents["mig"] for table in book.use_case_tables.values() if book.derived_mig}
    ids |= {sentence.replace("{*}", "{}") for sentence in old_sentences()}
    return {str(one) for one in ids if re.search("[a-z]", one)}


def test_every_id_has_its_german():
    assert sorted(one for one in ids_in_use() if not entries().get(one)) == []


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("a message that breaks [{}] ({})", "a fault of the kind {}"),
        ("answers with the wrong use case", "sends an invalid answer"),
        ("rejects a valid message", "does not react to a valid message"),
        ("loses a repeated component", "writes something that is no EDIFACT"),
    ],
)
def test_what_goes_into_the_id_of_a_finding_is_worded_as_in_the_first_release(first, last):
    old = old_sentences()
    assert set(old[old.index(first) : old.index(last) + 1]) - ids_in_the_source() == set()


def test_the_search_for_ids_finds_each_way_to_write_one():
    code = """f"{_('a')}"; Phrase("b" if x else "c", Phrase.counted(n, "d")); words.say("e " "f"); other("g")"""
    assert set(ids_in_python(code)) == {"a", "b", "c", "{} d", "{} ds", "e f"}
    assert set(ids_in_template("""{{ _("a", words.counted(n, "b"))|upper }}""")) == {"a", "{} b", "{} bs"}


def test_the_german_uses_each_argument_once():
    for english, german in entries().items():
        fields = [name for _, name, _, _ in Formatter().parse(german) if name is not None]
        assert sorted(int(name or at) for at, name in enumerate(fields)) == list(range(english.count("{}"))), english


def test_nothing_of_a_run_stays_english(stored_run):
    subject = subject_in(stored_run, "de")
    with untranslated() as english:
        text = "".join(view.render(subject) for view in (html, markdown, spreadsheet))
    assert english == set()
    assert '<html lang="de">' in text
    assert "Nicht konform" in text
    assert "Stichtag 16.11.2026" in text
    assert "Angenommen: eine Nachricht, die [931] verletzt" in text


def test_the_page_explains_each_failure_and_reason():
    assert set(html.FAILURES) == set(get_args(Failure))
    assert set(html.REASONS) == set(Reason)


def test_every_rule_has_its_german():
    texts = [rule.text for rule in analysis_of(use_case_named("FV2610/MSCONS/13025")).rules]
    assert {text for text in texts if GERMAN.say(text) == text} == set()


def test_phrases_are_translated_inside_each_other_and_values_never():
    rejects = Phrase("Rejects {}", Phrase("{}, and others", Phrase("a valid message with {} absent", "SG4")))
    assert rejects == "Rejects a valid message with SG4 absent, and others"
    assert GERMAN.say(rejects) == "Abgelehnt: eine gültige Nachricht ohne SG4, und weitere"
    assert GERMAN.say("here {}", Phrase("nothing")) == "hier nichts"
    assert GERMAN.say("here {}", "nothing") == "hier nothing"
    assert GERMAN.say("here {}", "{0}") == "hier {0}"


@pytest.mark.parametrize("text", ["", "Rejects a wrong count", "what a later version says about {}"])
def test_a_finished_sentence_is_not_taken_apart(text):
    assert GERMAN.say(text) == text


def test_numbers():
    english = Wording("en")
    assert (GERMAN.counted(12345, "case"), english.counted(12345, "case")) == ("12.345 Testfälle", "12,345 cases")
    assert (GERMAN.share(9999, 10000), english.share(1, 1)) == ("99,9\N{NO-BREAK SPACE}%", "100.0%")
    assert GERMAN.seconds(1234.56) == "1.234,6\N{NO-BREAK SPACE}s"
