"""`ahbcert explain` shows what a use case or a rule demands, and how it is tested."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import click

from ahbcert.checker.sources import Citation, chapters_by_document, sources_of_reaction
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.judge.failure_sources import BY_FAILURE, sources_of_dialogue
from ahbcert.conformance.judge.inventory import inventory_of, reason_for
from ahbcert.conformance.judge.wording import expected_in_words
from ahbcert.conformance.kinds.dialogue.answers import CAUSES
from ahbcert.conformance.kinds.scenario.wording import explanation_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import Expected
from ahbcert.reports.views.listing import marked_lines
from ahbcert.reports.views.terminal import command_line
from ahbcert.reports.views.translation import Wording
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


def _head(use_case: UseCase) -> Iterator[str]:
    ahb, mig = (Phrase(use_case.table.documents[name]) for name in ("ahb", "mig"))
    ahb = Phrase("{}, chapter {}", ahb, use_case.chapter) if use_case.chapter else ahb
    yield Phrase("Source: {}", Phrase.joined("; ", (ahb, mig)))
    yield Phrase("Process: {}", str(process_of(use_case.id)))


def _cited(citations: Iterable[Citation]) -> Phrase:
    return Phrase.joined("; ", (Phrase("{}, chapter {}", *one) for one in chapters_by_document(citations).items()))


def _conditions(use_case: UseCase, cells: list[Cell]) -> Iterator[str]:
    conditions = {leaf.name: leaf.condition for cell in cells for leaf in cell.leaves() if leaf.condition}
    for name, condition in sorted(conditions.items(), key=lambda item: (len(item[0]), item[0])):
        yield Phrase("  [{}] {}", name, Phrase(condition.gloss))
        if sentence := sentences.sentence(use_case.table, name):
            yield f"      BDEW: {' '.join(sentence.split())}"
        yield from (f"      {keyword} {text}" for keyword, text in condition.clauses)


def _listed(rule: Rule) -> Phrase:
    return Phrase("  {}: {}", rule.path, rule.text)


def _use_case(factory: Factory) -> Iterator[str]:
    use_case = factory.use_case
    inventory, routes = inventory_of(use_case), use_case.table.rulebook.routes(use_case)
    yield f"{use_case.id}  {use_case.name}"
    yield from _head(use_case)
    ways = (Phrase("{} to {} ({})", one.sender, one.receiver, one.receiver_sparte) for one in routes)
    yield Phrase("Routes: {}", Phrase.joined(", ", dict.fromkeys(ways)))
    figures = len(inventory.rules), len(inventory.obligations)
    yield Phrase("Assessed: {} rules, and {} obligations of valid messages", *figures)
    yield from ("", Phrase("The smallest valid message"))
    yield from (f"  {line.text}" for line in marked_lines(factory.twin(factory.smallest).text))
    yield from ("", Phrase("Conditions (gloss and predicate are model-made)"))
    yield from _conditions(use_case, list(use_case.cells()))
    yield from ("", Phrase("Rules"))
    yield from (_listed(rule) for rule in analysis_of(use_case).rules if reason_for(rule) is None)
    for reason, paths in inventory.by_reason().items():
        yield from ("", Phrase("Not assessed: {}", Phrase(reason)))
        yield from (f"  {path}" for path in paths)


def _example(case: Case | None) -> Iterator[str]:
    if case is None:
        yield Phrase("ahbcert finds no message that tests this rule and no other.")
        return
    path = (case.rule or case.id).removeprefix(f"{case.use_case}/")
    for view in ("receiver", "validator"):
        wanted = case.expectation(view)
        expected = expected_in_words(Expected(wanted.duty, wanted.layer, wanted.codes))
        yield Phrase("A receiver: {}" if view == "receiver" else "A validator: {}", expected)
        if sources := sources_of_reaction(path, wanted.duty, wanted.layer, is_faulty=bool(case.violations)):
            yield Phrase("  by {}", _cited(sources))
    yield from ("", Phrase("Example: {}", Phrase(case.about)))
    twin = case.twin.text if case.twin else None
    yield from (f"{line.mark or ' '} {line.text}" for line in marked_lines(case.text, twin))


def _rule(factory: Factory, rule: Rule) -> Iterator[str]:
    use_case = factory.use_case
    yield Phrase("Demands: {}", rule.text)
    if rule.cell is not None:
        yield Phrase("AHB cell: {}", rule.cell.text)
        yield from _conditions(use_case, [rule.cell])
    if reason := reason_for(rule):
        yield Phrase("Not assessed: {}", Phrase(reason.value))
    if rule.not_assessed is None:
        yield from _example(break_rule(factory, rule))


def _below(factory: Factory, path: str, language: str) -> Iterator[str]:
    use_case = factory.use_case
    rules = {rule.path: rule for rule in analysis_of(use_case).rules}
    obligations = {obligation.path: obligation for obligation in analysis_of(use_case).obligations}
    within = [rule for name, rule in rules.items() if name.startswith(f"{path}/")]
    if path in rules:
        yield from _rule(factory, rules[path])
    elif path in obligations:
        reason = obligations[path].not_assessed
        if reason:
            yield Phrase("Not assessed: {}", Phrase(reason.value))
        else:
            yield from _example(meet(factory, obligations[path]))
    elif within:
        yield from map(_listed, within)
    elif path == "random":
        yield Phrase("A random valid message. The run that reported it has saved its bytes.")
        yield Phrase(
            "A system has to accept it, by {}", _cited(sources_of_reaction(path, "accept", "", is_faulty=False))
        )
    elif path.startswith("dialogue/") and (path.count("/") > 1 or path.removeprefix("dialogue/") in CAUSES):
        yield Phrase(
            "A dialogue fails if the system {},", CAUSES.get(path.removeprefix("dialogue/"), CAUSES["invalid"])
        )
        yield Phrase("  by {}", _cited(sources_of_dialogue(path)))
    elif path.startswith("scenario/") and (lines := explanation_of(use_case.id, path.partition("/")[2], language)):
        yield from lines
    elif path == "stored/together":
        yield "A system that declares several paths has to keep the values of each Vorgang or position together."
        yield "Its adapter may list the records in any order, as long as that is the same for each path."
    elif path.startswith("stored/"):
        yield Phrase(
            "A system that declares this path has to store each of its values once, with the meaning that it has."
        )
        yield Phrase("The meaning follows from {}", _cited(BY_FAILURE["misread"][0]))
    elif path.startswith("round-trip/"):
        yield Phrase("A system that declares round trips has to write the content of a valid message again, unchanged.")
        yield Phrase("What is content and what is spelling follows from {}", _cited(BY_FAILURE["changed-content"][0]))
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
@options.language
@options.configuration
@options.tables
def command(name: str, day: date | None, **values: Any) -> None:
    """Show what a use case demands, or for a rule its source, the required reaction and a message that breaks it."""
    (use_case, path), words = _split(name, day), Wording(options.language_in(values))
    factory = Factory(use_case, Setting(day or use_case.table.rulebook.default_date()))
    try:
        head = [f"{use_case.id}/{path}", *_head(use_case)]
        lines = [*head, *_below(factory, path, words.language)] if path else list(_use_case(factory))
    except SuiteError as error:
        raise UsageError(f"{use_case.id} is not certifiable: {str(error).splitlines()[0]}") from None
    say(*(words.say(line) if isinstance(line, Phrase) else line for line in lines))
