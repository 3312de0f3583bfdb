import re

import pytest
from scenario_runs import PROCESSES, Calls, lawful, played, settings_for

from ahbcert.adapters.interface import Description
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.scenario.own import awaited_for
from ahbcert.conformance.kinds.scenario.plan import summary_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.scenarios.text import read_scenarios


def own(tmp_path, text, sheet=None, system=None, role="NB", request="55001", **more):
    (tmp_path / "mine.txt").write_text(f"scenario Mine\n{text}\n")
    settings = settings_for(role, request, sheet=sheet, scenarios=(str(tmp_path / "mine.txt"),), **more)
    return played(settings, system or lawful(settings_for(role)), lambda case: "/own/" in case.id)


@pytest.mark.parametrize(
    ("text", "received"),
    [
        ("send 55001 for 2027-03-01\nexpect 55002 with that date, or 55003 with A07", None),
        ("send 55001 for 2026-12-01\nexpect 55002 with that date, or 55003 with A07", None),
        ("send 55001 for 2026-12-01\nexpect 55002 with that date", "55003 A07"),
        ("send 55001 for 2027-03-01\nexpect 55002 with start = 2027-04-01", "55002 A51 start = 2027-03-01"),
        ("send 55001\nexpect no 55037", "55037"),
        ("send 55001\nexpect Z10", "55002 A51"),
        ("send 55001\nexpect no 55003\nsend 55012\nexpect 55003 with A50", None),
        ("send 55001 for 2026-12-01\nexpect 55002\nalso send 55001\nexpect 55002", "55003 A07"),
        ("send 55001 for 2026-12-01\nexpect 55003 with A06 or A07", None),
        ("send 55001 with end = 2027-08-01\nexpect 55002 with end = 2027-08-01\nsend 55016\nexpect Z31", None),
    ],
)
def test_only_its_own_lines_judge_it(tmp_path, text, received):
    result = own(tmp_path, text)
    findings = result.findings
    assert result.outcomes == {"failed" if received else "passed"}
    assert [(one.summary, received in one.example.received) for one in findings] == [
        ("It fails your scenario 'Mine'", True)
    ] * bool(received)


def test_a_line_that_was_never_checked_is_no_pass(tmp_path):
    assert own(tmp_path, "send 55001 for 2026-12-01\nsend 55012\nexpect 55003").outcomes == {"inconclusive"}


def test_a_named_location_needs_no_facts_in_the_sheet(tmp_path):
    text = "given location 50479700012\nsend 55001 for 2026-12-01\nexpect 55003 with A07"
    assert own(tmp_path, text, sheet={"50479700020": {}}).outcomes == {"passed"}


def test_one_that_finds_no_location_is_an_error_before_anything_is_sent(tmp_path):
    with pytest.raises(UsageError, match="'Mine' cannot run: no location in `objects` has the facts"):
        own(tmp_path, "given voltage = high\nsend 55001\nexpect 55002")


def test_one_that_would_send_an_invalid_message_is_an_error_too(tmp_path):
    with pytest.raises(UsageError, match="`send 55001 with reason = XYZ` breaks FV2610/UTILMD/55001/"):
        own(tmp_path, "send 55001 with reason = XYZ\nexpect 55002")


def test_a_line_means_a_fact_as_it_was_before_the_request_changed_it(tmp_path):
    text = "send 55010 for contract_end\nexpect 55011 with end = contract_end"
    assert own(tmp_path, text, role="LF", request="55010").outcomes == {"passed"}


def test_a_party_that_nobody_plays_is_an_error_and_no_finding(tmp_path):
    with pytest.raises(UsageError, match="'Mine' cannot run: a party"):
        own(tmp_path, "send 55001\nexpect 55002 to other_grid_operator")


def test_a_value_that_turns_out_to_be_unknown_is_no_finding(tmp_path):
    result = own(tmp_path, "send 55001\nexpect 55002 with number = previous.number", wait=1)
    assert result.undecided == {Undecided.UNKNOWN_VALUE}


def test_that_date_has_to_come_back_as_what_it_was_sent(tmp_path):
    def as_the_end(data):
        replies = answer(data)
        return [re.sub(rb"DTM\+92:(.*?)'", rb"DTM+92:202701312300?+00:303'DTM+93:\1'", one) for one in replies]

    answer = lawful(settings_for("NB"))
    result = own(tmp_path, "send 55001 for 2027-03-01\nexpect 55002 with that date", system=as_the_end)
    assert [one.example.received.count("start = 2027-02-01 end = 2027-03-01") for one in result.findings] == [1]


def test_a_run_names_the_scenarios_that_its_selection_leaves_out(tmp_path):
    result = own(tmp_path, "send 55004\nexpect 55005")
    assert (result.judged, summary_of(result.scope).endswith("do not run: Mine.")) == ([], True)


@pytest.mark.parametrize(
    ("line", "heard", "ending"),
    [
        ("55002 or 55003", [], [["55002"]]),
        ("55038", [], [["55002", "55038"]]),
        ("55036", ["55036"], [["55002"]]),
        ("no 55038", [], []),
    ],
)
def test_a_late_system_gets_the_time_for_what_a_line_names(line, heard, ending):
    [move] = read_scenarios(f"scenario a\nsend 55001\nexpect {line}", "", PROCESSES)[0].moves
    assert awaited_for(move.expects, heard, [["55010"], ["55002"]], PROCESSES, "NB") == [["55010"], *ending]


def test_without_an_agreed_wait_a_late_system_is_not_accused_of_a_message_that_may_follow(tmp_path):
    class Late(Calls):
        def describe(self):
            return Description("a test system", view="receiver", capabilities=("dialogues",), answers_late=True)

    result = own(tmp_path, "send 55001\nexpect 55038", system=Late(lawful(settings_for("NB"))))
    assert result.undecided == {Undecided.NO_ANSWER}
