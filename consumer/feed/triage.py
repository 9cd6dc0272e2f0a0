"""Hands the intake those listed entries that are worth fetching, and marks the rest as passed over."""

import logging
from collections.abc import Sequence

from consumer import metrics
from consumer.clock import Clock
from consumer.feed import backlog
from consumer.feed.atom import Entry
from consumer.feed.backfill import Backfill
from consumer.feed.intake import Intake
from consumer.feed.job import Job, settled
from consumer.feed.last_commit import LastCommit
from handlers.handler import Backlog
from handlers.ignored import is_known

log = logging.getLogger(__name__)


class Triage:
    def __init__(self, intake: Intake, backfill: Backfill, last_commit: LastCommit, clock: Clock) -> None:
        self._backfill = backfill
        self._intake = intake
        self._last_commit = last_commit
        self._clock = clock
        self._ignored: set[str] = set()
        self.new_types: dict[str, str] = {}
        """The titles of the codes that keiho does not know."""

    async def news(self, listed: Sequence[Entry]) -> list[Job]:
        """Start on entries whose changes are to be announced."""
        entries = self._handled(listed)
        chosen = backlog.for_news(entries, self._clock.at_least())
        jobs = await self._intake.take(chosen)
        self._last_commit.expect(job.entry for job in jobs)
        await self._pass_over(entries, chosen)
        return jobs

    async def history(self, listed: Sequence[Entry]) -> bool:
        """Build state from entries without announcing them. Returns whether all that it needs was had."""
        entries = self._handled(listed)
        jobs: list[Job] = []
        summary_at = self._intake.summary_at
        for tries_left in (2, 1, 0):
            chosen = backlog.for_first_start(entries, self._clock.at_least())
            started = await self._intake.take(chosen)
            self._backfill.expect((job.entry.url for job in started), quiet=True)
            jobs += await settled(started)
            # A summary that was a drill is committed, but does not count.
            tried_one = any(_is_summary(job.entry) for job in jobs)
            if has_summary := not tried_one or self._intake.summary_at != summary_at:
                break
            # Without a summary the snapshot would be a false all-clear: try the one before, then do without.
            tried = {job.entry.url for job in jobs}
            entries = [e for e in entries if e.url not in tried and (tries_left > 1 or not _is_summary(e))]
        await self._pass_over(entries, chosen)
        missing = [job.entry for job in jobs if not job.committed and not _is_summary(job.entry)]
        # The snapshot goes out without these, and the recent ones are worth an alert when they come.
        now = self._clock.at_least()
        self._backfill.expect((entry.url for entry in missing if backlog.is_recent(entry, now)), quiet=False)
        return has_summary and not missing

    def _handled(self, entries: Sequence[Entry]) -> list[Entry]:
        handled, codes = [], set()
        for entry in backlog.oldest_first(entries):
            if backlog.backlog_of(entry) is not Backlog.NONE:
                handled.append(entry)
            else:
                metrics.TELEGRAMS.labels(entry.code, "ignored").inc()
                codes.add(entry.code)
                if not is_known(entry.code):
                    self.new_types[entry.code] = entry.title or "no title"
        if new := codes - self._ignored:
            self._ignored |= new
            log.info("Skipping types that keiho does not follow: %s", " ".join(sorted(new)))
        return handled

    async def _pass_over(self, entries: Sequence[Entry], chosen: Sequence[Entry]) -> None:
        taken = {entry.url for entry in chosen}
        await self._intake.pass_over([entry for entry in entries if entry.url not in taken])


def _is_summary(entry: Entry) -> bool:
    return backlog.backlog_of(entry) is Backlog.SUMMARY
