"""Keeps a runner going for every route that has something to send."""

import asyncio
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from consumer.delivery.presence import StateSink
from consumer.delivery.retries import backoff, retry_after
from consumer.delivery.runner import HeadStart, Runner, RunnerContext
from consumer.delivery.sink import DeliveryError, Parcel, Sink, Surroundings
from consumer.delivery.sinks import make_sink
from consumer.events import Event, encode
from consumer.routing.router import Router
from consumer.scheduler import Scheduler
from consumer.store import known_routes
from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.dead_letters import SKIPPED

_COMMIT_LEAVES_SECONDS = 0.002

Queued = Sequence[tuple[Event, tuple[str, ...]]]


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
        self._expected: dict[str, HeadStart] = {}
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
        self._sinks, self._expected = sinks, {}
        self.state_sinks = [sink for sink in sinks.values() if isinstance(sink, StateSink)]
        self.routes = {n: known_routes.announcement(s.route, s.fingerprint) for n, s in router.scopes.items()}
        self.routes_digest = known_routes.digest_of(self.routes)
        self._forms = {name: announced.prints.form for name, announced in self.routes.items()}
        if self._context.membership.alive:
            self._scheduler.spawn(self.scan())
        for name, (runner, task) in self._runners.items():
            if runner.sink is not sinks.get(name):
                _stop(runner, task)

    @contextmanager
    def head_start(self, queued: Queued) -> Iterator[HeadStart]:
        """Readies runners for the idle routes while a commit, which is to claim them, is under way."""
        idle = {name: self._forms[name] for name in self._share_of(queued) if name not in self._runners}
        start = HeadStart(idle, self._context.membership.epoch)
        self._expected = dict.fromkeys(start.routes, start)
        loop = asyncio.get_running_loop()
        # Not at once: the commit should be on its way, so that the store works meanwhile.
        readying = loop.call_later(_COMMIT_LEAVES_SECONDS, self._wake, start.routes)
        try:
            yield start
        finally:
            readying.cancel()
            start.answered.set()

    def collect(self, queued: Queued, bodies: Mapping[str, bytes]) -> None:
        """Start on what this process has just committed."""
        if queued:
            self._context.queues.stock([Parcel(event, bodies[event.id]) for event, _ in queued])
            self._wake(self._share_of(queued))
            self._expected = {}

    async def scan(self) -> None:
        """Take up this replica's share, and any route that has been left waiting since the last scan."""
        outboxes = self._context.queues.outboxes
        with suppress(*STORE_ERRORS):
            await self._compare_routes()
            busy = set(await outboxes.busy())
            for runner, _ in self._runners.values():
                # At its next claim, a runner lets go of a route that has taken another form.
                runner.wake(at_once=self.routes_differ)
                if report := runner.overdue_report():
                    self._scheduler.spawn(report)
            self._wake(name for name in busy if name in self._left_waiting or self._takes(name))
            self._left_waiting = busy
            # What this replica had claimed before a reload must not stay its own.
            if foreign := busy - self._sinks.keys() - self._runners.keys():
                await outboxes.claim([(name, "") for name in foreign])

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
                        if message and (text := message["data"].decode(errors="replace")) != membership.name:
                            await self._hear(text)
                        if membership.heartbeat.leader != leader:
                            break
                    continue
            await asyncio.sleep(1)

    async def _hear(self, message: str) -> None:
        if message.startswith(SKIPPED) and (running := self._runners.get(message.removeprefix(SKIPPED))):
            running[0].wake(at_once=True)
        self._wake(filter(self._takes, await self._context.queues.outboxes.busy()))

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

    def _share_of(self, queued: Queued) -> Iterable[str]:
        routes = dict.fromkeys(name for _, names in queued for name in names)
        return filter(self._takes, routes)

    def _takes(self, name: str) -> bool:
        """While routes differ, the replica whose share it is may not have it."""
        prefers = self._context.membership.prefers
        return name in self._sinks and (name in self._runners or self.routes_differ or prefers(name))

    def _wake(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self._runners:
                self._runners[name][0].wake()
            elif name in self._sinks and not self._stopping:
                runner = Runner(
                    self._sinks[name], self._forms[name], self._context, self._expected.pop(name, None)
                )
                task = self._scheduler.spawn(runner.run())
                self._runners[name] = runner, task
                task.add_done_callback(partial(self._retire, name))

    def _retire(self, name: str, _: object) -> None:
        runner, task = self._runners.pop(name)
        if runner.stopping or (runner.woken and not task.cancelled()):
            self._wake([name])


def _stop(runner: Runner, task: asyncio.Task[None]) -> None:
    runner.stopping = True
    if not runner.sending:
        task.cancel()


async def _insist(sink: Sink, parcel: Parcel) -> None:
    for failures in itertools.count(1):
        try:
            await sink.send([parcel])
            return
        except DeliveryError as error:
            await asyncio.sleep(max(backoff(failures), retry_after(error)))
