"""Cases: Hypothesis strategies for valid and faulty interchanges, derived from a rulebook."""

from typing import TYPE_CHECKING

from ahbcert.strategies.case import Case, Expectation

if TYPE_CHECKING:
    from ahbcert.strategies.random.strategies import faulty_messages, valid_messages

__all__ = ["Case", "Expectation", "faulty_messages", "valid_messages"]


def __getattr__(name: str) -> object:
    """Hypothesis is imported only for those who draw."""
    if name in ("faulty_messages", "valid_messages"):
        from ahbcert.strategies.random import strategies as drawn

        return getattr(drawn, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
