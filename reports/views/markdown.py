"""Draws a summary in Markdown that is short enough for a comment on a pull request."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.processes import worst_first
from ahbcert.reports.views.retest import counts_in_words
from ahbcert.reports.views.terminal import as_text
from ahbcert.reports.views.verdict import (
    VERDICTS,
    figures_in_words,
    not_assessed_in_words,
    process_in_words,
    tally_in_words,
)

MOST_FINDINGS = 25
_MOST_GAPS = 8
_LONGEST_SENTENCE = 4500
"""A gap may name all use cases of a rulebook, and has to fit."""
_LONGEST_TEXT = 250
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&$!]")
_AUTOLINK = re.compile(r"[@#]|:(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)


def _text(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Escapes markup, and whatever GitHub or GitLab would turn into a link, an emoji or a mention."""
    text = as_text(text if len(text) <= longest else f"{text[:longest]}…")
    return _AUTOLINK.sub("\\g<0>\N{ZERO WIDTH SPACE}", _MARKUP.sub(r"\\\g<0>", text))


def render(subject: Subject) -> str:
    return "\n".join([*_head(subject), "", *_processes(subject), *_findings(subject), f"_{_closing(subject)}_", ""])


def _head(subject: Subject) -> Iterator[str]:
    certificate, words = subject.certificate, subject.words
    _, run, counts = words.say, certificate.run, certificate.counts
    self_test = f" ({_('Self-test')})" if certificate.self_test else ""
    covers = _text(subject.scope_and_limits, _LONGEST_SENTENCE)
    yield f"## {_(VERDICTS[certificate.verdict])}{self_test}: {_text(subject.system)}. {covers}\n"
    books = ", ".join(f"{book.id} ({book.fingerprint})" for book in run.rulebooks)
    profile = _("outgoing files") if run.outgoing else _("profile {}, seed {}", run.profile, str(run.seed))
    profile += f"; {_('only shard {} of {}', *run.shard)}" if run.shard else ""
    yield f"- **{_('Scope')}:** {words.counted(counts.use_cases, 'use case')}; {_text(f'{books}; {profile}')}"
    yield f"- **{_('Cases')}:** {tally_in_words(counts, words, 'observed', 'not_run') or 0}"
    tallies = {_("Dialogues"): counts.dialogues, _("Scenarios"): counts.scenarios, _("Round trips"): counts.round_trips}
    tallies[_("Stored values")] = counts.stored
    for title, tally in tallies.items():
        if tally.judged:
            yield f"- **{title}:** {tally_in_words(tally, words)}"
    for process in (one for one in certificate.processes if one.scenarios.total):
        yield f"- **{_text(process.name)}:** {_(process_in_words(process))}"
    if certificate.retest:
        yield f"- **{_('Retest')}:** {_(counts_in_words(certificate.retest))}"
    for title, figure in figures_in_words(certificate, words):
        yield f"- **{title}:** {figure}"
    if reasons := not_assessed_in_words(certificate, words):
        yield f"- **{_('Not assessed')}:** {_text(reasons, _LONGEST_SENTENCE)}"
    for gap in map(words.say, certificate.gaps[:_MOST_GAPS]):
        yield f"- **{_('Incomplete')}:** {_text(gap, _LONGEST_SENTENCE)}"


def _processes(subject: Subject) -> Iterator[str]:
    _, processes = subject.words.say, worst_first(subject.certificate)
    if processes:
        yield f"### {_('Result by process')}\n"
        yield from (
            f"- {_text(one.title)}: **{_(one.outcome_in_words)}** ({_(one.extent_in_words)})" for one in processes
        )
        yield ""


def _findings(subject: Subject) -> Iterator[str]:
    findings, words = subject.certificate.findings, subject.words
    _ = words.say
    if not findings:
        return
    yield f"### {words.counted(len(findings), 'finding')}\n"
    yield f"| {_('Finding')} | {_('Weight')} | {_('Summary')} | {_('Cases')} | {_('Use cases')} |"
    yield "|---|---|---|--:|--:|"
    for finding in findings[:MOST_FINDINGS]:
        marks = [_("random cases only")] if finding.random_only else []
        marks += subject.remarks_on(finding)
        summary = "<br>".join(map(_text, filter(None, [words.say(finding.summary), finding.rule, "; ".join(marks)])))
        reach = f"{words.number(finding.count)} | {len(subject.use_cases_of[finding.id])}"
        yield f"| {_text(finding.id)} | {_(finding.weight)} | {summary} | {reach} |"
    if len(findings) > MOST_FINDINGS:
        yield "\n" + _("And {} more; report.html has them all.", len(findings) - MOST_FINDINGS)
    yield ""


def _closing(subject: Subject) -> str:
    statement = _text(subject.words.say(subject.certificate.statement))
    return f"{statement} certificate.json: {subject.digest[:16]}"
