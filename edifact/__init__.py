"""The wire syntax: a reader that repairs nothing, and a writer that can write what is wrong."""

from ahbcert.edifact.reader import read
from ahbcert.edifact.syntax import Interchange, NotEdifactError, Segment, Separators, Verbatim
from ahbcert.edifact.writer import write

__all__ = ["Interchange", "NotEdifactError", "Segment", "Separators", "Verbatim", "read", "write"]
