"""Turns a scenario, and each step of it, into the case that a run sends and stores."""

from __future__ import annotations

from msgspec import structs

from ahbcert.adapters.interface import Watch
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import SCENARIOS, CaseRecord, Draw, Expected, Phase, ScenarioStep
from ahbcert.rulebook.processes.message import Message
from ahbcert.strategies.case import reference_from
from ahbcert.strategies.scenarios.market import SPARTE
from ahbcert.strategies.scenarios.partners import Partners, Step, processes_for
from ahbcert.strategies.scenarios.script import Scenario, Script
from ahbcert.strategies.scenarios.text import read_move
from ahbcert.strategies.scenarios.writing import interchange, violations_in
from ahbcert.strategies.search.repair import SuiteError

_PHASES: dict[str, Phase] = {"random": "random", "shrunk": "shrunk"}


def scenario_step(case: CaseRecord) -> ScenarioStep:
    assert case.scenario is not None
    return case.scenario


def _about(scenario: Scenario) -> Phrase:
    """Describes a scenario without its name, which is an id. Only the user's own title is not translated."""
    if scenario.origin in ("listed", "own"):
        return Phrase("the scenario “{}”", Phrase(scenario.title) if scenario.origin == "listed" else scenario.title)
    if scenario.origin != "derived":
        return Phrase("a random sequence of messages")
    return Phrase("a scenario that aims at {}", " ".join(filter(None, scenario.goal or (scenario.request,))))


def planned_case(script: Script, at: int = 0, draw: Draw | None = None) -> CaseRecord:
    """Returns the case that stands for one scenario of a script. It is never sent; its steps are."""
    scenario = script.scenarios[at]
    use_case = processes_for(script.site).use_case(scenario.request)
    name = f"{use_case}/scenario/{scenario.name}"
    return CaseRecord(
        id=name,
        use_case=use_case,
        property=SCENARIOS,
        phase=_PHASES.get(scenario.origin, "systematic"),
        kind="valid",
        rule=f"{use_case}/scenario/{'-'.join(filter(None, scenario.goal or ())) or scenario.name}",
        about=_about(scenario),
        data="",
        reference=reference_from(name),
        date=script.site.day,
        sparte=SPARTE,
        expected=Expected("accept"),
        scenario=ScenarioStep(script, at, draw=draw),
    )


def messages_of(step: Step, partners: Partners) -> tuple[Message, ...]:
    """Returns the Vorgänge of a step's file.

    A step that only waits sends a Vorgang that changes nothing, to fetch the messages that the system owes by then.
    """
    if not step.is_wait:
        return step.messages
    idle = partners.message(read_move(partners.processes.prepared[partners.site.role].idle_move, partners.processes))
    assert idle is not None
    return (idle,)


def file_of(step: Step, partners: Partners) -> bytes:
    """Writes the file of a step. Raises `SuiteError` if it breaks a rule."""
    processes, messages = partners.processes, messages_of(step, partners)
    data = interchange(processes, messages, partners.reference, step.clock, test_flag=partners.site.test_flag)
    if rules := violations_in(data, processes, step.clock.today):
        raise SuiteError(f"the message for `{step.moves[0].text}` breaks {rules[0]}")
    return data


def step_case(planned: CaseRecord, number: int, step: Step, partners: Partners, watch: Watch) -> CaseRecord:
    """Returns the case that sends a step. `number` counts the steps of the script, from 1."""
    of = scenario_step(planned)
    return structs.replace(
        planned,
        id=f"{planned.id}/{number}",
        data=file_of(step, partners).decode(ENCODING),
        reference=partners.reference,
        date=step.clock.today,
        scenario=ScenarioStep(of.script, of.at, number, step.moves, step.taken, step.clock.hour, watch),
    )
