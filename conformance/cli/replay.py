"""`ahbcert replay` sends the saved example of a finding again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.progress import tell
from ahbcert.conformance.exchange.outage import SystemDownError
from ahbcert.conformance.run.replay import findings_named, replay, settings_for_replay
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.rulebook.errors import UsageError

_WORDS = {"passed": "fixed", "failed": "still failing"}


@click.command("replay", short_help="Send the examples of findings again.")
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.argument("names", metavar="[FINDING]...", nargs=-1)
@options.adapter
@options.waiting
@options.configuration
def command(folder: Path, names: tuple[str, ...], **values: Any) -> int:
    """Send the saved message of each FINDING in the run DIR again, with fresh references. Default: all findings.

    Exits with 0 if all are fixed, 1 if one still fails, and 3 if one stays undecided.
    """
    if folder.suffix == ".edi" and folder.is_file():
        folder, names = folder.resolve().parent.parent, (folder.name.partition(".")[0], *names)
    certificate = read_certificate(folder)
    if certificate.run.outgoing:
        raise UsageError(f"{folder} is about files that the system sent; check new ones with `ahbcert outgoing`")
    findings = findings_named(certificate, names)
    if not findings:
        click.echo("The run has no findings.")
        return 0
    settings = settings_for_replay(certificate.run.system, values, [folder, *names, *options.repeated()])
    try:
        results = replay(findings, certificate.run, settings, tell)
    except SystemDownError as error:
        say(f"undecided: {error}")
        return 3
    for finding, (outcome, received) in zip(findings, results, strict=True):
        say(f"{finding.id}  {_WORDS.get(outcome, 'undecided')}: {finding.summary}")
        say(f"  expected  {finding.example.expected}", f"  received  {received}")
    outcomes = {outcome for outcome, _ in results}
    return 1 if "failed" in outcomes else 0 if outcomes == {"passed"} else 3
