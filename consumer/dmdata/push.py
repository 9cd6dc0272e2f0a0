"""The source: takes what the socket brings, and commits each type in the order of its arrival."""

import asyncio
import dataclasses
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable
from datetime import datetime, timedelta

import aiohttp
from msgspec.structs import replace

from consumer import machine, metrics
from consumer.clock import Clock
from consumer.codes import text_of
from consumer.dmdata.messages import Data
from consumer.dmdata.misses import Misses, classification_of
from consumer.dmdata.socket import Socket
from consumer.priorities import priority_of
from consumer.reader import FUTURE_LIMIT, Reader, dated
from consumer.scheduler import Scheduler
from consumer.settings.model import DmdataSettings
from consumer.source import Commit
from consumer.store.bookmarks import Bookmarks
from consumer.store.status import SourceStatus
from handlers.elements import TelegramError
from handlers.handler import Backlog, Handler
from handlers.registry import Parsed, UnhandledTypeError, registry
from handlers.telegram import MAX_BYTES

log = logging.getLogger(__name__)

_UNPACK_INLINE_BYTES = 1_000_000
_WAITING_BYTES = 64 * 1024 * 1024
_BYTES_PER_TASK = 10_000


class Push:
    """What it cannot use is left to the feeds, which try again and tell the watchdog."""

    def __init__(
        self,
        *,
        session: aiohttp.ClientSession,
        settings: DmdataSettings,
        bookmarks: Bookmarks,
        clock: Clock,
        scheduler: Scheduler,
        reader: Reader,
        leads: Callable[[], bool],
        quiet_seconds: float,
        commit: Commit,
        rebuilt: Callable[[bool], Awaitable[None]],
        summary_may_go: Callable[[datetime], Awaitable[bool]],
    ) -> None:
        self.misses = Misses()
        self.socket = Socket(
            session=session,
            settings=settings,
            bookmarks=bookmarks,
            leads=leads,
            quiet_seconds=quiet_seconds,
            take=self._take,
            fell_silent=self.misses.forget,
        )
        self.summary_at: float | None = None
        self._clock = clock
        self._scheduler = scheduler
        self._reader = reader
        self._commit = commit
        self._rebuilt = rebuilt
        self._summary_may_go = summary_may_go
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._large = asyncio.Lock()
        self._waiting = 0

    @property
    def status(self) -> SourceStatus:
        socket = self.socket
        error = text_of(socket.error) if socket.error else None
        return SourceStatus.of("dmdata", bool(socket.classifications), error, socket.classifications)

    async def run(self) -> None:
        await self.socket.run()

    def expect(self, parsed: Parsed) -> None:
        """The feeds have brought this. Was the socket up for it, it should have been first."""
        socket, origin = self.socket, parsed.origin
        if socket.up_since and classification_of(origin.code) in socket.classifications:
            came_up = self._clock.now() - timedelta(seconds=machine.monotonic() - socket.up_since)
            if origin.issued_at >= came_up - timedelta(seconds=1):
                self.misses.fed(origin.code, parsed.digest)

    def _take(self, message: Data) -> None:
        handler = registry().get(message.head.type)
        if message.format != "xml" or handler is None or handler.backlog is Backlog.NONE:
            return
        size = len(message.body) + _BYTES_PER_TASK
        if self._waiting + size > _WAITING_BYTES:
            log.warning("A pushed %s is left to the feeds: too much waits to be stored", handler.code)
            return
        self._waiting += size
        self._scheduler.spawn(self._carry(message, handler, size))

    async def _carry(self, message: Data, handler: Handler, size: int) -> None:
        try:
            async with self._turns[handler.code]:
                await self._store(await self._read(message, handler))
        except (TelegramError, UnhandledTypeError) as error:
            metrics.TELEGRAMS.labels(handler.code, "unreadable").inc()
            log.warning("A pushed %s is left to the feeds: %s", handler.code, error)
        finally:
            self._waiting -= size

    async def _read(self, message: Data, handler: Handler) -> Parsed:
        name, priority = f"{handler.code}.xml", priority_of(handler)
        if (data := message.unpacked(_UNPACK_INLINE_BYTES)) is not None:
            return await self._reader.read(data, name, priority)
        async with self._large:
            if (data := await asyncio.to_thread(message.unpacked, MAX_BYTES)) is None:
                raise TelegramError(f"larger than {MAX_BYTES >> 20} MB")
            return await self._reader.read(data, name, priority)

    async def _store(self, parsed: Parsed) -> None:
        if parsed.handler.backlog is Backlog.NONE:
            return
        # While JMA is unreachable keiho's own time may be behind, so any of the three will do.
        if dated(parsed) - max(self._clock.now(), self.socket.now(), machine.now()) > FUTURE_LIMIT:
            raise TelegramError("it is dated in the future")
        self._clock.note_pushed(dated(parsed))
        self.misses.pushed(parsed.origin.code, parsed.digest)
        await self._rebuilt(parsed.handler.urgent)
        is_summary = parsed.handler.backlog is Backlog.SUMMARY
        if is_summary:
            await self._pushed_warnings_stored()
            if not await self._summary_may_go(parsed.origin.issued_at):
                return
        pushed = dataclasses.replace(parsed, origin=replace(parsed.origin, source="dmdata"))
        await self._commit(pushed, f"dmdata:{parsed.digest}")
        if is_summary and not parsed.origin.drill:
            self.summary_at = machine.monotonic()

    async def _pushed_warnings_stored(self) -> None:
        """A summary that went ahead of them would swallow their peaks."""
        for code, turn in list(self._turns.items()):
            if registry()[code].backlog is Backlog.SUMMARISED:
                async with turn:
                    pass
