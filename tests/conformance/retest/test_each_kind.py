"""A retest sorts the findings of dialogues, scenarios, stored values, round trips and AS4 as it does all others."""

from pathlib import Path

import pytest
from as4_systems import STROM, fictitious_pki, gateway
from reporting import command, english_in_documents

from ahbcert.reports.record.certificate import read_certificate

pytestmark = pytest.mark.sweep
TESTS = Path(__file__).parents[2]
QUICK = ("--profile", "quick", "--date", "2026-11-16", "--language", "de")


def first_run(out, *arguments):
    status, said = command("certify", *arguments, "--out", out)
    assert status == 1, said
    assert english_in_documents(out, said) == []
    return out


def progress(earlier, *arguments):
    """Retests a run, and returns what has become of its findings and whether any are new."""
    out = earlier.with_name(f"retest-{len(list(earlier.parent.iterdir()))}")
    status, said = command("retest", earlier, *arguments, "--out", out)
    assert status in (0, 1, 3), said
    assert command("verify", out)[0] == 0
    assert english_in_documents(out, said) == []
    retest = read_certificate(out).retest
    return {one.progress for one in retest.findings}, bool(retest.new)


FIXED, UNCHANGED, OPEN = ({"fixed"}, False), ({"unchanged"}, False), ({"not-retested"}, False)
FIXED_BESIDE_A_NEW_ONE = ({"fixed"}, True)


@pytest.mark.parametrize(
    ("module", "faulty", "later"),
    [
        ("fake_partners", "wrong_use_case", {"sound": FIXED, "never_answers": OPEN, "always_refuses": OPEN}),
        (
            "storing_systems",
            "shifts_an_hour",
            {"sound": FIXED, "does_not_tell": OPEN, "loses_the_name": FIXED_BESIDE_A_NEW_ONE},
        ),
        ("fake_converters", "loses_the_contact", {"respells": FIXED, "writes_nothing": OPEN}),
    ],
)
def test_dialogues_stored_values_and_round_trips(tmp_path, monkeypatch, module, faulty, later):
    monkeypatch.chdir(TESTS / "systems")
    use_case = "FV2610/QUOTES/15001" if module == "fake_converters" else "FV2610/UTILMD/55001"
    run = first_run(tmp_path / "run", use_case, *QUICK, "--adapter", f"python:{module}:{faulty}")
    wanted = {faulty: UNCHANGED, **later}
    assert {name: progress(run, "--adapter", f"python:{module}:{name}") for name in wanted} == wanted


PLAYER = f"""
import sys
sys.path.insert(0, {str(TESTS / "systems")!r})
from datetime import date
from independent_players import GridOperator
from ahbcert.adapters.interface import Reaction
from ahbcert.adapters.reference.receiver import Counterpart

DAY = date(2026, 11, 16)

def check(data):
    response = Counterpart(DAY).receive(data)
    return None if response.accepted else response.replies

def player(bug):
    playing = GridOperator("world/objects.csv", "world/partners.csv", DAY, bug, check)
    def receive(data):
        return Reaction("replied", replies=tuple(playing.receive(data)))
    receive.capabilities, receive.view = ("dialogues",), "receiver"
    return receive

def __getattr__(name):
    if name.startswith("__"):
        raise AttributeError(name)
    if name == "answers_nothing":
        return lambda data: Reaction("replied", replies=Counterpart(DAY).receive(data).replies)
    return player(None if name == "sound" else name)
"""


@pytest.mark.parametrize(
    ("faulty", "later"),
    [
        ("ignores_lead_times", {"sound": FIXED, "answers_nothing": OPEN}),
        ("confirms_another_day", {"sound": FIXED, "old_supplier_not_told": FIXED_BESIDE_A_NEW_ONE}),
    ],
)
def test_scenarios(tmp_path, monkeypatch, faulty, later):
    monkeypatch.chdir(tmp_path)
    assert command("world", "FV2610/55001", "--role", "NB", *QUICK[:4], "--out", "world")[0] == 0
    (tmp_path / "player.py").write_text(PLAYER)
    wanted = {faulty: UNCHANGED, **later}
    system = 'adapter = "python:player:{}"\nrole = "NB"\nobjects = "world/objects.csv"\nwait = 20'
    (tmp_path / "ahbcert.toml").write_text("".join(f"[systems.{one}]\n{system.format(one)}\n" for one in wanted))
    run = first_run(tmp_path / "run", "FV2610/55001", *QUICK, "--system", faulty)
    assert {name: progress(run, "--system", name) for name in wanted} == wanted


def test_the_transport(tmp_path):
    pki = fictitious_pki(tmp_path / "pki")
    adapter = f"--adapter=as4:{pki.folder / 'ahbcert'}?settle=0.1"
    with gateway(pki, "wrong-digests", "wrong-header", "takes-any-cipher"):
        run = first_run(tmp_path / "run", STROM, *QUICK, "--wait", "20", adapter)
        assert progress(run, adapter) == UNCHANGED
    with gateway(pki):
        assert progress(run, adapter) == FIXED
    with gateway(pki, "unsigned-receipt"):  # it hides whether the digests are right
        assert progress(run, adapter) == ({"fixed", "not-retested"}, True)
    assert progress(run, "--adapter", "reference") == OPEN
