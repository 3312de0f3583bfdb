"""What one check of an exchange comes to."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.reports.record.certificate import Failure

REFUTED = "it took a file with the same parties and objects"


class Cause(StrEnum):
    """A failure that is one finding, whatever cases show it. The values are part of the finding's id."""

    UNTRUE_CODES = "untrue-codes"
    BOTH_LAYERS = "both-layers"
    BARRED_CODE = "barred-code"
    REFUSED_SIBLING = "refused-sibling"
    APERAK_WITHOUT_CONTRL = "aperak-without-contrl"
    VORGANG_FOR_HEADER = "vorgang-for-header"
    PARTLY_ACKNOWLEDGED = "partly-acknowledged"


@dataclass(frozen=True)
class Failed:
    failure: Failure
    reason: str = ""
    cause: str = ""


Result = Failed | Undecided | None
"""None: it has passed so far."""
