"""Builds, parses and canonicalizes SOAP envelopes."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

from lxml import etree

from ahbcert.as4.errors import Reason, RefusedError
from ahbcert.as4.names import NAMESPACES

Element: TypeAlias = etree._Element
LARGEST_ENVELOPE = 256_000
"""The most bytes in an envelope. An envelope holds only headers, and is rarely over 10,000."""


@cache
def qualified(name: str) -> str:
    """Turns `eb:Messaging` into lxml's form. A name without a prefix stays as it is."""
    prefix, _, local = name.rpartition(":")
    return f"{{{NAMESPACES[prefix]}}}{local}" if prefix else name


def add(parent: Element, path: str, text: str | bytes | None = None, /, **attributes: str) -> Element:
    """Appends new elements along a path, and returns the last. Bytes become Base64, and `wsu_Id` stands for wsu:Id."""
    above, tag, keys, namespaces = _names_of(path, *attributes)
    parent = add(parent, above) if above else parent
    element = etree.SubElement(parent, tag, dict(zip(keys, attributes.values(), strict=True)), namespaces)
    element.text = base64.b64encode(text).decode() if isinstance(text, bytes) else text
    return element


@cache
def _names_of(path: str, *attributes: str) -> tuple[str, str, list[str], dict[str, str]]:
    """Returns the path above the last element, its tag and attributes in lxml's form, and the namespaces of these."""
    above, _, last = path.rpartition("/")
    named = [name.replace("_", ":") for name in attributes]
    prefixes = [name.partition(":")[0] for name in (last, *named) if ":" in name]
    return above, qualified(last), list(map(qualified, named)), {prefix: NAMESPACES[prefix] for prefix in prefixes}


def new_envelope() -> tuple[Element, Element]:
    """Returns an envelope with an empty body, and its eb:Messaging."""
    envelope = etree.Element(qualified("soap:Envelope"), nsmap={"soap": NAMESPACES["soap"]})
    messaging = add(envelope, "soap:Header/eb:Messaging", soap_mustUnderstand="true", wsu_Id="messaging")
    add(envelope, "soap:Body", wsu_Id="body")
    return envelope, messaging


def security_header(envelope: Element) -> Element:
    """Returns wsse:Security, which is added if the envelope has none."""
    header = one(envelope, "soap:Header")
    found = every(header, "wsse:Security")
    return found[0] if found else add(header, "wsse:Security", soap_mustUnderstand="true")


def serialized(envelope: Element) -> bytes:
    return etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)


def parse(data: bytes) -> Element:
    """Reads a peer's envelope. No entity is expanded, and nothing is fetched."""
    if len(data) > LARGEST_ENVELOPE:
        raise RefusedError(Reason.TOO_LARGE, f"The SOAP envelope is over {LARGEST_ENVELOPE:,} bytes.")
    # Signatures leave comments out, so a comment must not be able to cut a signed value in two.
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True)
    try:
        envelope = etree.fromstring(data, parser)
    except etree.XMLSyntaxError:
        raise RefusedError(Reason.XML, "The SOAP envelope is not well-formed XML.") from None
    if envelope.getroottree().docinfo.internalDTD is not None:
        raise RefusedError(Reason.XML, "The SOAP envelope has a DTD, which SOAP forbids.")
    if envelope.tag != qualified("soap:Envelope"):
        raise RefusedError(Reason.XML, "The XML is no envelope of SOAP 1.2.")
    return envelope


def every(parent: Element, path: str) -> list[Element]:
    return parent.findall(path, NAMESPACES)


def one(parent: Element, path: str) -> Element:
    found = every(parent, path)
    if len(found) != 1:
        raise RefusedError(Reason.XML, f"The envelope has {len(found)} of {path}, where exactly one belongs.")
    return found[0]


def messaging_of(envelope: Element) -> Element:
    """Returns eb:Messaging. A second one anywhere is refused, since one could be signed and the other read."""
    one(envelope, ".//eb:Messaging")
    return one(envelope, "soap:Header/eb:Messaging")


def text_of(element: Element) -> str:
    return "".join([element.text or "", *(child.tail or "" for child in element)]).strip()


def bytes_of(element: Element) -> bytes:
    try:
        return base64.b64decode("".join(text_of(element).split()), validate=True)
    except ValueError:
        raise RefusedError(Reason.XML, f"{etree.QName(element).localname} is not Base64.") from None


def algorithm_of(parent: Element, path: str) -> str:
    return one(parent, path).get("Algorithm", "")


def canonical(element: Element, *, exclusive: bool = True, prefixes: Sequence[str] = ()) -> bytes:
    if "#default" in prefixes:
        # lxml passes a prefix on only if its parser has met the word.
        etree.fromstring(b'<a xmlns:a="#default"/>')
    try:
        # Within a larger tree, lxml writes a wrong xmlns="" below a default namespace. A copy on its own is safe.
        alone = etree.fromstring(etree.tostring(element, with_tail=False))
        return etree.tostring(alone, method="c14n", exclusive=exclusive, inclusive_ns_prefixes=prefixes)
    except etree.LxmlError:
        raise RefusedError(Reason.XML, "A signed element cannot be canonicalized.") from None
