"""`ahbcert doctor` tries the connection and the configuration before a long run."""

from __future__ import annotations

from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.config.finding_the_file import CONFIG
from ahbcert.conformance.config.options import settings_of_the_only_system
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.run.doctor import diagnose, use_cases_to_try
from ahbcert.rulebook.errors import UsageError

_MOST_FILES_A_USE_CASE = 5


@click.command("doctor", short_help="Try the connection to a system.")
@options.selection
@options.role
@options.adapter
@options.view
@options.day
@options.waiting
@options.configuration
def command(**values: Any) -> int:
    """Send a few cases, and explain what came back. Without --adapter, they go to the only configured system.

    Exits with 0 if a run can start, and with 1 if something has to be set up first.
    """

    settings = settings_of_the_only_system(values)
    if not (values["adapter"] or settings.name):
        raise UsageError(f"name the system with --adapter SPEC, or write an {CONFIG} with `ahbcert init`")
    _ = settings.words.say
    say(*map(_, settings.sheet_account), err=True)
    with connect(settings) as channel:
        description = channel.description
        names = use_cases_to_try(settings, description)
        say(f"System: {settings.words.product(description.product)} {description.version}".strip())
        count = _MOST_FILES_A_USE_CASE * len(names)
        click.echo(_("Up to {} files will be sent, some of them faulty. This must be a test system.", count))
        click.echo(_("Each reaction is awaited for up to {} s.", f"{description.timeout:g}"))
        if settings.reset:
            channel.reset()
            click.echo(_("The reset command works."))
        diagnosis = diagnose(names, settings, channel)
    say(*(f"  {_(line)}" for line in diagnosis.seen), *(_("Note: {}", note) for note in diagnosis.notes))
    for problem in diagnosis.problems:
        say(*_("Problem: {}", problem).splitlines())
    if not diagnosis.problems:
        say(_("The system is ready for a run."))
    return 1 if diagnosis.problems else 0
