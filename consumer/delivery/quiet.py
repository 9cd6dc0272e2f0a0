"""A route's quiet hours, and its `batch`, which is quiet hours with a moving end.

Held news simply stays in the outbox, so it lasts as any queued event does.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.events import (
    AcknowledgementEvent,
    Change,
    ChangeEvent,
    Event,
    HealthEvent,
    is_drill,
    report_of,
    request_of,
)
from consumer.settings.model import Route
from consumer.store.outboxes import LONGEST_HOLD
from consumer.wording.groups import rises_to, standing
from handlers.registry import traits

MOST_HELD = 5000
"""With more in its queue, a route gets its digest early."""
_LOOK_AGAIN = timedelta(seconds=1)
_SKEW = timedelta(minutes=2)


class Holds(NamedTuple):
    """Until when a route's lesser news waits, by each of its keys. The daemon and `replay` both ask this."""

    route: Route
    quiet: datetime | None = None
    batch: datetime | None = None

    @classmethod
    def at(cls, route: Route, last_news: datetime | None, now: datetime) -> "Holds":
        """`last_news` is when the route was last sent any."""
        quiet, end = route.quiet.end(now) if route.quiet else None, _period_end(route, last_news, now)
        return cls(route, quiet, end if end and now < end else None)

    @property
    def until(self) -> datetime | None:
        return min(filter(None, (self.quiet, self.batch)), default=None)

    def kept_back(self, waiting: Sequence[Event]) -> list[int]:
        """The positions of those that wait. News that passes takes with it what was held before."""
        kept = []
        for position, event in reversed(list(enumerate(waiting))):
            if self.keeps(event):
                kept.append(position)
            elif self._takes_others_along(event):
                break
        return kept[::-1]

    def keeps(self, event: Event) -> bool:
        return bool(
            (self.quiet and _waits_for_quiet(event, self.route))
            or (self.batch and _waits_for_batch(event, self.route))
        )

    def _takes_others_along(self, event: Event) -> bool:
        if isinstance(event, HealthEvent | AcknowledgementEvent):
            return False
        # Within a period, a report or another route's news is no reason for a further digest.
        return not (self.batch and (report_of(event) or event.data.fallback or is_drill(event)))


def starts_period(event: Event) -> bool:
    """Only the route's own, real news does: the first warning must not wait behind a snapshot or a drill."""
    return isinstance(event, ChangeEvent) and not (event.data.fallback or is_drill(event))


def hold(outbox: Outbox, route: Route, now: datetime, local_time: float, *, time_known: bool) -> None:
    """Keep back what is to wait, and mark what has waited."""
    holds, period_end = Holds.at(route, outbox.last_news, now), _period_end(route, outbox.last_news, now)
    if not time_known:
        soon = now + _LOOK_AGAIN
        holds = Holds(
            route, soon if route.quiet else None, soon if route.batch and outbox.last_news else None
        )
    if outbox.has_unclaimed:
        holds = Holds(route)
    for queued in (*outbox.aside, *outbox.waiting):
        queued_at = now - timedelta(seconds=queued.age(local_time))
        if holds.keeps(queued.event) or _has_waited(queued.event, route, queued_at, period_end):
            queued.mark_held()
    for queued in outbox.put_off:
        if _has_waited(queued.event, route, queued.event.time, period_end):
            queued.mark_held()
    if holds.until:
        kept = holds.kept_back([queued.event for queued in outbox.waiting])
        outbox.keep_back([outbox.waiting[n] for n in kept], min(holds.until, now + LONGEST_HOLD))


def note_sent(outbox: Outbox, sent: Sequence[QueuedEvent], now: datetime) -> None:
    """A period begins once all has gone that was due, which may take several messages."""
    if any(starts_period(q.event) for q in sent) and not any(starts_period(q.event) for q in outbox.waiting):
        outbox.begin_period(now)


def _period_end(route: Route, last_news: datetime | None, now: datetime) -> datetime | None:
    """None also if a clock that was ahead has dated the last news."""
    if route.batch and last_news and last_news < now + _SKEW:
        return last_news + timedelta(seconds=route.batch.every)
    return None


def _has_waited(event: Event, route: Route, queued_at: datetime, period_end: datetime | None) -> bool:
    if route.quiet and any(map(route.quiet.end, (event.time, queued_at))) and _waits_for_quiet(event, route):
        return True
    # What a catch-up brings has waited for keiho, and is told as late.
    was_on_time = isinstance(event, ChangeEvent) and not event.data.late
    return bool(period_end and event.time < period_end and was_on_time and _waits_for_batch(event, route))


def _waits_for_quiet(event: Event, route: Route) -> bool:
    if route.quiet is None or (changes := _changes_that_may_wait(event)) is None:
        return False
    return all(change.severity.rank < route.quiet.below.rank for change in changes)


def _waits_for_batch(event: Event, route: Route) -> bool:
    if route.batch is None or (changes := _changes_that_may_wait(event)) is None:
        return False
    return not any(rises_to(change, route.batch.below) for change in changes)


def _changes_that_may_wait(event: Event) -> Sequence[Change] | None:
    """None for an event that never waits, however mild."""
    if isinstance(event, HealthEvent | AcknowledgementEvent):
        return None
    if event.data.fallback or report_of(event) or request_of(event):
        return None
    if isinstance(event, ChangeEvent) and event.data.after_decision:
        return None
    changes = event.data.changes if isinstance(event, ChangeEvent) else [*map(standing, event.data.in_force)]
    return None if any(traits(change.product).sudden for change in changes) else changes
