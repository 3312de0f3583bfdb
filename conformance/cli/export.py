"""`ahbcert export` writes the files of a run for a system that ahbcert cannot reach."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.progress import planning_shown
from ahbcert.conformance.config.options import settings_without_connection
from ahbcert.conformance.run.export import FILES, export
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.terminal import command_line


@click.command("export", short_help="Write a run's files, to be carried by hand.")
@options.selection
@options.role
@options.system
@click.option("--product", help="The system's name and version, for the certificate.")
@options.scope
@options.narrower_scope
@options.new_folder
@options.language
@options.configuration
def command(out: Path, product: str | None, **values: Any) -> int:
    """Write the files of a run into DIR/to-send. Nothing in that folder tells what a file expects.

    Keep the rest of DIR to yourself. `ahbcert judge` needs it when the replies come back.
    """

    settings = settings_without_connection(values)
    settings.options |= {"product": product} if product else {}
    _ = settings.words.say
    say(*map(_, settings.sheet_account), err=True)
    files, use_cases = export(settings, out, planning_shown(settings.words))
    say(
        _("Wrote {} of {} to {}.", Phrase.counted(files, "file"), Phrase.counted(use_cases, "use case"), out / FILES),
        _("Many of them are faulty, so they must go to a test system. Hand over only that folder."),
        _("When the replies are back: {}", command_line("ahbcert", "judge", out, "REPLIES", *options.repeated())),
    )
    return 0
