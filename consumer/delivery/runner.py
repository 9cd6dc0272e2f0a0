"""Empties one route's outbox: in order, with retries, and into the dead letters if nothing helps."""

import asyncio
import logging
import math
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from consumer import machine
from consumer.clock import Clock
from consumer.delivery import quiet
from consumer.delivery.aside import Aside
from consumer.delivery.fallback import Copier
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.queues import Queues
from consumer.delivery.retries import Retries, is_refusal
from consumer.delivery.route_check import Report, RouteCheck
from consumer.delivery.sender import Sender
from consumer.delivery.sink import DeliveryError, Parcel, Sink
from consumer.logs import redact
from consumer.settings.model import Route, Settings
from consumer.store.membership import Membership
from consumer.store.outboxes import CLAIM_SIZE, Claim, Claimant, Settlement

log = logging.getLogger(__name__)

# A wake from another replica can be lost, so a runner that rests still looks at its outbox.
_LONGEST_REST = 30
_LONGEST_REST_IF_NOTHING_WAITS = 2
_WAIT_FOR_THE_TIME = 15


@dataclass(frozen=True, kw_only=True)
class RunnerContext:
    """What all runners share."""

    queues: Queues
    membership: Membership
    clock: Clock
    settings: Settings
    report: Report
    began: float = field(default_factory=machine.monotonic)

    @property
    def time_known(self) -> bool:
        """Just after a start there is only the local clock, which may be wrong."""
        return self.clock.sure or machine.monotonic() - self.began > _WAIT_FOR_THE_TIME


@dataclass
class HeadStart:
    """A commit claims the idle routes that it queues for, which saves them a round trip."""

    routes: dict[str, str]
    """With the form of each. One that is woken meanwhile is taken out."""
    epoch: int
    """The membership's, from before the commit."""
    parcels: Sequence[Parcel]
    """The commit's, kept at hand for however long a route waits for its turn."""
    claims: dict[str, Claim] = field(default_factory=dict)


def claimant_of(route: Route, form: str) -> Claimant:
    return Claimant(route.name, form, quiet.MOST_HELD if route.quiet else CLAIM_SIZE)


class Runner:
    """Lives for as long as the outbox holds something to send."""

    def __init__(
        self,
        sink: Sink,
        form: str,
        context: RunnerContext,
        ready: HeadStart | None,
        answered: Callable[[], None],
    ) -> None:
        route = sink.route
        self.woken = False
        self.sender = Sender(sink, context.clock, context.membership, answered)
        self._route = route
        self._claimant = claimant_of(route, form)
        self._context = context
        self._ready = ready
        self._check = RouteCheck(
            route, context.settings, context.queues.outboxes, context.clock, context.report
        )
        self._retries = Retries()
        self._aside = Aside(self.sender, self._check, self._retries)
        scope_of = sink.surroundings.scope_of
        self._copier = (
            Copier(route, self._check, self._retries, context.queues, scope_of) if route.fallback else None
        )
        self._outbox: Outbox | None = None
        self._alarm = asyncio.Event()
        self._busy_since = 0.0
        self._paused = False

    async def run(self) -> None:
        while not self.sender.stopping:
            self.woken = False
            self._alarm.clear()
            rest = await self._round()
            if rest is None and not self.woken:
                return
            if rest and rest > 0 and not (self.sender.stopping or (self.woken and self._wants_new_events)):
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(rest, _LONGEST_REST)):
                        await self._alarm.wait()

    def wake(self, *, at_once: bool = False) -> None:
        """Something has been queued. Behind a receiver that is down, that can wait for the retry."""
        self.woken = True
        if at_once or self._wants_new_events:
            self._alarm.set()

    def copying(self) -> Coroutine[None, None, None] | None:
        """To be done apart from `run` when something has been queued: the fallback waits for no attempt."""
        return self._copier.copy() if self._copier and self._copier.is_on else None

    def overdue(self) -> Coroutine[None, None, None] | None:
        """What is to be done, if the route has been failing or behind for too long."""
        check, name = self._check, self._route.name
        if not self._outbox or self.sender.interrupted:
            return None
        if self._copier and self._copier.is_due:
            return self._copier.begin()
        if check.reported:
            return None
        failing, lag = self._retries.failures, self._outbox.lag
        if failing and check.failure and check.failing_for >= check.route_after:
            cause = check.failure.error
            return check.fail(
                cause, f"Route {name} keeps failing: {cause}. Its events wait and are tried again."
            )
        if not failing and min(lag, machine.monotonic() - self._busy_since) > check.route_after:
            message = f"Route {name} is too slow: its oldest event has waited for {lag:.0f} s."
            return check.fail("the receiver is too slow", message)
        return None

    @property
    def _wants_new_events(self) -> bool:
        waiting = self._outbox.waiting if self._outbox else ()
        return not waiting or self._retries.is_refused(waiting[0].id)

    async def _round(self) -> float | None:
        """Claim the head of the outbox and work on it. Returns seconds to rest, or None if all is done."""
        if not self._context.membership.alive:
            return 0.2
        if (claim := await self._claim()) is None:
            return None
        if (outbox := await self._open(claim)) is None:
            return 0
        while not self.sender.interrupted:
            if outbox.aside:
                await self._aside.clear_out(outbox)
            if not outbox.waiting and outbox.has_unclaimed:
                return 0
            if outbox.is_all_held:
                await self._check.hold()
                return None if await outbox.leave_held() else 0
            if not outbox.waiting and not outbox.aside:
                return None
            first_due = self._first_due(outbox)
            aside_due = self._aside.due(outbox, first_due) if outbox.aside else math.inf
            now = machine.monotonic()
            if (wait := max(self.sender.closed_until, min(first_due, aside_due)) - now) > 0:
                return wait if outbox.waiting else min(wait, _LONGEST_REST_IF_NOTHING_WAITS)
            if aside_due <= now:
                await self._aside.retry(outbox)
                return 0
            if not await self._send_first(outbox):
                return 0
        return 0

    async def _claim(self) -> Claim | None:
        (ready, self._ready), epoch = (self._ready, None), self._context.membership.epoch
        if self.sender.epoch != epoch:
            self.sender.epoch, self._busy_since = epoch, machine.monotonic()
        # Whatever has been queued since a ready claim shows in the answer to the settlement.
        if ready and ready.epoch == epoch and (claim := ready.claims.pop(self._route.name, None)):
            return claim
        return await self._context.queues.claim(self._claimant)

    async def _open(self, claim: Claim) -> Outbox | None:
        """None if some entries had to be given up first."""
        queues, limit = self._context.queues, self._context.settings.delivery.max_queue
        self._check.failure = claim.failure
        parcels = await queues.parcels(claim.entries)
        if lost := [entry for entry, parcel in zip(claim.entries, parcels, strict=True) if parcel is None]:
            reason = "the stored event cannot be read"
            await self._check.report_loss(len(lost), reason, missed=True)
            await queues.settle(Settlement(self._route.name, lost, reason=reason))
            return None
        outbox = self._outbox = Outbox(self._route.name, queues, claim, list(filter(None, parcels)))
        if self._route.quiet:
            quiet.hold(
                outbox, self._route.quiet, self._context.clock.now(), time_known=self._context.time_known
            )
        if self._copier:
            await (self._copier.begin() if outbox.aside else self._copier.copy())
        if excess := outbox.oldest_beyond(limit):
            await self._check.give_up(outbox, excess, f"more than {limit} events were waiting", missed=True)
            return None
        return outbox

    def _first_due(self, outbox: Outbox) -> float:
        if not outbox.waiting:
            return math.inf
        later = list(self._aside.trial_events(outbox)) if self._retries.failures else ()
        return self._retries.due(outbox.waiting[0].id, later)

    async def _send_first(self, outbox: Outbox) -> bool:
        """False if the outbox is to be claimed anew."""
        sink, ask = self.sender.sink, self.sender.ask
        first, *others = outbox.waiting[: self._retries.largest_batch]
        parcels = [first.parcel(self._context.clock.now()), *(queued.stored for queued in others)]
        if not self._paused and (pause := ask(sink.pause, parcels, 0.0)) > 0:
            self._paused = True
            await asyncio.sleep(pause)
            return False
        self._paused = False
        batch, done = outbox.waiting[: max(1, ask(sink.batch, parcels, 1))], first.progress.done
        began = machine.monotonic()
        error = await self.sender.attempt(outbox, batch)
        if error is None or len(first.progress.done) > len(done):
            self._retries.succeeded([queued.id for queued in batch])
        if error is None and self._check.in_trouble and ask(sink.tells, parcels[: len(batch)], True):
            await self._check.accepted(outbox, batch[-1])
        elif error and not self.sender.interrupted:
            await self._failed(outbox, batch, error, machine.monotonic() - began)
        return error is None

    async def _failed(
        self, outbox: Outbox, batch: Sequence[QueuedEvent], error: DeliveryError, took: float
    ) -> None:
        retries, cause = self._retries, redact(str(error))
        if batch[0].is_snapshot and any(queued.is_snapshot for queued in outbox.aside):
            retries.lose_patience([batch[0].id])
        retries.failed([queued.id for queued in batch], error, machine.monotonic())
        waiting = list(outbox.waiting)
        if len(batch) == 1 and is_refusal(error) and await self._aside.try_later_events(outbox, cause):
            if self._copier:
                await self._copier.begin(waiting)
            return
        if self.sender.interrupted or await self._check.give_up_if_old(
            outbox, batch, cause, retries.failures
        ):
            return
        if retries.failures == 1:
            log.warning("Route %s: %s; trying again", self._route.name, cause)
        await self._check.note(cause, took=took)
        if overdue := self.overdue():
            await overdue
