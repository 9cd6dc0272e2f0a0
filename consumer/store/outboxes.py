"""Claims and settles entries of the routes' outboxes, many routes to a call."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec import Struct

from consumer.store.connection import Store

CLAIM_SIZE = 500
LONGEST_HOLD = timedelta(minutes=5)
"""A hold is renewed rather than long, so that one set by a wrong clock shows as such."""


class OutboxEntry(Struct, frozen=True, array_like=True, gc=False):
    """One entry of an outbox."""

    id: str
    payload: str


class RouteFailure(Struct, frozen=True, omit_defaults=True):
    """Why a route is not well."""

    since: datetime
    error: str
    missed: bool = False
    """A change has become a dead letter."""
    held: bool = False
    """Quiet hours have come between the last attempt and now."""
    fallback: str = ""
    """The route that gets its warnings meanwhile."""


class Progress(Struct, frozen=True, omit_defaults=True):
    """How far a queued event has got."""

    done: tuple[int, ...] = ()
    """Positions of the changes, or of a snapshot's entries, that were accepted in parts or superseded."""
    limit: int | None = None
    """The size of its parts, in bytes."""
    series: str = ""
    """What a snapshot's parts name as their snapshot, once they have had to be numbered anew."""
    aside: bool = False


class Claimant(Struct, frozen=True, array_like=True):
    route: str
    form: str
    """In any form but the stored one, the route is let go instead."""
    count: int = CLAIM_SIZE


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
        return decode_progress(self.stored_progress) if self.stored_progress else {}


class Hold(Struct, frozen=True):
    until: float
    length: int
    """An outbox that has grown beyond this is not held."""


class Settlement(Struct, frozen=True, omit_defaults=True):
    route: str
    entries: Sequence[OutboxEntry]
    reached: bool = False
    reason: str | None = None
    """Makes the entries dead letters."""
    progress: str | None = None
    """Replaces the route's record of progress."""
    owe_snapshot: bool = False
    hold: Hold | None = None


decode_progress = msgspec.json.Decoder(dict[str, Progress]).decode
decode_claims = msgspec.json.Decoder(dict[str, Claim]).decode


class Outboxes:
    def __init__(self, store: Store, replica: str) -> None:
        self.store = store
        self._replica = replica

    async def waiting(self, now: datetime) -> list[str]:
        """The routes that have something to send."""
        plan = {"now": now.timestamp(), "latest": (now + 2 * LONGEST_HOLD).timestamp()}
        lines: bytes = await self.store.run("waiting", plan)
        return lines.decode().splitlines()

    async def claim(self, claimants: Sequence[Claimant]) -> list[Claim | None]:
        """The head of each one's outbox; None if that is empty or another replica's."""
        latest = {claimant.route: claimant for claimant in claimants}
        plan = {"replica": self._replica, "claimants": list(latest.values())}
        claims = decode_claims(await self.store.run("claim", plan, outboxes=latest))
        return [claims.get(one.route) if latest[one.route] == one else None for one in claimants]

    async def payloads(self, ids: Sequence[str]) -> list[bytes | None]:
        return list(await self.store.call("HMGET", self.store.keys.payloads, *ids))

    async def settle(self, settlements: Sequence[Settlement]) -> list[int]:
        """Returns how many entries each outbox still holds."""
        routes = {settlement.route for settlement in settlements}
        return list(await self.store.run("settle", settlements, outboxes=routes))

    async def note_failure(self, route: str, failure: RouteFailure) -> None:
        store = self.store
        await store.call_even_if_full("HSET", store.keys.failures, route, msgspec.json.encode(failure))

    async def clear_failure(self, route: str) -> None:
        await self.store.call("HDEL", self.store.keys.failures, route)

    async def owe_snapshot(self, route: str) -> None:
        await self.store.call_even_if_full("SADD", self.store.keys.snapshots, route)

    async def reopen_check(self, route: str) -> None:
        await self.store.call("HDEL", self.store.keys.health, f"route:{route}")
