"""Gives a retest the scope of the earlier run, and notes which run that was."""

from __future__ import annotations

from pathlib import Path

from msgspec import structs

from ahbcert.conformance.config.options import Values, settings_from
from ahbcert.conformance.config.settings import Settings
from ahbcert.edifact import dates
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.folder import CERTIFICATE
from ahbcert.reports.record.run import EXPORT, EarlierRun, Run
from ahbcert.reports.record.seal import BrokenSealError, changed_evidence, digest_of, read_seal
from ahbcert.reports.views import language_of
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import select


def settings_of_the_run(run: Run, values: Values, command: list[object], stored: Values | None = None) -> Settings:
    """Returns settings that reach and judge the system as the stored run did. An option in `values` overrides them.

    `command` holds the words of the running command. An error repeats them with `--adapter` added. `stored` has further
    settings of the stored run.
    """
    system, configuration = run.system, values.get("configuration")
    if run.outgoing:
        raise UsageError("the run is about files that the system sent; check new ones with `ahbcert outgoing`")
    is_configured = configuration is not None and system.adapter in configuration.systems
    if not (values["adapter"] or is_configured or system.adapter.partition("?")[0] in ("reference", "makotest")):
        if system.adapter == EXPORT:
            raise UsageError("the run's files were carried by hand; export them again, or name a system with --adapter")
        # A record may come from anyone, so a command or address in it is used only if the user repeats it.
        again = command_line("ahbcert", *command, "--adapter", system.adapter)
        raise UsageError(as_text(f"name the system with --adapter; to use that of the run: {again}"))
    stored = {"adapter": system.adapter, "view": system.view, "fail_late": system.fail_late or None, **(stored or {})}
    if values["timeout"] is None:
        stored["wait" if system.wait_is_agreed else "timeout"] = system.timeout or None
    return settings_from(stored | {name: value for name, value in values.items() if value not in (None, ())})


def settings_of_a_retest(folder: Path, certificate: Certificate, values: Values, command: list[object]) -> Settings:
    """Returns the settings that repeat an earlier run.

    Raises `UsageError` if that run's files were changed, since a finding may have been taken out of them.
    """
    run = certificate.run
    try:
        changed = next(changed_evidence(folder, read_seal(folder)), "")
    except BrokenSealError as error:
        changed = str(error)
    if changed:
        raise UsageError(f"{folder} is not as it was written: {changed}")
    stored = {
        "profile": run.profile,
        "seed": run.seed,
        "max_examples": run.max_examples,
        "max_time": run.max_time,
        "format_only": run.format_only or None,
        "unsupported": tuple(run.unsupported),
        "shard": run.shard,
        "cases": run.cases or None,
        "changed_since": run.changed_since or None,
    }
    settings = settings_of_the_run(run, values, command, stored)
    # A run that followed the calendar does so again. One with a date of its own keeps it.
    pinned = {book.id: book.date for book in run.rulebooks if book.date != dates.german_day(run.started)}
    if not settings.day and pinned:
        settings.day, settings.dates = next(iter(pinned.values())), pinned
    selected = {*(run.all_use_cases or run.use_cases), *run.left_out}
    is_the_same = set(select(run.selections, settings.day)) == selected
    return structs.replace(
        settings,
        selections=tuple(run.selections if is_the_same else sorted(selected)),
        language=settings.language or language_of(run, folder),
        acceptance=settings.acceptance or run.acceptance,
        retest_of=EarlierRun(
            digest=digest_of(folder / CERTIFICATE),
            started=run.started,
            system=f"{run.system.product} {run.system.version}".strip(),
            criteria=run.acceptance.criteria if run.acceptance else None,
        ),
    )
