"""The reasons to doubt the stored state, as any replica or command can read them."""

import asyncio
from collections.abc import Iterable, Mapping

import msgspec
from msgspec import Struct

from consumer.codes import declared
from consumer.events import Doubt
from consumer.store.bookmarks import DOUBTS, READY
from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.journal import Failure

FETCHING = "fetching"
"""Several telegrams are on their way: one may lift a warning, and the next issue another. It soon passes."""
NOT_READY = Doubt("not_ready", "keiho has not caught up with JMA's feeds.")
STORE_DOWN = Doubt("store", "keiho cannot reach its store.")

_PATIENCE = 1


class Noted(Struct, frozen=True):
    """What the polling replica has found lacking in the feeds and telegrams."""

    replica: str = ""
    doubts: tuple[Doubt, ...] = ()


def decode_noted(stored: bytes | str | None) -> Noted:
    return msgspec.json.decode(stored or "{}", type=Noted)


def of_checks(failing: Mapping[str, Failure]) -> list[Doubt]:
    checks = (check for check in sorted(failing) if declared(check).doubts_state)
    return [Doubt(check, failing[check].message) for check in checks]


def lasting(doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
    """For a view that is soon drawn again, and so need not flicker with every download."""
    return tuple(doubt for doubt in doubts if doubt.code != FETCHING)


async def read_doubts(store: Store) -> tuple[Doubt, ...]:
    keys = store.keys
    async with store.client.pipeline() as questions:
        questions.get(keys.lease)
        questions.hmget(keys.meta, [READY, DOUBTS])
        questions.hkeys(keys.health)
        leader, (ready, stored), failing = await questions.execute()
    # Thousands of routes may be failing, so only the messages that matter are fetched.
    checks = [check.decode() for check in failing if declared(check.decode()).doubts_state]
    failures = await store.call("HMGET", keys.health, *checks) if checks else ()
    found = {c: msgspec.json.decode(f, type=Failure) for c, f in zip(checks, failures, strict=True) if f}
    noted = decode_noted(stored)
    is_current = leader is not None and noted.replica == leader.decode()
    return (
        *(() if is_current and ready == leader else (NOT_READY,)),
        *(noted.doubts if is_current else ()),
        *of_checks(found),
    )


class DoubtReader:
    """Asks once for all the routes that want to know at one time. A store that cannot say is a doubt."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._asking: asyncio.Task[tuple[Doubt, ...]] | None = None

    async def __call__(self) -> tuple[Doubt, ...]:
        if self._asking is None or self._asking.done():
            self._asking = asyncio.create_task(self._ask())
        return await asyncio.shield(self._asking)

    async def _ask(self) -> tuple[Doubt, ...]:
        try:
            async with asyncio.timeout(_PATIENCE):
                return await read_doubts(self._store)
        except (TimeoutError, *STORE_ERRORS):
            return (STORE_DOWN,)
