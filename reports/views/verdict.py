"""Says what a verdict covers and what it leaves open. Every view puts these sentences right beside the verdict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Certificate, ProcessResult, Verdict
from ahbcert.reports.record.figures import Share, Tally, Untested
from ahbcert.reports.record.run import NO_VALIDATION
from ahbcert.reports.views.translation import Wording

VERDICTS: dict[Verdict, Phrase] = {
    "conformant": Phrase("Conformant"),
    "not-conformant": Phrase("Not conformant"),
    "incomplete": Phrase("Incomplete"),
}
UNTESTED: dict[Untested, Phrase] = {
    "profile": Phrase("skipped by the profile"),
    "shared": Phrase("shared, and not judged in the one use case that tests them"),
    "undecided": Phrase("sent, but not shown"),
    "no-case": Phrase("without a case"),
    "not-run": Phrase("not run"),
    "left-out": Phrase("in use cases that were left out"),
    "other-shard": Phrase("in other shards"),
}
"""The reasons why a rule or some content was not judged, though it could have been."""


def scope_and_limits(certificate: Certificate, words: Wording) -> str:
    """Gives the scope and the limits as one line of plain text."""
    sentences = [f"{scope_in_words(certificate, words)}.", *limits_in_words(certificate, words)]
    return " ".join(sentences).replace("\N{NO-BREAK SPACE}", " ")


def scope_in_words(certificate: Certificate, words: Wording) -> str:
    """Says how many of the selected use cases passed, and each way in which the run was narrower than a full one."""
    _, run = words.say, certificate.run
    if run.outgoing:
        return _("Outgoing files were checked for {}", Phrase.counted(certificate.counts.use_cases, "use case"))
    passed = sum(result.outcome == "passed" for result in certificate.use_cases)
    selected = len(run.all_use_cases or run.use_cases) + len(run.left_out)
    parts = [_("{} of {} use case passed" if selected == 1 else "{} of {} use cases passed", passed, selected)]
    if run.left_out:
        parts.append(_("{} left out", len(run.left_out)))
    if checks := [check.outcome for check in certificate.transport if check.outcome != "observed"]:
        parts.append(_("{} of {} checks of the transport (AS4) passed", checks.count("passed"), len(checks)))
    if run.shard:
        parts.append(_("only shard {} of {}", *run.shard))
    if run.format_only:
        parts.append(_("format only, no master data"))
    if NO_VALIDATION in run.system.capabilities:
        parts.append(_("valid messages only"))
    return "; ".join(parts)


def limits_in_words(certificate: Certificate, words: Wording) -> Iterator[str]:
    """Yields a sentence each on how much was tested, what stayed open, and what the adapter does not let us test."""
    _, run, coverage = words.say, certificate.run, certificate.coverage
    if run.outgoing:
        yield _("They put {} of the rules to the test.", words.share(coverage.reached, coverage.assessable))
        return
    if has_two_figures(certificate):
        shares = (words.share(one.judged, one.of) for one in (coverage.valid_content, coverage.broken_rules))
        yield _("Tested ({}): {} of content, {} of rules.", run.profile, *shares)
    else:
        yield _("The run used the {} profile.", run.profile)
    if left_open := Phrase.joined("; ", _left_open(certificate)):
        yield _("Open: {}.", left_open)
    if untestable := Phrase.joined(", ", _untestable(certificate)):
        yield _("Not testable: {}.", untestable)


def _left_open(certificate: Certificate) -> Iterator[Phrase]:
    counts = certificate.counts
    if answers := sum(result.only_as_an_answer for result in certificate.use_cases):
        yield Phrase("{} on format only", Phrase.counted(answers, "use case"))
    if counts.master_data_errors and not certificate.run.format_only:
        yield Phrase("{} refused for master data", Phrase.counted(counts.master_data_errors, "case"))
    if counts.no_agreement:
        yield Phrase("{} without agreement", Phrase.counted(counts.no_agreement, "dialogue"))
    if certificate.processes and not certificate.tests_decisions:
        yield why_no_decisions(certificate)
    elif not_run := sum(sum(process.not_run.values()) for process in certificate.processes):
        yield Phrase("{} not assessed", Phrase.counted(not_run, "scenario"))
    if counts.left_open_by_us:
        amount = Phrase.counted(counts.left_open_by_us, "case")
        if use_cases := sum(result.outcome == "not-assessed" for result in certificate.use_cases):
            amount = Phrase("{} and {}", Phrase.counted(use_cases, "use case"), amount)
        yield Phrase("{} ahbcert cannot judge", amount)
    if counts.left_open_otherwise:
        yield Phrase("{} unclear", Phrase.counted(counts.left_open_otherwise, "case"))


def _untestable(certificate: Certificate) -> Iterator[Phrase]:
    system, counts = certificate.run.system, certificate.counts
    if counts.rejections_without_code:
        yield Phrase("codes in {}", Phrase.counted(counts.rejections_without_code, "case"))
    if system.view is None and NO_VALIDATION not in system.capabilities:
        yield Phrase("surplus")
    if "dialogues" not in system.capabilities:
        yield Phrase("dialogues")
        yield Phrase("business decisions")
    if "round-trips" not in system.capabilities:
        yield Phrase("round trips")
    if not counts.stored.judged:
        yield Phrase("stored values")


def tally_in_words(tally: Tally, words: Wording, *more: str) -> str:
    """Says how many cases passed, failed and stayed inconclusive. `more` names further fields of the tally to show."""
    counts = {name.replace("_", " "): getattr(tally, name) for name in ("passed", "failed", "inconclusive", *more)}
    return ", ".join(f"{words.number(count)} {words.say(name)}" for name, count in counts.items() if count)


def why_no_decisions(certificate: Certificate) -> Phrase:
    """States that no scenario was passed or failed, with the reason if it is the usual one."""
    if (
        any(process.scenarios.total or process.not_run for process in certificate.processes)
        or certificate.counts.not_run
    ):
        return Phrase("its business decisions were not tested")
    return Phrase("its business decisions were not tested, since no facts of its locations are declared")


def process_in_words(process: ProcessResult) -> Phrase:
    """Says how many answer codes of a process were tested and passed, and how often the system agreed to a request."""
    outcomes = Counter(one.outcome for one in process.codes)
    forced = outcomes["passed"] + outcomes["failed"]
    return Phrase(
        "{} forced, {} passed, {} not assessed; it agreed to {} of {} requests",
        Phrase.counted(forced, "code"),
        outcomes["passed"],
        outcomes["not-assessed"],
        process.agreed,
        process.answered,
    )


def figures_in_words(certificate: Certificate, words: Wording) -> list[tuple[str, str]]:
    """Returns a pair of title and text for each coverage figure, such as ("Valid content", "9 of 10 (90.0%)")."""
    _, coverage = words.say, certificate.coverage

    def of(share: Share) -> str:
        return f"{_('{} of {}', share.judged, share.of)} ({words.share(share.judged, share.of)})"

    if not has_two_figures(certificate):
        return [(_("Coverage"), of(Share(coverage.reached, coverage.assessable)))] if coverage.assessable else []
    rules = of(coverage.broken_rules)
    if coverage.elsewhere:
        rules += "; " + _("{} more were judged in another use case that shares them", coverage.elsewhere)
    return [(_("Valid content"), of(coverage.valid_content)), (_("Broken rules"), rules)]


def not_assessed_in_words(certificate: Certificate, words: Wording) -> str:
    """Says for each reason how many rules and obligations were not judged."""
    coverage = certificate.coverage
    reasons = [(str(UNTESTED[why]), count) for why, count in coverage.untested.items()]
    reasons += sorted(coverage.not_assessed.items())
    return ", ".join(f"{words.number(count)} {words.say(why)}" for why, count in reasons)


def has_two_figures(certificate: Certificate) -> bool:
    """Whether coverage is split into valid content and rules. It is not for outgoing files, nor in version 0.1.0."""
    return bool(certificate.coverage.valid_content.of)
