"""How keiho is doing, as any replica or command can read it from the store."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Self

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from consumer.codes import Coded, coded, restored
from consumer.events import Doubt
from consumer.store.bookmarks import READY, SEEDED, read_up_to
from consumer.store.connection import Store
from consumer.store.doubts import lasting, read_doubts
from consumer.store.journal import failing_checks
from consumer.store.outboxes import RouteFailure

FEEDS = "feeds"
"""The field of `meta` that holds a list of FeedStatus."""
SOURCES = "sources"
"""The field of `meta` that holds a list of SourceStatus."""


def delay_of(source: str) -> str:
    """The field of `meta` that holds a source's `delay_seconds`. Any replica that delivers writes it."""
    return f"delay:{source}"


class SourceStatus(Struct, frozen=True):
    """Where telegrams come from: `feed` or `dmdata`.

    `delay_seconds` runs from JMA's issue to delivery, for the latest alert that it brought first.
    """

    name: str
    up: bool
    error: str | None
    classifications: tuple[str, ...] = ()
    delay_seconds: float | None = None
    cause: Coded | None = None

    @classmethod
    def of(cls, name: str, up: bool, error: str | None, classifications: tuple[str, ...] = ()) -> Self:
        return cls(name, up, error and str(error), classifications, cause=coded(error) if error else None)


class FeedStatus(Struct, frozen=True):
    name: str
    read_at: datetime | None
    """When it last answered, by JMA's clock."""
    updated: datetime | None
    """The feed's own `updated`."""
    error: str | None
    cause: Coded | None = None


class RouteStatus(Struct, frozen=True):
    name: str
    queued: int
    last_success: datetime | None
    failing_since: datetime | None
    error: str | None
    dead_letters: int
    cause: Coded | None = None


class FailingCheck(Struct, frozen=True):
    check: str
    message: str
    since: datetime
    code: str = ""
    arguments: dict[str, Any] = {}

    @property
    def text(self) -> str:
        return restored(self.message, Coded(self.code, self.arguments))


class Status(Struct, frozen=True):
    ready: bool
    replicas: int
    failing: tuple[FailingCheck, ...]
    feeds: tuple[FeedStatus, ...]
    routes: tuple[RouteStatus, ...]
    sources: tuple[SourceStatus, ...] = ()
    doubts: tuple[Doubt, ...] = ()


async def read_status(store: Store) -> Status:
    keys = store.keys
    meta = await store.hash(keys.meta)
    leader = await store.call("GET", keys.lease)
    seconds, _ = await store.call("TIME")
    checks = await failing_checks(store)
    return Status(
        ready=leader is not None and meta.get(READY) == leader,
        replicas=await store.call("ZCOUNT", keys.replicas, seconds * 1000, "+inf"),
        failing=tuple(
            FailingCheck(name, f.message, f.since, f.code, f.arguments) for name, f in sorted(checks.items())
        ),
        feeds=msgspec.json.decode(meta.get(FEEDS, b"[]"), type=tuple[FeedStatus, ...]),
        routes=await _routes(store),
        sources=tuple(_sources(meta, running=leader is not None)),
        doubts=lasting(await read_doubts(store)),
    )


async def state_is_built(store: Store, status: Status) -> bool:
    """Whether a first start has been done. Until then, an empty state says nothing about the weather."""
    if status.ready:
        return True
    marks = await store.call("HMGET", store.keys.meta, SEEDED, *(read_up_to(f.name) for f in status.feeds))
    return bool(status.feeds) and all(marks)


def _sources(meta: dict[str, bytes], *, running: bool) -> Iterator[SourceStatus]:
    for source in msgspec.json.decode(meta.get(SOURCES, b"[]"), type=list[SourceStatus]):
        delay = meta.get(delay_of(source.name))
        yield replace(source, up=source.up and running, delay_seconds=float(delay) if delay else None)


async def _routes(store: Store) -> tuple[RouteStatus, ...]:
    keys = store.keys
    sent = await store.hash(keys.sent)
    failures = await store.hash(keys.failures)
    counts = await store.run_on_all_outboxes("census", {})
    queued, dead = msgspec.json.decode(counts, type=tuple[dict[str, int], dict[str, int]])
    routes = []
    for name in sorted({*await store.hash(keys.routes), *dead}):
        failure = msgspec.json.decode(failures[name], type=RouteFailure) if name in failures else None
        routes.append(
            RouteStatus(
                name=name,
                queued=queued.get(name, 0),
                last_success=datetime.fromtimestamp(int(sent[name]), UTC) if name in sent else None,
                failing_since=failure.since if failure else None,
                error=failure.error if failure else None,
                dead_letters=dead.get(name, 0),
                cause=failure.cause if failure else None,
            )
        )
    return tuple(routes)
