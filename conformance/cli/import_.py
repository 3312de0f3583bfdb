"""`ahbcert import` makes a rulebook of BDEW's tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.reports.views.terminal import command_line
from ahbcert.rulebook.catalog import Rulebook, default_catalog, rulebook_named, use_catalog
from ahbcert.rulebook.importer.conditions.match_predicates import COMPILED, OWN, TO_DO
from ahbcert.rulebook.importer.converting import Converted
from ahbcert.rulebook.importer.defects import TableDefect
from ahbcert.rulebook.importer.importing import import_rulebook
from ahbcert.rulebook.processes.definitions import PROCESSES, processes_of
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.dead_rules import dead_rules
from ahbcert.strategies.scenarios.fit import misfits
from ahbcert.strategies.search.repair import SuiteError, smallest
from ahbcert.strategies.world import Setting

_CARRIED = "carried over"
_COLUMNS = (_CARRIED, COMPILED, OWN, TO_DO)
_USE_CASES_NAMED = 4


@click.command("import", short_help="Make a rulebook of BDEW's MIG and AHB.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option("--id", "id_", metavar="ID", required=True, help="The rulebook's name, such as FV2704.")
@click.option("--valid-from", type=options.DATE, required=True, help="The first day on which it is in force.")
@click.option("--valid-until", type=options.DATE, help="The last day on which it is in force. Default: none.")
@click.option("--out", metavar="DIR", type=options.PATH, required=True, help="The folder to write it into.")
@click.option("--base", "bases", metavar="ID", multiple=True, help="Carry predicates over only from this rulebook.")
@click.option("--rest-from", metavar="ID", help="Copy the message types that are not among the files from this one.")
@click.option("--trees", metavar="DIR", type=options.PATH, help="The decision trees of this version, as E_*.json.")
@options.rulebooks
def command(
    files: tuple[Path, ...],
    id_: str,
    valid_from: date,
    valid_until: date | None,
    out: Path,
    bases: tuple[str, ...],
    rest_from: str | None,
    trees: Path | None,
) -> int:
    """Make a rulebook of MIG and AHB files: BDEW's XML or tables in JSON, or folders of them.

    Repeat the command after you have written predicates or errata, which it keeps.
    Exits with 2 if the files are refused, 1 if conditions are left to do, else 0.
    """
    converted = import_rulebook(
        files,
        out.expanduser(),
        id_=id_,
        valid_from=valid_from,
        valid_until=valid_until,
        bases=[rulebook_named(name) for name in bases],
        rest_from=rulebook_named(rest_from) if rest_from else None,
        trees=trees and trees.expanduser(),
    )
    total = _print_counts(converted)
    for note in (note for one in converted for note in one.notes):
        say(f"note: {note}")
    defects = [defect for one in converted for defect in (*one.built.defects, *one.predicates.defects)]
    imported = {one.table.name for one in converted}
    for table in Rulebook(out.expanduser()).tables:
        for key in table.keys if table.name in imported else ():
            defects += [TableDefect(table.name, key, text) for text in _cannot_be_met(table.use_case(key))]
    _print_defects(defects)
    say(*_on_scenarios(id_, out.expanduser()))
    say("", f"Wrote {id_} to {out}. Use it with --rulebook-path {command_line(out)}")
    if not total[TO_DO]:
        return 0
    say(f"{total[TO_DO]} of {total.total()} conditions are left to do; until then their rules are not assessed:")
    for one in converted:
        if names := [
            f"[{entry.name}]" for entry in one.predicates.of(TO_DO) if entry.name in one.predicates.rule_bearing
        ]:
            say(f"  {out / f'{one.table.name}.own.conditions'}: {' '.join(names)}")
    return 1


def _print_counts(converted: list[Converted]) -> Counter[str]:
    def line(name: str, use_cases: object, *counts: object) -> None:
        say(f"{name:<20}{use_cases:>10}" + "".join(f"{n:>{len(c) + 3}}" for n, c in zip(counts, _COLUMNS, strict=True)))

    total: Counter[str] = Counter()
    line("table", "use cases", *_COLUMNS)
    for one in converted:
        origins = (one.predicates.origins[name] for name in one.predicates.rule_bearing)
        counts = Counter(origin if origin in _COLUMNS else _CARRIED for origin in origins)
        line(f"{one.table.name} {one.table.release}", len(one.table.keys), *(counts[column] for column in _COLUMNS))
        total += counts
    if len(converted) > 1:
        line("all", sum(len(one.table.keys) for one in converted), *(total[column] for column in _COLUMNS))
    return total


def _cannot_be_met(use_case: UseCase) -> Iterator[str]:
    yield from dead_rules(use_case)
    try:
        smallest(use_case, Setting(use_case.table.rulebook.default_date()))
    except SuiteError as error:
        yield f"no valid message was found: {str(error).partition(': ')[2]}"


def _on_scenarios(id_: str, out: Path) -> Iterator[str]:
    """Says which processes of the scenarios fit the new rulebook, and what its trees are worth."""
    if not (out / PROCESSES).is_file():
        return
    before = default_catalog()
    use_catalog(replace(before, paths=(str(out.resolve()),)))  # the checker looks a rulebook up by its id
    try:
        processes = processes_of(rulebook_named(id_))
        assert processes is not None
        unfit = {key: why for role in processes.prepared for key, why in misfits(processes, role).items()}
    finally:
        use_catalog(before)
    count = len(processes.requests)
    yield from ("", f"Scenarios: {count - len(unfit)} of {count} processes fit this rulebook.")
    for key, why in unfit.items():
        yield f"  {processes.requests[key].name} ({key}) is not assessed: {why}"
    if processes.has_borrowed_trees:
        yield "Their decision trees are borrowed, so a wrong answer makes a run incomplete and is no finding."
        yield "Repeat the import with --trees DIR to compare them with this version's."


def _print_defects(defects: list[TableDefect]) -> None:
    merged: dict[tuple[str, str], list[str]] = {}
    for defect in defects:
        merged.setdefault((defect.table, defect.text), []).extend(filter(None, [defect.use_case]))
    if merged:
        say("", f"Defects of the tables ({len(merged)}):")
    for (table, text), keys in merged.items():
        more = [f"and {len(keys) - _USE_CASES_NAMED} more"] if len(keys) > _USE_CASES_NAMED else []
        say(f"  {' '.join([table, *keys[:_USE_CASES_NAMED], *more])}: {text}")
