"""Finds where a message departs from the profile, although it could be opened.

Where the documents disagree, both forms pass: a signed or an unsigned body, either service of the ping, the party
type of the issuer or of a GLN, either media type of the part, BDEW's properties present or absent, and the
recipient's key named by its identifier or by issuer and serial number.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum

from cryptography import x509

from ahbcert.as4 import names
from ahbcert.as4.encryption import KDF_PARAMETERS, SECURITY
from ahbcert.as4.errors import quoted
from ahbcert.as4.header import party_type, user_message_of
from ahbcert.as4.receiving import Opened
from ahbcert.as4.soap import Element, every, text_of
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase


class Departure(StrEnum):
    """The part of a message that departs from the profile. Records store these values, so they must not change."""

    HEADER = "header"
    PAYLOAD = "payload"
    SECURITY = "security"


def departures(opened: Opened, other_certificates: Sequence[x509.Certificate]) -> list[tuple[Departure, str]]:
    """Returns each departure from the profile with a sentence about it.

    `other_certificates` are those that the sender uses for TLS and for encryption.
    """
    return [
        *((Departure.HEADER, text) for text in _of_header(opened)),
        *((Departure.PAYLOAD, text) for text in _of_payload(opened)),
        *((Departure.SECURITY, text) for text in _of_security(opened, other_certificates)),
    ]


def _of_header(opened: Opened) -> Iterator[str]:
    message = user_message_of(opened.incoming.envelope)
    if not re.fullmatch(r"[^\s<>]+@[^\s<>@]+", opened.header.message_id):  # Profile 2.2.3.1
        yield Phrase("The MessageId {} does not have the form left@right.", quoted(opened.header.message_id))
    if every(message, "eb:MessageInfo/eb:RefToMessageId"):  # Profile 2.3.1.2.4
        yield Phrase("The message has a RefToMessageId.")
    for party in every(message, "eb:PartyInfo/*/eb:PartyId"):  # Profile 2.3.1.1
        if party.get("type") not in _party_types(text_of(party)):
            yield Phrase("The PartyId {} has the type {}.", quoted(text_of(party)), quoted(party.get("type")))
    fixed = {
        "eb:PartyInfo/eb:From/eb:Role": names.INITIATOR,  # Profile 2.3.1.2.3
        "eb:PartyInfo/eb:To/eb:Role": names.RESPONDER,
        "eb:CollaborationInfo/eb:AgreementRef": names.AGREEMENT,  # Profile 2.3.2
        "eb:CollaborationInfo/eb:ConversationId": "",  # Profile 2.3.1.2.4
    }
    for path, value in fixed.items():
        if not (found := [text_of(element) for element in every(message, path)]):
            yield Phrase("{} is missing.", path)
        elif found != [value]:
            yield Phrase("{} is {}, but has to be {}.", path, quoted(" ".join(found)), quoted(value))
    for agreement in every(message, "eb:CollaborationInfo/eb:AgreementRef"):
        for name in sorted({"pmode", "type"} & set(agreement.attrib)):
            yield Phrase("AgreementRef has the attribute {}.", name)
    if message.get("mpc", names.DEFAULT_MPC) != names.DEFAULT_MPC:  # Profile 2.3.3
        yield Phrase("{} is {}, but has to be {}.", "mpc", quoted(message.get("mpc")), quoted(names.DEFAULT_MPC))


def _party_types(mp_id: str) -> set[str]:
    """Returns the party types that pass for an MP-ID.

    A GLN may have the railway's type, as their numbers look alike.
    """
    own, gln = party_type(mp_id), names.PARTY_TYPES["GS1"]
    return {gln, names.PARTY_TYPES["BAHN"] if own == gln else own}


def _of_payload(opened: Opened) -> Iterator[str]:
    if every(opened.incoming.envelope, "soap:Body/*"):  # Profile 2.2.3.2
        yield Phrase("{} is not empty.", "soap:Body")
    for name, properties in opened.header.parts.items() if opened.header.carries_edifact else ():
        if properties.get("CompressionType") != names.GZIP_TYPE:  # Profile 2.2.3.2 and 2.2.3.3
            yield Phrase("The part has no CompressionType {}.", names.GZIP_TYPE)
        elif opened.files[name].startswith(b"\x1f\x8b"):  # FAQ
            yield Phrase("The file was compressed twice.")
        elif not properties.get("MimeType"):  # OASIS 3.1
            yield Phrase("The compressed part has no property MimeType.")
        if (media_type := opened.incoming.parts[name].content_type) not in (names.GZIP_TYPE, names.BINARY_TYPE):
            yield Phrase("The part has the Content-Type {}.", quoted(media_type))
        outline = outline_of(opened.files[name])
        in_file = {
            "BDEWDocumentType": [message.type for message in outline.messages],
            "BDEWDocumentNo": [outline.reference] if outline.reference else [],
        }
        for key, values in in_file.items():  # Regelungen 6
            if values and properties.get(key) and properties[key] not in map(str.strip, values):
                yield Phrase("{} is {}, but the file has {}.", key, quoted(properties[key]), quoted(values[0]))


def _of_security(opened: Opened, other_certificates: Sequence[x509.Certificate]) -> Iterator[str]:
    envelope = opened.incoming.envelope
    tokens = [token.get("ValueType") for token in every(envelope, f"{SECURITY}/wsse:BinarySecurityToken")]
    if names.PKI_PATH_TOKEN not in tokens:  # Profile 2.2.6.2.1
        yield Phrase("The signer's certificate does not come as X509PKIPathv1.")
    if any(other.public_key() == opened.signature.signer.public_key() for other in other_certificates):
        yield Phrase("The signing key is also used for TLS or for encryption.")  # Profile 2.3.4.4
    for agreement in every(envelope, f"{SECURITY}//xenc:AgreementMethod"):  # Profile 2.2.6.2.2
        if not _names_recipient(agreement):
            yield Phrase("The recipient's key is not named by its X509SKI.")
        for parameters in every(agreement, ".//xenc11:ConcatKDFParams"):
            # XML Encryption writes an empty bit string as 00.
            filled = (name for name in KDF_PARAMETERS if parameters.get(name, "") not in ("", "00"))
            yield from (Phrase("{} is not empty.", name) for name in filled)


def _names_recipient(agreement: Element) -> bool:
    forms = (f"wsse:KeyIdentifier[@ValueType='{names.KEY_IDENTIFIER}']", "ds:X509SKI", "ds:X509IssuerSerial")
    return any(every(agreement, f"xenc:RecipientKeyInfo//{form}") for form in forms)
