"""The check `route:<name>`: keeps a route's failure in the store, and tells the other routes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from datetime import timedelta

from msgspec.structs import replace

from consumer import metrics
from consumer.clock import Clock
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.settings.model import Route, Settings
from consumer.store.connection import patiently
from consumer.store.copies import OwedSnapshot
from consumer.store.outboxes import Outboxes, RouteFailure

log = logging.getLogger(__name__)

_FEWEST_ATTEMPTS = 3
"""However old an event is, as after a long stop, one answer does not give it up."""

Report = Callable[[str, bool, str], Awaitable[None]]
"""Tells the other routes of one: its name, whether it works, and a message."""


class RouteCheck:
    def __init__(
        self, route: Route, settings: Settings, outboxes: Outboxes, clock: Clock, report: Report
    ) -> None:
        self.route = route.name
        self.retry_for = settings.delivery.retry_for
        self.route_after = settings.watchdog.route_after
        self.failure: RouteFailure | None = None
        self.reported = False
        self._sink = route.sink
        self._outboxes = outboxes
        self._clock = clock
        self._report = report
        self._in_order = asyncio.Lock()

    @property
    def in_trouble(self) -> bool:
        return bool(self.failure or self.reported)

    @property
    def failing_for(self) -> float:
        failure = self.failure
        return (self._clock.now() - failure.since).total_seconds() if failure and not failure.held else 0

    async def note(self, cause: str, *, missed: bool = False, took: float = 0) -> None:
        """`took` is how long the attempt that has just failed was under way."""
        old = self.failure or RouteFailure(self._clock.now(), "", held=True)
        since = self._clock.now() - timedelta(seconds=took) if old.held else old.since
        await self._keep(replace(old, since=since, error=cause, missed=old.missed or missed, held=False))

    async def hold(self) -> None:
        """Nothing is tried during quiet hours, so the time of failing starts anew after them."""
        if self.failure:
            await self._keep(replace(self.failure, held=True))

    async def fail(
        self, cause: str, message: str, *, missed: bool = False, news: bool = False, fallback: str = ""
    ) -> None:
        """`news`, and the first change that is `missed`, are told even of a route known to be failing."""
        self.reported = True
        async with self._in_order:
            if news or (missed and not (self.failure and self.failure.missed)):
                await patiently(lambda: self._outboxes.reopen_check(self.route))
            await self.note(cause, missed=missed)
            await self._report(self.route, False, message)
            if fallback and self.failure:
                await self._keep(replace(self.failure, fallback=fallback))

    async def accepted(self, outbox: Outbox, last: QueuedEvent) -> None:
        """The receiver has taken an event."""
        if not self.in_trouble:
            return
        lag = last.age if outbox.has_unclaimed and not outbox.waiting else outbox.lag
        # Well under the limit, so that a route near it is not reported again and again.
        if lag > self.route_after / 2:
            return
        async with self._in_order:
            if not (failure := self.failure):
                return
            if failure.missed:
                await patiently(lambda: self._outboxes.owe_snapshot(self.route))
                self.failure = replace(failure, missed=False, error="")
            if outbox.aside:
                await self.note("an event that was refused has stepped aside")
                return
            if failure.fallback:
                closing = OwedSnapshot(failure.fallback, self.route, closing=True)
                await patiently(lambda: self._outboxes.owe_snapshot(closing.member))
            log.info("Route %s works again", self.route)
            await self._report(self.route, True, f"Route {self.route} works again.")
            await patiently(lambda: self._outboxes.clear_failure(self.route))
            self.failure, self.reported = None, False

    async def give_up_if_old(
        self, outbox: Outbox, events: Sequence[QueuedEvent], cause: str, attempts: int
    ) -> bool:
        # A digest's later events have not waited as long as its first.
        old = [queued for queued in events if min(self.failing_for, queued.age) >= self.retry_for]
        # Until the time is sure, both of those ages rest on the local clock alone.
        if not old or attempts < _FEWEST_ATTEMPTS or not self._clock.sure:
            return False
        await self.give_up(outbox, old, f"{cause}, for too long", missed=any(q.is_change for q in old))
        return True

    async def give_up(
        self, outbox: Outbox, events: Sequence[QueuedEvent], reason: str, *, missed: bool
    ) -> None:
        # Told first, so that a crash cannot leave a dead letter that nobody has heard of.
        await self.report_loss(len(events), reason, missed=missed)
        await outbox.remove(events, reason)

    async def report_loss(self, count: int, reason: str, *, missed: bool) -> None:
        metrics.deliveries(self._sink, "dead").inc(count)
        what = "an event is now a dead letter" if count == 1 else f"{count} events are dead letters"
        message = f"Route {self.route}: {what} ({reason}). See `keiho deliveries`."
        log.error("%s", message)
        await self.fail(reason, message, missed=missed)

    async def _keep(self, failure: RouteFailure) -> None:
        if failure != self.failure:
            self.failure = failure
            await patiently(lambda: self._outboxes.note_failure(self.route, failure))
