"""Defines `Judged`, the outcome of one case, and what a single check can return."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from ahbcert.adapters.interface import Reaction
from ahbcert.adapters.replies import MARKET_CODE, Reading, reading_of
from ahbcert.conformance.judge.reaction.differences import Content
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA, Precedent
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.figures import Outcome
from ahbcert.reports.record.findings import Failure, Step
from ahbcert.reports.record.journal import Exchange

REFUTED = Phrase("it took a file with the same parties and objects")


class Cause(StrEnum):
    """Names a cause whose failures all form one finding, whatever the case. The value is part of the finding's id."""

    UNTRUE_CODES = "untrue-codes"
    BOTH_LAYERS = "both-layers"
    BARRED_CODE = "barred-code"
    KNOWN_OBJECT = "known-object"
    REFUSED_SIBLING = "refused-sibling"
    APERAK_WITHOUT_CONTRL = "aperak-without-contrl"
    VORGANG_FOR_HEADER = "vorgang-for-header"
    PARTLY_ACKNOWLEDGED = "partly-acknowledged"
    FIRST_ERROR_ONLY = "first-error-only"
    REPEATED_REFERENCE = "repeated-reference"


@dataclass(frozen=True)
class Failed:
    failure: Failure
    reason: str = ""
    cause: str = ""


Result = Failed | Undecided | None
"""What one check returns. None means that it found nothing wrong."""


@dataclass
class Transcript:
    """Records what happened in a dialogue. All fields but `pairs` are filled only if it fails."""

    pairs: set[str] = field(default_factory=set)
    """Each step that was reached, such as `55001>55002`."""
    steps: list[Step] = field(default_factory=list)
    openings: list[CaseRecord] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    """The ids of the dialogues that are needed to reproduce the fault."""
    detail: str = ""
    """What the system said, if it rejected our message or crashed."""


@dataclass
class Judged:
    """Holds the outcome of one case. Cases of every kind end as these, so one function draws every certificate."""

    exchange: Exchange
    reaction: Reaction
    """The stored reaction, with the status and the complaints that its CONTRL and APERAK express."""
    outcome: Outcome = "observed"
    failure: Failure | None = None
    reason: str = ""
    """Says why the case is inconclusive, or what is wrong in detail."""
    rule: str = ""
    """The rule that is blamed for a failure."""
    suspects: tuple[str, ...] = ()
    """If no obligation could be blamed for a failed valid case: those that it meets and that no accepted message does.
    """
    cause: str = ""
    """If set, all failures with this cause form one finding. It is a `Cause`, or names what is wrong with a message."""
    line: int = -1
    """The segment of the file that a round trip has changed or lost, counted like `Example.line`."""
    transcript: Transcript | None = None
    undecided: Undecided | None = None
    """Why the case is inconclusive. If a doubt of ours leaves its twin undecided, it has the twin's reason."""
    last_step: str = ""
    """For a dialogue or scenario: the use case of our message at which it ended."""
    example_rank: tuple[int | str, ...] = ()
    """Lets a kind of case choose a finding's example: the lowest rank wins."""
    further: list[Judged] = field(default_factory=list)
    """Further failures of the same case. They go into findings, and do not count as cases."""
    stored: dict[str, Outcome] = field(default_factory=dict)
    """Maps each rule about stored values that this case tested to its outcome."""
    received: frozenset[str] = frozenset()
    """The use cases of all business messages that the system sent in a scenario."""

    @property
    def case(self) -> CaseRecord:
        return self.exchange.case

    @property
    def key(self) -> tuple[str, str]:
        """Identifies this failure by its case, kind and cause, since one case can have several failures."""
        return self.case.id, f"{self.failure} {self.cause}"

    @property
    def codes(self) -> set[str]:
        return {complaint.code for complaint in self.reaction.complaints if MARKET_CODE.fullmatch(complaint.code)}

    @cached_property
    def reading(self) -> Reading | None:
        """The CONTRL and APERAK, matched with the sent file. None if the system answered with a status only."""
        if self.exchange.reaction.status != "replied":
            return None
        reading = reading_of(self.reaction.replies, self.exchange.sent)
        return reading if any(reply.is_service for reply in reading.replies) else None

    @cached_property
    def precedent(self) -> Precedent | None:
        """This exchange as evidence against an excuse for another case. None unless the message got through."""
        if self.case.expected.duty != "accept" or not (self.reaction.status == "accepted" or self.is_master_data_error):
            return None
        return Precedent(self.exchange, Content(self.case), self.was_taken)

    @property
    def is_decided(self) -> bool:
        return self.outcome in ("passed", "failed")

    @property
    def is_master_data_error(self) -> bool:
        return self.reaction.status == "rejected" and bool(self.codes) and self.codes <= MASTER_DATA

    @property
    def got_through(self) -> bool:
        """Whether the system found no fault in the format. It may still have refused the master data."""
        if self.reaction.status == "silent":
            return self.outcome == "passed" or self.failure == "no-acknowledgement"
        return self.reaction.status == "accepted" or self.is_master_data_error

    @property
    def was_taken(self) -> bool:
        """Whether the system processed the message."""
        return self.got_through and not self.is_master_data_error

    def note(self, result: Result) -> None:
        """Sets the outcome from the result of a check."""
        if isinstance(result, Undecided):
            self.outcome, self.failure, self.undecided, self.reason = "inconclusive", None, result, result.value
        elif result is None:
            self.outcome = "passed"
        else:
            self.outcome, self.failure = "failed", result.failure
            self.reason, self.cause = result.reason, result.cause
