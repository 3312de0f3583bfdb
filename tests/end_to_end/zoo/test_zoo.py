"""No wrong system is conformant or passes the gate of a sound one, and each lawful one does both.

Every habit meets every way under the marker `sweep`. The quick tests take the part that `QUICK_OVER` names.
"""

import pytest
from habits import HABITS
from habits.trials import Trials

QUICK_OVER = {
    "function": (
        "acknowledges_by_aperak_in_gas",
        "acknowledges_the_vorgang_that_it_rejects",
        "answers_uci_12_to_every_syntax_error",
        "begins_to_declare_no_validation",
        "does_not_say_where_an_ahb_error_is",
        "drops_what_breaks_the_ahb_without_a_word",
        "gives_all_its_replies_one_reference",
        "is_a_supplier",
        "names_no_component",
        "once_hands_out_the_reply_to_another_file",
        "reports_a_missing_segment_at_unt",
        "sends_the_aperak_before_the_contrl_in_gas",
        "writes_with_other_separators",
    ),
    "http": (
        "has_a_proxy_that_answers_502_at_first",
        "shows_a_maintenance_page_with_200_for_a_moment",
        "names_all_codes_of_both_layers",
    ),
    "folders": ("compresses_its_replies", "answers_z10_to_every_valid_message"),
}


def is_quick(habit, way):
    return habit.name in QUICK_OVER[way]


def each(*habits):
    pairs = [(habit, way) for habit in habits for way in habit.ways]
    params = [
        pytest.param(habit, way, id=f"{habit.name}-{way}", marks=[] if is_quick(habit, way) else pytest.mark.sweep)
        for habit, way in pairs
    ]
    return pytest.mark.parametrize(("habit", "way"), params)


def of_kind(kind):
    return [habit for habit in HABITS.values() if habit.kind == kind]


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    return Trials(tmp_path_factory.mktemp("zoo"))


@pytest.mark.parametrize(("kind", "least"), [("wrong", 30), ("lawful", 15)])
def test_half_of_the_zoo_comes_from_the_documents_alone(kind, least):
    origins = [habit.origin for habit in of_kind(kind)]
    assert len(origins) >= least
    assert origins.count("documents") * 2 >= len(origins)


@each(*of_kind("wrong"))
def test_a_wrong_system_is_not_conformant_and_fails_the_gate(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.habit_shown, "No case drew the habit out."
    assert trial.verdict != "conformant", f"{habit.source} forbids this.\n{trial.output}"
    assert trial.gate != 0, trial.output


@each(*of_kind("lawful"))
def test_a_lawful_system_is_conformant_with_a_green_gate(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.habit_shown, "No case drew the habit out."
    assert (trial.verdict, trial.gate) == ("conformant", 0), f"{habit.source} permits this.\n{trial.output}"


@each(HABITS["begins_to_declare_no_validation"])
def test_a_system_that_stops_validating_fails_the_gate(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.verdict != "not-conformant", trial.output
    assert trial.gate != 0, trial.output


@each(HABITS["refuses_every_request"])
def test_a_system_that_never_agrees_passes_on_format_alone(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.verdict == "conformant", trial.output
    assert "no agreement shown" in trial.output.lower()
    assert trial.gate != 0, trial.output


@each(HABITS["stays_behind_a_maintenance_page_with_200"], HABITS["stays_behind_a_maintenance_page_with_400"])
def test_an_outage_that_lasts_neither_accuses_nor_passes(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.verdict == "incomplete", trial.output
    assert trial.gate != 0, trial.output


@each(HABITS["zips_its_replies"])
def test_replies_in_a_zip_are_read_or_named_and_never_count_as_silence(trials, habit, way):
    trial = trials.of(habit, way)
    assert trial.verdict == "conformant" or (trial.verdict == "incomplete" and ".zip" in trial.output), trial.output
