"""Reads CONTRL and APERAK into plain data.

Unlike `read`, this reader forgives: a reply counts for what it says, even if it is badly written.
"""

from __future__ import annotations

import gzip
import io
import re
import zlib
from dataclasses import dataclass, replace

from ahbcert.edifact.encoding import decode_edifact
from ahbcert.edifact.reader import read
from ahbcert.edifact.recent import kept_for_small_files
from ahbcert.edifact.syntax import DEFAULT_SEPARATORS, ENCODING, NotEdifactError, Segment, Separators

MEGABYTE = 1_000_000
LARGEST = 64 * MEGABYTE
_START = re.compile(rb"(?:\A|(?<=[\r\n]))[ \t]*(?:\xef\xbb\xbf)?(UNA[^\w\r\n]{6}|UNB\+)")
_ENVELOPE = re.compile(rb"(UNA[^\w\r\n]{6}\s*UNB\W|UNB\+UNO[^']{0,200}'\s*UNH\+)")
"""Matches a start of an interchange that is so distinct that it counts in the middle of a line too."""


class UnreadableReplyError(ValueError):
    pass


@dataclass(frozen=True)
class ReplyError:
    """One error in a reply. Segments, elements and components count as in CONTRL, and 0 means not given."""

    code: str
    """`Z29`, or a CONTRL code after its segment: `UCD 12`. Empty if a CONTRL rejects without one."""
    segment: int = 0
    element: int = 0
    component: int = 0
    service_segment: str = ""
    segment_name: str = ""
    segment_text: str = ""
    message: str = ""
    document: str = ""
    unit: str = ""
    text: str = ""


@dataclass(frozen=True)
class Reply:
    """One message. A type other than CONTRL and APERAK is a business answer, of which only `kind` is read."""

    kind: str
    answers: str = ""
    """The reference (UNB 0020) of the interchange that it answers."""
    errors: tuple[ReplyError, ...] = ()
    """The errors that it reports. An acknowledgement has none."""
    document: str = ""
    unit: str = ""

    @property
    def is_service(self) -> bool:
        return self.kind in ("CONTRL", "APERAK")


def gunzipped(data: bytes, most: int) -> bytes:
    """Unpacks up to `most` bytes of a gzip stream. Returns any other data as it is."""
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(most) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error):
        raise UnreadableReplyError("its gzip stream is cut off or damaged") from None


def unpacked(data: bytes) -> bytes:
    """Undoes gzip, UTF-16 and UTF-32, so that each separator is one byte."""
    data = gunzipped(data, LARGEST + 1)
    if len(data) > LARGEST:
        raise UnreadableReplyError(f"it is larger than {LARGEST // MEGABYTE} MB")
    text, unicode_form, _ = decode_edifact(data)
    return text.encode(ENCODING, "replace") if unicode_form in ("UTF-16", "UTF-32") else data


def gunzipped_start(data: bytes, most: int) -> bytes:
    """Like `gunzipped`, but returns what a stream holds up to the point where it is cut off."""
    try:
        return zlib.decompressobj(wbits=31).decompress(data, most)
    except zlib.error:
        return data


def _next_start(data: bytes, anywhere: bool) -> re.Match[bytes] | None:
    first = _START.match(data)
    if first or not anywhere:
        return first or _START.search(data)
    within = _ENVELOPE.search(data)
    return _START.search(data, 0, within.start() if within else len(data)) or within


def interchanges_in(output: bytes, *, anywhere: bool = False) -> list[bytes]:
    """Finds the interchanges in a program's output, and drops the log lines between them.

    Each runs to its UNZ, or to the next start if it has none. Unless `anywhere` is set, an interchange has to start a
    line, since a log may quote what the program was sent.
    """
    rest, found = unpacked(output), []
    while start := _next_start(rest, anywhere):
        rest = rest[start.start(1) :]
        marks = Separators(*rest[3:9].decode(ENCODING)) if rest.startswith(b"UNA") else DEFAULT_SEPARATORS
        release = marks.release if marks.releases else "\0"
        release, element, end = (re.escape(mark) for mark in (release, marks.element, marks.terminator))
        # Released characters are consumed in pairs, so that a quoted UNZ ends nothing.
        pattern = rf"(?s){release}.|({end}\s*UNZ{element}(?:{release}.|[^{end}{release}])*{end})".encode(ENCODING)
        stop = next((match.end() for match in re.finditer(pattern, rest) if match[1]), len(rest))
        own = _ENVELOPE.match(rest)
        following = _ENVELOPE.search(rest, own.end() if own else 1)
        stop = min(following.start(), stop) if following else stop
        found.append(rest[:stop])
        rest = rest[stop:]
    return found


@kept_for_small_files
def read_replies(data: bytes) -> list[Reply]:
    """Raises `UnreadableReplyError` unless the bytes hold whole interchanges."""
    interchanges = interchanges_in(data)
    if not interchanges:
        raise UnreadableReplyError("it is no EDIFACT")
    return [_reply(message) for interchange in interchanges for message in _messages(interchange)]


def references_in_fragment(data: bytes) -> set[str]:
    """Returns the references of the files that an unreadable reply seems to answer."""
    data = gunzipped_start(data, LARGEST).translate(None, b"\r\n\0")
    found = re.findall(rb"(?:UCI\+|RFF\+ACE:)((?:\?.|[^+:'?])+)", data)
    return {re.sub(rb"\?(.)", rb"\1", reference).decode(ENCODING) for reference in found}


def _messages(data: bytes) -> list[list[Segment]]:
    data = decode_edifact(data).text.encode(ENCODING, "replace")  # some systems write UTF-8 in place of UNOC
    try:
        interchange = read(data.replace(b"\r", b"").replace(b"\n", b""))
    except NotEdifactError as error:
        raise UnreadableReplyError(str(error)) from None
    segments = [
        Segment(segment.tag.strip(), [[value.strip() for value in element] for element in segment.elements])
        for segment in interchange.segments
    ]
    if not segments or segments[-1].tag != "UNZ" or interchange.unterminated:
        raise UnreadableReplyError("it is cut off before the end of UNZ")
    starts = [index for index, segment in enumerate(segments) if segment.tag == "UNH"]
    if not starts:
        raise UnreadableReplyError("it holds no message")
    return [segments[start:stop] for start, stop in zip(starts, [*starts[1:], -1], strict=True)]


def _reply(message: list[Segment]) -> Reply:
    kind = message[0].get(1)
    return _contrl(message) if kind == "CONTRL" else _aperak(message) if kind == "APERAK" else Reply(kind)


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0


def _syntax_error(segment: Segment, code_at: int, position_at: int, place: ReplyError) -> list[ReplyError]:
    code = segment.get(code_at).lstrip("0")
    element, component = _number(segment.get(position_at)), _number(segment.get(position_at, 1))
    return [replace(place, code=f"{segment.tag} {code}", element=element, component=component)] if code else []


def _contrl(message: list[Segment]) -> Reply:
    header = next((segment for segment in message if segment.tag == "UCI"), None)
    if header is None:
        raise UnreadableReplyError("its CONTRL has no UCI")
    errors = _syntax_error(header, 4, 6, ReplyError("", service_segment=header.get(5)))
    rejects, place = header.get(3) == "4", ReplyError("")
    for segment, following in zip(message, [*message[1:], header], strict=True):
        if segment.tag == "UCM":
            rejects |= segment.get(2) == "4"
            place, service = ReplyError("", message=segment.get(0)), segment.get(4)
            errors += _syntax_error(
                segment, 3, 5, replace(place, segment=int(service == "UNH"), service_segment=service)
            )
        elif segment.tag == "UCS":
            place = replace(place, segment=_number(segment.get(0)))
            # UCD is only Soll, so a bare UCS still tells where the error is.
            errors += _syntax_error(segment, 1, 2, place) or ([] if following.tag == "UCD" else [place])
        elif segment.tag == "UCD":
            errors += _syntax_error(segment, 0, 1, place)
    if not errors and not rejects and header.get(3) not in ("7", "8"):
        raise UnreadableReplyError(f"its UCI has the action {header.get(3)!r}, not 4 or 7")
    return Reply("CONTRL", header.get(0), tuple(errors or [place] * rejects))


def _references(segments: list[Segment]) -> dict[str, str]:
    return {segment.get(0): segment.get(0, 1) for segment in reversed(segments) if segment.tag == "RFF"}


def _aperak(message: list[Segment]) -> Reply:
    starts = [index for index, segment in enumerate(message) if segment.tag == "ERC"]
    bounds = [*starts, len(message)]
    header = _references(message[: bounds[0]])
    errors = []
    for start, stop in zip(starts, bounds[1:], strict=True):
        group = message[start:stop]
        # The final APERAK tables put RFF+AGO and RFF+TN beside each error. BDEW's earlier draft put them in the header.
        references = header | _references(group)
        texts = [segment for segment in group if segment.tag == "FTX" and len(segment.elements) > 3]
        place = next((segment for segment in reversed(texts) if segment.get(0) == "Z02"), Segment("", []))
        errors.append(
            ReplyError(
                group[0].get(0),
                segment_name=place.get(3),
                segment_text=place.get(3, 1),
                message=references.get("ACW", ""),
                document=references.get("AGO", ""),
                unit=references.get("TN", ""),
                text="; ".join(" ".join(text.elements[3]).strip() for text in texts if text.get(0) != "Z02"),
            )
        )
    action = next((segment.get(0) for segment in message if segment.tag == "BGM"), "")
    if not errors and action not in ("312", "313"):
        raise UnreadableReplyError(f"its APERAK has no error, and BGM says {action!r}, not 312")
    errors = errors or [ReplyError("", unit=header.get("TN", ""))] * (action == "313")
    return Reply("APERAK", header.get("ACE", ""), tuple(errors), header.get("AGO", ""), header.get("TN", ""))
