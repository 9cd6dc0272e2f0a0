"""A semaphore that admits the most pressing waiter first."""

import asyncio
import heapq
import itertools
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

Priority = float | tuple[float, ...]
"""One semaphore takes only one of the two."""


class GivingWayError(Exception):
    """Something more pressing waits for the place."""


class PrioritySemaphore:
    def __init__(self, places: int, delay: Callable[[Any], float] = lambda priority: 0) -> None:
        """`delay` gives the seconds for which a priority must still wait, even if a place is free."""
        self._free = places
        self._delay = delay
        self._waiting: list[tuple[Any, int, asyncio.Future[None]]] = []
        self._arrivals = itertools.count()
        self._giving_way: tuple[float, asyncio.Timeout] | None = None

    @property
    def is_full(self) -> bool:
        return not self._free

    @asynccontextmanager
    async def turn(self, priority: Priority = 0) -> AsyncIterator[None]:
        """Hold a place. The lowest priority goes first, and equals go in order of arrival."""
        if self._free and not (self._waiting or self._delay(priority)):
            self._free -= 1
        else:
            admitted = asyncio.get_running_loop().create_future()
            heapq.heappush(self._waiting, (priority, next(self._arrivals), admitted))
            self._admit()
            self._interrupt_if_wanted()
            try:
                await admitted
            except asyncio.CancelledError:
                if not admitted.cancelled():
                    self._pass_on()
                raise
        try:
            yield
        finally:
            self._pass_on()

    @asynccontextmanager
    async def giving_way_to(self, priority: float) -> AsyncIterator[None]:
        """For the holder of the only place: raises GivingWayError as soon as one so pressing waits."""
        try:
            async with asyncio.timeout(None) as interruption:
                self._giving_way = priority, interruption
                self._interrupt_if_wanted()
                yield
        except TimeoutError:
            if not interruption.expired():
                raise
            raise GivingWayError from None
        finally:
            self._giving_way = None

    def _interrupt_if_wanted(self) -> None:
        if self._giving_way and self._waiting and self._waiting[0][0] <= self._giving_way[0]:
            self._giving_way[1].reschedule(0)
            self._giving_way = None

    def _pass_on(self) -> None:
        self._free += 1
        self._admit()

    def _admit(self) -> None:
        while self._free and self._waiting:
            priority, _, admitted = self._waiting[0]
            if not admitted.done():
                if delay := self._delay(priority):
                    admitted.get_loop().call_later(delay, self._admit)
                    return
                self._free -= 1
                admitted.set_result(None)
            heapq.heappop(self._waiting)
