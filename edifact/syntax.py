"""Defines the parts of an interchange (ISO 9735, syntax version 3)."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ahbcert.edifact.phrase import Phrase

ENCODING = "latin-1"
OUTSIDE_UNOC = re.compile("[^\x20-\x7e\xa0-\xff]")
MAY_HOLD_A_NUMBER = ("6060", "7036", "7037", "7110")
"""The MIGs give these elements an alphanumeric format. A number in them still has the decimal mark of UNA."""


class NotEdifactError(ValueError):
    """The bytes do not even start like an interchange."""


class Separators(NamedTuple):
    """The six characters of UNA, in its order."""

    component: str = ":"
    element: str = "+"
    decimal: str = "."
    release: str = "?"
    reserved: str = " "
    terminator: str = "'"

    @property
    def releases(self) -> bool:
        """Whether there is a release character. ISO 9735 puts a space in its place if there is none."""
        return self.release != " "

    def defect(self) -> str | None:
        """Says why a file with these separators cannot be read. Returns None if it can."""
        if self == DEFAULT_SEPARATORS:
            return None
        active = [self.component, self.element, self.decimal, self.terminator]
        active += [self.release] if self.releases else []
        if len(set(active)) < len(active):
            return Phrase("one character has two jobs")
        if any(character.isalnum() or character == " " for character in active):
            return Phrase("a letter, digit or space cannot separate")
        if self.decimal not in ".,":
            return Phrase("the decimal mark is neither point nor comma")
        return None


DEFAULT_SEPARATORS = Separators()


class Verbatim(str):
    """A value that the writer does not escape."""

    __slots__ = ()


@dataclass(slots=True)
class Segment:
    tag: str
    elements: list[list[str]]
    text: str = field(default="", compare=False, repr=False)
    """What it was split from. Only a segment that several files share has it, and such a segment is never changed."""

    def get(self, element: int, component: int = 0) -> str:
        """Returns the value at these zero-based places, or the empty string."""
        try:
            return self.elements[element][component]
        except IndexError:
            return ""

    def set(self, element: int, component: int, value: str) -> None:
        self.elements.extend([""] for _ in range(element + 1 - len(self.elements)))
        components = self.elements[element]
        components.extend([""] * (component + 1 - len(components)))
        components[component] = value

    def copy(self) -> Segment:
        return Segment(self.tag, [components[:] for components in self.elements])


@dataclass(slots=True)
class Interchange:
    """The segments of a file, and the flaws that the reader met. All positions are zero-based indexes."""

    segments: list[Segment]
    separators: Separators = DEFAULT_SEPARATORS
    has_una: bool = True
    line_breaks: bool = False
    unterminated: bool = False
    """The last segment lacks its terminator."""
    stray_releases: list[tuple[int, int, int]] = field(default_factory=list)
    """The segment, element and component of each value with a needless release character. The value keeps the
    character.
    """
    foreign_characters: bool = False
    """Some value holds a character outside UNOC."""
    trailing_separators: bool = False

    @property
    def has_strays(self) -> bool:
        return bool(self.stray_releases)
