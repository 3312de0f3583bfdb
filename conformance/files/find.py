"""Finds the interchanges behind the paths that a user names: files, folders, archives and standard input.

`find` yields the files, and `interchanges_in` takes one apart, which another process may do. Nothing here raises for a
bad file. It is yielded as a `Problem`, so that it never stops the others.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ahbcert.conformance.files.archives import DEFAULT_LIMITS, HEAD, File, Limits, Problem, Unpacker, is_skipped
from ahbcert.conformance.files.restore import is_bare, longest_segment, restore, why_not_edifact
from ahbcert.edifact.encoding import decode
from ahbcert.edifact.message_types import MESSAGE_TYPES

STANDARD_INPUT = "-"
_EDIFACT_NAME = re.compile(rf"(?i)(?!\.).*\.(?:edi|edifact|txt)(?:\.gz)?|(?:{'|'.join(MESSAGE_TYPES)})_\w*")
"""Matches the names of files that claim to be EDIFACT.

The market's own file names end in `.txt` (Allgemeine Festlegungen 2.12).
"""
_NOTE_NAME = re.compile(r"(?i)(?:read_?me|lies_?mich|notes?|notiz(?:en)?|hinweise?|info|licen[cs]e|changelog)\.txt")


@dataclass(frozen=True)
class FoundInterchange:
    name: str
    data: bytes
    notes: tuple[str, ...] = ()
    number: int = 1
    """Its place among the interchanges of its file, from 1."""
    bare: bool = False
    """Whether it is a message that was saved without UNB and UNZ."""
    is_the_rest: bool = False
    """Whether it stands for all further interchanges, since the file has a flood of them that are too short."""


def interchanges_in(
    file: File, *, strict: bool = False, limits: Limits = DEFAULT_LIMITS
) -> list[FoundInterchange] | Problem:
    """Restores the interchanges of a file as they were sent. With `strict`, it takes the bytes as they are."""
    is_cut = False
    if not strict:
        pieces, notes, is_cut = restore(file.data)
    elif file.data.startswith((b"UNA", b"UNB", b"UNH")):
        pieces = [file.data]
        notes = ["it looks like UTF-8, and is read as ISO 8859-1"] if decode(file.data).unicode_form else []
    else:
        form = next(iter(restore(file.data[:HEAD]).notes), "it does not start with UNA or UNB")
        return Problem(file.name, "not-edifact", f"not EDIFACT as sent: {form}")
    found = []
    for number, data in enumerate(pieces, 1):
        if len(data) > limits.segment and (longest := longest_segment(data)) > limits.segment:
            cause = f"a segment has {longest} bytes, over the limit of {limits.segment}; --max-segment raises it"
            return Problem(file.name, "refused", cause)
        bare = not strict and is_bare(data)
        own = ["no UNB and UNZ, so the envelope is not checked; on the wire a message needs one"] if bare else []
        found.append(FoundInterchange(file.name, data, (*notes, *own), number, bare, is_cut and number == len(pieces)))
    return found


def find(paths: Iterable[str | Path], limits: Limits = DEFAULT_LIMITS) -> Iterator[File | Problem]:
    """Yields one file at a time, in the order of the paths. The files of a folder are sorted by their names."""
    for name in map(str, paths):
        if name != STANDARD_INPUT and name and os.path.isdir(name):  # noqa: PTH112 (Path.is_dir can raise)
            empty = True
            for found in _in_folder(name, limits):
                empty &= is_skipped(found)
                yield found
            if empty:
                yield Problem(name, "missing", "the folder holds no EDIFACT file")
        else:
            yield from _in_file(name, limits, named=True)


def _in_folder(folder: str, limits: Limits) -> Iterator[File | Problem]:
    waiting, seen = [folder], set()
    while waiting:
        folder = waiting.pop()
        try:
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            yield Problem(folder, "missing", f"cannot read it: {error.strerror}")
            continue
        inner = []
        for entry in entries:
            if entry.is_file(follow_symlinks=False) or os.path.isfile(entry):  # noqa: PTH113
                yield from _in_file(entry.path, limits, named=False)
            elif not os.path.isdir(entry):  # noqa: PTH112
                yield Problem(entry.path, "skipped", "not a regular file")
            elif entry.name.startswith("."):
                yield Problem(entry.path, "skipped", "a hidden folder")
            else:
                inner.append(entry.path)
        waiting += reversed(inner)


def _in_file(name: str, limits: Limits, *, named: bool) -> Iterator[File | Problem]:
    def passed_over(inner: str, cause: str) -> Problem:
        """Makes the `Problem` for a file that is not EDIFACT.

        If the user named it, or its name looks like an interchange's, it counts as broken and is not skipped.
        """
        base = inner.replace("\\", "/").rpartition("/")[2].lower()
        is_ours = (named and inner == name) or (_EDIFACT_NAME.fullmatch(base) and not _NOTE_NAME.fullmatch(base))
        return Problem(inner, "not-edifact" if is_ours else "skipped", f"not EDIFACT: {cause}")

    unpacker = Unpacker(limits, lambda _, head: why_not_edifact(head), passed_over, name if named else "")
    try:
        piped = name == STANDARD_INPUT
        with open(sys.stdin.fileno() if piped else name, "rb", closefd=not piped) as opened:
            yield from unpacker.files(name, opened)
    except FileNotFoundError:
        yield Problem(name, "missing", "there is no such file or folder")
    except OSError as error:
        yield Problem(name, "missing", f"cannot read it: {error.strerror or error}")
