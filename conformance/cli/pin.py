"""`ahbcert pin`: keeps the example of a finding as a case of one's own."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError


@click.command("pin", short_help="Keep a finding's message as a case.")
@options.run_argument
@click.argument("names", metavar="FINDING...", nargs=-1, required=True)
@click.option("--cases", metavar="DIR", type=click.Path(path_type=Path), required=True, help="Your folder of cases.")
def command(folder: Path, names: tuple[str, ...], cases: Path) -> None:
    """Copy the message of each FINDING in the run DIR into a folder for `certify --cases`, where no seed changes it."""
    certificate = read_certificate(folder)
    findings = {finding.id: finding for finding in certificate.findings}
    if certificate.run.outgoing:
        raise UsageError("these are files that the system sent; only what it received can be pinned")
    if unknown := [name for name in names if name not in findings]:
        raise UsageError(f"the run has no finding {unknown[0]!r}; its certificate lists their ids")
    for name in names:
        case = findings[name].example.case
        if case.expected.duty == "observe" or not (name.replace("-", "").isalnum() and case.reference.isalnum()):
            raise UsageError(as_text(f"{name} has no message that has to be accepted or rejected"))
        path = cases / case.expected.duty / f"{name}-{case.reference}.edi"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(case.bytes_as(case.reference))
        click.echo(as_text(f"Wrote {path}"))
    click.echo(as_text(f"Add this to your runs: {command_line('--cases', cases)}"))
