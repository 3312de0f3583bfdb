"""`ahbcert outgoing`: certifies what a system sends."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import RUNS, new_folder


@click.command("outgoing", short_help="Certify the files that a system sends.")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--product", metavar="NAME", default="Unnamed system", help="The system that wrote the files.")
@click.option("--product-version", metavar="VERSION", default="", help="Its version.")
@click.option(
    "--expect",
    metavar="SELECT",
    multiple=True,
    help="Use cases that it has to send; without a file of each, the run is incomplete. May be repeated.",
)
@click.option("--unmasked", is_flag=True, help="Show names, addresses and bank details in all output.")
@click.option("--strict", is_flag=True, help="Judge the bytes as sent; undo nothing that an editor did.")
@click.option("--rulebook", metavar="ID", help="Default: the one that UNH and the date name.")
@options.date_option
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help=f"A new folder. Default: one in {RUNS}.")
@options.baseline_options
@options.language_option
@options.rulebook_path_option
@options.tables_option
def command(
    paths: tuple[str, ...],
    product: str,
    product_version: str,
    expect: tuple[str, ...],
    unmasked: bool,
    strict: bool,
    rulebook: str | None,
    day: date | None,
    out: Path | None,
    language: str | None,
    **values: Any,
) -> int:
    """Check a system's outgoing files against MIG and AHB, and write a certificate and a report as certify does.

    A PATH is a file, a folder or an archive. Exits with 0 if all files are valid, 1 on a finding, and 3 if the run
    is incomplete.
    """
    from ahbcert.conformance.cli.output import print_ending
    from ahbcert.conformance.files.check import Options
    from ahbcert.conformance.gate.output import Gating
    from ahbcert.conformance.kinds.outgoing.record import Sender, record_outgoing
    from ahbcert.conformance.run.finish import finish
    from ahbcert.edifact import dates
    from ahbcert.reports.views.terminal import counted, heading
    from ahbcert.rulebook.catalog import rulebook_named

    gating = Gating.asked_for(values)
    options = Options(day or dates.today(), rulebook_named(rulebook).id if rulebook else None, strict)
    sender = Sender(product, product_version, expect, masked=not unmasked)
    folder, skipped = record_outgoing(paths, sender, options, out or new_folder(), language or "en")
    click.echo("\n".join(heading(folder.run)))
    if skipped:
        click.echo(f"Skipped as not EDIFACT: {counted(skipped, 'file')}. `ahbcert check` names each.")
    return print_ending(finish(folder, gating))
