"""Tries each telegram until it is had, and commits each series oldest first."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import msgspec

from consumer import machine, metrics
from consumer.clock import Clock
from consumer.codes import Cause, Fault, text_of
from consumer.feed.atom import Entry
from consumer.feed.client import FetchError, ForbiddenError, JmaClient, UnreadableError
from consumer.feed.faults import Faults
from consumer.feed.fetcher import Fetched, Fetcher
from consumer.feed.job import SET_ASIDE_SECONDS, Job, after
from consumer.feed.last_commit import LastCommit
from consumer.feed.retries import Retries
from consumer.reader import FUTURE_LIMIT, Reader, dated
from consumer.scheduler import Scheduler
from consumer.source import Commit
from consumer.store.bookmarks import Bookmarks
from consumer.store.connection import longest_stall
from handlers.handler import Backlog
from handlers.registry import Parsed, registry

log = logging.getLogger(__name__)

_HOLD_SECONDS = 2
"""How long a telegram that cannot be had keeps the rest of its series waiting."""
_SUMMARY_WAIT_SECONDS = 60
_LOOKAHEAD = 4
_READ_ATTEMPTS = 3
_COMPLAINT_SECONDS = 60
_DIGESTS_REMEMBERED = 500
_GIVE_UP_AFTER = timedelta(days=8)


class Intake:
    def __init__(
        self,
        *,
        client: JmaClient,
        reader: Reader,
        bookmarks: Bookmarks,
        clock: Clock,
        scheduler: Scheduler,
        faults: Faults,
        last_commit: LastCommit,
        commit: Commit,
        warnings_listed: Callable[[], Coroutine[None, None, None]],
        moved: Callable[[], None],
    ) -> None:
        self._fetcher = Fetcher(client, reader)
        self._retries = Retries()
        self._bookmarks = bookmarks
        self._clock = clock
        self._scheduler = scheduler
        self._faults = faults
        self._last_commit = last_commit
        self._commit = commit
        self._warnings_listed = warnings_listed
        self._moved = moved
        self._jobs: dict[str, Job] = {}
        self._series: dict[str, list[Job]] = {}
        self._newest: dict[str, Entry] = {}
        self._by_digest: dict[str, Entry] = {}
        self._left_pending: set[str] = set()
        self._quiet_until = 0.0
        self.summary_at: float | None = None
        """When a national summary was last committed, on the monotonic clock."""

    @property
    def busy(self) -> bool:
        return any(job.set_aside_at is None for job in self._jobs.values())

    def owed(self) -> list[Job]:
        now = self._clock.at_least()
        return [job for job in self._jobs.values() if job.matters_at(now)]

    async def left_pending(self) -> list[Entry]:
        """What an earlier run was still trying for."""
        entries = [msgspec.json.decode(entry, type=Entry) for entry in await self._bookmarks.pending()]
        self._left_pending = {entry.url for entry in entries}
        return entries

    async def take(self, entries: Sequence[Entry]) -> list[Job]:
        """Start on those of the entries, given oldest first, that are neither seen nor under way."""
        wanted = await self._wanted(entries)
        return [self._start(entry) for entry in wanted if entry.url not in self._jobs]

    async def pass_over(self, entries: Sequence[Entry]) -> None:
        await self._pass_over(await self._wanted(entries))

    async def _wanted(self, entries: Sequence[Entry]) -> list[Entry]:
        fresh = [entry for entry in entries if entry.url not in self._jobs]
        urls = [entry.url for entry in fresh]
        unseen = await self._bookmarks.unseen(urls) | self._left_pending
        self._left_pending.difference_update(urls)
        self._last_commit.done(entry for entry in fresh if entry.url not in unseen)
        return [entry for entry in fresh if entry.url in unseen]

    async def _pass_over(self, entries: Sequence[Entry]) -> None:
        await self._bookmarks.pass_over([entry.url for entry in entries], self._clock.now())
        self._last_commit.done(entries)

    def _start(self, entry: Entry, doubted: str = "") -> Job:
        job = self._jobs[entry.url] = Job(entry, registry()[entry.code], doubted=doubted)
        series = self._series.setdefault(entry.series, [])
        ahead = series[-_LOOKAHEAD] if len(series) >= _LOOKAHEAD else None
        series.append(job)
        self._scheduler.spawn(self._carry(job, ahead))
        self._moved()
        return job

    async def _carry(self, job: Job, ahead: Job | None) -> None:
        entry = job.entry
        try:
            hurried = False
            if ahead:
                await ahead.released.wait()
                hurried, ahead = ahead.missing, None
            is_summary = job.handler.backlog is Backlog.SUMMARY
            listed = self._scheduler.spawn(self._warnings_listed()) if is_summary else None
            while (wait := await self._try(job, listed)) is not None:
                await self._back_off(job, wait, hurried=hurried)
                if self._replaced(job):
                    await self._pass_over([entry])
                    self._faults.mend(entry)
                    break
        except ForbiddenError as error:
            self._report(entry, Fault.TELEGRAM_GIVEN_UP, text_of(error))
            await self._pass_over([entry])
        except Exception as error:
            log.exception("Handling %s failed", entry.name)
            self._report(entry, Fault.TELEGRAM_GIVEN_UP, Cause.BUG(error=type(error).__name__))
            await self._pass_over([entry])
        finally:
            del self._jobs[entry.url]
            self._series[entry.series].remove(job)
            if not self._series[entry.series]:
                del self._series[entry.series]
            job.backoff = None
            job.released.set()
            job.settled.set()
            self._moved()

    async def _try(self, job: Job, listed: asyncio.Task[None] | None) -> float | None:
        """None if that was the last try, else the least time to wait before the next."""
        wait, answered = 0.0, True
        try:
            fetched = await self._fetch(job)
            if fetched.parsed.digest != job.doubted:
                self._retries.succeeded()
                await self._wait_for_turn(job, listed)
                if await self._finish(job, fetched):
                    return None
            await self._doubt(job, fetched.parsed)
        except ForbiddenError:
            raise
        except FetchError as error:
            wait = error.wait
            await self._note_failure(job, error)
            # Only an answer of the same kind confirms the earlier ones.
            answered = isinstance(error, UnreadableError)
        if answered and job.overdue:
            await self._pass_over([job.entry])
            return None
        job.failures += 1
        self._moved()
        self._retries.failed()
        return wait

    async def _fetch(self, job: Job) -> Fetched:
        # Asking again for what may be 32 MB each time must not use up the quota that alerts need.
        bulk = job.bulky or job.unreadable > 2 * _READ_ATTEMPTS
        fetched = await self._fetcher.fetch(job.entry, job.priority, bulk=bulk, hangs=job.hang)
        at = dated(fetched.parsed)
        # Judged by when it was listed: waiting does not make it true, though a corrected clock may.
        if at - (self._clock.now() - timedelta(seconds=job.age)) > FUTURE_LIMIT:
            raise UnreadableError(Cause.IN_THE_FUTURE(time=f"{at:%Y-%m-%d %H:%M}"), fetched.data)
        if not (job.entry.describes(fetched.parsed) or job.unexpected):
            # Committing it would mark the URL as seen, and let its series go on, on one answer.
            job.unexpected = True
            raise FetchError(Cause.OTHER_TELEGRAM())
        # Hundreds may be waiting to be committed, and only one with a problem is kept as a file.
        return fetched if fetched.parsed.report.problems else Fetched(fetched.parsed, b"")

    async def _note_failure(self, job: Job, error: FetchError) -> None:
        entry = job.entry
        if not job.failures:
            await self._bookmarks.keep_pending(entry.url, msgspec.json.encode(entry))
        if isinstance(error, UnreadableError):
            job.unreadable += 1
            if job.unreadable == _READ_ATTEMPTS:
                path = self._faults.keep(entry, error.data) if error.data else None
                self._report(entry, Fault.TELEGRAM_SET_ASIDE, text_of(error), kept=path)
                await self._set_aside(job)
            return
        if not job.failures:
            self._complain(entry, error)
        # A failing check withholds every all-clear, so it must end once the telegram no longer matters.
        lasts = job.age < SET_ASIDE_SECONDS or job.matters_at(self._clock.at_least())
        # A first failure may only seem old, because keiho was paused in the middle of the download.
        if job.failures and job.age > self._faults.missing_after and lasts:
            self._faults.note(
                entry, Fault.TELEGRAM_MISSING(name=entry.name, cause=text_of(error)), key=entry.url
            )
        if job.age > SET_ASIDE_SECONDS and self._clock.at_least() - entry.updated > _GIVE_UP_AFTER:
            raise ForbiddenError(Cause.AWAY_A_WEEK(cause=text_of(error)))

    async def _doubt(self, job: Job, parsed: Parsed) -> None:
        """What the URL gave is JMA's word, and is committed, but the listed telegram may be yet to come."""
        entry, job.doubted = job.entry, parsed.digest
        await self._set_aside(job)
        if job.age > self._faults.missing_after and not entry.describes(parsed):
            self._faults.note(entry, Fault.TELEGRAM_MISLISTED(name=entry.name), key=entry.url)

    async def _set_aside(self, job: Job) -> None:
        job.set_aside_at = job.set_aside_at or machine.monotonic()
        entry = job.entry
        await self._bookmarks.keep_pending(entry.url, msgspec.json.encode(entry), seen_at=self._clock.now())
        job.step_aside()

    async def _back_off(self, job: Job, wait: float, *, hurried: bool) -> None:
        # Behind one that cannot be had, the series has waited long enough.
        if hurried or job.settled.is_set():
            job.step_aside()
        elif job.failures == 1:
            asyncio.get_running_loop().call_later(_HOLD_SECONDS, job.step_aside)
        if wait:
            await asyncio.sleep(wait)
        # The try that makes it a fault comes as soon as it is one.
        until_fault = self._faults.missing_after - job.age
        delay = min(job.delay, until_fault + 1) if until_fault >= 0 else job.delay
        job.backoff = self._scheduler.spawn(self._retries.wait(delay, job.rank))
        await asyncio.wait([job.backoff])

    def _complain(self, entry: Entry, error: FetchError) -> None:
        level = logging.DEBUG
        if machine.monotonic() >= self._quiet_until:
            level, self._quiet_until = logging.WARNING, machine.monotonic() + _COMPLAINT_SECONDS
        log.log(level, "Cannot download %s (%s); it stays pending", entry.name, error)

    def _report(self, entry: Entry, fate: Fault, cause: str, kept: Path | None = None) -> None:
        message = fate(name=entry.name, cause=cause)
        log.error("%s%s", message, f". Kept in {kept.parent}" if kept else "")
        metrics.TELEGRAMS.labels(entry.code, "unreadable").inc()
        self._faults.note(entry, message)

    def _replaced(self, job: Job) -> bool:
        newest = self._newest.get(job.entry.series)
        return job.bulky and newest is not None and newest.updated > job.entry.updated

    async def _wait_for_turn(self, job: Job, listed: asyncio.Task[None] | None) -> None:
        series = self._series[job.entry.series]
        await after(series[: series.index(job)])
        if listed:
            await self.wait_for_warnings(job.entry.updated, listed)

    async def wait_for_warnings(self, until: datetime, listed: Awaitable[None]) -> None:
        """Committed ahead of the telegrams that it sums up, a summary would swallow their peaks."""

        async def older_warnings() -> None:
            await listed
            summarised = (o for o in self._jobs.values() if o.handler.backlog is Backlog.SUMMARISED)
            await after([other for other in summarised if other.entry.updated <= until])

        waiting, seconds_left = self._scheduler.spawn(older_warnings()), _SUMMARY_WAIT_SECONDS
        # Second by second: while the store is down or the process is paused, the warnings cannot move.
        while seconds_left and not waiting.done():
            await asyncio.wait([waiting], timeout=1)
            seconds_left -= not longest_stall()
        if waiting.cancel():
            log.warning("Committing a summary though older warnings are still on their way")

    async def _finish(self, job: Job, fetched: Fetched) -> bool:
        """Commit it. Returns whether it is beyond doubt the telegram that was listed."""
        entry, parsed = job.entry, fetched.parsed
        await self._commit(parsed, entry.url)
        job.committed = True
        self._last_commit.done([entry])
        self._last_commit.advance(self._clock.now())
        if job.handler is parsed.handler:
            self._newest[entry.series] = entry
            if job.handler.backlog is Backlog.SUMMARY and not parsed.origin.drill:
                self.summary_at = machine.monotonic()
        self._faults.mend(entry)
        if problems := parsed.report.problems:
            more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
            message = Fault.TELEGRAM_PARTLY_READ(name=entry.name, detail=problems[0][:300] + more)
            log.warning("%s", message)
            self._faults.note(entry, message)
            self._faults.keep(entry, fetched.data)
        return entry.describes(parsed) and not self._has_twin(entry, parsed.digest)

    def _has_twin(self, entry: Entry, digest: str) -> bool:
        """Two offices' URLs gave one telegram. Either may be wrong, so both are asked again."""
        first = self._by_digest.setdefault(digest, entry)
        if len(self._by_digest) > _DIGESTS_REMEMBERED:
            del self._by_digest[next(iter(self._by_digest))]
        if first.series != entry.series and first.url not in self._jobs:
            self._start(first, doubted=digest)
        return first.series != entry.series
