"""A grid operator and a supplier that were written without sight of the evaluator, lawful and with one bug each."""

import sys
import threading
from contextlib import contextmanager
from datetime import datetime

import pytest
from independent_players import BUGS, PLAYERS, folders
from scenario_runs import DAY, Calls, market_of, played, prepared_sheet, requests_of, settings_for

from ahbcert.adapters.interface import Reaction
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.cli import main
from ahbcert.conformance.config.master_data import write_table
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.judge.evidence import weigh
from ahbcert.conformance.kinds.dialogue.conduct import conduct_dialogues
from ahbcert.conformance.kinds.dialogue.judge import judge_dialogues, not_reached
from ahbcert.conformance.kinds.dialogue.plan import openings_for
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.reports.record.certificate import UseCaseResult, read_certificate
from ahbcert.reports.record.journal import Account
from ahbcert.reports.record.shortfalls import gaps_of
from ahbcert.rulebook.processes.facts import FACTS

SET_CLOCK = "import os, sys\nopen('.clock', 'w').write(sys.argv[1])\nos.replace('.clock', 'clock')\n"
CLOCK = f"{sys.executable} -S clock.py"
FINDINGS = {
    "refuses_every_start": "55001 E_0622/60",
    "ignores_lead_times": "55001 E_0622/15",
    "anyone_deregisters": "55004 Z17",
    "confirms_another_day": "55001 55002/start",
    "old_supplier_not_told": "55001 55037/missing",
    "overrides_objection": "55001 E_0623/50",
    "later_supplier_not_told": "55001 55038/missing",
    "lock_answer_wrong_reference": "17115 19116/refers",
    "first_transaction_only": "55004 answer/missing",
    "cancelled_order_still_blocks": "17115 E_0470/20",
    "ignores_notice_period": "55016 E_0614/70",
    "forgets_termination": "55016 E_0614/40",
    "no_deregistration": "55016 55004/missing",
    "confirms_wished_day": "55016 55017/earliest_end",
    "releases_bound_customer": "55010 E_0624/90",
    "answer_cites_document": "55016 55017/refers",
    "unknown_location_acknowledged": "55007 Z10",
    "closure_unanswered": "55007 answer/missing",
    "default_supply_anywhere": "55013 E_0615/20",
    "invoice_payer_unchecked": "31002 E_0406/7",
}
"""The rule that names each bug. A bug may break further ones."""


def loaded(role, folder, bug=None):
    """Writes the prepared world into the folder, and returns a player that has loaded it."""
    market, sheet = market_of(role), prepared_sheet(role)
    rows = (("malo", name, *(row.get(fact, "") for fact in FACTS)) for name, row in sheet.items())
    write_table(folder / "objects.csv", ("kind", "id", *FACTS), rows)
    partners = [(market.system, role, "system"), *((*one, "partner") for one in market.partners.items())]
    write_table(folder / "partners.csv", ("mp_id", "role", "part"), partners)
    (folder / "clock.py").write_text(SET_CLOCK)
    return PLAYERS[role](folder / "objects.csv", folder / "partners.csv", DAY, bug)


@contextmanager
def behind_folders(player, folder):
    """Lets the player serve. If it crashes, it goes on with the next file, and the test fails with the traceback."""
    stop, places, crashes = threading.Event(), (folder / "to-system", folder / "from-system", folder), []
    for place in places:
        place.mkdir(exist_ok=True)

    def serve():
        while not stop.wait(0.02):
            try:
                folders.step(player, *places)
            except Exception as error:
                crashes.append(error)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    if crashes:
        raise ExceptionGroup("The player crashed", crashes)


def over_folders(role, folder, bug=None):
    adapter = "folder:to-system,from-system?capabilities=dialogues&settle=0.1&poll_interval=0.05"
    settings = settings_for(role, profile="standard", adapter=adapter, base=str(folder), clock=CLOCK, wait=4)
    with behind_folders(loaded(role, folder, bug), folder):
        return played(settings)


def in_process(role, folder, bug=None, **more):
    player = loaded(role, folder, bug)

    def answer(data):
        return [*player.set_clock(datetime.fromisoformat((folder / "clock").read_text())), *player.receive(data)]

    return played(settings_for(role, base=str(folder), clock=CLOCK, wait=4, **more), answer)


@pytest.mark.parametrize("role", PLAYERS)
def test_the_lawful_ones_pass(role, tmp_path):
    result = in_process(role, tmp_path)
    assert (result.rules, result.undecided) == (set(), set())
    assert sum(one.outcome == "passed" for one in result.judged) > 70


@pytest.mark.parametrize("unsupported", [(), ("COMDIS",)])
def test_a_refused_invoice_is_disputed_unless_the_supplier_does_not_support_that(unsupported, tmp_path):
    """The supplier answers a dispute with a second REMADV for the same invoice, which is lawful."""
    invoice, player, entries = "FV2610/INVOIC/31001", loaded("LF", tmp_path), []
    if unsupported:
        del player.handlers["29001"]
    settings = settings_for("LF", "31001", unsupported=unsupported)
    with connect(settings, entries.append, adapter=Calls(player.receive)) as channel:
        scope, _ = scope_for_system([invoice], settings, channel.description)
        conduct_dialogues(openings_for(invoice, scope), channel)
    judged = judge_dialogues(entries, channel.system)
    assert {one.outcome for one in judged} <= {"passed", "observed"}, [one.reason for one in judged]
    assert ("33003>29001" in not_reached(invoice, judged)) == bool(unsupported)


@pytest.mark.parametrize("status", ["unsupported", "unreachable"])
def test_the_gap_names_the_later_step_that_the_system_does_not_support(tmp_path, status):
    invoice, dispute, player, entries = "FV2610/INVOIC/31001", "FV2610/COMDIS/29001", loaded("LF", tmp_path), []
    system = Calls(lambda data: Reaction(status) if b"+COMDIS:" in data else player.receive(data))
    settings = settings_for("LF", "31001")
    with connect(settings, entries.append, adapter=system) as channel:
        scope, _ = scope_for_system([invoice], settings, channel.description)
        conduct_dialogues(openings_for(invoice, scope), channel)
    account = Account(use_case=invoice, name="", chapter="", cases=2, obligations=[], rules=0, not_assessed={})
    shortfalls = weigh(account, judge_dialogues(entries, channel.system), format_only=False).shortfalls
    (gap,) = gaps_of([UseCaseResult(id=invoice, shortfalls=shortfalls)])
    assert gap.startswith(f"in {invoice}, at the later step {dispute}, ")
    assert gap.endswith(f"--unsupported (that is {dispute}, not the request)")


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("role", PLAYERS)
def test_the_lawful_ones_pass_drawn_sequences(role, seed, tmp_path):
    assert in_process(role, tmp_path, profile="standard", seed=seed).rules == set()


@pytest.mark.sweep
@pytest.mark.parametrize("role", PLAYERS)
def test_the_lawful_ones_pass_over_folders(role, tmp_path):
    result = over_folders(role, tmp_path)
    assert (result.rules, result.undecided) == (set(), set())


@pytest.mark.sweep
@pytest.mark.parametrize(("role", "bug"), [(role, bug) for role, bugs in BUGS.items() for bug in bugs])
def test_each_bug_gets_a_finding_that_names_its_rule(role, bug, tmp_path):
    assert FINDINGS[bug] in over_folders(role, tmp_path, bug).rules


@pytest.mark.sweep
@pytest.mark.parametrize("role", PLAYERS)
def test_a_whole_standard_run_over_folders_finds_nothing(role, tmp_path, monkeypatch):
    """The reference checks the format for them, since they were written only from the processes."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clock.py").write_text(SET_CLOCK)
    configuration = tmp_path / "ahbcert.toml"
    configuration.write_text(
        f"""[systems.vendor]
        adapter = "folder:to-system,from-system?capabilities=dialogues&settle=0.3"
        role = "{role}"
        mp_id = "{market_of(role).system}"
        date = {DAY}
        wait = 30
        clock = '{CLOCK}'
        select = {requests_of(role)}
        """
    )
    assert main(["world", "--out", "."]) == 0
    configuration.write_text(configuration.read_text() + 'partners = "partners.csv"\nobjects = "objects.csv"\n')

    def format_check(data):
        response = Counterpart(player.today).receive(data)
        return None if response.accepted else response.replies

    player = PLAYERS[role](tmp_path / "objects.csv", tmp_path / "partners.csv", DAY, format_check=format_check)
    with behind_folders(player, tmp_path):
        main(["certify", "--system", "vendor", "-n", "0", "--out", "run"])
    certificate = read_certificate(tmp_path / "run")
    assert [(one.rule, one.summary, one.example.received) for one in certificate.findings] == []
    assert (certificate.verdict, certificate.counts.scenarios.passed > 80) == ("conformant", True)
