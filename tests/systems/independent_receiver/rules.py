"""The register of the receiver's rules."""

from collections.abc import Callable
from dataclasses import dataclass

RULES = {}
UTILMD = "UTILMD_Strom UTILMD_Gas"


@dataclass(frozen=True)
class Rule:
    name: str
    source: str
    types: tuple[str, ...]
    check: Callable


def rule(source, types=""):
    """Registers a function that yields a text for each fault of a message. Without types it applies to all."""

    def register(check):
        RULES[check.__name__] = Rule(check.__name__, source, tuple(types.split()), check)
        return check

    return register
