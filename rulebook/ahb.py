"""Reads and writes the `.ahb` file of one message type, which has a column of cells for each use case."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.text import HEADER, after_header

MARKS = ("inferred", "doubtful")
_ANY_MARK = ("", *MARKS)
_USE_CASE = re.compile(r"^usecase (\S+)(?: \| (.*))?$", re.MULTILINE)
_PACKAGE = re.compile(r"^package (\d+P):(.*)$", re.MULTILINE)
_ROW = re.compile(r"(\w+) (SG\d+|[A-Z]{3})(?:\+\S+)?:(.*)")
_ELEMENT = re.compile(r"(\d{4}(?:#\d)?)(?: = (\S+))?:(.*)")
_COMBINABLE = re.compile(r": [OU]\b")


class Address(NamedTuple):
    """Where a cell stands: the segment's number in the MIG, its tag or group, and maybe an element and a code."""

    nr: str
    tag: str
    element: str = ""
    code: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.nr, self.tag, self.element, self.code and f"= {self.code}"]))


class Entry(NamedTuple):
    """A cell as printed, with its status lines joined by ` ; `. An empty text means that the cell is doubtful."""

    text: str
    mark: str = ""


_Line = tuple[bool, str, str, Entry]
"""Whether a line is that of a row, its number and tag or else its element and code, and its cell."""


@dataclass
class Column:
    key: str
    name: str = ""
    chapter: str = ""
    cells: dict[Address, Entry] = field(default_factory=dict)


class Ahb:
    """Indexes the columns of an `.ahb` file, and parses each only when it is asked for."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._text = after_header(text, source)
        self._lines: dict[str, _Line] = {}
        """The lines that were read. Most recur in many columns."""
        heads = list(_USE_CASE.finditer(self._text))
        ends = [head.start() for head in heads[1:]] + [len(self._text)]
        self._spans = {head[1]: (head.end(), end) for head, end in zip(heads, ends, strict=False)}
        self.names = {head[1]: head[2] or "" for head in heads}
        preamble = self._text[: heads[0].start()] if heads else self._text
        self.packages = {match[1]: match[2].strip() for match in _PACKAGE.finditer(preamble)}

    @cached_property
    def combinable(self) -> set[tuple[str, str]]:
        """Pairs of a segment's number and an element, where some use case marks a code O or U, as
        older handbooks do.
        """
        columns = map(self.column, self.names) if _COMBINABLE.search(self._text) else ()
        cells = (cell for column in columns for cell in column.cells.items())
        return {(address.nr, address.element) for address, entry in cells if entry.text.startswith(("O", "U"))}

    def column(self, key: str) -> Column:
        start, end = self._spans[key]
        column = Column(key, self.names[key])
        nr = tag = ""
        for line in self._text[start:end].split("\n"):
            if (cell := self._lines.get(line)) is None:
                content = line.strip()
                if content.startswith("chapter "):
                    column.chapter = content.removeprefix("chapter ")
                if not content or content.startswith(("#", "chapter ")):
                    continue
                cell = self._lines[line] = self._read_line(line, key)
            is_row, first, second, entry = cell
            if is_row:
                nr, tag = first, second
            address = Address(nr, tag) if is_row else Address(nr, tag, first, second)
            if not nr:
                raise self._unreadable(line, key)
            if address in column.cells or entry.mark not in _ANY_MARK:
                cause = "repeats an earlier cell, or has another mark than !inferred and !doubtful"
                raise RulebookError(f"{self.source}, use case {key}: {line.strip()[:60]!r} {cause}")
            column.cells[address] = entry
        return column

    def _read_line(self, line: str, key: str) -> _Line:
        row = _ROW.fullmatch(line.rstrip())
        if (match := row or _ELEMENT.fullmatch(line.strip())) is None:
            raise self._unreadable(line, key)
        text, _, mark = match[3].partition("!")
        return row is not None, match[1], match[2] or "", Entry(text.strip(), mark.strip())

    def _unreadable(self, line: str, key: str) -> RulebookError:
        return RulebookError(f"{self.source}, use case {key}: cannot read the line {line.strip()[:60]!r}")


def write_ahb(packages: dict[str, str], columns: list[Column], labels: dict[str, str]) -> str:
    """Returns the text of an `.ahb` file.

    `labels` maps a segment's number to the qualifier to show after its tag. That only helps people read the file.
    """
    lines = [HEADER]
    lines += [f"package {name}: {text}".rstrip() for name, text in packages.items()]
    for column in columns:
        lines += ["", f"usecase {column.key} | {column.name}", f"chapter {column.chapter}"]
        for address, entry in column.cells.items():
            if address.element:
                head = f"  {address.element}" + (f" = {address.code}" if address.code else "")
            else:
                label = "" if address.tag.startswith("SG") else labels.get(address.nr, "")
                head = f"{address.nr} {address.tag}{label}"
            lines.append(" ".join(filter(None, [f"{head}:", entry.text, entry.mark and f"!{entry.mark}"])))
    return "\n".join(lines) + "\n"
