"""`ahbcert world`: the partners and objects that a run names, for the vendor to load beforehand."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.export import settings_of_system
from ahbcert.rulebook.errors import UsageError

PARTNERS, OBJECTS = "partners.csv", "objects.csv"


@click.command("world", short_help="Export the partners and objects of the test world.")
@options.selection_argument
@options.system_option
@options.view_option
@options.profile_option
@options.seed_option
@options.date_option
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="For the two files.")
@options.rulebook_path_option
def command(out: Path, **values: Any) -> int:
    """Write partners.csv and objects.csv with all that a run of this scope names.

    Configured partners and objects come first, and fictitious objects make up what they lack.
    """
    from ahbcert.conformance.cli.progress import planning_shown
    from ahbcert.conformance.config.master_data import write_table
    from ahbcert.conformance.run.world_export import world_of
    from ahbcert.reports.views.terminal import as_text, counted

    if taken := next((out / name for name in (PARTNERS, OBJECTS) if (out / name).exists()), None):
        raise UsageError(f"{taken} is there already; name another folder with --out")
    parties, objects = world_of(settings_of_system(values), planning_shown())
    out.mkdir(parents=True, exist_ok=True)
    rows = [(party.id, party.role, party.sparte, part) for party, part in parties.items()]
    write_table(out / PARTNERS, ("mp_id", "role", "sparte", "part"), rows)
    write_table(out / OBJECTS, ("kind", "id"), ((kind, one) for kind, ids in objects.items() for one in ids))
    count = counted(sum(map(len, objects.values())), "object")
    click.echo(as_text(f"Wrote {counted(len(parties), 'MP-ID')} to {out / PARTNERS}, and {count} to {out / OBJECTS}."))
    click.echo(f"Once the system knows them, name {OBJECTS} as `objects` in {options.CONFIG}.")
    return 0
