"""Events that a route could not be given."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from msgspec import DecodeError, Raw, Struct, json

from consumer.codes import Coded
from consumer.events import Event, decode, encode
from consumer.store.connection import Store
from consumer.store.wakes import Wake

MAX_DEAD_LETTERS = 10_000
_PAGE = 200


class DeadLetter(Struct, frozen=True):
    id: str
    route: str
    reason: str
    at: datetime
    event: Raw
    cause: Coded | None = None
    """`reason` as a code."""


async def dead_letters(store: Store, start: str = "-") -> AsyncIterator[DeadLetter]:
    """Oldest first, from the id `start`."""
    while page := await store.call("XRANGE", store.keys.dead, start, "+", "COUNT", _PAGE):
        bodies = await store.call("HMGET", store.keys.payloads, *(fields[b"payload"] for _, fields in page))
        for (raw_id, fields), body in zip(page, bodies, strict=True):
            letter_id = raw_id.decode()
            at = datetime.fromtimestamp(int(letter_id.partition("-")[0]) // 1000, UTC)
            route, reason = fields[b"route"].decode(), fields[b"reason"].decode()
            cause = json.decode(fields[b"cause"], type=Coded) if b"cause" in fields else None
            yield DeadLetter(letter_id, route, reason, at, Raw(body or b"null"), cause)
        start = f"({letter_id}"


async def newest(store: Store, count: int) -> list[DeadLetter]:
    found = await store.call("XREVRANGE", store.keys.dead, "+", "-", "COUNT", count)
    return [letter async for letter in dead_letters(store, found[-1][0].decode())][::-1] if found else []


async def events_of(store: Store, route: str) -> list[Event]:
    events = []
    async for letter in dead_letters(store):
        with suppress(DecodeError):
            events += [decode(letter.event)] if letter.route == route else []
    return events


async def resend(store: Store, letters: Sequence[tuple[str, str]]) -> int:
    """Queue each (letter id, route) again."""
    plan = {"letters": [{"id": letter_id, "route": route} for letter_id, route in letters]}
    return int(await store.run("resend", plan, outboxes={route for _, route in letters}))


async def skip(store: Store, route: str) -> DeadLetter | None:
    """Make the first event in a route's queue a dead letter. None if nothing is queued."""
    plan = {"route": route, "wake": encode(Wake(skipped=route)).decode()}
    letter_id = await store.run("skip", plan, outboxes=[route])
    return await anext(dead_letters(store, letter_id.decode()), None) if letter_id else None


async def drop(store: Store, ids: Sequence[str]) -> int:
    return int(await store.run("drop", {"ids": sorted(set(ids))}))


async def trim(store: Store) -> int:
    """Drop the oldest beyond the limit, and return how many."""
    return int(await store.run("drop", {"limit": MAX_DEAD_LETTERS}))
