"""Judges whether what keiho holds can be trusted. The API, the metrics and the page all ask here."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import version

from msgspec.structs import replace

from consumer.events import InForce
from consumer.logs import redact
from consumer.store.status import FeedStatus, Status
from consumer.store.wholeness import doubts_state
from consumer.web.answers import FeedHealth, StaleReason, StatusAnswer
from consumer.web.backend import Backend

_OVERDUE_SECONDS = 180
_OVERDUE_POLLS = 3


@cache
def keiho_version() -> str:
    return version("keiho")


def judge(status: Status, backend: Backend, in_force: Iterable[InForce] = ()) -> StatusAnswer:
    """`in_force` is the part of the state that the answer speaks for."""
    now, ready = backend.clock.now(), status.ready and backend.ready()
    limit = max(_OVERDUE_SECONDS, _OVERDUE_POLLS * (backend.settings.jma.poll_interval or 0))
    feeds = tuple(_feed(feed, now, limit) for feed in status.feeds)
    reasons = tuple(_reasons(status, feeds, ready, sum(entry.unconfirmed for entry in in_force)))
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
    )


def _reasons(
    status: Status, feeds: Sequence[FeedHealth], ready: bool, unconfirmed: int
) -> Iterator[StaleReason]:
    if not ready:
        yield StaleReason("not_ready", "keiho has not caught up with JMA's feeds.")
    if overdue := [f"{feed.name}.xml" for feed in feeds if feed.overdue]:
        yield StaleReason("feed_unread", f"Not read lately: {', '.join(overdue)}.")
    if unconfirmed:
        yield StaleReason(
            "unconfirmed", f"Not confirmed since a long stop: {unconfirmed} of what is in force."
        )
    for failing in status.failing:
        if doubts_state(failing.check):
            yield StaleReason(failing.check, failing.message)
