"""`ahbcert explain` shows what a use case or a rule demands, and how it is tested."""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from datetime import date

import click

from ahbcert.checker.sources import in_words, sources_of_reaction
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.judge.failure_sources import BY_FAILURE, sources_of_dialogue
from ahbcert.conformance.judge.inventory import inventory_of, reason_for
from ahbcert.conformance.judge.wording import expected_in_words
from ahbcert.conformance.kinds.dialogue.answers import CAUSES
from ahbcert.conformance.kinds.scenario.wording import explanation_of
from ahbcert.reports.record.cases import Expected
from ahbcert.reports.views.listing import marked_lines
from ahbcert.reports.views.terminal import command_line
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.cells import Cell
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.importer import sentences
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.selection.business_processes import process_of
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.systematic import meet, systematic_cases
from ahbcert.strategies.world import Setting


def _split(name: str, day: date | None) -> tuple[UseCase, str]:
    """Splits a name such as `55001/RFF+Z13/missing` into the use case and the path of the rule.

    The use case may be written in any way that selects exactly one.
    """
    steps = name.strip().strip("/").split("/")
    for length in range(1, min(len(steps), 3) + 1):
        selected = select(["/".join(steps[:length])], day)
        if len(selected) == 1 and (length == len(steps) or selected[0].upper().endswith(steps[length - 1].upper())):
            return use_case_named(selected[0]), "/".join(steps[length:])
    raise UsageError(f"{name} selects {len(selected)} use cases; name one of them, such as {selected[0]}")


def _source(use_case: UseCase) -> str:
    documents = use_case.table.documents
    chapter = f", chapter {use_case.chapter}" if use_case.chapter else ""
    return f"{documents['ahb']}{chapter}; {documents['mig']}"


def _conditions(use_case: UseCase, cells: list[Cell]) -> Iterator[str]:
    conditions = {leaf.name: leaf.condition for cell in cells for leaf in cell.leaves() if leaf.condition}
    for name, condition in sorted(conditions.items(), key=lambda item: (len(item[0]), item[0])):
        yield f"  [{name}] {condition.gloss}"
        if sentence := sentences.sentence(use_case.table, name):
            yield f"      BDEW: {' '.join(sentence.split())}"
        yield from (f"      {keyword} {text}" for keyword, text in condition.clauses)


def _use_case(factory: Factory) -> Iterator[str]:
    use_case = factory.use_case
    inventory, routes = inventory_of(use_case), use_case.table.rulebook.routes(use_case)
    yield f"{use_case.id}  {use_case.name}"
    yield f"Source: {_source(use_case)}"
    yield f"Process: {process_of(use_case.id)}"
    yield "Routes: " + ", ".join(dict.fromkeys(f"{r.sender} to {r.receiver} ({r.receiver_sparte})" for r in routes))
    yield f"Assessed: {len(inventory.rules)} rules, and {len(inventory.obligations)} obligations of valid messages"
    yield "\nThe smallest valid message"
    yield from (f"  {line.text}" for line in marked_lines(factory.twin(factory.smallest).text))
    yield "\nConditions (gloss and predicate are model-made)"
    yield from _conditions(use_case, list(use_case.cells()))
    yield "\nRules"
    yield from (f"  {rule.path}: {rule.text}" for rule in analysis_of(use_case).rules if reason_for(rule) is None)
    for reason, paths in inventory.by_reason().items():
        yield f"\nNot assessed: {reason}"
        yield from (f"  {path}" for path in paths)


def _example(case: Case | None) -> Iterator[str]:
    if case is None:
        yield "ahbcert finds no message that tests this rule and no other."
        return
    path = (case.rule or case.id).removeprefix(f"{case.use_case}/")
    for view in ("receiver", "validator"):
        wanted = case.expectation(view)
        yield f"A {view}: {expected_in_words(Expected(wanted.duty, wanted.layer, wanted.codes))}"
        if sources := sources_of_reaction(path, wanted.duty, wanted.layer, is_faulty=bool(case.violations)):
            yield f"  by {in_words(sources)}"
    yield f"\nExample: {case.about}"
    twin = case.twin.text if case.twin else None
    yield from (f"{line.mark or ' '} {line.text}" for line in marked_lines(case.text, twin))


def _rule(factory: Factory, rule: Rule) -> Iterator[str]:
    use_case = factory.use_case
    yield f"Demands: {rule.text}"
    if rule.cell is not None:
        yield f"AHB cell: {rule.cell.text}"
        yield from _conditions(use_case, [rule.cell])
    if reason := reason_for(rule):
        yield f"Not assessed: {reason.value}"
    if rule.not_assessed is None:
        yield from _example(break_rule(factory, rule))


def _below(factory: Factory, path: str) -> Iterator[str]:
    use_case = factory.use_case
    rules = {rule.path: rule for rule in analysis_of(use_case).rules}
    obligations = {obligation.path: obligation for obligation in analysis_of(use_case).obligations}
    within = [rule for name, rule in rules.items() if name.startswith(f"{path}/")]
    if path in rules:
        yield from _rule(factory, rules[path])
    elif path in obligations:
        reason = obligations[path].not_assessed
        yield from [f"Not assessed: {reason.value}"] if reason else _example(meet(factory, obligations[path]))
    elif within:
        yield from (f"  {rule.path}: {rule.text}" for rule in within)
    elif path == "random":
        yield "A random valid message. The run that reported it has saved its bytes."
        yield f"A system has to accept it, by {in_words(sources_of_reaction(path, 'accept', '', is_faulty=False))}"
    elif path.startswith("dialogue/") and (path.count("/") > 1 or path.removeprefix("dialogue/") in CAUSES):
        yield f"A dialogue fails if the system {CAUSES.get(path.removeprefix('dialogue/'), CAUSES['invalid'])},"
        yield f"  by {in_words(sources_of_dialogue(path))}"
    elif path.startswith("scenario/") and (lines := explanation_of(use_case.id, path.removeprefix("scenario/"))):
        yield from lines
    elif path == "stored/together":
        yield "A system that declares several paths has to keep the values of each Vorgang or position together."
        yield "Its adapter may list the records in any order, as long as that is the same for each path."
    elif path.startswith("stored/"):
        yield "A system that declares this path has to store each of its values once, with the meaning that it has."
        yield f"The meaning follows from {in_words(BY_FAILURE['misread'][0])}"
    elif path.startswith("round-trip/"):
        yield "A system that declares round trips has to write the content of a valid message again, unchanged."
        yield f"What is content and what is spelling follows from {in_words(BY_FAILURE['changed-content'][0])}"
    else:
        name = f"{use_case.id}/{path.removesuffix('/twin')}"
        case = next((case for case in systematic_cases(factory, "thorough") if name in (case.id, case.rule)), None)
        if case is None:
            close = difflib.get_close_matches(path, [*rules, *obligations], n=1)
            hint = f"did you mean {close[0]}? " if close else ""
            command = command_line("ahbcert", "explain", use_case.id, *options.repeated())
            raise UsageError(f"{use_case.id} has no rule {path!r}; {hint}`{command}` lists them")
        yield from _example(case.twin if path.endswith("/twin") else case)


@click.command("explain", short_help="Explain a use case or a rule.")
@click.argument("name", metavar="USE-CASE-OR-RULE")
@options.day
@options.rulebooks
@options.tables
def command(name: str, day: date | None) -> None:
    """Show what a use case demands, or for a rule its source, the required reaction and a message that breaks it."""
    use_case, path = _split(name, day)
    factory = Factory(use_case, Setting(day or use_case.table.rulebook.default_date()))
    try:
        head = [f"{use_case.id}/{path}", f"Source: {_source(use_case)}", f"Process: {process_of(use_case.id)}"]
        lines = [*head, *_below(factory, path)] if path else list(_use_case(factory))
    except SuiteError as error:
        raise UsageError(f"{use_case.id} is not certifiable: {str(error).splitlines()[0]}") from None
    for line in lines:
        say(*(("", line[1:]) if line.startswith("\n") else (line,)))
