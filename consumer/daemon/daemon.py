"""One replica: it always delivers and serves HTTP, and while it has the lease it also polls JMA (term.py)."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from importlib.metadata import version

import aiohttp
from redis.exceptions import AuthenticationError

from consumer import logs
from consumer.clock import Clock
from consumer.daemon.parts import Parts
from consumer.daemon.routes import Routes
from consumer.daemon.term import Term
from consumer.delivery.courier import Courier
from consumer.delivery.depot import Depot
from consumer.delivery.runner import Shift
from consumer.delivery.sink import Surroundings
from consumer.feed.allowance import Allowance
from consumer.settings.model import ConfigError, Settings
from consumer.store import datadir
from consumer.store.connection import STORE_ERRORS, Store, describe
from consumer.store.embedded import embedded_store
from consumer.store.membership import BEAT_SECONDS, Membership
from consumer.store.mirror import Mirror
from consumer.store.outboxes import Outboxes
from consumer.timetable import Timetable
from consumer.watchdog import signs
from consumer.watchdog.reporter import Reporter
from consumer.watchdog.store_watch import StoreWatch
from consumer.web.backend import Backend
from consumer.web.server import serve

log = logging.getLogger(__name__)

_STOP_GRACE_SECONDS = 3


class Daemon:
    def __init__(self, parts: Parts, timetable: Timetable) -> None:
        self.parts = parts
        self.address: str | None = None
        """Of the status page."""
        self._timetable = timetable
        self._term: tuple[Term, asyncio.Task[None]] | None = None
        self._store_watch = StoreWatch(
            membership=parts.membership,
            courier=parts.courier,
            reporter=parts.reporter,
            timetable=timetable,
            limit=parts.settings.watchdog.store_after,
        )

    @property
    def store_up(self) -> bool:
        return self._store_watch.up

    @property
    def ready(self) -> bool:
        return self.store_up and (self._term[0].ready if self._term else self.parts.membership.pulse.ready)

    async def run(self) -> None:
        """Runs until cancelled. Raises ConfigError if the store is one that it must not use."""
        parts, timetable = self.parts, self._timetable
        watchdog = parts.settings.watchdog
        signs.notify_systemd("READY=1")
        timetable.spawn(parts.courier.listen())
        timetable.every("systemd", BEAT_SECONDS, self._tell_systemd)
        timetable.every("areas", 60, self._refresh_areas)
        if watchdog.ping_url:
            timetable.every("ping", watchdog.ping_interval, self._ping)
        try:
            while True:
                await self._beat()
                await asyncio.sleep(BEAT_SECONDS if self.store_up else 0.5)
        finally:
            signs.notify_systemd("STOPPING=1")
            await self._end_term()
            await parts.courier.stop(_STOP_GRACE_SECONDS)

    async def _beat(self) -> None:
        parts, began = self.parts, time.monotonic()
        try:
            if not self.store_up:
                await parts.store.check_format()
            await parts.membership.beat()
        except STORE_ERRORS as error:
            if isinstance(error, AuthenticationError) and not parts.membership.epoch:
                raise ConfigError("the store refuses the user name or password in redis.url") from None
            self._store_watch.failed(describe(error), began)
            return
        self._store_watch.answered()
        if self._term and (self._term[1].done() or not parts.membership.leads):
            await self._end_term()
        if parts.membership.leads and not self._term:
            term = Term(parts)
            self._term = term, self._timetable.spawn(term.run())
        await parts.courier.scan()

    async def _refresh_areas(self) -> None:
        # Without a network, the one line about the feeds says enough.
        if self.ready:
            await self.parts.routes.refresh_table()

    async def _end_term(self) -> None:
        if self._term:
            (_, task), self._term = self._term, None
            while not task.done():
                task.cancel()
                await asyncio.wait([task], timeout=2)

    async def _tell_systemd(self) -> None:
        signs.notify_systemd("WATCHDOG=1", f"STATUS={'All is well' if self._well else 'See `keiho status`'}")

    async def _ping(self) -> None:
        if self._well and (url := self.parts.settings.watchdog.ping_url):
            await signs.ping(self.parts.session, url)

    @property
    def _well(self) -> bool:
        return self.ready and not self.parts.membership.pulse.failing


@asynccontextmanager
async def assemble(settings: Settings, *, rehearsal: bool = False) -> AsyncIterator[Daemon]:
    """Raises ConfigError, before anything is sent, if the configuration cannot work."""
    logs.hide((settings.http.token, settings.watchdog.ping_url))
    embedded = settings.redis.url is None
    async with AsyncExitStack() as stack:
        seat = stack.enter_context(datadir.claim(settings.data_dir, exclusive=embedded, patience=1))
        session = await stack.enter_async_context(_session())
        routes = Routes(settings, session)
        await routes.open()
        if embedded:
            await stack.enter_async_context(embedded_store(settings.data_dir))
        store = Store(settings)
        stack.push_async_callback(store.close)
        clock, mirror = Clock(), Mirror(store)
        membership = Membership(store, seat, clock)
        stack.push_async_callback(_leave, membership)
        timetable = await stack.enter_async_context(Timetable())

        async def publish(route: str, body: bytes) -> None:
            await store.call("PUBLISH", store.keys.route_channel(route), body)

        reporter: Reporter = Reporter(
            store=store,
            replica=membership.name,
            clock=clock,
            router=lambda: routes.router,
            courier=lambda: courier,
            rehearsal=rehearsal,
        )
        shift = Shift(
            depot=Depot(Outboxes(store, membership.name), timetable),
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
        )
        courier: Courier = Courier(store, shift, surroundings, timetable)
        courier.configure(routes.router)
        routes.on_change = courier.configure
        parts = Parts(
            settings=settings,
            rehearsal=rehearsal,
            session=session,
            clock=clock,
            allowance=Allowance(clock),
            store=store,
            mirror=mirror,
            membership=membership,
            routes=routes,
            courier=courier,
            reporter=reporter,
        )
        daemon = Daemon(parts, timetable)
        backend = Backend(
            settings=settings,
            rehearsal=rehearsal,
            store=store,
            mirror=mirror,
            clock=clock,
            router=lambda: routes.router,
            ready=lambda: daemon.ready,
            store_up=lambda: daemon.store_up,
        )
        daemon.address = await stack.enter_async_context(serve(backend))
        yield daemon


def _session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        # With a limit, routes that hang would keep the others waiting for a connection.
        connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=90),
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"User-Agent": f"keiho/{version('keiho')} (JMA warning notifier)"},
        # Looking for a proxy costs a thread hop on every request.
        trust_env=any(name.lower() in ("http_proxy", "https_proxy") for name in os.environ),
    )


async def _leave(membership: Membership) -> None:
    with suppress(*STORE_ERRORS):
        if membership.alive:
            await asyncio.wait_for(membership.leave(), 1)
