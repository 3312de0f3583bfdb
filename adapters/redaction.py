"""Keeps the values of environment variables out of what a run stores.

A system that fails may print any variable that it inherited, and no list of secret names is complete. So every
value counts as a secret unless it is plainly harmless.
"""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Iterable
from functools import cache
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
_SHORTEST, _SHORTEST_PART, _SHORTEST_INSIDE_A_WORD = 4, 6, 8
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


def secrets_in_environment(added: dict[str, str]) -> list[str]:
    """Returns the values that a child process inherits, and the passwords and lines within them."""
    values = [value.strip() for name, value in {**os.environ, **added}.items() if not _is_harmless(name, value)]
    passwords = [password for value in values for password in passwords_in(value)]
    others = [line.strip() for value in values for line in value.splitlines()]
    others += [base64.b64encode(os.fsencode(value)).decode().rstrip("=") for value in values if len(value) >= _SHORTEST]
    found = [one for one in values + passwords if len(one) >= _SHORTEST]
    return list(dict.fromkeys(found + [one for one in others if len(one) >= _SHORTEST_PART]))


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
    return max(words, key=len), f"{pattern}|{loose}"


def masked(text: str, secrets: Iterable[str], mask: str = MASK) -> str:
    present = [secret for secret in secrets if secret and _spellings(secret)[0] in text] if text else []
    for secret in sorted(present, key=len, reverse=True):
        text = re.sub(_spellings(secret)[1], mask, text)
    return text


def masked_reply(reply: str, secrets: Iterable[str]) -> str:
    """Masks the remarks (FTX+AAO and FTX+ABO) of a raw reply. The rest stays as it is, since the verdict reads it."""
    release, end = map(re.escape, reply[6:9:2] if reply.startswith("UNA") and len(reply) > 8 else "?'")
    remark = rf"(?s)(FTX\W(?:AAO|ABO)\W)((?:{release}.|[^{end}])*)"
    return re.sub(remark, lambda found: found[1] + masked(found[2], secrets, "xxx"), reply)
