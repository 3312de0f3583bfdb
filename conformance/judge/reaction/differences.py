"""Compares files in single aspects, such as their parties, and finds where a faulty case differs from its twin."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property

from ahbcert.edifact import Interchange, NotEdifactError, Segment, read
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord

Line = tuple[str, tuple[tuple[str, ...], ...]]
"""A segment as a value: its tag and its elements."""
Aspect = Callable[["Content"], Hashable]
"""Reads one aspect of a file, such as its parties, as a value that can be compared."""
FRAME_TAGS = ("UNB", "UNG", "UNH", "UNT", "UNE", "UNZ")
_SAME_REFERENCE = "RRRRRRRRRR"
_LONGEST_REFERENCE = 14
_NAMES_NOTHING = (*FRAME_TAGS, "BGM", "IDE", "CTA", "COM", "FTX")


def line_of(segment: Segment) -> Line:
    return segment.tag, tuple(map(tuple, segment.elements))


class Content:
    """Holds the segments of a case. Every case gets the same reference here, so that two can be compared."""

    def __init__(self, case: CaseRecord) -> None:
        self._case = case

    @cached_property
    def interchange(self) -> Interchange:
        with suppress(NotEdifactError):
            return read(self._case.data.replace(self._case.reference, _SAME_REFERENCE).encode(ENCODING))
        return Interchange([])

    def named(self, *tags: str) -> list[Segment]:
        return [segment for segment in self.interchange.segments if segment.tag in tags]

    def lines(self, *tags: str) -> frozenset[Line]:
        return frozenset(map(line_of, self.named(*tags)))

    def elements(self, tag: str, *places: int) -> frozenset[tuple[str, ...]]:
        """Returns the data elements at these indexes, counted from 0, of each segment with the tag."""
        return frozenset(
            (str(at), *segment.elements[at])
            for segment in self.named(tag)
            for at in places
            if at < len(segment.elements)
        )

    def parties(self) -> Hashable:
        named = (line_of(segment) for segment in self.named("NAD") if segment.get(0) in ("MS", "MR"))
        return self.elements("UNB", 1, 2), frozenset(elements[:2] for _, elements in named)

    def test_flag(self) -> Hashable:
        return self.elements("UNB", 10)

    def syntax(self) -> Hashable:
        return self.elements("UNB", 0)

    def use_case(self) -> Hashable:
        """Returns what tells the use case: type, release and Prüfidentifikator, or without one the codes in BGM, IMD
        and STS.
        """
        keys = frozenset(line_of(segment) for segment in self.named("RFF") if segment.get(0) == "Z13")
        return self.elements("UNH", 1), keys or (self.elements("BGM", 0), self.lines("IMD", "STS"))

    def times(self) -> Hashable:
        return self.elements("UNB", 3), self.elements("UNH", 1), self.lines("DTM")

    def objects(self) -> Hashable:
        return self.parties(), self.lines("LOC", "RFF")

    def business(self) -> Hashable:
        """Returns all content that a system may look up in its master data.

        It omits our own numbers, contacts and free text.
        """
        segments = (segment for segment in self.interchange.segments if segment.tag not in _NAMES_NOTHING)
        return self.parties(), self.elements("BGM", 0), frozenset(map(line_of, segments))

    @property
    def has_fresh_reference(self) -> bool:
        """Whether each attempt gets its own UNB 0020. It does not if the case's fault is in that element."""
        return any(_SAME_REFERENCE in segment.get(4)[:_LONGEST_REFERENCE] for segment in self.named("UNB")[:1])

    @property
    def repeats_a_message(self) -> bool:
        return len(self.elements("UNH", 0)) < len(self.named("UNH"))

    @cached_property
    def body(self) -> list[Segment]:
        """The segments other than UNB, UNG, UNH, UNT, UNE and UNZ."""
        return [segment for segment in self.interchange.segments if segment.tag not in FRAME_TAGS]


class Difference:
    """Says where a faulty case differs from its valid twin."""

    def __init__(self, case: CaseRecord, twin: CaseRecord) -> None:
        self.case, self.twin = Content(case), Content(twin)
        own, other = (Counter(map(line_of, one.body)) for one in (self.case, self.twin))
        self.added, self.removed = list(own - other), list(other - own)

    def in_(self, aspect: Aspect) -> bool:
        return aspect(self.case) != aspect(self.twin)

    @property
    def in_frame_tags(self) -> bool:
        """Whether a service segment is missing, added or moved. A reader may then lose its place anywhere."""

        def frame(content: Content) -> Hashable:
            segments = content.interchange.segments
            tags = [segment.tag if segment.tag in FRAME_TAGS else "" for segment in segments]
            return tuple(tag for tag, before in zip(tags, ["", *tags], strict=False) if tag or before)

        return self.in_(frame) or self.case.interchange.unterminated

    @property
    def in_envelope(self) -> bool:
        return self.in_frame_tags or self.in_(lambda one: (one.interchange.separators, one.lines("UNB", "UNZ")))

    @property
    def in_message_frame(self) -> bool:
        """Whether UNH or UNT differ. A count in UNT that only follows the number of segments is no difference."""

        def frame(content: Content) -> Hashable:
            return content.lines("UNH"), content.elements("UNT", *range(1, 20))

        is_recounted = len(self.case.body) != len(self.twin.body)
        return self.in_frame_tags or self.in_(frame) or (not is_recounted and self.in_(lambda one: one.lines("UNT")))

    @property
    def in_structure(self) -> bool:
        """Whether segments are added, removed or moved, or one has another qualifier."""
        return self.in_frame_tags or self.in_(lambda one: tuple((segment.tag, segment.get(0)) for segment in one.body))

    @property
    def in_body(self) -> bool:
        return bool(self.added or self.removed) or self.in_structure
