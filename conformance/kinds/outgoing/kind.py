"""Turns the record of outgoing files into outcomes, which go into the certificate like those of any other case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

from msgspec import structs

from ahbcert.adapters.interface import Reaction
from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.reaction.outcome import Failed, Judged
from ahbcert.conformance.judge.wording import breaks_a_condition
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import SENDS_VALID, CaseRecord, Expected
from ahbcert.reports.record.certificate import MOST_INCONCLUSIVE, Certificate, UseCaseResult
from ahbcert.reports.record.figures import Coverage
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import Journal
from ahbcert.reports.record.journal import Breach, Checked, Entry, Exchange, Exercised, ReactionRecord, first_of
from ahbcert.reports.record.run import System
from ahbcert.rulebook.ids import RuleId

NO_RULEBOOK = Phrase("no rulebook covers a message")
_MOST_NAMED = 5
_NO_BREACH = Breach(rule="", fault="", required="", found="", where="", reaction=Expected("accept"))


@dataclass(kw_only=True)
class _JudgedFile(Judged):
    breach: Breach


class OutgoingFiles(CaseKind):
    """Nothing is planned or sent for this kind. `record.py` writes its entries."""

    properties = (SENDS_VALID,)

    def judge(self, entries: Sequence[Entry], system: System) -> list[Judged]:
        judged: list[Judged] = []
        for checked in (entry for entry in entries if isinstance(entry, Checked)):
            first, *further = (_judged(checked, breach) for breach in checked.breaches or [_NO_BREACH])
            first.further += further
            judged.append(first)
        return judged

    def describe(self, finding: Finding, judged: Judged, place: str) -> None:
        assert isinstance(judged, _JudgedFile)
        breach, example = judged.breach, finding.example
        steps = [step for step in _place(breach)[:-1] if step != "segment"]
        place = " ".join([step for step in steps[:-1] if not step.startswith("SG")] + steps[-1:])
        finding.summary = Phrase(
            "Sends {}", Phrase("{} ({})", Phrase(breach.fault), place) if place else Phrase(breach.fault)
        )
        finding.sources = sources_of_failure(finding.failure, judged.case)
        example.received, example.line = breach.found, breach.line
        if finding.failure == "sent-tolerated":
            example.expected = Phrase("need not reject it")

    def add_to(
        self, certificate: Certificate, result: UseCaseResult, judged: list[Judged], entries: Sequence[Entry]
    ) -> None:
        if not certificate.run.outgoing:
            return
        certificate.counts.use_cases += bool(judged)
        for one in judged:
            certificate.count_case(one.outcome, one.reason)
        outcomes = {one.outcome for one in judged}
        result.outcome = next((one for one in ("failed", "passed", "inconclusive") if one in outcomes), "not-exercised")
        if rules := first_of(Exercised, entries):
            result.name, result.chapter, result.documents = rules.name, rules.chapter, rules.documents
            result.not_exercised = rules.not_exercised
            result.coverage = Coverage.of(len(rules.exercised) + len(rules.not_exercised), rules.not_assessed)
            result.coverage.reached = len(rules.exercised)

    def add_section(self, certificate: Certificate, journal: Journal) -> None:
        run = certificate.run
        if run.outgoing:
            certificate.gaps = _gaps(certificate, [entry for name in run.use_cases for entry in journal.entries(name)])
            day = run.rulebooks[0].date if run.rulebooks else run.started.date()
            for example in (finding.example for finding in certificate.findings):
                example.case = structs.replace(example.case, date=day)

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        rules = first_of(Exercised, entries)
        broken = {one.rule for file in judged for one in (file, *file.further)}
        return {f"{rules.use_case}/{path}" for path in rules.exercised} - broken if rules else set()


def _judged(checked: Checked, breach: Breach) -> _JudgedFile:
    """Wraps a checked file as a judged case, so that it can go into a finding.

    The case gets a dummy date. `add_section` later puts the run's date into each example.
    """
    case = CaseRecord(
        id=breach.rule or f"{checked.use_case}/sound",
        use_case=checked.use_case,
        property=SENDS_VALID,
        phase="systematic",
        kind="faulty",
        rule=breach.rule,
        about=Phrase("file {}: {}", checked.file, Phrase(breach.where)),
        data=breach.data,
        reference="",
        date=date.min,
        sparte="",
        expected=breach.reaction,
        required=breach.required,
        fault=breach.fault,
    )
    never, reaction = datetime.min.replace(tzinfo=UTC), ReactionRecord("replied")
    exchange = Exchange(use_case=checked.use_case, case=case, sent_as="", at=never, reaction=reaction, waited=0)
    judged = _JudgedFile(exchange, Reaction("replied"), rule=breach.rule, breach=breach)
    if checked.breaches:
        cause = "\0".join([breach.fault, *_place(breach)])
        judged.note(Failed("sent-invalid" if breach.reaction.duty == "reject" else "sent-tolerated", cause=cause))
        judged.example_rank = (not breach.data, len(breach.data), checked.file)
    else:
        judged.outcome, judged.reason = "inconclusive" if checked.undecided else "passed", checked.undecided
    return judged


def _place(breach: Breach) -> list[str]:
    """Returns where in the message the fault is, as the steps of a path, for grouping failures.

    It is the same in all use cases of a message type, and for the envelope in all types. It is empty for a broken
    condition.
    """
    if breaks_a_condition(breach.fault):
        return []
    path = RuleId(breach.rule).path.split("/")
    return path if path[0].startswith(("UN", "segment")) else [RuleId(breach.rule).type, *path]


def _gaps(certificate: Certificate, entries: list[Entry]) -> list[str]:
    """Returns the reasons why the run is incomplete.

    A few messages that no rulebook covers are tolerated. A file that cannot be read never is.
    """
    gaps, total = list[str](), certificate.counts.judged
    files = [entry for entry in entries if isinstance(entry, Checked)]
    for reason in dict.fromkeys(checked.undecided for checked in files if checked.undecided):
        names = [checked.file for checked in files if checked.undecided == reason]
        if reason != NO_RULEBOOK or len(names) > MOST_INCONCLUSIVE * total:
            gaps.append(Phrase("{}, in {} of {} cases: {}", Phrase(reason), len(names), total, _some(names)))
    sent = {checked.use_case for checked in files}
    expected = (entry.use_case for entry in entries if isinstance(entry, Exercised) and entry.is_expected)
    if unsent := [name for name in expected if name not in sent]:
        gaps.append(Phrase("no file belongs to {}, which the system has to send", _some(unsent)))
    return gaps or ([] if total else [Phrase("no case was judged")])


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
