"""Writes a test PKI: a folder of keys for ahbcert, and its mirror image for the vendor."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from ahbcert.adapters.as4.keys import USES, read_certificates, read_pair
from ahbcert.as4.certificates import Identity, KeyPair, address_of, crl_address_of
from ahbcert.as4.pki import Authority
from ahbcert.rulebook.errors import UsageError

OURS, THEIRS = "ahbcert", "vendor"
CRL_PATH = "/ahbcert-test-root.crl"
"""While the adapter is open, it serves the CRL at this path."""
_REVOKED_SERIALS = range(1, 501)
"""The serial numbers that the CRL lists from the start. It thus never changes, and no gateway has an outdated one."""
_INSTRUCTIONS = """\
Test keys for an AS4 connection to ahbcert. Use them on a test system only.

1. Trust trust/root.crt for TLS, signatures and encryption.
2. Load trust/root.crl. During a run it is also served at {crl}
3. own/MP-ID/ has the system's three key pairs, for TLS, signing and encryption.
   The system is expected at {system}
4. peers/MP-ID/ has the certificates of each market partner that ahbcert plays.
   Send every CONTRL, APERAK and answer for them to {listener}

All keys are on brainpoolP256r1. This turns a key pair into a PKCS#12 file:

    openssl pkcs12 -export -in tls.crt -inkey tls.key -out tls.p12
"""


@dataclass(frozen=True)
class Addresses:
    system: str
    listener: str
    crl: str


def addresses_in(folder: Path) -> Addresses | None:
    """Returns the addresses of the test PKI in a folder, or None if it holds none yet."""
    found = [next((folder / OURS / side).glob("*/encryption.crt"), None) for side in ("peers", "own")]
    if found[0] is None or found[1] is None:
        return None
    system, partner = read_certificates(found[0])[0], read_certificates(found[1])[0]
    return Addresses(address_of(system), address_of(partner), crl_address_of(partner))


def write_pki(folder: Path, system: Collection[str], partners: Collection[str], addresses: Addresses) -> list[str]:
    """Adds the parties that have no keys yet, and returns their MP-IDs. No key is ever replaced.

    ahbcert's folder shows who has keys, since the vendor's may have been deleted after it was handed over.
    """
    now = datetime.now(UTC)
    authority = _authority(folder, addresses, now)
    used = {read_certificates(path)[0].serial_number for path in (folder / OURS / "own").glob("*/revoked.crt")}
    added, free_serials = [], (serial for serial in _REVOKED_SERIALS if serial not in used)
    for mp_id in (one for one in system if not (folder / OURS / "peers" / one).exists()):
        with _new_folder(folder / OURS / "peers" / mp_id) as ours, _new_folder(folder / THEIRS / "own" / mp_id) as own:
            _write_identity(authority.identity(mp_id, addresses.system, now), own, ours)
        added.append(mp_id)
    for mp_id in (one for one in partners if not (folder / OURS / "own" / one).exists()):
        address = addresses.listener
        with (
            _new_folder(folder / OURS / "own" / mp_id) as own,
            _new_folder(folder / THEIRS / "peers" / mp_id) as theirs,
        ):
            _write_identity(authority.identity(mp_id, address, now), own, theirs)
            write_pair(own / "expired", authority.expired(mp_id, address, now))
            if serial := next(free_serials, None):
                write_pair(own / "revoked", authority.issue(mp_id, "signing", address, now, serial))
        added.append(mp_id)
    return added


@contextmanager
def _new_folder(path: Path) -> Iterator[Path]:
    """Yields a folder that becomes `path` when it is complete, so that an interruption leaves no half of a party."""
    draft = path.with_name(f".{path.name}")
    shutil.rmtree(draft, ignore_errors=True)
    yield draft
    if path.exists():  # ahbcert's folder lacks this party, so the keys here are of no use, but they are kept
        path.rename(path.with_name(f".{path.name}-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"))
    draft.rename(path)


def _write_identity(identity: Identity, own: Path, public: Path) -> None:
    for use in USES:
        write_pair(own / use, getattr(identity, use))
        _write_certificates(public / f"{use}.crt", [getattr(identity, use).certificate])


def _authority(folder: Path, addresses: Addresses, now: datetime) -> Authority:
    if (folder / "root.key").exists():
        return Authority(read_pair(folder / "root.crt", folder / "root.key"), addresses.crl)
    if folder.exists() and any(folder.iterdir()):
        raise UsageError(f"{folder} is not empty, and has no root.key of a test PKI. Name a new folder.")
    authority = Authority.new(now, addresses.crl)
    write_pair(folder / "root", authority.pair)
    (folder / ".gitignore").write_text("# This folder holds private keys.\n*\n", encoding="utf-8")
    crl = authority.crl(_REVOKED_SERIALS, now).public_bytes(Encoding.DER)
    for side in (OURS, THEIRS):
        _write_certificates(folder / side / "trust" / "root.crt", authority.pair.chain)
        (folder / side / "trust" / "root.crl").write_bytes(crl)
    (folder / THEIRS / "README.txt").write_text(_INSTRUCTIONS.format(**vars(addresses)), encoding="utf-8")
    return authority


def _write_certificates(path: Path, chain: Sequence[x509.Certificate]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(certificate.public_bytes(Encoding.PEM) for certificate in chain))


def write_pair(stem: Path, pair: KeyPair) -> None:
    _write_certificates(stem.with_suffix(".crt"), pair.chain)
    with os.fdopen(os.open(stem.with_suffix(".key"), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(pair.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
