"""Makes Python's cycle collector run less often. It would search a growing message tree again and again."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = (4_000, 400, 20)
"""The youngest objects are collected while the CPU still has them in its cache. Those that survive mostly last long."""
_FEW_BLOCKS = 2_500_000
"""So many of Python's allocations take about 250 MB."""
_GROWTH = 400_000
_blocks_after_young, _blocks_after_all = 1_600_000, 0  # a short run ends before it has to free anything


@contextmanager
def collector_paused() -> Iterator[None]:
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
