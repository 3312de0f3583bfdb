"""Says what a verdict covers and what it leaves open. Every view puts these words on the verdict's own line."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.reports.record.certificate import Certificate, Share, Untested
from ahbcert.reports.record.journal import NO_VALIDATION
from ahbcert.reports.views.translation import Wording

UNTESTED: dict[Untested, str] = {
    "profile": "skipped by the profile",
    "shared": "shared, and not judged in the one use case that tests them",
    "undecided": "sent, but not shown",
    "no-case": "without a case",
    "not-run": "not run",
    "left-out": "in use cases that were left out",
    "other-shard": "in other shards",
}
"""Why assessable rules and content were not judged."""


def headline(certificate: Certificate, words: Wording) -> str:
    """Gives the whole as one line of plain text."""
    parts = [*scope_in_words(certificate, words), *limits_in_words(certificate, words)]
    return "; ".join(parts).replace("\N{NO-BREAK SPACE}", " ")


def scope_in_words(certificate: Certificate, words: Wording) -> Iterator[str]:
    """Yields how many of the selected use cases passed, and each way in which the scope is narrower."""
    _, run = words.label, certificate.run
    passed = sum(result.outcome == "passed" for result in certificate.use_cases)
    if run.outgoing:
        yield _("outgoing files of {}", words.counted(certificate.counts.use_cases, "use case"))
        return
    selected = len(run.all_use_cases or run.use_cases) + len(run.left_out)
    yield _("{} of 1 use case passed", passed) if selected == 1 else _("{} of {} use cases passed", passed, selected)
    if run.left_out:
        yield _("{} left out", len(run.left_out))
    if run.shard:
        yield _("only shard {} of {}", *run.shard)
    if run.format_only:
        yield _("format only")
    if NO_VALIDATION in run.system.capabilities:
        yield _("valid messages only (no-validation)")


def limits_in_words(certificate: Certificate, words: Wording) -> Iterator[str]:
    """Yields the figures, and what is open without being the system's fault."""
    _, run, counts, coverage = words.label, certificate.run, certificate.counts, certificate.coverage
    if run.outgoing:
        yield _("{} of their rules exercised", words.share(coverage.reached, coverage.assessable))
        return
    if has_two_figures(certificate):
        shares = (words.share(one.judged, one.of) for one in (coverage.valid_content, coverage.broken_rules))
        yield _("profile {}: valid content {}, broken rules {}", run.profile, *shares)
    else:
        yield _("profile {}", run.profile)
    if answers := sum(result.only_as_an_answer for result in certificate.use_cases):
        yield _("answers to a request never sent, on format only: {}", words.counted(answers, "use case"))
    if counts.master_data_errors and not run.format_only:
        yield _("refused for master data: {}", words.counted(counts.master_data_errors, "case"))
    if counts.no_agreement:
        yield _("no agreement shown: {}", words.counted(counts.no_agreement, "dialogue"))
    if counts.left_open_by_us:
        use_cases = sum(result.outcome == "not-assessed" for result in certificate.use_cases)
        amounts = [words.counted(use_cases, "use case")] if use_cases else []
        amounts.append(words.counted(counts.left_open_by_us, "case"))
        yield _("left open by ahbcert's doubts and limits: {}", ", ".join(amounts))
    if counts.left_open_otherwise:
        yield _("undecided: {}", words.counted(counts.left_open_otherwise, "case"))
    if unseen := list(_checks_not_shown(certificate, words)):
        yield _("checks that the adapter does not show ({}): {}", len(unseen), ", ".join(unseen))


def figures_in_words(certificate: Certificate, words: Wording) -> list[tuple[str, str]]:
    """Gives each figure of coverage with its title."""
    _, coverage = words.label, certificate.coverage

    def of(share: Share) -> str:
        return f"{_('{} of {}', share.judged, share.of)} ({words.share(share.judged, share.of)})"

    if not has_two_figures(certificate):
        return [(_("Coverage"), of(Share(coverage.reached, coverage.assessable)))] if coverage.assessable else []
    rules = of(coverage.broken_rules)
    if coverage.elsewhere:
        rules += "; " + _("{} more were judged in another use case that shares them", coverage.elsewhere)
    return [(_("Valid content"), of(coverage.valid_content)), (_("Broken rules"), rules)]


def not_assessed_in_words(certificate: Certificate, words: Wording) -> list[str]:
    """Gives the number of rules and contents without a judgement, for each reason."""
    coverage = certificate.coverage
    reasons = [(words.label(UNTESTED[why]), count) for why, count in coverage.untested.items()]
    reasons += [(words.said(why), count) for why, count in sorted(coverage.not_assessed.items())]
    return [f"{words.number(count)} {why}" for why, count in reasons]


def has_two_figures(certificate: Certificate) -> bool:
    """A run on outgoing files has one figure, and so has a certificate that the first release wrote."""
    return bool(certificate.coverage.valid_content.of)


def _checks_not_shown(certificate: Certificate, words: Wording) -> Iterator[str]:
    system, counts = certificate.run.system, certificate.counts
    if counts.rejections_without_code:
        yield words.label("error codes in {}", words.counted(counts.rejections_without_code, "case"))
    if system.view is None and NO_VALIDATION not in system.capabilities:
        yield words.label("surplus content")
    if "dialogues" not in system.capabilities:
        yield words.label("dialogues")
    if "round-trips" not in system.capabilities:
        yield words.label("round trips")
