"""Writes a certificate with its views and its seal. Each view is imported only when it is drawn."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from pathlib import Path

from ahbcert.edifact import dates
from ahbcert.reports.certificate import Certificate, write_certificate
from ahbcert.reports.folder import ALLURE, CERTIFICATE
from ahbcert.reports.seal import VIEW_FILES, digest_of, write_seal
from ahbcert.reports.subject import Subject
from ahbcert.reports.waivers import WAIVERS, read_waivers
from ahbcert.reports.wording import Wording

_MODULES = {"html": "page", "junit": "junit", "markdown": "markdown", "csv": "spreadsheet"}
"""Each has a function `render` from a subject to text."""


def subject_of(certificate: Certificate, folder: Path, language: str = "en", waivers: Path | None = None) -> Subject:
    marks = read_waivers(waivers or folder / WAIVERS) if waivers or (folder / WAIVERS).is_file() else {}
    return Subject(certificate, digest_of(folder / CERTIFICATE), Wording(language), dates.today(), marks)


def draw(subject: Subject, out: Path, formats: Iterable[str] = (*VIEW_FILES, "allure")) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    paths = []
    for name in dict.fromkeys(formats):
        paths.append(path := out / VIEW_FILES.get(name, ALLURE))
        if name == "allure":
            from ahbcert.reports.allure import write_allure

            write_allure(subject, path)
        else:
            text = importlib.import_module(f"ahbcert.reports.{_MODULES[name]}").render(subject)
            # Not written through a link: a run's folder may come from anyone.
            path.unlink(missing_ok=True)
            path.write_bytes(text.encode("utf-8", "backslashreplace"))
    return paths


def publish(certificate: Certificate, folder: Path, language: str = "en") -> None:
    """The last step of whatever makes a run."""
    write_certificate(certificate, folder)
    try:
        draw(subject_of(certificate, folder, language), folder)
    finally:
        write_seal(folder)
