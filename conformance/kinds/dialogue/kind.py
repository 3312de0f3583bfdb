"""Plugs dialogues into a run."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec import structs

from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.failure_sources import sources_of_dialogue
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.dialogue.conduct import conduct_dialogues, smaller_groups
from ahbcert.conformance.kinds.dialogue.judge import judge_dialogues, not_reached
from ahbcert.conformance.kinds.dialogue.plan import openings_for
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.plan.cases import Planner, Scope
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord, Property
from ahbcert.reports.record.certificate import Ability, Certificate, UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.journal import Entry, ReactionRecord
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.dialogues import dialogues_of
from ahbcert.rulebook.ids import RuleId, UseCaseId
from ahbcert.rulebook.processes.definitions import processes_of


def _asks_a_third_party(use_case: str, scope: Scope) -> bool:
    """Whether the system has to ask another party before it answers. Only a scenario plays that one too."""
    name = UseCaseId(use_case)
    processes = processes_of(rulebook_named(name.rulebook)) if use_case in scope.scenarios_left_out else None
    return bool(processes and any(scope.scenario_locations.values()) and processes.requests[name.key].keys_on("asking"))


class Dialogues(CaseKind):
    properties = (DIALOGUES,)

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]:
        is_held = DIALOGUES in scope.capabilities and dialogues_of(use_case).chains(use_case)
        return self.properties if is_held and not _asks_a_third_party(use_case, scope) else ()

    def plan(self, planner: Planner) -> None:
        planner.plan.cases += openings_for(planner.plan.account.use_case, planner.scope, planner.doubts)

    def conduct(self, cases: list[CaseRecord], channel: Channel) -> None:
        conduct_dialogues(cases, channel)

    def follow_ups(self, judged: list[Judged]) -> list[CaseRecord]:
        return smaller_groups(judged)

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        return judge_dialogues(entries, system)

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        assert judged.transcript is not None
        finding.summary = Phrase("In a dialogue, it {}", Phrase(judged.cause))
        finding.sources = sources_of_dialogue(RuleId(judged.rule).path)
        finding.example = structs.replace(
            finding.example,
            reaction=ReactionRecord(judged.reaction.status, detail=judged.transcript.detail),
            expected=Phrase("a sound answer"),
            received=judged.reason,
            steps=judged.transcript.steps,
            openings=judged.transcript.openings,
        )

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        result.not_reached = not_reached(result.id, judged)
        for one in judged:
            certificate.counts.dialogues.add(one.outcome)
            certificate.counts.no_agreement += one.undecided in (Undecided.NO_AGREEMENT, Undecided.UNKNOWN_OBJECTS)
            if not one.is_decided:
                certificate.undecided_dialogues[one.reason] = certificate.undecided_dialogues.get(one.reason, 0) + 1

    def shows(self, judged: Judged) -> dict[Ability, bool]:
        was_held = judged.is_decided or judged.undecided is Undecided.NO_AGREEMENT
        return {"dialogues": was_held, "agreement": judged.outcome == "passed"}

    def withheld_by(self, system: System) -> set[Ability]:
        return set() if DIALOGUES in system.capabilities else {"dialogues", "agreement"}

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        """Returns `USE-CASE/dialogue` if every dialogue that brought an answer passed.

        That id stands for all rules of dialogues, since they have no case each.
        """
        systematic = (one for one in judged if one.case.phase == "systematic")
        outcomes = {"passed" if one.undecided is Undecided.NO_AGREEMENT else one.outcome for one in systematic}
        return {f"{judged[0].case.use_case}/dialogue"} if outcomes - {"observed"} == {"passed"} else set()
