"""Encrypts a part for its recipient, and decrypts one (Profile 2.2.6.2.2; TR 9.2).

A fresh AES key encrypts the part. That key is wrapped with a second one, which both sides derive by ECDH from a
fresh key pair of the sender and the recipient's encryption certificate.
"""

from __future__ import annotations

import os

from cryptography import x509
from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, keywrap, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.concatkdf import ConcatKDFHash

from ahbcert.as4 import certificates, names, soap
from ahbcert.as4.certificates import CURVE, KeyPair
from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.mime import content_id
from ahbcert.as4.signature import demand_algorithm
from ahbcert.as4.soap import Element, add, every, one

SECURITY = "soap:Header/wsse:Security"
KDF_PARAMETERS = ("AlgorithmID", "PartyUInfo", "PartyVInfo")
_KEY_LENGTH, _IV_LENGTH = 16, 12
_DER_SEQUENCE = b"\x30"


def encrypt(envelope: Element, name: str, content: bytes, recipient: x509.Certificate) -> bytes:
    """Returns the encrypted part, and adds to the envelope what the recipient needs to decrypt it."""
    recipient_key, own_key = certificates.public_key_of(recipient), ec.generate_private_key(CURVE)
    key, iv = os.urandom(_KEY_LENGTH), os.urandom(_IV_LENGTH)
    wrapped = keywrap.aes_key_wrap(_wrapping_key(own_key, recipient_key, b""), key)
    security = soap.security_header(envelope)
    # A receiver works through the header from the top, and has to decrypt before it can verify.
    security[:0] = [_encrypted_key(security, wrapped, own_key.public_key(), recipient), _encrypted_data(security, name)]
    return iv + AESGCM(key).encrypt(iv, content, None)


def _wrapping_key(own: ec.EllipticCurvePrivateKey, other: ec.EllipticCurvePublicKey, parameters: bytes) -> bytes:
    return ConcatKDFHash(hashes.SHA256(), _KEY_LENGTH, parameters).derive(own.exchange(ec.ECDH(), other))


def _encrypted_key(
    security: Element, wrapped: bytes, own_key: ec.EllipticCurvePublicKey, recipient: x509.Certificate
) -> Element:
    element = add(security, "xenc:EncryptedKey", Id="key")
    add(element, "xenc:EncryptionMethod", Algorithm=names.KEY_WRAP)
    agreement = add(element, "ds:KeyInfo/xenc:AgreementMethod", Algorithm=names.ECDH_ES)
    derivation = add(agreement, "xenc11:KeyDerivationMethod", Algorithm=names.CONCAT_KDF)
    parameters = add(derivation, "xenc11:ConcatKDFParams", **dict.fromkeys(KDF_PARAMETERS, ""))
    add(parameters, "ds:DigestMethod", Algorithm=names.SHA256)
    value = add(agreement, "xenc:OriginatorKeyInfo/ds:KeyValue/dsig11:ECKeyValue")
    add(value, "dsig11:NamedCurve", URI=names.CURVE)
    point = own_key.public_bytes(serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)
    add(value, "dsig11:PublicKey", point)
    stated = certificates.extension(recipient, x509.SubjectKeyIdentifier)
    identifier = stated or x509.SubjectKeyIdentifier.from_public_key(recipient.public_key())
    token = add(agreement, "xenc:RecipientKeyInfo/wsse:SecurityTokenReference")
    add(token, "wsse:KeyIdentifier", identifier.digest, EncodingType=names.BASE64, ValueType=names.KEY_IDENTIFIER)
    add(element, "xenc:CipherData/xenc:CipherValue", wrapped)
    add(element, "xenc:ReferenceList/xenc:DataReference", URI="#data")
    return element


def _encrypted_data(security: Element, name: str) -> Element:
    element = add(security, "xenc:EncryptedData", Id="data", MimeType=names.GZIP_TYPE, Type=names.PART_CONTENT_ONLY)
    add(element, "xenc:EncryptionMethod", Algorithm=names.AES128_GCM)
    token = add(element, "ds:KeyInfo/wsse:SecurityTokenReference", wsse11_TokenType=names.ENCRYPTED_KEY_TOKEN)
    add(token, "wsse:Reference", URI="#key")
    reference = add(element, "xenc:CipherData/xenc:CipherReference", URI=f"cid:{name}")
    add(reference, "xenc:Transforms/ds:Transform", Algorithm=names.PART_CIPHER_TRANSFORM)
    return element


def encryption_of(envelope: Element, name: str) -> Element | None:
    """Returns the xenc:EncryptedData that describes a part, or None if the part is not encrypted."""
    for data in every(envelope, f"{SECURITY}/xenc:EncryptedData"):
        if any(content_id(found.get("URI", "")) == name for found in every(data, "*/xenc:CipherReference")):
            return data
    return None


def decrypt(envelope: Element, name: str, content: bytes, recipient: KeyPair) -> bytes:
    data = encryption_of(envelope, name)
    if data is None:
        raise RefusedError(Reason.UNENCRYPTED, f"The part {quoted(name)} is not encrypted.")
    demand_algorithm(data, "xenc:EncryptionMethod", names.AES128_GCM)
    encrypted_key = _key_for(envelope, data)
    demand_algorithm(encrypted_key, "xenc:EncryptionMethod", names.KEY_WRAP)
    demand_algorithm(encrypted_key, "ds:KeyInfo/xenc:AgreementMethod", names.ECDH_ES)
    agreement = one(encrypted_key, "ds:KeyInfo/xenc:AgreementMethod")
    demand_algorithm(agreement, "xenc11:KeyDerivationMethod", names.CONCAT_KDF)
    parameters = one(agreement, "xenc11:KeyDerivationMethod/xenc11:ConcatKDFParams")
    demand_algorithm(parameters, "ds:DigestMethod", names.SHA256)
    wrapped = soap.bytes_of(one(encrypted_key, "xenc:CipherData/xenc:CipherValue"))
    try:
        wrapping_key = _wrapping_key(recipient.key, _sender_key(agreement), _joined(parameters))
        key = keywrap.aes_key_unwrap(wrapping_key, wrapped)
        return AESGCM(key).decrypt(content[:_IV_LENGTH], content[_IV_LENGTH:], None)
    except (ValueError, UnsupportedAlgorithm, keywrap.InvalidUnwrap, InvalidTag):
        # All causes get one text, so that the answer tells nothing about the key.
        text = f"The part cannot be decrypted with the key of {certificates.name_of(recipient.certificate)}."
        raise RefusedError(Reason.UNDECRYPTABLE, text) from None


def _key_for(envelope: Element, data: Element) -> Element:
    """Returns the xenc:EncryptedKey for `data`. The key lies inside `data`, or one of the two refers to the other."""
    named = [reference.get("URI") for reference in every(data, "ds:KeyInfo//*[@URI]")]
    for key in every(envelope, f"{SECURITY}//xenc:EncryptedKey"):
        serves = [reference.get("URI") for reference in every(key, "xenc:ReferenceList/xenc:DataReference")]
        if data in key.iterancestors() or f"#{key.get('Id')}" in named or f"#{data.get('Id')}" in serves:
            return key
    raise RefusedError(Reason.UNDECRYPTABLE, "The message holds no key for its encrypted part.")


def _joined(parameters: Element) -> bytes:
    """Joins the bit strings of the key derivation. The first byte of each counts its padding, and is no content."""
    return b"".join(bytes.fromhex(parameters.get(name, ""))[1:] for name in KDF_PARAMETERS)


def _sender_key(agreement: Element) -> ec.EllipticCurvePublicKey:
    """Returns the sender's public key. It may be a bare point (XML Signature 1.1), or DER as in BDEW's profile 1.0."""
    originator = one(agreement, "xenc:OriginatorKeyInfo")
    curves = [curve.get("URI") for curve in every(originator, ".//dsig11:NamedCurve")]
    if set(curves) - {names.CURVE}:
        raise RefusedError(Reason.WRONG_ALGORITHM, f"The key agreement does not use the curve {CURVE.name}.")
    encoded = soap.bytes_of(one(originator, ".//dsig11:PublicKey" if curves else ".//dsig11:DEREncodedKeyValue"))
    if not encoded.startswith(_DER_SEQUENCE):
        return ec.EllipticCurvePublicKey.from_encoded_point(CURVE, encoded)
    key = serialization.load_der_public_key(encoded)
    if not isinstance(key, ec.EllipticCurvePublicKey):
        raise ValueError("not an elliptic curve")
    return key
