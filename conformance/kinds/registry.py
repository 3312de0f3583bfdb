"""Lists the kinds of case. The commands hand this list to `plan` and `judge`, which know no kind by name."""

from ahbcert.conformance.kinds.dialogue.kind import Dialogues
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.kinds.outgoing.kind import OutgoingFiles
from ahbcert.conformance.kinds.round_trip.kind import RoundTrips
from ahbcert.conformance.kinds.scenario.kind import Scenarios
from ahbcert.conformance.kinds.single import SingleMessages
from ahbcert.conformance.kinds.transport.kind import Transport

KINDS: tuple[CaseKind, ...] = (SingleMessages(), RoundTrips(), Dialogues(), Scenarios(), OutgoingFiles(), Transport())
"""They are planned and sent in this order. Round trips copy the valid single messages, so they come after those."""
