"""Spaces the retries of all telegrams together, so that an outage does not become a flood of requests."""

import asyncio

from consumer.backoff import Backoff
from consumer.semaphore import Priority, PrioritySemaphore

_SPACING = Backoff(0.02, 1, jitter=0)


class Retries:
    def __init__(self) -> None:
        self._turns = PrioritySemaphore(1)
        self._failures = 0

    def failed(self) -> None:
        self._failures += 1

    def succeeded(self) -> None:
        self._failures = 0

    async def wait(self, delay: float, priority: Priority) -> None:
        """Wait out a telegram's own delay, and then for its turn."""
        await asyncio.sleep(delay)
        async with self._turns.turn(priority):
            await asyncio.sleep(_SPACING.after(self._failures + 1))
