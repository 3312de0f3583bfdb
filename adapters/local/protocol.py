"""The JSON lines between ahbcert and a harness. `protocol.schema.json` is their definition."""

from __future__ import annotations

import base64
import json
import math
from dataclasses import asdict, fields
from typing import Any, TypeVar, get_args

from ahbcert.adapters.interface import DEFAULT_TIMEOUT, Answer, Complaint, Description, Reaction, Status, Submission

VERSION = 1
Message = dict[str, Any]
_T = TypeVar("_T")


class ProtocolError(ValueError):
    pass


def line(message: Message) -> bytes:
    return json.dumps(message).encode() + b"\n"


def submission_message(submission: Submission, kind: str = "submit") -> Message:
    data = base64.b64encode(submission.data).decode()
    return {"type": kind, "reference": submission.reference, "date": submission.date.isoformat(), "data": data}


def answer_message(reference: str, reaction: Reaction) -> Message:
    return {
        "type": "answer",
        "reference": reference,
        "status": reaction.status,
        "complaints": [asdict(complaint) for complaint in reaction.complaints],
        "replies": [base64.b64encode(reply).decode() for reply in reaction.replies],
        "detail": reaction.detail,
    } | ({} if reaction.rewritten is None else {"rewritten": base64.b64encode(reaction.rewritten).decode()})


def _field(message: Message, name: str, default: _T) -> _T:
    value = message.get(name)
    if value is None:
        return default
    if type(value) is not type(default):
        raise ProtocolError(f"{name} is {value!r:.40}, not of the type {type(default).__name__}")
    return value


def _items(message: Message, name: str, kind: type[_T]) -> tuple[_T, ...]:
    items = _field(message, name, list[Any]())
    if not all(isinstance(item, kind) for item in items):
        raise ProtocolError(f"{name} holds something that is not of the type {kind.__name__}")
    return tuple(items)


def read_hello(message: Message) -> Description:
    if message.get("type") != "hello":
        raise ProtocolError('its first line is not of the type "hello"')
    if message.get("protocol") != VERSION:
        raise ProtocolError(f"it speaks protocol {message.get('protocol')!r}, and ahbcert speaks {VERSION}")
    if not _field(message, "product", ""):
        raise ProtocolError("it names no product")
    if message.get("view") not in (None, "receiver", "validator"):
        raise ProtocolError(f"the view is {message['view']!r:.40}, not receiver or validator")
    timeout, in_flight = message.get("timeout") or DEFAULT_TIMEOUT, _field(message, "in_flight", 1)
    if not isinstance(timeout, int | float) or not 0 < timeout < math.inf or in_flight < 1:
        raise ProtocolError("timeout and in_flight must be numbers above 0")
    return Description(
        product=message["product"],
        version=_field(message, "version", ""),
        view=message.get("view"),
        supports=_items(message, "supports", str),
        in_flight=in_flight,
        answers_late=_field(message, "answers_late", False),
        timeout=timeout,
        remote=_field(message, "remote", False),
        capabilities=_items(message, "capabilities", str),
    )


def read_answer(message: Message) -> Answer:
    if message.get("type") != "answer" or not isinstance(message.get("reference"), str):
        raise ProtocolError('it is not of the type "answer", or has no reference')
    if message.get("status") not in get_args(Status):
        raise ProtocolError(f"the status is {message.get('status')!r:.40}, not one of {', '.join(get_args(Status))}")
    complaints = tuple(_complaint(given) for given in _items(message, "complaints", dict))
    encoded = _items(message, "replies", str)
    written = None if message.get("rewritten") is None else _field(message, "rewritten", "")
    try:
        replies = tuple(map(_decoded, encoded))
        rewritten = None if written is None else _decoded(written)
    except ValueError:
        raise ProtocolError("a reply is not Base64") from None
    reaction = Reaction(message["status"], complaints, replies, _field(message, "detail", ""), rewritten)
    return Answer(message["reference"], reaction, _field(message, "final", True))


def _decoded(text: str) -> bytes:
    return base64.b64decode("".join(text.split()), validate=True)


def _complaint(given: Message) -> Complaint:
    values: Message = {part.name: _field(given, part.name, part.default) for part in fields(Complaint)}
    return Complaint(**values)
