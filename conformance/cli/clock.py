"""`ahbcert clock` sets the time of the reference, so that it can serve as a system's clock command."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.reports.record.folder import write_atomically


@click.command("clock", short_help="Set the clock of the reference.")
@click.argument("file", type=options.PATH)
@click.argument("time", type=click.DateTime(["%Y-%m-%dT%H:%M:%S%z"]))
def command(file: Path, time: datetime) -> int:
    """Write TIME into FILE, from which `ahbcert serve --clock FILE` takes its time."""
    write_atomically(file, time.isoformat().encode())
    return 0
