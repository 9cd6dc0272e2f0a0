"""Keeps the collector's pauses out of deliveries, and hands freed memory back to the system."""

import asyncio
import ctypes
import gc
import itertools
import platform
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

_YOUNG_OBJECTS = 2_000_000
"""More than ten thousand requests hold at once. By default, the collector would take half of their time."""
_TIDY_SECONDS = 2
_FULL_EVERY = 15
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGE_BLOCK = 128 * 1024
"""From this size, a block goes back to the system when freed. Left alone, glibc raises it to 32 MB."""
SPARE_HEAP = 1024 * 1024
"""Kept at the heap's end, or it would grow and shrink with every buffer."""

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Call before any thread starts. Each would keep a heap as large as the largest telegram it has read.

    Large blocks stay out of that heap, where they would leave holes.
    """
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)
        _glibc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
        _glibc.mallopt(_M_TRIM_THRESHOLD, SPARE_HEAP)


def release_freed() -> None:
    if _glibc:
        _glibc.malloc_trim(0)


@asynccontextmanager
async def lean() -> AsyncIterator[None]:
    """Enter once the long-lived objects exist."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    tidying = asyncio.create_task(_tidy())
    try:
        yield
    finally:
        tidying.cancel()


async def _tidy() -> None:
    for turn in itertools.count(1):
        await asyncio.sleep(_TIDY_SECONDS)
        gc.collect(1 if turn % _FULL_EVERY else 2)
        release_freed()
