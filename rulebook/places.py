"""Finds the entries of a `.conditions` file whose `at` clause matches a place, such as `SG4+24/DTM+92/2380`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from ahbcert.rulebook.conditions import Condition

_WILDCARD = re.compile(r"\[.*\]|[*?]")
_ENDING = 4
"""Most globs end with the four digits of a data element."""


class Places:
    """Indexes the globs by their ending, since a table has hundreds of them and thousands of places."""

    def __init__(self, entries: Iterable[Condition]) -> None:
        self._entries = list(entries)
        self._globs: dict[str, list[tuple[int, str, str]]] = {}
        """Maps an ending to the entry's index, its glob, and the longest text that a match has to contain."""
        self._found: dict[str, list[Condition]] = {}
        for index, entry in enumerate(self._entries):
            for glob in entry.words("at"):
                texts = _WILDCARD.split(glob)
                ending = texts[-1][-_ENDING:] if len(texts[-1]) >= _ENDING else ""
                self._globs.setdefault(ending, []).append((index, glob, max(texts, key=len)))

    def at(self, place: str) -> list[Condition]:
        """Returns the entries for the place in the order of their file, whichever use cases they hold for."""
        if place not in self._found:
            rooted = f"/{place}"
            matching = {
                index
                for index, glob, text in (*self._globs.get(rooted[-_ENDING:], ()), *self._globs.get("", ()))
                if text in rooted and (_matches(place, glob) or _matches(rooted, glob))
            }
            self._found[place] = [self._entries[index] for index in sorted(matching)]
        return self._found[place]

    def in_use_case(self, place: str, key: str, message_type: str) -> list[Condition]:
        """Returns the entries for the place, without those that an `only` clause keeps out of the use case."""
        entries = self.at(place)
        return [entry for entry in entries if _holds_in(entry, key, message_type)] if entries else entries


def _matches(text: str, glob: str) -> bool:
    """Matches as `fnmatchcase` does, but compiles no regex for the usual glob, which only starts with a star."""
    ending = glob.removeprefix("*")
    if _WILDCARD.search(ending):
        return fnmatchcase(text, glob)
    return text == glob if ending == glob else text.endswith(ending)


def _holds_in(entry: Condition, key: str, message_type: str) -> bool:
    only = entry.words("only")
    return not only or any(_matches(name, glob) for glob in only for name in (key, message_type))
