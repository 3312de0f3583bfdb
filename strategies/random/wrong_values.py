"""Makes a wrong value from drawn parts. The checker has the last word on whether it breaks its rule and no other."""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from ahbcert.checker.demands import Kind
from ahbcert.edifact import dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, PARTY_ID
from ahbcert.rulebook.tree import Item
from ahbcert.strategies.analysis.column import names_use_case
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import PLACEHOLDER
from ahbcert.strategies.faults.wrong_values import wrong_values
from ahbcert.strategies.random.parts import FaultParts

_CONTROL_CHARACTERS = [chr(code) for code in (*range(1, 9), 11, 12, *range(14, 32), *range(0x7F, 0xA0))]
_MOST_LISTED = 40
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def drawn_wrong_values(rule: Rule, item: Item, draft: Draft, fault: FaultParts) -> Iterator[str]:
    """Yields wrong values: first those made from the drawn text, then the systematic ones from a drawn index on."""
    assert rule.slot is not None
    field = draft.use_case.fields.get(rule.slot)
    if rule.kind == Kind.MISSING or rule.slot.id == PARTY_ID or (field and names_use_case(field)):
        return  # another party or Prüfidentifikator would change what the rest of the message is judged by
    if fault.text:
        yield from filter(None, _from_text(rule, item, fault))
    if rule.kind in (Kind.VALUE, Kind.CODE, Kind.UNKNOWN_CODE, Kind.CALENDAR, Kind.DATE_SHAPE) and fault.turn:
        listed = list(islice(filter(None, wrong_values(rule, item, draft)), _MOST_LISTED))
        yield from (listed[(fault.turn + at) % len(listed)] for at in range(len(listed)))


def _from_text(rule: Rule, item: Item, fault: FaultParts) -> Iterator[str]:
    assert rule.slot is not None
    slot, value = rule.slot, item.values[rule.slot.index]
    digits = "".join(str(ord(one) % 9 + 1) for one in fault.text)
    letters = "".join(string.ascii_uppercase[(ord(one) - ord("A")) % 26] for one in fault.text)
    lawful, unlawful = (digits, letters) if slot.characters == "n" else (letters, digits)
    # The case's reference has to stay whole, so that each sending can have its own.
    kept = value.find(PLACEHOLDER) + len(PLACEHOLDER) if PLACEHOLDER in value else 0
    at = kept + fault.turn % max(len(value) - kept, 1)
    match rule.kind:
        case Kind.TOO_LONG:
            yield (value.lstrip("-").replace(".", "") + lawful * slot.longest)[: slot.longest + 1] + lawful[1:]
        case Kind.TOO_SHORT:
            yield value[: 1 + fault.turn % max(slot.shortest - 1, 1)]
        case Kind.CHARACTER_CLASS:
            yield value[:at] + unlawful[0] + value[at + 1 :]
        case Kind.CHARACTER_SET:
            # Within a text no receiver can take the character for padding.
            character = _CONTROL_CHARACTERS[(ord(fault.text[0]) - ord("A")) % len(_CONTROL_CHARACTERS)]
            yield f"{value[: min(max(at, 1), slot.longest - 2)]}{character}X"
        case Kind.UNKNOWN_CODE | Kind.NOT_USED:
            yield (lawful * slot.shortest)[: max(slot.shortest, min(len(lawful), slot.longest))]
        case Kind.CALENDAR if len(value) >= len("CCYYMMDD"):
            yield f"{value[:4]}{13 + fault.turn % 87}{value[6:]}" if ord(fault.text[0]) % 2 else ""
            yield f"{value[:6]}{32 + fault.turn % 68}{value[8:]}"
        case Kind.VALUE if slot.id == DATE_VALUE:
            code = item.get(DATE_FORMAT)
            if moment := dates.instant(value, code):
                other = moment + timedelta(minutes=15 * (1 + fault.turn % 95))
                yield dates.format_instant(other, code, local_offset=not value.endswith("+00"))
        case Kind.VALUE if _NUMBER.fullmatch(value):
            yield (f"-{digits}", f"{digits[0]}.{digits}", f"0{value[1:]}", value + digits, digits)[fault.turn % 5]
        case Kind.VALUE:
            yield value[:at] + letters[: slot.longest - at]
