"""Checks the frame of an interchange: UNB and UNZ, UNH and UNT, and which messages may share a file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice, takewhile

from ahbcert.checker.defects import quoted
from ahbcert.checker.demands import Kind, demand_for
from ahbcert.checker.report import Position, Violation
from ahbcert.edifact import Segment
from ahbcert.edifact.blocks import Source, tagged
from ahbcert.edifact.message_types import message_type
from ahbcert.edifact.phrase import Phrase

# The codes of IMD DE7081 that name a kind of values (Allgemeine Festlegungen 2.20).
_KINDS_OF_VALUES = ("Z10", "Z11", "Z12", "Z13", "Z35")
_FRAMING = ("UNH", "UNT", "UNZ")
_GROUPING = ("UNG", "UNE")
MOST_MESSAGES = 1_000_000
"""UNZ cannot count this many messages. Any further ones are counted and not read."""
_MOST_SORTS_NAMED = 20
_LONGEST_COUNT, _LONGEST_REFERENCE = 6, 14

REQUIREMENTS = {
    "UNA/separators": Phrase("UNA declares distinct, usable separators"),
    "UNB/missing": Phrase("the interchange starts with UNB"),
    "UNZ/missing": Phrase("the interchange ends with UNZ"),
    "UNZ/unterminated": Phrase("the last segment ends with the terminator"),
    "UNZ/no-message": Phrase("the interchange holds a message"),
    "UNZ/misplaced": Phrase("every segment stands inside a message"),
    "UNZ/0036/count": Phrase("UNZ counts the messages"),
    "UNZ/0020/reference": Phrase("UNZ repeats the reference of UNB"),
    "UNT/0074/count": Phrase("UNT counts the segments, with UNH and UNT"),
    "UNT/0062/reference": Phrase("UNT repeats the reference of UNH"),
    "UNH/duplicate": Phrase("no message occurs twice"),
    "UNH/second-message": Phrase("a file of this type holds one message"),
    "UNH/mixed": Phrase("a file holds one message type and one kind of document"),
    "UNG/grouped": Phrase("UNG and UNE are not used"),
    "UNB/0020/lower-case": Phrase("the reference has no lower-case letter"),
    "UNB/0004/other-party": Phrase("UNB names the sender of NAD+MS"),
    "UNB/0010/other-party": Phrase("UNB names the receiver of NAD+MR"),
    "UNB/line-breaks": Phrase("no line break stands between segments on the wire"),
    "UNB/trailing-separators": Phrase("empty elements at the end of a segment are cut off"),
}


@dataclass
class Frame:
    """Where the envelope and the messages stand, as indexes into the interchange's segments."""

    opening: int | None = None
    closing: int | None = None
    messages: list[range] = field(default_factory=list)
    count: int = 0
    """The number of messages."""

    def outside(self, length: int) -> Iterator[range]:
        """Yields the stretches of segments that are neither in a message, nor UNB or UNZ."""
        start = 0 if self.opening is None else 1
        closing = [] if self.closing is None else [range(self.closing, self.closing + 1)]
        for span in chain(self.messages, closing if self.count == len(self.messages) else ()):
            if start < span.start:
                yield range(start, span.start)
            start = span.stop
        if start < length and self.count == len(self.messages):
            yield range(start, length)

    def add(self, start: int, stop: int) -> None:
        self.count += 1
        if self.count <= MOST_MESSAGES:
            self.messages.append(range(start, stop))


def frame_of(segments: Sequence[Segment]) -> Frame:
    frame = Frame(opening=0 if segments and segments[0].tag == "UNB" else None)
    start: int | None = None
    for index in tagged(segments, range(len(segments)), _FRAMING):
        tag = segments[index].tag
        if start is not None:
            frame.add(start, index + (tag == "UNT"))
        start = index if tag == "UNH" else None
        if tag == "UNZ":
            frame.closing = index
            break
    if start is not None:
        frame.add(start, len(segments))
    return frame


def document_of(segments: Sequence[Segment], span: range) -> str:
    """Gives the code in BGM DE1001 of the message at `span`."""
    return next(
        (one.get(0) for one in segments[span.start + 1 : min(span.start + 2, span.stop)] if one.tag == "BGM"), ""
    )


def _sort_of(segments: Sequence[Segment], span: range) -> tuple[str, str, str]:
    """Gives what all messages of a file have to share: the type, the kind of document, and the kind of values."""
    kind = segments[span.start].get(1)
    document = document_of(segments, span) if message_type(kind).one_kind_of_document else ""
    body = (
        segments[at] for at in (tagged(segments, span, ("NAD", "IMD")) if message_type(kind).one_kind_of_values else ())
    )
    described = (one.get(1) for one in takewhile(lambda one: one.tag != "NAD", body) if one.tag == "IMD")
    return kind, document, next((code for code in described if code in _KINDS_OF_VALUES), "")


def _counts(text: str, count: int) -> bool:
    """Returns whether `text`, the count in UNT or UNZ, equals `count`.

    An empty or malformed count passes, since another rule reports it.
    """
    is_count = text.isascii() and text.isdigit() and len(text) <= _LONGEST_COUNT
    return not is_count or text.lstrip("0") == str(count).lstrip("0")


def _differ(opening: str, closing: str) -> bool:
    """Returns whether the reference in UNT or UNZ differs from that in UNH or UNB.

    An empty or malformed reference passes, since another rule reports it.
    """
    return opening != closing and all(0 < len(reference) <= _LONGEST_REFERENCE for reference in (opening, closing))


File = Callable[[str, Callable[[], Violation]], None]
"""A function that reports a broken rule. It takes the rule's path, and a function that builds the violation."""


class EnvelopeCheck:
    def __init__(self, interchange: Source, frame: Frame, owner: str, file: File) -> None:
        self._interchange = interchange
        self._segments = interchange.segments
        self._frame = frame
        self._owner = owner
        self._bundles_messages = True
        self._file = file
        self._other_parties: set[str] = set()

    def _note(
        self, path: str, found: str, index: int | None = None, element: int = 0, span: range | None = None
    ) -> None:
        self._file(path, partial(self._violation, path, found, index, element, span))

    def _violation(self, path: str, found: str, index: int | None, element: int, span: range | None) -> Violation:
        tag, *_, last = path.split("/")
        kind = Kind(last)
        number = index - span.start + 1 if span and index is not None else 0
        message = self._segments[span.start].get(0) if span else ""
        where = Position(tag, -1 if index is None else index, number, element, last_segment=number, message=message)
        demand = demand_for(kind, tag)
        if kind == Kind.DUPLICATE and not self._bundles_messages:
            # The second UNH is a fault too, and no document names a code for it.
            demand = replace(demand, any_code=True)
        return Violation(self._owner, path, kind, found, REQUIREMENTS[path], demand, where)

    def run(self, *, bundles_messages: bool) -> None:
        self._bundles_messages = bundles_messages
        if defect := self._interchange.separators.defect():
            self._note("UNA/separators", Phrase("{}: {}", repr("".join(self._interchange.separators)), Phrase(defect)))
            return
        if len(set(marks := self._interchange.separators)) < len(marks):
            # The file can be read, but Allgemeine Festlegungen 5 wants all six to differ, the reserved one too.
            self._note("UNA/separators", Phrase("{}: one character stands twice", repr("".join(marks))))
        self._envelope()
        first_with: dict[str, range] = {}
        for span in self._frame.messages:
            header = self._segments[span.start]
            self._message(header, span)
            first = first_with.setdefault(header.get(0), span)
            if first is not span and self._are_equal(first, span):
                self._note("UNH/duplicate", Phrase("the same message again"), span.start, span=span)
        self._company(bundles_messages)

    def _are_equal(self, one: range, other: range) -> bool:
        segments = self._segments
        return len(one) == len(other) and all(segments[a] == segments[b] for a, b in zip(one, other, strict=True))

    def _envelope(self) -> None:
        frame, segments = self._frame, self._segments
        reference = "" if frame.opening is None else segments[frame.opening].get(4)
        if frame.opening is None:
            self._note("UNB/missing", quoted(segments[0].tag if segments else ""))
        elif reference != reference.upper():
            self._note("UNB/0020/lower-case", quoted(reference), frame.opening, 6)
        outside = list(frame.outside(len(segments)))
        grouped = list(islice((index for span in outside for index in tagged(segments, span, _GROUPING)), 1))
        if frame.closing is None:
            self._note("UNZ/missing", Phrase("the file ends before it"))
        else:
            closing = segments[frame.closing]
            if self._interchange.unterminated and frame.closing == len(segments) - 1:
                self._note("UNZ/unterminated", Phrase("no terminator"), frame.closing)
            if not grouped and not _counts(closing.get(0), frame.count):
                self._note("UNZ/0036/count", Phrase("{} for {}", closing.get(0), frame.count), frame.closing, 2)
            if _differ(reference, closing.get(1)):
                self._note(
                    "UNZ/0020/reference",
                    Phrase("{} for {}", quoted(closing.get(1)), quoted(reference)),
                    frame.closing,
                    3,
                )
        if not frame.messages:
            self._note("UNZ/no-message", "none")
        for index in grouped:
            self._note("UNG/grouped", segments[index].tag, index)
        for index in islice((index for span in outside for index in span if segments[index].tag not in _GROUPING), 1):
            self._note("UNZ/misplaced", quoted(segments[index].tag), index)
        if self._interchange.line_breaks:
            self._note("UNB/line-breaks", Phrase("line breaks"))
        if self._interchange.trailing_separators:
            self._note("UNB/trailing-separators", Phrase("a separator before nothing"))

    def _message(self, header: Segment, span: range) -> None:
        trailer = self._segments[span.stop - 1]
        if trailer.tag == "UNT":
            if not _counts(trailer.get(0), len(span)):
                self._note("UNT/0074/count", Phrase("{} for {}", trailer.get(0), len(span)), span.stop - 1, 2, span)
            if _differ(header.get(0), trailer.get(1)):
                found = Phrase("{} for {}", quoted(trailer.get(1)), quoted(header.get(0)))
                self._note("UNT/0062/reference", found, span.stop - 1, 3, span)
        if self._frame.opening is None:
            return
        names = (self._segments[at] for at in tagged(self._segments, span[:60], ("NAD",)))
        heading = [(one.get(0), one.get(1)) for one in names]
        if not heading:
            return
        opening = self._segments[self._frame.opening]
        for qualifier, element, key in (("MS", 1, "0004"), ("MR", 2, "0010")):
            parties = (party for role, party in heading if role == qualifier)
            named = next((one for one in parties if one and opening.get(element) not in ("", one)), "")
            if named and key not in self._other_parties:
                self._other_parties.add(key)
                found = Phrase("{} for {}", quoted(opening.get(element)), quoted(named))
                self._note(f"UNB/{key}/other-party", found, self._frame.opening, element + 2)

    def _company(self, bundles_messages: bool) -> None:
        spans = self._frame.messages
        if len(spans) < 2:
            return
        sorts: dict[tuple[str, str, str], range] = {}
        for span in spans:
            sorts.setdefault(_sort_of(self._segments, span), span)
        kinds = list(sorts)
        # A message whose IMD names no kind of values may share a file with messages of any kind of values.
        values = next(filter(None, (kind[2] for kind in kinds)), "")
        fitting = ((*kinds[0][:2], values), (*kinds[0][:2], ""))
        other = next((span for kind, span in sorts.items() if kind not in fitting), None)
        if other is not None:
            found = ", ".join(sorted({" ".join(filter(None, kind)) for kind in kinds[:_MOST_SORTS_NAMED]}))
            self._note("UNH/mixed", found, other.start, span=other)
        elif not bundles_messages and kinds[0][0] != "APERAK":
            self._note("UNH/second-message", Phrase("{} messages", self._frame.count), spans[1].start, span=spans[1])
