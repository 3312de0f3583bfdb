"""Loads what holds for a message type in every rulebook, from `fixtures/rulebooks/message_types.toml`."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ahbcert import fixtures

FILE = Path(fixtures.__file__).with_name("rulebooks") / "message_types.toml"


@dataclass(frozen=True)
class MessageType:
    units: dict[str, int] = field(default_factory=dict)
    """A dict from each tag that opens a Vorgang to the index of the element that holds the Vorgang's number."""
    answer_openers: Sequence[str] = ()
    """In a type without Vorgänge: the tags that start a part of the message which answers a request of its own."""
    several_messages: bool = False
    """Whether a file may hold more than one message."""
    one_kind_of_document: bool = False
    """Whether all messages of a file need the same BGM DE1001."""
    one_kind_of_values: bool = False
    """Whether all messages of a file have to ask for, or answer with, the same kind of values (IMD DE7081)."""
    urgent_reply: bool = False
    """Whether the shorter deadlines for CONTRL and APERAK apply."""


MESSAGE_TYPES = {name: MessageType(**facts) for name, facts in tomllib.loads(FILE.read_text("utf-8")).items()}


def message_type(name: str) -> MessageType:
    """Returns what holds for a message type. An unknown type has no Vorgänge and one message per file."""
    return MESSAGE_TYPES.get(name) or MessageType()
