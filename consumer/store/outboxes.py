"""Claims and settles entries of the routes' outboxes, many routes to a call."""

from collections.abc import Sequence
from datetime import datetime

import msgspec
from msgspec import Struct

from consumer.store.connection import Store

CLAIM_SIZE = 500


class OutboxEntry(Struct, frozen=True, array_like=True, gc=False):
    """One entry of an outbox."""

    id: str
    payload: str


class RouteFailure(Struct, frozen=True):
    """A route whose last attempt failed. `missed` is set once a change has become a dead letter."""

    since: datetime
    error: str
    missed: bool = False


class Claim(Struct, frozen=True, array_like=True):
    length: int
    entries: list[OutboxEntry]
    stored_trouble: str

    @property
    def trouble(self) -> RouteFailure | None:
        return msgspec.json.decode(self.stored_trouble, type=RouteFailure) if self.stored_trouble else None


class Settlement(Struct, frozen=True, omit_defaults=True):
    route: str
    entries: Sequence[OutboxEntry]
    reached: bool = False
    reason: str | None = None
    """Makes the entries dead letters."""


decode_claims = msgspec.json.Decoder(dict[str, Claim]).decode


class Outboxes:
    def __init__(self, store: Store, replica: str) -> None:
        self._store = store
        self._replica = replica

    async def busy(self) -> list[str]:
        return await self._store.members(self._store.keys.busy)

    async def claim(self, routes: Sequence[str]) -> list[Claim | None]:
        """The head of each route's outbox; None if it is empty or another replica's."""
        plan = {"replica": self._replica, "routes": routes, "count": CLAIM_SIZE}
        claims = decode_claims(await self._store.run("claim", plan, outboxes=routes))
        return [claims.get(route) for route in routes]

    async def payloads(self, ids: Sequence[str]) -> list[bytes | None]:
        return list(await self._store.call("HMGET", self._store.keys.payloads, *ids))

    async def settle(self, settlements: Sequence[Settlement]) -> list[int]:
        """Returns how many entries each outbox still holds."""
        routes = {settlement.route for settlement in settlements}
        return list(await self._store.run("settle", settlements, outboxes=routes))

    async def note_trouble(self, route: str, trouble: RouteFailure) -> None:
        await self._store.call_even_if_full(
            "HSET", self._store.keys.failures, route, msgspec.json.encode(trouble)
        )

    async def clear_trouble(self, route: str, trouble: RouteFailure) -> None:
        if trouble.missed:
            await self._store.call_even_if_full("SADD", self._store.keys.snapshots, route)
        await self._store.call("HDEL", self._store.keys.failures, route)

    async def reopen_check(self, route: str) -> None:
        await self._store.call("HDEL", self._store.keys.health, f"route:{route}")
