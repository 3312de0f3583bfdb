"""`ahbcert merge` joins the shards of a run, and writes one certificate."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import print_ending
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.run.merge import merge
from ahbcert.reports.record.folder import RUN


@click.command("merge", short_help="Join the shards of a run.")
@click.argument("paths", metavar="DIR...", nargs=-1, required=True, type=options.PATH)
@options.new_folder
@options.baseline
@options.language
@options.rulebooks
@options.tables
def command(paths: tuple[Path, ...], out: Path, language: str | None, **values: Any) -> int:
    """Join runs made with `certify --shard`. Each DIR is a shard, or a folder of them. It exits as `certify` does."""
    gate = Gating.asked_for(values)
    shards = [found for path in paths for found in sorted(run.parent for run in path.glob(f"*/{RUN}")) or [path]]
    return print_ending(merge(shards, out, language, gate))
