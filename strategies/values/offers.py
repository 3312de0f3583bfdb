"""Offers chosen values to the builder, which takes those that the conditions admit and adapts what depends on them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ahbcert.edifact import dates
from ahbcert.edifact.elements import DATE_FORMAT, DATE_QUALIFIER, QUANTITY, REFERENCE_VALUE
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft, trail_of
from ahbcert.strategies.build.recipe import Trail
from ahbcert.strategies.case import PLACEHOLDER
from ahbcert.strategies.search.doubts import TOLERATED_DOUBTS
from ahbcert.strategies.search.repair import defects_of
from ahbcert.strategies.values.moments import Moment, instants_for
from ahbcert.strategies.values.objects import kind_of, other_id
from ahbcert.strategies.values.variables import Sort, Variable

Offers = dict[tuple[Slot, Trail], tuple[str, ...]]
Offered = tuple[tuple[tuple[Slot, Trail], tuple[str, ...]], ...]
"""The items of `Offers`, which can be the key of a cache."""
Chosen = Mapping[str, Any]
"""A dict from a variable's key to a text, a `Moment`, the number of a code, or the steps that change an id or postcode.
"""
STRETCH = "\u2026"
"""A text that holds this character is repeated to the greatest length of its element."""

_PLAIN_REFERENCE = re.compile(r"TEST\d+")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_OUTSIDE_A_MAILBOX = re.compile(r"[^A-Za-z0-9'+?_-]")
_LONGEST_MAILBOX = 64
_FICTITIOUS_PHONES = "+493023125"
"""The Bundesnetzagentur keeps the thousand phone numbers with this prefix for fiction."""
_MODEST_LENGTH = 12
_TIMESTAMPS = ("3", "9", "171", "293", "334")
"""The DTM qualifiers that say when something happened. The others name a day, even where no condition says so."""
_OF_A_SERIES = ("163", "164", "306", "492")
_MOST_DECIMALS = {QUANTITY: 3, "5118": 6}
_EITHER_SIGN = "910"
_GIVEN_UP: tuple[tuple[Sort, ...], ...] = ((), ("date",), ("amount", "code"), ("date", "amount", "code"))
"""The sorts of value to drop, attempt by attempt. Other values depend on them, so they may leave no valid message."""


@dataclass(frozen=True)
class Offerer:
    """Works out what to offer at each place of a valid draft."""

    draft: Draft
    variables: Sequence[Variable]
    chosen: Chosen
    objects: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """A dict from a kind of object, such as `malo`, to the only ids that the message may name."""
    message: int = 0
    """The index of the message in its file. Each message has numbers and objects of its own."""

    def valid_drafts(self) -> Iterator[Draft]:
        """Yields drafts without a defect, with ever fewer of the chosen values."""
        return filter(None, (with_offers(self.draft, offers) for offers in self.attempts()))

    def attempts(self) -> Iterator[Offered]:
        """Yields what to offer in each attempt, with ever fewer of the chosen values."""
        by_sort = self._offers_by_sort()
        tried: list[Offers] = []
        for given_up in _GIVEN_UP:
            offers = {key: one for sort, some in by_sort.items() if sort not in given_up for key, one in some.items()}
            if offers not in tried:
                tried.append(offers)
                yield tuple(offers.items())

    def _offers_by_sort(self) -> dict[Sort, Offers]:
        found: dict[Sort, Offers] = {}
        for variable in self.variables:
            chosen = self.chosen.get(variable.key)
            if variable.fields and (chosen or (self.message and variable.sort == "own number")):
                found.setdefault(variable.sort, {}).update(self._of_variable(variable, chosen))
        found["object"] = dict(self._of_objects())
        return found

    def _of_variable(self, variable: Variable, chosen: Any) -> Iterator[tuple[tuple[Slot, Trail], tuple[str, ...]]]:
        first = ""
        for one in variable.fields:
            for nth, item in enumerate(self.draft.items(one.node)):
                if usual := item.values[one.slot.index]:
                    first = first or usual
                    # A date that differs from the first belongs to a later period, and has to follow that one.
                    if variable.sort != "date" or usual == first:
                        values = tuple(filter(None, self._readings(variable, chosen, one, item, nth)))
                        yield from [((one.slot, trail_of(item)), values)] if values else []

    def _readings(self, variable: Variable, chosen: Any, one: Field, item: Item, nth: int) -> Iterable[str]:
        """Returns the values to try, the nearest to the chosen one first. Each instance of the segment gets other
        values.
        """
        usual, turn = item.values[one.slot.index], nth + self.message
        match variable.sort:
            case "own number":
                ending = f"-{self.message + 1}" if self.message else ""
                text = self._fitted(chosen or "", 0, one.slot.longest - len(usual) - len("-2"))
                return (usual + text + ending, usual + ending) if PLACEHOLDER in usual else ()
            case "name" | "address" | "text":
                is_reference = one.slot.id == REFERENCE_VALUE
                is_free = _PLAIN_REFERENCE.fullmatch(usual) if is_reference else any(map(str.isalpha, usual))
                return (self._fitted(chosen, turn, one.slot.longest),) if is_free else ()
            case "contact":
                return _contacts(_turned(chosen, turn))
            case "postcode":
                return (_shifted(usual, chosen, turn),) if usual.isdigit() else ()
            case "amount":
                return amounts_from(_turned(chosen, turn), usual, one) if _NUMBER.fullmatch(usual) else ()
            case "date":
                # Where a header and its positions share a date, it differs only from one Vorgang to the next.
                unit = trail_of(item)[0] if self.draft.use_case.layout.unit(item.node).parent else 0
                return self._dates(chosen, usual, item, unit + self.message if variable.fields[1:] else turn)
            case _:
                codes = self.draft.recipe.analysis.decisions.elements[one.slot].codes
                return (codes[(chosen - 1 + nth) % len(codes)],)

    def _fitted(self, text: str, turn: int, room: int) -> str:
        if self.draft.use_case.table.rulebook.derived_mig:
            room = min(room, _MODEST_LENGTH)  # the MIG of the time may have been tighter than the derived one
        plain = _turned(text.replace(STRETCH, ""), turn)
        return ((plain or "A") * room if STRETCH in text else plain)[: max(room, 0)].strip()

    def _dates(self, moment: Moment, usual: str, item: Item, later: int) -> Iterator[str]:
        code, use_case = item.get(DATE_FORMAT), self.draft.use_case
        if (instant := dates.instant(usual, code)) is None:
            return
        if item.get(DATE_QUALIFIER) in _OF_A_SERIES and self.draft.series():
            return  # its period moves only as a whole
        any_time = item.get(DATE_QUALIFIER) in _TIMESTAMPS
        for one in instants_for(moment, instant, self.draft.world.date, any_time=any_time, later=later):
            yield dates.format_instant(one, code, local_offset=use_case.table.rulebook.local_offsets)

    def _of_objects(self) -> Iterator[tuple[tuple[Slot, Trail], tuple[str, ...]]]:
        """Yields new ids for the objects. An id gets the same replacement wherever it stands, so references still
        match.
        """
        places = [
            (item, slot, value, kind)
            for item in self.draft.tree.items()
            for slot, value in zip(item.node.slots, item.values, strict=True)
            if value and (kind := kind_of(value)) and slot not in self.draft.recipe.pinned
        ]
        for item, slot, value, kind in places:
            steps = self.chosen.get(kind, ())
            if known := self.objects.get(kind):
                alike = list(dict.fromkeys(place[2] for place in places if place[3] == kind))
                first = int("".join(map(str, (0, *steps)))) + self.message * len(alike)
                yield (slot, trail_of(item)), (known[(first + alike.index(value)) % len(known)],)
            elif steps or self.message:
                yield (slot, trail_of(item)), (other_id(value, steps, self.message),)


def with_offers(draft: Draft, offered: Offered) -> Draft | None:
    """Returns the draft with the offered values that its conditions admit, or None if that has a defect."""
    if not offered:
        return draft
    other = build(draft.recipe.copy(offered=dict(offered)), draft)
    return other if all(defect.doubt in TOLERATED_DOUBTS for defect in defects_of(other)) else None


def _turned(text: str, by: int) -> str:
    return text[by % len(text) :] + text[: by % len(text)] if text else ""


def _shifted(digits: str, steps: Sequence[int], turn: int) -> str:
    shifted = "".join(str((int(one) + step + turn) % 10) for one, step in zip(digits, steps, strict=False))
    return shifted + digits[len(steps) :]


def _contacts(text: str) -> Iterator[str]:
    """Yields an e-mail address and a phone number, neither of which reaches anyone."""
    mailbox = _OUTSIDE_A_MAILBOX.sub("", text)[:_LONGEST_MAILBOX]
    yield f"{mailbox}@ahbcert.example" if mailbox else ""
    yield f"{_FICTITIOUS_PHONES}{sum(map(ord, text)) % 1000:03}"


def most_decimals(one: Field) -> int:
    return _MOST_DECIMALS.get(one.slot.id, 2)


def amounts_from(text: str, usual: str, one: Field) -> Iterator[str]:
    """Yields the number with ever fewer decimals, and then with fewer digits before the mark."""
    may_be_negative = any(leaf.name == _EITHER_SIGN for cell in one.cells() for leaf in cell.leaves())
    sign = "-" if usual.startswith("-") or (may_be_negative and "-" in text) else ""
    for digits in (len(text), 4, 2):
        for decimals in dict.fromkeys((most_decimals(one), 2, 0)):
            yield _number(text, digits, decimals, sign)


def _number(text: str, digits: int, decimals: int, sign: str = "") -> str:
    """Makes a number from any string of digits and points.

    It keeps `digits` before the mark and `decimals` after it.
    """
    whole, _, fraction = text.replace("-", "").partition(".")
    fraction = fraction.replace(".", "")[:decimals]
    number = f"{int(whole[:digits] or 0)}.{fraction}".removesuffix(".")
    return sign + number if number.strip("0.") else number
