"""Finds the values of a message that its sender may choose freely: texts, references and its own numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from ahbcert.edifact import Segment
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import SERVICE_TAGS, is_text
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.render import cloned
from ahbcert.strategies.case import PLACEHOLDER
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.search.repair import defects_of
from ahbcert.strategies.shapes.self_check import adds_doubts

Sort = Literal["text", "reference", "own number"]
_REFERENCES = ("1154", "1004", "0020", "0062")
_FILLER = re.compile(r"TEST\d+")
"""Matches the references that we made up. Any other has a form that means something, such as an object's id."""
_SHORTEST_ROOM = 14
_PROBE = "?+ X:'"
_TEXTS_TRIED = 3


@dataclass(frozen=True)
class FreeValue:
    index: int
    """The index of its segment in the interchange."""
    slot: Slot
    value: str
    sort: Sort
    """The sort of value. An "own number" holds the case's reference, which has to stay in it."""

    def put(self, segments: list[Segment], value: str) -> list[Segment]:
        return changed(segments, self.index, self.slot.element, self.slot.component, value)


def free_values_of(factory: Factory, draft: Draft) -> list[FreeValue]:
    """Returns the values outside the envelope that no rule restricts, not even a `prefer` clause."""
    factory.segments(draft)  # gives each item its index
    found = [
        FreeValue(item.index, field.slot, item.values[field.slot.index], sort)
        for item in draft.tree.items()
        for field in draft.use_case.rows[item.node].fields
        if (sort := _sort_of(item, field))
    ]
    usual = {defect.path for defect in defects_of(draft)}
    if _defects_with_odd(draft, found) <= usual:
        return found
    return [one for one in found if _defects_with_odd(draft, [one]) <= usual]


def _sort_of(item: Item, field: Field) -> Sort | None:
    slot, value = field.slot, item.values[field.slot.index]
    if not value or field.codes or item.node.tag in SERVICE_TAGS or item.parent.step:
        return None
    if slot.characters != "an" or slot.shortest > 1 or slot.longest < _SHORTEST_ROOM:
        return None
    if PLACEHOLDER in value:
        return "own number"
    if is_text(slot):
        return "text" if any(map(str.isalpha, value)) else None
    return "reference" if slot.id in _REFERENCES and _FILLER.fullmatch(value) else None


def _defects_with_odd(draft: Draft, values: list[FreeValue]) -> set[str]:
    """Returns the paths of the defects that the draft has with odd characters in these values."""
    tree = cloned(draft.tree)
    items = {item.index: item for item in tree.items()}
    for number, one in enumerate(values):
        items[one.index].values[one.slot.index] = f"{_PROBE}{number}"
    return {defect.path for defect in defects_of(replace(draft, tree=tree))}


def small_draft_with_texts(factory: Factory) -> tuple[Draft, list[FreeValue]]:
    """Returns a small draft and its free values. If the use case allows it, a text goes on in a second component."""
    best = factory.smallest, free_values_of(factory, factory.smallest)
    for draft in _drafts_with_a_text(factory):
        if _variety(best[1]) == (True, True):
            break
        if not adds_doubts(factory, draft) and _variety(found := free_values_of(factory, draft)) > _variety(best[1]):
            best = draft, found
    return best


def _variety(values: list[FreeValue]) -> tuple[bool, bool]:
    """Returns whether there is a text among the values, and whether a text has a further component."""
    texts = [one for one in values if one.sort == "text"]
    return bool(texts), any("#" in one.slot.key for one in texts)


def _drafts_with_a_text(factory: Factory) -> Iterator[Draft]:
    texts = [field for field in factory.use_case.fields.values() if is_text(field.slot) and not field.codes]
    for fields in ([one for one in texts if one.slot.key.endswith("#2")], texts):
        yield from filter(None, (factory.filling(field) for field in islice(fields, _TEXTS_TRIED)))


def drafts_for_conditions(factory: Factory, place: str) -> Iterator[Draft]:
    """Yields, for each condition at or below the place, a small valid message in which it holds."""
    paths = (one.path for one in factory.analysis.obligations if not one.not_assessed)
    within = (path for path in paths if path.startswith(f"{place}/") and path.endswith("/true"))
    return filter(None, map(factory.meeting, within))
