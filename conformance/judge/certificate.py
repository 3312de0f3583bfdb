"""Draws the certificate of a run from its record. Every kind of run and of case goes through `assess`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from ahbcert.conformance.judge.coverage import (
    TestResult,
    coverage_of,
    coverage_without_cases,
    credit_shared_rules,
    own_tests,
)
from ahbcert.conformance.judge.evidence import abilities_in, is_left_open_by_us, weigh
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.kind import KindJudge
from ahbcert.conformance.judge.reaction.deadlines import TimedReply, delays_of, timed_replies
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.retest import Retesting
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import DISCLAIMER, SELF_TEST, Certificate, PropertyResult, UseCaseResult
from ahbcert.reports.record.figures import Counts
from ahbcert.reports.record.folder import Journal, RunFolder
from ahbcert.reports.record.journal import RETEST, Account, EarlierFinding, Entry, Exchange, Stop, Takeover, first_of
from ahbcert.reports.record.run import FORMAT, System
from ahbcert.reports.record.shortfalls import gaps_of, named
from ahbcert.rulebook.reasons import Leeway

NOTHING_SHOWN = Phrase(
    "no use case was shown to pass; check --date, or select use cases that ahbcert has no doubt about"
)


def judge_use_case(
    entries: Sequence[Entry], system: System, kinds: Sequence[KindJudge]
) -> tuple[Account | None, list[Judged]]:
    """Returns the use case's `Account`, which says what was planned, and the outcome of each of its cases.

    The account is None if the use case was never started.
    """
    # A search that meets a fault of ahbcert's writes the account again, with the error.
    return first_of(Account, reversed(entries)), [one for kind in kinds for one in kind.judge(entries, system)]


def assess(folder: RunFolder, kinds: Sequence[KindJudge]) -> Certificate:
    run, journal, findings = folder.run, folder.journal(), Findings(kinds)
    statement, now = SELF_TEST if run.self_test else DISCLAIMER, datetime.now(UTC).replace(microsecond=0)
    certificate = Certificate(
        format=FORMAT, verdict="incomplete", self_test=run.self_test, statement=statement, run=run, finished=now
    )
    shared_tests, tests, replies = dict[str, list[int]](), dict[int, TestResult](), list[TimedReply]()
    retesting = Retesting((one for one in journal.each(RETEST) if isinstance(one, EarlierFinding)), run.system)
    for name in run.use_cases:
        entries, result = journal.entries(name), UseCaseResult(id=name)
        account, judged = judge_use_case(entries, run.system, kinds)
        findings.add(judged)
        retesting.add(judged)
        replies += (reply for one in judged for reply in timed_replies(one.exchange))
        planned = [one for one in judged if one.case.phase != "shrunk"]
        for one in sorted(planned, key=lambda one: one.case.property):
            result.properties.setdefault(one.case.property, PropertyResult()).add(one.outcome)
        if account is not None:
            _add_evidence(certificate, result, account, planned)
            result.shown, result.not_shown = abilities_in(planned, kinds)
            certificate.counts.sent_again += sum(map(_went_wrong, entries))
            shared_tests[name] = account.shared_tests
            tests |= own_tests(account, planned)
        elif not run.outgoing:
            result.coverage = coverage_without_cases(name, "not-run")
        for kind in kinds:
            kind.add_to(certificate, result, kind.own(planned), entries)
        certificate.use_cases.append(result)

    certificate.findings, certificate.sent_as = findings.merged(), findings.sent_as
    for result in certificate.use_cases:
        credit_shared_rules(result.coverage, shared_tests.get(result.id, []), tests)
        for name, of_property in result.properties.items():
            of_property.findings = sorted(findings.by_item.get((result.id, name), ()))
    _add_up(certificate)
    if not run.outgoing:
        certificate.counts.use_cases = len(run.use_cases)
        certificate.gaps = _gaps(certificate, len(run.use_cases) - len(shared_tests), journal)
        certificate.basis = list(_basis(run.system, certificate.counts, journal))
        certificate.delays = delays_of(replies, run.system)
    for kind in kinds:
        kind.add_section(certificate, journal)
    if run.retest_of:
        _add_retest(certificate, retesting, findings)
    if certificate.findings or not certificate.gaps:
        certificate.verdict = "not-conformant" if certificate.findings else "conformant"
    return certificate


def _add_retest(certificate: Certificate, retesting: Retesting, findings: Findings) -> None:
    """Adds to the certificate what has become of each finding of the earlier run.

    A finding that was not retested may still be there, so it leaves the run incomplete.
    """
    held = {check.rule for check in certificate.transport if check.outcome == "passed"}
    certificate.retest = retesting.result(certificate.findings, findings.failures_of, held.__contains__)
    if left := [one.id for one in certificate.retest.findings if one.progress == "not-retested"]:
        certificate.gaps.append(Phrase("these earlier findings were not retested: {}", ", ".join(left)))


def _went_wrong(entry: Entry) -> bool:
    return isinstance(entry, Exchange) and entry.aside and entry.reaction.status in ("crashed", "silent", "unreachable")


def _add_evidence(certificate: Certificate, result: UseCaseResult, account: Account, judged: list[Judged]) -> None:
    """Fills in the outcome, shortfalls and coverage of a use case, by comparing its judged cases with its plan."""
    run, counts = certificate.run, certificate.counts
    result.name, result.chapter, result.documents = account.name, account.chapter, account.documents
    result.outcome, result.shortfalls, result.only_as_an_answer = weigh(account, judged, format_only=run.format_only)
    result.coverage = coverage_of(account, judged, run.profile, format_only=run.format_only)
    result.not_run = account.cases_not_run(one.case for one in judged)
    result.error, result.doubts = account.error, _doubts_in(judged)
    counts.cases += result.not_run
    counts.not_run += result.not_run
    is_ours = [is_left_open_by_us(one) for one in judged if one.outcome == "inconclusive"]
    counts.left_open_by_us += is_ours.count(True)
    counts.left_open_otherwise += is_ours.count(False)


def _doubts_in(judged: list[Judged]) -> list[str]:
    """Lists the doubts on which the cases of a use case rest.

    A doubt of the kind `Leeway` is listed only if the system refused that case and accepted its twin.
    """
    doubts = {doubt for one in judged for doubt in one.case.doubts} - set(Leeway)
    taken = {one.case.id for one in judged if one.got_through}
    refused = (one.case for one in judged if one.undecided is Undecided.DOUBTFUL)
    return sorted(doubts | {doubt for case in refused if case.twin in taken for doubt in case.doubts})


def _add_up(certificate: Certificate) -> None:
    """Sums the coverage of all selected use cases, and sorts the certificate's tables of reasons.

    Use cases that did not run count too, so that leaving one out never raises the coverage.
    """
    run, coverage = certificate.run, certificate.coverage
    for result in certificate.use_cases:
        coverage.add(result.coverage)
    for name in run.left_out:
        coverage.add(coverage_without_cases(name, "left-out"))
    for name in sorted(set(run.all_use_cases) - set(run.use_cases)):
        coverage.add(coverage_without_cases(name, "other-shard"))
    certificate.inconclusive = dict(Counter(certificate.inconclusive).most_common())
    certificate.undecided_dialogues = dict(Counter(certificate.undecided_dialogues).most_common())
    observed = sorted(certificate.observations.items())
    certificate.observations = {fault: dict(sorted(seen.items())) for fault, seen in observed}


def _gaps(certificate: Certificate, unstarted: int, journal: Journal) -> list[str]:
    gaps, cases, results = list[str](), certificate.counts.not_run, certificate.use_cases
    if cases or unstarted:
        parts = Phrase("{} planned cases", cases), Phrase("{} use cases", unstarted)
        what = Phrase("{} and {}", *parts) if cases and unstarted else parts[0 if cases else 1]
        stop = first_of(Stop, reversed(journal.entries("")))
        # A phrase keeps its final period, since it could not be translated without it.
        why = stop and (stop.reason if isinstance(stop.reason, Phrase) else Phrase(stop.reason.rstrip(".")))
        gaps.append(Phrase("{} did not run: {}", what, why) if why else Phrase("{} did not run", what))
    if errors := sum(bool(result.error) for result in results):
        gaps.append(Phrase("ahbcert could not make all cases of {} use cases, which is its own fault", errors))
    gaps += gaps_of(results)
    return gaps or ([] if any(result.outcome in ("passed", "failed") for result in results) else [NOTHING_SHOWN])


def _basis(system: System, counts: Counts, journal: Journal) -> Iterator[str]:
    """Says how the run was judged: whether codes counted, and how long silence had to last."""
    yield Phrase("Codes and positions were judged." if counts.codes_judged else "Only accept and reject were judged.")
    if system.wait_is_agreed and not system.timeout:
        yield Phrase("The replies were declared complete, so silence counted.")
    elif system.wait_is_agreed:
        yield Phrase("A wait of {} s was agreed in place of the market's deadlines.", f"{system.timeout:g}")
    elif system.answers_late:
        yield Phrase("No wait was agreed, so silence counted only after the market's deadline.")
    if system.fail_late:
        yield Phrase("A late reply counted as a finding.")
    if kept := {name for one in journal.each("") if isinstance(one, Takeover) for name in one.kept}:
        yield Phrase(
            "The run was resumed with another version. The earlier one made the cases of {}.", named(sorted(kept))
        )
    if not system.transport:
        yield Phrase("The market's transport (AS4) was not tested.")
