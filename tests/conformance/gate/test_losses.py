"""A baseline keeps what was shown, and the gate fails when a run shows less."""

import pytest
from certifying import DAY, STATUS
from reporting import command

OTHER = "FV2610/IFTSTA/21001"


@pytest.fixture
def gate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(system, *arguments):
        adapter = f"--adapter=python:excusing_systems:{system}"
        return command("certify", adapter, "--baseline=known", "--profile=quick", f"--date={DAY}", *arguments)

    return run


def test_what_is_no_longer_shown_fails_until_the_baseline_is_updated(gate):
    assert gate("sound", STATUS, OTHER, "--update-baseline")[0] == 0
    for system, options, lost in [
        ("knows_no_object", (), f"{STATUS} taken"),
        ("knows_no_object", ("--format-only",), f"{STATUS} taken"),
        ("names_no_code", (), f"{STATUS} syntax-codes ahb-codes positions"),
        ("sound?capabilities=no-validation", (), f"{STATUS} syntax-faults syntax-codes ahb-faults"),
        ("refuses_21001", (), f"{OTHER} valid taken"),
    ]:
        status, said = gate(system, *options)
        assert (status, f"  {lost}" in said) == (1, True), system
    assert gate("refuses_21001", "--update-baseline")[0] == 0
    assert gate("refuses_21001", "--seed=1")[0] == 0


def test_one_case_that_turns_into_an_excuse_fails_until_the_baseline_names_it(gate, tmp_path):
    order = "FV2610/UTILMD/55016"
    gate("sound", order, "--update-baseline")
    status, said = gate("knows_no_object_beside_a_text")
    assert (status, "Verdict: conformant" in said, f"  {order}/fullest taken" in said) == (1, True, True)
    assert gate("knows_no_object_beside_a_text", "--update-baseline")[0] == 0
    assert f"not-shown {order}/fullest taken" in (tmp_path / "known").read_text()


def test_showing_more_passes(gate):
    gate("knows_no_object", STATUS, "--update-baseline")
    assert gate("sound")[0] == 0


def test_a_lost_agreement_fails(gate):
    gate("agrees", "55001", "--update-baseline")
    status, said = gate("never_agrees")
    assert (status, "FV2610/UTILMD/55001 agreement" in said) == (1, True)


def test_a_use_case_that_the_baseline_does_not_know_has_to_pass(gate):
    gate("sound", STATUS, "--update-baseline")
    assert gate("sound", STATUS, OTHER)[0] == 0
    assert gate("refuses_21001", STATUS, OTHER)[0] == 3


def test_a_baseline_in_format_1_gates_as_it_did_until_it_is_updated(gate, tmp_path):
    (tmp_path / "known").write_text(f"format 1\nprofile quick\nrulebook FV2610 {DAY}\nselect {STATUS}\n")
    status, said = gate("knows_no_object")
    assert (status, "Verdict: incomplete" in said, "format 1" in said) == (0, True, True)
    assert gate("refuses_21001", OTHER)[0] == 3
    assert gate("sound", "--update-baseline")[0] == 0
    assert gate("knows_no_object")[0] == 1


def test_a_misspelt_ability_is_refused(gate, tmp_path):
    (tmp_path / "known").write_text(f"format 2\nshown {STATUS} takn\n")
    status, said = gate("sound", STATUS)
    assert (status, "line 2" in said, "taken" in said) == (2, True, True)
