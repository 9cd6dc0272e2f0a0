"""History that the last snapshot lacked. When it comes it makes no alerts, but another snapshot."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import Protocol

import msgspec
from msgspec import Struct

from consumer import machine
from consumer.store.bookmarks import Bookmarks
from handlers.registry import Parsed

_FIELD = "arrears"
_LULL_SECONDS = 5


class Committer(Protocol):
    async def telegram(self, parsed: Parsed, url: str, quiet: bool) -> bool: ...

    async def sweep(self, until: datetime, *, quiet: bool) -> None: ...

    async def unconfirm(self) -> None: ...

    async def snapshot_everyone(self, *, complete: bool, meta: dict[str, str]) -> None: ...


class _Stored(Struct, frozen=True):
    lacks_a_feed: bool = False
    quiet_by_url: dict[str, bool] = {}
    incomplete: bool = False


class Backfill:
    """Stored with the snapshot, so that a restart neither announces history nor forgets what is owed."""

    def __init__(self, committer: Committer, bookmarks: Bookmarks) -> None:
        self._committer = committer
        self._bookmarks = bookmarks
        self._quiet_by_url: dict[str, bool] = {}
        self._incomplete = self._changed = self._was_waiting = False
        self._last_commit = 0.0
        self.lacks_a_feed = False

    @property
    def outstanding(self) -> Collection[str]:
        """The URLs that are still to be had."""
        return self._quiet_by_url.keys()

    async def restore(self, meta: Mapping[str, str]) -> None:
        stored = msgspec.json.decode(meta.get(_FIELD, "{}"), type=_Stored)
        self.lacks_a_feed, self._incomplete = stored.lacks_a_feed, stored.incomplete
        self._quiet_by_url = dict(stored.quiet_by_url)
        self._was_waiting = self.lacks_a_feed or bool(self.outstanding)
        self._changed = any((await self._strike_off()).values())

    def expect(self, urls: Iterable[str], *, quiet: bool) -> None:
        self._quiet_by_url.update(dict.fromkeys(urls, quiet))

    async def commit(self, parsed: Parsed, url: str) -> None:
        quiet = self._quiet_by_url.get(url, False)
        changed = await self._committer.telegram(parsed, url, quiet)
        self._changed |= changed and quiet
        if self._quiet_by_url.pop(url, None) is not None:
            self._last_commit = machine.monotonic()

    async def snapshot(self, *, complete: bool, lacks_a_feed: bool, meta: Mapping[str, str]) -> None:
        await self._strike_off()
        self._changed, self._incomplete, self.lacks_a_feed = False, not complete, lacks_a_feed
        await self._committer.snapshot_everyone(complete=complete, meta={**meta, **self._dump()})

    async def settle(self, *, feeds_whole: bool, lacks_a_feed: bool) -> None:
        """Send a snapshot if late history has changed the state, or the last of it has come."""
        if self.outstanding and machine.monotonic() - self._last_commit < _LULL_SECONDS:
            return
        await self._strike_off()
        complete = feeds_whole and not self.outstanding
        if self._changed or (self._incomplete and complete and self._was_waiting):
            await self.snapshot(complete=complete, lacks_a_feed=lacks_a_feed, meta={})
        elif self._was_waiting and not (self.outstanding or lacks_a_feed):
            self.lacks_a_feed = False
            await self._bookmarks.note(self._dump())

    def _dump(self) -> dict[str, str]:
        self._was_waiting = self.lacks_a_feed or bool(self.outstanding)
        stored = _Stored(self.lacks_a_feed, self._quiet_by_url, self._incomplete)
        return {_FIELD: msgspec.json.encode(stored).decode()}

    async def _strike_off(self) -> dict[str, bool]:
        """Forget, and return, those that are done with."""
        urls = list(self._quiet_by_url)
        done = set(urls) - await self._bookmarks.unseen(urls)
        return {url: self._quiet_by_url.pop(url) for url in done if url in self._quiet_by_url}
