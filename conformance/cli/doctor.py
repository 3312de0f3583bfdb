"""`ahbcert doctor`: tries the connection and the configuration before a long run."""

from __future__ import annotations

from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import settings_from
from ahbcert.rulebook.errors import UsageError

_MOST_FILES_A_USE_CASE = 5


def _only_system() -> str:
    from ahbcert.conformance.config.file import only_system

    if (name := only_system()) is None:
        raise UsageError(f"name the system with --adapter SPEC, or write an {options.CONFIG} with `ahbcert init`")
    return name


@click.command("doctor", short_help="Try the connection to a system.")
@options.selection_argument
@options.adapter_option
@options.view_option
@options.date_option
@options.timeout_option
@options.wait_option
@options.rulebook_path_option
def command(**values: Any) -> int:
    """Send a few cases, and explain what came back. Without --adapter, to the one system that is configured.

    Exits with 0 if a run can start, and with 1 if something has to be set up first.
    """
    from ahbcert.conformance.exchange.connection import connect
    from ahbcert.conformance.run.doctor import diagnose, use_cases_to_try
    from ahbcert.reports.views.terminal import as_text

    settings = settings_from(values | {"adapter": values["adapter"] or _only_system()})
    with connect(settings) as channel:
        description = channel.description
        names = use_cases_to_try(settings, description)
        click.echo(as_text(f"System: {description.product} {description.version}".strip()))
        count = _MOST_FILES_A_USE_CASE * len(names)
        click.echo(f"Up to {count} files will be sent, some of them faulty. This must be a test system.")
        click.echo(f"Each reaction is awaited for up to {description.timeout:g} s.")
        if settings.reset:
            channel.reset()
            click.echo("The reset command works.")
        diagnosis = diagnose(names, settings, channel)
    lines = [*(f"  {line}" for line in diagnosis.seen), *(f"Note: {note}" for note in diagnosis.notes)]
    lines += [line for problem in diagnosis.problems for line in f"Problem: {problem}".splitlines()]
    click.echo("\n".join(map(as_text, [*lines, *(() if diagnosis.problems else ["The system is ready for a run."])])))
    return 1 if diagnosis.problems else 0
