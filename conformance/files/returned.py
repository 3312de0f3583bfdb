"""Collects the replies to an exported run, however they were packed for the way back.

A reply that is overlooked would count as silence and accuse the system. So an archive that cannot be opened is an
error, and a reply that cannot be read leaves its case undecided.
"""

from __future__ import annotations

import io
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ahbcert.adapters.inbox import may_be_a_reply
from ahbcert.adapters.limits import is_over
from ahbcert.adapters.replies import reference_key
from ahbcert.conformance.files.archives import HEAD, File, Limits, Problem, Unpacker, archive_kind, is_skipped
from ahbcert.edifact.replies import (
    LARGEST,
    MEGABYTE,
    UnreadableReplyError,
    gunzipped_start,
    interchanges_in,
    read_replies,
    references_in_fragment,
    unpacked,
)
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import read_bytes

_LIMITS = Limits(size=LARGEST, adjustable=False)
_UNSUPPORTED_ARCHIVES = (b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


@dataclass
class Returned:
    """Holds the replies that the vendor has returned.

    `whole` maps the reference of a sent file to its replies. `cut_off` maps such a reference to the name of a file in
    which its reply is incomplete.
    """

    whole: dict[str, list[str]] = field(default_factory=dict)
    cut_off: dict[str, str] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)
    has_unknown_replies: bool = False
    """Whether an unreadable file names no reference, so that it may answer any of the sent files."""

    def add(self, name: str, content: bytes) -> None:
        pieces, rest = [], content
        with suppress(UnreadableReplyError):
            rest = unpacked(content)
            pieces = interchanges_in(rest, anywhere=True)
        read, broken = set[str](), set[str]()
        for piece in pieces or [content]:
            try:
                for key in {reference_key(reply.answers) for reply in read_replies(piece)} - {""}:
                    self.whole.setdefault(key, []).append(piece.decode(ENCODING))
                    read.add(key)
            except UnreadableReplyError:
                self.unreadable.append(name)
                broken |= set(map(reference_key, references_in_fragment(piece)))
        if passed_over := set(map(reference_key, references_in_fragment(rest))) - read - broken:
            self.unreadable.append(name)
        is_unknown = name in self.unreadable[-1:] and not (read or broken or passed_over)
        self.has_unknown_replies |= is_unknown and not _is_a_note(name) and may_be_a_reply(Path(name).name, content)
        self.cut_off |= dict.fromkeys(broken | passed_over, name)


def _is_a_note(name: str) -> bool:
    """Whether the file is the text of a mail, or one that a file manager has left."""
    return name.endswith("/text") or Path(name).name.startswith(".")


def _unreadable(name: str, cause: str) -> UsageError:
    return UsageError(f"{name} cannot be read ({cause}); unpack it yourself or split it, and name the folder")


def _why_no_reply(name: str, head: bytes) -> str:
    """Returns "" for a file that is to be read as a reply, or else the reason why not, such as that it is an archive.

    A file that is only gzipped stays packed, so that a cut-off one can still be read in part.
    """
    if "/__MACOSX/" in name:
        return "it is macOS's note on another file"
    is_outlook_mail = head.startswith(b"\xd0\xcf\x11\xe0") and name.lower().endswith(".msg")
    if is_outlook_mail or head.startswith(_UNSUPPORTED_ARCHIVES):
        raise _unreadable(name, "only ZIP, tar, gzip and .eml are read")
    if name.lower().endswith(".zip") and not archive_kind(head):
        raise _unreadable(name, "it is no ZIP archive")
    return "it is an archive" if archive_kind(gunzipped_start(head, HEAD)) else ""


def returned_in(paths: Iterable[Path]) -> Returned:
    returned = Returned()
    for path in paths:
        for file in sorted(one for one in path.rglob("*") if one.is_file()) if path.is_dir() else [path]:
            for found in Unpacker(_LIMITS, _why_no_reply).files(file.name, io.BytesIO(read_bytes(file))):
                if isinstance(found, Problem) and not is_skipped(found):
                    raise _unreadable(found.name, found.cause)
                if isinstance(found, File):
                    if is_over(found.data, LARGEST):
                        raise _unreadable(found.name, f"it unpacks to over the limit of {LARGEST / MEGABYTE:g} MB")
                    returned.add(found.name, found.data)
    return returned
