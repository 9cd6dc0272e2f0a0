"""Polls one of JMA's feeds, and reads its long twin after a gap."""

import asyncio
import logging
import math
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import filterfalse
from typing import NamedTuple

from consumer import machine, metrics
from consumer.backoff import Backoff
from consumer.clock import Clock
from consumer.codes import Cause, text_of
from consumer.feed.atom import LARGE_BYTES, Entry, FeedError, Listing, parse_feed
from consumer.feed.backlog import LISTING_LAG, is_urgent
from consumer.feed.beat import Beat
from consumer.feed.client import Answer, FetchError, JmaClient
from consumer.priorities import RightOfWay, priority_of
from consumer.scheduler import Scheduler
from handlers.registry import registry

log = logging.getLogger(__name__)

_SHORT_FEED_HOLDS = timedelta(minutes=9)
_LONG_FEED_REBUILT = timedelta(minutes=75)
_LONGEST_CACHED = timedelta(seconds=90)
_LONG_FEED_RECHECK = 600
_SECOND_OPINION_AFTER = 0.2
_EMPTY_RECHECK = 60
_OUTAGE_SECONDS = 1.5
_WAIT_FOR_LONG_FEED = 15
_STUCK_AFTER = 3
_JMA_SHORTEST_PERIOD = 20


class Streak(NamedTuple):
    """Answers in a row that were off by some seconds. Its ends are on the monotonic clock."""

    seconds: float
    first: float
    last: float


def _prolong(streak: Streak | None, seconds: float) -> Streak | None:
    now = machine.monotonic()
    return Streak(seconds, streak.first if streak else now, now) if seconds else None


class Document:
    """One URL that lists entries, and how asking for it has gone."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.validators: dict[str, str] = {}
        self.listed: list[Entry] = []
        """Entries that wait to be taken."""
        self.read_at: datetime | None = None
        self.asked_at = -math.inf
        """When the last request that worked was sent, on the monotonic clock."""
        self.stale: Streak | None = None
        """A cache serves a copy that it should have renewed long ago."""
        self.wrong_date: Streak | None = None
        self.updated: datetime | None = None
        self.error: str | None = None
        self.failures = 0
        self.failing_since = 0.0
        self.absent = False
        self.seeded = False
        """The state rests on it: what it lists is news, and a 404 does not show that the server has none."""

    @property
    def answers(self) -> bool:
        return bool(self.read_at) and not self.error

    @property
    def lost(self) -> bool:
        return self.absent and self.seeded

    @property
    def stuck(self) -> bool:
        return self.absent or self.failures >= _STUCK_AFTER

    def take(self, *, only_urgent: bool = False) -> list[Entry]:
        taken = list(filter(is_urgent, self.listed)) if only_urgent else self.listed
        self.listed = list(filterfalse(is_urgent, self.listed)) if only_urgent else []
        return taken


class Poller:
    def __init__(
        self,
        name: str,
        *,
        client: JmaClient,
        clock: Clock,
        scheduler: Scheduler,
        interval: float | None,
        stirred: Callable[[], None],
        recovered: Callable[[], None],
        way: RightOfWay,
    ) -> None:
        self.short = Document(name)
        self.long = Document(f"{name}_l")
        self.behind = True
        """Entries may have been missed, and the long feed has yet to supply them."""
        self._behind_since = machine.monotonic()
        self.has_hole = False
        """The long feed ends well before the short one begins, until its next rebuild."""
        self.rechecked = False
        """The long feed was last read for that reason alone."""
        self.whole_until: datetime | None = None
        """Up to then, no entry can have been missed."""
        self.last_read: datetime | None = None
        """By a clock that was sure, in this run or an earlier one."""
        self.longest_gap = timedelta()
        self._client = client
        self._clock = clock
        self._scheduler = scheduler
        self._interval = interval
        self._stirred = stirred
        self._recovered = recovered
        self._way = way
        """Told of each new entry, so that lesser work keeps out of the way of its download."""
        self._beat = Beat(_JMA_SHORTEST_PERIOD if client.host.endswith("jma.go.jp") else 1)
        self._polling = asyncio.Lock()
        self._urls: set[str] = set()
        self._oldest: datetime | None = None
        self._hole_until: datetime | None = None
        self._long_ends: datetime | None = None
        self._reading_long = False
        self._long_is_empty = self._empty_at_first_start = False

    @property
    def stuck(self) -> bool:
        return self.short.stuck or self.long.stuck

    @property
    def caught_up(self) -> bool:
        """A feed that the server does not have is not waited for."""
        return not self.behind or self.short.absent or self.long.absent

    @property
    def holding(self) -> bool:
        """After a gap the newest entries wait a little for the older ones, which they would make stale."""
        longest = self.patience if self.stuck else _WAIT_FOR_LONG_FEED
        return self._awaits_entries and machine.monotonic() - self._behind_since < longest

    @property
    def _awaits_entries(self) -> bool:
        return not self.caught_up or (self.behind and (self.short.lost or self.long.lost))

    @property
    def patience(self) -> float:
        """With a feed that keeps failing. Faster polls get their tries done sooner."""
        return min(_WAIT_FOR_LONG_FEED, 40 * (self._interval or 30))

    @property
    def has_entries(self) -> bool:
        """Whether any may be taken now."""
        listed = self.short.listed + self.long.listed
        return any(map(is_urgent, listed)) if self.holding else bool(listed)

    def try_again_now(self) -> None:
        if self.short.failures > 1 and not self.short.absent:
            self.short.failures = 0
            self.poll_in(0)

    def poll_in(self, delay: float) -> None:
        self._scheduler.once(self.short.name, delay, self.poll)

    @property
    def may_withhold(self) -> bool:
        """Whether entries have been missed, or may have been, that a working server would still supply."""
        return self._awaits_entries or bool(self.short.error and not self.short.absent)

    async def refresh(self) -> None:
        """Poll now, unless the CDN is known to hold nothing newer."""
        # The monotonic clock stands still while the machine is suspended.
        was_suspended = self.short.read_at and self._clock.now() - self.short.read_at > _LONGEST_CACHED
        if was_suspended or not self._beat.fresh_at(machine.monotonic()):
            await self.poll()

    async def poll(self) -> None:
        async with self._polling:
            delay = 5.0
            try:
                delay = await self._poll()
            finally:
                self.poll_in(delay)
                self._stirred()

    async def _poll(self) -> float:
        sent, last_read, had_failed = machine.monotonic(), self.short.read_at, bool(self.short.error)
        was_stale = self.short.stale
        try:
            answer, listing = await self._read(self.short)
        except FetchError as error:
            return self._backoff(self.short, error)
        if had_failed:
            self._recovered()
        now = self._clock.now()
        gap = now - (last_read or now)
        if self._clock.sure:
            self.longest_gap = max(self.longest_gap, now - (self.last_read or now))
            self.last_read = max(now, self.last_read or now)
        # After an outage the long feed is asked in any case: unchanged, it costs a 304.
        skipped = gap > _SHORT_FEED_HOLDS or (
            had_failed and sent - self.short.failing_since > _OUTAGE_SECONDS
        )
        if listing:
            urls = {entry.url for entry in listing.entries}
            skipped |= urls.isdisjoint(self._urls) and bool(had_failed or was_stale or self._urls)
            self._urls = urls
            self._oldest = min((entry.updated for entry in listing.entries), default=None)
        if skipped or last_read is None:
            self.behind, self._behind_since = True, machine.monotonic()
            self._hole_until = self._oldest or now - _SHORT_FEED_HOLDS
            self._scheduler.once(self.long.name, 0, self._read_long)
        self._note_if_whole()
        if self._interval is not None:
            return self._interval
        return max(0, self._beat.next_poll(answer.headers, sent, answer.received) - machine.monotonic())

    async def _read_long(self) -> None:
        if self._reading_long:
            return
        self._reading_long = True
        delay: float | None = 5
        try:
            listing = await self._believable_long_feed()
            if listing and listing.updated:
                self._long_ends = max([listing.updated, *(entry.updated for entry in listing.entries[-1:])])
            self.rechecked, self.behind = not self.behind, False
            self.has_hole = self._finds_hole() or self._belies_empty_long_feed()
            self._note_if_whole()
            waited = timedelta(seconds=machine.monotonic() - self._behind_since)
            remains = self.has_hole or (self._long_ends_early() and waited < _LONG_FEED_REBUILT)
            delay = min(_LONG_FEED_RECHECK, 20 * (self._interval or 30)) if remains else None
            if self._long_is_empty and (self.has_hole or waited < _LONG_FEED_REBUILT):
                # JMA's own is never empty. A cache that says so may go on for a while.
                slower = 0 if self.has_hole else waited.total_seconds()
                delay = min(delay or _LONG_FEED_RECHECK, max(_EMPTY_RECHECK, slower))
        except FetchError as error:
            delay = self._backoff(self.long, error)
        finally:
            self._reading_long = False
            if delay is None:
                self._hole_until = None
            else:
                self._scheduler.once(self.long.name, delay, self._read_long)
            self._stirred()

    async def _believable_long_feed(self) -> Listing | None:
        """None if it is unchanged. One that is newly empty is asked for a second time."""
        _, listing = await self._read(self.long)
        if listing and not listing.entries and not self._long_is_empty:
            self._long_is_empty, self._empty_at_first_start = True, not self.long.seeded
            self.long.validators = {}
            await asyncio.sleep(_SECOND_OPINION_AFTER)
            listing = (await self._read(self.long))[1] or listing
        if listing:
            if listing.entries and self._long_is_empty and self._empty_at_first_start:
                self.long.seeded = False  # What it lists after all is history, and no news.
            self._long_is_empty = not listing.entries
        return listing

    def _belies_empty_long_feed(self) -> bool:
        """Whether the short feed has an entry that the long one should have had by its own date."""
        if not (self._long_is_empty and self._oldest):
            return False
        if self.has_hole:
            return True  # That entry may have left the short feed since, which fills no hole.
        already_read = self.whole_until and self._oldest <= self.whole_until
        return not already_read and self._oldest < (self.long.updated or self._clock.now()) - LISTING_LAG

    def _long_ends_early(self) -> bool:
        """The long feed is rebuilt hourly, so it may end before the short one begins."""
        return bool(self._hole_until and self._long_ends and self._long_ends < self._hole_until)

    def _finds_hole(self) -> bool:
        # An empty short feed may have been quiet for hours, and a full one holds ten minutes.
        if not (self._oldest and self._hole_until and self._long_ends and self._long_ends_early()):
            return False
        already_read = self.whole_until and self._hole_until <= self.whole_until - LISTING_LAG
        lagging = self._clock.now() - self._long_ends > _SHORT_FEED_HOLDS
        return lagging and not already_read

    def _note_if_whole(self) -> None:
        if self._clock.sure and not (self.behind or self.has_hole or self.short.stale):
            self.whole_until = self.short.read_at

    async def _read(self, document: Document) -> tuple[Answer, Listing | None]:
        url, sent = self._client.feed_url(document.name), machine.monotonic()
        answer = await self._client.get(url, document.validators, bulk=document is self.long)
        listing = None if answer.body is None else await read_listing(answer.body, url)
        known = self._urls if document is self.short else ()
        new = [entry for entry in listing.entries if entry.url not in known] if listing else []
        self._observe(document, answer, new)
        document.listed += new
        for code in {entry.code for entry in new} & registry().keys():
            self._way.take(priority_of(registry()[code]))
        if listing:
            if not listing.whole:
                raise FetchError(Cause.FEED_CUT())
            document.validators, document.updated = answer.validators, listing.updated
        metrics.POLLS.labels(document.name, "changed" if listing else "unchanged").inc()
        document.read_at, document.asked_at = self._clock.now(), sent
        document.error, document.failures, document.absent = None, 0, False
        return answer, listing

    def _observe(self, document: Document, answer: Answer, new: list[Entry]) -> None:
        document.stale = _prolong(document.stale, answer.stale_for)
        date, off = answer.date, 0.0
        # An old copy may bear its old Date, which says nothing against the clock.
        if not self._clock.observe(date, (entry.updated for entry in new)) and date and not document.stale:
            # While keiho's own time is a guess, it may be this very Date.
            against = self._clock.now().timestamp() if self._clock.sure else machine.time()
            off = date.timestamp() - against
        document.wrong_date = _prolong(document.wrong_date, off)

    def _backoff(self, document: Document, error: FetchError) -> float:
        metrics.POLLS.labels(document.name, "failed").inc()
        log.debug("%s.xml: %s", document.name, error)
        if not document.error:
            document.failing_since = machine.monotonic()
        # Told to stay away for longer than anything waits, it is stuck at once.
        document.failures += _STUCK_AFTER if error.wait > _WAIT_FOR_LONG_FEED else 1
        document.error = text_of(error)
        document.absent = error.status == 404 and document.read_at is None
        longest = min(30, max(4 * (self._interval or 30), 2))
        return max(error.wait, Backoff(1, longest, jitter=0.2).after(document.failures))


async def read_listing(body: bytes, url: str) -> Listing:
    try:
        if len(body) < LARGE_BYTES:
            return parse_feed(body, url)
        return await asyncio.to_thread(parse_feed, body, url)
    except FeedError as error:
        raise FetchError(Cause.UNREADABLE(cause=Cause.MALFORMED(detail=str(error)))) from None
    except Exception as error:
        # As a failed poll it reaches the watchdog.
        log.debug("Reading %s failed", url, exc_info=True)
        raise FetchError(Cause.UNREADABLE(cause=Cause.BUG(error=type(error).__name__))) from None
