"""Empties one route's outbox: in order, with retries, and into the dead letters if nothing helps."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from consumer import metrics
from consumer.clock import Clock
from consumer.delivery.queues import Queues
from consumer.delivery.sink import DeliveryError, Parcel, RefusedError, Sink, TryAgainError
from consumer.events import ChangeEvent, as_sent_at, encode
from consumer.logs import redact
from consumer.settings.model import Settings
from consumer.store.connection import patiently
from consumer.store.membership import Membership
from consumer.store.outboxes import Claim, OutboxEntry, Settlement, RouteFailure

log = logging.getLogger(__name__)

_OWN_FAULT_ATTEMPTS = 3

Report = Callable[[str, bool, str], Awaitable[None]]
"""Tells the other routes of one: its name, whether it works, and a message."""


@dataclass(frozen=True, kw_only=True)
class RunnerContext:
    """What all runners share."""

    queues: Queues
    membership: Membership
    clock: Clock
    settings: Settings
    report: Report


@dataclass
class HeadStart:
    """The claims that come with a commit. Each is good only for the first runner of its route."""

    routes: Sequence[str]
    epoch: int
    """The membership's, from before the commit."""
    claims: dict[str, Claim] = field(default_factory=dict)
    answered: asyncio.Event = field(default_factory=asyncio.Event)


def backoff(failures: int) -> float:
    """About 1 s at first and 30 s at most: a receiver that is back should not wait long for a warning."""
    return min(2.0 ** min(failures - 1, 5), 30) * random.uniform(0.7, 1)


class Runner:
    """Lives for as long as the outbox holds something."""

    def __init__(self, sink: Sink, context: RunnerContext, head_start: HeadStart | None = None) -> None:
        self.sink = sink
        self.woken = False
        self.stopping = False
        self.sending = False
        self._name = sink.route.name
        self._context = context
        self._head_start = head_start
        self._trouble: RouteFailure | None = None
        self._epoch = 0
        self._failures = 0
        self._paused = False
        self._waiting: list[Parcel] = []

    async def run(self) -> None:
        while not self.stopping:
            self.woken = False
            if not await self._round() and not self.woken:
                return

    @property
    def _displaced(self) -> bool:
        """After a pause of the whole process, another replica may have sent what this one claimed."""
        return not self._context.membership.alive or self._context.membership.epoch != self._epoch

    async def _round(self) -> bool:
        """Claim the head of the outbox and work through it. False if there is nothing more to do."""
        membership, queues = self._context.membership, self._context.queues
        if not membership.alive:
            await asyncio.sleep(0.2)
            return True
        claim = await self._claim()
        if claim is None:
            return False
        entries, self._trouble = claim.entries, claim.trouble
        limit = self._context.settings.delivery.max_queue
        if claim.length > limit:
            await self._bury(entries[: claim.length - limit], f"more than {limit} events were waiting")
            return True
        parcels = await queues.parcels(entries)
        if not all(parcels):
            lost = [entry for entry, parcel in zip(entries, parcels, strict=True) if parcel is None]
            await self._bury(lost, "the stored event cannot be read")
            return True
        self._waiting = list(filter(None, parcels))

        left = claim.length
        while entries and not self.stopping:
            now = self._context.clock.now()
            self._waiting[0] = _as_sent_at(self._waiting[0], now)
            if not self._paused and (pause := self.sink.pause(self._waiting)) > 0:
                self._paused = True
                await asyncio.sleep(pause)
                return True
            self._paused = False
            if self._displaced:
                return True
            count = max(1, self.sink.batch(self._waiting))
            batch = [_as_sent_at(parcel, now) for parcel in self._waiting[:count]]
            settled = await self._attempt(entries[:count], batch)
            if settled is None:
                return True
            left, entries, self._waiting = settled, entries[count:], self._waiting[count:]
        return left > 0

    async def _claim(self) -> Claim | None:
        head_start, self._head_start = self._head_start, None
        if head_start:
            await head_start.answered.wait()
        self._epoch = self._context.membership.epoch
        if head_start and head_start.epoch == self._epoch and self._name in head_start.claims:
            # Whatever has been queued since shows in the answer to the settlement.
            self.woken = False
            return head_start.claims.pop(self._name)
        return await self._context.queues.claim(self._name)

    async def _attempt(self, entries: Sequence[OutboxEntry], parcels: Sequence[Parcel]) -> int | None:
        """How many entries the outbox still holds, or None if these are to be tried again."""
        self.sending = True
        try:
            reached = await self._send(parcels)
            # Before the next is sent, so that a crash repeats one event at most.
            left = await self._context.queues.settle(Settlement(self._name, entries, reached=reached))
        except DeliveryError as error:
            self.sending = False
            return await self._failed(entries, parcels, error)
        self.sending = False
        self._failures = 0
        if reached and (trouble := self._trouble):
            log.info("Route %s works again", self._name)
            await self._context.report(self._name, True, f"Route {self._name} works again.")
            await patiently(lambda: self._context.queues.outboxes.clear_trouble(self._name, trouble))
            self._trouble = None
        return left

    async def _send(self, parcels: Sequence[Parcel]) -> bool:
        try:
            reached = self.sink.tells(parcels)
            await self.sink.send(parcels)
        except DeliveryError:
            raise
        except Exception as error:
            log.exception("Route %s: the sink failed", self._name)
            # A fault of our own must not hold the route's later warnings for a day.
            kind = RefusedError if self._failures + 1 >= _OWN_FAULT_ATTEMPTS else TryAgainError
            raise kind(f"a fault in keiho ({type(error).__name__})") from None
        metrics.DELIVERIES.labels(self.sink.route.sink, "delivered" if reached else "skipped").inc()
        event = parcels[0].event
        if reached and isinstance(event, ChangeEvent):
            metrics.DELAY.observe(max(0, (self._context.clock.now() - event.time).total_seconds()))
        return reached

    async def _failed(
        self, entries: Sequence[OutboxEntry], parcels: Sequence[Parcel], error: DeliveryError
    ) -> int | None:
        if self._displaced:
            return None
        cause, settings, now = redact(str(error)), self._context.settings, self._context.clock.now()
        missed = any(isinstance(parcel.event, ChangeEvent) for parcel in parcels)
        if not isinstance(error, TryAgainError):
            return await self._bury(entries, cause, missed=missed)
        failing_for = (now - self._trouble.since).total_seconds() if self._trouble else 0
        queued_for = time.time() - int(entries[0].id.partition("-")[0]) / 1000
        if min(failing_for, queued_for) >= settings.delivery.retry_for:
            return await self._bury(entries, f"{cause}, for too long", missed=missed)

        metrics.DELIVERIES.labels(self.sink.route.sink, "retried").inc()
        self._failures += 1
        if self._failures == 1:
            log.warning("Route %s: %s; trying again", self._name, cause)
        await self._note(cause, missed=False)
        delay = max(backoff(self._failures), error.after or 0)
        patience = max(0, settings.watchdog.route_after - failing_for)
        if patience < delay:
            await asyncio.sleep(patience)
            message = f"Route {self._name} keeps failing: {cause}. Its events wait and are tried again."
            await self._context.report(self._name, False, message)
            delay -= patience
        await asyncio.sleep(delay)
        return None

    async def _bury(self, entries: Sequence[OutboxEntry], reason: str, *, missed: bool = True) -> int:
        metrics.DELIVERIES.labels(self.sink.route.sink, "dead").inc(len(entries))
        what = (
            "an event is now a dead letter"
            if len(entries) == 1
            else f"{len(entries)} events are dead letters"
        )
        message = f"Route {self._name}: {what} ({reason}). See `keiho deliveries`."
        log.error("%s", message)
        self._failures = 0
        if missed and not (self._trouble and self._trouble.missed):
            # The first loss is news, even of a route known to be failing.
            await patiently(lambda: self._context.queues.outboxes.reopen_check(self._name))
        # Told first, so that a crash cannot leave a dead letter that nobody has heard of.
        await self._note(reason, missed=missed)
        await self._context.report(self._name, False, message)
        return await self._context.queues.settle(Settlement(self._name, entries, reason=reason))

    async def _note(self, cause: str, *, missed: bool) -> None:
        old = self._trouble or RouteFailure(self._context.clock.now(), "")
        trouble = RouteFailure(old.since, cause, old.missed or missed)
        if trouble != self._trouble:
            await patiently(lambda: self._context.queues.outboxes.note_trouble(self._name, trouble))
            self._trouble = trouble


def _as_sent_at(parcel: Parcel, now: datetime) -> Parcel:
    event = as_sent_at(parcel.event, now)
    return parcel if event is parcel.event else Parcel(event, encode(event))
