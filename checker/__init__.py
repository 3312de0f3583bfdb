"""Checks one interchange against a rulebook, and says which reaction each violation requires.

`check` works as a receiver does. `envelope` checks the frame, and `identify` finds the table and use cases of each
message. Then `message` runs three passes:

- `placement` assigns each segment to its place in the MIG, which builds the message's tree.
- `syntax` checks values and counts against the MIG. A CONTRL reports these faults.
- `ahb` walks the tree along the use case's column. An APERAK reports these faults.

A pass first notes each fault as a `Defect`, which is cheap because it has no wording yet. A message that may belong to
several use cases is checked against the column of each, and `fitting` drops the defects of all but the best. Those that
stay become `Violation`s, with words, a position and a `Demand`: what a receiver and a validator have to do, and with
which codes.

`long.reading` runs the first two passes. The rest of `long` lets `check_bounded` give the same verdict in bounded
memory. `unknowns` handles messages whose MIG, or whose parties' roles, are not known.

A condition can be unknown. A defect that depends on one carries a doubt, and is reported as `Undecided`, never as a
violation.

The code uses these words. A `Node` is a segment or group of the MIG, and a `Slot` one of its data elements. An `Item`
is a segment of the message, and an *instance* is an `Item` or a `Group`. The *host* of a defect is the instance that
has it. A *unit* is a Vorgang, and *due* means that something has to be sent.
"""

from ahbcert.checker.interchange import check
from ahbcert.checker.report import Report, Undecided, Violation

__all__ = ["Report", "Undecided", "Violation", "check"]
