"""`ahbcert outgoing` certifies what a system sends."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.check import checking_from
from ahbcert.conformance.cli.output import print_ending, say
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.kinds.outgoing.record import Sender, record_outgoing
from ahbcert.conformance.run.controller import default_folder
from ahbcert.conformance.run.finish import finish
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.terminal import heading
from ahbcert.reports.views.translation import Wording


@click.command("outgoing", short_help="Certify the files that a system sends.")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--product", metavar="NAME", default="Unnamed system", help="The system that wrote the files.")
@click.option("--product-version", metavar="VERSION", default="", help="The version of that system.")
@click.option(
    "--expect",
    metavar="SELECT",
    multiple=True,
    help="Use cases that the system has to send. The run is incomplete if one has no file. May be repeated.",
)
@click.option("--unmasked", is_flag=True, help="Show names, addresses and bank details in all output.")
@options.checking
@options.new_run_folder
@options.baseline
@options.language
@options.configuration
@options.tables
def command(paths: tuple[str, ...], out: Path | None, **values: Any) -> int:
    """Check a system's outgoing files against MIG and AHB, and write a certificate and a report as certify does.

    A PATH is a file, a folder or an archive. Exits with 0 if all files are valid, 1 on a finding, and 3 if the run
    is incomplete.
    """

    gate = Gating.asked_for(values)
    sender = Sender(values["product"], values["product_version"], values["expect"], masked=not values["unmasked"])
    words = Wording(options.language_in(values))
    folder, skipped = record_outgoing(paths, sender, checking_from(values), out or default_folder(), words.language)
    say(*heading(folder.run, words))
    if skipped:
        say(words.say("Skipped as not EDIFACT: {}. `ahbcert check` names each.", Phrase.counted(skipped, "file")))
    return print_ending(finish(folder, gate))
