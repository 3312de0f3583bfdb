"""`ahbcert export`: writes the files of a run for a system that ahbcert cannot reach."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ahbcert.conformance.commands import _options
from ahbcert.conformance.commands.certify import settings_from
from ahbcert.rulebook.errors import UsageError

if TYPE_CHECKING:
    from ahbcert.conformance.settings import Settings


def settings_of_system(values: dict[str, Any]) -> Settings:
    """For a command that sends nothing, and so takes only the name of a configured system."""
    from ahbcert.conformance.configuration import only_system

    settings = settings_from(values | {"adapter": values["adapter"] or only_system()})
    if values.get("adapter") and not settings.name:
        raise UsageError(f"--system takes the name of a system in {_options.CONFIG}; `ahbcert init` writes one")
    return settings


@click.command("export", short_help="Write a run's files, to be carried by hand.")
@_options.selection_argument
@_options.system_option
@click.option("--product", help="The system's name and version, for the certificate.")
@_options.view_option
@_options.format_only_option
@_options.unsupported_option
@_options.profile_option
@_options.seed_option
@_options.date_option
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="A new folder.")
@_options.rulebook_path_option
def command(out: Path, product: str | None, **values: Any) -> int:
    """Write the files of a run into DIR/to-send. Nothing in that folder tells what a file expects.

    Keep the rest of DIR to yourself. `ahbcert judge` needs it when the replies come back.
    """
    from ahbcert.conformance.offline import FILES, export
    from ahbcert.conformance.progress import planning_shown
    from ahbcert.reports.terminal import as_text, command_line, counted

    settings = settings_of_system(values)
    settings.options |= {"product": product} if product else {}
    controller, count = export(settings, out, planning_shown())
    use_cases = counted(len(controller.scope.use_cases), "use case")
    click.echo(as_text(f"Wrote {counted(count, 'file')} of {use_cases} to {out / FILES}."))
    click.echo("Many of them are faulty, so they must go to a test system. Hand over only that folder.")
    click.echo(as_text(f"When the replies are back: {command_line('ahbcert', 'judge', out, 'REPLIES')}"))
    return 0
