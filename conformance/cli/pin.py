"""`ahbcert pin` keeps the example of a finding as a case of the user's own."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.gate.output import can_be_pinned
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError


@click.command("pin", short_help="Keep a finding's message as a case.")
@options.run_folder
@click.argument("names", metavar="FINDING...", nargs=-1, required=True)
@click.option("--cases", metavar="DIR", type=options.PATH, required=True, help="Your folder of cases.")
def command(folder: Path, names: tuple[str, ...], cases: Path) -> None:
    """Copy the message of each FINDING in the run DIR into a folder for `certify --cases`, to send in every run."""
    certificate = read_certificate(folder)
    findings = {finding.id: finding for finding in certificate.findings}
    if certificate.run.outgoing:
        raise UsageError("these are files that the system sent; only what it received can be pinned")
    if unknown := [name for name in names if name not in findings]:
        raise UsageError(f"the run has no finding {unknown[0]!r}; its certificate lists their ids")
    for name in names:
        case = findings[name].example.case
        if not can_be_pinned(findings[name]):
            raise UsageError(as_text(f"{name} has no message that has to be accepted or rejected"))
        path = cases / case.expected.duty / f"{name}-{case.reference}.edi"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(case.bytes_as(case.reference))
        say(f"Wrote {path}")
    say(f"Add this to your runs: {command_line('--cases', cases)}")
