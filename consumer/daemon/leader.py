"""What the replica with the lease does: sources → handler → diff → commit."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence

import msgspec

from consumer import machine
from consumer.codes import Cause, Fault, Recovery, coded
from consumer.committer import Committer
from consumer.daemon.parts import Parts
from consumer.daemon.registrar import Registrar
from consumer.delivery.replies import Replies
from consumer.dmdata.push import Push
from consumer.events import Doubt
from consumer.feed.catch_up import CatchUp
from consumer.feed.client import JmaClient
from consumer.feed.faults import Faults
from consumer.feed.follower import Follower
from consumer.reader import Reader
from consumer.scheduler import Scheduler
from consumer.source import Source
from consumer.store import dead_letters, history, known_routes, upkeep
from consumer.store.bookmarks import DOUBTS, READY, Bookmarks
from consumer.store.connection import patiently
from consumer.store.doubts import decode_noted, lasting, of_checks
from consumer.store.journal import failing_checks
from consumer.store.status import FEEDS, SOURCES, FeedStatus
from consumer.watchdog.checks import FeedChecks
from consumer.watchdog.finding import Finding
from consumer.watchdog.new_types import NewTypes
from consumer.watchdog.watchdog import Check, Failing, run_checks
from handlers.registry import Parsed

log = logging.getLogger(__name__)

_CHECK_SECONDS = 2
_FASTEST_CHECK_SECONDS = 0.5
_CATCH_UP_PATIENCE = 60
_STEPS_PATIENCE = 3
_ROUTES_NAMED = 5
_MISSED_SECONDS = 600
_KNOWN_AT_FIRST_HAND = ("jma", "feed_cache", "feed_gap")
_OLDER_RELEASES_ALL_CLEAR = "whole"
"""A field of `meta`. Left there, it would let a replica of an older release give all-clears."""


class Leader:
    """Ends when the stored state has moved under it. The next one reloads it and reads the feeds anew."""

    def __init__(self, parts: Parts, checks: Sequence[Check] = ()) -> None:
        """`checks` are run beside its own."""
        self.ready = False
        self._parts = parts
        self._scheduler = Scheduler()
        self._bookmarks = Bookmarks(parts.store, parts.membership.name)
        self._began = machine.monotonic()
        self._status: dict[str, str] = {}
        settings = parts.settings
        faults = self._faults = Faults(settings.data_dir / "unreadable", settings.watchdog.unreachable_after)
        self._committer = Committer(
            store=parts.store,
            mirror=parts.mirror,
            replica=parts.membership.name,
            clock=parts.clock,
            router=lambda: parts.routes.of_all_replicas,
            dispatcher=parts.dispatcher,
            doubts=self.doubts,
            rehearsal=parts.rehearsal,
        )
        self._registrar = Registrar(parts, self._committer)
        escalator = self._committer.escalator
        self._replies = Replies(
            store=parts.store,
            clock=parts.clock,
            scheduler=self._scheduler,
            requests=lambda: escalator.requests.values(),
            sinks=lambda: parts.dispatcher.sinks,
        )
        escalator.before_step = self._replies.before_step
        parts.last_commit.marks = frozenset(parts.membership.lately_seen)
        reader = Reader(parts.dispatcher.way)
        self._follower = Follower(
            reader=reader,
            client=JmaClient(parts.session, settings.jma.feed_url, parts.quota),
            bookmarks=self._bookmarks,
            clock=parts.clock,
            scheduler=self._scheduler,
            faults=faults,
            committer=self._committer,
            last_commit=parts.last_commit,
            interval=settings.jma.poll_interval,
            brought=self._feed_brought,
        )
        self._push = self._open_push(reader) if settings.dmdata.api_key else None
        self._sources: list[Source] = [self._follower, self._push] if self._push else [self._follower]
        self._catch_up = CatchUp(self._follower, parts.clock)
        of_feeds = FeedChecks(
            follower=self._follower,
            push=self._push,
            faults=faults,
            quota=parts.quota,
            limits=settings.watchdog,
        )
        new_types = NewTypes(self._follower.new_types, self._bookmarks, parts.clock)
        self._checks: Sequence[Check] = (
            of_feeds,
            new_types,
            self._registrar.check,
            self._check_dead_letters,
            self._check_unanswered,
            self._check_answers,
            *checks,
        )
        self._doubts_of_checks: list[Doubt] = []
        self._doubts_in_history: tuple[Doubt, ...] | None = None
        self._dropped: int | None = None

    async def run(self) -> None:
        mirror = self._parts.mirror
        await patiently(self._load)
        await self._registrar.register()
        mirror.leading = True
        try:
            async with self._scheduler as scheduler:
                scheduler.every("sweep", 1, self._sweep)
                scheduler.every("reports", 1, self._report)
                scheduler.every("acknowledgements", 1, self._escalate)
                scheduler.every("answers", 1, self._replies.follow_requests)
                scheduler.every("doubts", 1, self._record_doubts)
                scheduler.every("checks", self._check_period, self._check)
                scheduler.every("upkeep", 60, self._upkeep)
                scheduler.every("missed", _MISSED_SECONDS, self._make_up_for_dead_letters)
                work = (
                    *(source.run() for source in self._sources),
                    self._overtaken(),
                    self._become_ready(),
                    self._registrar.keep_up(),
                )
                await asyncio.wait(list(map(scheduler.spawn, work)), return_when=asyncio.FIRST_COMPLETED)
        finally:
            mirror.leading = self.ready = False

    @property
    def is_watching(self) -> bool:
        """All other time is a gap in the history."""
        return self.ready and self._catch_up.has_heard_jma()

    @property
    def is_reading(self) -> bool:
        return self._follower.intake.busy

    @property
    def unreadable_feeds(self) -> list[str]:
        """Empty while the socket is up: it would be lost with the lease."""
        return [] if self._push and self._push.status.up else self._follower.feeds.unreadable

    def _open_push(self, reader: Reader) -> Push:
        parts = self._parts
        return Push(
            session=parts.session,
            settings=parts.settings.dmdata,
            bookmarks=self._bookmarks,
            clock=parts.clock,
            scheduler=self._scheduler,
            reader=reader,
            leads=lambda: parts.membership.holds_lease,
            quiet_seconds=parts.settings.watchdog.unreachable_after,
            commit=self._committer.telegram,
            rebuilt=self._follower.rebuilt,
            summary_may_go=self._follower.summary_may_go,
        )

    def _feed_brought(self, parsed: Parsed) -> None:
        if self._push:
            self._push.expect(parsed)

    @property
    def _check_period(self) -> float:
        polls = self._parts.settings.jma.poll_interval or _CHECK_SECONDS
        return max(_FASTEST_CHECK_SECONDS, min(_CHECK_SECONDS, polls))

    async def _load(self) -> None:
        store = self._parts.store
        await store.check_format()
        await store.call("HDEL", store.keys.meta, READY, _OLDER_RELEASES_ALL_CLEAR)
        earlier = decode_noted(await store.call("HGET", store.keys.meta, DOUBTS))
        self._faults.inherit(failing := await failing_checks(store), earlier.doubts)
        self._note_failing(failing)
        for drill in (False, True):
            await self._parts.mirror.refresh(drill)
        await self._committer.escalator.load()

    def doubts(self) -> tuple[Doubt, ...]:
        """As `read_doubts` will give them once this replica is ready, and has run its checks again."""
        return *self._follower.doubts, *self._doubts_of_checks

    def _note_failing(self, failing: Failing) -> None:
        others = {check: failure for check, failure in failing.items() if check not in _KNOWN_AT_FIRST_HAND}
        if not self._push:
            # The feeds list all that the store has lost, so their own doubts say enough.
            others.pop("store_rollback", None)
        self._doubts_of_checks = of_checks(others)

    async def _overtaken(self) -> None:
        await self._committer.overtaken.wait()
        log.warning("The stored state is not as this replica left it: reloading it and catching up")

    async def _become_ready(self) -> None:
        await self._follower.feeds.until(lambda: self._follower.caught_up)
        await self._follower.settle_backfill()
        await self._sweep()
        await self._committer.snapshot_those_owed(ready=True)
        await self._follower.note_doubts()
        await self._publish_status()
        await self._follower.note_progress()
        await self._record_doubts(becoming_ready=True)
        await self._bookmarks.note({READY: self._parts.membership.name})
        self.ready = True
        log.info("Ready: following JMA's feeds")
        # Only a failure here ends this leader, so that the next one tries again.
        await asyncio.Future()

    @property
    def _settled(self) -> bool:
        return self._follower.started and (
            self.ready or machine.monotonic() - self._began > _CATCH_UP_PATIENCE
        )

    async def _record_doubts(self, *, becoming_ready: bool = False) -> None:
        parts, doubts = self._parts, lasting(self.doubts())
        if (self.is_watching or becoming_ready) and parts.clock.sure and doubts != self._doubts_in_history:
            await patiently(
                lambda: history.note_doubts(parts.store, parts.membership.name, parts.clock.now(), doubts)
            )
            self._doubts_in_history = doubts

    async def _sweep(self) -> None:
        if self._catch_up.is_done():
            await self._committer.sweep(self._parts.clock.now())

    async def _report(self) -> None:
        if self._parts.membership.alive:
            caught_up = self.ready and self._catch_up.is_done()
            await self._committer.report(caught_up=caught_up)

    async def _escalate(self) -> None:
        # After a stop, the feeds get a moment to say that a step is no longer needed.
        has_waited = self.ready or machine.monotonic() - self._began > _STEPS_PATIENCE
        if self._parts.membership.alive and has_waited:
            await self._committer.escalate(caught_up=self.ready and self._catch_up.is_done())

    async def _check(self) -> None:
        if not self._parts.membership.alive:
            return  # Paused or cut off: what this replica knows may be stale.
        await self._committer.check_store()
        self._note_failing(await run_checks(self._parts.store, self._parts.reporter, self._checks))
        await self._publish_status()
        if self._settled:
            await self._committer.snapshot_those_owed(ready=self.ready)

    async def _publish_status(self) -> None:
        feeds = []
        for name, poller in self._follower.feeds.pollers.items():
            short, error = poller.short, poller.short.error or poller.long.error
            cause = coded(error) if error else None
            feeds.append(FeedStatus(name, short.read_at, short.updated, error and str(error), cause))
        lists = {FEEDS: feeds, SOURCES: [source.status for source in self._sources]}
        status = {field: msgspec.json.encode(items).decode() for field, items in lists.items()}
        if status != self._status:
            await self._bookmarks.note(status)
            self._status = status

    async def _upkeep(self) -> None:
        parts = self._parts
        if not parts.membership.alive:
            return
        if self.ready and self._catch_up.is_done():
            await self._committer.tidy()
        if self._follower.feeds.heard:
            await patiently(lambda: upkeep.trim(parts.store, parts.clock.at_least()))
        self._dropped = await patiently(lambda: dead_letters.trim(parts.store))

    async def _make_up_for_dead_letters(self) -> None:
        """With its queue given up and no more news, a receiver that is back would keep a wrong picture."""
        if self.ready:
            await patiently(lambda: known_routes.owe_snapshots(self._parts.store, only_if_missed=True))

    async def _check_dead_letters(self, _: Failing) -> AsyncIterator[Finding]:
        if self._dropped:
            yield Finding("dead_letters", False, Fault.DEAD_LETTERS_DROPPED(count=self._dropped))
        elif self._dropped == 0:
            yield Finding("dead_letters", True, Recovery.DEAD_LETTERS_KEPT())

    async def _check_unanswered(self, _: Failing) -> AsyncIterator[Finding]:
        if routes := [request.route for request in self._committer.escalator.unanswered()]:
            yield Finding("unanswered", False, Fault.UNANSWERED(routes=routes[:_ROUTES_NAMED]), again=True)
        else:
            yield Finding("unanswered", True, Recovery.NONE_UNANSWERED())

    async def _check_answers(self, _: Failing) -> AsyncIterator[Finding]:
        if troubles := self._replies.troubles():
            routes = [Cause.NAMED(name=name, cause=cause) for name, cause in troubles.items()]
            yield Finding("answers", False, Fault.ANSWERS_UNREADABLE(routes=routes[:_ROUTES_NAMED]))
        elif troubles is not None:
            yield Finding("answers", True, Recovery.ANSWERS_READABLE())
