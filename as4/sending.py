"""Makes a user message from a file: compress, sign, encrypt (OASIS 3.1; Profile 2.2.6.2)."""

from __future__ import annotations

import gzip
from dataclasses import dataclass, field, replace
from datetime import datetime

from cryptography import x509

from ahbcert.as4 import encryption, mime, signature, soap
from ahbcert.as4.certificates import KeyPair
from ahbcert.as4.header import Header, describe_file, new_id, write_header
from ahbcert.as4.mime import Package, Part
from ahbcert.as4.signature import Digests
from ahbcert.as4.soap import Element


@dataclass(frozen=True)
class Outgoing:
    header: Header
    package: Package
    digests: Digests
    """The digests of the signed pieces, which the receipt has to repeat."""


@dataclass
class Draft:
    """An AS4 message that is still to be signed or encrypted.

    The transport checks skip a step, or tamper in between.
    """

    header: Header
    envelope: Element
    parts: dict[str, bytes]
    digests: Digests = field(default_factory=dict)

    @classmethod
    def of(cls, header: Header, data: bytes | None, now: datetime) -> Draft:
        if data is None:
            return cls(header, write_header(header, now), {})
        name = new_id()
        header = replace(header, parts={name: describe_file(data, now)})
        return cls(header, write_header(header, now), {name: compressed(data)})

    def sign(self, signer: KeyPair) -> Draft:
        self.digests = signature.sign(self.envelope, self.parts, signer)
        return self

    def encrypt(self, recipient: x509.Certificate) -> Draft:
        for name, content in self.parts.items():
            self.parts[name] = encryption.encrypt(self.envelope, name, content, recipient)
        return self

    def finish(self) -> Outgoing:
        parts = {name: Part(content) for name, content in self.parts.items()}
        return Outgoing(self.header, mime.pack(soap.serialized(self.envelope), parts), self.digests)


def compressed(data: bytes) -> bytes:
    return gzip.compress(data, compresslevel=6, mtime=0)


def compose(
    header: Header, data: bytes | None, signer: KeyPair, recipient: x509.Certificate, now: datetime
) -> Outgoing:
    return Draft.of(header, data, now).sign(signer).encrypt(recipient).finish()
