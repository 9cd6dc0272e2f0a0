"""What has been read from the feeds, and what has yet to be."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from consumer.store.connection import Store, patiently

DOWNLOADED = "downloaded"
"""The field of `meta` that holds the day and its downloads in bytes."""
SEEDED = "seeded_at"
"""The field of `meta` that says when the state was first built."""


def read_up_to(feed: str) -> str:
    """The field of `meta` that says when a feed was last read. Absent until its history has been taken in."""
    return f"read:{feed}"


class Bookmarks:
    """Every call waits for a store that is down."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = store.keys

    async def unseen(self, urls: Sequence[str]) -> set[str]:
        scores = await self._call("ZMSCORE", self._keys.seen, *urls) if urls else ()
        return {url for url, score in zip(urls, scores, strict=True) if score is None}

    async def pass_over(self, urls: Sequence[str], now: datetime) -> None:
        """Mark entries as done with, though they were not committed."""
        if urls:
            at = int(now.timestamp())
            await self._call("ZADD", self._keys.seen, *(word for url in urls for word in (at, url)))
            await self._call("HDEL", self._keys.pending, *urls)

    async def keep_pending(self, url: str, entry: bytes) -> None:
        await self._call("HSET", self._keys.pending, url, entry)

    async def pending(self) -> list[bytes]:
        return list(await self._call("HVALS", self._keys.pending))

    async def meta(self) -> dict[str, str]:
        stored = await self._call("HGETALL", self._keys.meta)
        return {name.decode(): value.decode() for name, value in stored.items()}

    async def note(self, fields: Mapping[str, str]) -> None:
        if fields:
            await self._call("HSET", self._keys.meta, *(word for pair in fields.items() for word in pair))

    async def _call(self, *command: str | bytes | int) -> Any:
        return await patiently(lambda: self._store.call(*command))
