"""`ahbcert compare` shows which failures are new, fixed and unchanged between two runs."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.gate.comparison import compare
from ahbcert.conformance.gate.rule_results import Failed, Outcomes
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import FORMAT
from ahbcert.reports.views.terminal import counted

_TITLES = {
    "new": "New",
    "newly_tested": "Failing in B, and not tested in A",
    "fixed": "Fixed",
    "not_tested": "Failing in A, and not tested in B",
    "unchanged": "Unchanged",
}
_MOST_RULES = 3


def _outcomes(path: Path) -> Outcomes:
    certificate = read_certificate(path)
    return Outcomes(RunFolder(path.parent if path.is_file() else path, certificate.run), certificate)


def _lines(found: dict[str, list[Failed]], before: Outcomes, after: Outcomes) -> Iterator[str]:
    findings = before.failed | after.failed
    for name, title in _TITLES.items():
        by_cause: dict[str, list[str]] = {}
        for failed in found[name]:
            finding = findings[failed]
            by_cause.setdefault(f"{finding.id}  {finding.summary}" if finding else "Unsupported", []).append(failed[0])
        yield from [f"{title}:"] if by_cause else []
        for cause, rules in by_cause.items():
            yield f"  {cause}  ({counted(len(rules), 'rule')})"
            yield from (f"    {rule}" for rule in rules[: 0 if name == "unchanged" else _MOST_RULES])
    yield ", ".join(f"{len(found[name]):,} {name.replace('_', ' ')}" for name in _TITLES)


@click.command("compare", short_help="Compare two runs.")
@click.argument("paths", metavar="A B", nargs=2, type=options.PATH)
@options.as_json
def command(paths: tuple[Path, Path], as_json: bool) -> int:
    """Show the failures of systematic cases that are new, fixed and unchanged from the run A to the run B.

    Exits with 1 if B has a failure that A does not have.
    """
    before, after = map(_outcomes, paths)
    found = compare(before, after)
    if as_json:
        listed = {name: [{"rule": rule, "failure": how} for rule, how in found[name]] for name in found}
        click.echo(json.dumps({"format": FORMAT, **listed}))
    else:
        say(*_lines(found, before, after))
    return int(bool(found["new"] or found["newly_tested"]))
