"""Runs the state sinks while this replica has the lease, and says when one cannot show the state."""

import asyncio
from collections.abc import Callable

from consumer import machine
from consumer.daemon.parts import Parts
from consumer.delivery.state_sink import Freshness, StateSink
from consumer.scheduler import Scheduler
from consumer.store.connection import patiently
from consumer.store.doubts import doubts_state
from consumer.store.journal import failing_checks

_CHECK = "mqtt"
_STOP_SECONDS = 2


class StatePublisher:
    def __init__(self, parts: Parts, scheduler: Scheduler, ready: Callable[[], bool]) -> None:
        self._parts = parts
        self._scheduler = scheduler
        self._ready = ready
        self._failing: set[str] | None = None
        self._tasks: dict[StateSink, asyncio.Task[None]] = {}
        self._stopped = False

    @property
    def _active(self) -> bool:
        return self._parts.membership.holds_lease and not self._stopped

    def _freshness(self) -> Freshness:
        if self._failing is None or not self._ready():
            return Freshness(None, blind=True)
        return Freshness(self._parts.mirror.versions[False], blind=any(map(doubts_state, self._failing)))

    async def follow_lease(self) -> None:
        if not self._active:
            self._failing = None
        wanted = set(self._parts.dispatcher.state_sinks if self._active else ())
        if ending := [self._tasks.pop(sink) for sink in self._tasks.keys() - wanted]:
            for task in ending:
                task.cancel()
            await asyncio.wait(ending, timeout=_STOP_SECONDS)
        for sink in wanted:
            if sink not in self._tasks or self._tasks[sink].done():
                self._tasks[sink] = self._scheduler.spawn(sink.show_state(self._freshness))

    async def check(self) -> None:
        parts = self._parts
        if not self._active:
            return
        self._failing = set(await patiently(lambda: failing_checks(parts.store)))
        troubles = {sink.route.name: sink.trouble for sink in self._tasks if sink.trouble}
        before = machine.monotonic() - parts.settings.watchdog.route_after
        lasting = sorted(f"{name} ({cause})" for name, (since, cause) in troubles.items() if since <= before)
        if lasting and _CHECK not in self._failing:
            message = f"What is in force cannot be shown for: {'; '.join(lasting[:5])}."
            await parts.reporter.report(_CHECK, False, message)
        elif not troubles and _CHECK in self._failing and self._ready() and self._active:
            await parts.reporter.report(_CHECK, True, "What is in force is shown again.")

    async def stop(self) -> None:
        self._stopped = True
        await self.follow_lease()
