"""Reads a folder of keys, which holds all that one side of an AS4 connection needs.

trust/             the certificates and CRLs of the trusted authorities
own/MP-ID/         tls, signing and encryption, each as .crt and .key, for each party that this side plays
peers/MP-ID/       encryption.crt of each party on the other side
"""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ahbcert.as4 import certificates
from ahbcert.as4.certificates import UNREADABLE, Identity, KeyPair
from ahbcert.as4.errors import RefusedError
from ahbcert.as4.trust import Trust
from ahbcert.rulebook.errors import UsageError

USES = ("tls", "signing", "encryption")
_CERTIFICATE_SUFFIXES = (".crt", ".cer", ".pem", ".der")
_PEM = b"-----BEGIN"
_HINT = "`ahbcert pki` makes a folder of test keys, and docs/adapters.md describes one with real keys."
_Loaded = TypeVar("_Loaded")


@dataclass(frozen=True)
class Keys:
    folder: Path
    trust: Trust
    own: Mapping[str, Identity]
    peers: Mapping[str, x509.Certificate]
    """A dict from the MP-ID of each party on the other side to its encryption certificate."""
    passphrase: str | None = field(default=None, repr=False)

    @classmethod
    def read(cls, folder: Path, passphrase: str | None = None) -> Keys:
        """Reads the folder. If a key or a certificate could not work, it raises a `UsageError` that names the file."""
        for name in ("trust", "own", "peers"):
            if not (folder / name).is_dir():
                inner = " or ".join(str(path.parent) for path in sorted(folder.glob(f"*/{name}")))
                hint = f"Did you mean {inner}?" if inner else _HINT
                raise UsageError(f"{folder} is no folder of AS4 keys, since it has no folder {name}. {hint}")
        trust = _trust(folder / "trust")
        own = {party.name: _identity(party, trust, passphrase) for party in _parties(folder / "own")}
        peers = {party.name: _checked(party, "encryption", trust)[0] for party in _parties(folder / "peers")}
        return cls(folder, trust, own, peers, passphrase)

    def tls_files(self, mp_id: str) -> tuple[Path, Path]:
        party = self.folder / "own" / mp_id
        return _certificate_file(party, "tls"), party / "tls.key"

    def spare(self, mp_id: str, name: str) -> KeyPair | None:
        """Returns the `expired` or `revoked` signing key of a party. Only a test PKI has them."""
        party = self.folder / "own" / mp_id
        if not (party / f"{name}.key").is_file():
            return None
        return read_pair(_certificate_file(party, name), party / f"{name}.key", self.passphrase)

    def exposed(self) -> list[Path]:
        """Returns the private keys that other users of this machine may read. A copy often loses the mode."""
        files = sorted((self.folder / "own").glob("*/*.key")) if os.name == "posix" else []
        return [path for path in files if path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH)]

    def address_of(self, mp_id: str) -> str:
        """Returns the AS4 address of a party that this side plays."""
        return certificates.address_of(self.own[mp_id].encryption.certificate)


def read_certificates(path: Path) -> list[x509.Certificate]:
    def load(data: bytes) -> list[x509.Certificate]:
        return x509.load_pem_x509_certificates(data) if _PEM in data else [x509.load_der_x509_certificate(data)]

    return _read(path, load, "It has to be a certificate, as PEM or DER.")


def read_pair(certificate_file: Path, key_file: Path, passphrase: str | None = None) -> KeyPair:
    def load(data: bytes) -> object:
        password = passphrase.encode() if passphrase and b"ENCRYPTED" in data else None
        return serialization.load_pem_private_key(data, password)

    chain = read_certificates(certificate_file)
    needed = "fit the passphrase in passphrase_env" if passphrase else "an encrypted one needs passphrase_env"
    key = _read(key_file, load, f"It has to be a private key as PEM, and {needed}.")
    if not isinstance(key, ec.EllipticCurvePrivateKey) or key.public_key() != chain[0].public_key():
        raise UsageError(f"{key_file} is not the key of the first certificate in {certificate_file.name}.")
    return KeyPair(key, tuple(chain))


def _read_crl(path: Path) -> x509.CertificateRevocationList:
    def load(data: bytes) -> x509.CertificateRevocationList:
        return x509.load_pem_x509_crl(data) if _PEM in data else x509.load_der_x509_crl(data)

    return _read(path, load, "It has to be a CRL, as PEM or DER.")


def _read(path: Path, load: Callable[[bytes], _Loaded], needed: str) -> _Loaded:
    try:
        return load(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None
    except UNREADABLE:
        raise UsageError(f"{path} cannot be read. {needed}") from None


def _trust(folder: Path) -> Trust:
    files = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    found = [one for path in files if path.suffix.lower() in _CERTIFICATE_SUFFIXES for one in read_certificates(path)]
    if not found:
        raise UsageError(f"{folder} holds no certificate of an authority. {_HINT}")
    return Trust(found, [_read_crl(path) for path in files if path.suffix.lower() == ".crl"])


def _parties(folder: Path) -> list[Path]:
    parties = sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))
    if not parties:
        raise UsageError(f"{folder} needs a folder for each party, named by its MP-ID. {_HINT}")
    return parties


def _certificate_file(party: Path, name: str) -> Path:
    candidates = [party / f"{name}{suffix}" for suffix in _CERTIFICATE_SUFFIXES]
    return next((path for path in candidates if path.is_file()), candidates[0])


def _checked(party: Path, use: str, trust: Trust) -> list[x509.Certificate]:
    path = _certificate_file(party, use)
    chain = read_certificates(path)
    if party.name not in certificates.mp_ids_of(chain[0]):
        holder = certificates.name_of(chain[0])
        raise UsageError(f"{path} belongs to another party: the OU of {holder} does not hold the MP-ID {party.name}.")
    try:
        certificates.public_key_of(chain[0])
    except RefusedError as refusal:
        raise UsageError(f"{path} cannot be used. {refusal}") from None
    try:
        trust.check(chain, datetime.now(UTC))
    except RefusedError as refusal:
        hint = f"The authorities and their CRLs belong in {party.parents[1] / 'trust'}."
        raise UsageError(f"{path} cannot be used. {refusal} {hint}") from None
    return chain


def _identity(party: Path, trust: Trust, passphrase: str | None) -> Identity:
    for use in USES:
        _checked(party, use, trust)
    pairs = [read_pair(_certificate_file(party, use), party / f"{use}.key", passphrase) for use in USES]
    return Identity(party.name, *pairs)
