"""`ahbcert export`: writes the files of a run for a system that ahbcert cannot reach."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import settings_from
from ahbcert.rulebook.errors import UsageError

if TYPE_CHECKING:
    from ahbcert.conformance.config.settings import Settings


def settings_of_system(values: dict[str, Any]) -> Settings:
    """For a command that sends nothing, and so takes only the name of a configured system."""
    from ahbcert.conformance.config.file import only_system

    settings = settings_from(values | {"adapter": values["adapter"] or only_system()})
    if values.get("adapter") and not settings.name:
        raise UsageError(f"--system takes the name of a system in {options.CONFIG}; `ahbcert init` writes one")
    return settings


@click.command("export", short_help="Write a run's files, to be carried by hand.")
@options.selection_argument
@options.system_option
@click.option("--product", help="The system's name and version, for the certificate.")
@options.view_option
@options.format_only_option
@options.unsupported_option
@options.profile_option
@options.seed_option
@options.date_option
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="A new folder.")
@options.rulebook_path_option
def command(out: Path, product: str | None, **values: Any) -> int:
    """Write the files of a run into DIR/to-send. Nothing in that folder tells what a file expects.

    Keep the rest of DIR to yourself. `ahbcert judge` needs it when the replies come back.
    """
    from ahbcert.conformance.cli.progress import planning_shown
    from ahbcert.conformance.run.export import FILES, export
    from ahbcert.reports.views.terminal import as_text, command_line, counted

    settings = settings_of_system(values)
    settings.options |= {"product": product} if product else {}
    controller, count = export(settings, out, planning_shown())
    use_cases = counted(len(controller.scope.use_cases), "use case")
    click.echo(as_text(f"Wrote {counted(count, 'file')} of {use_cases} to {out / FILES}."))
    click.echo("Many of them are faulty, so they must go to a test system. Hand over only that folder.")
    click.echo(as_text(f"When the replies are back: {command_line('ahbcert', 'judge', out, 'REPLIES')}"))
    return 0
