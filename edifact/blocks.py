"""Reads a long interchange a block at a time, so that only its bytes and a few blocks are in memory.

`LongInterchange` has the attributes of `Interchange`, and the same values in them. A segment is split when it is
asked for.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import accumulate
from typing import overload

from ahbcert.edifact import reader
from ahbcert.edifact.reader import COMPONENT, ELEMENT, STRAY, TERMINATOR
from ahbcert.edifact.syntax import ENCODING, Interchange, Segment, Separators

LONG = 6_000
"""A file of more bytes is read in blocks."""
BLOCK = 1 << 17
_BLOCKS_KEPT = 3
_LINE_BREAKS = re.compile(f"{TERMINATOR}[\r\n]+")
_FOREIGN = re.compile(f"[^\x20-\x7e\xa0-\xff{TERMINATOR}{ELEMENT}{COMPONENT}{STRAY}]")


def block_ends(data: bytes, start: int, separators: Separators) -> Iterator[int]:
    """Yields where each block ends. All but the last end with a terminator."""
    release, terminator = (re.escape(one.encode(ENCODING)) for one in (separators.release, separators.terminator))
    unreleased = b"(?<!%b)(?:%b%b)*+" % (release, release, release) if separators.releases else b""
    end = re.compile(unreleased + terminator)
    while start < len(data):
        found = end.search(data, start + BLOCK)
        start = found.end() if found else len(data)
        yield start


@cache
def _starting_with(tags: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(f"{TERMINATOR}(?:{'|'.join(map(re.escape, tags))})(?=[{ELEMENT}{TERMINATOR}])")


class Block:
    """Some whole segments, with marks in place of their separators. A terminator stands before and after each."""

    def __init__(self, data: bytes, first: int, separators: Separators) -> None:
        marked = TERMINATOR + reader.mark_separators(data.decode(ENCODING), separators)
        self.text, breaks = _LINE_BREAKS.subn(TERMINATOR, marked) if b"\n" in data or b"\r" in data else (marked, 0)
        self.has_line_breaks = breaks > 0
        self.has_trailing_separators = reader.has_trailing_separators(marked)
        self.is_unterminated = not self.text.endswith(TERMINATOR)
        self.text += TERMINATOR * self.is_unterminated
        self.indexes = range(first, first + self.text.count(TERMINATOR) - 1)
        self._tagged: dict[tuple[str, ...], list[int]] = {}

    @cached_property
    def pieces(self) -> list[str]:
        return self.text.split(TERMINATOR)[1:-1]

    @cached_property
    def _lengths(self) -> list[int]:
        return [0, *accumulate(map(len, self.pieces))]

    def offset_of(self, index: int) -> int:
        """Says where in `text` a segment starts."""
        at = index - self.indexes.start
        return self._lengths[at] + at + 1

    def tagged(self, tags: tuple[str, ...]) -> list[int]:
        if tags not in self._tagged:
            found, index, offset = [], self.indexes.start, 0
            for match in _starting_with(tags).finditer(self.text):
                index += self.text.count(TERMINATOR, offset, offset := match.start())
                found.append(index)
            self._tagged[tags] = found
        return self._tagged[tags]


class LongInterchange(Sequence[Segment]):
    def __init__(self, data: bytes, start: int, separators: Separators) -> None:
        self.data, self.separators = data, separators
        self.line_breaks = self.unterminated = self.trailing_separators = self.foreign_characters = False
        self.has_strays = False
        self._offsets, self._firsts = [start], [0]
        self._kept: dict[int, Block] = {}
        self._latest = Block(b"", 0, separators)
        for number, end in enumerate(block_ends(data, start, separators)):
            self._offsets.append(end)
            block = self._block(number)
            self._firsts.append(block.indexes.stop)
            self.line_breaks |= block.has_line_breaks
            self.trailing_separators |= block.has_trailing_separators
            self.unterminated = block.is_unterminated
            self.has_strays |= STRAY in block.text
            if not self.foreign_characters and data[self._offsets[number] : end].translate(None, reader.PRINTABLE):
                self.foreign_characters = _FOREIGN.search(block.text) is not None

    @property
    def segments(self) -> Sequence[Segment]:
        return self

    def _block(self, number: int) -> Block:
        block = self._kept.pop(number, None)
        if block is None:
            data = self.data[self._offsets[number] : self._offsets[number + 1]]
            block = Block(data, self._firsts[number], self.separators)
        self._kept[number] = self._latest = block
        if len(self._kept) > _BLOCKS_KEPT:
            del self._kept[next(iter(self._kept))]
        return block

    def block_at(self, index: int) -> Block:
        if index in self._latest.indexes:
            return self._latest
        if not 0 <= index < len(self):
            raise IndexError(index)
        return self._block(bisect_right(self._firsts, index) - 1)

    def __len__(self) -> int:
        return self._firsts[-1]

    @overload
    def __getitem__(self, index: int) -> Segment: ...
    @overload
    def __getitem__(self, index: slice) -> list[Segment]: ...
    def __getitem__(self, index: int | slice) -> Segment | list[Segment]:
        if isinstance(index, slice):
            return [self[at] for at in range(*index.indices(len(self)))]
        block = self.block_at(index)
        piece = block.pieces[index - block.indexes.start]
        return reader.shared_segment(piece.replace(STRAY, self.separators.release), self.separators)

    def strays_in(self, index: int) -> set[tuple[int, int]]:
        """Gives the element and component of each value in a segment that has a needless release character."""
        block = self.block_at(index)
        piece = block.pieces[index - block.indexes.start]
        return set(reader.strays_in(reader.split_segment(piece, self.separators))) if STRAY in piece else set()

    def tagged(self, span: range, tags: tuple[str, ...]) -> Iterator[int]:
        index = span.start
        while index < span.stop:
            block = self.block_at(index)
            found = block.tagged(tags)
            yield from found[bisect_left(found, index) : bisect_left(found, span.stop)]
            index = block.indexes.stop


Source = Interchange | LongInterchange


def open_interchange(data: bytes) -> Source:
    """Reads a short interchange whole, and a long one in blocks. Raises `NotEdifactError` as `read` does.

    The caller must not change the segments, since other files may share them.
    """
    if len(data) > LONG:
        separators, start = reader.separators_of(data)
        if not separators.defect():
            return LongInterchange(data, start, separators)
    return reader.read(data, shares_segments=True)


def tagged(segments: Sequence[Segment], span: range, tags: tuple[str, ...]) -> Iterator[int]:
    """Yields the index of each segment in `span` that has one of these tags."""
    if isinstance(segments, list):
        return iter([index for index in span if segments[index].tag in tags])
    assert isinstance(segments, LongInterchange)
    return segments.tagged(span, tags)


def strays_in(source: Source, index: int) -> set[tuple[int, int]]:
    """Gives the element and component of each value in a segment that has a needless release character."""
    if not isinstance(source, Interchange):
        return source.strays_in(index)
    strays = source.stray_releases
    return {place[1:] for place in strays[bisect_left(strays, (index,)) : bisect_left(strays, (index + 1,))]}
