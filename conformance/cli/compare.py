"""`ahbcert compare` shows what has become of the findings of one run in another."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.gate.comparison import compare, compare_findings
from ahbcert.conformance.gate.rule_results import Failed, Outcomes
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.run import FORMAT
from ahbcert.reports.views import language_of
from ahbcert.reports.views.retest import retest_lines
from ahbcert.reports.views.translation import Wording

_TITLES = {
    "new": Phrase("Rules that fail anew, or in another way"),
    "newly_tested": Phrase("Rules that fail in B, and were not tested in A"),
    "not_tested": Phrase("Rules that failed in A, and were not tested in B"),
}
_MOST_RULES = 3


def _outcomes(path: Path) -> Outcomes:
    certificate = read_certificate(path)
    return Outcomes(RunFolder(path.parent if path.is_file() else path, certificate.run), certificate)


def _rule_lines(found: dict[str, list[Failed]], before: Outcomes, after: Outcomes, words: Wording) -> Iterator[str]:
    _, findings = words.say, before.failed | after.failed
    for name, title in _TITLES.items():
        by_cause: dict[str, list[str]] = {}
        for failed in found[name]:
            finding = findings[failed]
            cause = f"{finding.id}  {_(finding.summary)}" if finding else _("unsupported")
            by_cause.setdefault(cause, []).append(failed[0])
        yield from [f"{_(title)}:"] if by_cause else []
        for cause, rules in by_cause.items():
            yield f"  {cause}  ({words.counted(len(rules), 'rule')})"
            yield from (f"    {rule}" for rule in rules[:_MOST_RULES])
    yield from [""] if any(found[name] for name in _TITLES) else []


@click.command("compare", short_help="Compare two runs.")
@click.argument("paths", metavar="A B", nargs=2, type=options.PATH)
@options.as_json
@options.language
@options.rulebooks
def command(paths: tuple[Path, Path], as_json: bool, language: str | None) -> int:
    """Say of each finding of the run A whether it is fixed, lessened, unchanged or not retested in the run B.

    Exits with 1 if a systematic case of B has a failure that A does not have.
    """
    before, after = map(_outcomes, paths)
    found, retest = compare(before, after), compare_findings(before, after)
    if as_json:
        listed = {name: [{"rule": rule, "failure": how} for rule, how in found[name]] for name in found}
        findings = msgspec.to_builtins(retest.findings, enc_hook=str.__str__)
        click.echo(json.dumps({"format": FORMAT, **listed, "findings": findings, "new_findings": retest.new}))
    else:
        words = Wording(language or language_of(after.folder.run, after.folder.path))
        say(*_rule_lines(found, before, after, words), *retest_lines(retest, after.certificate.findings, words))
    return int(bool(found["new"] or found["newly_tested"]))
