"""Recognises what an adapter itself says about a system, a crash or a refusal, so that a view can translate it.

A reaction's detail is plain text: it mixes our sentences with what the system printed, is masked as a whole, and may
come from another process. Our sentences always start the first line, and everything else stays as the system wrote it.
The ids of `templates/adapters.de.po` are the sentences that are recognised.
"""

from __future__ import annotations

import re
from functools import cache
from itertools import islice

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.glosses import TEMPLATES, entries_in

SENTENCES = TEMPLATES / "adapters.de.po"
_END_OF_A_SENTENCE = re.compile(r"(?<=\.) |$")
_LONGEST_LINE, _MOST_STOPS = 1000, 8
"""A longer line, or a sentence with more full stops in it, is the system's own, and matching it could take long."""


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {one: re.compile("(.*)".join(map(re.escape, one.split("{}")))) for one in entries_in(SENTENCES)}


def _recognised(text: str) -> str:
    """Turns the sentences of ours with which `text` starts into phrases. Without any, it returns `text` as it is."""
    for end in islice(_END_OF_A_SENTENCE.finditer(text), _MOST_STOPS):
        for sentence, pattern in _patterns().items():
            if match := pattern.fullmatch(text, 0, end.start()):
                first = Phrase(sentence, *map(_recognised, match.groups()))
                return Phrase("{} {}", first, _recognised(text[end.end() :])) if end[0] else first
    return text


def as_phrase(detail: str) -> Phrase:
    """Turns a reaction's detail into a phrase with the same English text, so that our own sentences in it can be
    translated.
    """
    if isinstance(detail, Phrase):
        return detail
    first, newline, rest = detail.partition("\n")
    return Phrase("{}{}", _recognised(first) if 0 < len(first) <= _LONGEST_LINE else first, newline + rest)
