"""The records that enter the history's stream, each in the write that it tells of, and how they are read.

Scripts write `Moved` and `Resumed` themselves. A stream may outlast an upgrade, so only add fields.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, TypeAlias

import msgspec
from msgspec import Raw, Struct

from consumer.codes import Coded
from consumer.events import (
    AcknowledgementEvent,
    Change,
    ChangeEvent,
    Doubt,
    Event,
    HealthEvent,
    InForce,
    encode,
    is_drill,
    request_of,
)
from consumer.state.records import Cell, Delta
from consumer.state.state import State
from consumer.store import stream
from consumer.store.connection import Store
from handlers.model import NO_DETAILS, Area, Kind, Product, Reading
from handlers.registry import traits

DELIVERED, WAITING, FAILED = "delivered", "waiting", "failed"
SPARED = "spared"
"""The sink had nothing to say of the event, so the receiver never saw it."""

_MOST_CHANGES = 100
_MOST_IN_FORCE = 3
_BATCH = 25


class Move(Struct, frozen=True, array_like=True, gc=False):
    """A cell has this kind, or none, from `at`. The other fields decide which places it reaches."""

    product: Product
    hazard: str
    area: Area
    story: str
    kind: Kind | None
    at: int
    concerns: tuple[str, ...] | None = None
    overview: bool = False
    details: Raw = NO_DETAILS


class Said(Struct, frozen=True, array_like=True, gc=False):
    """One change or entry of an event."""

    action: str
    product: Product
    hazard: str
    kind: Kind
    area: Area
    concerns: tuple[str, ...] | None


class Alert(Struct, omit_defaults=True, gc=False):
    """An event that was queued."""

    payload: str
    routes: Sequence[str]
    about: str
    time: datetime
    said: Sequence[Said] = ()
    more: int = 0
    detail: str = ""
    """A check, the state of a request, a rule's decision, or a drill's scenario."""
    request: str = ""
    drill: bool = False
    at: float = 0
    """When it was queued, if that is not when its record was written."""


class Attempt(Struct, frozen=True, array_like=True, gc=False):
    route: str
    payloads: Sequence[str]
    outcome: str
    at: float = 0
    """When a request was made. Without one, the time is that of the record."""
    cause: Coded | None = None
    seen_as: str = ""
    """The id that the receiver accepted, if only a part of the event went."""


class Asked(Struct, frozen=True, gc=False):
    """A request for an answer, without its secret."""

    id: str
    route: str
    opened_at: datetime
    state: str
    ended_at: datetime | None
    by: str


class Written(Struct, omit_defaults=True, tag="written"):
    """All that one commit, one batch of settlements or one answer did."""

    moves: Sequence[Move] = ()
    alerts: Sequence[Alert] = ()
    attempts: Sequence[Attempt] = ()
    requests: Sequence[Asked] = ()


class Moved(Struct, tag="moved"):
    """Queued events were given up, queued again, or passed to a renamed route."""

    route: str
    outcome: str
    payload: str = ""
    """Empty for all that wait."""
    cause: Coded | None = None
    successor: str = ""


class Resumed(Struct, tag="resumed"):
    """A replica is watching JMA, and none has since `after_ms`. That is None in a new store."""

    after_ms: float | None = None


class Doubted(Struct, tag="doubted"):
    """All that is in doubt from now on."""

    doubts: Sequence[Doubt]


Record: TypeAlias = Written | Moved | Resumed | Doubted
decode = msgspec.json.Decoder(Record).decode


def move_of(item: Reading | Change | InForce, kind: Kind | None, at: datetime) -> Move:
    reach = traits(item.product).reach
    details = item.details if kind and (item.overview or reach.at_sea or reach.by_river) else NO_DETAILS
    cell = item.product, item.hazard, item.area, item.story
    return Move(*cell, kind, int(at.timestamp()), item.concerns, item.overview, details)


def moves_of(state: State, delta: Delta, time: datetime) -> Iterable[Move]:
    """What a step at that time changes, whether or not anybody is told of it."""
    for name, new in delta.items():
        old = state.records.get(name)
        before = move_of(old.reading, old.reading.kind, time) if isinstance(old, Cell) else None
        if isinstance(new, Cell) and new.reading.kind:
            if move_of(new.reading, new.reading.kind, time) != before:
                yield move_of(new.reading, new.reading.kind, new.listed_at or time)
        elif before and before.kind:
            yield Move(before.product, before.hazard, before.area, before.story, None, before.at)


def alert_of(event: Event, routes: Sequence[str], payload: str = "") -> Alert:
    alert = Alert(payload or event.id, routes, "snapshot", event.time, drill=is_drill(event))
    items: Sequence[Change | InForce] = ()
    if isinstance(event, ChangeEvent):
        alert.about, items = "change", event.data.changes
    elif isinstance(event, HealthEvent):
        alert.about, alert.detail = "recovery" if event.data.ok else "fault", event.data.check
    elif isinstance(event, AcknowledgementEvent):
        alert.about, items = "request", event.data.alert
        alert.detail, alert.request = event.data.state, event.data.id
    else:
        items = event.data.in_force
        if report := event.data.report:
            alert.about, alert.detail = "report", report.decision.text if report.decision else ""
    if wanted := request_of(event):
        alert.request = wanted.id
    if len(items) > 1:
        items = sorted(items, key=lambda item: (item.forecast is not None, -item.severity.rank))
    most = _MOST_CHANGES if alert.about == "change" else _MOST_IN_FORCE
    alert.said, alert.more = [*filter(None, map(_said, items[:most]))], len(items[most:])
    return alert


def _said(item: Change | InForce) -> Said | None:
    action, kind = (item.action, item.after or item.before) if isinstance(item, Change) else ("", item.kind)
    return Said(action, item.product, item.hazard, kind, item.area, item.concerns) if kind else None


class Batch(NamedTuple):
    """The records that follow the cursor `after`, each with its time on JMA's clock."""

    after: str
    cursor: str
    records: Sequence[tuple[float, bytes]]
    missed: bool
    """Some that came before them are no longer in the stream."""
    more: bool
    watched_at: float | None
    """When a replica was last known to be watching JMA."""
    now: float | None
    """JMA's time, if one is watching still."""


async def read(store: Store, after: str) -> Batch:
    keys = store.keys
    async with store.client.pipeline() as questions:
        questions.xrange(keys.history, after, "+", count=_BATCH)
        questions.hmget(keys.meta, ["watched_by", "watched_ms", "clock_ahead_ms"])
        questions.get(keys.lease)
        entries, (watcher, watched_ms, ahead_ms), leader = await questions.execute()
    seconds, microseconds = await store.client.time()
    found = [(entry_id.decode(), fields) for entry_id, fields in entries]
    if not found and (newest := await store.call("XREVRANGE", keys.history, "+", "-", "COUNT", 1)):
        # The store has gone back to an older copy, and its next id may be lower than the cursor.
        cursor = min(after, newest[0][0].decode(), key=stream.position)
    else:
        cursor = found[-1][0] if found else stream.START
    return Batch(
        after=after,
        cursor=cursor,
        records=[(int(f[b"at"]) / 1000, f[b"record"]) for entry_id, f in found if entry_id != after],
        missed=after != stream.START and not (found and found[0][0] == after),
        more=len(found) == _BATCH,
        watched_at=float(watched_ms) / 1000 if watched_ms else None,
        now=seconds + microseconds / 1e6 + float(ahead_ms or 0) / 1000
        if leader and leader == watcher
        else None,
    )


async def has_news(store: Store, after: str) -> bool:
    return bool(await store.call("XRANGE", store.keys.history, f"({after}", "+", "COUNT", 1))


async def write(store: Store, record: Written) -> None:
    await store.run("remember", {}, encode(record))


async def note_doubts(store: Store, replica: str, now: datetime, doubts: Sequence[Doubt]) -> None:
    """For the replica with the lease, once it has caught up."""
    plan = {"replica": replica, "clock_ms": int(now.timestamp() * 1000)}
    await store.run("remember", plan, encode(Doubted(doubts)))
