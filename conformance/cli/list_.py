"""`ahbcert list` lists the use cases and how much of each can be assessed, or the processes that they serve."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from itertools import groupby
from typing import Any

import click

from ahbcert.conformance import cache
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import rulebook_named, rulebooks
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import roles_among, select
from ahbcert.rulebook.selection.business_processes import UNKNOWN, business_processes, process_of
from ahbcert.rulebook.selection.roles import directions_of, role_from
from ahbcert.rulebook.tree import ROLES

_Entry = dict[str, Any]
_MOST_DIRECTIONS = 2


def _entries(names: list[str], day: date | None) -> Iterator[_Entry]:
    """Yields the row of each use case.

    Without a day, messages are tried on a fixed day of their rulebook, so that the cache holds on later days.
    """
    for book, of_the_book in groupby(names, lambda name: UseCaseId(name).rulebook):
        rulebook = rulebook_named(book)
        for figures in _figures(book, list(of_the_book), day or rulebook.own_date or rulebook.valid_from):
            name, process = figures["id"], process_of(figures["id"])
            directions = [{"sender": sender, "receiver": receiver} for sender, receiver in directions_of(name)]
            yield figures | {"process": process.name, "framework": process.framework, "directions": directions}


def _figures(book: str, names: list[str], day: date) -> Iterator[_Entry]:
    """Yields the figures of each use case. Those that are not in the cache are worked out and stored there."""
    cached = cache.Entry("list", book, day)
    known = cached.read(dict[str, _Entry]) or {}
    if not (missing := [name for name in dict.fromkeys(names) if name not in known]):
        yield from (known[name] for name in names)
        return
    # With a warm cache, the command starts faster without the generator.
    from ahbcert.conformance.plan.figures import figures_of_all

    with closing(figures_of_all(missing, day)) as worked_out:
        try:
            for name in names:
                known[name] = known.get(name) or next(worked_out)
                yield known[name]
        finally:
            cached.write(known)


def _direction(name: str, roles: tuple[str, ...]) -> str:
    """Returns the first directions of a use case, such as `LF>NB`.

    With `roles`, only those that these roles receive.
    """
    pairs = [f"{sender}>{receiver}" for sender, receiver in directions_of(name) if receiver in (roles or ROLES)]
    more = [f"+{len(pairs) - _MOST_DIRECTIONS}"] if pairs[_MOST_DIRECTIONS:] else []
    return " ".join([*pairs[:_MOST_DIRECTIONS], *more]) or "-"


def _use_case_lines(names: list[str], roles: tuple[str, ...], day: date | None, words: Wording) -> Iterator[str]:
    _ = words.say
    titles = (_("use case"), _("directions"), _("process"))
    figures = _("rules"), _("not assessed")
    cells = {name: (name, _direction(name, roles), str(process_of(name))) for name in names}
    widths = [max(map(len, column)) for column in zip(titles, *cells.values(), strict=True)]

    def row(texts: tuple[str, ...], rules: object, not_assessed: object, name: str) -> str:
        use_case, direction, process = (text.ljust(width) for text, width in zip(texts, widths, strict=True))
        return (
            f"{use_case}  {rules:>{len(figures[0])}}  {not_assessed:>{len(figures[1])}}  {direction}  {process}  {name}"
        )

    yield row(titles, *figures, _("name"))
    reasons, rules, certifiable = Counter[str](), 0, 0
    for entry in _entries(names, day):
        reasons.update(entry["not_assessed_by_reason"])
        rules, certifiable = rules + entry["rules"], certifiable + entry["certifiable"]
        remark = "" if entry["certifiable"] else f" ({_('not certifiable')})"
        yield row(cells[entry["id"]], entry["rules"], entry["not_assessed"], entry["name"] + remark)
    yield ""
    use_cases, of_rules = Phrase.counted(len(names), "use case"), Phrase.counted(rules, "rule")
    yield _("{}, {} certifiable, with {}", use_cases, certifiable, of_rules)
    by_reason = ", ".join(f"{words.number(count)} {_(why)}" for why, count in sorted(reasons.items()))
    yield f"{_('Not assessed')}: {by_reason or _('none')}"


def _processes(names: list[str]) -> Iterator[_Entry]:
    for process in (*business_processes(), UNKNOWN):
        if own := [name for name in names if process_of(name) == process]:
            receivers = {receiver for name in own for _, receiver in directions_of(name)}
            yield {
                "framework": process.framework,
                "process": process.name,
                "also": list(process.also),
                "receivers": [role for role in ROLES if role in receivers],
                "use_cases": own,
            }


def _process_lines(names: list[str], words: Wording) -> Iterator[str]:
    _ = words.say
    rows = [(_("framework"), _("process"), _("use cases"), _("received by"), _("also called"))]
    for one in _processes(names):
        receivers, also = " ".join(one["receivers"]) or "-", ", ".join(one["also"])
        rows.append(
            (one["framework"], one["process"], str(len(one["use_cases"])).rjust(len(rows[0][2])), receivers, also)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


@click.command("list", short_help="List use cases or processes.")
@options.selection
@options.role
@click.option("--processes", is_flag=True, help="List the processes that the use cases serve.")
@options.day
@options.as_json
@options.language
@options.configuration
def command(
    selections: tuple[str, ...], role: str | None, processes: bool, day: date | None, as_json: bool, **values: Any
) -> None:
    """List use cases with their direction and process, and the number of their rules and of those not assessed.

    SELECT is what `certify` takes, such as Lieferbeginn, GPKE or 55001. Without SELECT, --role or --processes, it
    lists the use cases of all rulebooks. `ahbcert explain` gives the reason for each rule.
    """
    selections += () if role is None else (role_from(role, "--role"),)
    names = select(selections or ([] if processes else list(rulebooks())), day)
    if as_json:
        lines: Iterator[str] = map(json.dumps, _processes(names) if processes else _entries(names, day))
    else:
        words, roles = Wording(options.language_in(values)), roles_among(selections)
        lines = _process_lines(names, words) if processes else _use_case_lines(names, roles, day, words)
    for line in lines:
        say(line)
