"""The one atomic commit: seen mark, state, event stream, outboxes, history and pub/sub."""

import asyncio
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate
from typing import Any, Literal

import msgspec
from msgspec import Struct

from consumer.events import ChangeEvent, Event, HealthEvent, encode
from consumer.scheduler import paced
from consumer.state.records import Delta
from consumer.store.connection import Store
from consumer.store.history import Move, Written, alert_of
from consumer.store.requests import Request
from consumer.store.wakes import Wake, gravity

MAX_EVENTS = 10_000
_MANY_ROUTES = 2000

Result = Literal["committed", "duplicate", "conflict"]


class Fence(Struct, frozen=True):
    """Refuses the commit if the state has moved, or another replica has the lease."""

    replica: str
    expected: str
    next: str


class Mark(Struct, frozen=True):
    url: str
    digest: str
    at: float


class Failure(Struct, frozen=True, omit_defaults=True):
    """A failing check, as stored."""

    message: str
    since: datetime
    told: bool = True
    """False for a route that failed as one of many."""
    code: str = ""
    arguments: dict[str, Any] = {}


class Verdict(Struct, frozen=True, omit_defaults=True):
    """Makes the commit a duplicate unless it turns the check. `failure` is a Failure as JSON."""

    check: str
    failure: str | None = None
    again: bool = False
    """A check that fails already takes the new failure."""


@dataclass(frozen=True, kw_only=True)
class Commit:
    drill: bool = False
    fence: Fence | None = None
    mark: Mark | None = None
    verdict: Verdict | None = None
    delta: Delta = field(default_factory=dict)
    meta: dict[str, str] = field(default_factory=dict)
    published: Sequence[Event] = ()
    queued: Sequence[tuple[Event, tuple[str, ...]]] = ()
    snapshots_sent: Sequence[str] = ()
    requests: Mapping[str, Request | None] = field(default_factory=dict)
    """By id. None deletes one."""
    entered: Sequence[str] = ()
    """The fields of the inbox that are done with."""
    moves: Sequence[Move] = ()
    """What `delta` changes in force, for the history."""


class _Published(Struct):
    channel: str
    blob: int


class _Queued(Struct):
    id: str
    blob: int
    routes: tuple[str, ...]


class _Plan(Struct, omit_defaults=True):
    realm: str
    sender: str
    wake: str
    max_events: int
    ends: list[int]
    written: list[str]
    deleted: list[str]
    meta: dict[str, str]
    snapshots_sent: Sequence[str]
    published: list[_Published]
    queued: list[_Queued]
    fence: Fence | None = None
    mark: Mark | None = None
    verdict: Verdict | None = None
    requests: dict[str, str] = {}
    entered: list[str] = []
    record: int | None = None


@dataclass(frozen=True)
class Encoded:
    """A commit as the script takes it. Making one writes nothing, so it can be interrupted."""

    commit: Commit
    plan: _Plan
    blobs: bytes
    bodies: dict[str, bytes]
    """Each event's JSON, by id."""
    gravities: dict[str, int]
    """The routes that it queues for, each with the gravity of its gravest event."""


async def encoded(store: Store, commit: Commit, sender: str) -> Encoded:
    written = {name: record for name, record in commit.delta.items() if record is not None}
    blobs = [encode(record) async for record in paced(written.values())]
    events = {event.id: event for event in (*commit.published, *(event for event, _ in commit.queued))}
    bodies = {event_id: encode(event) async for event_id, event in paced(events.items())}
    position = {event_id: index for index, event_id in enumerate(bodies, len(blobs) + 1)}
    blobs += bodies.values()
    queued, alerts, gravities = [], [], dict[str, int]()
    async for event, routes in paced(pair for pair in commit.queued if pair[1]):
        queued.append(_Queued(event.id, position[event.id], routes))
        alerts.append(alert_of(event, routes))
        level = gravity(event)
        gravities.update({route: level for route in routes if level > gravities.get(route, -1)})
    asked = [request.for_history() for request in commit.requests.values() if request]
    if has_record := bool(commit.moves or alerts or asked):
        blobs.append(encode(Written(commit.moves, alerts, requests=asked)))
    plan = _Plan(
        realm=store.keys.realm(commit.drill),
        sender=sender,
        wake=encode(Wake(sender, gravities)).decode(),
        max_events=MAX_EVENTS,
        ends=list(accumulate(map(len, blobs))),
        written=list(written),
        deleted=[name for name in commit.delta if name not in written],
        meta=commit.meta,
        snapshots_sent=commit.snapshots_sent,
        published=[_Published(_channel(event), position[event.id]) for event in commit.published],
        queued=queued,
        fence=commit.fence,
        mark=commit.mark,
        verdict=commit.verdict,
        requests={
            key: encode(request).decode() if request else "" for key, request in commit.requests.items()
        },
        entered=list(commit.entered),
        record=len(blobs) if has_record else None,
    )
    return Encoded(commit, plan, b"".join(blobs), bodies, gravities)


async def write(store: Store, entry: Encoded) -> Result:
    """Repeating a call is safe."""
    await _pause_if_many(entry.gravities)
    # As a view, the megabytes go to the socket without being copied.
    result: Result = (
        await store.run(
            "commit",
            entry.plan,
            memoryview(entry.blobs),
            outboxes=entry.gravities,
            even_if_full=entry.plan.verdict is not None,
        )
    ).decode()
    await _pause_if_many(entry.gravities)
    return result


async def _pause_if_many(routes: Sized) -> None:
    """Each step takes long with so many, and deliveries should go on between them."""
    if len(routes) > _MANY_ROUTES:
        await asyncio.sleep(0.001)


async def failure_of(store: Store, check: str) -> Failure | None:
    stored = await store.call("HGET", store.keys.health, check)
    return msgspec.json.decode(stored, type=Failure) if stored else None


async def failing_checks(store: Store) -> dict[str, Failure]:
    stored = await store.hash(store.keys.health)
    return {check: msgspec.json.decode(value, type=Failure) for check, value in stored.items()}


def _channel(event: Event) -> str:
    if isinstance(event, ChangeEvent):
        return f"change.{event.data.severity}.{event.subject}"
    return "health" if isinstance(event, HealthEvent) else "snapshot"
