"""Keeps a runner going for every route that has something to send."""

import asyncio
import itertools
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from consumer.delivery.runner import HeadStart, Runner, RunnerContext, backoff
from consumer.delivery.sink import Parcel, RefusedError, Sink, Surroundings, TryAgainError
from consumer.delivery.sinks import make_sink
from consumer.events import Event, encode
from consumer.routing.router import Router
from consumer.scheduler import Scheduler
from consumer.store.connection import STORE_ERRORS, Store

log = logging.getLogger(__name__)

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
        self._stopping = False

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
        for name, (runner, task) in self._runners.items():
            if runner.sink is not sinks.get(name):
                _stop(runner, task)

    @contextmanager
    def head_start(self, queued: Queued) -> Iterator[HeadStart]:
        """Readies runners for the idle routes while a commit, which is to claim them, is under way."""
        idle = [name for name in self._share_of(queued) if name not in self._runners]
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
        with suppress(*STORE_ERRORS):
            busy = set(await self._context.queues.outboxes.busy())
            prefers = self._context.membership.prefers
            self._wake(
                name for name in busy - self._runners.keys() if name in self._left_waiting or prefers(name)
            )
            self._left_waiting = busy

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
                        if message and message["data"].decode() != membership.name:
                            self._wake(filter(membership.prefers, await self._context.queues.outboxes.busy()))
                        if membership.heartbeat.leader != leader:
                            break
                    continue
            await asyncio.sleep(1)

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
        return filter(self._context.membership.prefers, routes)

    def _wake(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self._runners:
                self._runners[name][0].woken = True
            elif name in self._sinks and not self._stopping:
                runner = Runner(self._sinks[name], self._context, self._expected.pop(name, None))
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
        except TryAgainError as error:
            await asyncio.sleep(max(backoff(failures), error.after or 0))
        except RefusedError as error:
            log.error("Route %s: %s", sink.route.name, error)
            return
