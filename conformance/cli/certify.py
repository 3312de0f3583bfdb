"""`ahbcert certify` runs the suite against a system and writes the certificate."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import print_ending, say
from ahbcert.conformance.cli.progress import duration, planning_shown, progress_of, tell, time_taken
from ahbcert.conformance.config.options import parse_shard, settings_from, settings_of_a_new_run
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.dry_run import dry_run
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.run.controller import INTERRUPTED, Controller, default_folder
from ahbcert.conformance.run.finish import ending_of
from ahbcert.conformance.run.resume import how_to_go_on, resumed_values, signed_result
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.folder import RunFolder, refuse_if_taken
from ahbcert.reports.views.terminal import heading, left_out_lines
from ahbcert.rulebook.errors import UsageError

_SHARD = options.Parsed(parse_shard, "I/N")


def _run_to_resume(resume: str, out: Path | None, values: dict[str, Any]) -> RunFolder:
    if out and resume and not Path(resume).is_dir():  # in `--out DIR --resume 55001`, the last word is a selection
        values["selections"], resume = (*values["selections"], resume), ""
    if len({Path(path).resolve() for path in (resume, out) if path}) != 1:
        raise UsageError("name the folder of the run to resume, and only one: --resume DIR")
    return RunFolder.open(out or Path(resume))


def _print_dry_run(settings: Settings, out: Path | None) -> int:
    if out is not None:
        refuse_if_taken(out)
    words = settings.words
    planned, _ = dry_run(settings, planning_shown(words)), words.say
    cases = planned.cases.total()
    say(*heading(planned.run, words), *left_out_lines(planned.run, words))
    say(*map(_, (*planned.what(), *planned.to_whom(), *planned.with_what())))
    say(
        time_taken(words.counted(cases, "case"), cases, words),
        _("Each reaction would be awaited for up to {}.", duration(planned.description.timeout, words)),
        _("This was a dry run. Nothing was sent."),
    )
    return 3 if planned.errors else 0


@click.command("certify", short_help="Certify a system.")
@options.selection
@options.role
@options.adapter
@options.scope
@options.searching
@options.narrower_scope
@options.waiting
@options.patience
@click.option("--fail-late", is_flag=True, default=None, help="A reply after its deadline or --wait is a finding.")
@click.option("--resume", metavar="[DIR]", is_flag=False, flag_value="", help="Go on with the run in DIR, or in --out.")
@click.option("-n", "workers", metavar="N", type=click.IntRange(0, 256), help="Use N worker processes; 0 for none.")
@options.new_run_folder
@options.baseline
@click.option("--cases", metavar="DIR", help="Also send your own interchanges, from DIR/accept and DIR/reject.")
@click.option("--scenarios", metavar="FILE", multiple=True, help="Also run your own business scenarios from FILE.")
@click.option("--shard", type=_SHARD, help="Run the I-th of N shares. `ahbcert merge` joins them.")
@click.option("--changed-since", metavar="ID", help="Test first, and in full, what differs from that rulebook.")
@click.option("--dry-run", "is_dry", is_flag=True, help="Say what would be sent, and send nothing.")
@options.language
@options.configuration
@options.tables
def command(workers: int | None, out: Path | None, resume: str | None, is_dry: bool, **values: Any) -> int:
    """Send valid and faulty interchanges to a system, and judge how it reacts.

    SELECT is a process (Lieferbeginn, GPKE), a message type, a Prüfidentifikator, the start of an id or a glob
    (FV2610/UTILMD/55*). Without one, all use cases in force are run.

    Exits with 0 if the system is conformant, 1 on a finding, and 3 if the run is incomplete.
    """
    if is_dry and resume is not None:
        raise UsageError("--dry-run plans a new run, so it does not go with --resume")
    gate = Gating.asked_for(values)
    repeated = [*options.repeated(), *(gate.options if gate else ())]
    if resume is None:
        settings = settings_of_a_new_run(values)
    else:
        begun = _run_to_resume(resume, out, values)
        if signed := signed_result(begun.path):
            ending = ending_of(begun, signed, gate, values["language"])
            say(ending.words.say("The run is finished and signed, so it stays as it is."), err=True)
            return print_ending(ending)
        out, values = begun.path, resumed_values(begun, values, repeated)
        settings = settings_from(values)
    settings = gate.pinned(settings, values) if gate else settings
    say(*map(settings.words.say, settings.sheet_account), err=True)
    if is_dry:
        return _print_dry_run(settings, out)
    controller = Controller(settings, out or default_folder(), resumes=resume is not None, tell=tell, workers=workers)
    return run_to_its_end(controller, gate, repeated)


def run_to_its_end(controller: Controller, gate: Gating | None, repeated: list[object]) -> int:
    """Sends the cases, prints the result, and returns the exit status.

    `repeated` holds options such as `--config FILE`. They are added to each command that the output suggests.
    """
    from ahbcert.conformance.pytest_run.isolated import run_suite  # `ahbcert --help` is faster without pytest

    try:
        with progress_of(controller):
            was_interrupted, own_error = run_suite(controller)
    except KeyboardInterrupt:
        was_interrupted, own_error = True, ""
    finally:
        controller.close()
    if own_error:
        apology = controller.words.say("ahbcert failed. This is its own fault, not the system's:")
        click.echo(f"{apology}\n{own_error}", err=True)
    ending = controller.finish(gate, INTERRUPTED if was_interrupted else Phrase("ahbcert failed") if own_error else "")
    print_ending(ending)
    say(*map(ending.words.say, how_to_go_on(ending.certificate, ending.folder, repeated)), err=True)
    return ending.status
