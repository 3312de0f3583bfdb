"""Defines the entries of a run's journal. An interchange is text here, with one character for each byte."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

from msgspec import Struct, field

from ahbcert.adapters.evidence import Evidence
from ahbcert.adapters.interface import Complaint, Obstacle, Status
from ahbcert.adapters.stored import Stored
from ahbcert.reports.record.cases import (
    ROUND_TRIPS,
    SINGLE_MESSAGES,
    CaseRecord,
    Expected,
)
from ahbcert.reports.record.run import Source
from ahbcert.strategies.scenarios.script import Lack

RETEST = "retest"
"""Stands in place of a use case in the entries that hold the findings of an earlier run."""
_Entry = TypeVar("_Entry")


class LeftOut(Struct, frozen=True):
    """Names a scenario that could not be planned, the answer code that it would have tested, and what it lacks."""

    name: str
    goal: tuple[str, str] | None
    lack: Lack


class ReactionRecord(Struct, omit_defaults=True, frozen=True):
    status: Status
    complaints: tuple[Complaint, ...] = ()
    replies: tuple[str, ...] = ()
    detail: str = ""
    rewritten: str | None = None
    stored: Stored | None = None
    obstacle: Obstacle = ""


class Account(Struct, tag="account", omit_defaults=True, kw_only=True):
    """Records what is planned for a use case, and all that could be tested in it. Coverage is measured against this."""

    use_case: str
    name: str
    chapter: str
    cases: int
    obligations: list[str]
    """The obligations that valid cases can meet."""
    rules: int
    """The number of rules that a faulty case can break."""
    elsewhere: int = 0
    """The number of those rules that the profile tests in another use case."""
    not_assessed: dict[str, list[str]]
    """Maps each reason to the paths of the obligations and rules that cannot be assessed for it."""
    error: str = ""
    """A fault of ahbcert's own that cut the plan short."""
    documents: dict[str, str] = field(default_factory=dict)
    """Maps `mig` and `ahb` to the title and edition of that document."""
    own_tests: dict[str, int] = field(default_factory=dict)
    """Maps each shared rule that is tested here, for all use cases that have it, to the number of its test."""
    shared_tests: list[int] = field(default_factory=list)
    """The numbers of the tests that stand for the rules in `elsewhere`."""
    tested_again: list[str] = field(default_factory=list)
    """The paths of the rules that an earlier use case breaks too, but under other conditions."""
    is_answer: bool = False
    """Whether the use case is an answer. Its messages refer to a request that the system under test has never seen."""
    scenarios_left_out: list[LeftOut] | None = None
    """The scenarios that could not be planned.

    None if the use case starts no process, or the system gives no answers.
    """
    is_searched: bool = False
    """Whether the random single messages were drawn during the run. `cases` then does not count them."""

    def cases_not_run(self, judged: Iterable[CaseRecord]) -> int:
        """Returns how many of the planned cases are not among the judged ones."""
        searched = (*SINGLE_MESSAGES, ROUND_TRIPS) if self.is_searched else ()
        unplanned = (one.phase == "shrunk" or (one.phase == "random" and one.property in searched) for one in judged)
        return self.cases - sum(not one for one in unplanned)


class Sent(Struct, tag="sent", omit_defaults=True, kw_only=True):
    """Records that a case is about to go to a system that answers late, so that a resumed run can await the reply."""

    use_case: str
    case: str
    sent_as: str
    at: datetime
    aside: bool = False
    """Whether the file is a health check, which only asks whether the system is up."""


class Exchange(Struct, tag="exchange", omit_defaults=True, kw_only=True):
    """Records one attempt at a case, and the system's reaction."""

    use_case: str
    case: CaseRecord
    sent_as: str
    """The fresh reference that was sent in place of the case's own."""
    at: datetime
    reaction: ReactionRecord = field(name="heard")
    waited: float
    delays: tuple[float | None, ...] = ()
    """The seconds until each reply came. None if it came while the run was not watching."""
    timed_out: bool = False
    aside: bool = False
    """Whether this attempt is not judged, because the case was sent again or the file was a health check."""

    @property
    def sent(self) -> bytes:
        """The file as the system got it."""
        return self.case.bytes_as(self.sent_as)


class Stop(Struct, tag="stop", kw_only=True):
    """Records why the run ended early."""

    reason: str
    use_case: str = ""


class Takeover(Struct, tag="takeover", kw_only=True):
    """Records that the run was resumed with another version or rulebook, which makes other cases."""

    use_case: str = ""
    versions: dict[str, str]
    rulebooks: list[Source]
    """These two are what `run.json` said until then."""
    kept: list[str]
    """The use cases that were finished, and keep their cases."""
    restarted: list[str]
    """All other use cases. Their earlier entries stay in the journal, but are no longer read."""


class Breach(Struct, omit_defaults=True, kw_only=True):
    """Records a rule that an outgoing file breaks, and the first place where it does."""

    rule: str
    fault: str
    required: str
    found: str
    where: str
    reaction: Expected
    """What a receiver has to do about it."""
    data: str = ""
    """The file's text. It is left out if a smaller file has already broken the rule."""
    line: int = -1
    """The faulty segment of `data`, counted from 0."""


class Checked(Struct, tag="checked", omit_defaults=True, kw_only=True):
    """Records the check of an outgoing interchange. One that holds several use cases has an entry for each."""

    use_case: str
    file: str
    digest: str = ""
    """SHA-256 of the file, once unpacked."""
    breaches: tuple[Breach, ...] = ()
    undecided: str = ""
    """Why the file, or a part of it, could not be checked."""


class Exercised(Struct, tag="exercised", omit_defaults=True, kw_only=True):
    """Records which rules of a use case the outgoing files put to the test. Each is named by its path."""

    use_case: str
    name: str = ""
    chapter: str = ""
    documents: dict[str, str] = field(default_factory=dict)
    is_expected: bool = False
    """The run is incomplete unless there is a file of this use case."""
    exercised: list[str] = field(default_factory=list)
    not_exercised: list[str] = field(default_factory=list)
    not_assessed: dict[str, list[str]] = field(default_factory=dict)


class EarlierCase(Struct, omit_defaults=True, kw_only=True):
    """Records how a case failed in an earlier run."""

    id: str
    copy: str
    """The id of the copy of this case that the retest sends."""
    needs: tuple[str, ...]
    """The ids of all copies that have to be sent for it, such as its twin's."""
    rule: str
    digest: str
    reaction: str
    """The status and the codes that the system gave."""
    is_random: bool = False
    is_example: bool = False
    is_detour: bool = False
    """Whether the case only led to the finding's example, as a step of shrinking does."""
    other_defects: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    """The steps that its dialogue reached."""
    message: str = ""
    """The use case of the message that was faulty or missing in its scenario. It is empty for a wrong decision."""
    lawful_refusals: tuple[str, ...] = ()
    """The master-data codes with which the system could refuse a valid message in the earlier run and still pass."""


class EarlierFinding(Struct, tag="earlier-finding", omit_defaults=True, kw_only=True):
    """Records a finding that a retest has to account for."""

    use_case: str
    id: str
    summary: str
    failure: str
    weight: str
    count: int
    expected: str
    use_cases: list[str]
    cases: list[EarlierCase]
    rules: list[str]
    """The finding's rules if it has no cases to send again, as with a finding of the transport."""
    copies: list[CaseRecord]


Entry = EarlierFinding | Account | Sent | Exchange | Stop | Takeover | Checked | Exercised | Evidence


def first_of(kind: type[_Entry], entries: Iterable[Entry]) -> _Entry | None:
    return next((entry for entry in entries if isinstance(entry, kind)), None)
