"""Defines a case as a run stores it. An interchange is text here, with one character for each byte."""

from __future__ import annotations

from datetime import date as Date
from typing import Literal

from msgspec import Struct, field

from ahbcert.adapters.interface import Watch
from ahbcert.checker.demands import Duty
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.strategies.scenarios.script import Move, Scenario, Script, Site

COPY = "/retest-"
"""Marks the id of a case that was copied from an earlier run."""
_LONG_FILE = 50_000  # bytes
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
Phase = Literal["systematic", "random", "shrunk", "control"]
"""A `control` is a case that was sent again to test an excuse. It has no outcome of its own."""
Origin = Literal["own", "twin", "awkward", "generated"]
"""Whether a case is a user's file, the valid twin of another case, written in an unusual way, or none of these."""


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
