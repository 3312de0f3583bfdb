"""Offers Hypothesis strategies for valid and faulty interchanges, derived from a rulebook."""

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
