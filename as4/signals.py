"""Writes and reads the answer to a user message: a receipt or an error (Profile 2.2.4 and 2.2.5; OASIS 5.1.8)."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ahbcert.as4 import mime, signature, soap
from ahbcert.as4.certificates import KeyPair
from ahbcert.as4.errors import EBMS_ERRORS, Reason, RefusedError, quoted
from ahbcert.as4.header import Header, add_message_info, new_id
from ahbcert.as4.mime import Package
from ahbcert.as4.sending import Outgoing
from ahbcert.as4.signature import Digests
from ahbcert.as4.soap import Element, add, every, text_of
from ahbcert.as4.trust import Trust

_SIGNAL = "soap:Header/eb:Messaging/eb:SignalMessage"
_REPEATED = "eb:Receipt/ebbp:NonRepudiationInformation/ebbp:MessagePartNRInformation/ds:Reference"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


class ReceiptFlaw(StrEnum):
    """What is wrong with a receipt. Records store these values, so they must not change."""

    UNSIGNED = "unsigned"
    WRONG_SIGNATURE = "wrong-signature"
    WRONG_MESSAGE = "wrong-message"
    WRONG_DIGESTS = "wrong-digests"
    UNVERIFIED = "unverified"
    """ahbcert does not trust the signer, or cannot check the signature. That may be the fault of the set-up."""


@dataclass(frozen=True)
class Receipt:
    envelope: bytes
    flaw: ReceiptFlaw | None = None
    detail: str = ""


@dataclass(frozen=True)
class Error:
    """An ebMS error, or a SOAP fault, which has no code."""

    envelope: bytes
    codes: tuple[str, ...]
    detail: str


def write_receipt(message_id: str, references: Sequence[Element], now: datetime) -> Element:
    """Returns an unsigned receipt that repeats the references of the message's signature."""
    envelope, messaging = soap.new_envelope()
    signal = add(messaging, "eb:SignalMessage")
    add_message_info(signal, new_id(), now, answers=message_id)
    information = add(signal, "eb:Receipt/ebbp:NonRepudiationInformation")
    for reference in references:
        repeated = copy.deepcopy(reference)
        repeated.tail = None
        add(information, "ebbp:MessagePartNRInformation").append(repeated)
    return envelope


def write_error(refusal: RefusedError, message_id: str, now: datetime) -> Element:
    envelope, messaging = soap.new_envelope()
    signal = add(messaging, "eb:SignalMessage")
    add_message_info(signal, new_id(), now, answers=message_id)
    code, name, category = EBMS_ERRORS[refusal.reason]
    error = add(signal, "eb:Error", errorCode=code, shortDescription=name, category=category, severity="failure")
    if message_id:
        error.set("refToMessageInError", message_id)
    add(error, "eb:Description", str(refusal)).set(_XML_LANG, "en")
    return envelope


def packed(signal: Element, signer: KeyPair | None) -> Package:
    if signer is not None:
        signature.sign(signal, {}, signer)
    return mime.pack(soap.serialized(signal))


def read_answer(response: Package, sent: Outgoing, trust: Trust, now: datetime) -> Receipt | Error | None:
    """Reads a response as a receipt or an error, or returns None. An error proves nothing, so it needs no signature."""
    try:
        raw, _ = mime.unpack(response)
        envelope = soap.parse(raw)
    except RefusedError:
        return None
    errors = every(envelope, f"{_SIGNAL}/eb:Error")
    # The Regelungen call a refusal a negative receipt, so a receipt that comes with a failure is one.
    if every(envelope, f"{_SIGNAL}/eb:Receipt") and all(error.get("severity") == "warning" for error in errors):
        return Receipt(raw, *flaw_of(envelope, sent.header, sent.digests, trust, now))
    if not errors and not every(envelope, "soap:Body/soap:Fault"):
        return None
    words = [error.get("shortDescription", "") for error in errors]
    words += [text_of(child) for error in errors for child in every(error, "*")]
    words += map(text_of, every(envelope, "soap:Body/soap:Fault/soap:Reason/soap:Text"))
    codes = tuple(error.get("errorCode", "")[:20] for error in errors)
    return Error(raw, codes, ": ".join(dict.fromkeys(filter(None, words))))


def flaw_of(
    envelope: Element, sent: Header, digests: Digests, trust: Trust, now: datetime
) -> tuple[ReceiptFlaw | None, str]:
    """Returns the first flaw of a receipt for the message with this header and these digests, and a sentence on it."""
    try:
        signature.verify(envelope, trust, now).check_signer(sent.recipient)
        signal = soap.one(soap.messaging_of(envelope), "eb:SignalMessage[eb:Receipt]")
    except RefusedError as refusal:
        if refusal.reason is Reason.UNSIGNED:
            return ReceiptFlaw.UNSIGNED, "The receipt is not signed."
        is_doubt = refusal.reason in (Reason.UNTRUSTED, Reason.WRONG_SIGNER, Reason.UNSUPPORTED)
        return ReceiptFlaw.UNVERIFIED if is_doubt else ReceiptFlaw.WRONG_SIGNATURE, str(refusal)
    named = "".join(map(text_of, every(signal, "eb:MessageInfo/eb:RefToMessageId")))
    if named != sent.message_id:
        return ReceiptFlaw.WRONG_MESSAGE, f"The receipt is for the message {quoted(named)}."
    try:
        repeated = signature.digests_in(every(signal, _REPEATED))
    except RefusedError as refusal:
        return ReceiptFlaw.WRONG_DIGESTS, str(refusal)
    if wrong := [uri for uri, digest in digests.items() if repeated.get(uri) != digest]:
        return ReceiptFlaw.WRONG_DIGESTS, f"The receipt does not repeat the digest of {', '.join(wrong)}."
    return None, ""
