"""Empties one route's outbox: in order, with retries, and into the dead letters if nothing helps."""

import asyncio
import logging
import time
from collections.abc import Coroutine, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from consumer import metrics
from consumer.clock import Clock
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.queues import Queues
from consumer.delivery.retries import AsideRetries, Retries, is_refusal, retry_after
from consumer.delivery.route_check import Report, RouteCheck
from consumer.delivery.sender import Sender
from consumer.delivery.sink import DeliveryError, Sink
from consumer.events import ChangeEvent, Event, HealthEvent
from consumer.logs import redact
from consumer.settings.model import Settings
from consumer.store.membership import Membership
from consumer.store.outboxes import CLAIM_SIZE, Claim, Settlement

log = logging.getLogger(__name__)

_MOST_ASIDE = CLAIM_SIZE // 2
_FEWEST_ATTEMPTS = 3
"""However old an event is, as after a long stop, one answer does not give it up."""
_IDLE_SECONDS = 30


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

    routes: Mapping[str, str]
    """With the form of each."""
    epoch: int
    """The membership's, from before the commit."""
    claims: dict[str, Claim] = field(default_factory=dict)
    answered: asyncio.Event = field(default_factory=asyncio.Event)


class Runner:
    """Lives for as long as the outbox holds something."""

    def __init__(
        self, sink: Sink, form: str, context: RunnerContext, head_start: HeadStart | None = None
    ) -> None:
        self.sink = sink
        self.woken = False
        self.stopping = False
        self.sending = False
        self._name = sink.route.name
        self._form = form
        self._context = context
        self._head_start = head_start
        self._sender = Sender(sink, context.clock, lambda: self._interrupted)
        self._check = RouteCheck(self._name, context.queues.outboxes, context.clock, context.report)
        self._retries, self._aside_retries = Retries(), AsideRetries()
        self._outbox: Outbox | None = None
        self._alarm = asyncio.Event()
        self._epoch = 0
        self._busy_since = self._closed_until = 0.0
        self._paused = False

    async def run(self) -> None:
        while not self.stopping:
            self.woken = False
            self._alarm.clear()
            rest = await self._round()
            if rest is None and not self.woken:
                return
            if rest and rest > 0 and not (self.stopping or (self.woken and self._wants_new_events)):
                with suppress(TimeoutError):
                    async with asyncio.timeout(rest):
                        await self._alarm.wait()

    def wake(self, *, at_once: bool = False) -> None:
        """Something may have been queued. Behind a receiver that is down, that can wait for the retry."""
        self.woken = True
        if at_once or self._wants_new_events:
            self._alarm.set()

    def overdue_report(self) -> Coroutine[None, None, None] | None:
        """The report to make, if the route has been failing or behind for too long."""
        check, limit = self._check, self._context.settings.watchdog.route_after
        if check.reported or self._interrupted:
            return None
        if self._retries.failures and check.failure and check.failing_for >= limit:
            cause = check.failure.error
            message = f"Route {self._name} keeps failing: {cause}. Its events wait and are tried again."
        elif not self._retries.failures and min(self._lag, time.monotonic() - self._busy_since) > limit:
            cause = "the receiver is too slow"
            message = f"Route {self._name} is too slow: its oldest event has waited for {self._lag:.0f} s."
        else:
            return None
        return check.fail(cause, message)

    @property
    def _lag(self) -> float:
        return self._outbox.waiting[0].age if self._outbox and self._outbox.waiting else 0

    @property
    def _wants_new_events(self) -> bool:
        waiting = self._outbox.waiting if self._outbox else ()
        return not waiting or self._retries.is_refused(waiting[0].id)

    @property
    def _interrupted(self) -> bool:
        """After a pause of the whole process, another replica may have sent what this one claimed."""
        membership = self._context.membership
        return self.stopping or not membership.alive or membership.epoch != self._epoch

    async def _round(self) -> float | None:
        """Claim the head of the outbox and work on it. Returns seconds to rest, or None if all is done."""
        if not self._context.membership.alive:
            return 0.2
        if (claim := await self._claim()) is None:
            return None
        if (outbox := await self._open(claim)) is None:
            return 0
        while not self._interrupted:
            if outbox.aside:
                await self._clear_out(outbox)
            if not outbox.waiting and (outbox.has_unclaimed or not outbox.aside):
                return 0 if outbox.has_unclaimed else None
            # A snapshot that later events have passed is never sent: a new one is owed in its place.
            aside = {queued.id: queued for queued in outbox.aside if not queued.is_snapshot}
            now = time.monotonic()
            wait = max(self._closed_until, self._first_due(outbox, now)) - now
            aside_wait = max(self._closed_until, self._aside_retries.due) - now if aside else wait
            if aside and aside_wait <= 0 and (wait > 0 or self._aside_retries.hopeful):
                await self._retry_aside(outbox, aside)
                return 0
            if wait > 0:
                return min(wait, aside_wait)
            if not await self._send_first(outbox):
                return 0
        return 0

    async def _claim(self) -> Claim | None:
        head_start, self._head_start = self._head_start, None
        if head_start:
            await head_start.answered.wait()
        if self._epoch != self._context.membership.epoch:
            self._epoch, self._busy_since = self._context.membership.epoch, time.monotonic()
        if head_start and head_start.epoch == self._epoch and self._name in head_start.claims:
            # Whatever has been queued since shows in the answer to the settlement.
            self.woken = False
            return head_start.claims.pop(self._name)
        return await self._context.queues.claim((self._name, self._form))

    async def _open(self, claim: Claim) -> Outbox | None:
        """None if some entries had to be given up first."""
        queues, limit = self._context.queues, self._context.settings.delivery.max_queue
        self._check.failure = claim.failure
        if claim.length > limit:
            lost, reason = claim.entries[: claim.length - limit], f"more than {limit} events were waiting"
        else:
            parcels = await queues.parcels(claim.entries)
            if all(parcels):
                self._outbox = Outbox(self._name, queues, claim, list(filter(None, parcels)))
                return self._outbox
            lost = [entry for entry, parcel in zip(claim.entries, parcels, strict=True) if parcel is None]
            reason = "the stored event cannot be read"
        await self._report_loss(len(lost), reason, missed=True)
        await queues.settle(Settlement(self._name, lost, reason=reason))
        return None

    def _first_due(self, outbox: Outbox, now: float) -> float:
        if not outbox.waiting:
            return now + _IDLE_SECONDS
        witnesses = list(self._witnesses(outbox)) if self._retries.failures else ()
        return self._retries.due(outbox.waiting[0].id, witnesses)

    def _witnesses(self, outbox: Outbox) -> dict[str, QueuedEvent]:
        found: dict[str, QueuedEvent] = {}
        for queued in outbox.witnesses() if self._retries.is_refused(outbox.waiting[0].id) else ():
            if self.sink.tells([queued.stored]):
                found.setdefault(queued.id, queued)
        return found

    async def _send_first(self, outbox: Outbox) -> bool:
        """False if the outbox is to be claimed anew."""
        first, *others = outbox.waiting[: self._retries.largest_batch]
        parcels = [first.parcel(self._context.clock.now()), *(queued.stored for queued in others)]
        if not self._paused and (pause := self.sink.pause(parcels)) > 0:
            self._paused = True
            await asyncio.sleep(pause)
            return False
        self._paused = False
        batch, done = outbox.waiting[: max(1, self.sink.batch(parcels))], first.progress.done
        error = await self._attempt(outbox, batch)
        ids = [queued.id for queued in batch]
        if error is None or len(first.progress.done) > len(done):
            self._retries.succeeded(ids)
        if error and not self._interrupted:
            if first.is_snapshot and any(queued.is_snapshot for queued in outbox.aside):
                self._retries.lose_patience([first.id])
            self._retries.failed(ids, error, time.monotonic())
            await self._first_failed(outbox, batch, error)
        return error is None

    async def _first_failed(self, outbox: Outbox, batch: Sequence[QueuedEvent], error: DeliveryError) -> None:
        cause = redact(str(error))
        if len(batch) == 1 and is_refusal(error) and await self._try_later_events(outbox, cause):
            return
        if self._interrupted or await self._give_up_if_old(outbox, batch, cause, self._retries.failures):
            return
        if self._retries.failures == 1:
            log.warning("Route %s: %s; trying again", self._name, cause)
        await self._check.note(cause)
        if report := self.overdue_report():
            await report

    async def _try_later_events(self, outbox: Outbox, cause: str) -> bool:
        """Whether one was accepted, so that the first has stepped aside."""
        refused, witnesses, news = outbox.waiting[0], self._witnesses(outbox), not outbox.aside
        for name in self._retries.trials(list(witnesses), time.monotonic()):
            if time.monotonic() < self._closed_until:
                break
            error = await self._attempt(outbox, [witnesses[name]], refused=refused)
            if refused.progress.aside:
                self._retries.succeeded([name, refused.id, *(queued.id for queued in outbox.aside)])
                self._retries.lose_patience([queued.id for queued in outbox.waiting])
                self._aside_retries = AsideRetries()
                await self._report_aside(refused, cause, news=news)
                return True
            if error and not is_refusal(error):
                break
            self._retries.also_refused(name)
        return False

    async def _retry_aside(self, outbox: Outbox, aside: Mapping[str, QueuedEvent]) -> None:
        retries = self._aside_retries
        queued = aside[retries.next(list(aside))]
        if (error := await self._attempt(outbox, [queued])) is None:
            retries.succeeded()
        elif not self._interrupted:
            retries.failed(queued.id, list(aside), time.monotonic())
            cause = redact(str(error))
            if not self._check.reported:
                # A crash may have come between its stepping aside and the report.
                await self._report_aside(queued, cause, news=False)
            await self._give_up_if_old(outbox, [queued], cause, retries.passes)

    async def _attempt(
        self, outbox: Outbox, events: Sequence[QueuedEvent], *, refused: QueuedEvent | None = None
    ) -> DeliveryError | None:
        self.sending = True
        try:
            reached = await self._sender.send(outbox, events)
        except DeliveryError as error:
            metrics.DELIVERIES.labels(self.sink.route.sink, "retried").inc()
            self._closed_until = time.monotonic() + retry_after(error)
            return error
        finally:
            self.sending = False
        if reached and not refused and (self._check.failure or self._check.reported):
            lag = events[-1].age if outbox.has_unclaimed and not outbox.waiting else self._lag
            # Well under the limit, so that a route near it is not reported again and again.
            if lag <= self._context.settings.watchdog.route_after / 2:
                await self._check.accepted(still_aside=bool(outbox.aside))
        return None

    async def _clear_out(self, outbox: Outbox) -> None:
        """Remove those that have stepped aside and are not to be tried any more."""
        retry_for = self._context.settings.delivery.retry_for
        if superseded := [queued for queued in outbox.aside if queued.superseded]:
            await self._give_up(outbox, superseded, "refused, and superseded by later events", missed=False)
        if old := [queued for queued in outbox.aside if queued.is_snapshot and queued.age >= retry_for]:
            await self._give_up(outbox, old, "refused, for too long", missed=False)
        if excess := outbox.aside[:-_MOST_ASIDE]:
            await self._give_up(outbox, excess, f"more than {_MOST_ASIDE} events were refused", missed=True)

    async def _give_up_if_old(
        self, outbox: Outbox, events: Sequence[QueuedEvent], cause: str, attempts: int
    ) -> bool:
        limit = self._context.settings.delivery.retry_for
        # A digest's later events have not waited as long as its first.
        old = [queued for queued in events if min(self._check.failing_for, queued.age) >= limit]
        if not old or attempts < _FEWEST_ATTEMPTS:
            return False
        await self._give_up(outbox, old, f"{cause}, for too long", missed=any(q.is_change for q in old))
        return True

    async def _give_up(
        self, outbox: Outbox, events: Sequence[QueuedEvent], reason: str, *, missed: bool
    ) -> None:
        # Told first, so that a crash cannot leave a dead letter that nobody has heard of.
        await self._report_loss(len(events), reason, missed=missed)
        await outbox.remove(events, reason)

    async def _report_loss(self, count: int, reason: str, *, missed: bool) -> None:
        metrics.DELIVERIES.labels(self.sink.route.sink, "dead").inc(count)
        what = "an event is now a dead letter" if count == 1 else f"{count} events are dead letters"
        message = f"Route {self._name}: {what} ({reason}). See `keiho deliveries`."
        log.error("%s", message)
        await self._check.fail(reason, message, missed=missed)

    async def _report_aside(self, queued: QueuedEvent, cause: str, *, news: bool) -> None:
        message = (
            f"Route {self._name} refuses {_describe(queued.event)} ({cause}), but accepts later events. "
            "That one has stepped aside and is still tried."
        )
        log.warning("%s", message)
        await self._check.fail(cause, message, news=news)


def _describe(event: Event) -> str:
    if isinstance(event, ChangeEvent):
        return f"the event {event.id} of {event.data.telegram.title}"
    return f"the {'health event' if isinstance(event, HealthEvent) else 'snapshot'} {event.id}"
