"""What a run writes down as it goes. Interchanges are text here, one character for each byte."""

from __future__ import annotations

from datetime import date as Date
from datetime import datetime
from typing import Literal

from msgspec import Struct, field

from ahbcert.adapters.interface import Complaint, Status
from ahbcert.checker.demands import Duty, View
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING

FORMAT = 1
NO_VALIDATION = "no-validation"
"""The capability of a system that checks no rule, and so is sent no faulty message."""
HELD_BACK = "not sent, since a file of this use case and about this length timed out"
_LONG_FILE = 50_000  # bytes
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
]
DIALOGUES: Property = "dialogues"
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
}
"""Those on which a system can fail."""
Phase = Literal["systematic", "random", "shrunk"]


class System(Struct, kw_only=True):
    product: str
    version: str
    adapter: str
    """Its SPEC, without secrets."""
    view: View | None
    answers_late: bool
    timeout: float
    wait_is_agreed: bool
    """The time-out stands in for the market's deadlines, so silence until then counts."""
    capabilities: tuple[str, ...] = ()
    may_drop: tuple[str, ...] = ()
    patience: float = PATIENCE
    fail_late: bool = False
    """A reply after its deadline, or after the agreed wait, is a finding."""


class Source(Struct, kw_only=True):
    """A rulebook as the run used it."""

    id: str
    title: str
    fingerprint: str
    date: Date
    documents: list[str]


class Run(Struct, kw_only=True):
    """All that is known before the first case."""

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
    """Selected use cases that are not run, with the reason."""
    versions: dict[str, str]
    shard: tuple[int, int] | None = None
    """Which of how many. `use_cases` are then its share of `all_use_cases`."""
    all_use_cases: list[str] = []
    changed_since: str = ""
    """A rulebook; what differs from it was tested first, and in full."""
    cases: str = ""
    """The folder of the user's own cases."""
    outgoing: bool = False
    """Files that the system had sent were checked, and it was sent nothing."""
    language: str = ""
    """Of its reports. Runs of version 0.1.0 lack it."""
    masked: bool = False
    """Personal data in those files is hidden."""
    world: dict[str, str] = {}
    """What the configuration says of the system: role, Sparte, MP-ID, partners, objects, test flag."""
    format_only: bool = False
    """The operator declared that no master data are loaded, so a refusal for them shows that the format passed."""
    unsupported: list[str] = []
    """The selections that the operator declared as not supported."""


class Place(Struct, omit_defaults=True, frozen=True):
    """Counted as CONTRL does. Something that is missing may be reported from `segment` to `last_segment`."""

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
    """Where a message of ours stands in its dialogue."""

    play: str
    """Dialogues of one play run side by side."""
    dialogue: str
    """The id of its first message."""
    chain: tuple[str, ...]
    """The use cases that were planned. The system may answer otherwise."""
    path: tuple[str, ...]
    """Those so far, with this one."""
    moves: tuple[int, ...]
    """When, in its play, each of our messages is sent."""
    route: tuple[str, str, str, str]
    shares_objects: bool = False
    """Other cases have the same locations."""


class CaseRecord(Struct, omit_defaults=True, kw_only=True, frozen=True):
    """A case as plain data, with its expectation in the view of the run."""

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
    """The receiver's."""
    expected: Expected
    required: str = ""
    """What the rule demands."""
    fault: str = ""
    """The kind of fault in words that are the same wherever it stands."""
    twin: str = ""
    doubts: tuple[str, ...] = ()
    expires: Date | None = None
    reaches: str = ""
    """A hexadecimal mask over `Account.obligations`."""
    acknowledgement: str = ""
    """The message that has to confirm it if it is sound: CONTRL, APERAK or none."""
    is_assessable: bool = False
    """Its rule is one of `Account.rules`."""
    follows_up: bool = False
    """It is known to be a Folgeprozess, whose APERAK is due sooner in Gas."""
    turn: Turn | None = None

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


class Account(Struct, tag="account", omit_defaults=True, kw_only=True):
    """What is planned for a use case, and what could have been."""

    use_case: str
    name: str
    chapter: str
    cases: int
    obligations: list[str]
    """Those that valid cases can meet."""
    rules: int
    """How many a faulty case can break."""
    elsewhere: int = 0
    """How many of those the profile breaks in another use case."""
    not_assessed: dict[str, list[str]]
    """The paths of the other obligations and rules, by reason."""
    error: str = ""
    """A fault of ahbcert's own that cut the plan short."""
    documents: dict[str, str] = field(default_factory=dict)
    """The editions of `mig` and `ahb`."""
    own_tests: dict[str, int] = field(default_factory=dict)
    """For `standard`: the paths of the rules that it breaks on behalf of others, each with the number of its test."""
    shared_tests: list[int] = field(default_factory=list)
    """The numbers of the tests that stand for the rules in `elsewhere`."""
    tested_again: list[str] = field(default_factory=list)
    """The paths of the rules that an earlier use case breaks too, but under other conditions."""
    is_answer: bool = False
    """Each of its messages refers to an earlier one, which the system under test has never seen or sent."""


class Sent(Struct, tag="sent", omit_defaults=True, kw_only=True):
    """Noted before a case goes to a system that answers late."""

    use_case: str
    case: str
    sent_as: str
    at: datetime
    aside: bool = False
    """A probe, which only asks whether the system is up."""


class Exchange(Struct, tag="exchange", omit_defaults=True, kw_only=True):
    use_case: str
    case: CaseRecord
    sent_as: str
    """The reference that stood in place of the case's own."""
    at: datetime
    reaction: ReactionRecord = field(name="heard")
    waited: float
    delays: tuple[float | None, ...] = ()
    """Seconds until each reply; None if it came while nobody looked."""
    timed_out: bool = False
    aside: bool = False
    """It is not judged: the case was sent again, or it only showed whether the system is up."""


class Stop(Struct, tag="stop", kw_only=True):
    """Why the run ended early."""

    reason: str
    use_case: str = ""


class Breach(Struct, omit_defaults=True, kw_only=True):
    """A rule that an outgoing file breaks, at its first place there."""

    rule: str
    fault: str
    required: str
    found: str
    where: str
    reaction: Expected
    """What a receiver has to do about it."""
    data: str = ""
    """Kept only while no smaller file has broken the rule."""
    line: int = -1
    """Of `data`, a segment a line and from 0."""


class Checked(Struct, tag="checked", omit_defaults=True, kw_only=True):
    """An outgoing interchange, as far as it is of one use case."""

    use_case: str
    file: str
    digest: str = ""
    """SHA-256 of the file, once unpacked."""
    breaches: tuple[Breach, ...] = ()
    undecided: str = ""
    """Why it, or a part of it, could not be checked."""


class Exercised(Struct, tag="exercised", omit_defaults=True, kw_only=True):
    """Which rules of a use case the outgoing files put to the test, as paths below it."""

    use_case: str
    name: str = ""
    chapter: str = ""
    documents: dict[str, str] = field(default_factory=dict)
    is_expected: bool = False
    """The run is incomplete without a file of it."""
    exercised: list[str] = field(default_factory=list)
    not_exercised: list[str] = field(default_factory=list)
    not_assessed: dict[str, list[str]] = field(default_factory=dict)


Entry = Account | Sent | Exchange | Stop | Checked | Exercised
