"""Draws many cases at once, for a system that answers too late for Hypothesis to wait for each verdict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hypothesis import given, seed

from ahbcert.strategies.case import Case
from ahbcert.strategies.random.draws import each_anew
from ahbcert.strategies.random.parts import Parts
from ahbcert.strategies.random.pinned import pinned_settings
from ahbcert.strategies.random.source import Source


def drawn_parts(source: Source, count: int, seeded: int) -> list[Parts]:
    """Returns up to so many parts. It leaves out those of the smallest message, which is a systematic case."""
    found: list[Parts] = []

    @seed(seeded)
    @pinned_settings(count + 1)
    @given(each_anew(source.parts))
    def collect(drawn: tuple[Parts, bool]) -> None:
        parts, is_smallest = drawn
        found.extend([] if is_smallest else [parts])

    collect()
    return found


def drawn_batch(source: Source, count: int, seeded: int) -> list[Case]:
    """Returns up to so many cases. Each can give simpler ones, and a valid one notes the obligations it meets."""
    drawn = drawn_parts(source, count, seeded)
    return [_with_simpler(source, parts, source.case(parts, counted=True)) for parts in drawn]


def _with_simpler(source: Source, parts: Parts, case: Case) -> Case:
    def simpler() -> Iterator[Case]:
        return (_with_simpler(source, *one) for one in source.simpler(parts, case))

    return replace(case, simpler=simpler)
