"""One interchange against a rulebook: its violations, and the reaction that each requires."""

from ahbcert.checker.interchange import check
from ahbcert.checker.report import Report, Undecided, Violation

__all__ = ["Report", "Undecided", "Violation", "check"]
