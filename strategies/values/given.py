"""Resolves the paths and values that a user gives to elements of a use case, and to texts that these can hold."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from ahbcert.checker.demands import Kind
from ahbcert.checker.syntax import value_defect
from ahbcert.edifact import dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, PARTY_ID, POSITION_TAGS
from ahbcert.edifact.syntax import OUTSIDE_UNOC
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.column import party_of
from ahbcert.strategies.build.recipe import Trail
from ahbcert.strategies.content.paths import UnknownPathError, place_in

Value = str | int | float | Decimal | date


def settable_field(use_case: UseCase, path: str) -> Field:
    node, slot = place_in(use_case, path)
    if slot is None:
        keys = ", ".join(one.slot.key for one in use_case.rows[node.opener].fields)
        raise UsageError(f"{path!r} names no data element; {node.opener.tag} has {keys}")
    found = use_case.fields.get(slot)
    if found is None:
        raise UnknownPathError(f"{use_case.id} leaves {path!r} empty: {use_case.id}/{node.place}/{slot.key}/surplus")
    if party_of(found) and node.tag != "UCI" and slot.id in (PARTY_ID, "0004", "0010"):
        raise UsageError(f"{path!r} names a party of the interchange; give it as sender= or receiver=")
    if node.tag in ("UNT", "UNZ") or (node.tag == "UNB" and slot.id != "0026"):
        raise UsageError(f"{path!r} belongs to the envelope, which follows from the parties, the date and the content")
    return found


def wanted_at(use_case: UseCase, path: str) -> tuple[Row | Field, str]:
    """Returns the row or element at the path, and the code if the path ends with one."""
    try:
        node, slot = place_in(use_case, path)
    except UnknownPathError as error:
        around, _, code = path.rpartition("/")
        if not around.rpartition("/")[2][:4].isdigit():
            raise
        found = settable_field(use_case, around)
        if code not in found.codes:
            raise UnknownPathError(f"{use_case.id}/{found.place}/code admits only {', '.join(found.codes)}") from error
        return found, code
    return (use_case.rows[node] if slot is None else settable_field(use_case, path)), ""


def spelled(values: Sequence[Value], hour: int, local: bool, message: int, item: Item, trail: Trail) -> str:
    """Returns the text for one segment. Each message, Vorgang and position takes the next of the values."""
    groups = zip(reversed(list(item.node.ancestors())[:-1]), trail, strict=False)
    turn = message + sum(at for group, at in groups if group.depth == 1 or group.opener.tag in POSITION_TAGS)
    value = values[turn % len(values)]
    if not isinstance(value, date):
        return as_text(value)
    if not isinstance(value, datetime):
        value = dates.german_time(value, hour)
    moment, code = value if value.tzinfo else value.replace(tzinfo=dates.GERMANY), item.get(DATE_FORMAT)
    return dates.format_instant(moment, code if code in dates.INSTANT_FORMATS else "303", local_offset=local)


def as_text(value: Value) -> str:
    return f"{Decimal(str(value)):f}" if isinstance(value, float | Decimal) else str(value)


def defect_of(found: Field, value: Value) -> Kind | None:
    """Returns the kind of rule that the value breaks in the element's format or codes, or None."""
    if isinstance(value, date):
        if found.slot.id != DATE_VALUE:
            raise UsageError(f"{found.place} holds no date, so it cannot take {value!r}")
        return None
    text = as_text(value)
    if not text or OUTSIDE_UNOC.search(text):
        return Kind.CHARACTER_SET if text else Kind.MISSING
    return value_defect(found.slot, text) or (None if found.is_free or text in found.codes else Kind.CODE)
