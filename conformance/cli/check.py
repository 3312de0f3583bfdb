"""`ahbcert check` judges files against the rulebooks."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.files.archives import DEFAULT_LIMITS, Limits
from ahbcert.conformance.files.check import FileVerdict, Options, verdicts
from ahbcert.conformance.files.find import find
from ahbcert.edifact import dates
from ahbcert.edifact.replies import MEGABYTE
from ahbcert.rulebook.catalog import rulebook_named

_EXIT_STATUS = {"missing": 2, "invalid": 1, "undecided": 3}
_COLOURS = {"valid": "green", "invalid": "red", "undecided": "yellow"}
_MOST_VIOLATIONS = 20


def _limit(flag: str, unit: str, default: int, text: str) -> options.Option:
    return click.option(flag, metavar=unit, type=click.IntRange(min=1), default=default, show_default=True, help=text)


def checking_from(values: dict[str, Any], limits: Limits = DEFAULT_LIMITS) -> Options:
    """Builds the options for checking files from `--rulebook`, `--strict`, `--date` and the configuration."""
    rulebook = rulebook_named(values["rulebook"]).id if values["rulebook"] else None
    roles, spartes = values["configuration"].declared_parties() if values["configuration"] else ({}, {})
    return Options(values["day"] or dates.today(), rulebook, values["strict"], limits, roles, spartes)


@click.command("check", short_help="Check EDIFACT files against the rulebooks.")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@options.checking
@options.configuration
@options.as_json
@_limit("--max-size", "MB", DEFAULT_LIMITS.size // MEGABYTE, "The largest size of a file, once it is unpacked.")
@_limit("--max-unpacked", "MB", DEFAULT_LIMITS.unpacked // MEGABYTE, "The largest size of all that one archive holds.")
@_limit("--max-segment", "BYTES", DEFAULT_LIMITS.segment, "The greatest length of a segment.")
@click.option(
    "-n", "workers", metavar="N", type=click.IntRange(0, 61), help="Use N processes. Default: one a core, up to 8."
)
def command(paths: tuple[str, ...], as_json: bool, workers: int | None, **values: Any) -> int:
    """Check EDIFACT files against MIG and AHB. A PATH is a file, a folder, an archive, or - for standard input.

    Exits with 2 if a path cannot be read, else 1 if a file is invalid, else 3 if one is undecided, else 0.
    """
    limits = Limits(values["max_size"] * MEGABYTE, values["max_unpacked"] * MEGABYTE, values["max_segment"])
    checking = checking_from(values, limits)
    counts: Counter[str] = Counter()
    for result in verdicts(find(paths, limits), checking, 1 if workers == 0 else workers):
        counts[result.verdict] += 1
        if result.verdict in ("missing", "skipped"):
            skipped = "skipped, " if result.verdict == "skipped" else ""
            click.echo(_as_text(f"ahbcert: {result.file}: {skipped}{result.cause}"), err=True)
        elif as_json:
            click.echo(json.dumps(vars(result)))
        else:
            click.echo("\n".join([_headline(result), *map(_as_text, _details(result))]))
    if not as_json and counts.total() - counts["missing"] > 1:
        kinds = ("valid", "invalid", "undecided", "skipped", "missing")
        click.echo(f"\n{counts.total()} files: " + ", ".join(f"{counts[k]} {k}" for k in kinds if counts[k]))
    return next((status for verdict, status in _EXIT_STATUS.items() if counts[verdict]), 0)


def _as_text(text: str) -> str:
    """Escapes control characters. It repeats `terminal.as_text`, since importing the reports slows `check` down."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _headline(result: FileVerdict) -> str:
    use_cases = f" ({', '.join(result.use_cases)})" if result.use_cases else ""
    cause = f": {result.cause}" if result.cause else ""
    verdict = click.style(result.verdict, fg=_COLOURS[result.verdict], bold=True)
    return f"{_as_text(result.file)}: {verdict}{_as_text(use_cases + cause)}"


def _details(result: FileVerdict) -> Iterator[str]:
    for violation in result.violations[:_MOST_VIOLATIONS]:
        yield f"  {violation['rule']}"
        yield f"    at        {_place(violation, several=result.interchanges > 1)}"
        yield f"    found     {violation['found']}"
        yield f"    required  {violation['required']}"
        yield f"    reaction  {_reaction(violation)}"
    if (more := len(result.violations[_MOST_VIOLATIONS:]) + result.more_violations) > 0:
        count = f"{more:,}" if result.counted_all else f"at least {more:,}"
        listed = f"{len(result.violations):,}" if result.more_violations else "all"
        yield f"  and {count} more violations; --json lists {listed}"
    if not result.counted_all:
        yield "  the check stopped at a flood of faults, so there may be others"
    for note in result.notes:
        yield f"  note: {note}"
    if result.undecided:
        reasons = Counter(entry["reason"] for entry in result.undecided)
        summary = ", ".join(f"{reason}: {count}" for reason, count in reasons.most_common())
        rules = "1 rule" if len(result.undecided) == 1 else f"{len(result.undecided)} rules"
        yield f"  not decided: {rules} ({summary}); --json lists them"


def _place(violation: dict[str, Any], *, several: bool) -> str:
    parts = [f"interchange {violation['interchange']}"] if several else []
    parts += [f"message {violation['message']}"] if violation["message"] else []
    tag, number = violation["tag"][:20], violation["segment"]
    if number is None:
        parts.append(tag)
    elif violation["found"] == "nothing" and violation["element"] is None:
        parts.append(f"{tag} after segment {number}")
    else:
        parts.append(f"segment {number} ({tag})")
    parts += [f"{level} {violation[level]}" for level in ("element", "component") if violation[level]]
    return ", ".join(parts)


def _reaction(violation: dict[str, Any]) -> str:
    if violation["receiver"] == "accept":
        return "a receiver does not reject for this"
    if violation["receiver"] == "observe":
        return "none is prescribed"
    if not violation["codes"]:
        return "a rejection; no code is prescribed"
    first, *others = violation["codes"]
    return f"{violation['layer']} {first}" + (f" (or {', '.join(others)})" if others else "")
