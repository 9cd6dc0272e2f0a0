"""What has been read from the feeds, and what has yet to be."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from msgspec import Struct

from consumer.store.connection import Store, patiently

DOWNLOADED = "downloaded"
"""The field of `meta` that holds the day and its downloads in bytes."""
DOUBTS = "doubts"
"""The field of `meta` that holds what the polling replica has found lacking."""
READY = "ready"
"""The field of `meta` that names the leader once it has caught up."""
SEEDED = "seeded_at"
"""The field of `meta` that says when the state was first built."""
SOCKET = "dmdata_socket"
"""The field of `meta` that holds the name and the id of the latest socket to DMDATA.JP."""


def read_up_to(feed: str) -> str:
    """The field of `meta` that says when a feed was last read. Absent until its history has been taken in."""
    return f"read:{feed}"


def whole_up_to(feed: str) -> str:
    """The field of `meta` that says up to when no entry of a feed can have been missed."""
    return f"whole:{feed}"


class _Note(Struct, frozen=True):
    replica: str
    seen: Sequence[str] = ()
    at: int = 0
    pending: Mapping[str, str] = {}
    meta: Mapping[str, str] = {}


class Bookmarks:
    """Every call waits for a store that is down. Writes are dropped while another replica has the lease."""

    def __init__(self, store: Store, replica: str) -> None:
        self._store = store
        self.replica = replica
        self._keys = store.keys

    async def unseen(self, urls: Sequence[str]) -> set[str]:
        scores = await self._call("ZMSCORE", self._keys.seen, *urls) if urls else ()
        return {url for url, score in zip(urls, scores, strict=True) if score is None}

    async def pass_over(self, urls: Sequence[str], now: datetime) -> None:
        """Mark entries as done with, though they were not committed."""
        if urls:
            await self._write(_Note(self.replica, seen=list(urls), at=int(now.timestamp())))

    async def keep_pending(self, url: str, entry: bytes, *, seen_at: datetime | None = None) -> None:
        """One that is also seen holds nothing up, but is still asked for after a restart."""
        seen, at = ([url], int(seen_at.timestamp())) if seen_at else ([], 0)
        await self._write(_Note(self.replica, seen=seen, at=at, pending={url: entry.decode()}))

    async def pending(self) -> list[bytes]:
        return list(await self._call("HVALS", self._keys.pending))

    async def meta(self) -> dict[str, str]:
        stored = await self._call("HGETALL", self._keys.meta)
        return {name.decode(): value.decode() for name, value in stored.items()}

    async def note(self, fields: Mapping[str, str]) -> None:
        if fields:
            await self._write(_Note(self.replica, meta=dict(fields)))

    async def _write(self, note: _Note) -> None:
        await patiently(lambda: self._store.run("note", note))

    async def _call(self, *command: str | bytes | int) -> Any:
        return await patiently(lambda: self._store.call(*command))
