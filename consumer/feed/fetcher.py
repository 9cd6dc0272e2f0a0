"""One try at downloading and reading a listed telegram."""

import asyncio
import logging
import re
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

from consumer.codes import Cause
from consumer.feed.atom import Entry
from consumer.feed.client import FetchError, JmaClient, UnreadableError
from consumer.priorities import ORDINARY, QUAKE
from consumer.reader import Reader
from consumer.semaphore import PrioritySemaphore
from handlers.elements import TelegramError
from handlers.registry import Parsed, UnhandledTypeError

log = logging.getLogger(__name__)

DOWNLOADS = 6
_FORECAST_DOWNLOADS = 3
"""Of those. Each may hold 2 MB while it waits to be read, and a warning should find a place free."""
_HANGING_SECONDS = 3
_END_OF_REPORT = re.compile(rb"</(\w+:)?Report\s*>\s*$")


class Fetched(NamedTuple):
    parsed: Parsed
    data: bytes


class Fetcher:
    def __init__(self, client: JmaClient, reader: Reader) -> None:
        self._client = client
        self._downloads = PrioritySemaphore(DOWNLOADS)
        self._forecasts = PrioritySemaphore(_FORECAST_DOWNLOADS, reader.way.delay)
        self._reader = reader

    async def fetch(self, entry: Entry, priority: int, *, bulk: bool, hangs: Callable[[], None]) -> Fetched:
        """Raises FetchError, also for an answer that is no telegram."""
        download = None
        try:
            # A tsunami or an earthquake waits for no place.
            async with (
                self._forecasts.turn(priority) if priority > ORDINARY else nullcontext(),
                (PrioritySemaphore(1) if priority <= QUAKE else self._downloads).turn(priority),
            ):
                download = asyncio.create_task(self._client.get(entry.url, bulk=bulk))
                await asyncio.wait([download], timeout=_HANGING_SECONDS)
                if download.done():
                    return await self._read(entry, priority, download.result().body or b"")
            # A download that hangs gives up its place, so that other series go on.
            hangs()
            return await self._read(entry, priority, (await download).body or b"")
        finally:
            if download:
                download.cancel()

    async def _read(self, entry: Entry, priority: int, data: bytes) -> Fetched:
        try:
            parsed = await self._reader.read(data, entry.url, priority)
        except (TelegramError, UnhandledTypeError) as error:
            if _END_OF_REPORT.search(data[-1000:]):
                raise UnreadableError(Cause.MALFORMED(detail=str(error)), data) from None
            raise FetchError(Cause.NO_TELEGRAM(detail=str(error))) from None
        except Exception as error:
            log.exception("Reading %s failed", entry.name)
            raise UnreadableError(Cause.BUG(error=type(error).__name__), data) from None
        return Fetched(parsed, data)
