"""Prints the heading, the findings and the summary of a run in the terminal."""

from __future__ import annotations

import re
import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from ahbcert.checker import sources
from ahbcert.reports.record.certificate import Certificate, Finding, TransportCheck, TreeStep
from ahbcert.reports.record.folder import CERTIFICATE, VIEW_FILES
from ahbcert.reports.record.journal import SENDS_VALID, Run
from ahbcert.reports.record.shortfalls import named
from ahbcert.reports.views.translation import ENGLISH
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
    words = [str(argument) for argument in arguments]
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def heading(run: Run) -> list[str]:
    """Gives the lines that name the system and the scope, which are printed before a run starts."""
    view = f"as a {run.system.view}" if run.system.view else "on what a receiver and a validator both have to do"
    books = ", ".join(f"{book.id} on {book.date}" for book in run.rulebooks)
    scope = f"{counted(len(run.use_cases), 'use case')} of {books}; profile {run.profile}, seed {run.seed}"
    scope += f"; up to {run.max_examples:,} random examples a property" if run.max_examples else ""
    scope += f"; a random search of up to {run.max_time:g} s" if run.max_time else ""
    if run.outgoing:
        view, scope = "as a sender", f"{books or 'no rulebook'}; personal data is {'' if run.masked else 'NOT '}masked"
    lines = [f"System: {f'{run.system.product} {run.system.version}'.strip()}, judged {view}", f"Scope: {scope}"]
    lines += [f"Shard {run.shard[0]} of {run.shard[1]}; `ahbcert merge` joins them"] if run.shard else []
    return [as_text(line) for line in lines]


def _path_in_words(path: list[TreeStep]) -> str:
    """Lists the steps of each tree with their answers. A question mark stands for one that the facts leave open."""
    trees: dict[str, list[str]] = {}
    for one in path:
        trees.setdefault(one.tree, []).append(
            f"{one.step} {'yes' if one.answer else 'no'}{'' if one.is_certain else '?'}"
        )
    return "; ".join(f"{tree}: {', '.join(steps)}" for tree, steps in trees.items())


def _process_lines(certificate: Certificate) -> Iterator[str]:
    if certificate.processes:
        yield f"Scenarios: {tally_in_words(certificate.counts.scenarios, ENGLISH, 'observed') or 'not assessed'}"
    for process in (one for one in certificate.processes if one.scenarios.total or one.not_run):
        yield f"  {process.name}: {process_in_words(process)}"
    for title, field in (("undecided", "undecided"), ("not assessed", "not_run")):
        reasons = sum((Counter(getattr(one, field)) for one in certificate.processes), Counter[str]())
        yield from (f"  {title}: {reason} ({count:,})" for reason, count in reasons.items())


def finding_as_text(finding: Finding, folder: Path | None = None, run: Run | None = None) -> str:
    example, case = finding.example, finding.example.case
    rules = len(finding.rules | finding.random_rules)
    said = example.reaction.detail.strip().splitlines()
    rows = [
        ("rule", finding.rule + (f", and {counted(rules - 1, 'other')}" if rules > 1 else "")),
        ("case", case.about),
        ("steps", ", ".join(f"{'->' if one.sender == 'ahbcert' else '<-'} {one.name}" for one in example.steps)),
        ("location", ", ".join(example.facts[name] for name in ("location", "today") if name in example.facts)),
        ("tree", _path_in_words(example.path)),
        *(("at fault", f"{one.gloss['en']} {'Yes' if one.answer else 'No'}.") for one in example.path if one.is_faulty),
        ("expected", example.expected),
        ("received", example.received),
        ("it said", (said[-1] if example.reaction.status == "crashed" else said[0]) if said else ""),
    ]
    if case.property == SENDS_VALID:
        rows[1:] = [("in", case.about), ("found", example.received), ("required", case.required)]
        rows.append(("receiver", example.expected))
    rows.append(("source", sources.in_words(finding.sources)))
    lines = [
        f"  {name:<9} {text if len(text) <= _LONGEST_LINE else f'{text[:_LONGEST_LINE]}…'}"
        for name, text in rows
        if text
    ]
    if folder is not None and run is not None:
        lines += [f"  {'envelopes' if case.property == 'transport' else 'smallest':<9} {folder / example.file}"]
        replay = command_line("ahbcert", "replay", folder, finding.id, "--adapter", run.system.adapter)
        lines += [] if run.outgoing else [f"  again     {replay}"]
    elif case.property != "transport":
        lines += [f"  smallest  {case.data[:2000]}"]
    found = counted(finding.count, "case") + (", random only" if finding.random_only else "")
    return "\n".join(map(as_text, [f"{finding.id}  {finding.summary}  ({found})", *lines]))


def _transport_in_words(checks: list[TransportCheck]) -> list[str]:
    """Counts the outcomes, and gives the reasons of those checks that neither passed nor failed."""
    counts = Counter(check.outcome.replace("-", " ") for check in checks)
    lines = [f"Transport (AS4): {', '.join(f'{count} {name}' for name, count in counts.most_common())}"] * bool(checks)
    by_reason: dict[tuple[str, str], list[str]] = {}
    for check in (check for check in checks if check.outcome not in ("passed", "failed")):
        by_reason.setdefault((check.outcome.replace("-", " "), check.seen), []).append(RuleId(check.rule).path)
    return lines + [f"  {outcome}: {', '.join(names)} ({seen})" for (outcome, seen), names in by_reason.items()]


def summary(certificate: Certificate, folder: Path | None) -> list[str]:
    """Gives the closing lines of a run. The verdict is the last of them."""
    counts, coverage, run = certificate.counts, certificate.coverage, certificate.run
    shown = tally_in_words(counts, ENGLISH, "observed", "not_run")
    lines = [f"{counted(counts.cases, 'case')} in {counted(counts.use_cases, 'use case')}: {shown or 'none ran'}"]
    if counts.failures > counts.failed:
        lines[0] += f"; with dialogues, scenarios and round trips, {counts.failures:,} failed"
    lines += [f"  inconclusive: {reason} ({count:,})" for reason, count in certificate.inconclusive.items()]
    if not run.outgoing:
        refused = f"{counts.no_agreement:,} with no agreement shown" if counts.no_agreement else ""
        held = ", ".join(filter(None, [tally_in_words(counts.dialogues, ENGLISH), refused]))
        lines.append(f"Dialogues: {held or 'not assessed'}")
        lines += [f"  undecided: {reason} ({count:,})" for reason, count in certificate.undecided_dialogues.items()]
        if steps := len({step for result in certificate.use_cases for step in result.not_reached}):
            lines.append(
                f"  not assessed: {counted(steps, 'step')} that the profile or the system's answers did not lead to"
            )
        lines += _process_lines(certificate)
        lines.append(f"Round trips: {tally_in_words(counts.round_trips, ENGLISH) or 'not assessed'}")
        lines.append(f"Stored values: {tally_in_words(counts.stored, ENGLISH) or 'not assessed'}")
    lines += _transport_in_words(certificate.transport)
    if run.outgoing and coverage.assessable:
        share = ENGLISH.share(coverage.reached, coverage.assessable)
        lines.append(f"Exercised {coverage.reached:,} of {coverage.assessable:,} assessable rules ({share})")
    elif not run.outgoing:
        lines += [f"{title}: {figure}" for title, figure in figures_in_words(certificate, ENGLISH)]
    if unused := sum(result.outcome == "not-exercised" for result in certificate.use_cases):
        lines.append(f"Not exercised: {counted(unused, 'use case')} without a file")
    if reasons := not_assessed_in_words(certificate, ENGLISH):
        lines.append(f"Not assessed: {reasons}")
    for reason in dict.fromkeys(run.left_out.values()):
        names = [name for name, why in run.left_out.items() if why == reason]
        lines.append(f"Left out: {counted(len(names), 'use case')}, since {reason}: {_some(names)}")
    if names := [result.id for result in certificate.use_cases if result.only_as_an_answer]:
        lines.append(f"On format only, since they answer a request that the system never sent: {_some(names)}")
    if names := [result.id for result in certificate.use_cases if result.outcome == "not-assessed"]:
        lines.append(f"Left open by ahbcert's doubts and limits: {named(names)}")
    if doubtful := [result.id for result in certificate.use_cases if set(result.doubts) - set(Leeway)]:
        lines.append(f"Some valid messages rest on a doubtful value or table row in: {_some(doubtful, 3)}")
    if names := [result.id for result in certificate.use_cases if Leeway.DECIMAL_COMMA in result.doubts]:
        lines.append(f"Warning: refuses the decimal comma, which many real files declare in UNA: {_some(names)}")
    if counts.master_data_errors:
        lines.append(f"Refused only for master data, which is no failure: {counted(counts.master_data_errors, 'case')}")
    if counts.sent_again:
        lines.append(f"Sent again after a crash, a silence or a broken connection: {counts.sent_again:,} times")
    for row in certificate.delays:
        times = f"median {row.median:.1f} s, longest {row.longest:.1f} s, {row.late:,} late" if row.measured else ""
        times += f", {row.after_the_wait:,} after the agreed wait" if row.after_the_wait else ""
        lines.append(f"{row.count:,} {row.reply}, deadline {row.deadline}: {times or 'delay not measured'}")
    lines += [" ".join(certificate.basis)] if certificate.basis else []
    lines += [f"Incomplete: {gap}" for gap in certificate.gaps]
    if folder is not None:
        lines += [f"Report: {folder / VIEW_FILES['html']}", f"Certificate: {folder / CERTIFICATE}"]
    return [*map(as_text, lines), certificate.statement, verdict_line(certificate)]


def _some(use_cases: list[str], most: int = _MOST_NAMED) -> str:
    more = f" and {len(use_cases) - most:,} more" if use_cases[most:] else ""
    return named(use_cases[:most]) + more


def verdict_line(certificate: Certificate) -> str:
    found = f", {counted(len(certificate.findings), 'finding')}" if certificate.findings else ""
    self_test = " (self-test)" if certificate.self_test else ""
    return as_text(f"Verdict: {certificate.verdict}{found}{self_test}. {scope_and_limits(certificate, ENGLISH)}")


def print_result(certificate: Certificate, folder: Path) -> None:
    for finding in certificate.findings[:MOST_FINDINGS]:
        title, _, rest = finding_as_text(finding, folder, certificate.run).partition("\n")
        click.echo(f"\n{click.style(title, bold=True)}\n{rest}")
    if rest_of_them := certificate.findings[MOST_FINDINGS:]:
        click.echo(f"\nAnd {counted(len(rest_of_them), 'more finding')}, which the certificate has in full:")
        for finding in rest_of_them:
            click.echo(as_text(f"{finding.id}  {finding.summary}  ({counted(finding.count, 'case')})"))
    *lines, verdict = summary(certificate, folder)
    click.echo("\n".join(["", *lines, click.style(verdict, fg=_COLOURS[certificate.verdict], bold=True)]))
