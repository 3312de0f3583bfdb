"""`ahbcert replay` sends the failed cases of findings again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.adapters.loading import public_spec
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.progress import tell
from ahbcert.conformance.retest.scope import settings_of_the_run
from ahbcert.conformance.run.replay import findings_named, replay
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views import language_of
from ahbcert.reports.views.retest import replay_lines
from ahbcert.reports.views.terminal import command_line
from ahbcert.reports.views.translation import Wording


@click.command("replay", short_help="Send the failed cases of findings again.")
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.argument("names", metavar="[FINDING]...", nargs=-1)
@options.adapter
@options.waiting
@options.language
@options.configuration
def command(folder: Path, names: tuple[str, ...], **values: Any) -> int:
    """Send the failed cases of each FINDING in the run DIR again, with fresh references. Default: all findings.

    Exits with 0 if all are fixed, 1 if one still fails, and 3 if one stays undecided. It stores nothing; `ahbcert
    retest` repeats the whole run, and stores that.
    """
    if folder.suffix == ".edi" and folder.is_file():
        folder, names = folder.resolve().parent.parent, (folder.name.partition(".")[0], *names)
    certificate = read_certificate(folder)
    folder, run = folder.parent if folder.is_file() else folder, certificate.run
    words = Wording(values["language"] or language_of(run, folder))
    earlier = findings_named(folder, certificate, names)
    if not earlier and not run.outgoing:
        say(words.say("The run has no findings."))
        return 0
    settings = settings_of_the_run(run, values, ["replay", folder, *names, *options.repeated()])
    retest, findings = replay(earlier, run, settings, lambda text: tell(words.say(text)))
    # A replayed twin may fail because of another finding of the stored run. That finding is not new.
    retest.new = [name for name in retest.new if all(name != one.id for one in certificate.findings)]
    say(*replay_lines(retest, findings, words))
    system = ["--adapter", settings.name or public_spec(settings.adapter)]
    whole = command_line("ahbcert", "retest", folder, *system, *options.repeated())
    say(words.say("Only these cases were sent. For a whole retest with its report and protocol: {}", whole), err=True)
    seen = {one.progress for one in retest.findings}
    has_failed = bool(seen & {"lessened", "unchanged"})
    return 1 if has_failed else 3 if "not-retested" in seen else 0
