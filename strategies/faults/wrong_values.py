"""Supplies values that may break a rule. The checker decides whether one does."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import Verbatim, dates, identifiers
from ahbcert.edifact.elements import CONTACT_ADDRESS, DATE_FORMAT, DATE_VALUE, FILE_DATE, FILE_REFERENCE, PARTY_ID
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.functions import as_text
from ahbcert.rulebook.predicates.syntax import Call
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.candidates import proposals_of
from ahbcert.strategies.analysis.column import names_use_case
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.filler_values import moments_near

FAR_FUTURE = date(2032, 7, 1)
"""The day for a date that wrongly lies in the future. It is later than the clock of any test system."""
_NUMBERS = ("-1", "0", "2", "3", "11", "101", "1", "1.5", "123456", "12345678", "1001", "9")
_DECIMALS = tuple(f"1.{'123456789123'[:places]}" for places in (3, 4, 5, 6, 7, 12))
_QUALIFYING = ("3055", "2379")
"""The elements that say how the value beside them is read, so that another code would change that value too."""
_MOST_MEMBERS = 40
_FOREIGN = ("ZZZ", "9-9:99.99.99", "9999999999994", "9-99-9-999", "9-99-9", "9999999999994-99", "TEST", "Z")


def wrong_values(rule: Rule, item: Item, draft: Draft) -> Iterator[str]:
    """Yields values for the rule's element in the segment `item`. Those that show the fault best come first."""
    assert rule.slot is not None
    slot, value = rule.slot, item.values[rule.slot.index]
    field = draft.use_case.fields.get(slot)
    digit = "1" if slot.characters == "n" else "A"
    match rule.kind:
        case Kind.MISSING:
            yield ""
        case Kind.NOT_USED | Kind.SURPLUS:
            yield from slot.codes[:3] or [digit * slot.shortest]
        case Kind.UNKNOWN_CODE:
            # The Prüfidentifikator of another use case is no fault, since a system may judge the message by that one.
            yield from [] if field and names_use_case(field) else _codes_of_other_variants(item.node, slot)[:1]
            yield from (code for code in _foreign_codes(slot) if code not in slot.codes)
        case Kind.CODE if field is not None:
            yield from [code for code in slot.codes if code not in field.codes and code not in field.doubtful_codes][:8]
            yield from _foreign_codes(slot) if draft.use_case.table.rulebook.derived_mig else ()
        case Kind.CODE_CONDITION:
            yield rule.code
        case Kind.PACKAGE_BELOW if field is not None:
            yield from [code for code in field.codes if code != rule.code][:6]
        case Kind.TOO_LONG:
            yield value.lstrip("-").replace(".", "").ljust(slot.limit.longest + 1, digit)
        case Kind.TOO_SHORT:
            yield value[: slot.shortest - 1]
        case Kind.CHARACTER_CLASS:
            yield value[:-1] + ("A" if slot.characters == "n" else "1")
        case Kind.DATE_SHAPE:
            yield from (value[:8], value[:-1], f"{value}X", f"{value[:-1]}X")
        case Kind.CALENDAR if slot.id == FILE_DATE:
            yield f"{value[:2]}13{value[4:]}"
        case Kind.CALENDAR:
            yield from (f"{value[:4]}0230{value[8:]}"[: len(value)], f"{value[:4]}13{value[6:]}", f"99{value[2:]}")
        case Kind.CHARACTER_SET:
            yield f"{value[: slot.longest - 2]}\x01X"
        case Kind.STRAY_RELEASE:
            yield Verbatim("".join(filter(str.isalnum, value))[: slot.longest - 2] + "?X")
        case Kind.PADDING:
            yield f"{value[: slot.longest - 1]} "
        case Kind.CHECK_DIGIT:
            yield _other_last_digit(value)
        case Kind.VALUE | Kind.SENDER:
            yield from values_against(rule, slot, item, draft)
        case _:
            whole = value.lstrip("-").partition(".")[0]
            yield {
                Kind.DECIMAL_MARK: f"{whole},5",
                Kind.BARE_DECIMAL_MARK: ".5",
                Kind.LEADING_ZERO: f"0{whole}",
                Kind.PLUS_SIGN: f"+{whole}",
                Kind.DECIMALS: f"{whole}.1234",
            }.get(rule.kind, value)


def _codes_of_other_variants(node: Node, slot: Slot) -> list[str]:
    """Returns codes that only other rows with this tag admit. A system that pools all codes lets them through."""
    if slot is node.qualifier or slot.id in _QUALIFYING:
        return []
    *_, message = node.ancestors()
    others = (other.by_key.get(slot.key) for other in _segments_by_tag(message)[node.tag])
    codes = (code for other in others if other for code in other.codes if code not in slot.codes)
    return [code for code in codes if slot.shortest <= len(code) <= slot.longest]


@lru_cache(maxsize=16)
def _segments_by_tag(message: Node) -> dict[str, list[Node]]:
    found: dict[str, list[Node]] = {}
    for node in message.walk():
        found.setdefault(node.tag, []).append(node)
    return found


def _foreign_codes(slot: Slot) -> list[str]:
    characters = "98" if slot.characters == "n" else "ZQ"
    return [character * max(slot.shortest, min(slot.longest, 3)) for character in characters]


def _other_last_digit(value: str) -> str:
    return value[:-1] + (str((int(value[-1]) + 1) % 10) if value[-1:].isdigit() else "0")


def fresh_values(slot: Slot, item: Item, draft: Draft) -> Iterator[str]:
    """Yields other values of the same sort as the one that the segment `item` has in this element."""
    value, field = item.values[slot.index], draft.use_case.fields.get(slot)
    if slot.codes:
        yield from (code for code in (*(field.codes if field else ()), *slot.codes) if code != value)
    elif kinds := [kind for kind in identifiers.KINDS.values() if kind.is_valid(value)]:
        yield kinds[0].make(77)
    elif value.isdigit():
        yield from (str(int(value) + step) for step in (1, 3))
    elif slot.id != DATE_VALUE:
        yield _other_last_digit(value)


def is_about_the_clock(rule: Rule) -> bool:
    """Whether the rule compares a date with the time at which the message is received."""
    terms = rule.condition.terms() if rule.condition else []
    return any(isinstance(term, Call) and term.name == "created" for term in terms)


def values_against(rule: Rule, slot: Slot, item: Item, draft: Draft) -> Iterator[str]:
    """Yields values that may break the rule's condition when they stand in this element."""
    value = item.values[slot.index]
    field = draft.use_case.fields.get(slot)
    if field is not None and not field.is_free:
        yield from field.codes
    elif slot.id == DATE_VALUE:
        yield from _wrong_times(rule, value, item.get(DATE_FORMAT), draft)
    elif slot.id == PARTY_ID:
        yield from (party.id for party in draft.world.others[::11])
    else:
        yield _other_last_digit(value) if rule.kind == Kind.SENDER else value
        if slot.characters == "n" or value.lstrip("-").replace(".", "", 1).isdigit():
            yield from (*_NUMBERS, *_DECIMALS) if len(value) < 11 else ()
        yield from (value.replace("@", "-"), value.lstrip("+")) if slot.id == CONTACT_ADDRESS else ()
        yield from (f"{value}x",) if slot.id == FILE_REFERENCE else ()
        yield from (f"0{value or 1}", "Postfach") if slot.id == "3042" else ()
        yield from _FOREIGN
        yield from _other_answers(item, draft)
        yield from _fit_for_the_other_demands(rule, field, item, draft) if field else ()
        yield from (f"0{value[1:]}", f"X{value[1:]}", value[:-1], f"{value}0", f"{value[:-1]}x", *_NUMBERS[:4])
        others = [identifiers.KINDS[kind].make(7) for kind in ("malo", "melo", "nelo", "tr", "sr")]
        yield from map(_other_last_digit, others) if rule.kind == Kind.SENDER else others
        for other in draft.tree.items():
            if other is not item and (other.node is item.node or len(other.get(slot.key)) == len(value)):
                yield other.get(slot.key)


def _fit_for_the_other_demands(rule: Rule, field: Field, item: Item, draft: Draft) -> Iterator[str]:
    """Yields values that meet the element's other demands, so that they break only this rule."""
    context = draft.context()
    for leaf in (leaf for cell in field.cells() for leaf in cell.leaves() if leaf is not rule.leaf):
        for proposal in proposals_of(leaf):
            found = proposal.values(context.at(item.parent, item), draft.world.date) if proposal.kind != "near" else ()
            yield from map(as_text, found[:: len(found) // _MOST_MEMBERS + 1])


def _other_answers(item: Item, draft: Draft) -> list[str]:
    """Returns one answer code from each cluster, such as consent or refusal, of the code list that
    the segment names.
    """
    lists = draft.use_case.table.rulebook.codelists
    named = [value for value in item.values if "_" in value and value in lists.answer_lists]
    return [codes[0] for name in named for codes in lists.answer_lists[name]["clusters"].values()]


def _wrong_times(rule: Rule, value: str, code: str, draft: Draft) -> Iterator[str]:
    moment, written = dates.instant(value, code), draft.world.written
    if moment is None:
        yield from ("2400", "2500", "0100", "2", "5", "0", "03MT", "01TM", "03XM", "0229", "05010505", "05010701")
        return

    def spelled(*moments: datetime) -> Iterator[str]:
        local = draft.use_case.table.rulebook.local_offsets
        return (dates.format_instant(one, code, local_offset=local) for one in moments)

    if is_about_the_clock(rule):
        yield from spelled(dates.german_time(FAR_FUTURE))
        return
    if code in ("303", "304"):
        yield dates.format_instant(moment, code, local_offset=not draft.use_case.table.rulebook.local_offsets)
    # Whole days keep the time of day, and leave a margin for any reading of "later".
    days = (written - moment).days
    yield from spelled(*(dates.add_days(moment, shift) for shift in (days + 10, days - 10, -40, 40, -400, 400, -2000)))
    yield from spelled(moment + timedelta(hours=12), moment - timedelta(hours=1), *moments_near(moment))
