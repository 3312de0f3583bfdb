"""Prints the heading, the findings and the summary of a run in the terminal."""

from __future__ import annotations

import re
import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import click

from ahbcert.checker import sources
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import SENDS_VALID
from ahbcert.reports.record.certificate import Certificate, TransportCheck
from ahbcert.reports.record.findings import Finding, TreeStep
from ahbcert.reports.record.folder import CERTIFICATE, VIEW_FILES
from ahbcert.reports.record.run import EXPORT, Run
from ahbcert.reports.record.shortfalls import named
from ahbcert.reports.views.processes import worst_first
from ahbcert.reports.views.retest import retest_lines
from ahbcert.reports.views.translation import ENGLISH, Wording
from ahbcert.reports.views.verdict import (
    figures_in_words,
    not_assessed_in_words,
    process_in_words,
    scope_and_limits,
    tally_in_words,
)
from ahbcert.rulebook.ids import RuleId
from ahbcert.rulebook.reasons import Leeway

MOST_FINDINGS = 30
_LONGEST_LINE = 300
_MOST_NAMED = 20
_VERDICTS = {
    "conformant": Phrase("conformant"),
    "not-conformant": Phrase("not-conformant"),
    "incomplete": Phrase("incomplete"),
}
_VIEWS = {
    "receiver": Phrase("as a receiver"),
    "validator": Phrase("as a validator"),
    None: Phrase("on what a receiver and a validator both have to do"),
}
_COLOURS = {"conformant": "green", "not-conformant": "red", "incomplete": "yellow"}


def as_text(text: str) -> str:
    """Escapes control characters, so that text from a file or a system cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


counted = ENGLISH.counted


def _for_windows(word: str) -> str:
    """Quotes an argument for Windows. `list2cmdline` is not enough, since the shell would end the command at an `&`."""
    text = subprocess.list2cmdline([word])
    if text.startswith('"') or re.fullmatch(r"[\w./\\:=-]+", text):
        return text
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text) + '"'


def command_line(*arguments: object) -> str:
    """Quotes a command so that the user can paste it into the shell of this platform."""
    # A path that starts with a dash would be taken for an option.
    words = [f"./{one}" if isinstance(one, Path) and str(one).startswith("-") else str(one) for one in arguments]
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def heading(run: Run, words: Wording = ENGLISH) -> list[str]:
    """Gives the lines that name the system and the scope, which are printed before a run starts."""
    _, view = words.say, _VIEWS[run.system.view]
    books = ", ".join(_("{} on {}", book.id, words.day(book.date)) for book in run.rulebooks)
    use_cases = Phrase.counted(len(run.use_cases), "use case")
    scope = _("{} of {}; profile {}, seed {}", use_cases, books, run.profile, str(run.seed))
    scope += f"; {_('up to {} random examples a property', run.max_examples)}" if run.max_examples else ""
    scope += "; " + _("a random search of up to {} s", f"{run.max_time:g}") if run.max_time else ""
    if run.outgoing:
        view, books = Phrase("as a sender"), books or _("no rulebook")
        scope = _("{}; personal data is masked" if run.masked else "{}; personal data is NOT masked", books)
    system = f"{words.product(run.system.product)} {run.system.version}".strip()
    lines = [_("System: {}, judged {}", system, view), f"{_('Scope')}: {scope}"]
    lines += [_("Shard {} of {}; `ahbcert merge` joins them", *run.shard)] if run.shard else []
    return [as_text(line) for line in lines]


def _path_in_words(path: list[TreeStep], words: Wording) -> str:
    """Lists the steps through each decision tree with their answers.

    A `?` marks one that the location's facts leave open.
    """
    trees: dict[str, list[str]] = {}
    for one in path:
        answer = words.say("yes" if one.answer else "no")
        trees.setdefault(one.tree, []).append(f"{one.step} {answer}{'' if one.is_certain else '?'}")
    return "; ".join(f"{tree}: {', '.join(steps)}" for tree, steps in trees.items())


def step_in_words(step: TreeStep, words: Wording) -> str:
    gloss = step.gloss.get(words.language, step.gloss["en"])
    return words.say("True here: {}" if step.answer else "Not true here: {}", gloss)


def _finding_rows(finding: Finding, words: Wording) -> list[tuple[str, str]]:
    """Gives the label and the text of each line below a finding's headline. A text may be empty."""
    _, example, case = words.say, finding.example, finding.example.case
    others = len(finding.rules | finding.random_rules) - 1
    said = words.detail(example.reaction.detail).strip().splitlines()
    steps = (f"{'->' if one.sender == 'ahbcert' else '<-'} {_(one.name)}" for one in example.steps)
    rows = [
        (_("rule"), _("{}, and {}", finding.rule, Phrase.counted(others, "other")) if others > 0 else finding.rule),
        (_("case"), _(case.about)),
        (_("steps"), ", ".join(steps)),
        (
            _("location"),
            ", ".join(words.fact(*one) for one in example.facts.items() if one[0] in ("location", "today")),
        ),
        (_("tree"), _path_in_words(example.path, words)),
        *((_("at fault"), step_in_words(one, words)) for one in example.path if one.is_faulty),
        (_("expected"), _(example.expected)),
        (_("received"), _(example.received)),
        (_("it said"), (said[-1] if example.reaction.status == "crashed" else said[0]) if said else ""),
    ]
    if case.property == SENDS_VALID:
        rows[1:] = [
            (_("in"), _(case.about)),
            (_("found"), _(example.received)),
            (_("required"), _(case.required)),
            (_("receiver"), _(example.expected)),
        ]
    return [*rows, (_("source"), sources.in_words(finding.sources, _("{}, chapter {}", "{}", "{}")))]


def finding_as_text(
    finding: Finding,
    folder: Path | None = None,
    run: Run | None = None,
    words: Wording = ENGLISH,
    options: Sequence[object] = (),
) -> str:
    """Describes a finding in a few lines. With `run` and `folder`, the last line is the command to replay it.

    `options`, such as `--config FILE`, are added to that command.
    """
    _, example, case = words.say, finding.example, finding.example.case
    rows = [
        (label, text if len(text) <= _LONGEST_LINE else f"{text[:_LONGEST_LINE]}…")
        for label, text in _finding_rows(finding, words)
        if text
    ]
    if folder is not None and run is not None:
        rows.append((_("envelopes" if case.property == "transport" else "smallest"), str(folder / example.file)))
        if not run.outgoing and run.system.adapter != EXPORT:  # neither has a connection to send it by
            replay = ("ahbcert", "replay", folder, finding.id, "--adapter", run.system.adapter, *options)
            rows.append((_("again"), command_line(*replay)))
    elif case.property != "transport":
        rows.append((_("smallest"), case.data[:2000]))
    count = Phrase.counted(finding.count, "case")
    found = _("{}, random only", count) if finding.random_only else _(count)
    lines = [f"{finding.id}  {_(finding.summary)}  ({found})", *(f"  {label:<9} {text}" for label, text in rows)]
    return "\n".join(map(as_text, lines))


def _by_reason(title: str, counts: Mapping[str, int], words: Wording) -> list[str]:
    return [f"  {title}: {words.say(reason)} ({words.number(count)})" for reason, count in counts.items()]


def _case_lines(certificate: Certificate, words: Wording) -> list[str]:
    _, counts = words.say, certificate.counts
    shown = tally_in_words(counts, words, "observed", "not_run") or _("none ran")
    use_cases = Phrase.counted(counts.use_cases, "use case")
    line = _("{} in {}: {}", Phrase.counted(counts.cases, "case"), use_cases, shown)
    if counts.failures > counts.failed:
        line = _("{}; with dialogues, scenarios and round trips, {} failed", line, counts.failures)
    return [line, *_by_reason(_("inconclusive"), certificate.inconclusive, words)]


def _dialogue_lines(certificate: Certificate, words: Wording) -> Iterator[str]:
    _, counts = words.say, certificate.counts
    refused = _("{} with no agreement shown", counts.no_agreement) if counts.no_agreement else ""
    held = ", ".join(filter(None, [tally_in_words(counts.dialogues, words), refused]))
    yield f"{_('Dialogues')}: {held or _('not assessed')}"
    yield from _by_reason(_("undecided"), certificate.undecided_dialogues, words)
    if steps := len({step for result in certificate.use_cases for step in result.not_reached}):
        unreached = _("{} that the profile or the system's answers did not lead to", Phrase.counted(steps, "step"))
        yield f"  {_('not assessed')}: {unreached}"


def _process_lines(certificate: Certificate, words: Wording) -> Iterator[str]:
    _ = words.say
    if certificate.processes:
        shown = tally_in_words(certificate.counts.scenarios, words, "observed")
        yield f"{_('Scenarios')}: {shown or _('not assessed')}"
    for process in (one for one in certificate.processes if one.scenarios.total or one.not_run):
        yield f"  {process.name}: {_(process_in_words(process))}"
    for title, field in ((_("undecided"), "undecided"), (_("not assessed"), "not_run")):
        reasons = sum((Counter(getattr(one, field)) for one in certificate.processes), Counter[str]())
        yield from _by_reason(title, reasons, words)


def _transport_lines(checks: list[TransportCheck], words: Wording) -> Iterator[str]:
    """Counts the outcomes, and gives the reasons of those checks that neither passed nor failed."""
    _ = words.say
    if counts := Counter(_(check.outcome.replace("-", " ")) for check in checks):
        yield f"Transport (AS4): {', '.join(f'{count} {name}' for name, count in counts.most_common())}"
    by_reason: dict[tuple[str, str], list[str]] = {}
    for check in (check for check in checks if check.outcome not in ("passed", "failed")):
        by_reason.setdefault((_(check.outcome.replace("-", " ")), _(check.seen)), []).append(RuleId(check.rule).path)
    yield from (f"  {outcome}: {', '.join(names)} ({seen})" for (outcome, seen), names in by_reason.items())


def _coverage_lines(certificate: Certificate, words: Wording) -> Iterator[str]:
    _, coverage, run = words.say, certificate.coverage, certificate.run
    if run.outgoing and coverage.assessable:
        share = _plain(words.share(coverage.reached, coverage.assessable))
        yield _("Exercised {} of {} assessable rules ({})", coverage.reached, coverage.assessable, share)
    elif not run.outgoing:
        yield from (f"{title}: {_plain(figure)}" for title, figure in figures_in_words(certificate, words))
    if unused := sum(result.outcome == "not-exercised" for result in certificate.use_cases):
        yield _("Not exercised: {} without a file", Phrase.counted(unused, "use case"))
    if reasons := not_assessed_in_words(certificate, words):
        yield f"{_('Not assessed')}: {reasons}"
    yield from left_out_lines(run, words)


def _plain(figure: str) -> str:
    """Replaces the no-break space of a German percentage, which `as_text` would escape."""
    return figure.replace("\N{NO-BREAK SPACE}", " ")


def left_out_lines(run: Run, words: Wording) -> Iterator[str]:
    for reason in dict.fromkeys(run.left_out.values()):
        names = [name for name, why in run.left_out.items() if why == reason]
        yield words.say("Left out: {}, since {}: {}", Phrase.counted(len(names), "use case"), reason, _some(names))


def _remarks(certificate: Certificate, words: Wording) -> Iterator[str]:
    """Yields a line for each thing that is no failure, and that the reader should know of."""
    _, counts, results = words.say, certificate.counts, certificate.use_cases
    if names := [result.id for result in results if result.only_as_an_answer]:
        yield _("On format only, since they answer a request that the system never sent: {}", _some(names))
    if names := [result.id for result in results if result.outcome == "not-assessed"]:
        yield _("Left open by ahbcert's doubts and limits: {}", named(names))
    if names := [result.id for result in results if set(result.doubts) - set(Leeway)]:
        yield _("Some valid messages rest on a doubtful value or table row in: {}", _some(names, 3))
    if names := [result.id for result in results if Leeway.DECIMAL_COMMA in result.doubts]:
        yield _("Warning: refuses the decimal comma, which many real files declare in UNA: {}", _some(names))
    if refused := counts.master_data_errors:
        yield _("Refused only for master data, which is no failure: {}", Phrase.counted(refused, "case"))
    if counts.sent_again:
        yield _("Sent again after a crash, a silence or a broken connection: {} times", counts.sent_again)


def _delay_lines(certificate: Certificate, words: Wording) -> Iterator[str]:
    _ = words.say
    for row in certificate.delays:
        median, longest = (words.number(seconds, "0.0") for seconds in (row.median, row.longest))
        times = [_("median {} s, longest {} s, {} late", median, longest, row.late)] if row.measured else []
        times += [_("{} after the agreed wait", row.after_the_wait)] if row.after_the_wait else []
        measured = ", ".join(times) or _("delay not measured")
        yield _("{} {}, deadline {}: {}", row.count, _(row.reply), _(row.deadline), measured)


def summary(certificate: Certificate, folder: Path | None, words: Wording = ENGLISH) -> list[str]:
    """Gives the closing lines of a run. The verdict is the last of them."""
    _, lines = words.say, _case_lines(certificate, words)
    if not certificate.run.outgoing:
        lines += [*_dialogue_lines(certificate, words), *_process_lines(certificate, words)]
        tallies = {_("Round trips"): certificate.counts.round_trips, _("Stored values"): certificate.counts.stored}
        lines += [f"{title}: {tally_in_words(one, words) or _('not assessed')}" for title, one in tallies.items()]
    if (total := certificate.counts.in_all) > certificate.counts.cases:
        lines += [_("Cases in all, with the judged dialogues, scenarios and round trips: {}", total)]
    lines += [*_transport_lines(certificate.transport, words), *_coverage_lines(certificate, words)]
    lines += [*_remarks(certificate, words), *_delay_lines(certificate, words)]
    lines += [" ".join(map(_, certificate.basis))] if certificate.basis else []
    if processes := worst_first(certificate):
        lines += [f"{_('Result by process')}:", *(f"  {one.title}: {_(one.result_in_words)}" for one in processes)]
    lines += [f"{_('Incomplete')}: {_(gap)}" for gap in certificate.gaps]
    if folder is not None:
        lines += [_("Report: {}", folder / VIEW_FILES["html"]), _("Certificate: {}", folder / CERTIFICATE)]
    return [*map(as_text, lines), _(certificate.statement), verdict_line(certificate, words)]


def _some(use_cases: list[str], most: int = _MOST_NAMED) -> str:
    shown = named(use_cases[:most])
    return Phrase("{} and {} more", shown, len(use_cases) - most) if use_cases[most:] else shown


def verdict_line(certificate: Certificate, words: Wording = ENGLISH) -> str:
    _, verdict = words.say, words.say(_VERDICTS[certificate.verdict])
    verdict += f", {words.counted(len(certificate.findings), 'finding')}" if certificate.findings else ""
    verdict += f" ({_('self-test')})" if certificate.self_test else ""
    return as_text(f"{_('Verdict')}: {verdict}. {scope_and_limits(certificate, words)}")


def print_result(
    certificate: Certificate, folder: Path, words: Wording = ENGLISH, options: Sequence[object] = ()
) -> None:
    for finding in certificate.findings[:MOST_FINDINGS]:
        title, _, rest = finding_as_text(finding, folder, certificate.run, words, options).partition("\n")
        click.echo(f"\n{click.style(title, bold=True)}\n{rest}")
    if others := certificate.findings[MOST_FINDINGS:]:
        count = Phrase.counted(len(others), "more finding")
        click.echo("\n" + words.say("And {}, which the certificate has in full:", count))
        for finding in others:
            click.echo(as_text(f"{finding.id}  {words.say(finding.summary)}  ({words.counted(finding.count, 'case')})"))
    if certificate.retest:
        click.echo("\n".join(["", *map(as_text, retest_lines(certificate.retest, certificate.findings, words))]))
    *lines, verdict = summary(certificate, folder, words)
    click.echo("\n".join(["", *lines, click.style(verdict, fg=_COLOURS[certificate.verdict], bold=True)]))
