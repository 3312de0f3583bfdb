"""A Vorgang as named values, and how they are read from its segments."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation

from ahbcert.edifact import Segment, dates
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.processes.language import Value

_PLACE = re.compile(r"(all )?([A-Z]{3})(?:\+([\w|]+))? (\d+)\.(\d+)")


class Message(dict[str, Value]):
    """One Vorgang, as a dict from a value's name to the value. A value that it lacks is None."""

    def __missing__(self, name: str) -> None:
        return None

    @property
    def key(self) -> str:
        return self["key"] or ""

    @property
    def sender(self) -> str:
        return self["sender"] or ""

    @property
    def receiver(self) -> str:
        return self["receiver"] or ""

    @property
    def number(self) -> str:
        return self["number"] or ""


class Place:
    """Where a value stands. `DTM+92 1.2` is the second component of the first element, in the DTM with qualifier 92.

    Several qualifiers are parted by `|`. With `all` in front, the value is a list.
    """

    def __init__(self, text: str) -> None:
        if not (parts := _PLACE.fullmatch(text)):
            raise RulebookError(f"{text!r} is no place; one looks like 'DTM+92 1.2'")
        self._is_list, self._tag = bool(parts[1]), parts[2]
        self._qualifiers = parts[3].split("|") if parts[3] else []
        self._at = int(parts[4]) - 1, int(parts[5]) - 1
        self.name = self._tag + (f"+{parts[3].replace('|', '/')}" if parts[3] else "")

    def is_in(self, segment: Segment) -> bool:
        return segment.tag == self._tag and (not self._qualifiers or segment.get(0) in self._qualifiers)

    def read(self, segments: Sequence[Segment]) -> Value:
        found = [self._typed(one, text) for one in segments if self.is_in(one) and (text := one.get(*self._at).strip())]
        return found if self._is_list else next(iter(found), None)

    def _typed(self, segment: Segment, text: str) -> Value:
        """Returns the text as a day or an amount where the segment holds one. If unreadable it is None; the checker
        reports it.
        """
        if self._tag == "DTM" and segment.get(0, 2) != "Z01":
            moment = dates.instant(text, segment.get(0, 2))
            return dates.german_day(moment) if moment and 1 < moment.year < 9999 else None
        if self._tag == "MOA":
            try:
                amount = Decimal(text.replace(",", "."))
            except InvalidOperation:
                return None
            return amount if amount.is_finite() else None
        return text


def read_message(segments: Sequence[Segment], places: Mapping[str, Place]) -> Message:
    """Reads the named values of one Vorgang. `segments` are UNB and a message with that Vorgang."""
    values = {name: place.read(segments) for name, place in places.items()}
    return Message({name: value for name, value in values.items() if value not in (None, [])})
