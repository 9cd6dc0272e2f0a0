"""Reads the stream of all events."""

from typing import NamedTuple

from consumer.store.connection import Store

START = "0-0"
"""The cursor before the first event."""

_BLOCK_MS = 2000


class Logged(NamedTuple):
    cursor: str
    body: bytes


class Stretch(NamedTuple):
    entries: list[Logged]
    gap: bool
    """The cursor's own event is no longer kept, so events next to it may be gone too."""


def position(cursor: str) -> tuple[int, int]:
    """Orders cursors."""
    milliseconds, _, sequence = cursor.partition("-")
    return int(milliseconds), int(sequence)


async def last_cursor(store: Store, drill: bool = False) -> str:
    newest = await store.call("XREVRANGE", store.keys.events(drill), "+", "-", "COUNT", 1)
    return str(newest[0][0].decode()) if newest else START


async def wait_for_events(store: Store, after: str, drill: bool = False) -> list[Logged]:
    """The events after a cursor; empty if none comes within two seconds."""
    found = await store.call(
        "XREAD", "COUNT", 100, "BLOCK", _BLOCK_MS, "STREAMS", store.keys.events(drill), after
    )
    return [entry for _, entries in found or () for entry in _logged(entries)]


async def read_after(store: Store, cursor: str, count: int, drill: bool = False) -> Stretch:
    """Up to `count` events after a cursor, oldest first."""
    key = store.keys.events(drill)
    entries = _logged(await store.call("XRANGE", key, cursor, "+", "COUNT", count + 1))
    if entries and entries[0].cursor == cursor:
        return Stretch(entries[1:], gap=False)
    if cursor == START:
        return Stretch(entries[:count], gap=bool(entries) and await _was_trimmed(store, key))
    return Stretch(entries[:count], gap=True)


async def read_before(store: Store, cursor: str | None, count: int, drill: bool = False) -> Stretch:
    """Up to `count` events before a cursor, or before the end, newest first."""
    entries = _logged(
        await store.call("XREVRANGE", store.keys.events(drill), cursor or "+", "-", "COUNT", count + 1)
    )
    if entries and entries[0].cursor == cursor:
        return Stretch(entries[1:], gap=False)
    return Stretch(entries[:count], gap=cursor not in (None, START))


async def _was_trimmed(store: Store, key: str) -> bool:
    info = await store.client.xinfo_stream(key)
    return bool(info["entries-added"] > info["length"])


def _logged(entries: list[tuple[bytes, dict[bytes, bytes]]]) -> list[Logged]:
    return [Logged(cursor.decode(), fields[b"event"]) for cursor, fields in entries]
