"""Defines `run.json` and the entries of the journal. An interchange is text here, with one character for each byte."""

from __future__ import annotations

from collections.abc import Container, Iterable
from datetime import date as Date
from datetime import datetime
from typing import Literal, TypeVar

from msgspec import Struct, field

from ahbcert.adapters.evidence import Evidence
from ahbcert.adapters.interface import Complaint, Status, Watch
from ahbcert.adapters.stored import Stored
from ahbcert.checker.demands import Duty, View
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.acceptance import Agreement, Criteria
from ahbcert.rulebook.catalog import Rulebook
from ahbcert.strategies.scenarios.script import Lack, Move, Scenario, Script, Site

FORMAT = 1
NO_VALIDATION = "no-validation"
"""The capability of a system that checks no rule, and so is sent no faulty message."""
CAN_ROUND_TRIP = "round-trips"
"""The capability of a system that writes again what it has read."""
HELD_BACK = "not sent, since a file of this use case and about this length timed out"
RETEST = "retest"
"""Stands in place of a use case in the entries that hold the findings of an earlier run."""
COPY = "/retest-"
"""Marks the id of a case that was copied from an earlier run."""
_LONG_FILE = 50_000  # bytes
EXPORT = "export"
"""Stands in place of an adapter in a run whose files are carried by hand."""
PATIENCE = 30.0
"""Seconds for which a run waits for a system that has gone away."""
Property = Literal[
    "accepts_valid",
    "rejects_syntax_faults",
    "rejects_ahb_faults",
    "handles_surplus",
    "unspecified",
    "sends_valid",
    "round_trips",
    "dialogues",
    "scenarios",
    "transport",
]
SINGLE_MESSAGES: tuple[Property, ...] = (
    "accepts_valid",
    "rejects_syntax_faults",
    "rejects_ahb_faults",
    "handles_surplus",
    "unspecified",
)
DIALOGUES: Property = "dialogues"
SCENARIOS: Property = "scenarios"
ROUND_TRIPS: Property = "round_trips"
SENDS_VALID: Property = "sends_valid"
"""The one property of a run on outgoing files."""
PROPERTIES: dict[Property, str] = {
    "accepts_valid": Phrase("accepts valid messages"),
    "rejects_syntax_faults": Phrase("rejects faults of syntax"),
    "rejects_ahb_faults": Phrase("rejects faults against the AHB"),
    "handles_surplus": Phrase("treats surplus as its view demands"),
    ROUND_TRIPS: Phrase("keeps the content in a round trip"),
    DIALOGUES: Phrase("gives sound answers in a dialogue"),
    SCENARIOS: Phrase("decides as the trees prescribe"),
}
"""The properties on which a system can fail, each with its title."""
Phase = Literal["systematic", "random", "shrunk"]
Origin = Literal["own", "twin", "awkward", "generated"]
"""Whether a case is a user's file, the valid twin of another case, written in an unusual way, or none of these."""
_Entry = TypeVar("_Entry")


class System(Struct, kw_only=True):
    product: str
    version: str
    adapter: str
    """What the user gave as `--adapter`, without any secret."""
    view: View | None
    answers_late: bool
    timeout: float
    wait_is_agreed: bool
    """Whether the vendor has agreed to the time-out in place of the market's deadlines, so that silence then counts."""
    capabilities: tuple[str, ...] = ()
    may_drop: tuple[str, ...] = ()
    stores: tuple[str, ...] = ()
    """The paths of the data elements whose stored values the adapter returns, such as `LOC+Z16/3225`."""
    patience: float = PATIENCE
    fail_late: bool = False
    """A reply after its deadline, or after the agreed wait, is a finding."""
    transport: str = ""
    """`AS4` if the system was reached by the market's transport, which the run then certifies too."""


class Source(Struct, kw_only=True):
    """A rulebook as the run used it."""

    id: str
    title: str
    fingerprint: str
    date: Date
    documents: list[str]

    @classmethod
    def of(cls, book: Rulebook, use_cases: Container[str], day: Date) -> Source:
        tables = (table for name, table in book.use_case_tables.items() if name in use_cases)
        documents = list(dict.fromkeys(title for table in tables for title in table.documents.values()))
        return cls(id=book.id, title=book.title, fingerprint=book.fingerprint, date=day, documents=documents)


class EarlierRun(Struct, kw_only=True):
    """Names the run that a retest repeats."""

    digest: str
    """The digest of its certificate."""
    started: datetime
    system: str
    criteria: Criteria | None = None


class Run(Struct, kw_only=True):
    """Holds all that is known about a run before its first case is sent."""

    format: int
    started: datetime
    self_test: bool
    system: System
    selections: list[str]
    profile: str
    seed: int
    rulebooks: list[Source]
    use_cases: list[str]
    left_out: dict[str, str]
    """Maps each selected use case that is not run to the reason."""
    versions: dict[str, str]
    shard: tuple[int, int] | None = None
    """The number of this shard, and the number of all shards. `use_cases` is then its share of `all_use_cases`."""
    all_use_cases: list[str] = []
    changed_since: str = ""
    """The id of an earlier rulebook. Whatever differs from it was tested first, and in full."""
    cases: str = ""
    """The folder of the user's own cases."""
    outgoing: bool = False
    """The run checked files that the system had written, and sent it nothing."""
    language: str = ""
    """The language of its reports. Runs of version 0.1.0 lack it."""
    masked: bool = False
    """Personal data in the outgoing files is hidden."""
    world: dict[str, str] = {}
    """What the configuration says of the system: role, Sparte, MP-ID, partners, objects, test flag."""
    format_only: bool = False
    """Whether the user declared that the system has no master data.

    A refusal for master data then passes the format.
    """
    unsupported: list[str] = []
    """The selections that the operator declared as not supported."""
    max_examples: int | None = None
    """How many valid, and how many faulty, random cases a use case was to get, unless the profile decided."""
    max_time: float | None = None
    """The seconds for which the run was to search with random cases."""
    acceptance: Agreement | None = None
    retest_of: EarlierRun | None = None


class Place(Struct, omit_defaults=True, frozen=True):
    """Locates a fault, counting as CONTRL does. What is missing may be reported from `segment` to `last_segment`."""

    segment: int = 0
    last_segment: int = 0
    element: int = 0
    name: str = ""
    unit: str = ""


class Expected(Struct, omit_defaults=True, frozen=True):
    duty: Duty
    layer: str = ""
    codes: tuple[str, ...] = ()
    may_be_silent: bool = False
    places: tuple[Place, ...] = ()


class Turn(Struct, frozen=True):
    """Says where a message of ours stands in its dialogue."""

    group: str = field(name="play")
    """The id of its dialogue group. The dialogues of one group run side by side."""
    dialogue: str
    """The id of the dialogue's first message."""
    chain: tuple[str, ...]
    """The use cases that were planned. The system may answer otherwise."""
    path: tuple[str, ...]
    """The use cases of the dialogue so far, up to and including this message."""
    moves: tuple[int, ...]
    """For each of our messages in this dialogue, its number in the order in which the whole group is sent."""
    route: tuple[str, str, str, str]
    shares_objects: bool = False
    """Whether other cases use the same locations as this dialogue."""
    unsupported: tuple[str, ...] = ()
    """The use cases that the system does not support. The dialogue ends where we would send one of them."""


class Draw(Struct, frozen=True):
    """Says how the moves of a random scenario are drawn."""

    seed: int
    requests: tuple[str, ...]
    """The Prüfidentifikatoren that the scenario may send, besides the replies to the system's questions."""
    length: int
    spare: tuple[Site, ...]
    """Locations on which a failure can be shrunk."""


class ScenarioStep(Struct, frozen=True, omit_defaults=True):
    """Says where a file of ours stands in its scenario."""

    script: Script
    at: int
    """The index of the step's scenario in `script.scenarios`."""
    number: int = 0
    """Counts the steps of the script from 1. The planned case that stands for a whole scenario has 0."""
    moves: tuple[Move, ...] = ()
    taken: int = 0
    """How many of the scenario's moves this step uses up. An agreement that ahbcert adds uses none."""
    hour: int | None = None
    """The hour on the system's clock, if a command has set it."""
    watch: Watch | None = None
    draw: Draw | None = None

    @property
    def scenario(self) -> Scenario:
        return self.script.scenarios[self.at]


class LeftOut(Struct, frozen=True):
    """Names a scenario that could not be planned, the answer code that it would have tested, and what it lacks."""

    name: str
    goal: tuple[str, str] | None
    lack: Lack


class CaseRecord(Struct, omit_defaults=True, kw_only=True, frozen=True):
    """Stores a case as plain data, with what a system in the run's view (receiver or validator) has to do about it."""

    id: str
    use_case: str
    property: Property
    phase: Phase
    kind: Literal["valid", "faulty"]
    rule: str
    about: str
    data: str
    reference: str
    date: Date
    sparte: str
    """The Sparte of the receiver."""
    expected: Expected
    required: str = ""
    """What the rule demands."""
    fault: str = ""
    """The kind of fault, in words that are the same wherever in a message it stands."""
    twin: str = ""
    doubts: tuple[str, ...] = ()
    expires: Date | None = None
    reaches: str = ""
    """The obligations that the case meets, as a hexadecimal bit mask over `Account.obligations`."""
    acknowledgement: str = ""
    """The reply that has to confirm the message if it is valid: CONTRL, APERAK, or empty if none is mandatory."""
    is_assessable: bool = False
    """Whether the case's rule is among those that `Account.rules` counts."""
    follows_up: bool = False
    """Whether the message is known to belong to a Folgeprozess, whose APERAK has a shorter deadline in Gas."""
    turn: Turn | None = None
    scenario: ScenarioStep | None = None
    parts: tuple[str, ...] = ()
    """If it has two faults: the ids of the cases that have one of them each."""
    has_drawn_values: bool = False
    """Whether its values are random too, and not only its structure. In runs of version 0.1.0 they never are."""
    step: int = 0
    """How far shrinking had come when it made this case. Of cases that fail alike, the highest step is the simplest."""

    def origin(self) -> Origin:
        """Says why the case was made.

        It reads that from the id and the rule, so it works for runs of earlier versions too.
        """
        if "/own/" in self.rule:
            return "own"
        return "twin" if self.rule.endswith("/twin") else "awkward" if self.is_awkward() else "generated"

    def is_awkward(self) -> bool:
        """Returns whether the message is written in a lawful but unusual way, such as without UNA.

        A twin can be too.
        """
        return "/awkward/" in self.id

    def obligations_met(self) -> int:
        """Gives `reaches` as a number."""
        return int(self.reaches or "0", 16)

    def is_single(self) -> bool:
        """Whether it stands alone, and is no step of a dialogue or a scenario."""
        return self.turn is None and self.scenario is None

    def is_long(self) -> bool:
        return len(self.data) > _LONG_FILE

    def bytes_as(self, reference: str) -> bytes:
        text = self.data.replace(self.reference, reference).replace(self.reference.lower(), reference.lower())
        return text.encode(ENCODING)


class ReactionRecord(Struct, omit_defaults=True, frozen=True):
    status: Status
    complaints: tuple[Complaint, ...] = ()
    replies: tuple[str, ...] = ()
    detail: str = ""
    rewritten: str | None = None
    stored: Stored | None = None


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


Entry = EarlierFinding | Account | Sent | Exchange | Stop | Checked | Exercised | Evidence


def first_of(kind: type[_Entry], entries: Iterable[Entry]) -> _Entry | None:
    return next((entry for entry in entries if isinstance(entry, kind)), None)
