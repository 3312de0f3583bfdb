"""`ahbcert world` lists the partners and objects that a run will mention, so that the vendor can load them first."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.progress import planning_shown
from ahbcert.conformance.config.finding_the_file import CONFIG
from ahbcert.conformance.config.master_data import KINDS, write_table
from ahbcert.conformance.config.options import settings_without_connection
from ahbcert.conformance.run.world_export import World, world_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.facts import FACTS

PARTNERS, OBJECTS = "partners.csv", "objects.csv"


def _write_sheets(world: World, out: Path, words: Wording) -> None:
    """Writes the two files with headings and values in the system's language. ahbcert reads either language."""
    _ = words.say
    rows = [(party.id, party.role, party.sparte, _(part)) for party, part in world.parties.items()]
    write_table(out / PARTNERS, (_("mp_id"), _("role"), _("sparte"), _("part")), rows)
    columns = [name for name in FACTS if any(name in row for row in world.facts.values())]
    kinds = {kind: names[0] if words.language == "de" else kind for kind, names in KINDS.items()}
    cells = (
        (kinds[kind], one, *(words.fact(name, world.facts.get(one, {}).get(name, "")) for name in columns))
        for kind, ids in world.objects.items()
        for one in ids
    )
    write_table(out / OBJECTS, (_("kind"), _("id"), *map(_, columns)), cells)


@click.command("world", short_help="Export the partners and objects of the test world.")
@options.selection
@options.role
@options.system
@options.scope
@click.option(
    "--out", metavar="DIR", type=options.PATH, default="world", help="The folder for the two files. Default: world."
)
@options.language
@options.configuration
def command(out: Path, **values: Any) -> int:
    """Write partners.csv and objects.csv with all partners and objects that a run of this scope will mention.

    Configured partners and objects come first, and fictitious objects are added if the run needs more. The
    locations of the business scenarios come with the facts that the system has to load.
    """

    if taken := next((out / name for name in (PARTNERS, OBJECTS) if (out / name).exists()), None):
        raise UsageError(f"{taken} is there already; name another folder with --out")
    settings = settings_without_connection(values)
    _ = settings.words.say
    say(*map(_, settings.sheet_account), err=True)
    world = world_of(settings, planning_shown(settings.words))
    out.mkdir(parents=True, exist_ok=True)
    _write_sheets(world, out, settings.words)
    parties = Phrase.counted(len(world.parties), "MP-ID")
    count = Phrase.counted(sum(map(len, world.objects.values())), "object")
    say(_("Wrote {} to {}, and {} to {}.", parties, out / PARTNERS, count, out / OBJECTS))
    if world.of_scenarios:
        locations = Phrase.counted(world.of_scenarios, "location")
        say(_("The scenarios take {}, which have to be loaded with their facts.", locations))
    if world.unplaced:
        advice = _("Name {} as `objects`, and call `ahbcert world` again with another --out.", out / OBJECTS)
        say(f"{_('Scenarios that still lack a location: {}.', world.unplaced)} {advice}")
    if settings.parties.partners and world.of_scenarios:
        known = {one.id for one in settings.parties.partners}
        if added := [party.id for party, part in world.parties.items() if part != "system" and party.id not in known]:
            say(_("They need more partners than are configured. Add these to `partners`: {}.", ", ".join(added)))
    click.echo(_("Once the system knows them, name {} as `objects` in {}.", out / OBJECTS, CONFIG))
    return 0
