"""`ahbcert retest` repeats a run after the vendor's fix, and says what has become of each finding."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import run_to_its_end
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.progress import tell
from ahbcert.conformance.retest.earlier import earlier_findings
from ahbcert.conformance.retest.scope import settings_of_a_retest
from ahbcert.conformance.run.controller import Controller, default_folder
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.waivers import WAIVERS


@click.command("retest", short_help="Repeat a run after a fix, and sort its findings.")
@options.run_folder
@options.adapter
@options.day
@options.waiting
@options.patience
@options.new_run_folder
@options.language
@options.configuration
@options.tables
def command(folder: Path, out: Path | None, **values: Any) -> int:
    """Repeat the run DIR as a new run, with the stored cases of its findings.

    Each earlier finding is then fixed, lessened, unchanged or not retested, and new ones are listed. Exits as
    `ahbcert certify` does.
    """
    certificate, repeated = read_certificate(folder), options.repeated()
    settings = settings_of_a_retest(folder, certificate, values, ["retest", folder, *repeated])
    say(*map(settings.words.say, settings.sheet_account), err=True)
    earlier = earlier_findings(folder, certificate)
    controller = Controller(settings, out or default_folder(), tell=tell, earlier=earlier)
    if (folder / WAIVERS).is_file() and not (controller.folder.path / WAIVERS).exists():
        shutil.copyfile(folder / WAIVERS, controller.folder.path / WAIVERS)
    return run_to_its_end(controller, None, repeated)
