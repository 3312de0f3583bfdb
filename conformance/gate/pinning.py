"""Gives a run the profile, selection and dates of its baseline, so that both have the same systematic cases."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msgspec import structs

from ahbcert.adapters.loading import is_self_test
from ahbcert.conformance.config.options import laid_over, with_selections
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.gate.carry_over import carried_over
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import roles_among, select


def pin(
    baseline: Baseline, path: Path, settings: Settings, asked: dict[str, Any], *, updates: bool
) -> tuple[Baseline, str, Settings]:
    """Fits the settings of a run to its baseline. Returns the baseline, a remark and the new settings.

    A baseline of another format version is carried over to the selected one, and the remark then says so.

    `asked` has the options that the user gave. They may contradict the baseline only with `--update-baseline`.
    """
    if is_self_test(settings.adapter, settings.options):
        raise UsageError("a self-test has no baseline; name the system with --adapter")
    if baseline.profile and asked.get("profile") not in (None, baseline.profile) and not updates:
        raise UsageError(f"{path} pins the profile {baseline.profile}; leave --profile out, or update it")
    selections, old = laid_over(settings.selections, baseline.selections), _format_versions(baseline.dates)
    if roles_among(baseline.selections) not in ((), roles_among(selections)):
        raise UsageError(f"{path} pins the role {roles_among(baseline.selections)[0]}; give each role its own baseline")
    day = asked.get("day") or (baseline.dates[old[0]] if old else settings.day)
    books = tuple(dict.fromkeys(UseCaseId(name).rulebook for name in select(selections, day)))
    baseline, remark = carried_to(books, baseline, updates=updates)
    profile = asked.get("profile") or baseline.profile or settings.profile
    settings = structs.replace(with_selections(settings, laid_over(selections, books)), profile=profile, dates={})
    pinned = {name: baseline.dates[name] for name in books if name in baseline.dates}
    if asked.get("day"):
        if set(pinned.values()) - {day} and not updates:
            raise UsageError(f"{path} pins the date {min(pinned.values())}; leave --date out, or update it")
        settings.day = day
    elif pinned:
        settings.day, settings.dates = day, {name: rulebooks()[name].default_date() for name in books} | pinned
    return baseline, remark, settings


def carried_to(books: Iterable[str], baseline: Baseline, *, updates: bool) -> tuple[Baseline, str]:
    """Carries the baseline over to the format version among `books`, if it was made for another.

    Returns the baseline and a remark for the user. The remark is empty if nothing was carried over.
    """
    old, new = _format_versions(baseline.dates), _format_versions(books)
    if not len(old) == len(new) == 1 or old == new:
        return baseline, ""
    carried = carried_over(baseline, rulebooks()[old[0]], rulebooks()[new[0]])
    counts = len(carried.entries), len(baseline.entries)
    remark = Phrase("Carried over from {} to {}: {} of {} entries.", old[0], new[0], *counts)
    return carried, remark if updates else Phrase("{} --update-baseline stores that, and pins the new date.", remark)


def _format_versions(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in rulebooks() and not rulebooks()[name].is_handbook]
