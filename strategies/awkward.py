"""Messages that are valid but written in the ways on which real parsers break."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment, Separators, write
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group, Item
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.building import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.envelope_faults import with_second_message
from ahbcert.strategies.mutations import Mutator, instances_of
from ahbcert.strategies.recipe import TextStyle
from ahbcert.strategies.rendering import segment_of
from ahbcert.strategies.rules import rules_of
from ahbcert.strategies.runs import pieces_of
from ahbcert.strategies.values import is_text
from ahbcert.strategies.workshop import Workshop, side_effects

OTHER_SEPARATORS = Separators("|", "*", ".", "#", " ", "~")
_LARGEST_REPETITION = 20
_TEXT_STYLES: dict[TextStyle, str] = {
    "released": "texts hold released separators, and end in a released release character",
    "unoc": "texts hold umlauts and the other characters of UNOC",
    "longest": "values have the greatest length that the MIG allows",
}


def awkward_cases(workshop: Workshop) -> Iterator[Case]:
    smallest, fullest = workshop.smallest, workshop.fullest
    segments = workshop.segments(smallest)

    def case(name: str, about: str, draft: Draft, data: bytes | None = None) -> Case:
        plain = workshop.twin(smallest if draft.recipe.text == "plain" and data is None else draft if data else fullest)
        made = workshop.valid(f"awkward/{name}", draft, data, about)
        return replace(made, rule=made.id, twin=plain)

    yield case("no-una", "UNA is left out", smallest, write(segments, una=False))
    yield case("other-separators", "UNA declares other separators", smallest, write(segments, OTHER_SEPARATORS))
    has_text = any(
        is_text(slot) and value
        for item in fullest.tree.items()
        for slot, value in zip(item.node.slots, item.values, strict=True)
    )
    for style, about in _TEXT_STYLES.items():
        recipe = fullest.recipe
        if (has_text or style == "longest") and (
            draft := workshop.varied(style, **vars(replace(recipe.copy(), text=style)))
        ):
            yield case(style, about, draft)
    shuffled = list(_variants_reversed(fullest.tree))
    if shuffled != workshop.segments(fullest):
        report = workshop.check(write(shuffled), fullest)
        if not report.violations:  # a running number or an order of periods may tie the variants
            yield case("variant-order", "variants of a segment come in another order", fullest, write(shuffled))
    if workshop.use_case.table.bundles_messages:
        yield case("two-messages", "the file holds two messages", smallest, write(with_second_message(segments)))
    if draft := several_units(workshop):
        yield case("several-vorgaenge", "the message holds several Vorgänge", draft)
    limits = {row.node: row.node.most for row in workshop.use_case.rows.values() if _can_be_filled_up(row)}
    if limits and (draft := workshop.varied("repetitions", full=True, counts=limits)):
        made = case("most-repetitions", "segments repeat as often as they may", draft)
        yield replace(made, twin=workshop.twin(fullest))


def _can_be_filled_up(row: Row) -> bool:
    inner = any(1 < other.node.most <= _LARGEST_REPETITION for other in row.walk() if other.node.is_group)
    return 1 < row.node.most <= _LARGEST_REPETITION and not inner


def _unit_row(workshop: Workshop) -> Row | None:
    use_case = workshop.use_case
    units = [row for row in use_case.root.children if use_case.layout.unit(row.node) is row.node and row.node.most > 1]
    return next((row for row in units if row.node in workshop.smallest.tree.children), None)


def several_units(workshop: Workshop) -> Draft | None:
    row = _unit_row(workshop)
    if row is None:
        return None
    return workshop.find(
        "several units", lambda draft: len(instances_of(row.node, draft)) == 3, lambda planner: planner.count(row, 3)
    )


def faulty_among_sound(workshop: Workshop) -> Iterator[Case]:
    """The last of three Vorgänge has an AHB fault."""
    draft, unit = several_units(workshop), _unit_row(workshop)
    if draft is None or unit is None:
        return
    for rule in rules_of(workshop.use_case):
        if (
            rule.not_assessed
            or rule.kind not in (Kind.VALUE, Kind.CODE, Kind.MISSING)
            or not _is_within(rule.node, unit.node)
        ):
            continue
        mutator = Mutator(workshop, rule, draft)
        for data in (data for site in mutator.sites()[-1:] for data in mutator.mutants(site, adapt=False)):
            case = workshop.faulty(rule.path, draft, data, name="awkward/one-faulty-vorgang")
            if case and case.expect == "reject" and case.expectation().layer == "APERAK" and not side_effects(case):
                yield replace(case, about=f"in the last of three Vorgänge: {case.about}")
                return


def _is_within(node: Node | None, group: Node) -> bool:
    return node is not None and group in node.ancestors()


def _variants_reversed(group: Group) -> Iterator[Segment]:
    """Only segments change places: that groups may is an inference, on which no system should fail."""
    nodes = [node for node in group.node.children if node in group.children]
    runs: list[list[Node]] = []
    for node in nodes:
        before = runs[-1][0] if runs else None
        if (
            before
            and not node.is_group
            and (before.tag, before.counter) == (node.tag, node.counter)
            and not before.opens_group
        ):
            runs[-1].insert(0, node)
        else:
            runs.append([node])
    for child in (child for run in runs for node in run for child in group.children[node]):
        if isinstance(child, Item):
            yield segment_of(child)
        elif child.step:
            yield from (segment for piece in pieces_of(child, list(_variants_reversed(child))) for segment in piece)
        else:
            yield from _variants_reversed(child)
