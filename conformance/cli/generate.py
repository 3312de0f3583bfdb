"""`ahbcert generate` writes cases as files, with a manifest of what each expects."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.config.options import settings_from
from ahbcert.conformance.run.generate import Output, write_cases, write_dialogues
from ahbcert.conformance.run.setup import scope_of
from ahbcert.reports.views.terminal import counted
from ahbcert.rulebook.selection import select


@click.command("generate", short_help="Write cases as files.")
@options.selection
@options.role
@click.option("--kind", type=click.Choice(["valid", "faulty", "all", "dialogues"]), default="all", show_default=True)
@options.scope
@options.new_folder
@options.configuration
def command(kind: str, out: Path, **values: Any) -> int:
    """Write interchanges as *.edi, and in manifest.jsonl a line for each with the reaction that it requires.

    Cases that no document decides are left out. So are those on which the two views differ, unless --view is given.
    --kind dialogues writes both sides of each dialogue that a selected use case begins, and no single case.
    """
    settings = settings_from(values)
    scope = scope_of(select(settings.selections, settings.day), settings, settings.view)
    output = Output(out)
    if kind == "dialogues":
        written = counted(write_dialogues(scope, output), "dialogue")
    else:
        write_cases(scope, kind, output)
        written = f"{counted(output.files, 'case')} of {counted(len(scope.use_cases), 'use case')}"
    say(*(f"ahbcert: {error}" for error in output.errors), err=True)
    say(f"Wrote {written} to {out}")
    return 3 if output.errors else 0
