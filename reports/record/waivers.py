"""Reads `waivers.toml`, which lists findings that someone has waived or disputes. They change no verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from ahbcert.adapters.redaction import values_in_environment
from ahbcert.edifact.dates import parse_typed
from ahbcert.reports.record.finding_ids import unmasked_ids
from ahbcert.reports.record.findings import Finding
from ahbcert.rulebook.text import read_toml, validated

WAIVERS = "waivers.toml"
_Entries = Annotated[list[dict[str, Any]], Meta(description="a list of entries, each headed in [[double brackets]]")]
_Text = Annotated[str, Meta(pattern=r"\S", description="a text in quotes, and not empty")]
_Id = Annotated[str, Meta(pattern=r"(?i)\AF-[0-9a-f]{8}\Z", description="the id of a finding, such as F-1a2b3c4d")]
_KEYS = {"finding": _Id, "by": _Text, "reason": _Text, "until": parse_typed}


@dataclass(frozen=True)
class Waiver:
    status: str
    by: str
    reason: str
    until: date
    """The last day on which it holds."""


def read_waivers(path: Path) -> dict[str, list[Waiver]]:
    """Maps the id of each finding in the file to its waivers."""
    waivers: dict[str, list[Waiver]] = {}
    for status, entries in validated(read_toml(path), {"waived": _Entries, "disputed": _Entries}, str(path)).items():
        for number, entry in enumerate(entries, 1):
            # A missing key counts as empty, which each type refuses with its own hint.
            values = validated(dict.fromkeys(_KEYS, "") | entry, _KEYS, f"{path}, [[{status}]] number {number}")
            waiver = Waiver(status, values["by"], values["reason"], values["until"].date())
            waivers.setdefault(values["finding"].capitalize(), []).append(waiver)
    return waivers


def under_present_ids(waivers: dict[str, list[Waiver]], findings: Sequence[Finding]) -> dict[str, list[Waiver]]:
    """Moves each waiver to its finding, if masking an environment variable has given that finding another id."""
    waivers = dict(waivers)
    if unmatched := waivers.keys() - {finding.id for finding in findings}:
        values = values_in_environment({})
        for finding in findings:
            for former in sorted(unmatched.intersection(unmasked_ids(finding, values)) & waivers.keys()):
                waivers[finding.id] = [*waivers.get(finding.id, ()), *waivers.pop(former)]
    return waivers
