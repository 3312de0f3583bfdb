"""What ahbcert and a way to reach a system say to each other.

A run calls `describe`, then `open`, then `submit` and `collect` in turns from one thread, and `close`
whatever happened. `describe` and `open` raise `UsageError` for a wrong set-up. After that a failure
of the system is a reaction, never an exception.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from ahbcert.adapters.evidence import Evidence
from ahbcert.checker.demands import View

Status = Literal["accepted", "rejected", "unsupported", "crashed", "silent", "replied", "unreachable"]
DEFAULT_TIMEOUT = 30.0
WEB_PAGE = "web page"


@dataclass(frozen=True)
class Description:
    product: str
    version: str = ""
    view: View | None = None
    supports: tuple[str, ...] = ()
    """Selections such as `FV2610/UTILMD`. Empty: everything."""
    in_flight: int = 1
    """How many submissions may wait for their reaction at once."""
    answers_late: bool = False
    """One instance then serves the whole run, across use cases. Otherwise each worker opens its own."""
    timeout: float = DEFAULT_TIMEOUT
    """Seconds after which a submission without a final reaction counts as unanswered."""
    remote: bool = False
    capabilities: tuple[str, ...] = ()
    """Beyond single messages: `dialogues`, `round-trips`. With `no-validation`, it is sent no faulty message."""
    may_drop: tuple[str, ...] = ()
    """Elements and segments that a round trip may lose."""
    max_reply: int = 32_000_000
    """In bytes. A larger reply is not judged."""
    calls_a_server: bool = False
    """Each reaction is the response to a request, which a proxy may give in the system's place."""
    transport: str = ""
    """The market's transport by which the system is reached, such as `AS4`. A run then certifies that too."""


@dataclass(frozen=True)
class Submission:
    reference: str
    """Unique in the run, and the interchange's UNB 0020 unless that is what is wrong with it."""
    data: bytes
    date: date
    """The day on the system's clock that the interchange was made for."""
    age: float = 0
    """For `expect`: the seconds since it was sent."""
    in_dialogue: bool = False
    """Its business answers are awaited too."""


@dataclass(frozen=True)
class Complaint:
    """One error that a system names. Positions count as in CONTRL, and 0 means that none was given."""

    code: str = ""
    """An APERAK code such as `Z29`, or a CONTRL code after its segment, such as `UCD 12`."""
    segment: int = 0
    element: int = 0
    component: int = 0
    segment_name: str = ""
    """As in the MIG; APERAK has it in FTX+Z02."""
    message: str = ""
    unit: str = ""
    """The number of the Vorgang."""
    text: str = ""


@dataclass(frozen=True)
class Reaction:
    """`replied` leaves the verdict to the CONTRL and APERAK in `replies`. `unreachable`: it never got the file."""

    status: Status
    complaints: tuple[Complaint, ...] = ()
    replies: tuple[bytes, ...] = ()
    detail: str = ""
    rewritten: bytes | None = None
    """For round trips: the interchange as the system writes it again."""
    form: str = ""
    """How a response without EDIFACT looks, whatever it says in detail. A run checks each new form for an outage."""


@dataclass(frozen=True)
class Answer:
    reference: str
    reaction: Reaction
    final: bool = True
    """The wait is over. Should a reply turn up after all, a further answer may still hand it over."""


class Adapter(ABC):
    @abstractmethod
    def describe(self) -> Description: ...

    def open(self) -> None:  # noqa: B027 - not every adapter has something to open
        pass

    @abstractmethod
    def submit(self, submission: Submission) -> None: ...

    def expect(self, submission: Submission) -> bool:
        """Collects the replies to what an earlier process submitted. False: it cannot, so send it again."""
        return False

    @abstractmethod
    def collect(self, wait: float) -> Iterable[Answer]:
        """What has come, in any order. If nothing has, waits up to `wait` seconds for something."""

    def evidence(self) -> Iterable[Evidence]:
        """Hands over what the transport has shown since the last call, such as receipts. It joins the journal."""
        return ()

    def close(self) -> None:  # noqa: B027
        pass
