"""A baseline keeps what was shown, and the gate fails when a run shows less."""

import itertools

import excusing_systems
import pytest
from certifying import DAY, STATUS
from reporting import command

from ahbcert.adapters.interface import Adapter, Answer, Description, Reaction
from ahbcert.conformance.cli.output import print_ending
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.run.controller import Controller

OTHER = "FV2610/IFTSTA/21001"


class InProcess(Adapter):
    """Calls one of `excusing_systems` directly. Starting processes would take most of these tests' time."""

    def __init__(self, name, capabilities):
        self._receive, self._answers = getattr(excusing_systems, name), []
        self._capabilities = getattr(self._receive, "capabilities", capabilities)

    def describe(self):
        return Description("an excusing system", capabilities=self._capabilities)

    def submit(self, submission):
        reaction = self._receive(submission.data, submission.date)
        if isinstance(reaction, bool):
            reaction = Reaction("accepted" if reaction else "rejected")
        self._answers.append(Answer(submission.reference, reaction))

    def collect(self, wait):
        answers, self._answers = self._answers, []
        return answers


@pytest.fixture
def gate(tmp_path, capsys):
    outs = (tmp_path / str(number) for number in itertools.count())

    def run(system, *selections, update=False, capabilities=(), **more):
        gating = Gating.asked_for({"baseline": tmp_path / "known", "update_baseline": update})
        settings = Settings(selections=selections, adapter=f"python:excusing_systems:{system}", **more)
        settings = gating.pinned(settings, {"profile": "quick", "day": DAY})
        controller = Controller(settings, next(outs), adapter=InProcess(system, capabilities))
        for name in controller.scope.use_cases:
            controller.result_of(name)
        return print_ending(controller.finish(gate=gating)), capsys.readouterr().out

    return run


def test_what_is_no_longer_shown_fails_until_the_baseline_is_updated(gate):
    assert gate("sound", STATUS, OTHER, update=True)[0] == 0
    for system, options, lost in [
        ("knows_no_object", {}, f"{STATUS} taken"),
        ("knows_no_object", {"format_only": True}, f"{STATUS} taken"),
        ("names_no_code", {}, f"{STATUS} syntax-codes ahb-codes positions"),
        ("sound", {"capabilities": ("no-validation",)}, f"{STATUS} syntax-faults syntax-codes ahb-faults"),
        ("refuses_21001", {}, f"{OTHER} valid taken"),
    ]:
        status, said = gate(system, **options)
        assert (status, f"  {lost}" in said) == (1, True), system
    assert gate("refuses_21001", update=True)[0] == 0
    assert gate("refuses_21001", seed=1)[0] == 0


def test_one_case_that_turns_into_an_excuse_fails_until_the_baseline_names_it(gate, tmp_path):
    order = "FV2610/ORDRSP/19001"
    gate("sound", order, update=True)
    status, said = gate("knows_no_object_of_a_full_message")
    assert (status, "Verdict: conformant" in said, f"  {order}/fullest taken" in said) == (1, True, True)
    assert gate("knows_no_object_of_a_full_message", update=True)[0] == 0
    assert f"not-shown {order}/fullest taken" in (tmp_path / "known").read_text()


def test_showing_more_passes(gate):
    gate("knows_no_object", STATUS, update=True)
    assert gate("sound")[0] == 0


def test_a_lost_agreement_fails(gate):
    gate("agrees", "55001", update=True)
    status, said = gate("never_agrees")
    assert (status, "FV2610/UTILMD/55001 agreement" in said) == (1, True)


def test_a_use_case_that_the_baseline_does_not_know_has_to_pass(gate):
    gate("sound", STATUS, update=True)
    assert gate("sound", STATUS, OTHER)[0] == 0
    assert gate("refuses_21001", STATUS, OTHER)[0] == 3


def test_a_baseline_in_format_1_gates_as_it_did_until_it_is_updated(gate, tmp_path):
    (tmp_path / "known").write_text(f"format 1\nprofile quick\nrulebook FV2610 {DAY}\nselect {STATUS}\n")
    status, said = gate("knows_no_object")
    assert (status, "Verdict: incomplete" in said, "format 1" in said) == (0, True, True)
    assert gate("refuses_21001", OTHER)[0] == 3
    assert gate("sound", update=True)[0] == 0
    assert gate("knows_no_object")[0] == 1


def test_a_misspelt_ability_is_refused(tmp_path):
    (tmp_path / "known").write_text(f"format 2\nshown {STATUS} takn\n")
    status, said = command("certify", STATUS, "--adapter=makotest", "--baseline", tmp_path / "known")
    assert (status, "line 2" in said, "taken" in said) == (2, True, True)
