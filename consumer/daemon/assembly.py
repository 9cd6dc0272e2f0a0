"""Wires a replica's parts together, and takes them apart again."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from consumer import logs
from consumer.clock import Clock
from consumer.daemon.daemon import Daemon
from consumer.daemon.parts import Parts
from consumer.daemon.routes import Routes
from consumer.delivery.dispatcher import Dispatcher
from consumer.delivery.queues import Queues
from consumer.delivery.runner import RunnerContext
from consumer.delivery.sink import Surroundings
from consumer.delivery.sinks.http import open_session
from consumer.feed.quota import Quota
from consumer.history.copier import Copier
from consumer.scheduler import Scheduler
from consumer.settings.model import Settings
from consumer.store import datadir
from consumer.store.connection import (
    STORE_ERRORS,
    Store,
)
from consumer.store.doubts import DoubtReader
from consumer.store.embedded import embedded_store
from consumer.store.membership import Membership
from consumer.store.mirror import Mirror
from consumer.store.outboxes import Outboxes
from consumer.watchdog.reporter import Reporter
from consumer.web.backend import Backend
from consumer.web.server import serve


@asynccontextmanager
async def assemble(settings: Settings, *, rehearsal: bool = False) -> AsyncIterator[Daemon]:
    """Raises ConfigError, before anything is sent, if the configuration cannot work."""
    logs.hide((settings.http.token, settings.watchdog.ping_url))
    embedded = settings.redis.url is None
    async with AsyncExitStack() as stack:
        seat = stack.enter_context(datadir.claim(settings.data_dir, exclusive=embedded, patience=3))
        session = await stack.enter_async_context(open_session())
        routes = Routes(settings, session)
        await routes.open()
        server = None
        if embedded:
            # Even without its store, a daemon can tell the routes that it is broken.
            server = await stack.enter_async_context(embedded_store(settings.data_dir, insist=True))
        store = Store(settings)
        stack.push_async_callback(store.close)
        clock, mirror = Clock(), Mirror(store)
        membership = Membership(store, seat, clock)
        history = Copier(settings, store, mirror, clock, lambda: routes.of_all_replicas, rehearsal=rehearsal)
        stack.push_async_callback(_leave, membership, history)
        scheduler = await stack.enter_async_context(Scheduler())

        async def publish(route: str, body: bytes) -> None:
            await store.call("PUBLISH", store.keys.route_channel(route), body)

        doubts = DoubtReader(store)

        async def whole() -> bool:
            return not await doubts()

        def report(check: str, route: str, trouble: str) -> None:
            scheduler.spawn(reporter.report_trouble(check, route, trouble))

        reporter: Reporter = Reporter(
            store=store,
            replica=membership.name,
            clock=clock,
            router=lambda: routes.router,
            dispatcher=lambda: dispatcher,
            rehearsal=rehearsal,
        )
        context = RunnerContext(
            queues=Queues(Outboxes(store, membership.name, alone=embedded), scheduler),
            membership=membership,
            clock=clock,
            settings=settings,
            report=reporter.report_route,
        )
        surroundings = Surroundings(
            session=session,
            timeout=settings.delivery.timeout,
            now=clock.now,
            state=mirror.last_known,
            publish=publish,
            whole=whole,
            public_url=settings.http.public_url if settings.http.listen else "",
            doubts=doubts,
            report=report,
            store=store,
            scope_of=lambda route: routes.of_all_replicas.scopes.get(route),
        )
        dispatcher: Dispatcher = Dispatcher(store, context, surroundings, scheduler)
        dispatcher.configure(routes.router)
        routes.on_change = dispatcher.configure
        parts = Parts(
            settings=settings,
            rehearsal=rehearsal,
            session=session,
            clock=clock,
            quota=Quota(clock),
            store=store,
            mirror=mirror,
            membership=membership,
            routes=routes,
            dispatcher=dispatcher,
            reporter=reporter,
            history=history,
        )
        daemon = Daemon(parts, scheduler, server)
        backend = Backend(
            settings=settings,
            rehearsal=rehearsal,
            store=store,
            mirror=mirror,
            clock=clock,
            router=lambda: routes.router,
            ready=lambda: daemon.ready,
            store_up=lambda: daemon.store_up,
            copy_history=lambda: history.catch_up(ready=daemon.ready),
        )
        daemon.address = await stack.enter_async_context(serve(backend))
        yield daemon


async def _leave(membership: Membership, history: Copier) -> None:
    with suppress(*STORE_ERRORS):
        if membership.alive:
            await asyncio.wait_for(membership.leave(), 1)
            await asyncio.wait_for(history.catch_up(ready=False), 1)
