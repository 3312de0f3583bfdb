"""The state machine against systems whose bug shows only after several steps."""

from dataclasses import replace

import pytest
from scenario_runs import Calls, lawful, market_of, played, settings_for

from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.text import read_move


class Late(Calls):
    def describe(self):
        return replace(super().describe(), answers_late=True, in_flight=100)


def forgets_a_switch(settings):
    """After a switch, it takes the new supplier for a stranger to the location when that one deregisters."""
    system, switched = lawful(settings), set()

    def answer(data):
        replies = system(data)
        sender, location = data.split(b"NAD+MS+")[1][:13], data.partition(b"LOC+Z16+")[2][:11]
        for reply in (one for one in replies if b"Z13:55002" in one):
            switched.add((reply.split(b"NAD+MR+")[1][:13], reply.partition(b"LOC+Z16+")[2][:11]))
        if b"Z13:55004" in data and (sender, location) in switched and sender != b"9904711100003":
            replies = [one.replace(b"Z13:55005", b"Z13:55006").replace(b"A11:", b"A09:") for one in replies]
        return replies

    return answer


def only_drawn(case):
    return case.phase == "random"


@pytest.mark.parametrize("adapter", [Calls, pytest.param(Late, marks=pytest.mark.sweep)])
def test_it_finds_a_bug_of_three_steps_and_shrinks_it_to_three(adapter):
    settings = settings_for("NB", "55001", "55004", profile="standard")
    result = played(settings, adapter(forgets_a_switch(settings)), only_drawn)
    [finding] = result.findings
    ours = [one.name[:5] for one in finding.example.steps if one.sender == "ahbcert"]
    assert (ours, finding.random_only) == (["55001", "55011", "55004"], True)
    assert min(len(one.steps) for one in result.judged if one.failure and one.case.phase == "random") > 3
    assert finding.example.case.phase == "shrunk"


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("role", ["NB", "LF"])
def test_the_reference_passes_under_any_seed(role, seed):
    result = played(settings_for(role, profile="standard", seed=seed), only=only_drawn)
    assert result.outcomes == {"passed"}


@pytest.mark.sweep
def test_a_seed_draws_the_same_sequences_again():
    def drawn(seed):
        result = played(settings_for("LF", "55016", "55007", profile="standard", seed=seed), only=only_drawn)
        return [[move.text for step in one.steps for move in step.judged.case.scenario.moves] for one in result.judged]

    assert drawn(1) == drawn(1) != drawn(2)


def test_no_reply_names_an_end_before_the_assignment_that_the_question_is_about():
    """Such an end would leave that assignment standing, and a lawful system would be accused of two suppliers."""
    market = market_of("NB")
    lines = ["send 55001 from supplier for month + 4 months", "send 55011", "send 55001 for month + 5 months"]
    run = DryRun(market.site("", market.row()))
    assert run.play([read_move(line, market.processes) for line in lines], to_the_end=False)
    early, usual = (read_move(f"send 55011{more}", market.processes) for more in (" for month + 2 months", ""))
    assert run.partners.next_step([early]) is None
    assert run.play([usual])
    assert run.partners.location.shared_day() is None
