"""Runs the strategies of a use case under `@given` during a run. The user's Hypothesis profile has no effect."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from hypothesis import Phase, given, seed, settings
from hypothesis.database import DirectoryBasedExampleDatabase
from hypothesis.errors import Flaky

from ahbcert.strategies.case import Case
from ahbcert.strategies.random.draws import each_anew
from ahbcert.strategies.random.parts import Parts, Stopped, is_reduction
from ahbcert.strategies.random.pinned import pinned_settings
from ahbcert.strategies.random.source import Source


class _FalsifiedError(AssertionError):
    pass


class _Trial:
    """Passes the examples of one search to `holds`, except those whose result is known."""

    def __init__(self, holds: Callable[[Parts], bool], most_shrinks: int, *, has_begun: bool) -> None:
        self._holds, self._shrinks_left, self._has_begun = holds, most_shrinks, has_begun
        self._failed: list[Parts] = []
        self.error: Exception | None = None

    def test(self, parts: Parts) -> None:
        if not self._has_begun:
            self._has_begun = True
            return  # unless it has a stored example, Hypothesis opens with one that the systematic cases have too
        if self._failed:
            if not self._shrinks_left:
                raise Stopped
            self._shrinks_left -= 1
            if not is_reduction(parts, self._failed[0]):
                return
        try:
            is_kept = parts not in self._failed[-1:] and self._holds(parts)
        except Exception as error:
            self.error = error
            raise Stopped from error
        if not is_kept:
            self._failed[1:] = [parts]  # the first and the last are kept
            raise _FalsifiedError


_source: ContextVar[Source] = ContextVar("source")
_EXAMPLES = each_anew(lambda draw, is_smallest: _source.get().draw(draw, is_smallest))
"""One strategy serves all searches. Hypothesis would validate and cache each new one, with its use case."""


@lru_cache(maxsize=8)
def _settings(examples: int, database: Path | None) -> settings:
    return settings(
        pinned_settings(examples + 1),
        phases=[Phase.reuse, Phase.generate, Phase.shrink],
        database=DirectoryBasedExampleDatabase(database) if database else None,
        report_multiple_bugs=False,
    )


def falsify(
    source: Source,
    holds: Callable[[Parts], bool],
    *,
    examples: int,
    seeded: int,
    database: Path | None = None,
    most_shrinks: int = 0,
) -> None:
    """Draws `examples` sets of parts and calls `holds` on each. Once it returns False, Hypothesis shrinks the parts.

    Shrinking stops after `most_shrinks` further calls. `holds` may raise `Stopped`. Any other exception ends the search
    too, and is raised again. In `database`, Hypothesis keeps the shrunk parts, and tries them first the next time.
    """
    trial = _Trial(holds, most_shrinks, has_begun=database is not None and any(database.glob("*/*")))

    # Hypothesis reads and tokenizes the source of this function in each search, so it is kept short.
    def property_(parts: Parts) -> None:
        trial.test(parts)

    token = _source.set(source)
    try:
        with suppress(Stopped, _FalsifiedError, Flaky):
            _settings(examples, database)(seed(seeded)(given(_EXAMPLES)(property_)))()
    finally:
        _source.reset(token)
    if trial.error:
        raise trial.error


def drawn_parts(source: Source, count: int, seeded: int) -> list[Parts]:
    """Returns the parts of the `count` examples that `falsify` tries if none of them fails."""
    found: list[Parts] = []

    def note(parts: Parts) -> bool:
        found.append(parts)
        return True

    falsify(source, note, examples=count, seeded=seeded)
    return found


def drawn_batch(source: Source, count: int, seeded: int) -> list[Case]:
    """Draws cases for a system that answers too late for Hypothesis to wait. `Case.simpler` then replaces shrinking."""
    drawn = drawn_parts(source, count, seeded)
    return [_with_simpler(source, parts, source.case(parts, counted=True)) for parts in drawn]


def _with_simpler(source: Source, parts: Parts, case: Case) -> Case:
    def simpler() -> Iterator[Case]:
        return (_with_simpler(source, *one) for one in source.simpler(parts, case))

    return replace(case, simpler=simpler)
