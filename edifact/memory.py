"""Saves time in Python's handling of memory: in its cycle collector, and in its stack of calls."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Generic, ParamSpec, TypeVar

_THRESHOLDS = (4_000, 400, 1_000)
"""The youngest objects are collected while the CPU still has them in its cache. Those that survive mostly last long."""
_FEW_BLOCKS = 2_500_000
"""So many of Python's allocations take about 250 MB."""
_GROWTH = 400_000
_blocks_after_young, _blocks_after_all = 1_600_000, 0  # a short run ends before it has to free anything
_STACK_WORDS = 1 << 14
_P = ParamSpec("_P")
_T = TypeVar("_T")


def with_a_roomy_stack(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Gives all calls within the function one block of stack, which saves an eighth of a run's time.

    CPython keeps its frames in blocks of 16 kB, and frees a block as soon as it is empty. So a loop at the end of a
    block asks the operating system for memory at each call. For a huge frame, CPython takes a block of twice that size.
    """

    def huge_frame(*given: _P.args, **named: _P.kwargs) -> _T:
        return function(*given, **named)

    huge_frame.__code__ = huge_frame.__code__.replace(co_stacksize=_STACK_WORDS)
    return wraps(function)(huge_frame)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses the cycle collector, which would search a growing message tree again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_seldom() -> None:
    """Makes the cycle collector search old objects less often, which saves an eighth of a run's time.

    It affects the whole process, so call it only in one that ahbcert owns.
    """
    gc.set_threshold(*_THRESHOLDS)
    atexit.register(gc.freeze)  # the last collection would search all rulebooks, only for the process to end


def collect_young() -> None:
    """Frees the garbage among all that was made since the last call."""
    gc.collect(1)


def collect_if_grown() -> None:
    """Frees garbage once memory has grown, which `collect_seldom` would leave for long.

    It searches the old objects too only if memory is still large, and a fifth larger than after the last such search.
    """
    global _blocks_after_young, _blocks_after_all
    if sys.getallocatedblocks() > _blocks_after_young + _GROWTH:
        gc.collect(1)
        if sys.getallocatedblocks() > max(_FEW_BLOCKS, 1.2 * _blocks_after_all):
            gc.collect()
            _blocks_after_all = sys.getallocatedblocks()
        _blocks_after_young = sys.getallocatedblocks()


class Once(Generic[_T]):
    """Calls a function on first use, and keeps its result.

    `functools.cache` would take seven objects for that, and a use case has hundreds of parts that it compiles late.
    """

    __slots__ = ("_make", "_result")
    _result: _T

    def __init__(self, make: Callable[[], _T]) -> None:
        self._make: Callable[[], _T] | None = make

    def __call__(self) -> _T:
        if (make := self._make) is not None:
            self._result, self._make = make(), None
        return self._result
