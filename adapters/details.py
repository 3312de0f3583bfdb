"""What a system printed or answered, made fit for a reaction's detail."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

LIMIT = 2000
_SECRET_NAME = re.compile("TOKEN|SECRET|PASSWORD|PASSWD|PASSPHRASE|CREDENTIAL|API_?KEY", re.IGNORECASE)
_CONTROL = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SHORTEST_GUESSED_SECRET = 6


def secrets_in_environment(added: dict[str, str]) -> list[str]:
    """A child inherits them, and may print them when it fails."""
    named = [value for name, value in {**os.environ, **added}.items() if _SECRET_NAME.search(name)]
    return [value for value in named if len(value) >= _SHORTEST_GUESSED_SECRET]


def _decoded(output: bytes) -> str:
    try:
        return output.decode()
    except UnicodeDecodeError:
        return output.decode("latin-1")


def excerpt(output: bytes | str, secrets: Iterable[str] = ()) -> str:
    if isinstance(output, bytes):
        output = _decoded(output)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        output = output.replace(secret, "***")
    text = _CONTROL.sub("", output).strip().encode(errors="replace").decode()
    return text if len(text) <= LIMIT else f"{text[: LIMIT // 2]} [...] {text[-LIMIT // 2 :]}"
