"""Twelve scenarios that were worked out from GPKE and the trees before the evaluator was written.

The clock stands at Monday, 2026-12-07. Each is sent to the reference as a user's own scenario, and its path through
the trees is held against the steps that were worked out.
"""

import pytest
from scenario_runs import PROCESSES, market_of, played, settings_for

from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.text import read_scenarios

TO_A51 = "E_0622 10 15 16 30 50 60 70 E_0623 10 20 30 40"
TO_THE_LEAD_TIME = "E_0470 10 20 30 40 50 60 70 80 90 110"
WORKED = {
    "1 a switch": (
        "NB",
        """send 55001 for 2027-02-01
        expect 55036 to new_supplier
        expect 55010 to supplier with end = 2027-02-01
        send 55011 for 2027-02-01 with A36
        expect 55002 with A51, start = 2027-02-01
        expect 55037 to supplier with end = 2027-02-01""",
        [f"{TO_A51} 60"],
        {("E_0623", "A51")},
    ),
    "2 the old supplier objects": (
        "NB",
        """send 55001 for 2027-02-01
        send 55012 with A35
        expect 55003 with A50, old_supplier_code = A35
        expect no 55037""",
        [f"{TO_A51} 50"],
        {("E_0623", "A50")},
    ),
    "3 a late registration": (
        "NB",
        "send 55001 for 2026-12-01\nexpect 55003 with A07\nexpect no 55010",
        ["E_0622 10 15"],
        {("E_0622", "A07")},
    ),
    "4 an unknown location": (
        "NB",
        "send 55001 for 2027-02-01 with location = unknown_location\nexpect Z10",
        [""],
        {("", "Z10")},
    ),
    "5 an end of supply": (
        "NB",
        "send 55004 for 2027-02-01 with reason = ZT5\nexpect 55005 with A11, that date",
        ["E_0607 10 20 50 60 70 100 140"],
        {("E_0607", "A11")},
    ),
    "6 a foreign supplier": (
        "NB",
        "send 55004 from new_supplier for 2027-02-01 with reason = ZT5\nexpect Z17",
        [""],
        {("", "Z17")},
    ),
    "7 a lock on short notice": (
        "NB",
        "send 17115 for 2026-12-09\nexpect 19117 with A07",
        [TO_THE_LEAD_TIME],
        {("E_0470", "A07")},
    ),
    "8 a lock is cancelled": (
        "NB",
        """send 17115 for 2026-12-21
        expect 19116 with A08 or 19116 with A09
        send 39000
        expect 19128 with A03""",
        [f"{TO_THE_LEAD_TIME} 120 130", "E_0468 1 2 4"],
        {("E_0468", "A03")},
    ),
    "9 a termination on short notice": (
        "LF",
        "send 55016 for 2026-12-14\nexpect 55018 with A06, notice = 01MR",
        ["E_0614 10 20 40 50 60 70 80"],
        {("E_0614", "A06")},
    ),
    "10 the same customer moves in": (
        "LF",
        """send 55010 for 2027-02-01 with reason = E01, customer = Mustermann, received = today
        expect 55012 with A32""",
        ["E_0624 5 10 20 40 50"],
        {("E_0624", "A32")},
    ),
    "11 a default supply": (
        "LF",
        """given default_supplier = system, supplier = none
        wait until today 10:00
        send 55013 for 2026-12-08 with reason = ZT7
        expect 55014 with A09, balancing_group = 11XTEST-0010001U""",
        ["E_0615 20 30 40 50 90"],
        {("E_0615", "A09")},
    ),
    "12 an invoice without a Lieferschein": (
        "LF",
        """send 31002 with start = 2026-01-01, end = 2026-12-01, invoice_date = today, due = 2027-02-01
        expect 33003 with A13""",
        ["E_0406 1 4 7 10 13 16 20 22 26 27 28 31 37 48 49 52 55"],
        {("E_0406", "A13")},
    ),
}


def text_of(name):
    return f"scenario {name}\n{WORKED[name][1]}\n"


def steps_of(path):
    words = []
    for at, visit in enumerate(path):
        words += [visit.step] if at and path[at - 1].tree == visit.tree else [visit.tree, visit.step]
    return " ".join(words)


@pytest.mark.parametrize("name", WORKED)
def test_the_model_takes_the_path_and_permits_only_the_answer(name):
    role, _, paths, permitted = WORKED[name]
    [scenario], market = read_scenarios(text_of(name), "worked", PROCESSES), market_of(role)
    dry_run = DryRun(market.site("", market.row_for(scenario)))
    assert dry_run.play(scenario.moves)
    assert [steps_of(one.path) for one in dry_run.forecasts[-len(paths) :]] == paths
    assert dry_run.forecasts[-1].results == permitted


@pytest.mark.parametrize("role", ["NB", "LF"])
def test_the_reference_sends_the_expected_messages(role, tmp_path):
    # The eleventh needs the clock, which starts its scenarios a day later. Its date moves with it.
    texts = [text_of(name).replace("2026-12-08", "today + 1 workday") for name in WORKED if WORKED[name][0] == role]
    (tmp_path / "worked.txt").write_text("".join(texts))
    (tmp_path / "clock.py").write_text("import sys; open('now', 'w').write(sys.argv[1])")
    more = {"adapter": "reference?clock_file=now", "clock": "python clock.py", "base": str(tmp_path)}
    settings = settings_for(role, scenarios=(str(tmp_path / "worked.txt"),), **more)
    result = played(settings, only=lambda case: "/own/" in case.id)
    assert [one.outcome for one in result.judged] == ["passed"] * len(texts)
