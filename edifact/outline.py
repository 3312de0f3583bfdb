"""Finds the parties, references and Vorgänge of an interchange, however broken it is.

Transports and replies need them.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import date

from ahbcert.edifact.message_types import message_type
from ahbcert.edifact.reader import read
from ahbcert.edifact.recent import kept_for_small_files
from ahbcert.edifact.syntax import NotEdifactError, Segment


@dataclass(frozen=True)
class Transaction:
    """The numbers by which an APERAK names a Geschäftsvorfall.

    `unit` is the Vorgang's, and empty for a whole message.
    """

    message: str
    document: str
    unit: str


@dataclass
class MessageOutline:
    header: Segment
    document: str = ""
    units: list[str] = field(default_factory=list)
    is_list: bool = False
    """Whether it is a UTILMD list (IDE+Z01), which gets one answer as a whole."""

    @property
    def reference(self) -> str:
        return self.header.get(0)

    @property
    def type(self) -> str:
        return self.header.get(1)

    @property
    def transactions(self) -> list[str]:
        """Lists the number of each Vorgang. A message without Vorgänge gives one empty number."""
        return list(dict.fromkeys(self.units[:1] if self.is_list else self.units)) or [""]


@dataclass
class Outline:
    opening: Segment
    messages: list[MessageOutline]

    @property
    def reference(self) -> str:
        return self.opening.get(4)

    @property
    def sender(self) -> str:
        return self.opening.get(1)

    @property
    def receiver(self) -> str:
        return self.opening.get(2)

    @property
    def transactions(self) -> list[Transaction]:
        return [Transaction(one.reference, one.document, unit) for one in self.messages for unit in one.transactions]

    def file_name(self, day: date, reference: str = "") -> str:
        """Returns `TYPE_APPREF_SENDER_RECEIVER_yyyymmdd_REF.txt` (Allgemeine Festlegungen 2.12), in safe characters.

        REF is the file's own UNB 0020. Where a fault has removed that, `reference` keeps the name unique.
        """
        own = self.reference if reference in self.reference else reference
        written = self.opening.get(3)
        stamp = f"20{written}" if re.fullmatch("[0-9]{6}", written) else f"{day:%Y%m%d}"
        kind = (self.messages[0].type if self.messages else "") or "EDIFACT"
        parts = (kind, self.opening.get(6), self.sender, self.receiver, stamp, own)
        return "_".join(re.sub("^-|[^A-Za-z0-9-]", "X", part)[:35] for part in parts) + ".txt"


@kept_for_small_files
def outline_of(data: bytes) -> Outline:
    try:
        # With an unusable UNA, the rest may still have the usual separators.
        segments = read(data).segments or read(data[9:].lstrip()).segments
    except NotEdifactError:
        segments = []
    messages: list[MessageOutline] = []
    for segment in segments:
        if segment.tag == "UNH":
            messages.append(MessageOutline(segment))
        elif messages:
            message = messages[-1]
            if segment.tag == "BGM":
                message.document = message.document or segment.get(1)
            elif (element := message_type(message.type).units.get(segment.tag)) is not None:
                message.units.append(segment.get(element))
                message.is_list |= (message.type, segment.get(0)) == ("UTILMD", "Z01")
    return Outline(segments[0] if segments and segments[0].tag == "UNB" else Segment("UNB", []), messages)
