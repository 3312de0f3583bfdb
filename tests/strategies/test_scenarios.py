"""The scenarios as they are derived, read, placed and written, before any system is asked."""

from collections import Counter
from datetime import date, timedelta

import pytest
from scenario_runs import DAY, PROCESSES, market_of, prepared_sheet

from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.scenarios.allocation import Allocation
from ahbcert.strategies.scenarios.derive import scenarios_of
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.text import read_scenarios
from ahbcert.strategies.scenarios.writing import interchange, violations_in

FORCED = {
    "NB": {"E_0622": 8, "E_0623": 2, "E_0607": 11, "E_0470": 12, "E_0497": 5, "E_0468": 3},
    "LF": {"E_0624": 11, "E_0609": 11, "E_0614": 13, "E_0615": 5, "E_0406": 16},
}


def dry_runs(role, day):
    allocation = Allocation(market_of(role, day), prepared_sheet(role, day, "quick"), has_clock=True)
    allocation.add(scenarios_of(PROCESSES, role, day))
    assert {lack for _, lack in allocation.lacks} <= {"period"}
    for script in allocation.scripts:
        dry_run = DryRun(script.site)
        assert [one.name for one in script.scenarios if not dry_run.play(one.moves)] == []
        yield dry_run


def forced_codes(runs):
    return {one.forced for run in runs for one in run.forecasts if one.forced}


@pytest.mark.parametrize("role", FORCED)
def test_the_codes_that_are_forced(role):
    runs = list(dry_runs(role, DAY))
    forced = forced_codes(runs)
    assert len(runs) == {"NB": 59, "LF": 51}[role]  # one for each location
    assert Counter(tree for tree, _ in forced if tree) == FORCED[role]
    rejections = {"Z10", "Z17", "Z31", "Z33", "Z37", "UCI 7", "UCI 23"} | ({"Z18"} if role == "LF" else set())
    assert rejections <= {code for tree, code in forced if not tree}


@pytest.mark.sweep
@pytest.mark.parametrize("day", [date(2026, 10, 1) + timedelta(days) for days in (*range(0, 182, 13), 84, 92, 181)])
@pytest.mark.parametrize("role", FORCED)
def test_on_any_day_thirty_codes_are_forced_and_all_messages_are_valid(role, day):
    runs = list(dry_runs(role, day))
    assert sum(bool(tree) for tree, _ in forced_codes(runs)) >= 30
    for run in runs:
        clock = run.partners.clock
        for messages in (*(step.messages for step in run.steps if step.messages), *([one] for one in run.sent)):
            assert violations_in(interchange(PROCESSES, messages, "R1", clock), PROCESSES, clock.today) == []


def test_a_scenario_is_read_as_people_write_it():
    text = """# my tests
    Scenario: Wechsel zum 1. März
      Given location 50479700012, Voltage = Niederspannung
      SEND 55001 from new_supplier for 01.03.2027   # a comment
      expect 55002 with that date, or 55003 with A07
    """
    [scenario] = read_scenarios(text, "mine.txt", PROCESSES)
    [move] = scenario.moves
    assert (scenario.name, scenario.given["location"]) == ("wechsel-zum-1-maerz", "50479700012")
    assert move.values == {"sender": "new_supplier", "start": "date('2027-03-01')"}
    assert [(one.key, one.values) for one in move.expects[0]] == [
        ("55002", {"that date": "that_date"}),
        ("55003", {"code": "'A07'"}),
    ]


@pytest.mark.parametrize(
    ("lines", "error"),
    [
        ("send 55001", "line 1: the scenario 'a' expects nothing"),
        ("send 55002", "line 2: a scenario cannot send 55002"),
        ("send 55001 for 31.02.2027", "line 2: '31.02.2027' is no day"),
        ("send 55001 from new_suplier", "Did you mean new_supplier"),
        ("send 55001 with resaon = E01", "Did you mean reason"),
        ("given location 50479700013", "50479700013 is no MaLo-ID"),
        ("given voltage = tiny", "voltage is low, medium, high"),
        ("expect 55002", "nothing has been sent yet"),
        ("send 55001\nexpect 55218", "line 3: a scenario cannot expect 55218"),
        ("send 55001\nexpect 55017", "cannot expect 55017 after these messages. There are: 55002, 55003"),
        ("send 55001\nexpect 55003 with A06, A07", "code is given twice"),
        ("send 55001 for today with start = month", "start is given twice"),
        ("given voltage = low\ngiven voltage = high", "line 3: voltage is given twice"),
        ("send 55001\nexpect 55003 with A77", "E_0622 and E_0623 can give no code A77"),
        ("send 55001\nexpect 55003 with that date", "a 55003 holds no date"),
        ("send 55001\nexpect 55002 with voltage = low", "a 55002 holds no voltage"),
        ("send 55001\nexpect no 55002 or 55003", "can be read in two ways"),
        ("send 55001\nexpect Z10 with A07", "a rejection has no values"),
        ("send 55001 with notice = 01MR", "ahbcert writes no notice into a 55001"),
        ("send 55001 for 9999-12-31", "'9999-12-31' is no day"),
        ("send 55001\nalso send 55001 from third_supplier", "one message has one sender"),
        ("about 55002", "no process starts with 55002"),
    ],
)
def test_a_mistake_is_named_with_its_line(lines, error):
    with pytest.raises(UsageError, match=error):
        read_scenarios(f"scenario a\n{lines}", "mine.txt", PROCESSES)


def test_a_word_processors_dashes_and_quotes_are_undone():
    typeset = "scenario a\nsend 55001 for today \u2013 6 days with customer = „Meier, Anna“\nexpect uci7 OR 55003"
    [move] = read_scenarios(typeset, "", PROCESSES)[0].moves
    assert move.values == {"customer": "'Meier, Anna'", "start": "add_days(first_day, -6)"}
    assert [one.key for one in move.expects[0]] == ["UCI 7", "55003"]


def test_a_value_stays_text_in_the_message():
    [scenario] = read_scenarios("scenario a\nsend 55001 with customer = O'Neil+{x}:1\nexpect 55002", "", PROCESSES)
    market = market_of("NB")
    step = DryRun(market.site("", market.row())).partners.next_step(scenario.moves)
    assert b"NAD+Z09+++O?'Neil?+{x}?:1:" in interchange(PROCESSES, step.messages, "R1", step.clock)
