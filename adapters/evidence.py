"""Defines the entries that AS4 adds to a run's journal. They can be read without the extra `as4` installed."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from msgspec import Struct

TRANSPORT = "AS4/BDEW/MP"
"""What these entries have in place of a use case's id. MP is the profile's service for the market's processes."""
AnswerKind = Literal["receipt", "error", "empty", "other", "hung-up", "timed-out"]
"""What the gateway answered.

`empty` and `other` are HTTP responses with neither a receipt nor an error. With `hung-up` and `timed-out`, no response
came.
"""


class Authorities(Struct, tag="as4-authorities", omit_defaults=True, kw_only=True):
    """Records whom ahbcert trusted for the entries after this one, so that their receipts can be verified again."""

    use_case: str
    certificates: tuple[bytes, ...]
    """Each is in DER, as is each CRL."""
    crls: tuple[bytes, ...] = ()


class Delivery(Struct, tag="as4-delivery", omit_defaults=True, kw_only=True):
    """Records a message that ahbcert sent, and the gateway's answer."""

    use_case: str
    reference: str
    """The reference under which its file was sent."""
    at: datetime
    answer: AnswerKind
    check: str = ""
    """The name of the transport check that sent the message. It is empty for a case."""
    message_id: str = ""
    sender: str = ""
    recipient: str = ""
    digests: dict[str, str] = {}
    """A dict from each signed piece's URI to its SHA-256 in Base64. A receipt has to repeat these."""
    sent: str = ""
    """The SOAP envelope that was sent. It is kept only for a transport check."""
    status: int = 0
    """The HTTP status."""
    envelope: str = ""
    """The receipt or the error as it came, with one character for each byte."""
    flaw: str = ""
    """What is wrong with the receipt, as a `ReceiptFlaw`."""
    codes: tuple[str, ...] = ()
    detail: str = ""


class Handshake(Struct, tag="as4-handshake", omit_defaults=True, kw_only=True):
    """Records whether the gateway agreed to a form of TLS that the profile forbids."""

    use_case: str
    check: str
    at: datetime
    agreed: str = ""
    """The version and the cipher suite. It is empty if the gateway refused."""
    problem: str = ""
    """Why the gateway could not be asked."""


class Push(Struct, tag="as4-push", omit_defaults=True, kw_only=True):
    """Records a message that came to ahbcert's listener. If the message was refused, its ids are unverified."""

    use_case: str
    at: datetime
    message_id: str = ""
    sender: str = ""
    recipient: str = ""
    answers: tuple[str, ...] = ()
    """The references of the files that its CONTRL or APERAK answers."""
    departures: tuple[tuple[str, str], ...] = ()
    """Each `Departure` from the profile, with a sentence about it."""
    refused: str = ""
    """The `Reason` for which it got an error."""
    detail: str = ""
    envelope: str = ""
    """Its SOAP envelope, which is kept for the first few messages with each flaw."""
    is_from_system: bool = True
    """Whether its signature or TLS certificate shows that it came from the system."""


Evidence = Authorities | Delivery | Handshake | Push
