"""`ahbcert report` draws the reports of a stored run again."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views import draw, draw_elsewhere, subject_of

_FORMATS = ("html", "junit", "markdown", "csv", "allure")


@click.command("report", short_help="Draw the reports of a stored run again.")
@options.run_folder
@click.option(
    "--format",
    "formats",
    type=click.Choice(_FORMATS),
    multiple=True,
    help="The report to draw. May be repeated. Default: all.",
)
@options.language
@click.option(
    "--waivers",
    metavar="FILE",
    type=options.PATH,
    help="A file of findings that are waived or disputed. Default: waivers.toml in DIR.",
)
@click.option("--out", metavar="DIR", type=options.PATH, help="The folder for the reports. Default: DIR.")
@options.rulebooks
@options.tables
def command(
    folder: Path, formats: tuple[str, ...], language: str | None, waivers: Path | None, out: Path | None
) -> None:
    """Draw report.html, junit.xml, summary.md, findings.csv and allure-results from the certificate in DIR.

    The certificate and its evidence stay as they are.
    """

    subject = subject_of(read_certificate(folder), folder, language, waivers)
    found = {finding.id for finding in subject.certificate.findings}
    if unused := [name for name in subject.waivers if name not in found]:
        say(f"ahbcert: waived or disputed, but no finding of this run: {', '.join(unused)}", err=True)
    is_own_folder = out is None or out.resolve() == folder.resolve()
    for path in (draw if is_own_folder else draw_elsewhere)(subject, out or folder, formats or _FORMATS):
        say(str(path))
