"""Recovers the phrases and facts of a run that version 0.1.0 stored, so that it is still judged and translated.

That version stored finished English sentences only. `sentences-0.1.0.json` lists their patterns, and never changes:
`{}` stands for a value and `{*}` for another sentence. The first pattern that fits counts. The text stays the same.
"""

from __future__ import annotations

import json
import re
from functools import cache, lru_cache
from pathlib import Path

from msgspec import structs

from ahbcert.adapters.interface import Obstacle
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.journal import Exchange

_FIELDS_WITH_SENTENCES = frozenset(
    {"about", "required", "fault", "found", "where", "reason", "summary", "expected", "received", "gaps", "basis"}
    | {"observations", "title", "documents"}
)
_END_IN_A_GLOSS = ("{} meets [{}]: {}", "a message that breaks [{}] ({})")
_PLACEHOLDER = re.compile(r"(\{\*?\})")
_QUOTED_VALUE = re.compile(r"""'(?:[^'\\]|\\.)*'|"[^"]*\"""")
_LONGEST_SENTENCE = 1000
"""A longer text stays as it is, since matching it could take very long."""
_OBSTACLES: dict[str, Obstacle] = {"not sent, since a file": "held-back", "The answer is over the limit": "too-large"}


def with_obstacle(exchange: Exchange) -> Exchange:
    """Adds the obstacle, which that version named only at the start of the reaction's detail."""
    reaction = exchange.reaction
    for start, obstacle in _OBSTACLES.items():
        if reaction.status == "unreachable" and reaction.detail.startswith(start):
            return structs.replace(exchange, reaction=structs.replace(reaction, obstacle=obstacle))
    return exchange


def migrated(text: str, field: str) -> str:
    return _phrase_of(text) if field in _FIELDS_WITH_SENTENCES else text


@cache
def old_sentences() -> list[str]:
    sentences: list[str] = json.loads(Path(__file__).with_name("sentences-0.1.0.json").read_bytes())
    return sentences


@cache
def _patterns() -> list[tuple[re.Pattern[str], list[str], str]]:
    """Gives each sentence as a regular expression, its placeholders and its id. Those without a value come first."""
    split = sorted(map(_PLACEHOLDER.split, old_sentences()), key=lambda parts: len(parts) > 1)
    return [
        (re.compile("(.+?)".join(map(re.escape, parts[::2])), re.DOTALL), parts[1::2], "{}".join(parts[::2]))
        for parts in split
    ]


@lru_cache(maxsize=4096)
def _phrase_of(text: str) -> str:
    if len(text) <= _LONGEST_SENTENCE and not _QUOTED_VALUE.fullmatch(text):
        for pattern, placeholders, name in _patterns():
            if match := pattern.fullmatch(text):
                values = zip(match.groups(), placeholders, strict=True)
                args = [_phrase_of(value) if kind == "{*}" else value for value, kind in values]
                if name in _END_IN_A_GLOSS:
                    args[-1] = Phrase(args[-1])
                return Phrase(name, *args)
    return text
