"""Follows the end of the event stream once, on behalf of every client."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from consumer.store import stream
from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.stream import Logged, Stretch

_KEPT_BYTES = 1024 * 1024
_CATCH_UP_BATCH = 10


class Tail:
    """Nothing is queued for a client. Each has only a cursor, and one that falls behind reads the store."""

    def __init__(self, store: Store, drill: bool) -> None:
        self.clients = 0
        self._store = store
        self._drill = drill
        self._reader: asyncio.Task[None] | None = None
        self._head: str | None = None
        self._following: dict[str, Logged] = {}
        """The latest events, each under the cursor of the one before it."""
        self._size = 0
        self._moved = asyncio.Event()

    @contextmanager
    def joined(self) -> Iterator[None]:
        self.clients += 1
        try:
            yield
        finally:
            self.clients -= 1

    def close(self) -> None:
        if self._reader:
            self._reader.cancel()

    async def after(self, cursor: str, patience: float) -> Stretch:
        """The next events; none if it has waited long enough or should look again. Raises store errors."""
        if self._reader is None or self._reader.done():
            self._reader = asyncio.create_task(self._read())
        moved = self._moved
        if cursor in self._following:
            return Stretch([self._following[cursor]], gap=False)
        if cursor != self._head:
            stretch = await stream.read_after(self._store, cursor, _CATCH_UP_BATCH, self._drill)
            if stretch.entries or stretch.gap:
                return stretch
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await moved.wait()
        return Stretch([], gap=False)

    async def _read(self) -> None:
        try:
            self._head = await stream.last_cursor(self._store, self._drill)
            self._wake()
            while self.clients:
                for entry in await stream.wait_for_events(self._store, self._head, self._drill):
                    self._following[self._head], self._head = entry, entry.cursor
                    self._size += len(entry.body)
                    self._wake()
                while self._size > _KEPT_BYTES and len(self._following) > 1:
                    self._size -= len(self._following.pop(next(iter(self._following))).body)
        except STORE_ERRORS:
            # The clients now ask the store themselves, and so meet the error.
            await asyncio.sleep(0.2)
        finally:
            self._head, self._following, self._size = None, {}, 0
            self._wake()

    def _wake(self) -> None:
        self._moved.set()
        self._moved = asyncio.Event()
