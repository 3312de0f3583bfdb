"""Defines what a run and an adapter say to each other.

A run calls `describe`, then `open`, then `submit` and `collect` in turns from one thread, and `close` whatever
happened. `describe` and `open` raise `UsageError` for a wrong set-up. After that, a failure of the system is a reaction
and never an exception.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from ahbcert.adapters.evidence import Evidence
from ahbcert.checker.demands import View

Status = Literal["accepted", "rejected", "unsupported", "crashed", "silent", "replied", "unreachable"]
Obstacle = Literal["", "held-back", "too-large", "unreadable", "gateway-time-out"]
"""What kept ahbcert from seeing a reaction, such as that it held a long file back, or that a proxy gave up waiting."""
DEFAULT_TIMEOUT = 30.0
WEB_PAGE = "web page"


@dataclass(frozen=True)
class Description:
    """What an adapter says about its system."""

    product: str
    version: str = ""
    view: View | None = None
    supports: tuple[str, ...] = ()
    """The selections that the system supports, such as `FV2610/UTILMD`. Empty means everything."""
    in_flight: int = 1
    """How many submissions may wait for their reaction at once."""
    answers_late: bool = False
    """Whether replies come long after the sending.

    One adapter then serves the whole run. Otherwise each worker opens its own.
    """
    timeout: float = DEFAULT_TIMEOUT
    """Seconds after which a submission without a final reaction counts as unanswered."""
    remote: bool = False
    capabilities: tuple[str, ...] = ()
    """What the system can do besides single messages: `dialogues`, `round-trips`.

    With `no-validation` it gets no faulty message.
    """
    may_drop: tuple[str, ...] = ()
    """Elements and segments that a round trip may lose."""
    stores: tuple[str, ...] = ()
    """The paths of the elements whose stored values the system returns, or `series` for time series.

    A path may start with a selection of use cases and a colon.
    """
    read_stored: str = ""
    """A command that prints those values as JSON, for a system whose reaction cannot carry them."""
    max_reply: int = 32_000_000
    """The most bytes in a reply. A larger one is not judged."""
    calls_a_server: bool = False
    """Whether each reaction is an HTTP response. A proxy can then answer in the system's place."""
    transport: str = ""
    """The market's transport by which the system is reached, such as `AS4`. A run then certifies that too."""


@dataclass(frozen=True)
class MasterData:
    """What the configuration says that a system knows."""

    locations: Mapping[str, Mapping[str, str]]
    """A dict from each Marktlokation's id to its master data, as the cells of the user's sheet of locations."""
    partners: Mapping[str, str]
    """A dict from each partner's MP-ID to its role. It is empty if the system knows every sender."""
    role: str = ""
    mp_id: str = ""


@dataclass(frozen=True)
class Watch:
    """Tells an adapter which business messages belong to a step of a scenario, and when it has waited enough."""

    location: str
    references: tuple[str, ...] = ()
    """The references of our earlier files about the location."""
    numbers: tuple[str, ...] = ()
    """The numbers of the system's own earlier questions."""
    heard: tuple[str, ...] = ()
    """The digests of the messages that came in earlier steps."""
    enough: tuple[tuple[str, ...], ...] = ()
    """Lists of use cases. The wait is over once all of one list have come. `rejection` stands for an APERAK error."""


@dataclass(frozen=True)
class Submission:
    reference: str
    """The key of this sending, unique in the run. It is also the file's UNB 0020, unless the case breaks that element.
    """
    data: bytes
    date: date
    """The day on the system's clock that the interchange was made for."""
    age: float = 0
    """The seconds since an earlier process sent it. Only `expect` gets this."""
    in_dialogue: bool = False
    """Whether the adapter has to wait for business answers too."""
    watch: Watch | None = None


@dataclass(frozen=True)
class Complaint:
    """One error that a system names. Segments, elements and components count as in CONTRL, and 0 means not given."""

    code: str = ""
    """An APERAK code such as `Z29`, or a CONTRL code after its segment, such as `UCD 12`."""
    segment: int = 0
    element: int = 0
    component: int = 0
    segment_name: str = ""
    """The segment's name in the MIG, which an APERAK gives in FTX+Z02."""
    message: str = ""
    unit: str = ""
    """The number of the Vorgang."""
    text: str = ""


@dataclass(frozen=True)
class Reaction:
    """What the system did with one submission.

    The status `replied` leaves the verdict to the CONTRL and APERAK in `replies`. `unreachable` means that the system
    never got the file.
    """

    status: Status
    complaints: tuple[Complaint, ...] = ()
    replies: tuple[bytes, ...] = ()
    detail: str = ""
    rewritten: bytes | None = None
    """In a round trip, the interchange as the system writes it again."""
    form: str = ""
    """A short description of a response without EDIFACT, such as its HTTP status and JSON keys.

    It is the same for all responses of one kind. When a new kind shows up, a run checks for an outage.
    """
    stored: Mapping[str, Any] | None = None
    """What the system has stored from the message, as a dict from each path of `Description.stores` to its values."""
    obstacle: Obstacle = ""
    """Says why the reaction may be incomplete, if the connection was not the cause."""


@dataclass(frozen=True)
class Answer:
    reference: str
    reaction: Reaction
    final: bool = True
    """Whether the wait is over. If a reply turns up after all, a further answer may still hand it over."""


class Adapter(ABC):
    @abstractmethod
    def describe(self) -> Description: ...

    def load(self, data: MasterData) -> None:  # noqa: B027
        """Takes the configured master data. Only an adapter that is itself the system needs them."""

    def open(self) -> None:  # noqa: B027 - not every adapter has something to open
        pass

    @abstractmethod
    def submit(self, submission: Submission) -> None: ...

    def expect(self, submission: Submission) -> bool:
        """Starts to wait for the replies to a file that an earlier process has sent.

        Returns False if the adapter cannot do that. The run then sends the file again.
        """
        return False

    @abstractmethod
    def collect(self, wait: float) -> Iterable[Answer]:
        """Returns the answers that have come, in any order. If there are none, waits up to `wait` seconds for one."""

    def evidence(self) -> Iterable[Evidence]:
        """Hands over what the transport has shown since the last call, such as receipts. It joins the journal."""
        return ()

    def close(self) -> None:  # noqa: B027
        pass
