"""Decides the gate: sorts a run's failures into new and known, and a baseline's entries into fixed and untested."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cache

from msgspec import structs

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.conformance.config.options import laid_over
from ahbcert.conformance.gate.baseline import FORMAT, UNSUPPORTED, Baseline, Index, Known
from ahbcert.conformance.gate.losses import Loss, keeping_what_was_shown, losses
from ahbcert.conformance.gate.rule_results import Failed, Outcomes, is_among
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import MOST_INCONCLUSIVE, Certificate
from ahbcert.reports.record.journal import Account
from ahbcert.reports.record.shortfalls import gaps_of, transport_gaps
from ahbcert.rulebook.ids import RuleId

_NOTHING_SHOWN = Phrase("the system has shown nothing")


class Gate:
    """Says which failures a baseline excuses. The command line and the pytest plugin both ask it, so they agree."""

    def __init__(self, baseline: Baseline, today: date, sharing: Collection[str] | None = None) -> None:
        """`sharing` is the whole selection of a `standard` run, and None for other profiles.

        Such a run tests a rule that several use cases have in only one of them.
        """
        self.baseline, self._today, self._index = baseline, today, Index(baseline.entries)
        # `standard` breaks a rule in the first selected use case that has it, so a narrower run meets it in another.
        self._moved = Index(
            structs.replace(entry, pattern=_in_any_use_case(entry.pattern))
            for entry in baseline.entries
            if sharing is not None and entry.is_exact and RuleId(entry.pattern).use_case not in sharing
        )

    def entries_for(self, rule: str, failure: str) -> list[Known]:
        """Gives the entries that cover a failure, whether or not they have expired."""
        return self._index.matching(rule, failure)

    def excuses(self, rule: str, failure: str) -> bool:
        entries = self.entries_for(rule, failure)
        if failure not in (UNSUPPORTED, "false-rejection"):
            entries += self._moved.matching(_in_any_use_case(rule), failure)
        return any(entry.until is None or self._today <= entry.until for entry in entries)

    def predates(self, rule: str, failure: str, account: Account | None) -> bool:
        """Returns whether the failure comes from a test that is newer than a baseline in format 1.

        Runs of that time did not test this rule in this use case, so the baseline could not list it.
        """
        is_newer = account is not None and RuleId(rule).path in account.tested_again
        return self.baseline.format == 1 and is_newer and not self.entries_for(rule, failure)


@dataclass
class Decision:
    """Holds what the gate has decided about each failure of a run and each entry of its baseline."""

    new: list[Failed] = field(default_factory=list)
    expired: list[Known] = field(default_factory=list)
    """Entries whose last day has passed. Their failures are among the new ones."""
    fixed: list[Known] = field(default_factory=list)
    lost: list[Loss] = field(default_factory=list)
    known: int = 0
    predated: list[Failed] = field(default_factory=list)
    """Failures of tests that did not exist yet when the baseline was written in format 1."""
    random: list[Failed] = field(default_factory=list)
    """Failures that only random cases showed, and that no entry covers."""
    untested: list[Known] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    fails_on_random: bool = False

    @property
    def status(self) -> int:
        """The exit status: 1 if anything differs from the baseline, 3 if the run is incomplete, else 0."""
        has_changed = self.new or self.fixed or self.lost or (self.random and self.fails_on_random)
        return 1 if has_changed else 3 if self.gaps else 0


def decide(outcomes: Outcomes, baseline: Baseline, today: date, *, fails_on_random: bool = False) -> Decision:
    run = outcomes.certificate.run
    in_scope = set(run.all_use_cases or run.use_cases)
    gate = Gate(baseline, today, in_scope if run.profile == "standard" else None)
    decision, used, account_of = Decision(fails_on_random=fails_on_random), set[Known](), cache(outcomes.account)
    for rule, failure in sorted(outcomes.failed):
        entries = gate.entries_for(rule, failure)
        used.update(entries)
        if gate.excuses(rule, failure):
            decision.known += 1
        elif gate.predates(rule, failure, account_of(RuleId(rule).use_case)):
            decision.predated.append((rule, failure))
        else:
            decision.new.append((rule, failure))
            decision.expired += [entry for entry in entries if entry not in decision.expired]
    random = sorted(outcomes.failed_at_random.keys() - outcomes.failed.keys())
    decision.random = [failed for failed in random if not gate.excuses(*failed)]
    is_partial = set(run.use_cases) != in_scope or baseline.selections not in ([], run.selections)
    tested = [*run.use_cases, *[TRANSPORT] * bool(run.system.transport)]
    for entry in baseline.entries:
        if entry not in used:
            names = [name for name in tested if _may_be_in(entry, name)]
            # The failures of a pattern may lie in use cases that this run does not have.
            is_open = not entry.is_exact and is_partial and RuleId(entry.pattern).use_case not in tested
            if not is_open and any(_holds(entry, outcomes.held(name)) for name in names):
                decision.fixed.append(entry)
            elif names or not is_partial:
                decision.untested.append(entry)
    if run.outgoing:
        decision.gaps = outcomes.certificate.gaps
    elif baseline.format == 1:
        decision.gaps = _gaps_in_format_1(outcomes)
    else:
        decision.lost, decision.gaps = losses(outcomes.certificate, baseline), _gaps(outcomes.certificate, baseline)
    return decision


def _in_any_use_case(rule: str) -> str:
    """Drops the Prüfidentifikator from a rule's id."""
    return f"{RuleId(rule).without_key}//{RuleId(rule).path}"


def _may_be_in(entry: Known, use_case: str) -> bool:
    return entry.stem.startswith(f"{use_case}/") or use_case.startswith(entry.stem)


def _holds(entry: Known, held: set[str]) -> bool:
    """Returns whether the entry's failure is gone. `held` has the rules that the system passed in this run."""
    return is_among(entry.pattern, held) if entry.is_exact else any(map(entry.covers, held))


def why_it_cannot_be_kept(certificate: Certificate) -> list[str]:
    """Returns the reasons why a run cannot be written into a baseline: it was cut short, or has shown nothing."""
    if certificate.run.outgoing or any(one.is_cut_short for one in certificate.use_cases):
        return certificate.gaps
    if any(shortfall.reason == "not-run" for one in certificate.use_cases for shortfall in one.shortfalls):
        return certificate.gaps
    return [] if any(one.shown for one in certificate.use_cases) else certificate.gaps or [_NOTHING_SHOWN]


def _gaps(certificate: Certificate, baseline: Baseline) -> list[str]:
    """Returns the gaps that make the gate incomplete.

    A use case that the baseline lists under `shown` causes none, since `losses` checks it against that line.
    """
    unknown = (one for one in certificate.use_cases if one.id not in baseline.shown and one.outcome != "unsupported")
    of_transport = [] if TRANSPORT in baseline.shown else transport_gaps(certificate.transport)
    return why_it_cannot_be_kept(certificate) or [*gaps_of(unknown), *of_transport]


def _gaps_in_format_1(outcomes: Outcomes) -> list[str]:
    """Returns the gaps that make the gate incomplete with a baseline in format 1.

    A few undecided cases are tolerated, and so are all those whose twin has failed.
    """
    certificate, counts = outcomes.certificate, outcomes.certificate.counts
    if any(one.is_cut_short for one in certificate.use_cases) or not counts.passed:
        return certificate.gaps or [_NOTHING_SHOWN]
    if gaps := transport_gaps(certificate.transport):
        return gaps
    tallies = (counts, counts.round_trips, counts.dialogues, counts.scenarios)
    if all(tally.inconclusive <= MOST_INCONCLUSIVE * tally.judged for tally in tallies):
        return []
    judged = unexplained = 0
    for result in certificate.use_cases:
        cases = [one for one in outcomes.systematic(result.id) if one.outcome != "observed"]
        failed = {one.case.id for one in cases if one.failure}
        judged += len(cases)
        if result.outcome != "unsupported":
            unexplained += sum(
                one.outcome == "inconclusive" and failed.isdisjoint((one.case.twin, *one.case.parts)) for one in cases
            )
    if unexplained <= MOST_INCONCLUSIVE * judged:
        return []
    return certificate.gaps or [Phrase("{} of {} cases are inconclusive", unexplained, judged)]


def updated(baseline: Baseline, decision: Decision, outcomes: Outcomes) -> Baseline:
    """Returns the baseline as `--update-baseline` writes it: with the new failures, and without the fixed ones.

    Entries keep their reason and last day, and untested ones stay.
    """
    run, index, fixed = outcomes.certificate.run, Index(baseline.entries), set(decision.fixed)
    added = [Known(*failed) for failed in (*decision.new, *decision.predated) if not index.matching(*failed)]
    return structs.replace(
        keeping_what_was_shown(baseline, outcomes.certificate),
        format=FORMAT,
        profile="" if run.outgoing else run.profile,
        selections=list(laid_over([*baseline.selections, *run.selections], ())),
        dates=baseline.dates | ({} if run.outgoing else {book.id: book.date for book in run.rulebooks}),
        entries=[entry for entry in baseline.entries if entry not in fixed] + added,
    )
