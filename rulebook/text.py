"""Reads the text files that users write or edit, and the format line and comments of a rulebook's text files."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from ahbcert import fixtures
from ahbcert.edifact.encoding import decode
from ahbcert.rulebook.errors import RulebookError, UsageError, suggestion

_BUNDLED = Path(fixtures.__file__).parent
FORMAT = 1
HEADER = f"format {FORMAT}"
_INVISIBLE = re.compile("[\0\x1a\u200b]")
_TOML_HINTS = {
    "[“”„‘’]": 'Write plain "quotes".',  # noqa: RUF001
    r"\\": "Write a path with backslashes in 'single quotes'.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*[^\s\"'\[{]": "Write a text in quotes, a date as 2026-11-16, and a number with a decimal point.",
}
"""A dict from a regex to the likely remedy for a line that matches it and is not valid TOML."""
ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a ZIP archive, which Office files are too, and of the older Office formats."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None


def text_of(path: Path) -> str:
    """Returns a file's text, whichever encoding, line ends and invisible characters an editor gave it."""
    if path.is_relative_to(_BUNDLED) and path.is_file():
        return path.read_text("utf-8")  # no editor has changed a bundled file, and `check` starts a tenth sooner
    content = read_bytes(path)
    if content.startswith(ARCHIVE_MARKS):
        raise UsageError(f"{path} is an Office file or an archive; save it as plain text")
    return tidied(decode(content).text).replace("\N{NO-BREAK SPACE}", " ")


def tidied(text: str) -> str:
    """Drops invisible characters, ends each line with a line feed, and makes each umlaut one character."""
    return unicodedata.normalize("NFC", re.sub("\r+\n?", "\n", _INVISIBLE.sub("", text)))


def split_at_commas(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(part.strip() for text in texts for part in text.split(",") if part.strip())


def read_toml(path: Path) -> dict[str, Any]:
    """Parses a TOML file that a user wrote. It checks and removes the optional key `format`."""
    text = text_of(path)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""  # it may hold a secret, so it is not shown
        hint = next((hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line)), "")
        raise UsageError(f"{path} cannot be read: {error}. {hint}".strip()) from None
    if (found := content.pop("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        raise UsageError(f"{path} is in format {found!r}; this ahbcert reads format {FORMAT}")
    return content


def validated(
    table: Mapping[str, Any], types: Mapping[str, Any], place: str, hints: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Converts each value of a TOML table to the type of its key. `hints` says where a misplaced key belongs."""
    for key in (key for key in table if key not in types):
        raise UsageError(f"{place} has no key {key!r}. {(hints or {}).get(key) or suggestion(key.lower(), types)}")
    return {key: converted(value, types[key], f"{place}: {key}") for key, value in table.items()}


def converted(value: Any, kind: Any, place: str, *, strict: bool = True) -> Any:
    """Converts a value that a user wrote, or raises a `UsageError` that says what is wanted.

    `kind` is `Any`, a `Literal`, an `Annotated` type whose `Meta` has a description, or a function that parses the
    value. Unless `strict`, a number may be given as text.
    """
    value = value.strip(" \n") if isinstance(value, str) else value
    try:
        if get_origin(kind) is Literal:
            return msgspec.convert(str(value).lower(), kind)
        if get_origin(kind) is Annotated:
            return msgspec.convert(value, kind, strict=strict)
        return value if kind is Any else kind(value)
    except msgspec.ValidationError:
        wanted = " or ".join(get_args(kind)) if get_origin(kind) is Literal else get_args(kind)[1].description
        is_quoted = strict and isinstance(value, str) and get_args(kind)[0] in (bool, int, float)
        raise UsageError(f"{place} must be {wanted}{', without quotes' * is_quoted}") from None
    except ValueError as error:
        raise UsageError(f"{place}: {error}") from None


def after_header(text: str, source: str) -> str:
    """Checks the format line, and returns the text after it."""
    first, _, rest = text.partition("\n")
    if first.strip() != HEADER:
        raise RulebookError(f"{source} must start with the line {HEADER!r}; a later format needs a later ahbcert")
    return rest


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yields the indentation and content of each line that is neither blank nor a comment."""
    for line in text.split("\n"):
        content = line.strip()
        if content and not content.startswith("#"):
            yield len(line) - len(line.lstrip()), content


class located:
    """Puts the place before the message of a `RulebookError` that the `with` block raises."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, RulebookError):
            raise RulebookError(f"{self._place}: {error}") from None
