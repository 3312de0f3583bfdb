"""Writes and reads the lines of JSON between ahbcert and a harness. `protocol.schema.json` defines them."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Collection
from dataclasses import asdict
from typing import Any, Literal, TypeVar

import msgspec

from ahbcert.adapters.interface import Answer, Complaint, Description, Reaction, Status, Submission

VERSION = 1
Message = dict[str, Any]
_IN_A_HELLO = (
    "product",
    "version",
    "view",
    "supports",
    "in_flight",
    "answers_late",
    "timeout",
    "remote",
    "capabilities",
    "stores",
)
_T = TypeVar("_T")


class ProtocolError(ValueError):
    pass


def line(message: Message) -> bytes:
    return json.dumps(message).encode() + b"\n"


def submission_message(submission: Submission, kind: str = "submit") -> Message:
    data = base64.b64encode(submission.data).decode()
    return {"type": kind, "reference": submission.reference, "date": submission.date.isoformat(), "data": data}


def answer_message(reference: str, reaction: Reaction) -> Message:
    stored = {} if reaction.stored is None else {"stored": reaction.stored}
    return (
        stored
        | {
            "type": "answer",
            "reference": reference,
            "status": reaction.status,
            "complaints": [asdict(complaint) for complaint in reaction.complaints],
            "replies": [base64.b64encode(reply).decode() for reply in reaction.replies],
            "detail": reaction.detail,
        }
        | ({} if reaction.rewritten is None else {"rewritten": base64.b64encode(reaction.rewritten).decode()})
    )


def _converted(kind: type[_T], message: Message, names: Collection[str] | None = None) -> _T:
    """Converts a line's fields, or only those in `names`, and checks their types. A null field counts as left out."""
    given = {name: value for name, value in message.items() if value is not None and name in (names or message)}
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError as error:
        raise ProtocolError(str(error)[:200]) from None


def read_hello(message: Message) -> Description:
    if message.get("type") != "hello":
        raise ProtocolError('its first line is not of the type "hello"')
    if message.get("protocol") != VERSION:
        raise ProtocolError(f"it speaks protocol {message.get('protocol')!r}, and ahbcert speaks {VERSION}")
    if not message.get("product"):
        raise ProtocolError("it names no product")
    description = _converted(Description, message | {"timeout": message.get("timeout") or None}, _IN_A_HELLO)
    if not 0 < description.timeout < math.inf or description.in_flight < 1:
        raise ProtocolError("timeout and in_flight must be numbers above 0")
    return description


class _AnswerLine(msgspec.Struct):
    type: Literal["answer"]
    reference: str
    status: Status
    complaints: tuple[Message, ...] = ()
    replies: tuple[str, ...] = ()
    rewritten: str | None = None
    stored: Message | None = None
    detail: str = ""
    final: bool = True


def read_answer(message: Message) -> Answer:
    given = _converted(_AnswerLine, message)
    complaints = tuple(_converted(Complaint, one) for one in given.complaints)
    rewritten = None if given.rewritten is None else _from_base64(given.rewritten)
    replies = tuple(map(_from_base64, given.replies))
    reaction = Reaction(given.status, complaints, replies, given.detail, rewritten, stored=given.stored)
    return Answer(given.reference, reaction, given.final)


def _from_base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise ProtocolError("a reply is not Base64") from None
