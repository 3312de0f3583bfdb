"""Opens a user message: verify, decrypt, decompress. Nothing is handed on that the signature does not cover."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

from ahbcert.as4 import encryption, mime, names, signals, signature, soap
from ahbcert.as4.certificates import Identity
from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.header import Header, read_header
from ahbcert.as4.mime import Package, Part
from ahbcert.as4.signature import Signature
from ahbcert.as4.soap import Element
from ahbcert.as4.trust import Trust


@dataclass(frozen=True)
class Incoming:
    """A message as it came. Its header has not been verified yet."""

    envelope: Element
    header: Header
    parts: Mapping[str, Part]

    @classmethod
    def of(cls, package: Package) -> Incoming:
        raw, parts = mime.unpack(package)
        envelope = soap.parse(raw)
        return cls(envelope, read_header(envelope), parts)


@dataclass(frozen=True)
class Opened:
    incoming: Incoming
    signature: Signature
    files: Mapping[str, bytes]
    """A dict from each part's Content-ID to its content."""

    @property
    def header(self) -> Header:
        return self.incoming.header


@dataclass(frozen=True)
class Receiver:
    identities: Mapping[str, Identity]
    """The parties for which it receives."""
    senders: Collection[str]
    """The parties from which it receives. Profile 2.3.7 allows such a list."""
    trust: Trust
    largest: int
    """The most bytes that the files of one message may have, once they are decompressed."""

    def open(self, incoming: Incoming, now: datetime) -> Opened:
        header = incoming.header
        verified = self.verify(incoming, now)
        if header.recipient not in self.identities:
            raise RefusedError(Reason.UNKNOWN_PARTY, f"This address does not receive for {quoted(header.recipient)}.")
        if header.sender not in self.senders:
            raise RefusedError(Reason.UNKNOWN_PARTY, f"The sender {quoted(header.sender)} is not known here.")
        if not (header.carries_edifact or header.is_ping or header.is_path_switch):
            text = f"The service {quoted(header.service)} with the action {quoted(header.action)} is not offered."
            raise RefusedError(Reason.UNKNOWN_SERVICE, text)
        if header.carries_edifact and not header.parts:
            raise RefusedError(Reason.MIME, "The message has no payload.")
        files: dict[str, bytes] = {}
        for name, properties in header.parts.items():
            if name not in incoming.parts:
                raise RefusedError(Reason.MIME, f"No MIME part has the Content-ID {quoted(name)}.")
            content = self.decrypt(incoming, name)
            verified.check_part(name, content)
            room = self.largest - sum(map(len, files.values()))
            is_compressed = properties.get("CompressionType") == names.GZIP_TYPE
            files[name] = _decompressed(content, room + 1) if is_compressed else content
            if len(files[name]) > room:
                raise RefusedError(Reason.TOO_LARGE, f"The payload is over the limit of {self.largest:,} bytes.")
        return Opened(incoming, verified, files)

    def verify(self, incoming: Incoming, now: datetime) -> Signature:
        verified = signature.verify(incoming.envelope, self.trust, now)
        verified.check_signer(incoming.header.sender)
        return verified

    def decrypt(self, incoming: Incoming, name: str) -> bytes:
        keys = self.identities[incoming.header.recipient].encryption
        return encryption.decrypt(incoming.envelope, name, incoming.parts[name].content, keys)

    def receipt(self, opened: Opened, now: datetime) -> Package:
        references = signature.references_of(opened.incoming.envelope)
        receipt = signals.write_receipt(opened.header.message_id, references, now)
        return signals.packed(receipt, self.identities[opened.header.recipient].signing)

    def error(self, refusal: RefusedError, claimed: Header | None, now: datetime) -> Package:
        """Returns the ebMS error. It is signed if the message named one of the receiver's parties."""
        identity = self.identities.get(claimed.recipient) if claimed else None
        error = signals.write_error(refusal, claimed.message_id[:255] if claimed else "", now)
        return signals.packed(error, identity.signing if identity else None)


def _decompressed(content: bytes, most: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(most)
    except (OSError, EOFError, zlib.error):
        raise RefusedError(Reason.BROKEN_GZIP, "The payload is not valid gzip.") from None
