"""Systems that differ from the reference in one habit, and what the scenarios make of them."""

import re
import sys
from datetime import timedelta

import pytest
from msgspec import structs
from scenario_runs import DAY, lawful, played, prepared_sheet, settings_for

from ahbcert.adapters.interface import Reaction
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.scenario.judge import judge_scenarios
from ahbcert.reports.record.journal import Sent
from ahbcert.reports.record.run import System


def rewriting(system, *patterns):
    """Replaces text in the system's messages, and keeps the count in UNT right."""

    def rewritten(reply):
        for pattern, new in zip(patterns[::2], patterns[1::2], strict=True):
            reply = re.sub(pattern, new, reply)
        count = reply[reply.index(b"UNH") : reply.index(b"UNT+")].count(b"'") + 1
        return re.sub(rb"UNT\+\d+", b"UNT+%d" % count, reply)

    return lambda data: [rewritten(reply) for reply in system(data)]


def dropping(system, key):
    return lambda data: [reply for reply in system(data) if b"RFF+Z13:" + key not in reply]


def twice(system, key):
    def answer(data):
        replies = system(data)
        return [*replies, *(one.replace(b"IDE+24+", b"IDE+24+X") for one in replies if b"RFF+Z13:" + key in one)]

    return answer


def only_with(ending):
    """Picks the scripts that end with this scenario."""
    return lambda case: case.scenario.script.scenarios[-1].name.endswith(f"/{ending}")


@pytest.mark.sweep
@pytest.mark.parametrize("role", ["NB", "LF"])
def test_the_reference_passes_all(role):
    result = played(settings_for(role))
    assert result.outcomes <= {"passed", "observed"}
    assert sum(one.outcome == "passed" for one in result.judged) > 70


HABITS = {
    "another code": ("55004", lambda one: rewriting(one, rb"A02:E_0607", b"A09:E_0607"), "55004 E_0607/50"),
    "another day": (
        "55004",
        lambda one: rewriting(one, rb"DTM\+93:20270228(?=.*Z13:55005)", b"DTM+93:20270227"),
        "55004 55005/end",
    ),
    "another receiver": (
        "55001",
        lambda one: rewriting(one, rb"9904711100003(?=.*Z13:55037)", b"9904711500005"),
        "55001 55037/receiver",
    ),
    "no notice": ("55001", lambda one: dropping(one, b"55037"), "55001 55037/missing"),
    "two answers": ("55004", lambda one: twice(one, b"55006"), "55004 twice"),
    "another rejection": ("55004", lambda one: rewriting(one, rb"ERC\+Z17", b"ERC+Z10"), "55004 Z17"),
    "no reference": (
        "17117",
        lambda one: rewriting(one, rb"RFF\+ON:\w+(?=.*19117)", b"RFF+ON:1"),
        "17117 19117/refers",
    ),
}


@pytest.mark.parametrize("habit", HABITS)
def test_each_habit_gets_just_its_finding(habit):
    request, spoil, rule = HABITS[habit]
    settings = settings_for("NB", request)
    assert played(settings, spoil(lawful(settings))).rules == {rule}


def test_an_answer_that_breaks_its_table_is_a_finding():
    settings = settings_for("NB", "17117")
    [finding] = played(settings, rewriting(lawful(settings), rb"UNS\+S'(?<=\+S')", b"")).findings[:1]
    assert "/invalid/" in finding.rule


def test_a_finding_has_the_messages_the_facts_and_the_path():
    settings = settings_for("NB", "55004")
    [finding] = played(settings, rewriting(lawful(settings), rb"A02:E_0607", b"A09:E_0607")).findings
    example = finding.example
    assert finding.summary == "It decides 55004 against step 50 of E_0607"
    assert (example.expected, example.received) == ("55006 A02", "55006 A09")
    assert [(one.name, one.party, one.is_faulty) for one in example.steps] == [
        ("55004", "LF 9904711100003", False),
        ("55006 A09", "LF 9904711100003", True),
    ]
    assert [(one.step, one.answer, one.is_faulty) for one in example.path] == [
        ("10", True, False),
        ("20", False, False),
        ("50", False, True),
    ]
    assert example.facts["supplier"] == "9904711100003"
    assert [one.chapter for one in finding.sources] == ["2.5.1.2", "E_0607"]


def test_a_catch_all_code_is_no_finding_and_no_pass():
    settings = settings_for("NB", "17117")
    text = b"19117'AJT+A99+E_0497'FTX+AAP+++Anderer Grund'"
    result = played(settings, rewriting(lawful(settings), rb"19116'AJT\+A03\+E_0497'", text), only_with("locked-17117"))
    assert (result.rules, Undecided.CATCH_ALL in result.undecided) == (set(), True)


def test_silence_counts_only_after_an_agreed_wait():
    settings = settings_for("NB", "17117")
    result = played(settings, dropping(lawful(settings), b"19116"))
    assert (result.rules, Undecided.NO_ANSWER in result.undecided) == (set(), True)
    agreed = structs.replace(settings, wait=5)
    assert played(agreed, dropping(lawful(settings), b"19116")).rules == {"17117 answer/missing"}


@pytest.mark.parametrize(
    ("role", "requests", "profile"),
    [
        ("NB", ("17115",), "quick"),
        pytest.param("NB", (), "standard", marks=pytest.mark.sweep),
        pytest.param("LF", (), "standard", marks=pytest.mark.sweep),
    ],
)
def test_a_second_run_on_the_same_locations_accuses_nobody(role, requests, profile):
    settings = settings_for(role, *requests, profile=profile)
    system = lawful(settings)
    assert played(settings, system).rules == set()
    again = played(settings, system)
    assert (again.rules, Undecided.USED_LOCATION in again.undecided) == (set(), True)


def test_a_system_on_another_day_is_not_accused():
    settings = settings_for("NB", "17115", "55004")
    result = played(settings, lawful(settings, DAY + timedelta(days=10)))
    assert (result.rules, Undecided.OTHER_DAY in result.undecided) == (set(), True)


def test_a_message_that_was_processed_and_then_sent_again_accuses_nobody():
    settings = settings_for("NB", "55004")
    system, lost = lawful(settings), []

    def flaky(data):
        replies = system(data)
        if not lost and any(b"Z13:55005" in one for one in replies):
            lost.append(data)
            return Reaction("unreachable", detail="The connection broke.")
        return replies

    result = played(settings, flaky)
    assert (result.rules, Undecided.SENT_TWICE in result.undecided) == (set(), True)


def test_a_run_that_ends_early_passes_no_scenario_that_it_did_not_finish():
    result = played(settings_for("NB", "55001"), only=only_with("55001-55012"))
    first = [one for one in result.entries if not isinstance(one, Sent)]
    system = System(product="", version="", adapter="", view=None, answers_late=False, timeout=1, wait_is_agreed=False)
    outcomes = {one.scenario.name: one.undecided for one in judge_scenarios(first[:-1], system)}
    assert outcomes["E_0623-A50/55001-55012"] is Undecided.NOT_CONTINUED


@pytest.mark.parametrize(
    ("role", "requests", "profile"),
    [
        ("NB", ("55001",), "quick"),
        pytest.param("NB", (), "standard", marks=pytest.mark.sweep),
        pytest.param("LF", (), "standard", marks=pytest.mark.sweep),
    ],
)
def test_sparse_facts_force_less_and_accuse_nobody(role, requests, profile):
    """The system knows all facts of its locations, and the tester is told only the supplier."""
    kept = ("supplier", "supplier_since")
    sparse = {name: {key: row[key] for key in kept if key in row} for name, row in prepared_sheet(role).items()}
    result = played(settings_for(role, *requests, sheet=sparse, profile=profile), lawful(settings_for(role)))
    assert (result.rules, "passed" in result.outcomes) == (set(), True)
    codes = {(one.tree, one.code) for judged in result.judged for one in judged.decisions if one.is_forced}
    assert ("E_0622", "A02") not in codes


def test_without_facts_no_scenario_is_planned():
    ids_only = {name: {"melo": row["melo"]} for name, row in prepared_sheet("NB").items()}
    result = played(settings_for("NB", sheet=ids_only), lambda data: Reaction("crashed"))
    assert (result.judged, result.entries) == ([], [])


def test_after_a_reset_a_used_location_is_no_excuse():
    settings = settings_for("NB", "17117", reset=f"{sys.executable} -S -c pass")
    system = lawful(settings)
    played(settings, system)
    assert played(settings, system).rules == {"17117 E_0497/4"}


def test_an_invalid_question_is_a_finding_and_gets_no_reply():
    settings = settings_for("NB", "55001")
    too_long = rewriting(lawful(settings), rb"IDE\+24\+(?=.*Z13:55010)", b"IDE+24+" + b"X" * 35)
    [rule] = played(settings, too_long, only_with("55001-55012")).rules
    assert rule.startswith("55001 55010/invalid/")
