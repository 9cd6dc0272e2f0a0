"""Runs the state sinks while this replica has the lease, and says when one cannot show the state."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable

from consumer import machine
from consumer.codes import Cause, Fault, Recovery
from consumer.daemon.parts import Parts
from consumer.delivery.state_sink import Freshness, StateSink
from consumer.events import Doubt
from consumer.scheduler import Scheduler, end
from consumer.store.doubts import lasting
from consumer.watchdog.finding import Finding
from consumer.watchdog.watchdog import Failing

_CHECK = "mqtt"


class StatePublisher:
    def __init__(
        self,
        parts: Parts,
        scheduler: Scheduler,
        ready: Callable[[], bool],
        doubts: Callable[[], Iterable[Doubt]],
    ) -> None:
        self._parts = parts
        self._scheduler = scheduler
        self._ready = ready
        self._doubts = doubts
        self._tasks: dict[StateSink, asyncio.Task[None]] = {}
        self._stopped = False

    @property
    def _active(self) -> bool:
        return self._parts.membership.holds_lease and not self._stopped

    def _freshness(self) -> Freshness:
        return Freshness(
            self._parts.mirror.versions[False] if self._ready() else None, lasting(self._doubts())
        )

    async def follow_lease(self) -> None:
        wanted = set(self._parts.dispatcher.state_sinks if self._active else ())
        # First, or a route's old connection and its new one would drop each other for ever.
        await end([self._tasks.pop(sink) for sink in self._tasks.keys() - wanted])
        for sink in wanted:
            if sink not in self._tasks or self._tasks[sink].done():
                self._tasks[sink] = self._scheduler.spawn(sink.show_state(self._freshness))

    async def check(self, _: Failing) -> AsyncIterator[Finding]:
        troubles = {sink.route.name: sink.trouble for sink in self._tasks if sink.trouble}
        before = machine.monotonic() - self._parts.settings.watchdog.route_after
        late = sorted(
            Cause.NAMED(name=name, cause=why) for name, (since, why) in troubles.items() if since <= before
        )
        if late:
            yield Finding(_CHECK, False, Fault.STATE_NOT_SHOWN(routes=late[:5]))
        elif not troubles and self._ready() and self._tasks.keys() == set(self._parts.dispatcher.state_sinks):
            yield Finding(_CHECK, True, Recovery.STATE_SHOWN())

    async def stop(self) -> None:
        self._stopped = True
        await self.follow_lease()
