"""Makes valid messages written in ways that break real parsers, and files with one faulty part among sound ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeGuard

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Segment, Separators, read, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group, Instance, Item
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.analysis.column import is_text
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import TextStyle
from ahbcert.strategies.build.render import segment_of, span_of
from ahbcert.strategies.build.series import pieces_of
from ahbcert.strategies.case import PLACEHOLDER, Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed, with_second_message
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.faults.wrong_values import is_about_the_clock
from ahbcert.strategies.search.repair import Goal, solve
from ahbcert.strategies.shapes.self_check import is_ruled_out

OTHER_SEPARATORS = Separators("|", "*", ".", "#", " ", "~")
UNOC = "".join(dict.fromkeys([*"äöüÄÖÜß", *map(chr, (*range(0x20, 0x7F), *range(0xA0, 0x100)))]))
_SHORT_RUN, _LONG_RUN = 20, 100
_TEXT_STYLES: dict[TextStyle, str] = {
    "released": Phrase("texts hold released separators, and end in a released release character"),
    "unoc": Phrase("texts hold umlauts and the other characters of UNOC"),
    "longest": Phrase("values have the greatest length that the MIG allows"),
}
_OWN_NUMBERS = {"UNB": "0020", "UNH": "0062", "BGM": "1004", "IDE": "7402", "UNT": "0062", "UNZ": "0020"}


def awkward_cases(factory: Factory, profile: str) -> Iterator[Case]:
    made = [*_other_writings(factory), *_odd_values(factory, profile), *_many(factory, profile)]
    yield from filter(None, [*made, _faulty_vorgang(factory), _faulty_message(factory)])


def _rewritten(factory: Factory, name: str, about: str, draft: Draft, data: bytes) -> Case | None:
    """Returns the rewritten file as a case, or None if a condition rules it out.

    For example, running numbers rule out another order of segments.
    """
    report = factory.check(data, draft)
    usual = factory.twin(draft).doubts
    if is_ruled_out(report) or any(one.rule not in usual for one in report.undecided):
        return None
    return factory.variant(f"awkward/{name}", about, draft, draft, data)


def _other_writings(factory: Factory) -> Iterator[Case | None]:
    least, fullest = factory.smallest, factory.fullest
    segments = factory.segments(least)
    yield factory.variant("awkward/no-una", Phrase("UNA is left out"), least, least, write(segments, una=False))
    about = Phrase("UNA declares other separators")
    yield factory.variant("awkward/other-separators", about, least, least, write(segments, OTHER_SEPARATORS))
    in_order = factory.segments(fullest)  # render first, since that fills in the envelope
    if (shuffled := list(_variants_reversed(fullest.tree))) != in_order:
        about = Phrase("variants of a segment come in another order")
        yield _rewritten(factory, "variant-order", about, fullest, write(shuffled))


def _odd_values(factory: Factory, profile: str) -> Iterator[Case | None]:
    least, fullest = factory.smallest, factory.fullest
    for style, about in _TEXT_STYLES.items():
        if style == "longest" or _has_text(fullest):
            draft = solve(fullest.recipe.copy(text=style), fullest, seed=style, tries=10)
            if draft is not None and factory.segments(draft) != factory.segments(fullest):
                yield factory.variant(f"awkward/{style}", about, draft, fullest)
    about = Phrase("the references and the numbers of document and Vorgang have their greatest length")
    yield _rewritten(factory, "longest-numbers", about, least, write(_with_longest_numbers(factory)))
    # Many use cases have no text. Nearly all have a document number, in which the MIG allows any character.
    usual = Phrase("the document number holds released separators")
    other = Phrase("separators other than the usual are released")
    endings = [
        ("released-number", usual, "+:'?'X?", Separators()),
        ("other-separators-released", other, "|*~+:'?#", OTHER_SEPARATORS),
    ]
    for start in range(0, len(UNOC) if profile == "thorough" else 1, _SHORT_RUN):
        about, name = Phrase("the document number holds characters of UNOC"), f"unoc-number/from-{ord(UNOC[start]):02X}"
        endings.append((name, about, f"{UNOC[start : start + _SHORT_RUN]}X", Separators()))
    segments = factory.segments(least)
    for name, about, ending, separators in endings if segments[2].tag == "BGM" and segments[2].get(1) else ():
        data = write(changed(segments, 2, 1, 0, segments[2].get(1) + ending), separators)
        yield _rewritten(factory, name, about, least, data)


def _has_text(draft: Draft) -> bool:
    return any(is_text(slot) and item.values[slot.index] for item in draft.tree.items() for slot in item.node.slots)


def _with_longest_numbers(factory: Factory) -> list[Segment]:
    segments = factory.segments(factory.smallest)
    for item in factory.smallest.tree.items():
        slot = item.node.by_key.get(_OWN_NUMBERS.get(item.node.tag, ""))
        if slot is not None and PLACEHOLDER in (value := item.values[slot.index]):
            segments = changed(segments, item.index, slot.element, slot.component, value.ljust(slot.longest, "X"))
    return segments


def _many(factory: Factory, profile: str) -> Iterator[Case]:
    least, rows = factory.smallest, factory.use_case.rows.values()
    if factory.use_case.may_repeat_in_a_file:
        data = write(with_second_message(factory.segments(least)))
        yield factory.variant("awkward/two-messages", Phrase("the file holds two messages"), least, least, data)
    yield from filter(None, [several_units_case(factory)])
    limits = {row.node: row.node.most for row in rows if _can_be_filled_up(row)}
    draft = factory.varied("repetitions", full=True, counts=limits) if limits else None
    if draft and factory.segments(draft) != factory.segments(factory.fullest):
        about = Phrase("segments repeat as often as they may")
        yield factory.variant("awkward/most-repetitions", about, draft, factory.fullest)
    for row in rows if profile == "thorough" else ():
        if _SHORT_RUN < row.node.most <= _LONG_RUN and (pair := _filled_up(factory, row)):
            about = Phrase("{} occurs {} times, as often as it may", row.node.place.rpartition("/")[2], row.node.most)
            yield factory.variant(f"awkward/most-repetitions/{row.node.place}", about, *pair)


def _can_be_filled_up(row: Row) -> bool:
    inner = any(1 < other.node.most <= _SHORT_RUN for other in row.walk() if other.node.is_group)
    return 1 < row.node.most <= _SHORT_RUN and not inner


def _filled_up(factory: Factory, row: Row) -> tuple[Draft, Draft] | None:
    """Returns a draft with the row at the MIG's maximum and one with the row once, if the AHB allows that many."""
    # Rows that a condition counts or compares are left out, since checking so many of them would take seconds.
    is_counted = "repeat" in row.cell.kinds or any(
        row.node.opener in cell.reads.nodes or row.node in cell.reads.nodes for cell in factory.use_case.cells()
    )
    once = None if is_counted else factory.meeting(f"{row.node.place}/present")
    if once is None:
        return None
    recipe = once.recipe.copy(counts=once.recipe.counts | {row.node: row.node.most})
    draft = solve(recipe, once, seed="filled up", tries=1)
    return (draft, once) if draft and len(draft.instances(row.node)) >= row.node.most else None


def _unit_row(factory: Factory) -> Row | None:
    use_case = factory.use_case
    units = [row for row in use_case.root.children if use_case.layout.unit(row.node) is row.node and row.node.most > 1]
    return next((row for row in units if row.node in factory.smallest.tree.children), None)


def several_units(factory: Factory) -> Draft | None:
    """Returns a draft with three Vorgänge, if the use case has Vorgänge that may repeat."""
    row = _unit_row(factory)
    if row is None:
        return None
    goal = Goal(lambda draft: len(draft.instances(row.node)) == 3, lambda planner: planner.count(row, 3))
    return factory.find("several units", goal)


def several_units_case(factory: Factory) -> Case | None:
    about, draft = Phrase("the message holds several Vorgänge"), several_units(factory)
    return factory.variant("awkward/several-vorgaenge", about, draft, factory.smallest) if draft else None


def _ahb_faults(factory: Factory, draft: Draft, within: Instance) -> Iterator[tuple[str, bytes]]:
    """Yields the path and the file for each fault against the AHB that can be made inside the instance."""
    span = span_of(within)
    for rule in factory.analysis.rules:
        if rule.not_assessed or rule.kind not in (Kind.VALUE, Kind.CODE, Kind.MISSING) or is_about_the_clock(rule):
            continue
        if rule.node is not None and within.node in rule.node.ancestors():
            mutator = Mutator(factory, rule, draft)
            for site in [site for site in mutator.sites() if span.start <= span_of(site).start < span.stop][:1]:
                yield from ((rule.path, data) for data in mutator.mutants(site, rebuild=False))


def _is_local(case: Case | None) -> TypeGuard[Case]:
    """Whether the case has a single fault, and one after which a receiver still processes the rest of the file."""
    return case is not None and len(case.violations) == 1 and case.expectation().layer == "APERAK"


def _faulty_vorgang(factory: Factory) -> Case | None:
    draft, row = several_units(factory), _unit_row(factory)
    if draft is None or row is None:
        return None
    factory.segments(draft)
    middle = draft.instances(row.node)[1]
    for path, data in _ahb_faults(factory, draft, middle):
        case = factory.faulty(path, draft, data, name="awkward/one-faulty-vorgang")
        if _is_local(case) and case.violations[0].position.unit:
            return replace(case, about=Phrase("in the second of three Vorgänge: {}", case.about))
    return None


def _faulty_message(factory: Factory) -> Case | None:
    if not factory.use_case.may_repeat_in_a_file:
        return None
    draft, sound = factory.smallest, factory.segments(factory.smallest)
    for path, data in _ahb_faults(factory, draft, draft.tree):
        both = write(with_second_message(sound, read(data).segments))
        case = factory.faulty(path, draft, both, name="awkward/one-faulty-message")
        if _is_local(case):
            twin = factory.valid("awkward/two-messages", draft, write(with_second_message(sound)))
            return replace(case, about=Phrase("in the second of two messages: {}", case.about), twin=twin)
    return None


def _variants_reversed(group: Group) -> Iterator[Segment]:
    """Yields the segments, with the variants of each segment in reverse order.

    Groups keep their order. That they may change it is only our inference, on which no system should fail.
    """
    nodes = [node for node in group.node.children if node in group.children]
    blocks: list[list[Node]] = []
    for node in nodes:
        is_variant = blocks and (blocks[-1][0].tag, blocks[-1][0].counter) == (node.tag, node.counter)
        if is_variant and not node.is_group and not blocks[-1][0].opens_group:
            blocks[-1].insert(0, node)
        else:
            blocks.append([node])
    for child in (child for block in blocks for node in block for child in group.children[node]):
        if isinstance(child, Item):
            yield segment_of(child)
        elif child.step:
            yield from (segment for piece in pieces_of(child, list(_variants_reversed(child))) for segment in piece)
        else:
            yield from _variants_reversed(child)
