"""The ranges of numbers that a MIG states in its remarks.

Such a range belongs to the syntax check (CONTRL/APERAK AHB 2, last note). So where an AHB's condition repeats it, a
receiver may reject the value by CONTRL as well as by APERAK. The tables come without the remarks. The list below is
model-labelled, from the MIGs INVOIC 2.8e, MSCONS 2.4c, ORDERS 1.4b, IFTSTA 2.0e and UTILMD Strom S2.1.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal
from fnmatch import fnmatchcase

from ahbcert.rulebook.mig import Node, Slot

RANGE_CODES = ("UCD 12", "UCD 37")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?", re.ASCII)
_Range = Callable[[Decimal], bool]


def _not_negative(number: Decimal) -> bool:
    return number >= 0


def _whole(number: Decimal) -> bool:
    return number >= 0 and number.as_tuple().exponent == 0


def _running(_: Decimal) -> bool:
    """Admits no number.

    A running number has one right value, so any that breaks its condition breaks the remark too.
    """
    return False


# Maps a table to a dict from the glob pattern of a data element's path to the test for its admitted numbers.
_REMARKS: dict[str, dict[str, _Range]] = {
    "INVOIC": {"*QTY+136/6060": _not_negative, "*TAX*/5278": _not_negative, "*PCD*/5482": lambda number: number > 0},
    "MSCONS": {"*LIN*/1082": _whole},
    "ORDERS": {},
    "IFTSTA": {"*EQD*/8260": _running, "*CNI*/1490": _running},
    "UTILMD_Strom": {
        "*QTY+11/6060": lambda number: 0 < number < 100,
        "*SG10+11/CAV*/7110": _whole,
        "*RFF+Z3[13]/1156": _running,
    },
}


def may_break_a_remark(table: str, node: Node, slot: Slot, value: str) -> bool:
    """Whether a number may be outside a range that the MIG's remarks state.

    If the table's remarks are not at hand, any number may be outside.
    """
    if not _NUMBER.fullmatch(value):
        return False
    if table not in _REMARKS:
        return slot.characters == "n" and slot.shortest == 1
    number, place = Decimal(value.replace(",", ".")), f"{node.place}/{slot.id}"
    return any(fnmatchcase(place, pattern) and not admits(number) for pattern, admits in _REMARKS[table].items())
