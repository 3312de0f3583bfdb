"""From the record of a run to its certificate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime

from ahbcert.conformance.blame import assign_blame
from ahbcert.conformance.dialogue_judging import NOT_CONTINUED, ONLY_OBSERVED, not_reached, with_dialogues_judged
from ahbcert.conformance.findings import Findings
from ahbcert.conformance.judging import UNSUPPORTED, Judged, judge_all
from ahbcert.conformance.outgoing_assessing import assess_outgoing
from ahbcert.conformance.timeliness import Timeliness, basis_of
from ahbcert.reports.certificate import (
    DISCLAIMER,
    SELF_TEST,
    Certificate,
    Counts,
    Coverage,
    PropertyResult,
    Tally,
    UseCaseResult,
)
from ahbcert.reports.folder import RunFolder
from ahbcert.reports.record import FORMAT, ROUND_TRIPS, Account, Entry, Exchange, Stop, System
from ahbcert.rulebook.reasons import Reason

MOST_INCONCLUSIVE = 0.05


def judge_use_case(entries: Iterable[Entry], system: System) -> tuple[Account | None, list[Judged]]:
    entries = list(entries)
    account = next((entry for entry in entries if isinstance(entry, Account)), None)
    if account is None:
        return None, []
    exchanges = [entry for entry in entries if isinstance(entry, Exchange)]
    judged = with_dialogues_judged(judge_all(exchanges, system), exchanges, system)
    assign_blame(judged, account)
    return account, judged


def assess(folder: RunFolder) -> Certificate:
    if folder.run.outgoing:
        return assess_outgoing(folder, MOST_INCONCLUSIVE)
    run, journal = folder.run, folder.journal()
    counts, coverage, findings = Counts(use_cases=len(run.use_cases)), Coverage(), Findings()
    inconclusive, undecided_dialogues = Counter[str](), Counter[str]()
    observations: dict[str, Counter[str]] = {}
    results, timeliness = [], Timeliness(run.system)
    for name in run.use_cases:
        entries = journal.entries(name)
        account, judged = judge_use_case(entries, run.system)
        findings.add(judged)
        timeliness.add(one.exchange for one in judged)
        planned = [one for one in judged if one.exchange.case.phase != "shrunk"]
        result = _result(account, planned) if account else UseCaseResult(id=name)
        results.append(result)
        coverage.add(result.coverage)
        counts.cases += account.cases if account else 0
        counts.not_run += result.not_run
        counts.sent_again += sum(_went_wrong(entry) for entry in entries)
        for one in planned:
            if one.exchange.case.property == ROUND_TRIPS:
                counts.cases -= 1
                counts.round_trips.add(one.outcome)
                continue
            if one.transcript is not None:
                counts.cases -= 1
                counts.dialogues.add(one.outcome)
                undecided_dialogues.update([one.reason] if one.outcome in ("inconclusive", "observed") else [])
                continue
            counts.add(one.outcome)
            counts.master_data_errors += one.is_master_data_error and one.exchange.case.expected.duty == "accept"
            counts.codes_judged += bool(
                one.codes and one.exchange.case.expected.codes and one.outcome != "inconclusive"
            )
            if one.outcome == "inconclusive":
                inconclusive[one.reason] += 1
            elif one.outcome == "observed":
                observations.setdefault(one.exchange.case.fault, Counter())[one.reaction.status] += 1
    merged = findings.merged()
    for result in results:
        for name, of_property in result.properties.items():
            of_property.findings = sorted(findings.by_item.get((result.id, name), ()))
    stops = [entry.reason for entry in journal.entries("") if isinstance(entry, Stop)]
    gaps = _gaps(counts, results, inconclusive, stops) + _gaps_of_dialogues(counts.dialogues, undecided_dialogues)
    return Certificate(
        format=FORMAT,
        verdict="not-conformant" if merged else "incomplete" if gaps else "conformant",
        self_test=run.self_test,
        statement=SELF_TEST if run.self_test else DISCLAIMER,
        gaps=gaps,
        counts=counts,
        coverage=coverage,
        inconclusive=dict(inconclusive.most_common()),
        run=run,
        finished=datetime.now(UTC).replace(microsecond=0),
        findings=merged,
        sent_as={finding.id: findings.sent_as[finding.id] for finding in merged},
        observations={fault: dict(sorted(seen.items())) for fault, seen in sorted(observations.items())},
        use_cases=results,
        basis=basis_of(run.system, counts),
        delays=timeliness.summary(),
        undecided_dialogues=dict(undecided_dialogues.most_common()),
    )


def _went_wrong(entry: Entry) -> bool:
    return isinstance(entry, Exchange) and entry.aside and entry.heard.status in ("crashed", "silent", "unreachable")


def _result(account: Account, judged: list[Judged]) -> UseCaseResult:
    result = UseCaseResult(
        id=account.use_case,
        name=account.name,
        chapter=account.chapter,
        documents=account.documents,
        coverage=_coverage(account, judged),
        not_run=account.cases - len(judged),
        doubts=sorted({doubt for one in judged for doubt in one.exchange.case.doubts}),
        error=account.error,
        not_reached=not_reached(account.use_case, judged),
    )
    whole = Tally()
    for one in judged:
        whole.add(one.outcome)
        result.properties.setdefault(one.exchange.case.property, PropertyResult()).add(one.outcome)
    result.properties = dict(sorted(result.properties.items()))
    is_unsupported = any(one.reason == UNSUPPORTED and not one.exchange.case.twin for one in judged)
    if whole.failed:
        result.outcome = "failed"
    elif is_unsupported and not whole.passed:
        result.outcome = "unsupported"
    elif not (result.not_run or result.error):
        is_sound = whole.passed and whole.inconclusive <= MOST_INCONCLUSIVE * whole.judged
        result.outcome = "passed" if is_sound else "inconclusive"
    return result


def _coverage(account: Account, judged: list[Judged]) -> Coverage:
    """A rule whose case could only be observed counts as not assessed."""
    met, broken, observed = 0, set[str](), set[str]()
    for one in judged:
        case = one.exchange.case
        if one.outcome in ("passed", "failed"):
            met |= int(case.reaches or "0", 16)
        if case.is_assessable and case.phase == "systematic" and one.outcome != "inconclusive":
            (observed if one.outcome == "observed" else broken).add(case.rule)
    observed -= broken
    not_assessed = Counter({reason: len(paths) for reason, paths in account.not_assessed.items()})
    not_assessed += Counter({Reason.DOCUMENTS_SILENT.value: len(observed)})
    assessable = len(account.obligations) + account.rules - len(observed)
    return Coverage(
        total=assessable + not_assessed.total(),
        assessable=assessable,
        reached=met.bit_count() + len(broken),
        elsewhere=account.elsewhere,
        not_assessed=dict(sorted(not_assessed.items())),
    )


def _gaps_of_dialogues(tally: Tally, reasons: Counter[str]) -> list[str]:
    if tally.inconclusive > MOST_INCONCLUSIVE * tally.judged or reasons[NOT_CONTINUED]:
        reason = next(one for one, _ in reasons.most_common() if one not in ONLY_OBSERVED)
        return [f"{tally.inconclusive} dialogues are inconclusive; the commonest reason: {reason}"]
    return []


def _gaps(counts: Counts, results: list[UseCaseResult], inconclusive: Counter[str], stops: list[str]) -> list[str]:
    gaps = []
    unplanned = [result for result in results if result.outcome == "not-run" and not result.coverage.total]
    if counts.not_run or unplanned:
        parts = [counts.not_run and f"{counts.not_run} planned cases", unplanned and f"{len(unplanned)} use cases"]
        cause = f": {stops[-1].rstrip('.')}" if stops else ""
        gaps.append(f"{' and '.join(str(part) for part in parts if part)} did not run{cause}")
    if errors := [result for result in results if result.error]:
        gaps.append(f"ahbcert could not make all cases of {len(errors)} use cases, which is its own fault")
    if counts.inconclusive > MOST_INCONCLUSIVE * counts.judged:
        share, reason = counts.inconclusive / counts.judged, inconclusive.most_common(1)[0][0]
        gaps.append(f"{share:.0%} of the cases are inconclusive; the commonest reason: {reason}")
    if counts.round_trips.inconclusive > MOST_INCONCLUSIVE * counts.round_trips.judged:
        gaps.append(f"in {counts.round_trips.inconclusive} round trips, the system wrote nothing again")
    if not gaps and not counts.judged:
        gaps.append("no case was judged")
    return gaps
