"""The check `route:<name>`: keeps a route's failure in the store, and tells the other routes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from msgspec.structs import replace

from consumer.clock import Clock
from consumer.store.connection import patiently
from consumer.store.outboxes import Outboxes, RouteFailure

log = logging.getLogger(__name__)

Report = Callable[[str, bool, str], Awaitable[None]]
"""Tells the other routes of one: its name, whether it works, and a message."""


class RouteCheck:
    def __init__(self, route: str, outboxes: Outboxes, clock: Clock, report: Report) -> None:
        self.failure: RouteFailure | None = None
        self.reported = False
        self._route = route
        self._outboxes = outboxes
        self._clock = clock
        self._report = report
        self._in_order = asyncio.Lock()

    @property
    def failing_for(self) -> float:
        return (self._clock.now() - self.failure.since).total_seconds() if self.failure else 0

    async def note(self, cause: str, *, missed: bool = False) -> None:
        old = self.failure or RouteFailure(self._clock.now(), "")
        if (failure := RouteFailure(old.since, cause, old.missed or missed)) != self.failure:
            self.failure = failure
            await patiently(lambda: self._outboxes.note_failure(self._route, failure))

    async def fail(self, cause: str, message: str, *, missed: bool = False, news: bool = False) -> None:
        """`news`, and the first change that is `missed`, are told even of a route known to be failing."""
        self.reported = True
        async with self._in_order:
            if news or (missed and not (self.failure and self.failure.missed)):
                await patiently(lambda: self._outboxes.reopen_check(self._route))
            await self.note(cause, missed=missed)
            await self._report(self._route, False, message)

    async def accepted(self, *, still_aside: bool) -> None:
        """The receiver has taken an event, and is not far behind."""
        async with self._in_order:
            if not (failure := self.failure):
                return
            if failure.missed:
                await patiently(lambda: self._outboxes.owe_snapshot(self._route))
                self.failure = replace(failure, missed=False, error="")
            if still_aside:
                await self.note("an event that was refused has stepped aside")
                return
            log.info("Route %s works again", self._route)
            await self._report(self._route, True, f"Route {self._route} works again.")
            await patiently(lambda: self._outboxes.clear_failure(self._route))
            self.failure, self.reported = None, False
