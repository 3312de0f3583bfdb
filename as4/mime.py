"""Packs an envelope and its parts into the body of an HTTP message, and unpacks one."""

from __future__ import annotations

import base64
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from email.message import Message
from email.parser import HeaderParser
from email.utils import collapse_rfc2231_value
from urllib.parse import unquote

from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.names import BINARY_TYPE, SOAP_TYPE

_MOST_PARTS = 16
_LONGEST_HEADERS = 8192
_END_OF_HEADERS = re.compile(rb"\r?\n\r?\n")
_ENVELOPE_ID = "envelope@ahbcert"


@dataclass(frozen=True)
class Package:
    """The body of an HTTP request or response, with its Content-Type."""

    content_type: str
    body: bytes


@dataclass(frozen=True)
class Part:
    content: bytes
    content_type: str = BINARY_TYPE


def content_id(uri: str) -> str:
    """Returns the Content-ID that a `cid:` URI names, or nothing for another URI."""
    return unquote(uri[4:]) if uri.startswith("cid:") else ""


def pack(envelope: bytes, parts: Mapping[str, Part] | None = None) -> Package:
    envelope_type = f"{SOAP_TYPE}; charset=UTF-8"
    if not parts:
        return Package(envelope_type, envelope)
    boundary = f"part-{secrets.token_hex(16)}"
    pieces = []
    for name, part in {_ENVELOPE_ID: Part(envelope, envelope_type), **parts}.items():
        headers = f"Content-Type: {part.content_type}\r\nContent-Transfer-Encoding: binary\r\nContent-ID: <{name}>"
        pieces += [f"--{boundary}\r\n{headers}\r\n\r\n".encode(), part.content, b"\r\n"]
    return Package(
        f'multipart/related; boundary="{boundary}"; type="{SOAP_TYPE}"; start="<{_ENVELOPE_ID}>"',
        b"".join([*pieces, f"--{boundary}--\r\n".encode()]),
    )


def unpack(package: Package) -> tuple[bytes, dict[str, Part]]:
    """Returns the envelope, and a dict from Content-ID to each other part."""
    headers = Message()
    headers["Content-Type"] = package.content_type[:_LONGEST_HEADERS]
    if headers.get_content_type() != "multipart/related":
        return package.body, {}
    parts: dict[str, Part] = {}
    for piece in _pieces(package.body, _parameter(headers, "boundary")):
        name, part = _part(piece)
        if parts.setdefault(name, part) is not part:
            raise RefusedError(Reason.MIME, f"Two MIME parts have the Content-ID {quoted(name)}.")
    start = _parameter(headers, "start").strip("<>") or next(iter(parts), "")
    if start not in parts:
        raise RefusedError(Reason.MIME, "No MIME part holds the SOAP envelope.")
    return parts.pop(start).content, parts


def _parameter(headers: Message, name: str) -> str:
    try:
        return collapse_rfc2231_value(headers.get_param(name, ""))
    except (TypeError, ValueError):  # `email` raises these for odd continuations and character sets
        raise RefusedError(Reason.MIME, "The Content-Type cannot be read.") from None


def _pieces(body: bytes, boundary: str) -> list[bytes]:
    """Splits the body at its boundaries. The parser of `email` would not do: it works on text, and the parts are
    binary.
    """
    if not boundary or not boundary.isascii():
        raise RefusedError(Reason.MIME, "The Content-Type names no boundary.")
    _, *pieces = (b"\r\n" + body).split(b"\r\n--" + boundary.encode(), _MOST_PARTS + 1)
    if not pieces or not pieces[-1].startswith(b"--"):
        raise RefusedError(Reason.MIME, f"The closing MIME boundary does not come within {_MOST_PARTS} parts.")
    return pieces[:-1]


def _part(piece: bytes) -> tuple[str, Part]:
    end = _END_OF_HEADERS.search(piece, 0, _LONGEST_HEADERS)
    if end is None:
        raise RefusedError(Reason.MIME, "The headers of a MIME part do not end.")
    headers = HeaderParser().parsestr(piece[: end.start()].decode("latin-1").lstrip())
    content = piece[end.end() :]
    if str(headers.get("Content-Transfer-Encoding", "")).strip().lower() == "base64":
        try:
            content = base64.b64decode(content)
        except ValueError:
            raise RefusedError(Reason.MIME, "A MIME part is not Base64, although it says so.") from None
    return str(headers.get("Content-ID", "")).strip().strip("<>"), Part(content, headers.get_content_type())
