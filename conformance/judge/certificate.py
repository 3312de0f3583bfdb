"""From the record of a run to its certificate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime

from ahbcert.conformance.judge.blame import assign_blame
from ahbcert.conformance.judge.coverage import (
    TestResult,
    coverage_of,
    coverage_without_cases,
    credit_shared_rules,
    own_tests,
)
from ahbcert.conformance.judge.evidence import is_left_open_by_us, weigh
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.reaction.outcome import Judged, judge_all
from ahbcert.conformance.judge.reaction.timeliness import Timeliness, basis_of
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.shown import shown_by
from ahbcert.conformance.kinds.dialogue.judge import not_reached, with_dialogues_judged
from ahbcert.conformance.kinds.outgoing.judge import assess_outgoing
from ahbcert.reports.record.certificate import (
    DISCLAIMER,
    SELF_TEST,
    Certificate,
    Counts,
    Coverage,
    PropertyResult,
    UseCaseResult,
)
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import FORMAT, ROUND_TRIPS, Account, Entry, Exchange, Run, Stop, System
from ahbcert.reports.record.shortfalls import gaps_of
from ahbcert.rulebook.reasons import Leeway

MOST_INCONCLUSIVE = 0.05
"""The share of undecided cases that a run on outgoing files bears, and the gate of a baseline in format 1."""
NOTHING_SHOWN = "no use case was shown to pass; check --date, or select use cases that ahbcert has no doubt about"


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
    counts, findings = Counts(use_cases=len(run.use_cases)), Findings()
    shared_tests, tests = dict[str, list[int]](), dict[int, TestResult]()
    inconclusive, undecided_dialogues = Counter[str](), Counter[str]()
    observations: dict[str, Counter[str]] = {}
    results, timeliness = [], Timeliness(run.system)
    for name in run.use_cases:
        entries = journal.entries(name)
        account, judged = judge_use_case(entries, run.system)
        findings.add(judged)
        timeliness.add(one.exchange for one in judged)
        planned = [one for one in judged if one.exchange.case.phase != "shrunk"]
        if account is None:
            results.append(UseCaseResult(id=name, coverage=coverage_without_cases(name, "not-run")))
            continue
        results.append(_result(account, planned, run))
        shared_tests[name] = account.shared_tests
        tests |= own_tests(account, planned)
        counts.cases += account.cases
        counts.not_run += results[-1].not_run
        counts.sent_again += sum(_went_wrong(entry) for entry in entries)
        for one in planned:
            _count(one, counts)
            if one.transcript is not None:
                undecided_dialogues.update([one.reason] if one.outcome in ("inconclusive", "observed") else [])
            elif one.outcome == "inconclusive" and one.exchange.case.property != ROUND_TRIPS:
                inconclusive[one.reason] += 1
            elif one.outcome == "observed":
                observations.setdefault(one.exchange.case.fault, Counter())[one.reaction.status] += 1
    merged = findings.merged()
    for result in results:
        credit_shared_rules(result.coverage, shared_tests.get(result.id, []), tests)
        for name, of_property in result.properties.items():
            of_property.findings = sorted(findings.by_item.get((result.id, name), ()))
    stops = [entry.reason for entry in journal.entries("") if isinstance(entry, Stop)]
    gaps = _gaps(counts, results, len(results) - len(shared_tests), stops)
    return Certificate(
        format=FORMAT,
        verdict="not-conformant" if merged else "incomplete" if gaps else "conformant",
        self_test=run.self_test,
        statement=SELF_TEST if run.self_test else DISCLAIMER,
        gaps=gaps,
        counts=counts,
        coverage=_whole_coverage(run, results),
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
    return isinstance(entry, Exchange) and entry.aside and entry.reaction.status in ("crashed", "silent", "unreachable")


def _count(one: Judged, counts: Counts) -> None:
    case = one.exchange.case
    if one.outcome == "inconclusive":
        counts.left_open_by_us += is_left_open_by_us(one)
        counts.left_open_otherwise += not is_left_open_by_us(one)
    if case.property == ROUND_TRIPS:
        counts.cases -= 1
        counts.round_trips.add(one.outcome)
    elif one.transcript is not None:
        counts.cases -= 1
        counts.dialogues.add(one.outcome)
        counts.no_agreement += one.undecided in (Undecided.NO_AGREEMENT, Undecided.UNKNOWN_OBJECTS)
    else:
        counts.add(one.outcome)
        counts.master_data_errors += one.is_master_data_error and case.expected.duty == "accept"
        counts.codes_judged += bool(one.codes and case.expected.codes and one.outcome != "inconclusive")
        is_bare = one.outcome == "passed" and one.reaction.status == "rejected" and not one.codes
        counts.rejections_without_code += is_bare and bool(case.expected.codes)


def _doubts_in(judged: list[Judged]) -> list[str]:
    """A leeway is listed only if the system made use of it: it refused the case and took the plain twin."""
    doubts = {doubt for one in judged for doubt in one.exchange.case.doubts} - set(Leeway)
    taken = {one.exchange.case.id for one in judged if one.got_through}
    refused = (one.exchange.case for one in judged if one.undecided is Undecided.DOUBTFUL)
    return sorted(doubts | {doubt for case in refused if case.twin in taken for doubt in case.doubts})


def _result(account: Account, judged: list[Judged], run: Run) -> UseCaseResult:
    evidence = weigh(account, judged, format_only=run.format_only)
    result = UseCaseResult(
        id=account.use_case,
        name=account.name,
        chapter=account.chapter,
        documents=account.documents,
        outcome=evidence.outcome,
        shortfalls=evidence.shortfalls,
        only_as_an_answer=evidence.only_as_an_answer,
        coverage=coverage_of(account, judged, run.profile, format_only=run.format_only),
        not_run=account.cases - len(judged),
        doubts=_doubts_in(judged),
        error=account.error,
        not_reached=not_reached(account.use_case, judged),
    )
    result.shown, result.not_shown = shown_by(judged)
    for one in judged:
        result.properties.setdefault(one.exchange.case.property, PropertyResult()).add(one.outcome)
    result.properties = dict(sorted(result.properties.items()))
    return result


def _whole_coverage(run: Run, results: list[UseCaseResult]) -> Coverage:
    """Adds up the whole selection, so that leaving a use case out never raises a figure."""
    coverage = Coverage()
    for result in results:
        coverage.add(result.coverage)
    for name in run.left_out:
        coverage.add(coverage_without_cases(name, "left-out"))
    for name in sorted(set(run.all_use_cases) - set(run.use_cases)):
        coverage.add(coverage_without_cases(name, "other-shard"))
    return coverage


def _gaps(counts: Counts, results: list[UseCaseResult], unstarted: int, stops: list[str]) -> list[str]:
    gaps = []
    if counts.not_run or unstarted:
        parts = [counts.not_run and f"{counts.not_run} planned cases", unstarted and f"{unstarted} use cases"]
        cause = f": {stops[-1].rstrip('.')}" if stops else ""
        gaps.append(f"{' and '.join(str(part) for part in parts if part)} did not run{cause}")
    if errors := [result for result in results if result.error]:
        gaps.append(f"ahbcert could not make all cases of {len(errors)} use cases, which is its own fault")
    gaps += gaps_of(results)
    if not gaps and not any(result.outcome in ("passed", "failed") for result in results):
        gaps.append(NOTHING_SHOWN)
    return gaps
