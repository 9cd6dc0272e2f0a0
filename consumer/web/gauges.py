"""Answers Prometheus. The gauges are read from the store at each scrape, so every replica gives the same."""

import asyncio
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from aiohttp import web
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from consumer.store import requests
from consumer.store.connection import STORE_ERRORS
from consumer.store.status import read_status
from consumer.web.answers import StatusAnswer
from consumer.web.backend import Backend
from consumer.web.health import judge, keiho_version

_STORE_PATIENCE = 3
_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


async def scrape(backend: Backend, _: web.Request) -> web.Response:
    try:
        async with asyncio.timeout(_STORE_PATIENCE):
            status = judge(await read_status(backend.store), backend)
            waiting = await requests.answerable(backend.store) if backend.router().ladders else []
    except STORE_ERRORS:
        status, waiting = None, []
    body = generate_latest(REGISTRY) + generate_latest(
        _Gauges(status, sum(r.is_open and not r.drill for r in waiting))
    )
    return web.Response(body=body, headers={"Content-Type": _CONTENT_TYPE})


@dataclass(frozen=True)
class _Gauges(Collector):
    status: StatusAnswer | None
    """None without the store. What only the store knows is then left out, never given as zero."""
    open_requests: int

    def collect(self) -> Iterator[GaugeMetricFamily]:
        status = self.status
        yield _by("version", "build_info", "Always 1.", [(keiho_version(), 1)])
        yield _one("store_up", "Whether the store answered this scrape.", status is not None)
        yield _one("ready", "Whether the first start or catch-up is done.", bool(status and status.ready))
        yield _one("stale", "Whether the state may be out of date or incomplete.", not status or status.stale)
        if status:
            yield from _from_store(status)
            yield _one("open_requests", "Alerts that wait for a person's answer.", self.open_requests)


def _from_store(status: StatusAnswer) -> Iterator[GaugeMetricFamily]:
    yield _one("leader", "Whether this replica polls JMA.", status.leader)
    yield _one("replicas", "Daemons that use this store.", status.replicas)
    yield _one("failing_checks", "Health checks that are failing.", len(status.failing))
    yield _by("check", "check_failing", "1 while a check fails.", ((f.check, 1) for f in status.failing))
    ages = ((feed.name, math.inf if feed.age_seconds is None else feed.age_seconds) for feed in status.feeds)
    yield _by("feed", "feed_age_seconds", "Since the feed was last read; +Inf if it has not been.", ages)
    yield _by("source", "source_up", "Whether a source works.", ((s.name, s.up) for s in status.sources))
    queued = ((route.name, route.queued) for route in status.routes)
    yield _by("route", "route_queued_events", "Events that wait to be delivered.", queued)
    dead = ((route.name, route.dead_letters) for route in status.routes)
    yield _by("route", "route_dead_letters", "Events that were given up on and can be sent again.", dead)
    failing = ((route.name, route.failing_since is not None) for route in status.routes)
    yield _by("route", "route_failing", "Whether the last attempt to deliver failed.", failing)
    sent = ((route.name, route.last_success.timestamp()) for route in status.routes if route.last_success)
    yield _by("route", "route_last_success_timestamp_seconds", "When an event was last accepted.", sent)


def _one(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"keiho_{name}", meaning, value=value)


def _by(label: str, name: str, meaning: str, values: Iterable[tuple[str, float]]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"keiho_{name}", meaning, labels=[label])
    for key, value in values:
        family.add_metric([key], value)
    return family
