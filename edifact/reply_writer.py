"""Writes CONTRL (MIG 2.0b) and APERAK (MIG 2.1i, 2.2) in answer to an interchange."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby

from ahbcert.edifact import dates
from ahbcert.edifact.message_types import MESSAGE_TYPES
from ahbcert.edifact.outline import MessageOutline, Outline
from ahbcert.edifact.replies import ReplyError
from ahbcert.edifact.syntax import OUTSIDE_UNOC, Segment
from ahbcert.edifact.writer import trimmed, write

_AGENCIES = {"14": "9", "500": "293", "502": "332"}
_LOCATED = ("Z21", "Z29", "Z35", "Z38", "Z39", "Z40", "Z41")
"""The APERAK AHB admits FTX+Z02 with these codes only."""
_MOST_SEGMENT_ERRORS, _MOST_ELEMENT_ERRORS, _LAST_POSITION = 999, 99, 999


def _fits(value: str, length: int) -> bool:
    return 0 < len(value.strip()) <= len(value) <= length and not OUTSIDE_UNOC.search(value)


def can_answer(received: Outline) -> bool:
    """Whether a valid CONTRL is possible.

    It has to repeat the reference and both parties (CONTRL/APERAK AHB 2.2.2.1).
    """
    opening = received.opening
    return _fits(received.reference, 14) and all(
        _fits(opening.get(party), 35) and opening.get(party, 1) in _AGENCIES for party in (1, 2)
    )


def can_name(message: MessageOutline) -> bool:
    """Whether a valid UCM is possible. It has to repeat the message's header."""
    kind, version, directory, agency, release = (message.header.get(1, component) for component in range(5))
    known = kind in MESSAGE_TYPES and kind != "CONTRL" and (version, agency) == ("D", "UN")
    return known and _fits(message.reference, 14) and _fits(directory, 3) and _fits(release, 6)


def _segment(tag: str, *elements: str | list[str]) -> Segment:
    return trimmed(Segment(tag, [[element] if isinstance(element, str) else element for element in elements]))


def _text(value: str, length: int = 512) -> str:
    return OUTSIDE_UNOC.sub(" ", value).strip()[:length].strip()


def _position(error: ReplyError) -> list[str]:
    if not error.element:
        return [""]
    return [str(min(error.element, _LAST_POSITION)), str(min(error.component, _LAST_POSITION) or "")]


def _code(error: ReplyError) -> str:
    return error.code.partition(" ")[2]


@dataclass(frozen=True)
class ReplyWriter:
    """Writes each reply as an interchange of its own, with a fresh reference. `received` must pass `can_answer`."""

    received: Outline
    now: datetime
    contrl_release: str = "2.0b"
    aperak_release: str = "2.2"

    def contrl(self, errors: Sequence[ReplyError] = ()) -> bytes:
        """Writes a CONTRL.

        An error in the envelope is the only one that it lists. An error in UNH or UNT is the only one for its message.
        """
        header: list[str | list[str]] = [self.received.reference, self._party(1), self._party(2)]
        header.append("4" if errors else "7")
        messages = {message.reference: message for message in self.received.messages if can_name(message)}
        outer = next((error for error in errors if error.code.startswith("UCI")), None)
        if outer is None and not all(error.message in messages for error in errors):
            outer = ReplyError("UCI 12")
        body = []
        if outer is not None:
            header += [_code(outer), outer.service_segment or "UNB", _position(outer)]
        else:
            for reference in dict.fromkeys(error.message for error in errors):
                body += _message_errors(messages[reference], [e for e in errors if e.message == reference])
        return self._interchange(["CONTRL", "D", "3", "UN", self.contrl_release], [_segment("UCI", *header), *body])

    def acknowledgement(self, message: MessageOutline, unit: str = "") -> bytes:
        answered = [_reference("AGO", message.document), *([_reference("TN", unit)] if unit else [])]
        return self._aperak("312", answered, [])

    def aperak(self, message: MessageOutline, errors: Sequence[ReplyError]) -> bytes:
        groups = []
        for error in errors:
            groups.append(_segment("ERC", error.code))
            if _text(error.text):
                groups.append(_segment("FTX", "ABO", "", "", _text(error.text)))
            groups += [_reference("ACW", message.reference), _reference("AGO", message.document)]
            if error.unit:
                groups.append(_reference("TN", error.unit))
            if error.segment_name and error.code in _LOCATED:
                # The segment's text may follow its name, but some validators refuse it there.
                groups.append(_segment("FTX", "Z02", "", "", _text(error.segment_name)))
        return self._aperak("313", [], groups)

    def _party(self, element: int) -> list[str]:
        return [self.received.opening.get(element), self.received.opening.get(element, 1)]

    def _aperak(self, action: str, answered: list[Segment], errors: list[Segment]) -> bytes:
        opening, now = self.received.opening, dates.format_instant(self.now, "303")
        written = f"20{opening.get(3)}{opening.get(3, 1)}+00"
        body = [
            _segment("BGM", action, _fresh_reference()),
            _segment("DTM", ["137", now, "303"]),
            _reference("ACE", self.received.reference),
            _segment("DTM", ["171", written if dates.instant(written, "303") else now, "303"]),
            *answered,
            _segment("NAD", "MS", [opening.get(2), "", _AGENCIES[opening.get(2, 1)]]),
            _segment("NAD", "MR", [opening.get(1), "", _AGENCIES[opening.get(1, 1)]]),
            *errors,
        ]
        return self._interchange(["APERAK", "D", "07B", "UN", self.aperak_release], body)

    def _interchange(self, identifier: list[str], body: list[Segment]) -> bytes:
        reference, written = _fresh_reference(), self.now.astimezone(UTC).strftime("%y%m%d %H%M").split()
        opening = _segment("UNB", ["UNOC", "3"], self._party(2), self._party(1), written, reference)
        if self.received.opening.get(10) == "1":
            opening.set(10, 0, "1")  # the answer to a test file is one too
        message = [_segment("UNH", "1", identifier), *body, _segment("UNT", str(len(body) + 2), "1")]
        return write([opening, *message, _segment("UNZ", "1", reference)])


def _fresh_reference() -> str:
    return secrets.token_hex(7).upper()


def _reference(qualifier: str, value: str) -> Segment:
    return _segment("RFF", [qualifier, _text(value, 70) or "-"])


def _message_errors(message: MessageOutline, errors: list[ReplyError]) -> list[Segment]:
    header: list[str | list[str]] = [message.reference, message.header.elements[1][:5], "4"]
    outer = next((error for error in errors if error.code.startswith("UCM")), None)
    if outer is not None:
        return [_segment("UCM", *header, _code(outer), outer.service_segment or "UNH", _position(outer))]
    groups: list[list[Segment]] = []
    for number, grouped in groupby(sorted(errors, key=lambda e: e.segment), key=lambda e: str(max(e.segment, 1))):
        found = list(grouped)
        whole = dict.fromkeys(_code(error) for error in found if error.code.startswith("UCS"))
        groups += [[_segment("UCS", number, code)] for code in whole]
        parts = [_segment("UCD", _code(error), _position(error)) for error in found if error.code.startswith("UCD")]
        if parts:
            groups.append([_segment("UCS", number), *parts[:_MOST_ELEMENT_ERRORS]])
    return [_segment("UCM", *header), *(segment for group in groups[:_MOST_SEGMENT_ERRORS] for segment in group)]
