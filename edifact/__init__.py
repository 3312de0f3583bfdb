"""Reads and writes EDIFACT. Nothing here knows a MIG or an AHB.

An interchange is Latin-1 text. `read` splits it into segments, elements and components, and `write` joins them again.
Neither repairs anything, because faults are what ahbcert is about: the reader records what is wrong for the checker to
judge, and the writer writes a wrong count as readily as a right one. `blocks` reads a long interchange piece by piece.

Two further readers forgive, since they only have to get the gist. `outline` finds the parties and numbers of a file,
however broken it is. `replies` reads the CONTRL and APERAK of a system under test, and `reply_writer` writes ours.

The other modules hold facts that all packages share: date formats, the market's identifiers, message types, names for
data elements, and `Phrase` for text that a report translates.
"""

from ahbcert.edifact.reader import read
from ahbcert.edifact.syntax import Interchange, NotEdifactError, Segment, Separators, Verbatim
from ahbcert.edifact.writer import write

__all__ = ["Interchange", "NotEdifactError", "Segment", "Separators", "Verbatim", "read", "write"]
