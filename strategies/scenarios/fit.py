"""Finds the processes that an imported rulebook has carried over, and that do not fit its tables or trees."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import cache

from ahbcert.rulebook.processes.definitions import Process, Processes
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock
from ahbcert.strategies.scenarios.derive import scenarios_of
from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.market import Market
from ahbcert.strategies.scenarios.script import Scenario
from ahbcert.strategies.scenarios.text import read_move
from ahbcert.strategies.scenarios.writing import interchange, violations_in
from ahbcert.strategies.world import Parties


@cache
def misfits(processes: Processes, role: str) -> dict[str, str]:
    """Returns a dict from the request of each process of this role that cannot be played to the reason."""
    if processes.rulebook.is_bundled:
        return {}
    own = [one for one in processes.requests.values() if one.role == role]
    found = {one.key: why for one in own if (why := _what_is_lacking(one, processes))}
    users = {key: [one.key for one in own if key in processes.keys_in(one)] for key in processes.templates}
    tried: set[Hashable] = set()
    for message, clock in _messages(processes, role) if len(found) < len(own) else ():
        form = (message.key, message["code"], message["reason"], message["addition"], frozenset(message))
        if form not in tried and (fitting := [key for key in users[message.key] if key not in found]):
            tried.add(form)
            if rules := violations_in(interchange(processes, [message], "R", clock), processes, clock.today):
                found |= dict.fromkeys(fitting, f"the template of {message.key} breaks {rules[0]}")
    return found


def fits(scenario: Scenario, processes: Processes) -> bool:
    """Returns whether all processes that the scenario touches can be played."""
    keys = {scenario.request, *(move.key for move in scenario.moves)}
    if scenario.needs_clock:
        keys.add(read_move(processes.prepared[processes.requests[scenario.request].role].idle_move, processes).key)
    return not any(key in misfits(processes, processes.requests[key].role) for key in keys & processes.requests.keys())


def _what_is_lacking(process: Process, processes: Processes) -> str:
    if changed := [name for name in process.trees if name in processes.changed_trees]:
        return f"the tree {changed[0]} has changed"
    for key in processes.keys_in(process):
        if processes.use_case(key) not in processes.rulebook.use_case_tables:
            return f"the rulebook lacks the use case {key}"
    return ""


def _messages(processes: Processes, role: str) -> Iterator[tuple[Message, Clock]]:
    """Yields the messages of both sides in all scenarios of the role."""
    market = Market(processes, role, Parties(), processes.rulebook.default_date())
    for scenario in scenarios_of(processes, role, market.day):
        if row := market.row_for(scenario):
            dry_run = DryRun(market.site("", row))
            dry_run.play(scenario.moves)
            for message in (*(one for step in dry_run.steps for one in step.messages), *dry_run.sent):
                yield message, dry_run.partners.clock
