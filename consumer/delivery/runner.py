"""The loop around lifecycle.py for one route: it takes each step, and saves what came of it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field

from consumer import machine, metrics
from consumer.clock import Clock
from consumer.codes import Recovery
from consumer.delivery import fallback, quiet
from consumer.delivery.attempts import Attempts
from consumer.delivery.lifecycle import (
    Chore,
    GiveUp,
    Leave,
    Now,
    Outcome,
    Policy,
    Report,
    Send,
    Turn,
    Wait,
    chore,
    next_step,
    record,
)
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.queues import Queues
from consumer.delivery.sender import Sender
from consumer.delivery.sink import Addressing, Sink
from consumer.settings.model import Settings
from consumer.store.copies import OwedSnapshot
from consumer.store.membership import Membership
from consumer.store.outboxes import LONGEST_HOLD, Claim, Progress

log = logging.getLogger(__name__)

_WAIT_FOR_THE_TIME = 15
_LOOK_UP_SECONDS = 1


@dataclass(frozen=True, kw_only=True)
class RunnerContext:
    """What all runners share."""

    queues: Queues
    membership: Membership
    clock: Clock
    settings: Settings
    report: Callable[[str, bool, str, bool], Awaitable[None]]
    """Tells the other routes of one: its name, whether it works, a message, and whether to say it again."""
    began: float = field(default_factory=machine.monotonic)

    @property
    def time_known(self) -> bool:
        """Just after a start there is only the local clock, which may be wrong."""
        return self.clock.sure or machine.monotonic() - self.began > _WAIT_FOR_THE_TIME


class Runner:
    """Lives for as long as the route has something to send."""

    def __init__(self, sink: Sink, context: RunnerContext, gravity: int) -> None:
        self.sink = sink
        self.gravity = gravity
        """Of its gravest news so far, which gives it its place in the line."""
        self.stopping = False
        self.sending = False
        self.goes_on = False
        """Its last claim has left it something to do."""
        self._has_news, self._must_look = asyncio.Event(), asyncio.Event()
        self._context = context
        self._sender = Sender(sink, context.clock)
        self._policy = Policy(sink.route, context.settings, self._sender.tells)
        self._attempts = Attempts(machine.monotonic())
        self._epoch = 0
        self._has_paused = False
        self._outbox: Outbox

    def wake(self, *, at_once: bool) -> None:
        """Something has been queued since the claim. `at_once` ends any rest, even behind a failure."""
        self._has_news.set()
        if at_once:
            self._must_look.set()
        if self.sending:
            self._outbox.is_copied = False

    async def run(self, claim: Claim, epoch: int) -> None:
        """Work on one claim, made in that epoch of the membership, and rest until the next is due."""
        self.goes_on = False
        if wait := await self._work(await self._open(claim, epoch)):
            with suppress(TimeoutError):
                async with asyncio.timeout(wait.seconds):
                    await (self._has_news if wait.or_for_news else self._must_look).wait()
            self.goes_on = True

    def take_wakes(self) -> bool:
        """Whether it has been woken since the last call."""
        was_woken = self._has_news.is_set()
        self._has_news.clear()
        self._must_look.clear()
        return was_woken

    async def _work(self, outbox: Outbox) -> Wait | None:
        """Returns when to claim again, if at all."""
        while not self._interrupted:
            step = next_step(outbox, self._attempts, self._policy, self._now())
            if isinstance(step, Wait):
                return step
            if isinstance(step, Leave):
                return await self._leave(step)
            await (self._send(step) if isinstance(step, Send) else self._do(step))
            # Before the next request, so that a crash repeats one at most.
            await self._save()
            self.sending = False
        return Wait(0)

    @property
    def _interrupted(self) -> bool:
        """After a pause of the whole process, another replica may have sent what this one claimed."""
        membership = self._context.membership
        return self.stopping or not membership.alive or membership.epoch != self._epoch

    def _now(self) -> Now:
        clock = self._context.clock
        return Now(machine.monotonic(), machine.time(), clock.now(), clock.sure)

    async def _open(self, claim: Claim, epoch: int) -> Outbox:
        context, route = self._context, self.sink.route
        if self._epoch != epoch:
            self._epoch, self._attempts.busy_since = epoch, machine.monotonic()
        self._attempts.forget_claim()
        self._outbox = Outbox(route.name, claim, await context.queues.parcels(claim.entries))
        if route.quiet or route.batch:
            now = self._now()
            quiet.hold(self._outbox, route, now.jma, now.local, time_known=context.time_known)
        return self._outbox

    async def _save(self) -> None:
        if changes := self._outbox.take_changes():
            self._outbox.length = await self._context.queues.settle(changes)

    async def _leave(self, step: Leave) -> Wait | None:
        if step.until is None:
            return None
        length = self._outbox.length
        self._outbox.hold(min(step.until, self._context.clock.now() + LONGEST_HOLD))
        await self._save()
        return None if self._outbox.length == length else Wait(0)

    async def _send(self, step: Send) -> None:
        outbox, attempts, ask = self._outbox, self._attempts, self._sender.ask
        first, *others = step.events
        parcels = [first.parcel(self._context.clock.now()), *(queued.stored for queued in others)]
        if (
            step.turn is Turn.FIRST
            and not self._has_paused
            and (pause := ask(self.sink.pause, parcels, 0.0)) > 0
        ):
            # What arrives meanwhile may join these.
            self._has_paused, attempts.closed_until = True, machine.monotonic() + pause
            return
        self._has_paused, self.sending = False, True
        step = step._replace(events=step.events[: max(1, ask(self.sink.batch, parcels, 1))])
        addressing = Addressing(outbox.behind(step.events), step.only, first.progress.text)
        attempt = self._sender.attempt(step.events, addressing, self._note_parts)
        outcome = await (self._with_chores(attempt) if outbox.failure else attempt)
        if outcome.error and self._interrupted:
            return
        report = record(step, outcome, outbox, attempts, self._policy, self._now())
        if self.sink.route.batch and outcome.reached and not (outcome.error or step.only):
            quiet.note_sent(outbox, step.events, self._context.clock.now())
        if outcome.error and step.turn is Turn.FIRST and attempts.failures == 1:
            log.warning("Route %s: %s; trying again", outbox.route, attempts.cause)
        if report:
            await self._report(report)

    async def _with_chores(self, attempt: Awaitable[Outcome]) -> Outcome:
        """The fallback and the other routes do not wait for a request that hangs."""
        sending = asyncio.ensure_future(attempt)
        try:
            while not (await asyncio.wait([sending], timeout=_LOOK_UP_SECONDS))[0]:
                while not self._interrupted and (
                    step := chore(self._outbox, self._attempts, self._policy, self._now())
                ):
                    await self._do(step)
                    await self._save()
            return sending.result()
        finally:
            sending.cancel()

    async def _note_parts(self, queued: QueuedEvent, progress: Progress) -> bool:
        self._outbox.note_parts(queued, progress)
        await self._save()
        return not self._interrupted

    async def _do(self, step: Report | GiveUp | Chore) -> None:
        outbox, route, scope_of = self._outbox, self.sink.route, self.sink.surroundings.scope_of
        if isinstance(step, Report):
            await self._report(step)
        elif isinstance(step, GiveUp):
            metrics.deliveries(route.sink, "dead").inc(len(step.entries))
            log.error("%s", step.report.message)
            # Told first, so that a crash cannot leave a dead letter that nobody has heard of.
            await self._report(step.report)
            outbox.bury(step.entries, step.report.cause, missed=step.missed)
            self._attempts.forget_claim()
        elif step is Chore.COPY_TO_FALLBACK:
            outbox.is_copied = True
            if second := scope_of(route.fallback):
                passed, is_stuck = outbox.before_trials if outbox.aside else (), self._attempts.failures > 0
                await fallback.copy(self._context.queues, self.sink.scope, second, passed, is_stuck=is_stuck)
        elif step is Chore.END_FALLBACK:
            outbox.use_fallback("", ended=OwedSnapshot.REPLACED)
        else:
            log.info("Route %s works again", route.name)
            await self._context.report(route.name, True, Recovery.ROUTE_OK(route=route.name), False)
            outbox.use_fallback("", ended=OwedSnapshot.RECOVERED)
            outbox.failure, self._attempts.reported = None, False

    async def _report(self, report: Report) -> None:
        outbox, attempts = self._outbox, self._attempts
        outbox.fail(report.cause, since=self._context.clock.now())
        # A check that failed with no stored failure behind it would never recover.
        await self._save()
        await self._context.report(outbox.route, False, report.message, report.again)
        attempts.reported, attempts.has_caught_up = True, False
        outbox.damage_told()
        if report.fallback:
            outbox.use_fallback(report.fallback)
