"""`ahbcert protocol` writes the acceptance protocol of a stored run, and its list of defects."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import cast

import click

from ahbcert.adapters.options import demand_extra
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.config.file import Configuration
from ahbcert.conformance.config.finding_the_file import CONFIG
from ahbcert.conformance.run.verify import verify
from ahbcert.reports.protocol import content
from ahbcert.reports.protocol.decision import DECISIONS, Acceptance
from ahbcert.reports.record.acceptance import Agreement
from ahbcert.reports.record.certificate import Verdict, read_certificate
from ahbcert.reports.record.run import Run
from ahbcert.reports.views import subject_of
from ahbcert.reports.views.terminal import verdict_line
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError

PROTOCOL, DEFECTS = "protocol.pdf", "defects.xlsx"


def _configured(run: Run, configuration: Configuration | None, system: str | None) -> Agreement | None:
    systems = configuration.systems if configuration else {}
    if system and system not in systems:
        raise UsageError(f"--system takes the name of a system in {CONFIG}; `ahbcert init` writes one")
    name = system or run.system.adapter
    return configuration.agreement_of(name) if configuration and name in systems else None


def _write(path: Path, data: bytes, words: Wording) -> None:
    """Writes the file. An existing file of that name is renamed first, since it may hold a signature or answers."""
    if path.exists() or path.is_symlink():
        names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not (name.exists() or name.is_symlink())))
        say(words.say("The earlier file is kept as {}.", str(kept)), err=True)
    path.write_bytes(data)
    say(str(path))


@click.command("protocol", short_help="Write the acceptance protocol and the list of defects.")
@options.run_folder
@options.language
@click.option(
    "--waivers",
    metavar="FILE",
    type=options.PATH,
    help="A file of findings that are waived or disputed. Default: waivers.toml in DIR.",
)
@click.option("--system", metavar="NAME", help=f"For a run without parties and criteria: a system in {CONFIG}.")
@click.option("--out", metavar="DIR", type=options.PATH, help="The folder for the two files. Default: DIR.")
@options.configuration
def command(
    folder: Path,
    language: str | None,
    waivers: Path | None,
    system: str | None,
    out: Path | None,
    configuration: Configuration | None,
) -> None:
    """Write protocol.pdf and defects.xlsx for the run in DIR, with the decision that follows from its criteria.

    It needs the extra `protocol`. Exits with 0 if the files were written, whatever the decision is.
    """
    demand_extra("protocol")
    from ahbcert.reports.protocol import pdf, workbook  # needs the extra

    subject = subject_of(read_certificate(folder), folder, language, waivers)
    run, words, checked = subject.certificate.run, subject.words, verify(folder)
    acceptance = Acceptance(subject, not checked.problems, _configured(run, configuration, system))
    acceptance.verdict_now = cast(Verdict, checked.verdict_now) or None
    acceptance.judged_now, acceptance.unlisted_findings = checked.judged_now, checked.unlisted_findings
    if checked.seal and checked.seal.signed_by:
        from ahbcert.reports.record.signing import fingerprint_of  # needs the extra `sign`

        acceptance.signed_by = fingerprint_of(checked.seal.signed_by)
    say(*(f"ahbcert: {problem}" for problem in checked.problems), err=True)
    if run.acceptance is None:
        say(content.origin_of_the_criteria(acceptance), err=True)
    elif acceptance.named_later not in (None, run.acceptance):
        say(words.say("The configuration has other parties or criteria now. Those of the run count."), err=True)
    if unused := [name for name in subject.waivers if all(name != one.source.id for one in acceptance.defects)]:
        say(words.say("Waived or disputed, but no defect of this run: {}", ", ".join(unused)), err=True)
    files = {PROTOCOL: pdf.render(acceptance), DEFECTS: workbook.render(acceptance)}
    (out or folder).mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        _write((out or folder) / name, data, words)
    say(verdict_line(subject.certificate, words))
    say(f"{words.say('Decision')}: {words.say(DECISIONS[acceptance.decision])}. {content.reasons(acceptance)}")
