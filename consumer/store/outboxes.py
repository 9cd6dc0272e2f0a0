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
    """Why a route is not well. `missed` is set once a change has become a dead letter."""

    since: datetime
    error: str
    missed: bool = False


class Progress(Struct, frozen=True, omit_defaults=True):
    """How far a queued event has got."""

    done: tuple[int, ...] = ()
    """Positions of the changes, or of a snapshot's entries, that were accepted in parts or superseded."""
    limit: int | None = None
    """The size of its parts, in bytes."""
    series: str = ""
    """What a snapshot's parts name as their snapshot, once they have had to be numbered anew."""
    aside: bool = False


class Claim(Struct, frozen=True, array_like=True):
    length: int
    entries: list[OutboxEntry]
    stored_failure: str
    stored_progress: str = ""

    @property
    def failure(self) -> RouteFailure | None:
        return msgspec.json.decode(self.stored_failure, type=RouteFailure) if self.stored_failure else None

    @property
    def progress(self) -> dict[str, Progress]:
        """By payload."""
        return msgspec.json.decode(self.stored_progress or "{}", type=dict[str, Progress])


class Settlement(Struct, frozen=True, omit_defaults=True):
    route: str
    entries: Sequence[OutboxEntry]
    reached: bool = False
    reason: str | None = None
    """Makes the entries dead letters."""
    progress: str | None = None
    """Replaces the route's record of progress."""
    owe_snapshot: bool = False


decode_claims = msgspec.json.Decoder(dict[str, Claim]).decode


class Outboxes:
    def __init__(self, store: Store, replica: str) -> None:
        self._store = store
        self._replica = replica

    async def busy(self) -> list[str]:
        return await self._store.members(self._store.keys.busy)

    async def claim(self, routes: Sequence[tuple[str, str]]) -> list[Claim | None]:
        """The head of the outbox of each (route, form); None if it is empty or another replica's.

        In any form but the stored one, a route is let go instead.
        """
        forms = dict(routes)
        plan = {"replica": self._replica, "forms": forms, "count": CLAIM_SIZE}
        claims = decode_claims(await self._store.run("claim", plan, outboxes=forms))
        return [claims.get(route) if forms[route] == form else None for route, form in routes]

    async def payloads(self, ids: Sequence[str]) -> list[bytes | None]:
        return list(await self._store.call("HMGET", self._store.keys.payloads, *ids))

    async def settle(self, settlements: Sequence[Settlement]) -> list[int]:
        """Returns how many entries each outbox still holds."""
        routes = {settlement.route for settlement in settlements}
        return list(await self._store.run("settle", settlements, outboxes=routes))

    async def note_failure(self, route: str, failure: RouteFailure) -> None:
        store = self._store
        await store.call_even_if_full("HSET", store.keys.failures, route, msgspec.json.encode(failure))

    async def clear_failure(self, route: str) -> None:
        await self._store.call("HDEL", self._store.keys.failures, route)

    async def owe_snapshot(self, route: str) -> None:
        await self._store.call_even_if_full("SADD", self._store.keys.snapshots, route)

    async def reopen_check(self, route: str) -> None:
        await self._store.call("HDEL", self._store.keys.health, f"route:{route}")
