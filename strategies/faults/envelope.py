"""Breaks the rules of the interchange as a whole. Each fault turns the segments of a valid message into bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ahbcert.edifact import Segment, Separators, identifiers, write
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.faults.edits import Segments, changed, with_second_message


def _index_of(segments: Segments, tag: str) -> int:
    return next(at for at, one in enumerate(segments) if one.tag == tag)


def _other_party(segments: Segments, element: int) -> bytes:
    issuer = identifiers.issuer_of(segments[0].get(element))
    return write(changed(segments, 0, element, 0, identifiers.partner_id(issuer, 99_990)))


def _lower_case(segments: Segments) -> bytes:
    reference = f"{segments[0].get(4)}x"
    return write(changed(changed(segments, 0, 4, 0, reference), -1, 1, 0, reference))


def _grouped(segments: Segments) -> bytes:
    opening, header = segments[0], segments[1]
    parts = [[header.get(1)], *opening.elements[1:4], ["1"], ["UN"], header.elements[1][1:3]]
    return write([opening, Segment("UNG", parts), *segments[1:-1], Segment("UNE", [["1"], ["1"]]), segments[-1]])


_SINGLE: dict[str, Callable[[Segments], bytes]] = {
    "UNA/separators": lambda s: write(s).replace(b"UNA:+.? '", b"UNA::.? '", 1),
    "UNB/missing": lambda s: write(s[1:]),
    "UNZ/missing": lambda s: write(s[:-1]),
    "UNZ/unterminated": lambda s: write(s)[:-1],
    "UNZ/no-message": lambda s: write(recounted([s[0], s[-1]])),
    "UNZ/misplaced": lambda s: write([*s[:-1], s[2], s[-1]]),
    "UNZ/0036/count": lambda s: write(changed(s, -1, 0, 0, "2")),
    "UNZ/0020/reference": lambda s: write(changed(s, -1, 1, 0, f"{s[-1].get(1)}X")),
    "UNT/0074/count": lambda s: write(changed(s, -2, 0, 0, str(len(s) - 1))),
    "UNT/0062/reference": lambda s: write(changed(s, -2, 1, 0, f"{s[-2].get(1)}X")),
    "UNH/duplicate": lambda s: write(recounted([*s[:-1], *s[1:]])),
    "UNH/second-message": lambda s: write(with_second_message(s)),
    "UNG/grouped": _grouped,
    "UNB/0020/lower-case": _lower_case,
    "UNB/0026/character-set": lambda s: write(changed(s, 0, 6, 0, f"{s[0].get(6)}\x01X")),
    "UNB/0004/other-party": lambda s: _other_party(s, 1),
    "UNB/0010/other-party": lambda s: _other_party(s, 2),
    "UNB/line-breaks": lambda s: write(s, Separators(), line_break="\r\n"),
    "UNB/trailing-separators": lambda s: write(changed(s, 2, len(s[2].elements), 0, "")),
    "segment/unknown": lambda s: write(recounted([*s[:3], Segment("ZZZ", [["1"]]), *s[3:]])),
    "segment/misplaced": lambda s: write(recounted([*s[:-2], s[_index_of(s, "BGM")], *s[-2:]])),
    "RFF+Z13/missing": lambda s: write(recounted([one for one in s if (one.tag, one.get(0)) != ("RFF", "Z13")])),
}


def envelope_faults(path: str, segments: Segments, other_message: Callable[[], Segments | None]) -> Iterator[bytes]:
    """Yields the file that breaks the rule at `path`. `other_message` returns a valid message of another type."""
    if path in _SINGLE:
        yield _SINGLE[path](segments)
    elif path == "segment/unknown-qualifier":
        at = _index_of(segments, "NAD")
        yield write(recounted(changed([*segments[: at + 1], *segments[at:]], at, 0, 0, "ZZZ")))
    elif path == "UNH/mixed" and (other := other_message()):
        yield write(with_second_message(segments, other))
