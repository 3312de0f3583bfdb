"""Checks one interchange against a rulebook, and says which reaction each violation requires.

`check` works as a receiver does. `envelope` checks the frame, and `identify` finds the table and use cases of each
message. Then `message` runs three passes:

- `placement` assigns each segment to its place in the MIG, which builds the message's tree.
- `syntax` checks values and counts against the MIG. A CONTRL reports these faults.
- `ahb` walks the tree along the use case's column. An APERAK reports these faults.

A pass notes cheap `Defect`s, since most are dropped when several columns compete. Those that stay become `Violation`s,
with words, a position and a `Demand`: what a receiver and a validator have to do, and with which codes.

`long.reading` runs the first two. `check_bounded` gives the same verdict in bounded memory, by the rest of `long`.

A condition can be unknown. A defect that depends on one carries a doubt, and is reported as `Undecided`, never as a
violation.
"""

from ahbcert.checker.interchange import check
from ahbcert.checker.report import Report, Undecided, Violation

__all__ = ["Report", "Undecided", "Violation", "check"]
