"""`ahbcert certify`: runs the suite against a system and writes the certificate."""

from __future__ import annotations

import os
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ahbcert.conformance.cli import options
from ahbcert.rulebook.errors import UsageError

if TYPE_CHECKING:
    from ahbcert.conformance.config.settings import Settings
    from ahbcert.conformance.gate.output import Gating
    from ahbcert.conformance.run.controller import Controller

RUNS = Path("ahbcert-runs")
_MOST_WORKERS = 8
_USE_CASES_A_WORKER = 4


def settings_from(values: dict[str, Any], gating: Gating | None = None) -> Settings:
    from ahbcert.conformance.config.file import with_named_system
    from ahbcert.conformance.config.settings import Settings

    given = {name: values[name] for name in Settings.__struct_fields__ if values.get(name) not in (None, ())}
    settings = Settings(**with_named_system(given))
    return gating.pinned(settings, given) if gating else settings


def settings_of_a_new_run(values: dict[str, Any], gating: Gating | None, option: str = "--system") -> Settings:
    """Refuses to fall back on a self-test where a system is configured: a CI job would pass without testing it."""
    from ahbcert.conformance.config.file import system_names

    if not values["adapter"] and (names := system_names()):
        settings_from(values)  # the name of a system among the selections has a better message
        raise UsageError(f"name the system with {option} {' or '.join(names)}; for a self-test, {option} reference")
    return settings_from(values, gating)


def _controller(values: dict[str, Any], out: Path | None, resume: str | None, gating: Gating | None) -> Controller:
    from ahbcert.conformance.cli.progress import tell
    from ahbcert.conformance.run.controller import Controller
    from ahbcert.conformance.run.resume import resumed_values
    from ahbcert.reports.record.folder import RunFolder

    if resume is None:
        return Controller(settings_of_a_new_run(values, gating), out or new_folder(), tell=tell)
    if out is not None and resume and not Path(resume).is_dir():
        values, resume = values | {"selections": (*values["selections"], resume)}, ""
    if not (resume or out) or (resume and out and out.resolve() != Path(resume).resolve()):
        raise UsageError("name the one folder of the run that is to go on: --resume DIR")
    folder = RunFolder.open(out or Path(resume))
    return Controller(settings_from(resumed_values(folder, values), gating), folder.path, resumes=True, tell=tell)


def new_folder() -> Path:
    stamp = f"{datetime.now():%Y%m%d-%H%M%S}"
    names = (RUNS / (f"{stamp}-{nth}" if nth > 1 else stamp) for nth in range(1, 1000))
    return next(name for name in names if not name.exists())


def _workers(asked: int | None, controller: Controller) -> int:
    """A user's system may not bear two callers at once, so only ours are run in parallel unasked."""
    use_cases = len(controller.scope.use_cases)
    if controller.is_central:
        return 0
    if asked is not None:
        return min(asked, use_cases)
    is_ours = controller.settings.adapter.partition("?")[0] in ("reference", "makotest", "pydifact")
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, use_cases // _USE_CASES_A_WORKER)
    return workers if is_ours and workers > 1 else 0


def _shard(_ctx: click.Context, _param: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    number, _, count = text.partition("/")
    if not (number.isdecimal() and count.isdecimal() and 1 <= int(number) <= int(count)):
        raise click.BadParameter("write it as 2/3, and count from 1.")
    return int(number), int(count)


@click.command("certify", short_help="Certify a system.")
@options.selection_argument
@options.adapter_option
@options.view_option
@options.format_only_option
@options.unsupported_option
@options.profile_option
@options.seed_option
@options.date_option
@options.timeout_option
@options.wait_option
@options.patience_option
@options.fail_late_option
@click.option("--resume", metavar="[DIR]", is_flag=False, flag_value="", help="Go on with the run in DIR, or in --out.")
@click.option("-n", "workers", metavar="N", type=click.IntRange(0, 256), help="Worker processes; 0 for none.")
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help=f"A new folder. Default: one in {RUNS}.")
@options.baseline_options
@click.option("--cases", metavar="DIR", help="Your own interchanges, in its folders accept and reject.")
@click.option("--shard", metavar="I/N", callback=_shard, help="Run the I-th of N shares; `ahbcert merge` joins them.")
@click.option("--changed-since", metavar="ID", help="Test what differs from that rulebook first, and in full.")
@options.language_option
@options.rulebook_path_option
@options.tables_option
def command(workers: int | None, out: Path | None, resume: str | None, **values: Any) -> int:
    """Send valid and faulty interchanges to a system, and judge how it reacts.

    SELECT is an id prefix or glob (FV2610/UTILMD/55*), a message type or a Prüfidentifikator. Without one, all use
    cases in force. Exits with 0 if the system is conformant, 1 on a finding, and 3 if the run is incomplete.
    """
    from ahbcert.conformance.cli.output import print_ending
    from ahbcert.conformance.cli.progress import progress_of
    from ahbcert.conformance.gate.output import Gating
    from ahbcert.conformance.pytest_run.isolated import run_suite
    from ahbcert.conformance.run.finish import ending_of
    from ahbcert.conformance.run.resume import print_how_to_go_on, signed_result
    from ahbcert.edifact.phrase import Phrase
    from ahbcert.reports.record.folder import RunFolder

    gating = Gating.asked_for(values)
    resumed = None if resume is None else out or Path(resume)
    if resumed and (signed := signed_result(resumed)):
        click.echo("The run is finished and signed, so it stays as it is.", err=True)
        return print_ending(ending_of(RunFolder.open(resumed), signed, gating))
    controller = _controller(values, out, resume, gating)
    trouble = ""
    try:
        with progress_of(controller):
            was_interrupted, trouble = run_suite(controller, _workers(workers, controller))
    except KeyboardInterrupt:
        was_interrupted = True
    finally:
        controller.close()
    if trouble:
        click.echo(f"ahbcert failed. This is its own fault, not the system's:\n{trouble}", err=True)
    reason = Phrase("the run was interrupted") if was_interrupted else Phrase("ahbcert failed") if trouble else ""
    ending = controller.finish(gating, reason)
    print_ending(ending)
    print_how_to_go_on(ending.certificate, controller.folder)
    return ending.status
