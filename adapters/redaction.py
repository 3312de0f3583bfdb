"""Keeps the values of environment variables out of what a run stores.

A system that fails may print any variable that it inherited, and no list of secret names is complete. So every
value counts as a secret unless it is plainly harmless.
"""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from urllib.parse import unquote

MASK = "***"
_SECRET_NAME = re.compile("TOKEN|SECRET|PASS|PWD|KENNWORT|CREDENTIAL|KEY", re.IGNORECASE)
_PASSWORDS = (
    re.compile(r"://[^:/@\s]*:(\S+)@"),
    re.compile(r"^\w+[:/](?!/)([^\s@]+)"),
    re.compile(rf"(?:Bearer |Basic |(?:{_SECRET_NAME.pattern})\w*[\"']?[=: ]+[\"']?)([^\s&;'\"]+)", re.IGNORECASE),
)
_HARMLESS_NAME = re.compile(
    r"(?:PYTHON)?PATH|PATHEXT|LANG|LANGUAGE|LC_\w+|TZ|TERM|COLORTERM|USER|USERNAME|LOGNAME|OS|NO_PROXY", re.IGNORECASE
)
_HARMLESS_VALUE = re.compile(
    r"true|false|none|null|auto|always|never|debug|info|warn|warning|error|utf-8|localhost|127\.0\.0\.1", re.IGNORECASE
)
_SHORTEST, _SHORTEST_PART, _SHORTEST_INSIDE_A_WORD, _SHORTEST_TOKEN = 4, 6, 8, 16
_PIECE = re.compile(f"[A-Za-z0-9]{{{_SHORTEST_INSIDE_A_WORD},}}")
_WORD = re.compile("[A-Za-z](?:[^A-Za-z]*[A-Za-z]){2}")
_INTERCHANGE = re.compile(r"((?>.*?(?=UN[AB]\W)))(.*UNZ(?:\?.|[^'\n])*)(.*)", re.DOTALL)
_LETTERS_AND_DIGITS = re.compile("[A-Za-z0-9]+")
_ANY_SPELLING = r"(?:\\(?:u[0-9A-Fa-f]{4}|x[0-9A-Fa-f]{2}|[nrt])|%[0-9A-Fa-f]{2}|&#?\w{2,8};|[^A-Za-z0-9])"
"""Matches a character that is no letter or digit, as it is or as JSON, Python, a URL or HTML escapes it."""


def _is_harmless(name: str, value: str) -> bool:
    is_a_path = os.path.isabs(value) and os.path.exists(value)  # noqa: PTH110, PTH117 - these never raise
    if _SECRET_NAME.search(name):
        return is_a_path or value.lower() in ("true", "false")
    return is_a_path or bool(_HARMLESS_NAME.fullmatch(name) or _HARMLESS_VALUE.fullmatch(value))


def passwords_in(value: str) -> list[str]:
    """Returns what looks like a password within a URL, a connection string or a header."""
    found = [password for pattern in _PASSWORDS for password in pattern.findall(value)]
    return found + [unquote(password) for password in found]


def values_in_environment(added: dict[str, str]) -> list[str]:
    """Returns the values that a child process inherits, and the passwords and lines within them."""
    values = [value.strip() for name, value in {**os.environ, **added}.items() if not _is_harmless(name, value)]
    passwords = [password for value in values for password in passwords_in(value)]
    lines = [line.strip() for value in values for line in value.splitlines()]
    found = [one for one in values + passwords if len(one) >= _SHORTEST]
    return list(dict.fromkeys(found + [line for line in lines if len(line) >= _SHORTEST_PART]))


def secrets_in_environment(added: dict[str, str]) -> list[str]:
    """Returns the values of `values_in_environment`, also in Base64 and in hexadecimal."""
    values = values_in_environment(added)
    return list(dict.fromkeys([*values, *(form for value in values for form in _encoded(os.fsencode(value)))]))


def _encoded(value: bytes) -> Iterator[str]:
    yield base64.b64encode(value).decode().rstrip("=")
    # Within a longer text, such as `user:password`, Base64 has three forms. Their ends depend on the neighbours.
    for before in range(3):
        inner = base64.b64encode(bytes(before) + value).decode()[(before * 8 + 5) // 6 : (before + len(value)) * 8 // 6]
        if len(inner) >= _SHORTEST_INSIDE_A_WORD:
            yield inner
    if len(value) >= _SHORTEST_PART:
        yield value.hex()


@cache
def _spellings(secret: str) -> tuple[str, str]:
    """Returns a piece of the secret that no escaping changes, and a regex for the secret however it is escaped."""
    words, pattern = _LETTERS_AND_DIGITS.findall(secret), re.escape(secret)
    if sum(map(len, words)) < _SHORTEST:
        return "", pattern
    gaps = [f"{_ANY_SPELLING}{{1,{4 * len(gap)}}}" for gap in _LETTERS_AND_DIGITS.split(secret)[1:-1]]
    loose = "".join(word + gap for word, gap in zip(words, [*gaps, ""], strict=True))
    if sum(map(len, words)) < _SHORTEST_INSIDE_A_WORD:
        # A short value is masked only as a whole word, so that a port number does not take digits out of an id.
        return max(words, key=len), rf"(?:(?<![A-Za-z0-9])|(?<=\\[nrt])|(?<=%..))(?:{pattern}|{loose})(?![A-Za-z0-9])"
    return max(words, key=len), f"(?i:{pattern}|{loose})"


@lru_cache(maxsize=8)
def _pieces_of(secrets: tuple[str, ...]) -> list[tuple[str, str]]:
    """Pairs each secret with its unchanging piece in lower case, the longest secret first."""
    return [(_spellings(one)[0].lower(), one) for one in sorted(filter(None, secrets), key=len, reverse=True)]


def _found_in(text: str, secrets: Iterable[str]) -> list[str]:
    """Returns the secrets that may stand in the text, the longest first."""
    lowered = text.lower()
    return [secret for piece, secret in _pieces_of(tuple(secrets)) if piece in lowered] if text else []


@lru_cache(maxsize=8)
def _tokens_in(secrets: tuple[str, ...]) -> str:
    """Joins the long words of the secrets that look drawn at random, as keys and tokens do."""
    words = (word for secret in secrets for word in _LETTERS_AND_DIGITS.findall(secret) if len(word) >= _SHORTEST_TOKEN)
    return " ".join(word for word in words if not (word.isalpha() or word.isdigit()))


def _replaced(text: str, secrets: Iterable[str], mask: str) -> str:
    for secret in secrets:
        text = re.sub(_spellings(secret)[1], mask, text)
    return text


def masked(text: str, secrets: Iterable[str], mask: str = MASK) -> str:
    """Masks each secret, and each piece of a token that a program has cut short or wrapped into lines."""
    if not text:
        return text
    secrets = tuple(secrets)
    text, tokens = _replaced(text, _found_in(text, secrets), mask), _tokens_in(secrets)
    if not tokens:
        return text
    return _PIECE.sub(lambda piece: mask if piece[0] in tokens and not piece[0].isdigit() else piece[0], text)


def masked_output(output: str, secrets: Iterable[str], sent: str) -> str:
    """Masks what a system repeats from the file `sent`, such as a stored value or the whole interchange.

    What was sent stays, and so do numbers and dates, since the verdict compares them.
    """
    if len(output) < _SHORTEST:
        return output
    words = [secret for secret in _found_in(output, secrets) if _WORD.search(secret)]
    return _replaced(output, (word for word in words if not re.search(_spellings(word)[1], sent)), "xxx")


def masked_reply(reply: str, secrets: Iterable[str], sent: str = "") -> str:
    """Masks the free texts (FTX) of a raw reply, and all that stands before or after its interchange.

    The rest stays as it is, since the verdict reads it. A reply that has no end cannot be read, and is masked whole.
    """
    secrets, whole = tuple(secrets), _INTERCHANGE.fullmatch(reply)
    before, inner, after = whole.groups() if whole else ("", reply, "")
    release, end = map(re.escape, inner[6:9:2] if inner.startswith("UNA") and len(inner) > 8 else "?'")

    def text(found: re.Match[str]) -> str:
        is_a_remark = found[2] in ("AAO", "ABO")
        return found[1] + (masked(found[3], secrets, "xxx") if is_a_remark else masked_output(found[3], secrets, sent))

    inner = re.sub(rf"(?s)(FTX\W(?!Z02)(\w{{3}})\W)((?:{release}.|[^{end}])*)", text, inner)
    if whole is None:
        return masked_output(inner, secrets, sent)
    return masked_output(before, secrets, sent) + inner + masked_output(after, secrets, sent)
