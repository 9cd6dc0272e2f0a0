"""Copies the history's stream into the file. Alerts never wait for it."""

import asyncio
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec

from consumer import events, machine
from consumer.areas.table import AreaTable
from consumer.clock import Clock
from consumer.codes import Cause, text_of
from consumer.history import file
from consumer.history.file import HistoryError
from consumer.history.writer import Writer
from consumer.routing.router import Router
from consumer.settings.model import Settings
from consumer.store import history, stream
from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.mirror import Mirror

log = logging.getLogger(__name__)

_T = TypeVar("_T")

_LOOK_SECONDS = 3
_MANY_ROUTES = 100
_LONGEST_WAIT = 10
_IDLE_SECONDS = 60
_EVENTS_AT_ONCE = 50


async def write(path: Path, table: Callable[[], AreaTable], work: Callable[[Writer], _T]) -> _T:
    def in_transaction() -> _T:
        with file.writing(path) as db:
            return work(Writer(db, table))

    return await asyncio.to_thread(in_transaction)


async def _ask(path: Path, table: Callable[[], AreaTable], question: Callable[[Writer], _T]) -> _T:
    def ask() -> _T:
        with file.reading(path) as db:
            return question(Writer(db, table))

    return await asyncio.to_thread(ask)


async def copy(store: Store, path: Path, table: Callable[[], AreaTable]) -> history.Batch | None:
    """Up to the stream's end, and returns the last batch. Only a daemon can begin the file."""
    while cursor := await _ask(path, table, lambda writer: writer.cursor):
        batch = await history.read(store, cursor)
        if await write(path, table, partial(Writer.take, batch=batch)) and not batch.more:
            return batch
    return None


class Copier:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        mirror: Mirror,
        clock: Clock,
        router: Callable[[], Router],
        *,
        rehearsal: bool,
    ) -> None:
        self.path = settings.data_dir / file.NAME
        self.trouble = ""
        """Why the file cannot be written, as a `Cause`."""
        self._settings, self._store, self._mirror, self._clock = settings, store, mirror, clock
        self._router, self._rehearsal = router, rehearsal
        self._turn = asyncio.Lock()
        self._cursor = stream.START
        self._followed: Router | None = None
        self._must_agree = True
        self._looked_at = self._copied_at = self._forgot_at = -math.inf
        self._waits_since = math.inf

    async def run(self, *, ready: bool, reading: bool) -> None:
        """To be called every second. It waits a while if keiho is `reading`, or many routes are busy."""
        store, now = self._store, machine.monotonic()
        rested = now - self._copied_at
        is_due = self._followed is not self._router() or (ready and self._must_agree)
        is_due = (is_due and not self.trouble) or rested > min(_IDLE_SECONDS, self._keep)
        with suppress(*STORE_ERRORS):
            if not is_due and (rested < _LOOK_SECONDS or now - self._looked_at >= _LOOK_SECONDS):
                self._looked_at = now
                is_due = bool(self.trouble) or await history.has_news(store, self._cursor)
                if is_due and now - self._waits_since < _LONGEST_WAIT:
                    self._waits_since = min(self._waits_since, now)
                    is_due = not reading and await store.call("SCARD", store.keys.busy) < _MANY_ROUTES
            if is_due:
                self._waits_since = math.inf
                await self.catch_up(ready=ready)

    async def catch_up(self, *, ready: bool) -> float | None:
        """Returns JMA's time if the history reaches up to now. Raises only for the store."""
        async with self._turn:
            try:
                now = await self._catch_up(ready)
            except HistoryError as error:
                self.trouble, now = text_of(error), None
            except STORE_ERRORS:
                raise
            except Exception as error:
                # Damage can take any form. As the check `internal`, it would put the state in doubt.
                if not self.trouble:
                    log.exception("The history cannot be written")
                self.trouble, now = Cause.BUG(error=type(error).__name__), None
            else:
                self.trouble = ""
            self._copied_at = machine.monotonic()
            return now

    @property
    def has_tried(self) -> bool:
        return math.isfinite(self._copied_at)

    @property
    def _keep(self) -> float:
        return self._settings.history.keep

    async def _catch_up(self, ready: bool) -> float | None:
        await self._prepare()
        cells, version = None, ""
        if ready and self._must_agree:
            state = await self._mirror.current(self._rehearsal)
            cells, version = list(state.cells.values()), self._mirror.versions[self._rehearsal]
        if not (batch := await copy(self._store, self.path, self._table)):
            return None
        is_news, self._cursor = self._cursor != batch.cursor, batch.cursor
        self._must_agree |= await _ask(self.path, self._table, lambda writer: writer.lacks_records)
        # The file and that state must be of one moment, so no commit may have come between.
        stored = cells is not None and await self._store.call(
            "GET", self._store.keys.version(self._rehearsal)
        )
        if cells is not None and (stored or b"").decode() == version:
            moves = (history.move_of(c.reading, c.reading.kind, c.since) for c in cells if c.reading.kind)
            await self._write(lambda writer: writer.agree_with(moves, self._clock.now()))
            self._must_agree = False
        if self._clock.sure and machine.monotonic() - self._forgot_at > min(3600, self._keep):
            await self._write(lambda writer: writer.forget(self._clock.now().timestamp() - self._keep))
            self._forgot_at = machine.monotonic()
        if self._settings.redis.url is None and is_news:
            # Nobody else needs them, and the embedded store holds them in memory.
            await self._store.call("XTRIM", self._store.keys.history, "MINID", batch.cursor)
        return batch.now

    async def _prepare(self) -> None:
        """Give the file the sites. A new one begins with what the event stream still holds."""
        router, is_begun = self._router(), await _ask(self.path, self._table, lambda writer: writer.cursor)
        if router is not self._followed or not is_begun:
            at = self._clock.now().timestamp() if self._followed and is_begun else None
            await self._write(lambda writer: writer.follow_sites(router, at))
            self._followed = router
        if is_begun:
            return
        cursor = stream.START
        while found := (
            await stream.read_after(self._store, cursor, _EVENTS_AT_ONCE, self._rehearsal)
        ).entries:
            first = await self._store.call("XRANGE", self._store.keys.history, "-", "+", "COUNT", 1)
            end = stream.position(first[0][0].decode())[0] if first else math.inf
            if not (older := [entry.body for entry in found if stream.position(entry.cursor)[0] < end]):
                break
            await self._write(partial(_enter_events, bodies=older))
            cursor = found[-1].cursor
        await self._write(Writer.begin)

    def _table(self) -> AreaTable:
        return self._router().table

    async def _write(self, work: Callable[[Writer], None]) -> None:
        await write(self.path, self._table, work)


def _enter_events(writer: Writer, bodies: Sequence[bytes]) -> None:
    for body in bodies:
        with suppress(msgspec.DecodeError):
            writer.enter_event(events.decode(body))
