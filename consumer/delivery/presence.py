"""Runs the sinks that show what is in force, not only what changes. The polling replica does that."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

from consumer.delivery.sink import Sink
from consumer.scheduler import Scheduler

_STOP_SECONDS = 2


class Sight(NamedTuple):
    version: str | None
    """Changes with the state. None until that has been built or caught up."""
    blind: bool
    """Warnings may have been issued that keiho does not see."""


class StateSink(Sink):
    trouble: tuple[float, str] | None = None
    """Since when it has been unable to show the state, on the monotonic clock, and why."""

    @abstractmethod
    async def show_state(self, sight: Callable[[], Sight]) -> None:
        """Runs until it is cancelled, and then leaves nothing that claims to be current."""


class Presence:
    def __init__(self, scheduler: Scheduler, sight: Callable[[], Sight]) -> None:
        self._scheduler = scheduler
        self._sight = sight
        self._tasks: dict[StateSink, asyncio.Task[None]] = {}

    async def run_only(self, sinks: Iterable[StateSink]) -> None:
        wanted = set(sinks)
        if ending := [self._tasks.pop(sink) for sink in self._tasks.keys() - wanted]:
            for task in ending:
                task.cancel()
            await asyncio.wait(ending, timeout=_STOP_SECONDS)
        for sink in wanted:
            if sink not in self._tasks or self._tasks[sink].done():
                self._tasks[sink] = self._scheduler.spawn(sink.show_state(self._sight))

    def troubles(self, lasting: float) -> list[str]:
        before = time.monotonic() - lasting
        failing = ((sink.route.name, sink.trouble) for sink in self._tasks)
        return sorted(
            f"{name} ({trouble[1]})" for name, trouble in failing if trouble and trouble[0] <= before
        )

    @property
    def well(self) -> bool:
        return not any(sink.trouble for sink in self._tasks)
