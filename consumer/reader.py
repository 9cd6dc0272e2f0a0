"""Reads telegrams, whichever source brought them, without holding up the event loop."""

import asyncio
import threading
import traceback
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypeVar

from consumer.memory import release_freed
from consumer.priorities import URGENT, RightOfWay
from consumer.semaphore import PrioritySemaphore
from handlers.registry import Parsed, read

SMALL_BYTES = 100_000
FUTURE_LIMIT = timedelta(minutes=10)
"""A telegram dated further ahead is refused: it would win against every true one until then."""
_URGENT_INLINE_BYTES = 1_000_000
_Result = TypeVar("_Result")
_LOCK = threading.Lock()


class Reader:
    def __init__(self, way: RightOfWay) -> None:
        self.way = way
        self._large = PrioritySemaphore(1, way.delay)

    async def read(self, data: bytes, name: str, priority: int) -> Parsed:
        if len(data) < (_URGENT_INLINE_BYTES if priority == URGENT else SMALL_BYTES):
            return read(data, name)
        async with self._large.turn(priority):
            return await asyncio.to_thread(read_alone, read, data, name)


def dated(parsed: Parsed) -> datetime:
    return max(parsed.stamp.at, parsed.origin.issued_at)


def read_alone(read: Callable[[bytes, str], _Result], data: bytes, url: str) -> _Result:
    """The limits on XML bound one tree's memory, so large ones take turns. Blocks: it is for threads."""
    with _LOCK:
        # The download's buffers may still be resident, and would add to the tree.
        release_freed()
        try:
            return read(data, url)
        except Exception as error:
            # Its frames would keep the tree.
            traceback.clear_frames(error.__traceback__)
            raise
        finally:
            release_freed()
