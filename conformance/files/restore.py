"""Undoes what editors and transfers do to a file, and returns its interchanges as they were sent."""

from __future__ import annotations

import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from ahbcert.edifact.blocks import block_ends
from ahbcert.edifact.encoding import decode_edifact
from ahbcert.edifact.syntax import DEFAULT_SEPARATORS, ENCODING, Separators

_SPACE = " \t\r\n\f\v\xa0"
_FILLER = _SPACE + "\0\x1a"  # block padding, and the end-of-file mark of DOS
_SUBSTITUTE = "\x1a"
_BEYOND_LATIN_1 = re.compile("[^\0-\xff]")
_START = re.compile(r"UN[ABH][^\w\s]|UNA.{6}\s*UN[BH]", re.DOTALL)
_LINE_BREAK = re.compile(r"\r*\n|\r")
_USUAL_WIDTHS = (64, 70, 72, 76, 78, 79, 80, 100, 120, 128, 132, 250, 255, 256, 500, 512, 998, 1000, 1024, 2048, 4096)
_UNA_LENGTH = 9
_PRINTABLE_ASCII = bytes(range(0x20, 0x7F))
_AFTER_SEGMENTS = "line breaks or blank space after segments; on the wire there are none"
_PLAIN_START = re.compile(rb"(?:UNA[!-~]{3}[ -~]{2}[!-~][\r\n]*)?UN[BH]")
_USUAL_START = (b"UNA:+.? 'UNB+", b"UNA:+,? 'UNB+", b"UNB+")
_RESTART = re.compile(rb"'(?: |UN[AB])")
_FIRST_TAG = re.compile(rb"\A([\r\n]*)UN[BH]")
_LARGE = 1_000_000
MANY_INTERCHANGES, _SHORTEST_INTERCHANGE = 100_000, 100


class Restored(NamedTuple):
    interchanges: list[bytes]
    notes: list[str]
    """Sentences on each change that was undone, such as line breaks. A file on the wire must not have them."""
    is_cut: bool = False
    """Whether the last of the `interchanges` is all the rest of a flood of scraps."""


def why_not_edifact(head: bytes) -> str:
    """Says why a file's first bytes are no start of an interchange or a message.

    Returns the empty string if they are.
    """
    if head.startswith(_USUAL_START):
        return ""
    text = decode_edifact(head).text.lstrip(_FILLER)
    if _START.match(text):
        return ""
    if not text:
        return "it is empty"
    later = re.search(r"UNA:\+|UNB\+UNO", text)
    if later is None:
        return f"it starts with {text[:12]!r}, not with UNA or UNB"
    return f"{text[: later.start()][:20]!r} stands before {later[0][:3]}; remove all that precedes the interchange"


def restore(data: bytes) -> Restored:
    if (as_it_is := _as_it_is(data)) is not None:
        return as_it_is
    notes: list[str] = []
    text = _decoded(data, notes)
    layout: list[str] = []
    pieces = _without_layout(text, layout)
    if any(map(_has_inner_break, pieces)):
        unwrapped = _unwrapped(text)
        if unwrapped is None:
            layout.append(_ambiguous_break(next(filter(_has_inner_break, pieces))))
        else:
            pieces, layout = unwrapped
    is_ascii = text.isascii()
    del text  # it may be large
    if not notes and not is_ascii:
        # Wrapping by bytes can cut a character in two, so that only the joined lines show UTF-8.
        pieces = [_decoded(piece.encode(ENCODING), notes) for piece in pieces]
    interchanges = [_encoded(piece, notes) for piece in pieces]
    is_cut = len(pieces) > MANY_INTERCHANGES and len(list(islice(_split(pieces[-1]), 2))) > 1
    if len(pieces) > 1:
        count = f"over {len(pieces)}" if is_cut else len(pieces)
        layout.append(f"{count} interchanges in one file; on the wire each has its own")
    return Restored(interchanges, list(dict.fromkeys(notes + layout)), is_cut)


def _as_it_is(data: bytes) -> Restored | None:
    """Returns the data without copying it if it is one ASCII interchange with nothing to undo. Otherwise returns None.

    A large one may keep line breaks between its segments, since the reader skips them.
    """
    if (
        len(data) <= _LARGE
        and data.startswith(_USUAL_START)
        and not (data.translate(None, _PRINTABLE_ASCII) or _RESTART.search(data, 9))
    ):
        return Restored([data], [])
    if not _PLAIN_START.match(data) or not data.isascii():
        return None
    end, has_breaks = _terminator_of(data), False
    for number, masked in enumerate(_masked_blocks(data)):
        block = end + (masked if number else _FIRST_TAG.sub(rb"\1xxx", masked, 1))
        if len(data) > _LARGE and block.translate(None, _PRINTABLE_ASCII):
            block, has_breaks = re.sub(re.escape(end) + rb"[\r\n]+", lambda _: end, block), True
        if block.translate(None, _PRINTABLE_ASCII) or any(end + one in block for one in (b" ", b"UNA", b"UNB")):
            return None
    return Restored([data], [_AFTER_SEGMENTS] if has_breaks else [])


def _terminator_of(data: bytes) -> bytes:
    return _separators_at(data[:_UNA_LENGTH].decode(ENCODING))[0].terminator.encode(ENCODING)


def _masked_blocks(data: bytes) -> Iterator[bytes]:
    """Yields the bytes after UNA in blocks of whole segments. Released terminators are overwritten as in `_masked`."""
    separators, start = _separators_at(data[:_UNA_LENGTH].decode(ENCODING))
    release, end = separators.release.encode(ENCODING), separators.terminator.encode(ENCODING)
    for stop in block_ends(data, start, separators):
        block, start = data[start:stop], stop
        yield block.replace(release * 2, b"xx").replace(release + end, b"xx") if separators.releases else block


def is_bare(data: bytes) -> bool:
    """Whether the data holds messages alone, with neither UNB nor UNZ."""
    if not data.startswith(b"UNH", _UNA_LENGTH if data.startswith(b"UNA") else 0):
        return False
    end = _terminator_of(data)
    return not any(end + b"UNZ" in end + block for block in _masked_blocks(data))


def longest_segment(data: bytes) -> int:
    end = _terminator_of(data)
    return max((max(map(len, block.split(end))) for block in _masked_blocks(data)), default=0)


def _decoded(data: bytes, notes: list[str]) -> str:
    text, unicode_form, had_mark = decode_edifact(data)
    if had_mark:
        notes.append("a byte-order mark; on the wire nothing precedes UNA or UNB")
    if not unicode_form or (unicode_form == "UTF-8" and text.isascii()):
        return text
    notes.append(f"saved as {unicode_form}; on the wire it is ISO 8859-1 (UNOC)")
    text = unicodedata.normalize("NFC", text)
    if "\u2019" in text and "'" not in text:
        notes.append("typographic apostrophes end the segments; on the wire they are plain")
        text = text.replace("\u2019", "'")
    return text


def _encoded(text: str, notes: list[str]) -> bytes:
    """Encodes the text as Latin-1.

    A character that Latin-1 lacks becomes a control character, so that the checker reports the value that holds it.
    """
    if not text.isascii() and (foreign := _BEYOND_LATIN_1.search(text)):
        notes.append(f"{foreign[0]!r} (U+{ord(foreign[0]):04X}) is not in ISO 8859-1; it shows as {_SUBSTITUTE!r}")
        text = _BEYOND_LATIN_1.sub(_SUBSTITUTE, text)
    return text.encode(ENCODING)


def _separators_at(text: str, start: int = 0) -> tuple[Separators, int]:
    """Returns the separators, and the index at which the segments start."""
    if text.startswith("UNA", start) and len(text) >= start + _UNA_LENGTH:
        return Separators(*text[start + 3 : start + _UNA_LENGTH]), start + _UNA_LENGTH
    return DEFAULT_SEPARATORS, start


def _masked(text: str) -> tuple[str, Separators]:
    """Overwrites released terminators with letters, so that each one left ends a segment. The length stays the same."""
    separators, start = _separators_at(text)
    body = text[start:]
    if separators.releases:
        body = body.replace(separators.release * 2, "xx").replace(separators.release + separators.terminator, "xx")
    return text[:start] + body, separators


def _split(text: str) -> Iterator[str]:
    start = count = 0
    while start < len(text):
        count += 1
        if count > MANY_INTERCHANGES and start < count * _SHORTEST_INTERCHANGE:
            yield text[start:]  # so many scraps are too short to be valid, and more of them would fill the memory
            return
        separators, body = _separators_at(text, start)
        end, filler = len(text), _FILLER.replace(separators.terminator, "")
        opening = re.compile(f"{re.escape(separators.terminator)}[{filler}]*+(?=UN[AB]\\W)")
        for found in opening.finditer(text, body):
            releases = found.start()
            while separators.releases and releases > body and text[releases - 1] == separators.release:
                releases -= 1
            if (found.start() - releases) % 2 == 0 and text[body : found.start()].strip(_FILLER):
                end = found.end()
                break
        yield text[start:end]
        start = end


def _without_layout(text: str, notes: list[str]) -> list[str]:
    bare = text.lstrip(_FILLER)
    if len(bare) < len(text):
        notes.append("blank space at the start; on the wire nothing precedes UNA or UNB")
    pieces = []
    for piece in _split(bare):
        masked, separators = _masked(piece)
        end = separators.terminator
        gaps = re.compile(f"{re.escape(end)}(?:[{_FILLER}]++\\Z|[{_SPACE}]+)")
        kept, at = io.StringIO(newline=""), 0
        for gap in gaps.finditer(masked, max(_separators_at(piece)[1] - 1, 0)):
            kept.write(piece[at : gap.start() + 1])
            at = gap.end()
        del masked
        if at and _AFTER_SEGMENTS not in notes:
            notes.append(_AFTER_SEGMENTS)
        rest = piece[at:]
        pieces.append(kept.getvalue() + (rest if rest.endswith(end) else rest.rstrip("\r\n")))
    return pieces


def _has_inner_break(piece: str) -> bool:
    return any(character in piece and character not in _separators_at(piece)[0] for character in "\r\n")


def _unwrapped(text: str) -> tuple[list[str], list[str]] | None:
    """Joins lines that an editor has wrapped. Returns None unless one width explains every break inside a segment."""
    measures: tuple[Callable[[str], int], ...] = (len, lambda line: len(line.encode()))
    for width_of in measures:
        widths = Counter(map(width_of, _lines(text)))
        width = max(widths)
        # A single break fits some width by chance and may be a fault in a value, so it needs a usual width.
        if widths[width] < 2 and width not in _USUAL_WIDTHS:
            continue
        joined = io.StringIO(newline="")
        joined.writelines(line if width_of(line) == width else f"{line}\n" for line in _lines(text))
        pieces = _without_layout(joined.getvalue(), [])
        if not any(map(_has_inner_break, pieces)):
            return pieces, [f"lines wrapped at {width} characters; on the wire there are no line breaks"]
    return None


def _lines(text: str) -> Iterator[str]:
    start = 0
    for found in _LINE_BREAK.finditer(text):
        yield text[start : found.start()]
        start = found.end()
    yield text[start:]


def _ambiguous_break(piece: str) -> str:
    before = _LINE_BREAK.split(piece, maxsplit=1)[0][-20:]
    return (
        f"a line ends inside a segment, after {before!r}, and the lines have no fixed width: "
        "the break counts as content; if an editor made it, join the lines"
    )
