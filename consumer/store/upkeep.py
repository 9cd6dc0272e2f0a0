"""Keeps the seen marks and the streams bounded. Outboxes hold their own copies of events."""

from contextlib import suppress
from datetime import datetime, timedelta

from redis.exceptions import ResponseError

from consumer.store.connection import Store

SEEN_FOR = timedelta(days=14)
"""Twice as long as the long feeds reach back."""
MAX_STREAM_BYTES = 8 * 1024 * 1024


async def trim(store: Store, now: datetime) -> None:
    await store.call("ZREMRANGEBYSCORE", store.keys.seen, "-inf", (now - SEEN_FOR).timestamp())
    for stream in (store.keys.events(drill=False), store.keys.events(drill=True), store.keys.history):
        # Some hosted servers lack MEMORY; the limit on the number of events still holds there.
        with suppress(ResponseError):
            size = await store.call("MEMORY", "USAGE", stream, "SAMPLES", 0) or 0
            if size > MAX_STREAM_BYTES:
                length = await store.call("XLEN", stream)
                await store.call("XTRIM", stream, "MAXLEN", max(1, length * MAX_STREAM_BYTES // size))
