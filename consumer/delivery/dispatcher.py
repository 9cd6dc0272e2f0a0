"""Claims the outbox of every route that has something to send, and hands it to that route's runner."""

import asyncio
import itertools
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from consumer.delivery.line import Line
from consumer.delivery.quiet import MOST_HELD
from consumer.delivery.runner import Runner, RunnerContext
from consumer.delivery.sender import insist
from consumer.delivery.sink import Parcel, Sink, Surroundings
from consumer.delivery.sinks import make_sink
from consumer.delivery.state_sink import StateSink
from consumer.events import Event, encode
from consumer.priorities import ORDINARY, URGENT, RightOfWay
from consumer.routing.router import Router
from consumer.scheduler import Scheduler
from consumer.store import known_routes, wakes
from consumer.store.connection import STORE_ERRORS, Store, patiently
from consumer.store.journal import Encoded
from consumer.store.outboxes import CLAIM_SIZE, Claim, Claimant

_CLAIMED_TOGETHER = 100
_STARTED_TOGETHER = 5
"""Far quicker than one by one. More would make each round of the event loop too long for a tsunami."""
_CROWD = 50
_TICK_SECONDS = 0.002


class Dispatcher:
    def __init__(
        self, store: Store, context: RunnerContext, surroundings: Surroundings, scheduler: Scheduler
    ) -> None:
        self._store = store
        self._context = context
        self._surroundings = surroundings
        self._scheduler = scheduler
        self._sinks: dict[str, Sink] = {}
        self._runners: dict[str, Runner] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        """Of the runners that work or rest. The others wait in line for their next claim."""
        self._line = Line()
        context.queues.settlements.gathers = lambda: len(self._line) > _CROWD
        self._starting: asyncio.Task[None] | None = None
        self._stock: list[Parcel] = []
        self._left_waiting: set[str] = set()
        self._forms: dict[str, str] = {}
        self._stopping = False
        self.way = RightOfWay()
        self.state_sinks: list[StateSink] = []
        self.routes: dict[str, known_routes.Announced] = {}
        self.routes_digest = ""
        self.routes_differ = False
        """Some other replica has other routes."""

    def configure(self, router: Router) -> None:
        """Raises ConfigError, and changes nothing, if a sink cannot be made."""
        sinks = {}
        for name, scope in router.scopes.items():
            old = self._sinks.get(name)
            sinks[name] = (
                old if old and old.route == scope.route else make_sink(scope.route, scope, self._surroundings)
            )
        for name, scope in router.scopes.items():
            sinks[name].scope = scope
        self._sinks = sinks
        self.state_sinks = [sink for sink in sinks.values() if isinstance(sink, StateSink)]
        self.routes = {n: known_routes.announcement(s.route, s.fingerprint) for n, s in router.scopes.items()}
        self.routes_digest = known_routes.digest_of(self.routes)
        self._forms = {name: announced.prints.form for name, announced in self.routes.items()}
        if self._context.membership.alive:
            self._scheduler.spawn(self.scan())
        for name, runner in self._runners.items():
            if runner.sink is not sinks.get(name):
                self._stop_runner(name)

    @property
    def sinks(self) -> Mapping[str, Sink]:
        return self._sinks

    def committed(self, entry: Encoded) -> None:
        """Start on what this replica has just queued, without reading the events back from the store."""
        self.collect(entry.gravities)
        if self._starting:
            queued = (Parcel(event, entry.bodies[event.id]) for event, _ in entry.commit.queued)
            self._stock += self._context.queues.stock(queued)

    def collect(self, gravities: Mapping[str, int]) -> None:
        for name, gravity in gravities.items():
            if self._takes(name):
                self._wake(name, gravity)

    def _wake(self, name: str, gravity: int = 0, *, at_once: bool = False) -> None:
        if runner := self._runners.get(name):
            gravity = runner.gravity = max(gravity, runner.gravity)
            if name in self._tasks:
                runner.wake(at_once=at_once)
                return
        self._line.add(name, gravity)
        if self._starting is None:
            self._starting = self._scheduler.spawn(self._start_all())

    async def _start_all(self) -> None:
        """Claim many routes in one call, but start only a few in each round of the event loop.

        That keeps the rounds short, and lets routes to one host reuse its connections.
        """
        membership, line, started = self._context.membership, self._line, itertools.count(1)
        try:
            while line and not self._stopping:
                if not membership.alive or self._must_yield(line.gravest()):
                    await asyncio.sleep(_TICK_SECONDS if membership.alive else 0.2)
                    continue
                batch, epoch, sinks = line.take(_CLAIMED_TOGETHER), membership.epoch, self._sinks
                claimants = [self._claimant(name) for name in batch]
                claims = await patiently(partial(self._context.queues.outboxes.claim, claimants))
                for (name, gravity), claim in zip(batch.items(), claims, strict=True):
                    if sinks is not self._sinks or gravity < line.gravest() or self._must_yield(gravity):
                        line.add(name, gravity)
                    elif self._start(name, gravity, claim, epoch) and next(started) % _STARTED_TOGETHER == 0:
                        await asyncio.sleep(0)
                # The last of them take their events from the stock before it is dropped.
                await asyncio.sleep(0)
        finally:
            self._starting, self._stock = None, []

    def _must_yield(self, gravity: int) -> bool:
        return gravity < wakes.SUDDEN and self.way.delay(ORDINARY) > 0

    def _claimant(self, name: str) -> Claimant:
        """A route that this replica no longer has is claimed in no form, which lets it go."""
        holds = (sink := self._sinks.get(name)) and (sink.route.quiet or sink.route.batch)
        return Claimant(name, self._forms.get(name, ""), MOST_HELD if holds else CLAIM_SIZE)

    def _start(self, name: str, gravity: int, claim: Claim | None, epoch: int) -> bool:
        if name in self._tasks:
            # It was woken twice, and started in between.
            self._wake(name, gravity)
            return False
        runner = self._runners.pop(name, None)
        if claim is None or self._stopping:
            return False
        if runner is None or runner.stopping:
            runner = Runner(self._sinks[name], self._context, gravity)
            if gravity >= wakes.SUDDEN:
                self.way.take(URGENT)
        self._runners[name], self._tasks[name] = runner, self._scheduler.spawn(runner.run(claim, epoch))
        self._tasks[name].add_done_callback(partial(self._finished, name))
        return True

    def _finished(self, name: str, _: object) -> None:
        """A runner that has failed is logged by the scheduler, and the next scan starts another."""
        del self._tasks[name]
        runner = self._runners[name]
        if runner.take_wakes() or runner.goes_on or runner.stopping:
            self._wake(name)
        if not runner.goes_on:
            del self._runners[name]

    async def scan(self) -> None:
        """Take up this replica's share, and any route that has been left waiting since the last scan."""
        with suppress(*STORE_ERRORS):
            await self._compare_routes()
            waiting = await self._context.queues.outboxes.waiting(self._context.clock.now())
            # At its next claim, a runner lets go of a route that has taken another form.
            for name in list(self._runners) if self.routes_differ else ():
                self._wake(name, at_once=True)
            for name in waiting:
                is_ours = name in self._left_waiting or self._takes(name) or name not in self._sinks
                if is_ours and name not in self._tasks:
                    self._wake(name)
            self._left_waiting = set(waiting)

    async def _compare_routes(self) -> None:
        membership = self._context.membership
        replicas = membership.heartbeat.replicas
        digests = await known_routes.digests(self._store, replicas) if len(replicas) > 1 else {}
        if len(replicas) > 1 and digests.pop(membership.name, "") != self.routes_digest:
            await known_routes.announce(self._store, membership.name, self.routes_digest, self.routes)
        self.routes_differ = any(digest != self.routes_digest for digest in digests.values())

    async def listen(self) -> None:
        """Hear at once of what other replicas and commands have queued."""
        membership = self._context.membership
        while True:
            with suppress(*STORE_ERRORS):
                async with self._store.client.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(self._store.keys.wake_channel)
                    leader = membership.heartbeat.leader
                    # A connection to a lost primary stays silent for ever: renew it when idle.
                    for _ in range(30):
                        message = await channel.get_message(timeout=2)
                        if message:
                            await self._hear(wakes.decode(message["data"]))
                        if membership.heartbeat.leader != leader:
                            break
                    continue
            await asyncio.sleep(1)

    async def _hear(self, wake: wakes.Wake | None) -> None:
        context = self._context
        if wake is None:
            self.collect(dict.fromkeys(await context.queues.outboxes.waiting(context.clock.now()), 0))
        elif wake.skipped in self._runners:
            self._wake(wake.skipped, at_once=True)
        elif wake.sender != context.membership.name:
            self.collect(wake.routes)

    def send_directly(self, event: Event) -> dict[str, asyncio.Task[None]]:
        """Send a health event without the store. Each route's task tries until it is done or cancelled."""
        parcel = Parcel(event, encode(event))
        sinks = {name: sink for name, sink in self._sinks.items() if sink.route.health}
        return {name: self._scheduler.spawn(insist(sink, [parcel])) for name, sink in sinks.items()}

    async def stop(self, grace: float) -> None:
        """Let requests that are under way finish, so that a restart does not repeat them."""
        self._stopping = True
        for name in self._runners:
            self._stop_runner(name)
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=grace)

    def _stop_runner(self, name: str) -> None:
        runner = self._runners[name]
        runner.stopping = True
        if name in self._tasks and not runner.sending:
            self._tasks[name].cancel()

    def _takes(self, name: str) -> bool:
        """While routes differ, the replica whose share it is may not have it."""
        prefers = self._context.membership.prefers
        return name in self._sinks and (name in self._runners or self.routes_differ or prefers(name))
