"""One replica: it always delivers and serves HTTP, and with the lease it also polls JMA (leader.py)."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import timedelta

from redis.exceptions import AuthenticationError

from consumer import machine, metrics
from consumer.codes import Cause, Fault, Recovery, declared
from consumer.daemon.leader import Leader
from consumer.daemon.parts import Parts
from consumer.daemon.state_publisher import StatePublisher
from consumer.events import Doubt
from consumer.feed.backlog import LISTING_LAG
from consumer.feed.client import JmaClient
from consumer.feed.probe import Probe
from consumer.i18n import tr
from consumer.scheduler import Scheduler, end
from consumer.settings.model import ConfigError
from consumer.store import known_routes, preflight
from consumer.store.connection import (
    STORE_ERRORS,
    StoreFormatError,
    describe,
    longest_stall,
    patiently,
)
from consumer.store.doubts import NOT_READY
from consumer.store.embedded import Server
from consumer.store.journal import failing_checks
from consumer.store.membership import BEAT_SECONDS
from consumer.store.status import delay_of
from consumer.watchdog import signs
from consumer.watchdog.finding import Finding
from consumer.watchdog.internal import InternalWatch
from consumer.watchdog.reload import check_reload
from consumer.watchdog.replica_faults import ReplicaFaults
from consumer.watchdog.sites import check_sites
from consumer.watchdog.store_watch import StoreWatch
from consumer.watchdog.watchdog import Failing, run_checks

log = logging.getLogger(__name__)

_STOP_GRACE_SECONDS = 3
_STALL_SECONDS = 2
_UNTIL_LISTED = LISTING_LAG + timedelta(minutes=1)
"""By then an entry is in its feed, and the cache's copy has been renewed."""
_ROLLBACK = "store_rollback"


class Daemon:
    def __init__(self, parts: Parts, scheduler: Scheduler, server: Server | None) -> None:
        self.parts = parts
        self.address: str | None = None
        """Of the status page."""
        self._scheduler = scheduler
        self._server = server
        self._vetted = server is not None
        self._rolled_back = False
        self._leader: tuple[Leader, asyncio.Task[None]] | None = None
        self._probe = Probe(JmaClient(parts.session, parts.settings.jma.feed_url, parts.quota))
        self._publisher = StatePublisher(parts, scheduler, lambda: self.ready, self._doubts)
        self._reload_faults = ReplicaFaults(parts.store, "reload_failed", parts.membership.name)
        self._history_faults = ReplicaFaults(parts.store, "history_failed", parts.membership.name)
        self._store_watch = StoreWatch(
            membership=parts.membership,
            dispatcher=parts.dispatcher,
            reporter=parts.reporter,
            scheduler=scheduler,
            limit=parts.settings.watchdog.store_after,
        )

    @property
    def store_up(self) -> bool:
        return self._store_watch.up

    @property
    def ready(self) -> bool:
        return self.store_up and (
            self._leader[0].ready if self._leader else self.parts.membership.heartbeat.ready
        )

    def _doubts(self) -> tuple[Doubt, ...]:
        return self._leader[0].doubts() if self._leader else (NOT_READY,)

    async def run(self) -> None:
        """Runs until cancelled. Raises ConfigError if the store is one that it must not use."""
        parts, scheduler = self.parts, self._scheduler
        watchdog = parts.settings.watchdog
        signs.notify_systemd("READY=1")
        scheduler.spawn(parts.dispatcher.listen())
        scheduler.every("systemd", BEAT_SECONDS, self._tell_systemd)
        scheduler.every("internal", BEAT_SECONDS, InternalWatch(parts.reporter).run)
        scheduler.every("reload", 1, self._tell_of_reload)
        scheduler.every("history", 1, self._copy_history)
        scheduler.every("probe", BEAT_SECONDS, self._try_the_feeds)
        scheduler.every("delays", 1, self._store_delays)
        scheduler.every("publisher", 1, self._publisher.follow_lease)
        scheduler.every("areas", 60, self._refresh_areas)
        if watchdog.ping_url:
            scheduler.every("ping", watchdog.ping_interval, self._ping)
        task = asyncio.current_task()
        try:
            # A library may swallow the cancellation.
            while not (task and task.cancelling()):
                await self._beat()
                await asyncio.sleep(BEAT_SECONDS if self.store_up else 0.5)
            raise asyncio.CancelledError
        finally:
            signs.notify_systemd("STOPPING=1")
            await self._publisher.stop()
            await self._stop_leading()
            await parts.dispatcher.stop(_STOP_GRACE_SECONDS)

    async def _beat(self) -> None:
        parts, began = self.parts, machine.monotonic()
        try:
            await self._vet_store()
            unreadable = self._leader[0].unreadable_feeds if self._leader else []
            stalled = not self.store_up and longest_stall() is not None
            await parts.membership.beat(
                unreadable=unreadable,
                just_read=self._probe.just_read,
                stalled=stalled,
                watching=self._leader is not None and self._leader[0].is_watching,
            )
        except STORE_ERRORS as error:
            if isinstance(error, AuthenticationError) and not parts.membership.epoch:
                raise ConfigError(tr("the store refuses the user name or password in redis.url")) from None
            self._store_failed(describe(error), began)
            await parts.store.drop_idle_connections()
            return
        # On a nearly full disk, a heartbeat that fits is no recovery.
        if (stall := longest_stall()) and (not self.store_up or began - stall.since > _STALL_SECONDS):
            self._store_failed(stall.cause, stall.since)
        else:
            self._store_watch.answered()
        if at := parts.membership.heartbeat.last_commit:
            parts.last_commit.advance(at)
        if not parts.history.has_tried:
            self._scheduler.spawn(self._copy_history())
        await self._follow_lease()
        await parts.dispatcher.scan()

    async def _try_the_feeds(self) -> None:
        membership = self.parts.membership
        if membership.alive and not membership.leads:
            await self._probe.run(membership.heartbeat.unreadable)

    async def _store_delays(self) -> None:
        store = self.parts.store
        with suppress(*STORE_ERRORS):
            # Not until none is left: during a burst, each delivery brings a new one.
            for source in list(metrics.latest_delays):
                if (seconds := metrics.latest_delays.pop(source, None)) is not None:
                    await store.call("HSET", store.keys.meta, delay_of(source), str(seconds))

    async def _vet_store(self) -> None:
        if not self._vetted:
            await preflight.vet(self.parts.store)
            self._vetted = True

    def _store_failed(self, cause: str, since: float) -> None:
        is_full = self._server and self._server.disk_is_full
        self._store_watch.failed(Cause.DISK_FULL() if is_full else cause, since)

    async def _follow_lease(self) -> None:
        parts, leads = self.parts, self.parts.membership.leads
        ended = self._leader is not None and self._leader[1].done()
        lost_writes = parts.membership.heartbeat.rewound
        if self._server and self._server.cut_back:
            self._server.cut_back, lost_writes = False, True
        handed_over = parts.membership.heartbeat.handed_over
        if ended and leads and not handed_over:
            # Nobody but the leader moves the state.
            with suppress(*STORE_ERRORS):
                lost_writes |= not await parts.mirror.is_current(False)
        self._rolled_back |= leads and lost_writes
        if ended or lost_writes or handed_over or not leads:
            await self._stop_leading()
        if leads and not self._leader:
            leader = Leader(
                parts,
                (self._check_rollback, self._check_configuration, self._check_history, self._publisher.check),
            )
            self._leader = leader, self._scheduler.spawn(self._lead(leader))

    async def _lead(self, leader: Leader) -> None:
        if self._rolled_back:
            # Routes may have heard of changes that the store has forgotten, and would never hear their end.
            await patiently(lambda: known_routes.owe_snapshots(self.parts.store))
            await run_checks(self.parts.store, self.parts.reporter, [self._check_rollback])
            self._rolled_back = False
        with suppress(StoreFormatError):  # The next heartbeat ends the daemon with it.
            await leader.run()

    async def _check_rollback(self, failing: Failing) -> AsyncIterator[Finding]:
        parts = self.parts
        if self._rolled_back:
            yield Finding(_ROLLBACK, False, Fault.STORE_ROLLED_BACK())
        elif self.ready and _ROLLBACK in failing:
            if parts.settings.dmdata.api_key:
                # What was pushed and then lost comes back only once the feeds list it, under the same id.
                if parts.clock.now() - failing[_ROLLBACK].since < _UNTIL_LISTED:
                    return
                await patiently(lambda: known_routes.owe_snapshots(parts.store))
            yield Finding(_ROLLBACK, True, Recovery.STATE_REBUILT())

    async def _check_configuration(self, failing: Failing) -> AsyncIterator[Finding]:
        routes, replicas = self.parts.routes, self.parts.membership.heartbeat.replicas
        # A first start's snapshots go first.
        if self.ready:
            yield check_sites(routes.site_faults, routes.unreadable_sites)
            told_as_sites = routes.reload_failure in ("", routes.unreadable_sites)
            if finding := await check_reload(
                self._reload_faults, failing, replicas, told_as_sites=told_as_sites
            ):
                yield finding

    async def _check_history(self, _: Failing) -> AsyncIterator[Finding]:
        if not self.ready:
            return
        if causes := await self._history_faults.of(self.parts.membership.heartbeat.replicas):
            yield Finding("history", False, Fault.HISTORY_FAILS(causes=sorted(set(causes.values()))))
        else:
            yield Finding("history", True, Recovery.HISTORY_OK())

    async def _copy_history(self) -> None:
        if self.parts.membership.alive:
            reading = self._leader is not None and self._leader[0].is_reading
            await self.parts.history.run(ready=self.ready, reading=reading)
            await self._history_faults.tell(self.parts.history.trouble)

    async def _tell_of_reload(self) -> None:
        await self._reload_faults.tell(self.parts.routes.reload_failure)

    async def _refresh_areas(self) -> None:
        # Without a network, the one line about the feeds says enough.
        if self.ready:
            await self.parts.routes.refresh_table()

    async def _stop_leading(self) -> None:
        if self._leader:
            (_, task), self._leader = self._leader, None
            await end([task])

    async def _tell_systemd(self) -> None:
        signs.notify_systemd("WATCHDOG=1", f"STATUS={'All is well' if self._well else 'See `keiho status`'}")

    async def _ping(self) -> None:
        parts = self.parts
        with suppress(*STORE_ERRORS):
            failing = [] if self._well else list(await failing_checks(parts.store))
            stopped = any(declared(check).stops_ping for check in failing)
            if self.ready and not stopped and (url := parts.settings.watchdog.ping_url):
                await signs.ping(parts.session, url)

    @property
    def _well(self) -> bool:
        return self.ready and not self.parts.membership.heartbeat.failing
