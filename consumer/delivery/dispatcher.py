"""Keeps a runner going for every route that has something to send."""

import asyncio
import itertools
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from functools import partial

from consumer.delivery.retries import backoff, retry_after
from consumer.delivery.runner import HeadStart, Runner, RunnerContext, claimant_of
from consumer.delivery.sink import DeliveryError, Parcel, Sink, Surroundings
from consumer.delivery.sinks import make_sink
from consumer.delivery.state_sink import StateSink
from consumer.delivery.turns import Turns
from consumer.events import Event, encode
from consumer.routing.router import Router
from consumer.scheduler import Scheduler
from consumer.store import known_routes, wakes
from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.journal import Encoded
from consumer.store.outboxes import Claimant

_CLAIMED_TOGETHER = 100
_CLAIM_EVERY = 0.02


class Dispatcher:
    def __init__(
        self, store: Store, context: RunnerContext, surroundings: Surroundings, scheduler: Scheduler
    ) -> None:
        self._store = store
        self._context = context
        self._surroundings = surroundings
        self._scheduler = scheduler
        self._sinks: dict[str, Sink] = {}
        self._runners: dict[str, tuple[Runner, asyncio.Task[None]]] = {}
        self._left_waiting: set[str] = set()
        self._turns = Turns(self._start)
        context.queues.settlements.gathers = self._turns.are_crowded
        self._committing: dict[str, str] = {}
        self._ready: dict[str, HeadStart] = {}
        self._forms: dict[str, str] = {}
        self._stopping = False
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
        self._sinks, self._ready = sinks, {}
        self._committing.clear()
        self.state_sinks = [sink for sink in sinks.values() if isinstance(sink, StateSink)]
        self.routes = {n: known_routes.announcement(s.route, s.fingerprint) for n, s in router.scopes.items()}
        self.routes_digest = known_routes.digest_of(self.routes)
        self._forms = {name: announced.prints.form for name, announced in self.routes.items()}
        if self._context.membership.alive:
            self._scheduler.spawn(self.scan())
        for name, (runner, task) in self._runners.items():
            if runner.sender.sink is not sinks.get(name):
                _stop(runner, task)

    async def head_start(self, entry: Encoded) -> HeadStart:
        """Just before a commit is written. `collect` follows that at once."""
        queued = (Parcel(event, entry.bodies[event.id]) for event, _ in entry.commit.queued)
        parcels = await self._context.queues.stock(queued)
        share = filter(self._takes, entry.gravities)
        idle = {n: self._forms[n] for n in share if n not in self._runners and n not in self._turns}
        self._committing = idle
        return HeadStart(idle, self._context.membership.epoch, parcels)

    def making_way(self) -> AbstractContextManager[None]:
        """Around the commit of sudden news."""
        return self._turns.expecting(wakes.SUDDEN)

    def sink_of(self, route: str) -> Sink | None:
        return self._sinks.get(route)

    def collect(self, gravities: Mapping[str, int], start: HeadStart | None = None) -> None:
        """Start on what has just been queued."""
        self._wake({name: gravity for name, gravity in gravities.items() if self._takes(name)}, start)
        if start and len(gravities) > _CLAIMED_TOGETHER:
            self._scheduler.spawn(self._claim_ahead(gravities, start))

    async def _claim_ahead(self, gravities: Mapping[str, int], start: HeadStart) -> None:
        """Routes start one by one, and would each go to the store alone."""
        names = sorted(gravities, key=gravities.__getitem__, reverse=True)
        # Looked at only as each batch is made, since a route may have started by then.
        wanting = (n for n in names if self._ready.get(n) is start and n not in start.claims)
        with suppress(*STORE_ERRORS):
            while True:
                # The store has room between the batches, first of all for a commit that has been waiting.
                await asyncio.sleep(_CLAIM_EVERY)
                if not (batch := list(itertools.islice(wanting, _CLAIMED_TOGETHER))):
                    return
                claimants = [claimant_of(self._sinks[name].route, self._forms[name]) for name in batch]
                claims = await self._context.queues.outboxes.claim(claimants)
                start.claims |= {name: claim for name, claim in zip(batch, claims, strict=True) if claim}

    async def scan(self) -> None:
        """Take up this replica's share, and any route that has been left waiting since the last scan."""
        outboxes = self._context.queues.outboxes
        with suppress(*STORE_ERRORS):
            await self._compare_routes()
            waiting = set(await outboxes.waiting(self._context.clock.now()))
            for runner, _ in self._runners.values():
                if self.routes_differ:
                    # At its next claim, a runner lets go of a route that has taken another form.
                    runner.wake(at_once=True)
                if overdue := runner.overdue():
                    self._scheduler.spawn(overdue)
            idle = (name for name in waiting if name not in self._runners and name not in self._turns)
            self._wake({name: 0 for name in idle if name in self._left_waiting or self._takes(name)})
            self._left_waiting = waiting
            # What this replica had claimed before a reload must not stay its own.
            if foreign := waiting - self._sinks.keys() - self._runners.keys():
                await outboxes.claim([Claimant(name, "") for name in foreign])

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
        elif running := self._runners.get(wake.skipped):
            running[0].wake(at_once=True)
        elif wake.sender != context.membership.name:
            self.collect(wake.routes)

    def send_directly(self, event: Event) -> dict[str, asyncio.Task[None]]:
        """Send a health event without the store. Each route's task tries until it is done or cancelled."""
        parcel = Parcel(event, encode(event))
        sinks = {name: sink for name, sink in self._sinks.items() if sink.route.health}
        return {name: self._scheduler.spawn(_insist(sink, parcel)) for name, sink in sinks.items()}

    async def stop(self, grace: float) -> None:
        """Let requests that are under way finish, so that a restart does not repeat them."""
        self._stopping = True
        for runner, task in self._runners.values():
            _stop(runner, task)
        if self._runners:
            await asyncio.wait([task for _, task in self._runners.values()], timeout=grace)

    def _takes(self, name: str) -> bool:
        """While routes differ, the replica whose share it is may not have it."""
        prefers = self._context.membership.prefers
        return name in self._sinks and (name in self._runners or self.routes_differ or prefers(name))

    def _wake(self, gravities: Mapping[str, int], start: HeadStart | None = None) -> None:
        for name in gravities:
            # A claim is good only for the route's first runner, and only while nothing else is queued.
            self._ready.pop(name, None)
            claimed = self._committing.pop(name, None)
            if running := self._runners.get(name):
                running[0].wake()
                if copying := running[0].copying():
                    self._scheduler.spawn(copying)
            elif claimed and start:
                self._ready[name] = start
        self._turns.ask(pair for pair in gravities.items() if pair[0] not in self._runners)

    def _start(self, name: str) -> bool:
        if name not in self._sinks or self._stopping:
            return False
        ready, answered = self._ready.pop(name, None), partial(self._turns.done, name)
        runner = Runner(self._sinks[name], self._forms[name], self._context, ready, answered)
        task = self._scheduler.spawn(runner.run())
        self._runners[name] = runner, task
        task.add_done_callback(partial(self._retire, name))
        return True

    def _retire(self, name: str, _: object) -> None:
        runner, task = self._runners.pop(name)
        self._turns.done(name)
        if runner.sender.stopping or (runner.woken and not task.cancelled()):
            # It may have been woken for anything, so it goes to the front.
            self._wake({name: wakes.SUDDEN if runner.woken else 0})


def _stop(runner: Runner, task: asyncio.Task[None]) -> None:
    runner.sender.stopping = True
    if not runner.sender.sending:
        task.cancel()


async def _insist(sink: Sink, parcel: Parcel) -> None:
    for failures in itertools.count(1):
        try:
            await sink.send([parcel])
            return
        except DeliveryError as error:
            await asyncio.sleep(max(backoff(failures), retry_after(error)))
