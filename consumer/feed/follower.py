"""The source that follows JMA's four feeds: the first start, catching up, and then entry by entry."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from datetime import datetime, timedelta

from consumer import machine
from consumer.clock import Clock
from consumer.events import Doubt, encode
from consumer.feed.atom import Entry
from consumer.feed.backfill import Backfill, Committer
from consumer.feed.backlog import LISTING_LAG
from consumer.feed.client import JmaClient
from consumer.feed.doubts import of_feeds, of_telegrams
from consumer.feed.faults import Faults
from consumer.feed.feeds import FEEDS, Feeds
from consumer.feed.intake import Intake
from consumer.feed.job import settled
from consumer.feed.last_commit import LastCommit
from consumer.feed.triage import Triage
from consumer.reader import Reader
from consumer.scheduler import Scheduler
from consumer.store.bookmarks import DOUBTS, DOWNLOADED, SEEDED, Bookmarks, read_up_to, whole_up_to
from consumer.store.doubts import FETCHING, Noted
from consumer.store.status import SourceStatus
from handlers.model import EPOCH
from handlers.registry import Parsed

log = logging.getLogger(__name__)

LONGEST_CATCH_UP = timedelta(days=7)
_WAIT_FOR_THE_TIME = 5
_WAIT_AT_FIRST_START = 60
_URGENT_WAIT_FOR_STATE = 10


class Follower:
    def __init__(
        self,
        *,
        client: JmaClient,
        reader: Reader,
        bookmarks: Bookmarks,
        clock: Clock,
        scheduler: Scheduler,
        faults: Faults,
        committer: Committer,
        last_commit: LastCommit,
        interval: float | None,
        brought: Callable[[Parsed], None],
    ) -> None:
        self._client = client
        self._bookmarks = bookmarks
        self._clock = clock
        self._scheduler = scheduler
        self._committer = committer
        self._last_commit = last_commit
        self._brought = brought
        self._began = machine.monotonic()
        self._store_was_lost = False
        self._backfill = Backfill(committer, bookmarks)
        self._settling = asyncio.Lock()
        self._faults = faults
        self._interval = interval
        self._noted: tuple[Doubt, ...] | None = None
        self._noting = asyncio.Lock()
        self._to_note = False
        self._handing_over = False
        self._backlogs = 0
        self._was_caught_up = False
        self._seeded_at = EPOCH
        self._pending: set[str] = set()
        self._unlisted: list[Entry] = []
        """What an earlier run left pending waits for the feeds, or it would overtake older entries."""
        self.started = False
        """The state has been built, now or by an earlier run."""
        self.feeds = Feeds(client, clock, scheduler, interval, reader.way)
        self.intake = Intake(
            client=client,
            reader=reader,
            bookmarks=bookmarks,
            clock=clock,
            scheduler=scheduler,
            faults=faults,
            last_commit=last_commit,
            commit=self._commit,
            warnings_listed=self._warnings_listed,
            moved=self._intake_moved,
        )
        self._triage = Triage(self.intake, self._backfill, last_commit, clock)
        self.new_types = self._triage.new_types

    @property
    def summary_at(self) -> float | None:
        return self.intake.summary_at

    @property
    def status(self) -> SourceStatus:
        return SourceStatus.of("feed", self.feeds.listening, self.feeds.error)

    @property
    def idle(self) -> bool:
        waiting = self._unlisted or any(doc.listed for doc in self.feeds.documents)
        return not (self._backlogs or self._handing_over or waiting)

    @property
    def caught_up(self) -> bool:
        return self.started and self.idle and self.feeds.heard and self.feeds.all_listed

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """What the state may lack just now."""
        owed = [job for job in self.intake.owed() if job.failures or not job.committed]
        # A telegram that comes alone has nothing to wait for, and so costs no write.
        fetching = len(owed) > 1 or any(doubt.code == FETCHING for doubt in self._noted or ())
        return (
            *of_feeds(self.feeds, self._interval),
            *of_telegrams(owed, self._backfill.outstanding, fetching=fetching),
            *self._faults.doubts,
        )

    async def run(self) -> None:
        """Returns only after an outage too long to catch up on; the next run then starts afresh."""
        meta = await self._bookmarks.meta()
        self._client.quota.restore(meta.get(DOWNLOADED, ""))
        for document in self.feeds.documents:
            document.seeded = read_up_to(document.name) in meta
        self.started = SEEDED in meta
        await self._backfill.restore(meta)
        marks = [meta[field] for field in (SEEDED, *map(read_up_to, FEEDS)) if field in meta]
        last_read = max(map(datetime.fromisoformat, marks), default=None)
        for name, poller in self.feeds.pollers.items():
            poller.last_read = last_read
            if whole_until := meta.get(whole_up_to(name)):
                poller.whole_until = datetime.fromisoformat(whole_until)
            poller.poll_in(0)
        await self.feeds.until(lambda: self.feeds.heard)
        # How long the stop was depends on the time, which another feed's entries may yet settle.
        await self.feeds.until(lambda: self._clock.sure or self.feeds.all_listed, _WAIT_FOR_THE_TIME)

        pending = await self.intake.left_pending()
        self._pending = {entry.url for entry in pending}
        too_long = self._clock.at_least() - (last_read or EPOCH) > LONGEST_CATCH_UP
        if self.started and not too_long:
            self._seeded_at, self._unlisted = datetime.fromisoformat(meta[SEEDED]), pending
        else:
            self.feeds.pollers["extra"].long.listed += pending
            await self._first_start(resynchronising=self.started)
        self._scheduler.every("bookmarks", 60, self.note_progress)
        self._scheduler.every("backfill", 1, self.settle_backfill)
        self._scheduler.spawn(self._note_progress_once_sure())
        while self._within_reach():
            await self._hand_over()
            # A hold ends by time alone, with nothing to stir this loop.
            await self.feeds.until(self._has_entries, timeout=2)

    async def rebuilt(self, urgent: bool) -> None:
        """Wait while a lost store is rebuilt: against half of the state, a telegram's changes are wrong."""
        if self._last_commit.at is not None and not self.started:
            patience = _URGENT_WAIT_FOR_STATE if urgent else _WAIT_AT_FIRST_START
            await self.feeds.until(lambda: self.started, self._began + patience - machine.monotonic())

    async def summary_may_go(self, issued_at: datetime) -> bool:
        """Wait as the feeds' own summaries do. On an empty state, one would announce all that is in force."""
        await self.feeds.until(lambda: self.started, _WAIT_AT_FIRST_START)
        if self.started:
            await self.intake.wait_for_warnings(issued_at, self._warnings_listed())
        return self.started

    async def note_progress(self) -> None:
        await self._bookmarks.note(self._progress() if self._clock.sure else {})

    async def _note_progress_once_sure(self) -> None:
        await self.feeds.until(lambda: self._clock.sure and self.caught_up)
        await self.note_progress()

    async def settle_backfill(self) -> None:
        async with self._settling:
            if self.idle:
                await self._backfill.settle(feeds_whole=self.feeds.whole, lacks_a_feed=self.feeds.lacks_one)
        if self.caught_up:
            self._faults.still_owed({job.entry.code for job in self.intake.owed()})
        await self.note_doubts()

    def _intake_moved(self) -> None:
        if self.started and not self._to_note:
            self._to_note = True
            self._scheduler.spawn(self.note_doubts())

    async def note_doubts(self) -> None:
        async with self._noting:
            self._to_note = False
            if (doubts := self.doubts) != self._noted:
                await self._bookmarks.note({DOUBTS: encode(Noted(self._bookmarks.replica, doubts)).decode()})
                self._noted = doubts

    async def _commit(self, parsed: Parsed, url: str) -> None:
        if self._store_was_lost and parsed.digest in self._last_commit.marks:
            # Its pushed copy has been told.
            self._backfill.expect([url], quiet=True)
        await self._backfill.commit(parsed, url)
        self._brought(parsed)

    def _progress(self) -> dict[str, str]:
        marks = {DOWNLOADED: self._client.quota.dump()}
        if self._backlogs or not self._within_reach():
            return marks
        for document in self.feeds.documents:
            if document.seeded and document.read_at:
                marks[read_up_to(document.name)] = document.read_at.isoformat()
        for name, poller in self.feeds.pollers.items():
            if poller.whole_until:
                marks[whole_up_to(name)] = poller.whole_until.isoformat()
        return marks

    def _has_entries(self) -> bool:
        listed = any(poller.has_entries for poller in self.feeds.pollers.values())
        return listed or bool(self._unlisted and not self.feeds.holding)

    def _within_reach(self) -> bool:
        return all(poller.longest_gap <= LONGEST_CATCH_UP for poller in self.feeds.pollers.values())

    async def _warnings_listed(self) -> None:
        extra = self.feeds.pollers["extra"]
        if self.started:
            await extra.refresh()
            # While the short feed is down too, the summary is the only source of warnings.
            patience = extra.patience * (1 if extra.short.error else 2)
            await self.feeds.until(lambda: not extra.may_withhold, patience)
            await self.feeds.until(lambda: not (self._handing_over or extra.holding or extra.has_entries))

    async def _first_start(self, *, resynchronising: bool) -> None:
        self.started = False
        for document in self.feeds.documents:
            document.seeded = False
        reason = "The gap is longer than the feeds reach back" if resynchronising else "First start"
        log.info("%s: building the state from JMA's feeds, without alerts", reason)
        if resynchronising:
            await self._committer.unconfirm()
        self._store_was_lost = not resynchronising and self._last_commit.at is not None
        pollers = self.feeds.pollers.values()
        await self.feeds.until(lambda: all(not s.behind or s.stuck for s in pollers), _WAIT_AT_FIRST_START)
        self._seeded_at = self._clock.at_least()
        for poller in pollers:
            poller.longest_gap, poller.last_read = (
                timedelta(),
                self._clock.now() if self._clock.sure else None,
            )
        read = [document for document in self.feeds.documents if document.read_at]
        feeds_whole, lacks_a_feed = self.feeds.whole, self.feeds.lacks_one
        news: list[Entry] = []
        history: list[Entry] = []
        for entry in (entry for document in self.feeds.documents for entry in document.take()):
            (news if self._missed_by_lost_store(entry) else history).append(entry)
        had_all = await self._triage.history(history)
        if news:
            await self._committer.sweep(self._clock.at_least(), quiet=True)
            had_all &= all(job.committed for job in await settled(await self._triage.news(news)))
        for document in read:
            document.seeded = True
        meta = self._progress() | {SEEDED: self._seeded_at.isoformat()}
        await self._backfill.snapshot(complete=had_all and feeds_whole, lacks_a_feed=lacks_a_feed, meta=meta)
        self.started = True
        self.feeds.stir()

    def _missed_by_lost_store(self, entry: Entry) -> bool:
        return self._store_was_lost and self._last_commit.precedes(entry)

    async def _hand_over(self) -> None:
        news: list[Entry] = []
        history: list[Entry] = []
        catching_up = first_read = False
        for poller in self.feeds.pollers.values():
            holding = poller.holding
            catching_up |= bool(poller.long.listed) and not holding
            for document in (poller.long, poller.short):
                # What a lagging long feed withheld from the first start is history too.
                withheld = document is poller.long and poller.rechecked and self._backfill.lacks_a_feed
                for entry in document.take(only_urgent=holding):
                    is_news = (
                        document.seeded and not withheld
                    ) or entry.updated > self._seeded_at - LISTING_LAG
                    is_news = is_news or self._missed_by_lost_store(entry)
                    (news if is_news or entry.url in self._pending else history).append(entry)
                if document.read_at and not document.seeded and not holding:
                    document.seeded = first_read = True
        if not self.feeds.holding:
            news, self._unlisted = news + self._unlisted, []
        self._handing_over = True
        jobs = await self._triage.news(news)
        if history or first_read:
            # A feed that could not be read at the first start: what it held by then is no news either.
            self._in_background(lambda: self._triage.history(history))
        if jobs and (catching_up or len(jobs) > 100):
            log.info("Catching up on %d telegrams", len(jobs))
        if jobs and (catching_up or len(jobs) > 100 or not self._was_caught_up):
            self._in_background(lambda: settled(jobs))
        self._handing_over = False
        self._was_caught_up |= self.caught_up
        self.feeds.stir()

    def _in_background(self, work: Callable[[], Awaitable[object]]) -> None:
        async def counted() -> None:
            try:
                await work()
            finally:
                self._backlogs -= 1
                self.feeds.stir()

        self._backlogs += 1
        self._scheduler.spawn(counted())
