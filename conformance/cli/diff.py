"""`ahbcert diff` shows what changed in meaning between two rulebooks."""

from __future__ import annotations

import json
import sys
from datetime import date
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.run.rulebook_diff import compare
from ahbcert.reports.views import diff
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.errors import UsageError


def _progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        click.echo(f"{done} of {total} use cases\r" if done + 1 < total else " " * 30 + "\r", nl=False, err=True)


@click.command("diff", short_help="Show what changed between two rulebooks.")
@click.argument("old_id", metavar="OLD")
@click.argument("new_id", metavar="NEW")
@options.selection
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
@click.option("--html", metavar="FILE", type=options.FILE, help="Write the changes as one HTML page.")
@click.option("--no-witnesses", is_flag=True, help="Make no witnesses, which is much faster.")
@click.option(
    "--date", "day", type=options.DATE, help="The date of the witnesses. Default: today, within the later rulebook."
)
@options.rulebooks
@options.tables
def command(
    old_id: str,
    new_id: str,
    selections: tuple[str, ...],
    as_json: bool,
    html: Path | None,
    no_witnesses: bool,
    day: date | None,
) -> int:
    """Show the use cases, rows, codes and conditions that were added, removed or changed in meaning.

    A witness is a message that one rulebook accepts and the other rejects. For a single use case it is printed whole.
    """
    old, new = rulebook_named(old_id), rulebook_named(new_id)
    if html is not None and not html.parent.is_dir():
        raise UsageError(f"cannot write {html}: the folder {html.parent} does not exist")
    day = None if no_witnesses else day or max(old.default_date(), new.default_date())
    record = compare(old, new, selections, day, _progress)
    if html is not None:
        html.write_text(diff.page(record), "utf-8")
    if as_json:
        click.echo(json.dumps(record))
    elif html is not None:
        click.echo(f"{diff.summary(record)}\nWrote {html}")
    else:
        click.echo("\n".join(diff.lines(record, with_messages=sum(record["counts"]["use_cases"].values()) == 1)))
    return 0
