"""What has been read from the feeds, and what has yet to be."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from consumer.store.connection import Store

SEEDED = "seeded_at"
"""The field of `meta` that says when the state was first built."""


def read_up_to(feed: str) -> str:
    """The field of `meta` that says until when every entry of a feed is accounted for."""
    return f"read:{feed}"


class Bookmarks:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = store.keys

    async def unseen(self, urls: Sequence[str]) -> set[str]:
        if not urls:
            return set()
        scores = await self._store.call("ZMSCORE", self._keys.seen, *urls)
        return {url for url, score in zip(urls, scores, strict=True) if score is None}

    async def pass_over(self, urls: Sequence[str], now: datetime) -> None:
        """Mark entries as done with, though they were not committed."""
        if urls:
            async with self._store.client.pipeline() as both:
                both.zadd(self._keys.seen, dict.fromkeys(urls, int(now.timestamp())))
                both.hdel(self._keys.pending, *urls)
                await both.execute()

    async def keep_pending(self, url: str, entry: bytes) -> None:
        await self._store.call("HSET", self._keys.pending, url, entry)

    async def pending(self) -> list[bytes]:
        return list(await self._store.call("HVALS", self._keys.pending))

    async def meta(self) -> dict[str, str]:
        return {name: value.decode() for name, value in (await self._store.hash(self._keys.meta)).items()}

    async def note(self, fields: Mapping[str, str]) -> None:
        await self._store.call("HSET", self._keys.meta, *(word for pair in fields.items() for word in pair))
