"""Keeps requests within a service's rate limits."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

from consumer import machine
from consumer.semaphore import PrioritySemaphore


class Limit(NamedTuple):
    """One request `every` so many seconds, of which `burst` can be saved up.

    Unlike a count per window, this never leaves an emergency to wait out the rest of a long window.
    """

    every: float
    burst: int = 1


class Pace:
    """Hands out times to send. Nothing is held during a request, so a slow one delays nobody else."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        self._paid_off = dict.fromkeys(limits, float("-inf"))
        """For each limit, when its whole burst will be available again."""
        self._closed_until = float("-inf")
        self._next_in_line = PrioritySemaphore(1)

    def delay(self, requests: int = 1) -> float:
        """Seconds until the last of so many requests could go."""
        now = machine.monotonic()
        start = max(now, self._closed_until)
        slot = start
        for limit, paid_off in self._paid_off.items():
            slot = max(slot, max(paid_off, start) + (requests - limit.burst) * limit.every)
        return slot - now

    @asynccontextmanager
    async def turn(self, priority: int = 0) -> AsyncIterator[None]:
        """Wait until a request may go, and make it within. The lowest priority goes first."""
        if self._next_in_line.is_full or self.delay() > 0:
            async with self._next_in_line.turn(priority):
                while (delay := self.delay()) > 0:
                    await asyncio.sleep(delay)
        now = machine.monotonic()
        for limit, paid_off in self._paid_off.items():
            self._paid_off[limit] = max(paid_off, now) + limit.every
        yield
        # The service counts from the request's arrival, which a new connection delays. So a prompt
        # answer starts the interval again; after a slow one, others have already gone ahead.
        interval = min(self._paid_off).every
        if machine.monotonic() - now < interval:
            self.close_for(interval)

    def close_for(self, seconds: float) -> None:
        self._closed_until = max(self._closed_until, machine.monotonic() + seconds)
