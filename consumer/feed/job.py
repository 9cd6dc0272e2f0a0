"""One listed telegram on its way to being committed, and how others wait for it."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from consumer import machine
from consumer.backoff import Backoff
from consumer.feed.atom import Entry
from consumer.priorities import URGENT, priority_of
from consumer.semaphore import Priority
from handlers.handler import Backlog, Handler

log = logging.getLogger(__name__)

_WOKEN = 10
_NEW_SECONDS = 120
SET_ASIDE_SECONDS = 3600
_LONGEST_DELAY = 600
_PROGRESS_SECONDS = 5
_STALLED_SECONDS = 20
_REPAIRED_AFTER = timedelta(hours=1)
"""By then summaries have told what a missed warning telegram held."""
_RESTATED_AFTER = timedelta(days=1)
"""By then any other has been followed up, or is over."""


@dataclass(eq=False)
class Job:
    entry: Entry
    handler: Handler
    began: float = field(default_factory=machine.monotonic)
    released: asyncio.Event = field(default_factory=asyncio.Event)
    """Later telegrams need not wait for it any longer."""
    settled: asyncio.Event = field(default_factory=asyncio.Event)
    """Committed, set aside, or not to be had for now."""
    missing: bool = False
    """It could not be had, and was released for that."""
    committed: bool = False
    failures: int = 0
    unreadable: int = 0
    set_aside_at: float | None = None
    """Since then it counts as seen, and is only asked for now and then."""
    unexpected: bool = False
    """Its URL has given another telegram than is listed."""
    doubted: str = ""
    """The digest of what its URL gave, if that may have been another telegram."""
    backoff: asyncio.Task[None] | None = None
    insisted: bool = False

    @property
    def priority(self) -> int:
        return priority_of(self.handler)

    @property
    def bulky(self) -> bool:
        """It is large, and the next of its series replaces it."""
        return self.handler.backlog in (Backlog.NEWEST, Backlog.SUMMARY)

    @property
    def age(self) -> float:
        return machine.monotonic() - self.began

    @property
    def rank(self) -> Priority:
        """Among the retries: a tsunami, then a new telegram, ahead of the hundreds that failed before it."""
        is_new = self.age < _NEW_SECONDS
        order = self.failures + 10 * self.priority - (self.began if is_new else 0)
        return self.priority != URGENT, not is_new, order

    @property
    def overdue(self) -> bool:
        return self.set_aside_at is not None and machine.monotonic() - self.set_aside_at > SET_ASIDE_SECONDS

    @property
    def delay(self) -> float:
        """Before the next try."""
        if self.set_aside_at is not None:
            return min(max(2, (machine.monotonic() - self.set_aside_at) / 2), _LONGEST_DELAY)
        # Ever more slowly: every 8 s at first, and every 10 minutes after some hours.
        return Backoff(0.25, min(max(8, self.age / 30), _LONGEST_DELAY), jitter=0).after(self.failures)

    def hang(self) -> None:
        self.insisted |= self.failures > 0
        self.released.set()

    def insist(self) -> None:
        """One wrong answer is too little to be overtaken for: hold the series for a second try, at once."""
        if self.failures == 1 and self.backoff and not self.insisted:
            self.insisted = True
            self.backoff.cancel()
            self.released.clear()

    def matters_at(self, now: datetime) -> bool:
        """Whether the state may lack something that is in force, as long as it lacks this."""
        made_good = _REPAIRED_AFTER if self.handler.backlog is Backlog.SUMMARISED else _RESTATED_AFTER
        return not self.bulky and now - self.entry.updated < made_good

    def step_aside(self) -> None:
        self.missing = not self.committed
        self.released.set()
        self.settled.set()


async def after(earlier: Sequence[Job]) -> None:
    """Wait for older telegrams. A download has just worked, so those that failed are tried again first."""
    for job in earlier[-_WOKEN:]:
        if job.backoff and job.backoff.cancel():
            job.released.clear()
    for job in earlier:
        await job.released.wait()
        job.insist()
        await job.released.wait()


async def settled(jobs: list[Job]) -> list[Job]:
    """Wait for the jobs while they are getting anywhere, and log progress if that takes a while."""
    committed, moved = 0, machine.monotonic()
    while waiting := [job for job in jobs if not job.settled.is_set()]:
        try:
            async with asyncio.timeout(_PROGRESS_SECONDS):
                for job in waiting:
                    await job.settled.wait()
        except TimeoutError:
            if (count := sum(job.committed for job in jobs)) > committed:
                committed, moved = count, machine.monotonic()
                log.info("Read %d of %d telegrams", committed, len(jobs))
            elif machine.monotonic() - moved >= _STALLED_SECONDS:
                break
    return jobs
