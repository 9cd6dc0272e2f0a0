"""Lets an event that a working receiver refuses step aside, and goes on trying it."""

import logging
import math

from consumer import machine
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.retries import AsideRetries, Retries, is_refusal
from consumer.delivery.route_check import RouteCheck
from consumer.delivery.sender import Sender
from consumer.events import ChangeEvent, HealthEvent
from consumer.logs import redact
from consumer.store.outboxes import CLAIM_SIZE

log = logging.getLogger(__name__)

_MOST_ASIDE = CLAIM_SIZE // 2


class Aside:
    def __init__(self, sender: Sender, check: RouteCheck, of_first: Retries) -> None:
        self._sender = sender
        self._check = check
        self._of_first = of_first
        self._retries = AsideRetries()

    def trial_events(self, outbox: Outbox) -> dict[str, QueuedEvent]:
        """The later events that may be tried in place of the first, by id."""
        found: dict[str, QueuedEvent] = {}
        for queued in outbox.out_of_turn() if self._of_first.is_refused(outbox.waiting[0].id) else ():
            if self._sender.ask(self._sender.sink.tells, [queued.stored], True):
                found.setdefault(queued.id, queued)
        return found

    async def try_later_events(self, outbox: Outbox, cause: str) -> bool:
        """Straight after a refusal of the first. Returns whether that has stepped aside."""
        refused, later, news = outbox.waiting[0], self.trial_events(outbox), not outbox.aside
        for name in self._of_first.trials(list(later), machine.monotonic()):
            if machine.monotonic() < self._sender.closed_until:
                break
            error = await self._sender.attempt(outbox, [later[name]])
            if refused.progress.aside:
                self._of_first.succeeded([name, refused.id, *(queued.id for queued in outbox.aside)])
                self._of_first.lose_patience([queued.id for queued in outbox.waiting])
                self._retries = AsideRetries()
                await self._report(refused, cause, news=news)
                return True
            if error and not is_refusal(error):
                break
            self._of_first.tried(name)
        return False

    async def clear_out(self, outbox: Outbox) -> None:
        """Remove those that are not to be tried any more."""
        check = self._check
        if superseded := [queued for queued in outbox.aside if queued.superseded]:
            await check.give_up(outbox, superseded, "refused, and superseded by later events", missed=False)
        if old := [q for q in outbox.aside if q.is_snapshot and q.age >= check.retry_for]:
            await check.give_up(outbox, old, "refused, for too long", missed=False)
        if excess := outbox.aside[:-_MOST_ASIDE]:
            await check.give_up(outbox, excess, f"more than {_MOST_ASIDE} events were refused", missed=True)

    def due(self, outbox: Outbox, first_due: float) -> float:
        """When to try one again, on the monotonic clock. Without hope, they yield to one that waits."""
        yields = not self._retries.hopeful and first_due <= machine.monotonic()
        return math.inf if yields or not _to_retry(outbox) else self._retries.due

    async def retry(self, outbox: Outbox) -> None:
        retries, aside = self._retries, _to_retry(outbox)
        queued = aside[retries.next(list(aside))]
        if (error := await self._sender.attempt(outbox, [queued])) is None:
            retries.succeeded()
            await self._check.accepted(outbox, queued)
        elif not self._sender.interrupted:
            retries.failed(queued.id, list(aside), machine.monotonic())
            cause = redact(str(error))
            if not self._check.reported:
                # A crash may have come between its stepping aside and the report.
                await self._report(queued, cause, news=False)
            await self._check.give_up_if_old(outbox, [queued], cause, retries.passes)

    async def _report(self, queued: QueuedEvent, cause: str, *, news: bool) -> None:
        message = (
            f"Route {self._check.route} refuses {_describe(queued)} ({cause}), but accepts later events. "
            "That one has stepped aside and is still tried."
        )
        log.warning("%s", message)
        await self._check.fail(cause, message, news=news)


def _to_retry(outbox: Outbox) -> dict[str, QueuedEvent]:
    """A snapshot that later events have passed is never sent: a new one is owed in its place."""
    return {q.id: q for q in outbox.aside if not q.is_snapshot and not (outbox.quiet_until and q.held)}


def _describe(queued: QueuedEvent) -> str:
    if isinstance(event := queued.event, ChangeEvent):
        return f"the event {event.id} of {event.data.telegram.title}"
    return f"the {'health event' if isinstance(event, HealthEvent) else 'snapshot'} {event.id}"
