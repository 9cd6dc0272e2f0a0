"""How keiho is doing, for the API, the metrics and the page."""

from datetime import datetime
from functools import cache
from importlib.metadata import version

from msgspec.structs import replace

from consumer.feed.doubts import overdue_after
from consumer.logs import redact
from consumer.situation import Standing
from consumer.store.doubts import NOT_READY
from consumer.store.status import FeedStatus, Status
from consumer.web.answers import FeedHealth, StaleReason, StatusAnswer
from consumer.web.backend import Backend


@cache
def keiho_version() -> str:
    return version("keiho")


def judge(status: Status, backend: Backend, standing: Standing | None = None) -> StatusAnswer:
    """`standing` is the part of the state that the answer speaks for."""
    now, ready = backend.clock.now(), status.ready and backend.ready()
    feeds = tuple(
        _feed(feed, now, overdue_after(backend.settings.jma.poll_interval)) for feed in status.feeds
    )
    doubts = dict.fromkeys((*(() if ready else (NOT_READY,)), *(standing or status).doubts))
    reasons = tuple(StaleReason(doubt.code, doubt.message) for doubt in doubts)
    read = [feed.read_at for feed in feeds if feed.read_at]
    return StatusAnswer(
        ok=not reasons and not status.failing,
        ready=ready,
        stale=bool(reasons),
        stale_reasons=reasons,
        checked_at=min(read) if read and len(read) == len(feeds) else None,
        now=now,
        version=keiho_version(),
        leader=backend.mirror.leading,
        replicas=status.replicas,
        failing=status.failing,
        feeds=feeds,
        sources=status.sources,
        routes=tuple(replace(route, error=route.error and redact(route.error)) for route in status.routes),
    )


def _feed(feed: FeedStatus, now: datetime, limit: float) -> FeedHealth:
    age = round(max(0, (now - feed.read_at).total_seconds()), 1) if feed.read_at else None
    return FeedHealth(
        name=feed.name,
        read_at=feed.read_at,
        age_seconds=age,
        overdue=age is None or age > limit,
        updated=feed.updated,
        error=feed.error and redact(feed.error),
        cause=feed.cause,
    )
