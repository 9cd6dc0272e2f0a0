"""Follows the stream of events in a daemon's store."""

import asyncio
import logging
from typing import Any

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, RedisError, ResponseError

from keiho._filtering import narrowing
from keiho._following import START, Gap, LostError, Request, Steps, SubscriptionError

_log = logging.getLogger("keiho")

_BATCH = 25
_LONGEST_BLOCK = 5


async def follow(request: Request, cursor: str | None) -> Steps:
    key = f"{request.prefix}{'-drill' if request.drill else ''}:events"
    block = max(1, int(1000 * min(_LONGEST_BLOCK, request.timeout / 2)))
    client = _client(request)
    try:
        cursor = cursor or await _newest(client, key, "+")
        if not await client.exists(key) and not await client.exists(f"{request.prefix}:format"):
            _log.warning("No keiho has used this store with the prefix %s yet.", request.prefix)
        yield cursor, None
        async with narrowing(request) as narrow:
            while True:
                # Before Python 3.12, the client's timeout can swallow a cancellation.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
                # Trimming takes the oldest first: while the cursor's own entry is there, so is all after it.
                entries: Any = await client.xrange(key, cursor, count=_BATCH)
                if entries and entries[0][0].decode() == cursor:
                    del entries[0]
                elif cursor != START or (entries and await _was_trimmed(client, key)):
                    if not entries:
                        # The cursor is another store's, or this one has lost its last entries.
                        cursor = await _newest(client, key, cursor)
                    yield cursor, Gap()
                for entry_id, fields in entries:
                    cursor = entry_id.decode()
                    yield cursor, await narrow(fields.get(b"event", b""))
                if not entries:
                    await client.xread({key: cursor}, count=1, block=block)
    except AuthenticationError as error:
        raise SubscriptionError(f"the store refuses the user or password in the URL: {error}") from None
    except (RedisError, OSError) as error:
        raise LostError(f"the store: {error}".rstrip("."), suspect=isinstance(error, ResponseError)) from None
    finally:
        await client.aclose()


def _client(request: Request) -> Redis:
    if request.token:
        raise SubscriptionError("a token is for http(s)://; the store's password goes in its URL")
    try:
        client: Redis = Redis.from_url(
            request.url,
            protocol=2,
            socket_timeout=request.timeout,
            socket_connect_timeout=request.timeout,
            retry=Retry(NoBackoff(), 0),
        )
    except ValueError:
        raise SubscriptionError("the store's URL is not valid") from None
    return client


async def _newest(client: Redis, key: str, up_to: str) -> str:
    entries: Any = await client.xrevrange(key, up_to, count=1)
    return entries[0][0].decode() if entries else START


async def _was_trimmed(client: Redis, key: str) -> bool:
    info = await client.xinfo_stream(key)
    return bool(info["entries-added"] > info["length"])
