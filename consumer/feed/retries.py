"""Spaces the retries of all telegrams together, so that an outage does not become a flood of requests."""

import asyncio

from consumer.semaphore import Priority, PrioritySemaphore

_SHORTEST_SECONDS = 0.02
_LONGEST_SECONDS = 1.0


class Retries:
    def __init__(self) -> None:
        self._turns = PrioritySemaphore(1)
        self._spacing = _SHORTEST_SECONDS

    def failed(self) -> None:
        self._spacing = min(2 * self._spacing, _LONGEST_SECONDS)

    def succeeded(self) -> None:
        self._spacing = _SHORTEST_SECONDS

    async def wait(self, delay: float, priority: Priority) -> None:
        """Wait out a telegram's own delay, and then for its turn."""
        await asyncio.sleep(delay)
        async with self._turns.turn(priority):
            await asyncio.sleep(self._spacing)
