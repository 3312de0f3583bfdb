"""Recognises what an adapter itself says about a system, a crash or a silence, so that a view can translate it.

A reaction's detail is plain text: it mixes our sentence with what the system printed, is masked as a whole, and may
come from another process. Our sentence is always the first line, and everything else stays as the system wrote it.
"""

from __future__ import annotations

import re

from ahbcert.edifact.phrase import Phrase

SENTENCES = (
    Phrase("{} It printed:"),
    Phrase(
        "{} An uncaught exception exits 1 too. If 1 means a rejection here,"
        " set the option reject = [1], or write the SPEC as command?reject=1:CMD."
    ),
    Phrase("No response came within {} s."),
    Phrase("The result was not ready within {} s."),
    Phrase("No response. {}"),
    Phrase("No connection. {}"),
    Phrase("A reply cannot be read: {}."),
    Phrase("The stored values cannot be read: {}."),
    Phrase("The response changed whenever this file was sent."),
    Phrase("The system was down whenever this file was sent."),
    Phrase("The function returned {}, not a bool or a Reaction."),
    Phrase("{} did not end within {} s."),
    Phrase("{} gave no answer within {} s."),
    Phrase("{} gave an answer that cannot be read: {}."),
    Phrase("{} exited with status {}."),
    Phrase("{} was ended by {}."),
    Phrase("The command"),
    Phrase("The harness"),
    Phrase("The function's process"),
)
STAND_INS = (Phrase("the system"), Phrase("the system behind the folders"), Phrase("Unnamed system"))
"""The names that a system gets if the user has given it none."""
_PATTERNS = {one.id: re.compile("(.+)".join(map(re.escape, one.id.split("{}")))) for one in SENTENCES}
_LONGEST_SENTENCE = 600
"""A longer line is the system's own, and matching it could take long."""


def _recognised(text: str) -> str:
    for sentence, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            return Phrase(sentence, *map(_recognised, match.groups()))
    return text


def as_phrase(detail: str) -> Phrase:
    """Turns a reaction's detail into a phrase with the same English text, so that our own sentence in it can be
    translated.
    """
    if isinstance(detail, Phrase):
        return detail
    first, newline, rest = detail.partition("\n")
    return Phrase("{}{}", _recognised(first) if len(first) <= _LONGEST_SENTENCE else first, newline + rest)
