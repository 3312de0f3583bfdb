"""Reads `waivers.toml`, which lists findings that someone has waived or disputes. They change no verdict."""

from __future__ import annotations

import difflib
import re
import tomllib
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ahbcert.reports.record.journal import FORMAT
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import text_of

WAIVERS = "waivers.toml"
_STATUSES = ("waived", "disputed")
_KEYS = ("finding", "by", "reason", "until")
_FINDING = re.compile(r"F-[0-9a-f]{8}", re.IGNORECASE)


@dataclass(frozen=True)
class Waiver:
    status: str
    by: str
    reason: str
    until: date
    """The last day on which it holds."""


def read_waivers(path: Path) -> dict[str, list[Waiver]]:
    """Maps the id of each finding in the file to its waivers."""
    try:
        content = tomllib.loads(text_of(path))
    except tomllib.TOMLDecodeError as error:
        hint = 'text stands in straight quotes ("), and a day is written 2027-03-31'
        raise UsageError(f"cannot read {path}: {error}; {hint}") from None
    if str(found := content.pop("format", FORMAT)) != str(FORMAT):
        raise UsageError(f"{path} is in format {found!r}; this ahbcert reads format {FORMAT}")
    _refuse_unknown(content, _STATUSES, str(path))
    waivers: dict[str, list[Waiver]] = {}
    for status, entries in content.items():
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise UsageError(f"{path}: start each entry with [[{status}]], in double brackets")
        for number, entry in enumerate(entries, 1):
            name, waiver = _waiver(status, entry, f"{path}, [[{status}]] number {number}")
            waivers.setdefault(name, []).append(waiver)
    return waivers


def _refuse_unknown(content: dict[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in content.keys() - set(known):
        close = difflib.get_close_matches(key.lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
        raise UsageError(f"{where}: {key!r} is unknown; {hint}")


def _waiver(status: str, entry: dict[str, Any], where: str) -> tuple[str, Waiver]:
    _refuse_unknown(entry, _KEYS, where)
    for key in ("finding", "by", "reason"):
        if not isinstance(entry.get(key), str) or not entry[key].strip():
            raise UsageError(f"{where}: {key} is missing, or is no text in quotes")
    name = entry["finding"].strip()
    if not _FINDING.fullmatch(name):
        raise UsageError(f"{where}: {name!r} is not the id of a finding, such as F-1a2b3c4d")
    return name.capitalize(), Waiver(status, entry["by"].strip(), entry["reason"].strip(), _day(entry, where))


def _day(entry: dict[str, Any], where: str) -> date:
    until = entry.get("until")
    if isinstance(until, date):
        return until.date() if isinstance(until, datetime) else until
    for form in ("%Y-%m-%d", "%d.%m.%Y"):
        try:
            return datetime.strptime(str(until).strip(), form).date()
        except ValueError:
            continue
    raise UsageError(f"{where}: until has to be a day, such as 2027-03-31")
