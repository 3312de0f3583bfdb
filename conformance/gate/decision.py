"""The regression gate: a run held against a baseline."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from msgspec import structs

from ahbcert.conformance.gate.baseline import FORMAT, UNSUPPORTED, Baseline, Index, Known
from ahbcert.conformance.gate.losses import Loss, keeping_what_was_shown, losses
from ahbcert.conformance.gate.rule_results import Failed, Outcomes, is_among
from ahbcert.conformance.judge.certificate import MOST_INCONCLUSIVE
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.shortfalls import gaps_of
from ahbcert.rulebook.ids import RuleId

_NOTHING_SHOWN = "the system has shown nothing"


@dataclass
class Gate:
    new: list[Failed] = field(default_factory=list)
    expired: list[Known] = field(default_factory=list)
    """Entries whose day is over. Their failures are among the new ones."""
    fixed: list[Known] = field(default_factory=list)
    lost: list[Loss] = field(default_factory=list)
    known: int = 0
    predated: list[Failed] = field(default_factory=list)
    """Failures of tests that runs did not have when the baseline was written in format 1."""
    random: list[Failed] = field(default_factory=list)
    """Failures that only random cases showed, and that no entry covers."""
    untested: list[Known] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    fails_on_random: bool = False

    @property
    def status(self) -> int:
        has_changed = self.new or self.fixed or self.lost or (self.random and self.fails_on_random)
        return 1 if has_changed else 3 if self.gaps else 0


def gate_of(outcomes: Outcomes, baseline: Baseline, today: date, *, fails_on_random: bool = False) -> Gate:
    run, index = outcomes.certificate.run, Index(baseline.entries, baseline.format)
    in_scope = set(run.all_use_cases or run.use_cases)
    # `standard` breaks a rule in the first selected use case that has it, so a narrower run meets it in another.
    moved = Index(
        [
            structs.replace(entry, pattern=_in_any_use_case(entry.pattern))
            for entry in baseline.entries
            if run.profile == "standard" and entry.is_exact and RuleId(entry.pattern).use_case not in in_scope
        ]
    )
    gate, used = Gate(fails_on_random=fails_on_random), set[Known]()
    accounts = outcomes.accounts({RuleId(rule).use_case for rule, _ in outcomes.failed})
    predated = {rule for account in accounts for rule in index.rules_it_predates(account)}
    for rule, failure in sorted(outcomes.failed):
        entries = index.matching(rule, failure)
        used.update(entries)
        if index.excuses(rule, failure, today) or (
            failure not in (UNSUPPORTED, "false-rejection") and moved.excuses(_in_any_use_case(rule), failure, today)
        ):
            gate.known += 1
        elif rule in predated and not entries:
            gate.predated.append((rule, failure))
        else:
            gate.new.append((rule, failure))
            gate.expired += [entry for entry in entries if entry not in gate.expired]
    random = sorted(outcomes.failed_at_random.keys() - outcomes.failed.keys())
    gate.random = [failed for failed in random if not index.excuses(*failed, today)]
    is_partial = set(run.use_cases) != in_scope or baseline.selections not in ([], run.selections)
    for entry in baseline.entries:
        if entry not in used:
            names = [name for name in run.use_cases if _may_be_in(entry, name)]
            # The failures of a pattern may lie in use cases that this run does not have.
            is_open = not entry.is_exact and is_partial and RuleId(entry.pattern).use_case not in run.use_cases
            if not is_open and any(_holds(entry, outcomes.held(name)) for name in names):
                gate.fixed.append(entry)
            elif names or not is_partial:
                gate.untested.append(entry)
    if run.outgoing:
        gate.gaps = outcomes.certificate.gaps
    elif baseline.format == 1:
        gate.gaps = _gaps_in_format_1(outcomes)
    else:
        gate.lost, gate.gaps = losses(outcomes.certificate, baseline), _gaps(outcomes.certificate, baseline)
    return gate


def _in_any_use_case(rule: str) -> str:
    return f"{RuleId(rule).without_key}//{RuleId(rule).path}"


def _may_be_in(entry: Known, use_case: str) -> bool:
    return entry.stem.startswith(f"{use_case}/") or use_case.startswith(entry.stem)


def _holds(entry: Known, held: set[str]) -> bool:
    return is_among(entry.pattern, held) if entry.is_exact else any(map(entry.covers, held))


def why_it_cannot_be_kept(certificate: Certificate) -> list[str]:
    """Gives the gaps of a run that did not go to its end, or that has shown nothing. It is no basis for a baseline."""
    if certificate.run.outgoing or _is_cut(certificate):
        return certificate.gaps
    if any(shortfall.reason == "not-run" for one in certificate.use_cases for shortfall in one.shortfalls):
        return certificate.gaps
    return [] if any(one.shown for one in certificate.use_cases) else certificate.gaps or [_NOTHING_SHOWN]


def _is_cut(certificate: Certificate) -> bool:
    return any(one.not_run or one.outcome == "not-run" or one.error for one in certificate.use_cases)


def _gaps(certificate: Certificate, baseline: Baseline) -> list[str]:
    """A use case may fall short if the baseline knows how much it shows."""
    unknown = (one for one in certificate.use_cases if one.id not in baseline.shown and one.outcome != "unsupported")
    return why_it_cannot_be_kept(certificate) or gaps_of(unknown)


def _gaps_in_format_1(outcomes: Outcomes) -> list[str]:
    """Such a baseline bears a share of undecided cases, and those that a failure explains."""
    certificate, counts = outcomes.certificate, outcomes.certificate.counts
    if _is_cut(certificate) or not counts.passed:
        return certificate.gaps or [_NOTHING_SHOWN]
    tallies = (counts, counts.round_trips, counts.dialogues)
    if all(tally.inconclusive <= MOST_INCONCLUSIVE * tally.judged for tally in tallies):
        return []
    judged = unexplained = 0
    for result in certificate.use_cases:
        cases = [one for one in outcomes.systematic(result.id) if one.outcome != "observed"]
        failed = {one.exchange.case.id for one in cases if one.failure}
        judged += len(cases)
        if result.outcome != "unsupported":
            unexplained += sum(one.outcome == "inconclusive" and one.exchange.case.twin not in failed for one in cases)
    if unexplained <= MOST_INCONCLUSIVE * judged:
        return []
    return certificate.gaps or [f"{unexplained} of {judged} cases are inconclusive"]


def updated(baseline: Baseline, gate: Gate, outcomes: Outcomes) -> Baseline:
    """Entries keep their reason and day, and those that were not tested stay."""
    run, index, fixed = outcomes.certificate.run, Index(baseline.entries), set(gate.fixed)
    added = [Known(*failed) for failed in (*gate.new, *gate.predated) if not index.matching(*failed)]
    return structs.replace(
        keeping_what_was_shown(baseline, outcomes.certificate),
        format=FORMAT,
        profile="" if run.outgoing else run.profile,
        selections=list(dict.fromkeys([*baseline.selections, *run.selections])),
        dates=baseline.dates | ({} if run.outgoing else {book.id: book.date for book in run.rulebooks}),
        entries=[entry for entry in baseline.entries if entry not in fixed] + added,
    )
