"""Reads the stream of all events."""

from typing import NamedTuple

from consumer.store.connection import Store

_BLOCK_MS = 2000


class Logged(NamedTuple):
    cursor: str
    body: bytes


async def last_cursor(store: Store, drill: bool = False) -> str:
    newest = await store.call("XREVRANGE", store.keys.events(drill), "+", "-", "COUNT", 1)
    return str(newest[0][0].decode()) if newest else "0-0"


async def wait_for_events(store: Store, after: str, drill: bool = False) -> list[Logged]:
    """The events after a cursor; empty if none comes within two seconds."""
    found = await store.call(
        "XREAD", "COUNT", 100, "BLOCK", _BLOCK_MS, "STREAMS", store.keys.events(drill), after
    )
    return [
        Logged(cursor.decode(), fields[b"event"]) for _, entries in found or () for cursor, fields in entries
    ]
