"""The regression gate: a run held against a baseline."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from msgspec import structs

from ahbcert.conformance.assessing import MOST_INCONCLUSIVE
from ahbcert.conformance.baseline import UNSUPPORTED, Baseline, Index, Known
from ahbcert.conformance.outcomes import Failed, Outcomes, is_among, use_case_of


@dataclass
class Gate:
    new: list[Failed] = field(default_factory=list)
    expired: list[Known] = field(default_factory=list)
    """Entries whose day is over. Their failures are among the new ones."""
    fixed: list[Known] = field(default_factory=list)
    known: int = 0
    random: list[Failed] = field(default_factory=list)
    """Failures that only random cases showed, and that no entry covers."""
    untested: list[Known] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    fails_on_random: bool = False

    @property
    def status(self) -> int:
        return 1 if self.new or self.fixed or (self.random and self.fails_on_random) else 3 if self.gaps else 0


def gate_of(outcomes: Outcomes, baseline: Baseline, today: date, *, fails_on_random: bool = False) -> Gate:
    run, index = outcomes.certificate.run, Index(baseline.entries)
    in_scope = set(run.all_use_cases or run.use_cases)
    # `standard` breaks a rule in the first selected use case that has it, so a narrower run meets it in another.
    moved = Index(
        [
            structs.replace(entry, pattern=_in_any_use_case(entry.pattern))
            for entry in baseline.entries
            if run.profile == "standard" and entry.is_exact and use_case_of(entry.pattern) not in in_scope
        ]
    )
    gate, used = Gate(fails_on_random=fails_on_random), set[Known]()
    for rule, failure in sorted(outcomes.failed):
        entries = index.matching(rule, failure)
        used.update(entries)
        if index.excuses(rule, failure, today) or (
            failure not in (UNSUPPORTED, "false-rejection") and moved.excuses(_in_any_use_case(rule), failure, today)
        ):
            gate.known += 1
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
            is_open = not entry.is_exact and is_partial and use_case_of(entry.pattern) not in run.use_cases
            if not is_open and any(_holds(entry, outcomes.held(name)) for name in names):
                gate.fixed.append(entry)
            elif names or not is_partial:
                gate.untested.append(entry)
    gate.gaps = _gaps(outcomes)
    return gate


def _in_any_use_case(rule: str) -> str:
    steps = rule.split("/")
    return "/".join([*steps[:2], "", *steps[3:]])


def _may_be_in(entry: Known, use_case: str) -> bool:
    return entry.stem.startswith(f"{use_case}/") or use_case.startswith(entry.stem)


def _holds(entry: Known, held: set[str]) -> bool:
    return is_among(entry.pattern, held) if entry.is_exact else any(map(entry.covers, held))


def _gaps(outcomes: Outcomes) -> list[str]:
    """What a failure makes inconclusive is no gap, or no system that rejects a use case could have a gate."""
    certificate = outcomes.certificate
    is_cut = certificate.counts.not_run or any(one.outcome == "not-run" or one.error for one in certificate.use_cases)
    if not certificate.gaps or is_cut or certificate.run.outgoing or not certificate.counts.passed:
        return certificate.gaps
    judged = unexplained = 0
    for result in certificate.use_cases:
        cases = [one for one in outcomes.systematic(result.id) if one.outcome != "observed"]
        failed = {one.exchange.case.id for one in cases if one.failure}
        judged += len(cases)
        if result.outcome != "unsupported":
            unexplained += sum(one.outcome == "inconclusive" and one.exchange.case.twin not in failed for one in cases)
    return certificate.gaps if unexplained > MOST_INCONCLUSIVE * judged else []


def updated(baseline: Baseline, gate: Gate, outcomes: Outcomes) -> Baseline:
    """Entries keep their reason and day, and those that were not tested stay."""
    run, index, fixed = outcomes.certificate.run, Index(baseline.entries), set(gate.fixed)
    added = [Known(*failed) for failed in gate.new if not index.matching(*failed)]
    return structs.replace(
        baseline,
        profile="" if run.outgoing else run.profile,
        selections=list(dict.fromkeys([*baseline.selections, *run.selections])),
        dates=baseline.dates | ({} if run.outgoing else {book.id: book.date for book in run.rulebooks}),
        entries=[entry for entry in baseline.entries if entry not in fixed] + added,
    )
