"""Offers Hypothesis strategies for valid and faulty interchanges, derived from a rulebook.

Every case grows from the smallest valid message of its use case, in these steps:

1. `analysis/` works out what the use case's AHB column allows, and lists its rules and obligations.
2. `build/` turns a recipe of choices into a draft of a message. `world.py` gives it parties and a date.
3. `search/` repairs the recipe until the checker finds the draft valid, since conditions refer to each other.
4. `faults/` breaks one rule of a valid draft, which becomes the case's twin. `values/` and `shapes/` vary valid ones.
5. `factory.py` writes the case, reads it back and checks it. A case that is not what it claims is never sent.

`systematic.py` enumerates the cases of a profile, and needs no seed. `random/` lets Hypothesis draw and shrink them.
`scenarios/` strings messages into business processes, and `changes/` compares two format versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ahbcert.strategies.case import Case, Expectation
from ahbcert.strategies.content.reading import Content, Series, SeriesValue
from ahbcert.strategies.world import Party

if TYPE_CHECKING:
    from ahbcert.strategies.random.strategies import faulty_messages, valid_messages
    from ahbcert.strategies.restored import case_from

__all__ = [
    "Case",
    "Content",
    "Expectation",
    "Party",
    "Series",
    "SeriesValue",
    "case_from",
    "faulty_messages",
    "valid_messages",
]
_LOADED_ON_USE = {
    "case_from": "restored",
    "faulty_messages": "random.strategies",
    "valid_messages": "random.strategies",
}


def __getattr__(name: str) -> object:
    """Imports the generator and Hypothesis only for those who use them."""
    if name in _LOADED_ON_USE:
        return getattr(import_module(f"{__name__}.{_LOADED_ON_USE[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
