"""Scenarios as plain data, as a run plans and stores them."""

from __future__ import annotations

from datetime import date
from typing import Literal

from msgspec import Struct

WAIT = "wait"
"""Stands in place of a use case, in a move that sets the system's clock to its values `day` and `hour`."""
Origin = Literal["derived", "listed", "own", "random", "shrunk"]
"""A derived scenario comes from a search of the trees, a listed one from the rulebook, and an own one from the user."""
Lack = Literal["facts", "locations", "partners", "clock", "period", "support"]
"""What a scenario would need in order to run. `period` means that its clock would leave the format version."""


class ExpectedMessage(Struct, frozen=True, omit_defaults=True):
    """One message or rejection that a user's scenario accepts."""

    key: str
    """A use case, or the code of a CONTRL or APERAK."""
    values: dict[str, str] = {}
    """Expressions, as in a move."""
    is_forbidden: bool = False
    text: str = ""
    """The words that it was read from."""


class Move(Struct, frozen=True, omit_defaults=True):
    """One Vorgang that a party sends."""

    key: str
    values: dict[str, str] = {}
    """Expressions for the values in which it differs from an ordinary one."""
    text: str = ""
    """The line that it was read from."""
    joins: bool = False
    """It goes into the same message as the move before it."""
    meanwhile: bool = False
    """It is sent while the system's questions are still open. Before any other request, they get an agreement."""
    expects: tuple[tuple[ExpectedMessage, ...], ...] = ()
    """Each entry has to be met by one of its alternatives."""


class Scenario(Struct, frozen=True, omit_defaults=True):
    name: str
    """The last part of its case id."""
    request: str
    """The use case under which it is reported."""
    origin: Origin
    moves: tuple[Move, ...]
    title: str = ""
    goal: tuple[str, str] | None = None
    """The tree and the code that it is meant to force. A rejection has no tree."""
    variant: str = ""
    """The prepared location that it was derived on. Empty for the ordinary one."""
    given: dict[str, str] = {}
    """The cells that its location has to have in the sheet, or under `location` its id."""

    @property
    def needs_clock(self) -> bool:
        return any(move.key == WAIT for move in self.moves)


class Site(Struct, frozen=True, omit_defaults=True):
    """One location on one day, with the system and the parties around it."""

    rulebook: str
    role: str
    system: str
    partners: dict[str, str]
    """The role of each MP-ID that the system knows, and that ahbcert may play."""
    parts: dict[str, str]
    """The MP-ID that plays each part, such as `new_supplier`."""
    location: str
    facts: dict[str, str]
    unknown_location: str
    day: date
    follows_real_clock: bool = False
    """No date was configured, so the system's day is the real one whenever a message is sent."""
    test_flag: bool = False
    is_reset: bool = False
    """A command restores the system before the run, so no earlier run can have used the location."""


class Script(Struct, frozen=True, omit_defaults=True):
    """Scenarios that share a location. They run one after the other, and all but the last leave it unchanged."""

    site: Site
    scenarios: tuple[Scenario, ...]

    @property
    def needs_clock(self) -> bool:
        return self.scenarios[-1].needs_clock
