"""Writes and reads eb:UserMessage, which says who sends what to whom (Profile 2.3)."""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from ahbcert.as4 import names, soap
from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.mime import content_id
from ahbcert.as4.soap import Element, add, every, one, text_of
from ahbcert.edifact import identifiers
from ahbcert.edifact.outline import outline_of

Properties = Mapping[str, str]


def new_id() -> str:
    return f"{uuid.uuid4()}@ahbcert"


@dataclass(frozen=True)
class Header:
    sender: str
    recipient: str
    service: str = names.MARKET_SERVICE
    action: str = names.MARKET_ACTION
    parts: Mapping[str, Properties] = field(default_factory=dict)
    """A dict from each part's Content-ID to its properties."""
    message_id: str = field(default_factory=new_id)

    @property
    def is_ping(self) -> bool:
        return self.service in names.PING_SERVICES and self.action == names.PING_ACTION

    @property
    def is_path_switch(self) -> bool:
        return self.service == names.SWITCH_SERVICE and self.action in (names.REQUEST_SWITCH, names.CONFIRM_SWITCH)

    @property
    def carries_edifact(self) -> bool:
        return (self.service, self.action) == (names.MARKET_SERVICE, names.MARKET_ACTION)


def party_type(mp_id: str) -> str:
    return names.PARTY_TYPES[identifiers.issuer_of(mp_id)]


def describe_file(data: bytes, now: datetime) -> dict[str, str]:
    """Returns the AS4 properties for an EDIFACT file (OASIS 3.1; Regelungen 6). It omits those that a broken file
    lacks.
    """
    outline = outline_of(data)
    found = {
        "MimeType": names.BINARY_TYPE,
        "CompressionType": names.GZIP_TYPE,
        "BDEWDocumentType": outline.messages[0].type if outline.messages else "",
        "BDEWDocumentNo": outline.reference,
        # Implementations of the Regelungen 2.6 send these two. The profile lets a receiver ignore them.
        "BDEWDocumentDate": f"{now.astimezone(UTC):%Y-%m-%d}",
        "BDEWApplicationReference": outline.opening.get(6),
    }
    return {name: value for name, value in found.items() if re.fullmatch("[ -~]{1,70}", value) and value.strip()}


def add_message_info(message: Element, message_id: str, now: datetime, answers: str = "") -> None:
    info = add(message, "eb:MessageInfo")
    add(info, "eb:Timestamp", now.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"))
    add(info, "eb:MessageId", message_id)
    if answers:
        add(info, "eb:RefToMessageId", answers)


def write_header(header: Header, now: datetime) -> Element:
    """Returns an envelope that is neither signed nor encrypted yet."""
    envelope, messaging = soap.new_envelope()
    message = add(messaging, "eb:UserMessage")
    add_message_info(message, header.message_id, now)
    parties = add(message, "eb:PartyInfo")
    for side, mp_id, role in (("From", header.sender, names.INITIATOR), ("To", header.recipient, names.RESPONDER)):
        party = add(parties, f"eb:{side}")
        add(party, "eb:PartyId", mp_id, type=party_type(mp_id))
        add(party, "eb:Role", role)
    collaboration = add(message, "eb:CollaborationInfo")
    add(collaboration, "eb:AgreementRef", names.AGREEMENT)
    add(collaboration, "eb:Service", header.service)
    add(collaboration, "eb:Action", header.action)
    add(collaboration, "eb:ConversationId")
    if header.parts:
        payloads = add(message, "eb:PayloadInfo")
        for name, properties in header.parts.items():
            listed = add(add(payloads, "eb:PartInfo", href=f"cid:{name}"), "eb:PartProperties")
            for key, value in properties.items():
                add(listed, "eb:Property", value, name=key)
    return envelope


def user_message_of(envelope: Element) -> Element:
    return one(soap.messaging_of(envelope), "eb:UserMessage")


def read_header(envelope: Element) -> Header:
    """Reads the header of an envelope. Trust it only once the signature is verified."""
    message = user_message_of(envelope)
    parts = {}
    for info in every(message, "eb:PayloadInfo/eb:PartInfo"):
        if not (name := content_id(info.get("href", ""))):
            raise RefusedError(Reason.MIME, f"The payload {quoted(info.get('href'))} is no MIME part.")
        parts[name] = {found.get("name", ""): text_of(found) for found in every(info, "eb:PartProperties/eb:Property")}
    return Header(
        sender=text_of(one(message, "eb:PartyInfo/eb:From/eb:PartyId")),
        recipient=text_of(one(message, "eb:PartyInfo/eb:To/eb:PartyId")),
        service=text_of(one(message, "eb:CollaborationInfo/eb:Service")),
        action=text_of(one(message, "eb:CollaborationInfo/eb:Action")),
        parts=parts,
        message_id=text_of(one(message, "eb:MessageInfo/eb:MessageId")),
    )
