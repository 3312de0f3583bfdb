"""Makes AS4 messages that each have one fault of the transport. The file within them is never what is wrong."""

from __future__ import annotations

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from cryptography import x509

from ahbcert.adapters.as4.keys import Keys
from ahbcert.as4 import names, soap
from ahbcert.as4.certificates import KeyPair
from ahbcert.as4.header import Header
from ahbcert.as4.pki import Authority, Use
from ahbcert.as4.sending import Draft, Outgoing


@dataclass(frozen=True)
class Maker:
    """Makes messages from one of ahbcert's partners to the system. A method returns None if it lacks the keys."""

    keys: Keys
    sender: str
    recipient: str
    now: datetime

    @cached_property
    def _stranger(self) -> Authority:
        return Authority.new(self.now)

    def strangers_key(self, mp_id: str, use: Use) -> KeyPair:
        """Returns a key pair from an authority that nobody trusts."""
        return self._stranger.issue(mp_id, use, "https://as4.invalid/", self.now)

    @property
    def _signer(self) -> KeyPair:
        return self.keys.own[self.sender].signing

    @property
    def _recipient_key(self) -> x509.Certificate:
        return self.keys.peers[self.recipient]

    def _draft(self, data: bytes) -> Draft:
        return Draft.of(Header(self.sender, self.recipient), data, self.now)

    def _signed_by(self, signer: KeyPair | None, data: bytes) -> Outgoing | None:
        return self._draft(data).sign(signer).encrypt(self._recipient_key).finish() if signer else None

    def valid(self, data: bytes) -> Outgoing:
        return self._draft(data).sign(self._signer).encrypt(self._recipient_key).finish()

    def ping(self, data: bytes, service: str = names.PING_SERVICE) -> Outgoing:
        header = Header(self.sender, self.recipient, service, names.PING_ACTION)
        return Draft.of(header, data, self.now).sign(self._signer).encrypt(self._recipient_key).finish()

    def unsigned(self, data: bytes) -> Outgoing:
        return self._draft(data).encrypt(self._recipient_key).finish()

    def unencrypted(self, data: bytes) -> Outgoing:
        return self._draft(data).sign(self._signer).finish()

    def altered_header(self, data: bytes) -> Outgoing:
        draft = self._draft(data).sign(self._signer)
        earlier = self.now - timedelta(seconds=1)
        soap.one(draft.envelope, ".//eb:Timestamp").text = f"{earlier:%Y-%m-%dT%H:%M:%S}.000Z"
        return draft.encrypt(self._recipient_key).finish()

    def altered_file(self, data: bytes) -> Outgoing:
        """Signs another file than it sends. The part decrypts and decompresses, so only its digest shows the swap."""
        draft = self._draft(data)
        sent = draft.parts
        draft.parts = dict.fromkeys(sent, gzip.compress(data.replace(b"UNH+", b"UNH+0", 1)))
        draft.sign(self._signer).parts = sent
        return draft.encrypt(self._recipient_key).finish()

    def altered_signature(self, data: bytes) -> Outgoing:
        """Shows the right certificate and the right digests, but signs with another key."""
        forger = self.strangers_key(self.sender, "signing")
        draft = self._draft(data).sign(KeyPair(forger.key, self._signer.chain))
        return draft.encrypt(self._recipient_key).finish()

    def wrong_key(self, data: bytes) -> Outgoing:
        other = self.strangers_key(self.recipient, "encryption")
        return self._draft(data).sign(self._signer).encrypt(other.certificate).finish()

    def untrusted_signer(self, data: bytes) -> Outgoing | None:
        return self._signed_by(self.strangers_key(self.sender, "signing"), data)

    def expired_signer(self, data: bytes) -> Outgoing | None:
        return self._signed_by(self.keys.spare(self.sender, "expired"), data)

    def revoked_signer(self, data: bytes) -> Outgoing | None:
        return self._signed_by(self.keys.spare(self.sender, "revoked"), data)

    def other_signer(self, data: bytes) -> Outgoing | None:
        """Signs with the valid key of another partner than the one that the header names."""
        others = (identity.signing for mp_id, identity in self.keys.own.items() if mp_id != self.sender)
        return self._signed_by(next(others, None), data)

    def broken_gzip(self, data: bytes) -> Outgoing:
        draft = self._draft(data)
        # The ten bytes of gzip's header stay. They are followed by a block of the type that DEFLATE reserves.
        draft.parts = {name: content[:10] + b"\x07" + content[11:] for name, content in draft.parts.items()}
        return draft.sign(self._signer).encrypt(self._recipient_key).finish()


FAULTY_MESSAGES: dict[str, Callable[[Maker, bytes], Outgoing | None]] = {
    "unsigned": Maker.unsigned,
    "altered-header": Maker.altered_header,
    "altered-file": Maker.altered_file,
    "altered-signature": Maker.altered_signature,
    "unencrypted": Maker.unencrypted,
    "wrong-key": Maker.wrong_key,
    "untrusted-signer": Maker.untrusted_signer,
    "expired-signer": Maker.expired_signer,
    "revoked-signer": Maker.revoked_signer,
    "other-signer": Maker.other_signer,
    "broken-gzip": Maker.broken_gzip,
}
"""Maps the id of a check to the method that makes its message."""
