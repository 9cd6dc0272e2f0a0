"""A route's quiet hours. Held news simply stays in the outbox, so it lasts as any queued event does."""

from datetime import datetime, timedelta

from consumer.delivery.outbox import Outbox
from consumer.events import AcknowledgementEvent, ChangeEvent, Event, HealthEvent, report_of, request_of
from consumer.settings.model import Quiet
from consumer.store.outboxes import LONGEST_HOLD
from handlers.model import JST
from handlers.registry import traits

MOST_HELD = 5000
"""With more in its queue, a route gets its digest early."""
_LOOK_AGAIN = timedelta(seconds=1)


def hold(outbox: Outbox, quiet: Quiet, now: datetime, local_time: float, *, time_known: bool) -> None:
    """Keep back what is to wait, and mark what has waited."""
    until = _end(quiet, now) if time_known else now + _LOOK_AGAIN
    if outbox.has_unclaimed:
        until = None
    lesser = {queued for queued in (*outbox.aside, *outbox.waiting) if _is_lesser(queued.event, quiet)}
    for queued in lesser:
        if (
            until
            or _end(quiet, queued.event.time)
            or _end(quiet, now - timedelta(seconds=queued.age(local_time)))
        ):
            queued.mark_held()
    for queued in outbox.put_off:
        if _is_lesser(queued.event, quiet) and _end(quiet, queued.event.time):
            queued.mark_held()
    if until:
        # News that passes takes with it what was held before. An event that is no news goes alone.
        after_the_news = []
        for queued in reversed(outbox.waiting):
            if queued in lesser:
                after_the_news.append(queued)
            elif not isinstance(queued.event, HealthEvent | AcknowledgementEvent):
                break
        outbox.keep_back(after_the_news, min(until, now + LONGEST_HOLD))


def _end(quiet: Quiet, at: datetime) -> datetime | None:
    """None outside the quiet hours."""
    local = at.astimezone(JST)
    start, end = (datetime.combine(local.date(), time, JST) for time in (quiet.start, quiet.until))
    day = timedelta(days=1)
    if start > local:
        start -= day
    end = start + (end - start) % day
    return end if local < end else None


def _is_lesser(event: Event, quiet: Quiet) -> bool:
    if isinstance(event, HealthEvent | AcknowledgementEvent):
        return False
    if event.data.fallback or report_of(event) or request_of(event):
        return False
    if isinstance(event, ChangeEvent) and event.data.after_decision:
        return False
    items = event.data.changes if isinstance(event, ChangeEvent) else event.data.in_force
    return all(item.severity.rank < quiet.below.rank and not traits(item.product).sudden for item in items)
