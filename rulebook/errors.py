"""Defines the errors that can occur before any message is judged."""

import difflib
from collections.abc import Collection

from ahbcert.edifact.phrase import Phrase


class UsageError(Exception):
    """Bad input from the user. The text is one line that names the cause and what to try."""


class RulebookError(UsageError):
    """A rulebook's files cannot be read or do not fit together."""


def suggestion(word: str, known: Collection[str]) -> str:
    """Returns a sentence that names the closest of the known words, or else all of them."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return Phrase("Did you mean {}?", close[0]) if close else Phrase("Choose from {}.", ", ".join(sorted(known)))
