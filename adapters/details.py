"""Prepares what a system printed for a reaction's detail: shortened, without control characters and secrets."""

from __future__ import annotations

import itertools
import os
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from ahbcert.adapters.redaction import MASK, masked, passwords_in
from ahbcert.edifact.encoding import decode

LIMIT = 2000
_CONTROL = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SHORTEST_GUESSED_SECRET = 6
_FLAG = "--[a-z][a-z-]*|-[A-Za-z]"
_HARMLESS = re.compile(rf"{_FLAG}|--?|\{{file\}}|\{{date\}}")


def words_of(command: str) -> list[str]:
    """Splits a command as a shell would. On Windows a backslash belongs to a path, and escapes nothing."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if sys.platform == "win32" else "\\"
    return list(lexer)


def public_words(words: Sequence[str], cwd: str | None = None) -> list[str]:
    """Masks all words but the program, its files, placeholders and the names of flags, since any may be a password."""
    shown = list(words[:1])
    for before, word in itertools.pairwise(words):
        name, equals, value = word.partition("=")
        if _HARMLESS.fullmatch(word) or (before == "-m" and word.replace(".", "_").isidentifier()):
            shown.append(word)
        elif equals and re.fullmatch(_FLAG, name):
            shown.append(word if _HARMLESS.fullmatch(value) else f"{name}={MASK}")
        else:
            shown.append(word if word and os.path.exists(Path(cwd or "", word)) else MASK)  # noqa: PTH110 - never raises
    return shown


def secrets_in_command(words: Sequence[str], cwd: str | None = None) -> list[str]:
    """Returns the arguments to mask in a program's output. A program that fails may print them, whole or in part."""
    hidden = [word for word, shown in zip(words, public_words(words, cwd), strict=True) if word != shown]
    parts = [part for word in hidden for part in (word, word.partition("=")[2], word[2:] * word.startswith("-"))]
    parts += [part for word in hidden for part in passwords_in(word)]
    return [part for part in parts if len(part) >= _SHORTEST_GUESSED_SECRET]


def excerpt(output: bytes | str, secrets: Iterable[str] = ()) -> str:
    if isinstance(output, bytes):
        output = decode(output).text
    text = masked(_CONTROL.sub("", output), secrets).strip().encode(errors="replace").decode()
    return text if len(text) <= LIMIT else f"{text[: LIMIT // 2]} [...] {text[-LIMIT // 2 :]}"
