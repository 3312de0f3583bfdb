"""Makes small valid messages with one value that a converter is likely to damage."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ahbcert.edifact import write
from ahbcert.edifact.elements import REFERENCE_VALUE
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import SERVICE_TAGS, is_text
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.search.repair import SuiteError

Changes = Callable[[Field, str], Iterator[dict[Slot, str]]]
"""A function of an element and its value. It yields changes to the segment, those most likely to show damage first."""
_OWN_NUMBERS = ("1004", "7402")
"""These elements are left alone. They hold the case's reference, which has to be new at each attempt."""
_ONLY_TEXT = ("3036", "3042", "3124", "3164", "3412", "4440", "7008")


def _leading_zero(field: Field, value: str) -> Iterator[dict[Slot, str]]:
    """Yields values with a leading zero. Numeric elements get none, since there the zero has no meaning."""
    if field.slot.characters == "an" and field.slot.id not in (*_ONLY_TEXT, "2380"):
        yield from ({field.slot: text} for text in ("00470", "01067", f"0{value[1:]}") if text.isdecimal())


def _decimals(field: Field, value: str) -> Iterator[dict[Slot, str]]:
    if field.slot.id in ("5004", "5118", "5278", "5482", "6060", "6162", "6152"):
        yield from ({field.slot: text} for text in ("1.234567", "1.235", "1.25", "1.5"))


def _text(text: str, field: Field, value: str) -> Iterator[dict[Slot, str]]:
    if is_text(field.slot) or field.slot.id == REFERENCE_VALUE:
        yield {field.slot: text}


def _repeated(field: Field, value: str) -> Iterator[dict[Slot, str]]:
    slots = [slot for slot in field.node.slots if (slot.id, slot.element) == (field.slot.id, field.slot.element)]
    used = [slot for slot in slots if not slot.unused]
    if field.slot is slots[0]:
        yield from (dict.fromkeys(used[:count], "Muster") for count in range(len(used), 1, -1))


_HAZARDS: dict[str, tuple[str, Changes]] = {
    "leading-zero": (Phrase("a leading zero"), _leading_zero),
    "decimals": (Phrase("decimals"), _decimals),
    "released": (Phrase("released separators and a question mark at the end"), partial(_text, "A+B:C'D?")),
    "umlauts": (Phrase("umlauts"), partial(_text, "ÄÖÜ äöüß é")),
    "repeated": (Phrase("a repeated component"), _repeated),
}


def round_trip_value_cases(factory: Factory, *, for_each_element: bool) -> Iterator[Case]:
    """Yields one case for each hazard, such as a leading zero. With `for_each_element`, one per hazard and element."""
    fields = [field for field in factory.use_case.fields.values() if _is_free(field)]
    fields.sort(key=lambda field: not factory.smallest.values(field))
    for name, (words, changes) in _HAZARDS.items():
        done: set[tuple[str, str]] = set()
        for field in fields:
            element = (field.node.tag, field.slot.id)
            if element in done or (done and not for_each_element) or not any(changes(field, "1")):
                continue
            if case := _with(factory, field, changes, f"{field.place}/{name}"):
                done.add(element)
                about = Phrase("a valid message with {} in {}", words, " ".join(element))
                yield replace(case, about=about, rule=case.id)


def _is_free(field: Field) -> bool:
    return not field.codes and field.node.tag not in SERVICE_TAGS and field.slot.id not in _OWN_NUMBERS


def _with(factory: Factory, field: Field, changes: Changes, name: str) -> Case | None:
    """Returns a case for the first of the changes that leaves the message valid and adds no doubt."""
    draft = factory.filling(field)
    if draft is None:
        return None
    segments = factory.segments(draft)
    tree = factory.check(write(segments), draft).messages[0].tree
    item = next((one for one in tree.items() if one.node is field.node and one.values[field.slot.index]), None)
    for change in changes(field, item.values[field.slot.index]) if item else ():
        assert item is not None
        edited = segments
        for slot, value in change.items():
            edited = changed(edited, item.index, slot.element, slot.component, value)
        try:
            case = factory.valid(name, draft, write(edited), counted=False)
        except SuiteError:
            continue  # a condition forbids this value here
        if case.doubts == factory.twin(draft).doubts:
            return case
    return None
