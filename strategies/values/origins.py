"""Works back from a wanted amount or date to one that it follows from, such as from an invoice's total to a price.

The builder only works forwards. So an amount's origin is scaled as much as the wanted amount differs from the present
one, and a date's origin gets the same date. The builder then arrives at the wanted value by itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

from ahbcert.edifact.elements import DATE_QUALIFIER, DATE_VALUE
from ahbcert.rulebook.predicates.functions import as_number
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import DECIMAL_NUMBERS
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Trail
from ahbcert.strategies.values.offers import most_decimals

Pin = Callable[[Item, Trail], str]


def origins_of(draft: Draft, target: Field, wanted: Pin) -> Iterator[tuple[Field, Pin]]:
    """Yields each element that the target may follow from, with a value that may give the target the `wanted` one."""
    if not draft.values(target):
        return
    model = next(item for item in draft.items(target.node) if item.values[target.slot.index])
    for origin in _read_by(draft, target):
        other = next(item for item in draft.items(origin.node) if item.values[origin.slot.index])
        if target.slot.id == origin.slot.id == DATE_VALUE and model.get(DATE_QUALIFIER) == other.get(DATE_QUALIFIER):
            yield origin, wanted
        elif {target.slot.id, origin.slot.id} <= set(DECIMAL_NUMBERS):
            own, theirs = as_number(draft.values(target)[0]), as_number(draft.values(origin)[0])
            if own and theirs:
                yield origin, partial(_scaled, wanted, Decimal(theirs) / Decimal(own), most_decimals(origin))


def _read_by(draft: Draft, target: Field) -> list[Field]:
    """Returns the filled elements that the target's conditions read, directly or through others, the farthest first."""
    found = [target]
    for field in found:
        read = {slot for cell in field.cells() for slot in cell.reads.slots}
        others = (one for slot, one in draft.use_case.fields.items() if slot in read and one not in found)
        found += [one for one in others if one.slot.id in (DATE_VALUE, *DECIMAL_NUMBERS) and draft.values(one)]
    return found[:0:-1]


def _scaled(wanted: Pin, factor: Decimal, decimals: int, item: Item, trail: Trail) -> str:
    number = round(Decimal(as_number(wanted(item, trail)) or 0) * factor, decimals)
    return f"{number.normalize():f}"
