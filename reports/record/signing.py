"""Makes and reads Ed25519 keys, and signs the seal of a run. OpenSSL can read and write the same files."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from msgspec import structs

from ahbcert.reports.record.folder import SEAL, SIGNATURE, write_together
from ahbcert.reports.record.seal import Seal, bytes_of, seal_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import text_of

try:
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
except ImportError:
    raise UsageError('signatures need the extra "sign"; in your clone of ahbcert, run: pip install ".[sign]"') from None

PASSWORD = "AHBCERT_KEY_PASSWORD"


def fingerprint_of(public_key: str) -> str:
    """Gives a digest of the key that is short enough to read out on the phone."""
    digest = hashlib.sha256(bytes.fromhex(public_key)).hexdigest()
    return " ".join(digest[at : at + 4] for at in range(0, 32, 4))


def public_path_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.pub")


def _password() -> bytes | None:
    return os.fsencode(os.environ.get(PASSWORD, "")) or None


def make_key(path: Path) -> str:
    """Writes both keys, and returns the public one."""
    for taken in (path, public_path_of(path)):
        if taken.exists():
            raise UsageError(f"{taken} exists, and a key is never overwritten; name a new file")
    key, password, pem = Ed25519PrivateKey.generate(), _password(), serialization.Encoding.PEM
    protection = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as private:
        private.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, protection))
    public = key.public_key()
    public_path_of(path).write_bytes(public.public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public.public_bytes_raw().hex()


def _key_file(path: Path) -> bytes:
    """Reads a key without the indents and blank lines that it gains when it is pasted into a mail or a CI variable."""
    return "".join(f"{line.strip()}\n" for line in text_of(path).splitlines() if line.strip()).encode()


def read_private_key(path: Path) -> Ed25519PrivateKey:
    content = _key_file(path)
    if b"PRIVATE KEY" not in content:
        raise UsageError(f"{path} holds no private key; `ahbcert keygen FILE` makes one")
    load = serialization.load_ssh_private_key if b"OPENSSH" in content else serialization.load_pem_private_key
    for password in dict.fromkeys([None, _password()]):
        try:
            key = load(content, password)
        except (TypeError, ValueError, UnsupportedAlgorithm):
            continue
        if not isinstance(key, Ed25519PrivateKey):
            raise UsageError(f"{path} is no Ed25519 key; `ahbcert keygen FILE` makes one")
        return key
    raise UsageError(f"cannot open the key {path}: it is damaged, or {PASSWORD} does not hold its password")


def read_public_key(path: Path) -> str:
    content = _key_file(path)
    if b"PRIVATE KEY" in content:
        raise UsageError(f"{path} is a private key, which stays with the signer; name {public_path_of(path).name}")
    load = serialization.load_ssh_public_key if content.startswith(b"ssh-") else serialization.load_pem_public_key
    try:
        key = load(content.strip())
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise UsageError(f"{path} holds no public Ed25519 key")
    return key.public_bytes_raw().hex()


def sign(folder: Path, verified: Seal, key: Ed25519PrivateKey) -> str:
    """Signs the evidence that was verified, and the report files as they are now. Returns the public key."""
    public_key = key.public_key().public_bytes_raw().hex()
    content = bytes_of(structs.replace(verified, views=seal_of(folder).views, signed_by=public_key))
    write_together({folder / SIGNATURE: key.sign(content), folder / SEAL: content})
    return public_key


def is_signed(seal: Seal, signature: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(seal.signed_by)).verify(signature, bytes_of(seal))
    except (InvalidSignature, ValueError):
        return False
    return True
