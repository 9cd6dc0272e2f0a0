"""Fetches telegrams in parallel, and commits each series oldest first."""

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import msgspec

from consumer import metrics
from consumer.clock import Clock
from consumer.feed.atom import Entry
from consumer.feed.client import FetchError, ForbiddenError, JmaClient
from consumer.feed.faults import Faults
from consumer.scheduler import Scheduler
from consumer.semaphore import PrioritySemaphore
from consumer.store.bookmarks import Bookmarks
from handlers.elements import TelegramError
from handlers.handler import Backlog, Handler
from handlers.registry import Parsed, UnhandledTypeError, read, registry

log = logging.getLogger(__name__)

DOWNLOADS = 6
HOLD_SECONDS = 3
"""How long a telegram that cannot be had keeps the rest of its series waiting."""
_SUMMARY_WAIT_SECONDS = 60
_LOOKAHEAD = 4
_READ_ATTEMPTS = 3
_READ_INLINE_BYTES = 100_000
_MISSING_IS_A_FAULT_SECONDS = 300
_COMPLAINT_SECONDS = 60
_GIVE_UP_AFTER = timedelta(days=8)
_FUTURE_LIMIT = timedelta(minutes=10)
_BULKY = (Backlog.NEWEST, Backlog.SUMMARY)

Commit = Callable[[Parsed, str], Awaitable[None]]
"""Takes a telegram and its URL."""


@dataclass(eq=False)
class Job:
    entry: Entry
    handler: Handler
    released: asyncio.Event = field(default_factory=asyncio.Event)
    """Later telegrams need not wait for it any longer."""
    settled: asyncio.Event = field(default_factory=asyncio.Event)
    """Committed, set aside, or not to be had for now."""
    missing: bool = False
    """It could not be had, and was released for that."""
    committed: bool = False
    data: bytes = b""

    @property
    def priority(self) -> int:
        return 0 if self.handler.urgent else 2 if self.handler.backlog is Backlog.NEWEST else 1


class Intake:
    def __init__(
        self,
        *,
        client: JmaClient,
        bookmarks: Bookmarks,
        clock: Clock,
        scheduler: Scheduler,
        faults: Faults,
        commit: Commit,
        warnings_listed: Callable[[], Awaitable[None]],
    ) -> None:
        self._client = client
        self._bookmarks = bookmarks
        self._clock = clock
        self._scheduler = scheduler
        self._faults = faults
        self._commit = commit
        self._warnings_listed = warnings_listed
        self._downloads = PrioritySemaphore(DOWNLOADS)
        self._large_reads = PrioritySemaphore(1)
        self._jobs: dict[str, Job] = {}
        self._series: dict[str, list[Job]] = {}
        self._newest: dict[str, Entry] = {}
        self._quiet_until = 0.0
        self.summary_at: float | None = None
        """When a national summary was last committed, on the monotonic clock."""

    async def take(self, entries: Sequence[Entry]) -> list[Job]:
        """Start on those of the entries, given oldest first, that are neither seen nor under way."""
        fresh = [entry for entry in entries if entry.url not in self._jobs]
        unseen = await self._bookmarks.unseen([entry.url for entry in fresh])
        jobs = []
        for entry in fresh:
            if entry.url in unseen and entry.url not in self._jobs:
                job = self._jobs[entry.url] = Job(entry, registry()[entry.code])
                series = self._series.setdefault(entry.series, [])
                ahead = series[-_LOOKAHEAD] if len(series) >= _LOOKAHEAD else None
                series.append(job)
                self._scheduler.spawn(self._carry(job, ahead))
                jobs.append(job)
        return jobs

    async def _carry(self, job: Job, ahead: Job | None) -> None:
        entry = job.entry
        try:
            hurried = False
            if ahead:
                await ahead.released.wait()
                hurried, ahead = ahead.missing, None
            is_summary = job.handler.backlog is Backlog.SUMMARY
            listed = self._scheduler.spawn(self._wait_for_listing()) if is_summary else None
            if parsed := await self._obtain(job, hurried=hurried):
                await self._wait_for_turn(job, listed)
                await self._finish(job, parsed)
        except (TelegramError, UnhandledTypeError, ForbiddenError) as error:
            await self._set_aside(job, str(error))
        except Exception as error:
            log.exception("Handling %s failed", entry.name)
            await self._set_aside(job, f"a fault in keiho ({type(error).__name__})")
        finally:
            del self._jobs[entry.url]
            self._series[entry.series].remove(job)
            if not self._series[entry.series]:
                del self._series[entry.series]
            job.data = b""
            job.released.set()
            job.settled.set()

    async def _obtain(self, job: Job, *, hurried: bool) -> Parsed | None:
        """Download and read until it works. None if the telegram is no longer wanted."""
        entry, began, unreadable, pending = job.entry, time.monotonic(), 0, False
        for attempt in itertools.count():
            wait = 0.0
            try:
                return await self._fetch(job)
            except TelegramError:
                # A cache may have served a broken copy.
                unreadable += 1
                if unreadable == _READ_ATTEMPTS:
                    raise
            except ForbiddenError:
                raise
            except FetchError as error:
                wait = error.wait
                if not pending:
                    self._complain(entry, error)
                    await self._bookmarks.keep_pending(entry.url, msgspec.json.encode(entry))
                    pending = True
                if time.monotonic() - began > _MISSING_IS_A_FAULT_SECONDS:
                    self._faults.note(entry, f"{entry.name} cannot be downloaded: {error}", key=entry.url)
                    if self._clock.now() - entry.updated > _GIVE_UP_AFTER:
                        raise ForbiddenError(f"still not to be had after a week: {error}") from None
            # Ever more slowly: every 8 s at first, and every 10 minutes after some hours.
            longest = min(max(8, (time.monotonic() - began) / 30), 600)
            delay = max(wait, min(0.25 * 2.0 ** min(attempt, 12), longest))
            # Behind one that cannot be had, the series has waited long enough.
            if delay >= HOLD_SECONDS / 2 or hurried:
                job.missing = True
                job.released.set()
                job.settled.set()
            await asyncio.sleep(delay)
            if self._replaced(job):
                await self._bookmarks.pass_over([entry.url], self._clock.now())
                self._faults.mend(entry)
                break
        return None

    def _complain(self, entry: Entry, error: FetchError) -> None:
        level = logging.DEBUG
        if time.monotonic() >= self._quiet_until:
            level, self._quiet_until = logging.WARNING, time.monotonic() + _COMPLAINT_SECONDS
        log.log(level, "Cannot download %s (%s); it stays pending", entry.name, error)

    def _replaced(self, job: Job) -> bool:
        newest = self._newest.get(job.entry.series)
        return job.handler.backlog in _BULKY and newest is not None and newest.updated > job.entry.updated

    async def _fetch(self, job: Job) -> Parsed:
        download = None
        try:
            # An urgent telegram has a turnstile to itself.
            async with (PrioritySemaphore(1) if job.handler.urgent else self._downloads).turn(job.priority):
                get = self._client.get(job.entry.url, bulk=job.handler.backlog in _BULKY)
                download = asyncio.create_task(get)
                await asyncio.wait([download], timeout=HOLD_SECONDS)
                if download.done():
                    return await self._read(job, download.result().body)
            # A download that hangs gives up its place, so that other series go on.
            job.released.set()
            return await self._read(job, (await download).body)
        finally:
            if download:
                download.cancel()

    async def _read(self, job: Job, body: bytes | None) -> Parsed:
        job.data = body or b""
        if len(job.data) < _READ_INLINE_BYTES or (job.handler.urgent and len(job.data) < 1_000_000):
            parsed = read(job.data, job.entry.url)
        else:
            async with self._large_reads.turn(job.priority):
                parsed = await asyncio.to_thread(read, job.data, job.entry.url)
        if parsed.stamp.at - self._clock.now() > _FUTURE_LIMIT:
            # It would win against every true telegram until then.
            raise ForbiddenError(f"it is dated {parsed.stamp.at:%Y-%m-%d %H:%M} UTC, in the future")
        if len(job.data) >= _READ_INLINE_BYTES and not parsed.report.problems:
            # Dozens of these may be waiting to be committed.
            job.data = b""
        return parsed

    async def _wait_for_listing(self) -> None:
        await self._warnings_listed()

    async def _wait_for_turn(self, job: Job, listed: asyncio.Task[None] | None) -> None:
        series = self._series[job.entry.series]
        for earlier in series[: series.index(job)]:
            await earlier.released.wait()
        if listed is None:
            return
        # Committed ahead of the telegrams that it sums up, a summary would swallow their peaks.
        try:
            async with asyncio.timeout(_SUMMARY_WAIT_SECONDS):
                await listed
                for other in list(self._jobs.values()):
                    if (
                        other.handler.backlog is Backlog.SUMMARISED
                        and other.entry.updated <= job.entry.updated
                    ):
                        await other.released.wait()
        except TimeoutError:
            log.warning("Committing %s though older warnings are still on their way", job.entry.name)

    async def _finish(self, job: Job, parsed: Parsed) -> None:
        entry = job.entry
        await self._commit(parsed, entry.url)
        job.committed = True
        self._newest[entry.series] = entry
        if job.handler.backlog is Backlog.SUMMARY and not parsed.origin.drill:
            self.summary_at = time.monotonic()
        self._faults.mend(entry)
        if problems := parsed.report.problems:
            more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
            message = f"{entry.name}: {problems[0][:300]}{more}"
            log.warning("%s", message)
            self._faults.note(entry, message)
            self._faults.keep(entry, job.data)

    async def _set_aside(self, job: Job, cause: str) -> None:
        entry = job.entry
        message = f"{entry.name} was set aside: {cause}"
        path = self._faults.keep(entry, job.data) if job.data else None
        log.error("%s%s", message, f". Kept in {path.parent}" if path else "")
        metrics.TELEGRAMS.labels(entry.code, "unreadable").inc()
        self._faults.note(entry, message)
        await self._bookmarks.pass_over([entry.url], self._clock.now())
