"""Gives the lines of an outgoing file that a report shows, without holding all lines of a long file."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import overload

from ahbcert.checker import Violation
from ahbcert.conformance.kinds.outgoing.masking import Mask, is_in_name, may_name_a_person, words_of
from ahbcert.edifact import blocks
from ahbcert.edifact.reader import lines_of, separators_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.views.listing import OMISSION

_MOST_KEPT, _HEAD, _AROUND = 300, 30, 20
"""A file of over 300 segments is cut to its first 30, its end, and 20 on each side of the fault."""
_BLOCKS_KEPT = 3


class _Lines(Sequence[str]):
    """The lines that `lines_of` gives, split anew from one block of the file at a time."""

    def __init__(self, data: bytes) -> None:
        separators, start = separators_of(data)
        self._data, self._una = data, data[:start].decode(ENCODING) or "UNA" + "".join(separators)
        self._offsets = [0, *([start] if start else []), *blocks.block_ends(data, start, separators)]
        self._kept: dict[int, list[str]] = {0: [self._una]} if start else {}
        self._firsts = [0]
        for number in range(len(self._offsets) - 1):
            self._firsts.append(self._firsts[-1] + len(self._block(number)))

    def _block(self, number: int) -> list[str]:
        if number not in self._kept:
            if len(self._kept) > _BLOCKS_KEPT:
                del self._kept[next(one for one in self._kept if one)]
            text = self._data[self._offsets[number] : self._offsets[number + 1]].decode(ENCODING)
            self._kept[number] = lines_of(self._una + text)[1:]
        return self._kept[number]

    def parts(self) -> Iterator[tuple[int, Sequence[str]]]:
        """Yields the index of each block's first line, and its lines."""
        return ((first, self._block(number)) for number, first in enumerate(self._firsts[:-1]))

    def __len__(self) -> int:
        return self._firsts[-1]

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        index = range(len(self))[index]
        number = bisect_right(self._firsts, index) - 1
        return self._block(number)[index - self._firsts[number]]


class Text:
    """Gives the text of an interchange as reports may show it: masked, and cut if it is long."""

    def __init__(self, data: bytes, *, masked: bool) -> None:
        self.size = len(data)
        self._lines: Sequence[str] = lines_of(data.decode(ENCODING)) if len(data) <= blocks.BLOCK else _Lines(data)
        self.mask = Mask(self._lines) if masked else None
        self.is_whole = any(line.lstrip().startswith("UNT") for line in self._lines[-3:])

    def hidden_words_in(self, name: str) -> set[str]:
        """Returns the words and long numbers that are masked in the text, and that a file's name has too."""
        found: set[str] = set()
        parts = self._lines.parts() if isinstance(self._lines, _Lines) else [(0, self._lines)]
        for first, lines in parts if self.mask else ():
            wanted = {word for word in words_of("\n".join(lines)) - found if is_in_name(word, name)}
            for at, line in enumerate(lines, first) if wanted else ():
                if self.mask and may_name_a_person(line) and not wanted.isdisjoint(words_of(line)):
                    found |= self.mask.hidden_words(at) & wanted
                    wanted -= found
        return found

    def _shown(self, at: int) -> str:
        return self.mask.line(at) if self.mask else self._lines[at]

    def line_of(self, violation: Violation) -> int:
        at = violation.position.index + self._lines[0].startswith("UNA")
        return at if violation.position.index >= 0 and at < len(self._lines) else -1

    def found(self, violation: Violation) -> str:
        if self.mask is None:
            return violation.found
        if violation.path == "UNH/mixed":  # the one sentence that has values without quotes
            return re.sub(r"[^ ,]+", lambda word: word[0] if _is_code(word[0]) else "*", violation.found)
        around = {at for at in (0, 1, max(self.line_of(violation), 0)) if at < len(self._lines)}
        return self.mask.quotes(violation.found, "\n".join(map(self._shown, around)))

    def excerpt(self, line: int) -> tuple[str, int]:
        """Gives the text around a line, and the number of that line within it."""
        count, kept, previous = len(self._lines), [], -1
        wanted = {*range(_HEAD), *range(line - _AROUND, line + _AROUND), count - 2, count - 1}
        place = -1
        for at in range(count) if count <= _MOST_KEPT else sorted(at for at in wanted if 0 <= at < count):
            kept += [OMISSION + self._lines[previous][-1]] if at > previous + 1 else []
            place, previous = len(kept) if at == line else place, at
            kept.append(self._shown(at))
        return "".join(kept), place


def _is_code(word: str) -> bool:
    return re.fullmatch(r"[A-Z0-9]{1,3}|[A-Z]{6}", word) is not None
