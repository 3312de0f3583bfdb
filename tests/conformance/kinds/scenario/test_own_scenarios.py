import pytest
from scenario_runs import lawful, played, settings_for

from ahbcert.rulebook.errors import UsageError


def own(tmp_path, text, sheet=None):
    (tmp_path / "mine.txt").write_text(f"scenario Mine\n{text}\n")
    settings = settings_for("NB", "55001", sheet=sheet, scenarios=(str(tmp_path / "mine.txt"),))
    return played(settings, lawful(settings_for("NB")), lambda case: "/own/" in case.id)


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
    ],
)
def test_only_its_own_lines_judge_it(tmp_path, text, received):
    findings = own(tmp_path, text).findings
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
