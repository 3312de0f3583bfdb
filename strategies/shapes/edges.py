"""Makes valid messages with the values that break importers most: odd names, both seasons, and the ends of ranges."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.self_check import adds_doubts, awkward_case
from ahbcert.strategies.values.moments import AUTUMN_CHANGE, SPRING_CHANGE, Moment
from ahbcert.strategies.values.offers import Offerer
from ahbcert.strategies.values.variables import Sort, Variable, variables_of

_NAMES = {
    "umlauts-in-names": ("Müßig-Öhé", Phrase("the names and addresses hold umlauts")),
    "apostrophes-in-names": ("O'Muster", Phrase("the names and addresses hold an apostrophe")),
}
_DATES = {
    "summer-time": (Moment(7, 14, 49), Phrase("the dates lie in summer time")),
    "winter-time": (Moment(1, 14, 49), Phrase("the dates lie in winter time")),
    "clock-change/spring": (Moment(SPRING_CHANGE, 0, 8), Phrase("the dates are on the day of a clock change")),
    "clock-change/autumn": (Moment(AUTUMN_CHANGE, 0, 14), Phrase("the dates are on the day of a clock change")),
    "end-of-year": (Moment(12, 30, 95), Phrase("the dates are on the last day of a year")),
}
_AMOUNTS = {
    "amounts/zero": ("0", Phrase("the amounts are zero")),
    "amounts/large": ("999999.999", Phrase("the amounts are large, and have decimals")),
}
_FIRST_DIGITS = {"1": (5,), "9": (4,)}
"""A dict from a wanted first digit to the step that gives it. A fictitious MaLo-ID starts with 5."""
_LEADING_ZERO = (9,)


def edge_cases(factory: Factory) -> Iterator[Case]:
    """Yields each edge case in the smallest message that has a place for it. Every name gets odd characters in some
    case.
    """
    variables = variables_of(factory.smallest)

    def having(*sorts: Sort) -> list[Variable]:
        return [one for one in variables if one.sort in sorts]

    texts = having("name", "address")
    for number, draft in enumerate(_drafts_with_each(factory, having("name"), having("address")), 1):
        for name, (text, about) in _NAMES.items():
            yield from _case(factory, f"{name}/{number}", about, [draft], dict.fromkeys(texts, text))
    both = [factory.smallest, factory.fullest]
    for name, (moment, about) in _DATES.items():
        yield from _case(factory, name, about, both, dict.fromkeys(having("date"), moment))
    for name, (number_, about) in _AMOUNTS.items():
        yield from _case(factory, name, about, both, dict.fromkeys(having("amount"), number_))
    about = Phrase("the postcodes start with a zero")
    yield from _case(factory, "postcode", about, both, dict.fromkeys(having("postcode"), _LEADING_ZERO))
    for digit, steps in _FIRST_DIGITS.items():
        about = Phrase("the id of the Marktlokation starts with {}", digit)
        chosen = {one: steps for one in having("object") if one.key == "malo"}
        yield from _case(factory, f"first-digit/{digit}", about, both, chosen)


def _drafts_with_each(factory: Factory, names: list[Variable], addresses: list[Variable]) -> Iterator[Draft]:
    """Yields a few messages that together fill every element that holds a name."""
    missing = [field for one in reversed(names + addresses) for field in one.fields]
    wanted = {field for one in names for field in one.fields}
    candidates = (factory.filling(field) for field in list(missing) if field in wanted and field in missing)
    for group in ([factory.smallest, factory.fullest], candidates):
        for draft in filter(None, group):
            if any(map(draft.values, missing)) and not adds_doubts(factory, draft):
                missing[:] = [field for field in missing if not draft.values(field)]
                yield draft


def _case(
    factory: Factory, name: str, about: str, drafts: list[Draft], chosen: Mapping[Variable, Any]
) -> Iterator[Case]:
    """Yields the case on the first draft that takes any of the values without a further doubt, if there is one."""
    fields = [field for one in chosen for field in one.fields]
    for draft in drafts if chosen else ():
        if fields and not any(map(draft.values, fields)):
            continue
        other = next(Offerer(draft, list(chosen), {one.key: value for one, value in chosen.items()}).valid_drafts())
        if factory.segments(other) != factory.segments(draft) and not adds_doubts(factory, draft):
            case = awkward_case(factory, name, about, other, twin=draft)
            if set(case.doubts) <= set(factory.twin(draft).doubts):
                yield case
                return
