"""Draws a certificate in the formats that people and CI services read.

`publish` ends every run: it writes the certificate, draws all views and seals the folder. `draw` draws views again. A
*view* is one such format. Each is a module with a function `render`, which takes a `Subject`: the certificate, its
waivers and a language.

Views make the sentences. The certificate holds phrases, which are message ids with arguments, and `translation` words
them in English or German. `verdict` has what every view says beside the verdict.

Text from a user or from the system under test must stay text. Each view therefore escapes it for its own format.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from ahbcert.edifact import dates
from ahbcert.reports.record.certificate import Certificate, write_certificate
from ahbcert.reports.record.folder import ALLURE, CERTIFICATE, VIEW_FILES
from ahbcert.reports.record.run import Run
from ahbcert.reports.record.seal import digest_of, write_seal
from ahbcert.reports.record.waivers import WAIVERS, read_waivers, under_present_ids
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError

_DRAWN = ".ahbcert-views"
"""The name of a file that lists what `report --out` has drawn into a folder, and may therefore overwrite there."""


def language_of(run: Run, folder: Path) -> str:
    """Gives the language of a run. Version 0.1.0 did not store it, so there it is read from the HTML report."""
    page = folder / VIEW_FILES["html"]
    if run.language or not page.is_file():
        return run.language or "en"
    return "de" if re.match(rb'\s*<!DOCTYPE html>\s*<html lang="de"', page.read_bytes()) else "en"


def subject_of(
    certificate: Certificate, folder: Path, language: str | None = None, waivers: Path | None = None
) -> Subject:
    """Returns the `Subject` from which the reports of a stored run are drawn, with its waivers and language."""
    language = language or language_of(certificate.run, folder)
    marks = read_waivers(waivers or folder / WAIVERS) if waivers or (folder / WAIVERS).is_file() else {}
    marks = under_present_ids(marks, certificate.findings)
    return Subject(certificate, digest_of(folder / CERTIFICATE), Wording(language), dates.today(), marks)


def draw(subject: Subject, out: Path, formats: Iterable[str] = (*VIEW_FILES, "allure")) -> list[Path]:
    """Draws the reports in these formats into `out`, and returns their paths."""
    # Every command imports this package, and most of them start faster without Jinja.
    from ahbcert.reports.views import allure, html, junit, markdown, spreadsheet

    renderers = {"html": html.render, "junit": junit.render, "markdown": markdown.render, "csv": spreadsheet.render}
    out.mkdir(parents=True, exist_ok=True)
    paths = []
    for name in dict.fromkeys(formats):
        paths.append(path := out / VIEW_FILES.get(name, ALLURE))
        if name == "allure":
            allure.write_allure(subject, path)
        else:
            text = renderers[name](subject)
            # A run's folder may come from anyone, so never write through a link in it.
            path.unlink(missing_ok=True)
            path.write_bytes(text.encode("utf-8", "backslashreplace"))
    return paths


def draw_elsewhere(subject: Subject, out: Path, formats: Iterable[str]) -> list[Path]:
    """Draws the reports into a folder that is not the run's.

    It overwrites only the reports that it drew there before.
    """
    drawn = set((out / _DRAWN).read_text("utf-8").split()) if (out / _DRAWN).is_file() else set()
    names = {VIEW_FILES.get(name, ALLURE) for name in formats}
    for name in sorted(names - drawn):
        if (out / name).is_file() or any((out / name).glob("*.*")):
            raise UsageError(f"{out} holds {name}, which would be overwritten; remove it, or name another folder")
    out.mkdir(parents=True, exist_ok=True)
    (out / _DRAWN).write_text("\n".join(sorted(drawn | names)), "utf-8")
    return draw(subject, out, formats)


def publish(certificate: Certificate, folder: Path, language: str | None = None) -> None:
    """Writes the certificate, draws its views and seals the folder. Every command that makes a run ends with this."""
    write_certificate(certificate, folder)
    try:
        draw(subject_of(certificate, folder, language), folder)
    finally:
        write_seal(folder)
