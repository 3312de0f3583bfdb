"""Checks what the Allgemeine Festlegungen ask of a sender beyond the MIG and the AHB.

No document prescribes how a receiver reacts to these faults.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from ahbcert.checker.defects import Defect, label
from ahbcert.checker.demands import Kind
from ahbcert.edifact import identifiers
from ahbcert.edifact.elements import PARTY_ID, QUANTITY, VORGANG_NUMBER
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import UseCase

REMARKED_ON = ("NAD", "QTY", "IDE")
MOST_DECIMALS = 3
# These formats bound a number and leave its decimals open. A format has the same number in all message types (6.4).
_BOUNDS = frozenset({"902", "910", "914", "915", "938", "955", "963", "968", "969"})
_is_mp_id = lru_cache(maxsize=1 << 10)(identifiers.KINDS["mp"].is_valid)


def remarks_on(
    items: list[Item], use_case_at: Callable[[int], UseCase | None], decimal: str, numbers: set[str]
) -> Iterator[Defect]:
    """Yields the defects in check digits, quantities and Vorgang numbers.

    `items` are a message's segments with a tag of `REMARKED_ON`, and `decimal` is the mark that UNA declares.

    The number of each Vorgang is added to `numbers`, so that a repeated one is found across calls.
    """
    for item in items:
        node = item.node
        if node.tag == "NAD" and len(partner := item.get(PARTY_ID)) == 13 and partner.isdigit():
            if not _is_mp_id(partner):
                yield Defect(Kind.CHECK_DIGIT, node, item.parent, item, node.by_key[PARTY_ID])
        elif node.tag == "QTY" and item.get(QUANTITY) and (use_case := use_case_at(item.index)):
            yield from _on_quantity(item, use_case, decimal)
        elif node.tag == "IDE" and (number := item.get(VORGANG_NUMBER)):
            if number in numbers:  # chapter 2.9
                yield Defect(Kind.REPEATED_NUMBER, node, item.parent, item, node.by_key[VORGANG_NUMBER])
            numbers.add(number)


def _on_quantity(item: Item, use_case: UseCase, decimal: str) -> Iterator[Defect]:
    """Checks a quantity by chapter 2.18, which holds even where the MIG admits letters."""
    node, slot, value = item.node, item.node.by_key[QUANTITY], item.get(QUANTITY)
    is_text = slot.limit.characters == "an"
    if is_text and not re.fullmatch(rf"-?[0-9]+({re.escape(decimal)}[0-9]+)?", value):
        required = Phrase("{} is a number in digits, with the decimal mark that UNA declares", label(node, slot))
        yield Defect(Kind.SENDER, node, item.parent, item, slot, required=required)
    elif len(value.partition(decimal)[2]) > MOST_DECIMALS and has_few_decimals(use_case, slot):
        yield Defect(Kind.DECIMALS, node, item.parent, item, slot)


def has_few_decimals(use_case: UseCase, slot: Slot) -> bool:
    """Whether a quantity has at most `MOST_DECIMALS` by the general rule, since its cell sets no limit of its own."""
    field = use_case.fields.get(slot)
    leaves = field.cell.leaves() if field and field.cell else None
    return leaves is not None and all(leaf.name in _BOUNDS for leaf in leaves if "require" in leaf.kinds)
