"""`ahbcert report`: draws the views of a stored run again."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options

_FORMATS = ("html", "junit", "markdown", "csv", "allure")


@click.command("report", short_help="Draw the reports of a stored run again.")
@options.run_argument
@click.option(
    "--format", "formats", type=click.Choice(_FORMATS), multiple=True, help="May be repeated. Default: all of them."
)
@options.language_option
@click.option(
    "--waivers",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Findings that are waived or disputed. Default: waivers.toml in DIR.",
)
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help="Default: the run's folder.")
@options.rulebook_path_option
@options.tables_option
def command(
    folder: Path, formats: tuple[str, ...], language: str | None, waivers: Path | None, out: Path | None
) -> None:
    """Draw report.html, junit.xml, summary.md, findings.csv and allure-results from the certificate in DIR.

    The certificate and its evidence stay as they are.
    """
    from ahbcert.reports.record.certificate import read_certificate
    from ahbcert.reports.views import draw, draw_elsewhere, subject_of
    from ahbcert.reports.views.terminal import as_text

    subject = subject_of(read_certificate(folder), folder, language, waivers)
    found = {finding.id for finding in subject.certificate.findings}
    if unused := [name for name in subject.waivers if name not in found]:
        click.echo(as_text(f"ahbcert: waived or disputed, but no finding of this run: {', '.join(unused)}"), err=True)
    is_own_folder = out is None or out.resolve() == folder.resolve()
    for path in (draw if is_own_folder else draw_elsewhere)(subject, out or folder, formats or _FORMATS):
        click.echo(as_text(str(path)))
