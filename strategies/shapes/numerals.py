"""Writes numbers as real traffic does: with decimals, with a decimal comma, and as references."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain, cycle, islice

from ahbcert.edifact import Segment, Separators, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import MAY_HOLD_A_NUMBER
from ahbcert.rulebook.reasons import Leeway
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import DECIMAL_NUMBERS
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import ValueWish
from ahbcert.strategies.build.render import span_of
from ahbcert.strategies.case import PLACEHOLDER, Case, digits_from
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.search.repair import Goal, solve
from ahbcert.strategies.shapes.free_values import drafts_for_conditions, free_values_of
from ahbcert.strategies.shapes.self_check import adds_doubts, awkward_case, is_ruled_out

_COMMA_CERTAIN_UNTIL = date(2023, 3, 31)
"""Allgemeine Festlegungen 6.0a (2022) lets UNA choose the mark, in chapter 2.18. Later editions were not at hand."""
_DECIMAL = re.compile(r"-?\d+\.\d+")
_FRACTIONS = ("1.235", "1.25", "1.5", "0.125", "0.25", "0.5")
_MEASURED = ("12.345", "0.001", "1.005", "0.025", "2.675", "10.101", "0.999", "7.007", "3.14", "0.5", "4")
"""Quantities for a series. Some have zeros after the mark, and some have no exact binary fraction."""
_TRIES = 4
_FIELDS_TRIED = 3


def number_cases(factory: Factory) -> Iterator[Case]:
    yield _numeric_references(factory)
    draft = _with_decimals(factory)
    segments, about = _with_measured_values(factory, draft), Phrase("numbers have decimals")
    if segments != factory.segments(draft) and is_ruled_out(factory.check(write(segments), draft)):
        segments = factory.segments(draft)  # a condition narrows the values of the series
    comma = _with_comma(factory, draft, segments)
    if segments != factory.segments(factory.smallest):
        decimals = awkward_case(factory, "decimals", about, draft, write(segments), twin=factory.smallest)
        comma = replace(comma, twin=decimals)
        yield decimals
    yield comma


def _numeric_references(factory: Factory) -> Case:
    """Returns the case whose references are all digits. The file's reference has 14, and starts with a zero."""
    draft = factory.smallest
    segments = factory.segments(draft)
    reference = digits_from(write(segments))
    own = [one for one in free_values_of(factory, draft) if one.sort == "own number"]
    numbers = {one.value: f"{reference}{nth}" for nth, one in enumerate(own, 1)}
    for one in own:
        segments = one.put(segments, numbers[one.value])
    segments = changed(changed(segments, 1, 0, 0, "1"), -2, 1, 0, "1")
    data = write(segments).replace(PLACEHOLDER.encode(), reference.encode())
    case = awkward_case(factory, "numeric-references", Phrase("the references and numbers are all digits"), draft, data)
    return replace(case, reference=reference)


def _with_decimals(factory: Factory) -> Draft:
    """Returns a small message in which each kind of amount has decimals, as far as its conditions allow that."""
    draft = factory.smallest
    present = {item.node for item in draft.tree.items()}
    fields = sorted(factory.use_case.fields.values(), key=lambda field: field.node not in present)
    for element in DECIMAL_NUMBERS:
        for field in [one for one in fields if one.slot.id == element and not one.codes][:_FIELDS_TRIED]:
            if found := _with_decimals_in(factory, field, draft):
                draft = found
                break
    return draft


def _with_decimals_in(factory: Factory, field: Field, draft: Draft) -> Draft | None:
    if _has_decimals(field, draft):
        return draft
    starts: Iterable[Draft | None] = [draft]
    if draft is factory.smallest:  # another product or document code may allow the decimals
        starts = chain([factory.filling(field)], islice(drafts_for_conditions(factory, field.place), _TRIES))
    return next(filter(None, (_solved(factory, field, start) for start in starts if start)), None)


def _solved(factory: Factory, field: Field, start: Draft) -> Draft | None:
    if _has_decimals(field, start):
        return None if adds_doubts(factory, start) else start
    recipe = start.recipe.copy()
    recipe.values[field.slot] = (ValueWish.one_of(*_FRACTIONS), *recipe.values.get(field.slot, ()))
    goal = Goal(partial(_has_decimals, field), lambda planner: None if start.values(field) else planner.field(field))
    found = solve(recipe, start, seed="decimals", goal=goal, tries=_TRIES)
    return None if found is None or adds_doubts(factory, found) else found


def _has_decimals(field: Field, draft: Draft) -> bool:
    return any("." in value for value in draft.values(field))


def _with_measured_values(factory: Factory, draft: Draft) -> list[Segment]:
    """Returns the segments. Where a series may have three decimals, its quantities differ in all three."""
    segments, values = factory.segments(draft), cycle(_MEASURED)
    for series in draft.series():
        span = span_of(series)
        if len(segments[span.start].get(0, 1).partition(".")[2]) == len("001"):
            for at in (at for at in range(span.start, span.stop) if segments[at].tag == "QTY"):
                segments[at] = segments[at].copy()
                segments[at].set(0, 1, next(values))
    return segments


def _with_comma(factory: Factory, draft: Draft, segments: list[Segment]) -> Case:
    """Returns the case with a decimal comma. One value that is no number holds both marks, and has to keep them."""
    segments = with_decimal_commas(factory, draft, segments)
    for one in sorted(free_values_of(factory, draft), key=lambda one: one.sort != "text")[:1]:
        segments = one.put(segments, f"{one.value[: one.slot.longest - 8]}-1,5-2.5")
    about = Phrase("UNA declares the comma as the decimal mark")
    case = awkward_case(factory, "decimal-comma", about, draft, write(segments, Separators(decimal=",")))
    return replace(case, doubts=(*case.doubts, *comma_doubts(factory)))


def comma_doubts(factory: Factory) -> tuple[str, ...]:
    """Returns the doubt of a file with a decimal comma. It has none if the documents are known to allow the comma."""
    return () if factory.use_case.table.rulebook.valid_from <= _COMMA_CERTAIN_UNTIL else (Leeway.DECIMAL_COMMA.value,)


def with_decimal_commas(factory: Factory, draft: Draft, segments: list[Segment]) -> list[Segment]:
    """Returns the segments of a file of the draft's use case, with a comma in each number that has decimals."""
    items = (item for message in factory.check(write(segments), draft).messages for item in message.tree.items())
    segments = segments[:]
    for item in items:
        for slot, value in zip(item.node.slots, item.values, strict=True):
            if _DECIMAL.fullmatch(value) and (slot.characters == "n" or slot.id in MAY_HOLD_A_NUMBER):
                segments[item.index] = segments[item.index].copy()
                segments[item.index].set(slot.element, slot.component, value.replace(".", ","))
    return segments
