from pathlib import Path

import fake_partners
import pytest
from certifying import DAY, certified
from reporting import subject_in, untranslated

from ahbcert.conformance.cli import main
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.dialogue.answers import CAUSES
from ahbcert.conformance.run.controller import Controller
from ahbcert.reports.views import html as page
from ahbcert.reports.views.listing import rows_of_step
from ahbcert.reports.views.translation import Wording

HARNESSES = Path(__file__).parents[4] / "examples" / "harnesses"
REGISTRATION, ORDER, OFFER, ENQUIRY = (
    "FV2610/UTILMD/55001",
    "FV2610/ORDERS/17001",
    "FV2610/QUOTES/15001",
    "FV2610/REQOTE/35001",
)
FAULTY_SEGMENTS = {
    "use-case": "RFF+Z13",
    "reference": ("RFF+ON", "RFF+TN"),
    "parties": ("UNB", "NAD"),
    "code": "STS+E01",
    "twice": "RFF+Z13",
    "position": "RFF",
    "taken-over": ("RFF", "LIN"),
}


def played(tmp_path, name, selection=ORDER, profile="quick"):
    settings = Settings(selections=(selection,), adapter=f"python:fake_partners:{name}", profile=profile, day=DAY)
    controller = Controller(settings, tmp_path / "run", adapter=fake_partners.InProcess(name))
    controller.result_of(selection)
    return controller.finish().certificate


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.sweep)


@pytest.mark.parametrize(
    ("name", "selection", "kind", "steps"),
    [
        ("wrong_use_case", REGISTRATION, "use-case", 2),
        ("stale_reference", ORDER, "reference", 4),
        ("crossed_references", REGISTRATION, "reference", 4),
        ("unswapped_parties", ORDER, "parties", 2),
        ("wrong_cluster", REGISTRATION, "code", 2),
        ("twice", ORDER, "twice", 3),
        slow("stale_reference", REGISTRATION, "reference", 4),
        slow("made_up_reference", ORDER, "reference", 2),
        slow("orders_what_is_not_on_offer", OFFER, "position", 2),
        ("drops_the_device_number", "WiM-1.4/QUOTES/15001", "taken-over", 2),
        slow("drops_the_device_number", "WiM-1.4/ORDERS/17001", "taken-over", 2),
        slow("orders_what_is_not_on_offer", "WiM-1.4/QUOTES/15001", "position", 2),
    ],
)
def test_each_fault_is_one_finding_of_few_steps(tmp_path, name, selection, kind, steps):
    certificate = played(tmp_path, name, selection)
    (finding,) = certificate.findings
    assert (finding.summary, finding.rule) == (f"In a dialogue, it {CAUSES[kind]}", f"{selection}/dialogue/{kind}")
    assert len(finding.example.steps) == steps
    marked = [row.after for step in finding.example.steps for row in rows_of_step(step) if row.is_blamed]
    assert marked
    assert all(one.startswith(FAULTY_SEGMENTS[kind]) for one in marked), marked
    assert (certificate.counts.failed, certificate.counts.dialogues.failed) == (0, finding.count)
    words = Wording("de")
    with untranslated() as english:
        assert words.say(finding.summary).startswith("Im Dialog: ")
        assert words.say(finding.example.received) != finding.example.received
    assert english == set()


def test_the_record_verifies_and_the_report_draws_the_steps(tmp_path):
    assert played(tmp_path, "stale_reference").use_cases[0].not_reached == ["17001>19002"]
    assert main(["verify", str(tmp_path / "run")]) == 0
    subject = subject_in(tmp_path / "run", "de")
    with untranslated() as english:
        assert page.render(subject).count('<span class="unseen">') == 4
    assert english == set()


@pytest.mark.sweep
def test_the_simulator_of_makotest_has_a_placeholder_for_its_reference(tmp_path):
    pytest.importorskip("makotest")

    def run(name):
        adapter, options = f"python:marktpartner_dialogues:{name}", {"cwd": str(HARNESSES)}
        return certified(tmp_path / name, "FV2610/UTILMD/44004", adapter=adapter, options=options, profile="quick")

    (finding,) = [one for one in run("receive").findings if one.failure == "broken-dialogue"]
    assert finding.example.received.startswith("RFF+TN of its 44005 is 'REF44005'")
    assert run("receive_with_reference").counts.dialogues.passed == 2


def test_a_failure_shrinks_to_its_own_dialogue_is_saved_and_replays(tmp_path, capsys):
    (finding,) = played(tmp_path, "wrong_only_at_the_end", ENQUIRY).findings
    example, run = finding.example, tmp_path / "run"
    assert [(step.dialogue, step.name) for step in example.steps] == [
        (1, key) for key in ("35001", "15001", "17001", "19001")
    ]
    assert [step.is_faulty for step in example.steps] == [False, False, False, True]
    assert b"RFF+ON:4711" in (run / "findings" / f"{finding.id}.4.edi").read_bytes()
    assert main(["replay", str(run), "--adapter", "python:fake_partners:wrong_only_at_the_end"]) == 1
    assert main(["replay", str(run), "--adapter", "reference"]) == 0
    assert f"{finding.id}  fixed" in capsys.readouterr().out


@pytest.mark.sweep
def test_a_stale_reference_shows_again_in_a_fresh_process(tmp_path):
    played(tmp_path, "stale_reference", profile="standard")
    assert main(["replay", str(tmp_path / "run"), "--adapter", "python:fake_partners:stale_reference"]) == 1


@pytest.mark.sweep
def test_an_invalid_answer_names_the_rule_that_it_breaks(tmp_path):
    (finding,) = played(tmp_path, "invalid").findings
    assert finding.rule == f"{ORDER}/dialogue/19001/DTM+137/2380/931"


@pytest.mark.parametrize("name", ["answers_in_pairs", slow("also_writes_to_others")])
def test_what_is_no_fault(tmp_path, name):
    certificate = played(tmp_path, name)
    assert (certificate.verdict, certificate.counts.dialogues.passed) == ("conformant", 2)


@pytest.mark.sweep
def test_a_registration_may_lead_to_a_question_to_the_old_supplier(tmp_path):
    certificate = played(tmp_path, "asks_the_old_supplier", "UTILMD-2.0e/UTILMD/11077", "standard")
    assert (certificate.findings, certificate.use_cases[0].not_reached) == ([], [])
    assert certificate.counts.dialogues.passed


def test_a_refusal_is_no_finding_and_the_rest_is_not_assessed(tmp_path):
    certificate = played(tmp_path, "always_refuses")
    assert (certificate.verdict, certificate.use_cases[0].not_reached) == ("conformant", ["17001>19001"])


@pytest.mark.sweep
def test_one_that_never_answers_is_neither_accused_nor_certified(tmp_path):
    certificate = played(tmp_path, "never_answers")
    assert (certificate.verdict, certificate.counts.dialogues.inconclusive) == ("incomplete", 2)


@pytest.mark.sweep
def test_answers_to_other_locations_are_not_held_against_a_request(tmp_path):
    certificate = played(tmp_path, "answers_a_call_later", REGISTRATION)
    assert (certificate.findings, certificate.counts.dialogues.passed) == ([], 1)


def test_without_the_capability_none_is_sent(tmp_path):
    certificate = certified(tmp_path / "run", ORDER, profile="quick", options={"capabilities": ""})
    assert (certificate.verdict, certificate.counts.dialogues.judged) == ("conformant", 0)
    assert b'"turn"' not in (tmp_path / "run" / "exchanges.jsonl").read_bytes()
