"""What a habit is, and the runs in which one can show."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

DAY = date(2026, 11, 16)
WAYS = ("function", "http", "folders")

APERAK_AHB = "APERAK AHB 1.1"
CONTRL_AHB = "CONTRL/APERAK AHB 2.3k"
GENERAL = "Allgemeine Festlegungen 6.0a"


@dataclass(frozen=True)
class Scope:
    select: tuple[str, ...]
    profile: str
    settings: tuple[tuple[str, object], ...] = ()
    """Further keys of the system in `ahbcert.toml`."""
    capabilities: tuple[str, ...] = ()
    polled: bool = False
    """Over HTTP the replies are fetched afterwards. Otherwise a status of 2xx would acknowledge by itself."""


STROM_QUICK = Scope(("55016",), "quick")
GAS_QUICK = Scope(("44016",), "quick")
STROM = Scope(("55016",), "standard")
MESSAGES = Scope(("39000",), "standard")
"""The smallest use case whose files may hold several messages."""


@dataclass(frozen=True)
class Habit:
    act: Callable
    """Gets a `Visit`. Returns an `Outcome`, or None to answer as `serve` does."""
    kind: str
    """`wrong`, `lawful`, or `neither` for a system that breaks no rule and still leaves something unshown."""
    origin: str
    """`known` to those who wrote the judge, or taken from the `documents` without sight of it."""
    source: str
    scope: Scope
    ways: tuple[str, ...] = WAYS
    declares: tuple[str, ...] = ()
    """Capabilities that the sound system does not declare."""
    own_baseline: bool = False
    """It lawfully shows less than the sound system, so its gate is the one that it made itself."""

    @property
    def name(self):
        return self.act.__name__


def collector(habits, kind, origin):
    """Returns a decorator that adds a function to `habits`."""

    def habit(source, scope, **more):
        def add(act):
            habits.append(Habit(act, kind, origin, source, scope, **more))
            return act

        return add

    return habit
