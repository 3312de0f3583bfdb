"""Writes and checks `seal.json`, which holds the SHA-256 digest of each file of a run. A signature signs this file.

The seal also holds its own digest and is always formatted alike, so that no byte of it can change unnoticed either.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import msgspec
from msgspec import Struct, structs

from ahbcert.reports.record.folder import (
    CERTIFICATE,
    FINDINGS,
    JOURNAL,
    RUN,
    SEAL,
    SIGNATURE,
    VIEW_FILES,
    write_atomically,
)
from ahbcert.reports.record.run import FORMAT
from ahbcert.rulebook.errors import UsageError

_PACKAGES_THAT_JUDGE = ("conformance", "reports", "adapters", "strategies", "checker", "rulebook", "as4", "edifact")
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
"""A file manager leaves these in any folder that it shows, so they are no evidence."""


class Seal(Struct, kw_only=True):
    format: int
    evidence: dict[str, str]
    views: dict[str, str]
    """Maps each report file to its digest when it was first drawn.

    Reports may be redrawn, so a change is only noted.
    """
    judge: str
    """A digest of the code that judged the run. Two commits may differ in it and have one version number."""
    signed_by: str = ""
    """The public key, in hexadecimal."""
    digest: str = ""
    """The digest of the seal itself, taken while this field is empty."""


class BrokenSealError(Exception):
    pass


def digest_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def evidence_in(folder: Path) -> list[str]:
    examples = (path for path in (folder / FINDINGS).rglob("*") if path.name not in _LITTER)
    paths = [folder / CERTIFICATE, folder / RUN, folder / JOURNAL, *sorted(examples)]
    return [path.relative_to(folder).as_posix() for path in paths if path.is_file()]


@cache
def judge_in_use() -> str:
    """Gives a digest of the installed source, which tells whether the same code judged a stored run."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for path in (path for name in _PACKAGES_THAT_JUDGE for path in sorted((package / name).rglob("*.py"))):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _as_json(seal: Seal) -> bytes:
    return msgspec.json.format(msgspec.json.encode(seal), indent=1) + b"\n"


def bytes_of(seal: Seal) -> bytes:
    digest = hashlib.sha256(_as_json(structs.replace(seal, digest=""))).hexdigest()
    return _as_json(structs.replace(seal, digest=digest))


def seal_of(folder: Path) -> Seal:
    return Seal(
        format=FORMAT,
        evidence={name: digest_of(folder / name) for name in evidence_in(folder)},
        views={name: digest_of(folder / name) for name in VIEW_FILES.values() if (folder / name).is_file()},
        judge=judge_in_use(),
    )


def write_seal(folder: Path) -> None:
    (folder / SIGNATURE).unlink(missing_ok=True)  # it cannot belong to a new seal
    write_atomically(folder / SEAL, bytes_of(seal_of(folder)))


def read_seal(folder: Path) -> Seal:
    if not (folder / SEAL).is_file():
        raise BrokenSealError(f"{SEAL} is missing: the run did not finish, or the file was removed")
    content = (folder / SEAL).read_bytes()
    try:
        seal = msgspec.json.decode(content, type=Seal)
    except (msgspec.DecodeError, UnicodeError):
        raise BrokenSealError(f"{SEAL} was changed") from None
    if content != bytes_of(seal):
        raise BrokenSealError(f"{SEAL} was changed{_by_line_ends(content, bytes_of(seal))}")
    if seal.format != FORMAT:
        raise UsageError(
            f"{folder / SEAL} is in format {seal.format}; this ahbcert reads {FORMAT}, so take a later one"
        )
    return seal


def _by_line_ends(found: bytes, sealed: bytes) -> str:
    hint = " in its line ends, as git and FTP do to text; pass a run on as a zip file"
    return hint if found.replace(b"\r\n", b"\n") == sealed else ""


def changed_evidence(folder: Path, seal: Seal) -> Iterator[str]:
    """Names each file that differs from the seal. It opens no path from the seal, since that may come from anyone."""
    present = dict.fromkeys(evidence_in(folder))
    for name in dict.fromkeys([CERTIFICATE, RUN, JOURNAL, *seal.evidence, *present]):
        if name not in present:
            yield f"{name} is missing"
        elif name not in seal.evidence:
            yield f"{name} was added"
        elif digest_of(folder / name) != seal.evidence[name]:
            yield f"{name} was changed"


def changed_views(folder: Path, seal: Seal) -> list[str]:
    present = [name for name in VIEW_FILES.values() if (folder / name).is_file()]
    return [name for name in present if digest_of(folder / name) != seal.views.get(name)]
