"""Prints the output that several commands share, such as the result of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ahbcert.conformance.cli import options
from ahbcert.reports.views.terminal import as_text, finding_as_text, print_result, summary

if TYPE_CHECKING:
    from ahbcert.conformance.run.finish import Ending

_MOST_NEW_FINDINGS = 20


def say(*lines: str, err: bool = False) -> None:
    """Prints lines with their control characters escaped, so that no file or system can steer the terminal."""
    for line in lines:
        click.echo(as_text(line), err=err)


def print_ending(ending: Ending) -> int:
    """Prints the result of a run, and returns the exit status. With a baseline, it shows only the new findings."""
    certificate, path, words, repeated = ending.certificate, ending.folder.path, ending.words, options.repeated()
    if not ending.gate_lines:
        print_result(certificate, path, words, repeated)
    else:
        for finding in ending.new_findings[:_MOST_NEW_FINDINGS]:
            click.echo(f"\n{finding_as_text(finding, path, certificate.run, words, repeated)}")
        click.echo("\n".join(["", *summary(certificate, path, words), "", *ending.gate_lines]))
    return ending.status
