"""Turns the fictitious id of a location, resource, device or Bilanzkreis into another valid id of its kind."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import lru_cache

from ahbcert.edifact import identifiers

_BASE36 = string.digits + string.ascii_uppercase
_FREE_PLACES: dict[str, tuple[Sequence[int], str]] = {
    "malo": (range(10), string.digits),
    "melo": (range(13, 33), _BASE36),
    "nelo": (range(1, 10), _BASE36),
    "sr": (range(1, 10), _BASE36),
    "tr": (range(1, 10), _BASE36),
    "device": (range(6, 14), string.digits),
    "eic": (range(8, 15), _BASE36),
    "area": (range(8, 15), _BASE36),
}
"""A dict from a kind of id to the indexes that its issuer may fill freely, and the characters allowed there."""
KINDS = tuple(_FREE_PLACES)
_BY_PREFIX = {identifiers.KINDS[kind].body(0)[:4]: kind for kind in KINDS}


def kind_of(value: str) -> str:
    """Returns the kind of object if the value is one of the generator's fictitious ids, and else the empty string."""
    kind = _BY_PREFIX.get(value[:4], "")
    return kind if kind and identifiers.KINDS[kind].is_valid(value) else ""


@lru_cache(maxsize=64)
def other_id(value: str, steps: tuple[int, ...], message: int = 0) -> str:
    """Returns another valid id. Each free character moves on by its step, so different ids stay different.

    Each `message` of a file gets an id of its own.
    """
    kind = kind_of(value)
    rules, (places, alphabet) = identifiers.KINDS[kind], _FREE_PLACES[kind]
    characters = list(value)
    for at, step in (*zip(places, steps, strict=False), (places[-3], message)):
        digits = alphabet[1:] if (kind, at) == ("malo", 0) else alphabet
        characters[at] = digits[(digits.index(characters[at]) + step) % len(digits)]
    other = "".join(characters)
    other = other[:-1] + rules.check(other[:-1]) if rules.check else other
    return other if rules.is_valid(other) else value
