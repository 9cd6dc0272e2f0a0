"""Follows the four feeds: the first start, catching up, and then entry by entry."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Protocol

import msgspec

from consumer import metrics
from consumer.clock import Clock
from consumer.feed import backlog
from consumer.feed.atom import Entry
from consumer.feed.client import JmaClient
from consumer.feed.faults import Faults
from consumer.feed.intake import Intake, Job
from consumer.feed.source import Document, Source
from consumer.store.bookmarks import DOWNLOADED, SEEDED, Bookmarks, read_up_to
from consumer.timetable import Timetable
from handlers.handler import Backlog
from handlers.model import EPOCH
from handlers.registry import Parsed, registry

log = logging.getLogger(__name__)

FEEDS = ("regular", "extra", "eqvol", "other")
LONGEST_CATCH_UP = timedelta(days=7)
_LISTING_LAG = timedelta(minutes=3)
_WAIT_FOR_LONG_FEED = 15
_WAIT_AT_FIRST_START = 60
_PROGRESS_SECONDS = 5


class Committer(Protocol):
    async def telegram(self, parsed: Parsed, url: str, quiet: bool) -> bool: ...

    async def snapshot_everyone(self, *, complete: bool, meta: dict[str, str]) -> None: ...


class Follower:
    def __init__(
        self,
        *,
        client: JmaClient,
        bookmarks: Bookmarks,
        clock: Clock,
        timetable: Timetable,
        faults: Faults,
        committer: Committer,
        interval: float | None,
    ) -> None:
        self._client = client
        self._bookmarks = bookmarks
        self._clock = clock
        self._timetable = timetable
        self._committer = committer
        self._stir = asyncio.Event()
        self._handing_over = False
        self._backlogs = 0
        self._complaining = False
        self._ignored: set[str] = set()
        self._seeded: set[str] = set()
        self._seeded_at = EPOCH
        self.started = False
        """The state has been built, now or by an earlier run."""
        self.sources = {
            name: Source(
                name,
                client=client,
                clock=clock,
                timetable=timetable,
                interval=interval,
                stirred=self._stirred,
            )
            for name in FEEDS
        }
        self.intake = Intake(
            client=client,
            bookmarks=bookmarks,
            clock=clock,
            timetable=timetable,
            faults=faults,
            commit=committer.telegram,
            warnings_listed=self._warnings_listed,
        )

    @property
    def documents(self) -> list[Document]:
        return [document for source in self.sources.values() for document in (source.short, source.long)]

    @property
    def caught_up(self) -> bool:
        idle = not (self._backlogs or self._handing_over or any(doc.listed for doc in self.documents))
        return self.started and idle and self._any_read() and self._all_listed()

    @property
    def listening(self) -> bool:
        """Whether the feeds that carry warnings answered when last asked."""
        return all(doc.read_at and not doc.error for doc in (self.sources[name].short for name in FEEDS[:2]))

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Wait for a condition on the feeds, or for the timeout."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not condition():
                    await self._stir.wait()

    async def run(self) -> None:
        """Returns only after an outage too long to catch up on; the next run then starts afresh."""
        meta = await self._bookmarks.meta()
        self._client.allowance.restore(meta.get(DOWNLOADED, ""))
        self._seeded = {document.name for document in self.documents if read_up_to(document.name) in meta}
        self.started = SEEDED in meta
        for source in self.sources.values():
            source.poll_in(0)
        await self.until(self._any_read)

        marks = [meta[field] for field in (SEEDED, *map(read_up_to, FEEDS)) if field in meta]
        last_read = max(map(datetime.fromisoformat, marks), default=EPOCH)
        pending = [msgspec.json.decode(entry, type=Entry) for entry in await self._bookmarks.pending()]
        self.sources["extra"].long.listed += pending
        if self.started and self._clock.now() - last_read <= LONGEST_CATCH_UP:
            self._seeded_at = datetime.fromisoformat(meta[SEEDED])
        else:
            await self._first_start(resynchronising=self.started)
        self._timetable.every("bookmarks", 60, self.note_progress)
        while not all(
            source.longest_gap > LONGEST_CATCH_UP for source in self.sources.values() if source.short.read_at
        ):
            await self._hand_over()
            holding = any(self._holding(source) for source in self.sources.values())
            await self.until(self._anything_to_take, timeout=1 if holding else None)

    async def note_progress(self) -> None:
        await self._bookmarks.note(self._progress())

    def _progress(self) -> dict[str, str]:
        marks = {DOWNLOADED: self._client.allowance.dump()}
        for document in self.documents:
            if document.name in self._seeded and document.read_at and not self._backlogs:
                marks[read_up_to(document.name)] = document.read_at.isoformat()
        return marks

    def _any_read(self) -> bool:
        return any(source.short.read_at for source in self.sources.values())

    def _all_listed(self) -> bool:
        return all(source.caught_up for source in self.sources.values())

    def _holding(self, source: Source) -> bool:
        """After a gap the newest entries wait a little for the older ones, which they would make stale."""
        waited = time.monotonic() - source.behind_since
        return source.behind and not source.stuck and waited < _WAIT_FOR_LONG_FEED

    def _anything_to_take(self) -> bool:
        return any(
            (source.short.listed or source.long.listed) and not self._holding(source)
            for source in self.sources.values()
        )

    def _stirred(self) -> None:
        self._stir.set()
        self._stir = asyncio.Event()
        failing = next((doc for doc in self.documents if doc.error and not doc.absent), None)
        if all(source.short.absent for source in self.sources.values()):
            failing = self.documents[0]
        if failing and not self._complaining:
            hint = "" if self._any_read() else " To see keiho work without a network, run `keiho demo`."
            log.warning(
                "Cannot read JMA's %s.xml at %s (%s); still trying.%s",
                *(failing.name, self._client.host, failing.error, hint),
            )
        elif self._complaining and not failing:
            log.info("JMA's feeds can be read again")
        self._complaining = failing is not None

    async def _warnings_listed(self) -> None:
        extra = self.sources["extra"]
        if self.started:
            await extra.refresh()
            await self.until(lambda: not (self._handing_over or self._holding(extra) or extra.short.listed))

    async def _first_start(self, *, resynchronising: bool) -> None:
        self.started = False
        self._seeded.clear()
        reason = "Stopped for longer than the feeds reach back" if resynchronising else "First start"
        log.info("%s: building the state from JMA's feeds, without alerts", reason)
        sources = self.sources.values()
        await self.until(lambda: all(not s.behind or s.stuck for s in sources), _WAIT_AT_FIRST_START)
        self._seeded_at = self._clock.now()
        read, complete = [doc.name for doc in self.documents if doc.read_at], self._all_listed()
        jobs = await self._seed([entry for document in self.documents for entry in document.take()])
        self._seeded.update(read)
        complete &= self._has_summary(jobs) and all(
            job.committed for job in jobs if job.handler.backlog is not Backlog.SUMMARY
        )
        meta = self._progress() | {SEEDED: self._seeded_at.isoformat()}
        await self._committer.snapshot_everyone(complete=complete, meta=meta)
        self.started = True
        self._stirred()

    async def _seed(self, listed: Sequence[Entry]) -> list[Job]:
        entries = self._handled(listed)
        jobs: list[Job] = []
        for tries_left in (2, 1, 0):
            chosen = backlog.for_first_start(entries, self._clock.now())
            jobs += await self._settle(await self.intake.take(chosen, quiet=True))
            if self._has_summary(jobs):
                break
            # Without a summary the snapshot would be a false all-clear: try the one before, then do without.
            tried = {job.entry.url for job in jobs}
            entries = [
                entry
                for entry in entries
                if entry.url not in tried
                and (tries_left > 1 or backlog.backlog_of(entry) is not Backlog.SUMMARY)
            ]
        await self._pass_over(entries, chosen)
        return jobs

    @staticmethod
    def _has_summary(jobs: Sequence[Job]) -> bool:
        summaries = [job for job in jobs if job.handler.backlog is Backlog.SUMMARY]
        return not summaries or any(job.committed for job in summaries)

    async def _hand_over(self) -> None:
        news: list[Entry] = []
        history: list[Entry] = []
        first_read: list[str] = []
        catching_up = False
        for source in self.sources.values():
            if self._holding(source):
                news += (entry for entry in source.short.listed if _is_urgent(entry))
                continue
            catching_up |= bool(source.long.listed)
            for document in (source.long, source.short):
                seeded = document.name in self._seeded
                for entry in document.take():
                    (news if seeded or entry.updated > self._seeded_at - _LISTING_LAG else history).append(
                        entry
                    )
                if not seeded and document.read_at:
                    first_read.append(document.name)
        self._handing_over = True
        entries = self._handled(news)
        chosen = backlog.for_news(entries, self._clock.now())
        jobs = await self.intake.take(chosen)
        if history or first_read:
            self._in_background(lambda: self._seed_late(history, first_read))
        if jobs and (catching_up or len(jobs) > 100):
            log.info("Catching up on %d telegrams", len(jobs))
            self._in_background(lambda: self._settle(jobs))
        await self._pass_over(entries, chosen)
        self._handing_over = False
        self._stirred()

    async def _seed_late(self, history: Sequence[Entry], names: Sequence[str]) -> None:
        """A feed that could not be read at the first start: what it held by then is no news either."""
        self._seeded.update(names)
        jobs = await self._seed(history)
        if any(job.changed for job in jobs):
            await self._committer.snapshot_everyone(complete=self._all_listed(), meta={})

    def _in_background(self, work: Callable[[], Awaitable[object]]) -> None:
        async def counted() -> None:
            try:
                await work()
            finally:
                self._backlogs -= 1
                self._stirred()

        self._backlogs += 1
        self._timetable.spawn(counted())

    async def _settle(self, jobs: list[Job]) -> list[Job]:
        while waiting := [job for job in jobs if not job.settled.is_set()]:
            try:
                async with asyncio.timeout(_PROGRESS_SECONDS):
                    for job in waiting:
                        await job.settled.wait()
            except TimeoutError:
                log.info("Read %d of %d telegrams", sum(job.settled.is_set() for job in jobs), len(jobs))
        return jobs

    def _handled(self, entries: Sequence[Entry]) -> list[Entry]:
        handled, codes = [], set()
        for entry in backlog.oldest_first(entries):
            if backlog.backlog_of(entry) is not Backlog.NONE:
                handled.append(entry)
            else:
                metrics.TELEGRAMS.labels(entry.code, "ignored").inc()
                codes.add(entry.code)
        if new := codes - self._ignored:
            self._ignored |= new
            log.info("Skipping types that keiho does not follow: %s", " ".join(sorted(new)))
        return handled

    async def _pass_over(self, entries: Sequence[Entry], chosen: Sequence[Entry]) -> None:
        if left := {entry.url for entry in entries} - {entry.url for entry in chosen}:
            await self._bookmarks.pass_over(list(await self._bookmarks.unseen(list(left))), self._clock.now())


def _is_urgent(entry: Entry) -> bool:
    return entry.code in registry() and registry()[entry.code].urgent
