"""`ahbcert merge`: one certificate from the shards of a run."""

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
@click.argument("paths", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="A new folder.")
@options.baseline_options
@options.language_option
@options.rulebook_path_option
@options.tables_option
def command(paths: tuple[Path, ...], out: Path, language: str | None, **values: Any) -> int:
    """Join runs made with `certify --shard`. Each DIR is a shard, or a folder of them. The exit status is certify's."""
    gating = Gating.asked_for(values)
    shards = [found for path in paths for found in sorted(run.parent for run in path.glob(f"*/{RUN}")) or [path]]
    return print_ending(merge(shards, out, language, gating))
