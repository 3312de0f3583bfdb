"""Scenarios as plain data, as a run plans and stores them."""

from __future__ import annotations

from datetime import date
from typing import Literal

from msgspec import Struct

WAIT = "wait"
"""Stands in place of a use case, in a move that sets the system's clock to its values `day` and `hour`."""
WISHED_DAYS = ("start", "end", "earliest_end", "fixed_date", "earliest_date")
"""The names of the values that can hold the day for which a message asks."""
THAT_DATE = "that date"
"""Stands for that day in an `expect` line."""
Origin = Literal["derived", "listed", "own", "random", "shrunk"]
"""Where a scenario comes from: `derived` from the trees, `listed` in the rulebook, the user's `own`, or drawn."""
Lack = Literal["facts", "locations", "partners", "clock", "period", "support", "rulebook"]
"""What a scenario would need in order to run.

`period` means that its clock would leave the format version, and `rulebook` that a process does not fit it.
"""


class ExpectedMessage(Struct, frozen=True, omit_defaults=True):
    """One message or rejection that a user's scenario accepts."""

    key: str
    """A use case, or the code of a CONTRL or APERAK."""
    values: dict[str, str] = {}
    """A dict from the name of a value to an expression for what the message has to hold, as in a `Move`."""
    is_forbidden: bool = False
    text: str = ""
    """The words that it was read from."""


class Move(Struct, frozen=True, omit_defaults=True):
    """One Vorgang that a party sends."""

    key: str
    values: dict[str, str] = {}
    """A dict from the name of a value to its expression, for each value that differs from an ordinary Vorgang's."""
    text: str = ""
    """The line that it was read from."""
    joins: bool = False
    """Whether it goes into the same message as the move before it."""
    meanwhile: bool = False
    """Whether it is sent while the system's questions are still open. Otherwise they get an agreement first."""
    expects: tuple[tuple[ExpectedMessage, ...], ...] = ()
    """What the system has to send after the move. Each entry has to be met by one of its alternatives."""


class Scenario(Struct, frozen=True, omit_defaults=True):
    name: str
    """The last part of its case id."""
    request: str
    """The use case under which it is reported."""
    origin: Origin
    moves: tuple[Move, ...]
    title: str = ""
    goal: tuple[str, str] | None = None
    """The tree and the answer code that the scenario is meant to force. A CONTRL or APERAK rejection has no tree."""
    variant: str = ""
    """The prepared location that it was derived on. Empty for the ordinary one."""
    given: dict[str, str] = {}
    """The master data that its location must have in the user's sheet. The key `location` gives the id itself."""

    @property
    def needs_clock(self) -> bool:
        return any(move.key == WAIT for move in self.moves)


class Site(Struct, frozen=True, omit_defaults=True):
    """One location on one day, with the system and the parties around it."""

    rulebook: str
    role: str
    system: str
    partners: dict[str, str]
    """A dict from MP-ID to role, for each partner that the system knows and ahbcert may play."""
    parts: dict[str, str]
    """A dict from each part, such as `new_supplier`, to the MP-ID that plays it."""
    location: str
    facts: dict[str, str]
    unknown_location: str
    day: date
    follows_real_clock: bool = False
    """Whether no date was configured, so that the system's day is the real one whenever a message is sent."""
    test_flag: bool = False
    is_reset: bool = False
    """Whether a command restores the system before the run, so that no earlier run can have used the location."""


class Script(Struct, frozen=True, omit_defaults=True):
    """Scenarios that share a location. They run one after the other, and all but the last leave it unchanged."""

    site: Site
    scenarios: tuple[Scenario, ...]

    @property
    def needs_clock(self) -> bool:
        return self.scenarios[-1].needs_clock
