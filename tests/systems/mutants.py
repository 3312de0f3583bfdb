"""The reference with one rule switched off or made too strict, judged by a run's own judge and merging.

The cases of a use case are made and checked once. A mutant reacts anew only to those that its rule bears on.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from types import SimpleNamespace
from unittest.mock import patch

from ahbcert.adapters.interface import Complaint, Reaction
from ahbcert.adapters.reference import adapter as reference
from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.conformance.exchange.attempts import record_of
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan import cases as planning
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.coverage import reached_by
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

REFUSAL = Reaction("rejected", (Complaint("Z29"),))


@dataclass
class Worker:
    """A `thorough` run of one use case."""

    name: str
    day: object

    def __post_init__(self):
        self.use_case = use_case_named(self.name)
        made = systematic_cases(Factory(self.use_case, Setting(self.day)), "thorough")
        self.cases = {case.id.removeprefix(f"{self.name}/"): case for case in made}
        self._plans, self._reports = {}, {}

    def report(self, data):
        if data not in self._reports:
            self._reports[data] = check(data, on=self.day)
        return self._reports[data]

    def _react(self, data, view, ignoring=()):
        with patch.object(reference, "check", lambda data, **_: self.report(data)):
            return reference.react(data, self.day, view, ignoring)

    def plan(self, view):
        """The account, and each case with its bytes and the reaction of the sound reference."""
        if view not in self._plans:
            dates = {self.use_case.table.rulebook.id: self.day}
            scope = planning.Scope(use_cases=[self.name], profile="thorough", seed=0, view=view, dates=dates)
            with patch.object(planning, "systematic_cases", lambda *_: self.cases.values()):
                plan = planning.plan_for(self.name, scope, KINDS)
            sent = [(case, case.bytes_as(case.reference)) for case in plan.cases]
            self._plans[view] = plan.account, [(case, data, self._react(data, view)) for case, data in sent]
        return self._plans[view]

    def findings(self, view, react):
        """`react` gets the bytes and the sound reaction."""
        account, sent = self.plan(view)
        at = datetime(self.day.year, self.day.month, self.day.day, tzinfo=UTC)
        exchanges = [
            Exchange(
                use_case=self.name,
                case=case,
                sent_as=case.reference,
                at=at,
                reaction=record_of(react(data, sound)),
                waited=0,
            )
            for case, data, sound in sent
        ]
        system = System(
            product="mutant", version="", adapter="", view=view, answers_late=False, timeout=1, wait_is_agreed=False
        )
        findings = Findings(KINDS)
        findings.add(judge_use_case([account, *exchanges], system, KINDS)[1])
        return findings.merged()

    def reported(self, view, react):
        """The rules that the systematic cases name, as paths."""
        return {rule.removeprefix(f"{self.name}/") for finding in self.findings(view, react) for rule in finding.rules}

    def switched_off(self, path, view):
        """As `reference?ignoring=RULE`."""

        def react(data, sound):
            is_touched = any(violation.path.startswith(path) for violation in self.report(data).violations)
            return self._react(data, view, [f"{self.name}/{path}"]) if is_touched else sound

        return self.reported(view, react)

    def refusing_surplus(self, path):
        """A receiver that rejects one thing which it has to ignore."""

        def react(data, sound):
            return REFUSAL if any(violation.path == path for violation in self.report(data).violations) else sound

        return self.reported("receiver", react)

    @cached_property
    def met(self):
        """For each message that the sound receiver accepts: the obligations that its bytes show it to meet."""
        draft = Factory(self.use_case, Setting(self.day)).smallest
        world = SimpleNamespace(knowledge=lambda: knowledge_on(self.day))
        accepted = [data for _, data, sound in self.plan("receiver")[1] if sound.status == "accepted"]
        return {
            data: {
                path
                for message in self.report(data).messages
                if self.use_case in message.use_cases
                for path in reached_by(replace(draft, tree=message.tree, world=world))
            }
            for data in accepted
        }

    def refusing(self, obligation):
        """A receiver that rejects every message which meets the obligation."""
        return self.reported("receiver", lambda data, sound: REFUSAL if obligation in self.met.get(data, ()) else sound)

    def meeting(self, obligation):
        """The valid systematic cases that meet it. A file with other use cases is left out, since they blur that."""
        sent = self.plan("receiver")[1]
        valid = [
            (case, data) for case, data, _ in sent if (case.property, case.phase) == ("accepts_valid", "systematic")
        ]
        own = [(case, data) for case, data in valid if not case.id.endswith("/several-pruefidentifikatoren")]
        return {case.id for case, data in own if obligation in self.met.get(data, ())}
