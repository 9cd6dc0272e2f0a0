"""Claims and settles entries of the routes' outboxes, many routes to a call."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeVar

import msgspec
from msgspec import Struct

from consumer.codes import Coded, coded, restored
from consumer.logs import redact
from consumer.store.connection import Store
from consumer.store.history import FAILED, Attempt, Written

_T = TypeVar("_T")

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
    cause: Coded | None = None
    """`error` as a code."""

    @property
    def text(self) -> str:
        return restored(self.error, self.cause)

    def because(self, cause: str) -> "RouteFailure":
        return msgspec.structs.replace(self, error=redact(cause), cause=coded(cause))


class Progress(Struct, frozen=True, omit_defaults=True):
    """How far a queued event has got."""

    done: tuple[int, ...] = ()
    """Positions of the changes, or of a snapshot's entries, that were accepted in parts or superseded."""
    limit: int | None = None
    """The size of its parts, in bytes."""
    series: str = ""
    """What a snapshot's parts name as their snapshot, once they have had to be numbered anew."""
    aside: bool = False
    owed: tuple[str, ...] = ()
    """The addresses for which the mail server has put it off. The others have had it."""
    tries: int = 0
    """How often it was offered to them."""
    text: str = ""
    """The whole mail, if an older release put it off: that kept no event."""


class Claimant(Struct, frozen=True, array_like=True):
    route: str
    form: str
    """In any form but the stored one, the route is let go instead."""
    count: int = CLAIM_SIZE


class Claim(Struct, frozen=True, array_like=True):
    length: int
    entries: list[OutboxEntry]
    stored_failure: str
    stored_progress: str
    damaged: bool
    """Its outbox had been deleted or overwritten from outside."""
    stored_last_news: str = ""

    @property
    def last_news(self) -> datetime | None:
        """When a route with `batch` was last sent news, on JMA's clock."""
        return _readable(f'"{self.stored_last_news}"' if self.stored_last_news else "", datetime)

    @property
    def failure(self) -> RouteFailure | None:
        return _readable(self.stored_failure, RouteFailure)

    @property
    def progress(self) -> dict[str, Progress]:
        """By payload."""
        return decode_progress(self.stored_progress)


class Hold(Struct, frozen=True):
    until: float
    length: int
    """An outbox that has grown beyond this is not held."""


class Settlement(Struct, omit_defaults=True):
    """One write to a route's outbox and position."""

    route: str
    entries: list[OutboxEntry] = []
    """Those that are done with."""
    reached: bool = False
    dead: list[OutboxEntry] = []
    reason: str = ""
    """Why those are dead letters."""
    cause: str = ""
    """The same as a Coded, in JSON."""
    progress: str | None = None
    """Replaces the route's record of progress."""
    failure: str | None = None
    """Replaces its failure. Empty text clears that."""
    snapshots: list[str] = []
    """Members for the set of those that are owed."""
    copy_anew: bool = False
    damage_told: bool = False
    hold: Hold | None = None
    attempts: list[Attempt] = []
    """For the history."""
    last_news: str = ""

    def bury(self, entries: Sequence[OutboxEntry], reason: str) -> None:
        self.dead, self.reason = list(entries), redact(reason)
        self.cause = msgspec.json.encode(coded(reason)).decode()
        self.attempts.append(Attempt(self.route, [e.payload for e in entries], FAILED, cause=coded(reason)))


def decode_progress(stored: str | bytes) -> dict[str, Progress]:
    return _readable(stored, dict[str, Progress]) or {}


def _readable(stored: str | bytes, shape: type[_T]) -> _T | None:
    """To forget a damaged record repeats a request at worst, and must not stop the route."""
    try:
        return msgspec.json.decode(stored, type=shape) if stored else None
    except msgspec.DecodeError:
        return None


decode_claims = msgspec.json.Decoder(dict[str, Claim]).decode


class Outboxes:
    def __init__(self, store: Store, replica: str, *, alone: bool = False) -> None:
        """`alone` if no other replica can ever use the store."""
        self.store = store
        self._claimer = {"replica": replica, "alone": alone}

    async def waiting(self, now: datetime) -> list[str]:
        """The routes that have something to send."""
        plan = {"now": now.timestamp(), "latest": (now + 2 * LONGEST_HOLD).timestamp()}
        lines: bytes = await self.store.run("waiting", plan)
        return lines.decode().splitlines()

    async def claim(self, claimants: Sequence[Claimant]) -> list[Claim | None]:
        """The head of each one's outbox; None if that is empty or another replica's."""
        plan, routes = {**self._claimer, "claimants": claimants}, [one.route for one in claimants]
        claims = decode_claims(await self.store.run("claim", plan, outboxes=routes))
        return [claims.get(route) for route in routes]

    async def payloads(self, ids: Sequence[str]) -> list[bytes | None]:
        return list(await self.store.call("HMGET", self.store.keys.payloads, *ids))

    async def settle(self, settlements: Sequence[Settlement]) -> list[int]:
        """Returns how many entries each outbox still holds."""
        routes = {settlement.route for settlement in settlements}
        attempts = [attempt for settlement in settlements for attempt in settlement.attempts]
        record = msgspec.json.encode(Written(attempts=attempts)) if attempts else b""
        plan = [msgspec.structs.replace(settlement, attempts=[]) for settlement in settlements]
        return list(await self.store.run("settle", plan, record, outboxes=routes))
