"""Writes a certificate with its views and its seal. Each view is imported only when it is drawn."""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterable
from pathlib import Path

from ahbcert.edifact import dates
from ahbcert.reports.record.certificate import Certificate, write_certificate
from ahbcert.reports.record.folder import ALLURE, CERTIFICATE, VIEW_FILES
from ahbcert.reports.record.journal import Run
from ahbcert.reports.record.seal import digest_of, write_seal
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.translation import Wording
from ahbcert.reports.views.waivers import WAIVERS, read_waivers
from ahbcert.rulebook.errors import UsageError

_MODULES = {"html": "html", "junit": "junit", "markdown": "markdown", "csv": "spreadsheet"}
"""Each has a function `render` from a subject to text."""


_DRAWN = ".ahbcert-views"
"""Lists the views that `report --out` has drawn into a folder, and may therefore draw there again."""


def _language_of(run: Run, folder: Path) -> str:
    """A run that does not name its language shows it in its report."""
    page = folder / VIEW_FILES["html"]
    if run.language or not page.is_file():
        return run.language or "en"
    return "de" if re.match(rb'\s*<!DOCTYPE html>\s*<html lang="de"', page.read_bytes()) else "en"


def subject_of(
    certificate: Certificate, folder: Path, language: str | None = None, waivers: Path | None = None
) -> Subject:
    language = language or _language_of(certificate.run, folder)
    marks = read_waivers(waivers or folder / WAIVERS) if waivers or (folder / WAIVERS).is_file() else {}
    return Subject(certificate, digest_of(folder / CERTIFICATE), Wording(language), dates.today(), marks)


def draw(subject: Subject, out: Path, formats: Iterable[str] = (*VIEW_FILES, "allure")) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    paths = []
    for name in dict.fromkeys(formats):
        paths.append(path := out / VIEW_FILES.get(name, ALLURE))
        if name == "allure":
            from ahbcert.reports.views.allure import write_allure

            write_allure(subject, path)
        else:
            text = importlib.import_module(f"ahbcert.reports.views.{_MODULES[name]}").render(subject)
            # Not written through a link: a run's folder may come from anyone.
            path.unlink(missing_ok=True)
            path.write_bytes(text.encode("utf-8", "backslashreplace"))
    return paths


def draw_elsewhere(subject: Subject, out: Path, formats: Iterable[str]) -> list[Path]:
    """Draws into a folder that is not the run's. It overwrites no file there but the views that it drew before."""
    drawn = set((out / _DRAWN).read_text("utf-8").split()) if (out / _DRAWN).is_file() else set()
    names = {VIEW_FILES.get(name, ALLURE) for name in formats}
    for name in sorted(names - drawn):
        if (out / name).is_file() or any((out / name).glob("*.*")):
            raise UsageError(f"{out} holds {name}, which would be overwritten; remove it, or name another folder")
    out.mkdir(parents=True, exist_ok=True)
    (out / _DRAWN).write_text("\n".join(sorted(drawn | names)), "utf-8")
    return draw(subject, out, formats)


def publish(certificate: Certificate, folder: Path, language: str | None = None) -> None:
    """The last step of whatever makes a run."""
    write_certificate(certificate, folder)
    try:
        draw(subject_of(certificate, folder, language), folder)
    finally:
        write_seal(folder)
