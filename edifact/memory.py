"""Makes Python's cycle collector run less often. It would search a growing message tree again and again."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = (4_000, 250, 20)
"""The youngest objects are collected while the CPU still has them in its cache. Those that survive mostly last long."""
_FEW_BLOCKS = 2_500_000
"""So many of Python's allocations take about 250 MB."""
_blocks_after_collecting = 0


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
    """Frees old garbage once memory is large and has grown by a fifth, which `collect_seldom` would leave for long."""
    global _blocks_after_collecting
    if sys.getallocatedblocks() > max(_FEW_BLOCKS, 1.2 * _blocks_after_collecting):
        gc.collect()
        _blocks_after_collecting = sys.getallocatedblocks()
