"""Signs an envelope and its parts, and verifies a peer's signature (Profile 2.2.6.2.1; OASIS 5.1.4 and 5.1.5)."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from ahbcert.as4 import certificates, names, soap
from ahbcert.as4.certificates import KeyPair
from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.mime import content_id
from ahbcert.as4.soap import Element, add, every, one
from ahbcert.as4.trust import Trust

Digests = dict[str, bytes]
"""A dict from the URI of each signed piece to its SHA-256."""
SIGNATURE = "soap:Header/wsse:Security/ds:Signature"
_ID_ATTRIBUTES = (soap.qualified("wsu:Id"), "Id", "{http://www.w3.org/XML/1998/namespace}id")
_NUMBER_LENGTH = 32
_MOST_REFERENCES = 24


def sign(envelope: Element, parts: Mapping[str, bytes], signer: KeyPair) -> Digests:
    """Adds a signature over eb:Messaging, the body and each part."""
    security = soap.security_header(envelope)
    path = certificates.write_pki_path(signer.chain)
    token_type = names.PKI_PATH_TOKEN
    add(security, "wsse:BinarySecurityToken", path, EncodingType=names.BASE64, ValueType=token_type, wsu_Id="signer")
    signature = add(security, "ds:Signature", Id="signature")
    signed_info = add(signature, "ds:SignedInfo")
    add(signed_info, "ds:CanonicalizationMethod", Algorithm=names.EXCLUSIVE_C14N)
    add(signed_info, "ds:SignatureMethod", Algorithm=names.ECDSA_SHA256)
    elements = (soap.messaging_of(envelope), one(envelope, "soap:Body"))
    pieces = {f"#{element.get(_ID_ATTRIBUTES[0])}": soap.canonical(element) for element in elements}
    pieces |= {f"cid:{name}": content for name, content in parts.items()}
    digests = {uri: hashlib.sha256(piece).digest() for uri, piece in pieces.items()}
    for uri, digest in digests.items():
        reference = add(signed_info, "ds:Reference", URI=uri)
        transform = names.PART_SIGNATURE_TRANSFORM if content_id(uri) else names.EXCLUSIVE_C14N
        add(reference, "ds:Transforms/ds:Transform", Algorithm=transform)
        add(reference, "ds:DigestMethod", Algorithm=names.SHA256)
        add(reference, "ds:DigestValue", digest)
    # XML Signature writes the two numbers side by side, and not as DER.
    numbers = utils.decode_dss_signature(signer.key.sign(soap.canonical(signed_info), ec.ECDSA(hashes.SHA256())))
    add(signature, "ds:SignatureValue", b"".join(number.to_bytes(_NUMBER_LENGTH) for number in numbers))
    token = add(signature, "ds:KeyInfo/wsse:SecurityTokenReference", wsse11_TokenType=token_type)
    add(token, "wsse:Reference", URI="#signer", ValueType=token_type)
    return digests


@dataclass(frozen=True)
class Signature:
    """A signature that is verified for eb:Messaging. The parts are checked later, once they are decrypted."""

    signer: x509.Certificate
    digests: Digests

    def check_signer(self, mp_id: str) -> None:
        if mp_id not in certificates.mp_ids_of(self.signer):
            text = f"The signature is that of {certificates.name_of(self.signer)}, and not of {quoted(mp_id)}."
            raise RefusedError(Reason.WRONG_SIGNER, text)

    def check_part(self, name: str, content: bytes) -> None:
        signed = [digest for uri, digest in self.digests.items() if content_id(uri) == name]
        if not signed:
            raise RefusedError(Reason.PARTLY_SIGNED, f"The signature does not cover the part {quoted(name)}.")
        if set(signed) != {hashlib.sha256(content).digest()}:
            raise RefusedError(Reason.WRONG_SIGNATURE, f"The part {quoted(name)} is not the one that was signed.")


def verify(envelope: Element, trust: Trust, now: datetime) -> Signature:
    """Raises unless a trusted signer has signed the very eb:Messaging that `soap.messaging_of` returns."""
    if not every(envelope, SIGNATURE):
        raise RefusedError(Reason.UNSIGNED, "The message is not signed.")
    signature, by_id = one(envelope, SIGNATURE), _elements_by_id(envelope)
    chain = _chain(signature, by_id)
    trust.check(chain, now)
    usage = certificates.extension(chain[0], x509.KeyUsage)
    if usage is not None and not (usage.digital_signature or usage.content_commitment):
        raise RefusedError(Reason.UNTRUSTED, f"The certificate {certificates.name_of(chain[0])} is not for signing.")
    _check_value(signature, certificates.public_key_of(chain[0]))
    references = references_of(envelope)
    if len(references) > _MOST_REFERENCES:
        raise RefusedError(Reason.TOO_LARGE, f"The signature has over {_MOST_REFERENCES} references.")
    covered = [_checked_element(reference, by_id) for reference in references]
    if not any(element is soap.messaging_of(envelope) for element in covered):
        raise RefusedError(Reason.PARTLY_SIGNED, "The signature does not cover eb:Messaging.")
    return Signature(chain[0], digests_in(references))


def references_of(envelope: Element) -> list[Element]:
    return every(envelope, f"{SIGNATURE}/ds:SignedInfo/ds:Reference")


def digests_in(references: list[Element]) -> Digests:
    return {reference.get("URI", ""): soap.bytes_of(one(reference, "ds:DigestValue")) for reference in references}


def demand_algorithm(parent: Element, path: str, algorithm: str) -> None:
    if (found := soap.algorithm_of(parent, path)) != algorithm:
        raise RefusedError(Reason.WRONG_ALGORITHM, f"{path} is {quoted(found)}, but the profile demands {algorithm}.")


def _elements_by_id(envelope: Element) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in envelope.iter("*"):
        for name in filter(None, map(element.get, _ID_ATTRIBUTES)):
            if found.setdefault(f"#{name}", element) is not element:
                raise RefusedError(Reason.XML, f"Two elements have the id {quoted(name)}.")
    return found


def _chain(signature: Element, by_id: Mapping[str, Element]) -> list[x509.Certificate]:
    named = every(signature, "ds:KeyInfo/wsse:SecurityTokenReference/wsse:Reference")
    token = by_id.get(named[0].get("URI", "")) if named else None
    if token is None or token.tag != soap.qualified("wsse:BinarySecurityToken"):
        raise RefusedError(Reason.WRONG_ALGORITHM, "The signer's certificate does not come as a BinarySecurityToken.")
    if token.get("ValueType") == names.PKI_PATH_TOKEN:
        return certificates.read_pki_path(soap.bytes_of(token))
    return [certificates.read_certificate(soap.bytes_of(token))]


def _check_value(signature: Element, key: ec.EllipticCurvePublicKey) -> None:
    signed_info = one(signature, "ds:SignedInfo")
    demand_algorithm(signed_info, "ds:SignatureMethod", names.ECDSA_SHA256)
    value = soap.bytes_of(one(signature, "ds:SignatureValue"))
    half = len(value) // 2
    try:
        key.verify(
            utils.encode_dss_signature(int.from_bytes(value[:half]), int.from_bytes(value[half:])),
            _canonical(signed_info, one(signed_info, "ds:CanonicalizationMethod")),
            ec.ECDSA(hashes.SHA256()),
        )
    except InvalidSignature:
        raise RefusedError(Reason.WRONG_SIGNATURE, "The signature does not fit the signer's certificate.") from None


def _checked_element(reference: Element, by_id: Mapping[str, Element]) -> Element | None:
    """Returns the element that a reference names, after comparing its digest. A part has no element."""
    demand_algorithm(reference, "ds:DigestMethod", names.SHA256)
    uri, transforms = reference.get("URI", ""), every(reference, "ds:Transforms/ds:Transform")
    if content_id(uri):
        if [transform.get("Algorithm") for transform in transforms] != [names.PART_SIGNATURE_TRANSFORM]:
            raise RefusedError(Reason.WRONG_ALGORITHM, f"A part is not signed with {names.PART_SIGNATURE_TRANSFORM}.")
        return None
    if not uri.startswith("#") or len(transforms) > 1:
        raise RefusedError(Reason.UNSUPPORTED, f"ahbcert cannot follow the signature's reference to {quoted(uri)}.")
    if uri not in by_id:
        raise RefusedError(Reason.PARTLY_SIGNED, f"The signature names {quoted(uri)}, which the envelope lacks.")
    digest = hashlib.sha256(_canonical(by_id[uri], transforms[0] if transforms else None)).digest()
    if digest != soap.bytes_of(one(reference, "ds:DigestValue")):
        raise RefusedError(Reason.WRONG_SIGNATURE, f"The element {quoted(uri)} is not the one that was signed.")
    return by_id[uri]


def _canonical(element: Element, method: Element | None) -> bytes:
    """Canonicalizes an element as `method` says.

    Profile 2.2.6.2 asks for "at least" the exclusive form, so both pass.
    """
    if method is None:
        return soap.canonical(element, exclusive=False)
    algorithm = method.get("Algorithm", "")
    if algorithm in (names.INCLUSIVE_C14N, f"{names.INCLUSIVE_C14N}#WithComments"):
        return soap.canonical(element, exclusive=False)
    if algorithm in (names.EXCLUSIVE_C14N, f"{names.EXCLUSIVE_C14N}WithComments"):
        lists = [found.get("PrefixList", "") for found in every(method, "ec:InclusiveNamespaces")]
        return soap.canonical(element, prefixes=" ".join(lists).split())
    raise RefusedError(Reason.UNSUPPORTED, f"ahbcert does not know the transform {quoted(algorithm)}.")
