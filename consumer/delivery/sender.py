"""One attempt to give events to a route's sink: whole, or in parts if need be."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from consumer import machine, metrics
from consumer.clock import Clock
from consumer.codes import Cause
from consumer.delivery.attempts import RETRY, retry_after
from consumer.delivery.lifecycle import Outcome
from consumer.delivery.outbox import QueuedEvent
from consumer.delivery.sink import (
    Addressing,
    DeliveryError,
    Parcel,
    RejectedError,
    Sink,
    TooLargeError,
    TryAgainError,
)
from consumer.delivery.splitting import Part, split
from consumer.events import ChangeEvent, SnapshotEvent, encode, event_id
from consumer.store.outboxes import Progress

log = logging.getLogger(__name__)

_T = TypeVar("_T")

NoteParts = Callable[[QueuedEvent, Progress], Awaitable[bool]]
"""Saves how far an event's parts have got. Returns whether to go on with them."""


class Sender:
    def __init__(self, sink: Sink, clock: Clock) -> None:
        self.sink = sink
        self._clock = clock

    def ask(self, question: Callable[[Sequence[Parcel]], _T], parcels: Sequence[Parcel], usual: _T) -> _T:
        """A fault of the sink over one event must not stop the runner, and so hold up all the others."""
        try:
            return question(parcels)
        except Exception:
            log.exception("Route %s: the sink failed", self.sink.route.name)
            return usual

    def tells(self, queued: QueuedEvent) -> bool:
        return self.ask(self.sink.tells, [queued.stored], True)

    async def attempt(
        self, events: Sequence[QueuedEvent], addressing: Addressing, note: NoteParts
    ) -> Outcome:
        began, parts_done = machine.monotonic(), len(events[0].progress.done)
        try:
            if len(events) == 1:
                outcome = await self._send_in_parts(events[0], addressing, note)
            else:
                outcome = await self._request([q.parcel(self._clock.now()) for q in events], addressing)
        except DeliveryError as error:
            metrics.deliveries(self.sink.route.sink, "retried").inc()
            reached = len(events[0].progress.done) > parts_done
            return Outcome(error, reached, took=machine.monotonic() - began)
        if not addressing.only:
            self._count(events[0], outcome)
        return outcome

    def _count(self, first: QueuedEvent, outcome: Outcome) -> None:
        metrics.deliveries(self.sink.route.sink, "delivered" if outcome.reached else "skipped").inc()
        if outcome.reached and isinstance(event := first.event, ChangeEvent):
            metrics.DELAY.observe(delay := max(0, (self._clock.now() - event.time).total_seconds()))
            if event.time == event.data.telegram.issued_at:  # Else time alone brought it about.
                metrics.observe_source_delay(event.data.telegram.source, delay)

    async def _send_in_parts(self, queued: QueuedEvent, addressing: Addressing, note: NoteParts) -> Outcome:
        """A limit learnt from a 413 holds for this event only, so a stray one changes nothing for good."""
        limit = queued.progress.limit or self.sink.route.max_bytes
        while True:
            parts = split(queued.event, limit, queued.progress.done, queued.progress.series)
            for part in parts:
                progress = queued.progress
                try:
                    outcome = await self._request([queued.parcel(self._clock.now(), part.event)], addressing)
                except TooLargeError:
                    if not (limit := _smaller_limit(part, parts, limit)):
                        raise
                    if isinstance(queued.event, SnapshotEvent) and progress.done:
                        # Parts that are numbered anew must not be mixed with those already sent.
                        series = event_id(progress.series or queued.id, limit)
                        progress = replace(progress, done=(), limit=None, series=series)
                    elif progress.done:
                        # After a crash the rest must be cut alike, or a repeat would have another id.
                        progress = replace(progress, limit=limit)
                    await _note_or_stop(note, queued, progress)
                    break
                queued.seen_as = "" if part.event.id == queued.event.id else part.event.id
                if part is parts[-1]:
                    return outcome
                done = (*progress.done, *part.positions)
                await _note_or_stop(note, queued, replace(progress, done=done, limit=limit))

    async def _request(self, parcels: Sequence[Parcel], addressing: Addressing) -> Outcome:
        try:
            reached = self.sink.tells(parcels)
            put_off = await self.sink.send_to(parcels, addressing)
            return Outcome(reached=reached, put_off=put_off, put_off_for=self.sink.put_off_for)
        except DeliveryError:
            raise
        except Exception as error:
            log.exception("Route %s: the sink failed", self.sink.route.name)
            # As with a refusal, this event is kept and the later ones get their chance.
            raise RejectedError(Cause.BUG(error=type(error).__name__)) from None


async def insist(
    sink: Sink, parcels: Sequence[Parcel], *, patience: float = math.inf, if_asked_to_wait: float = math.inf
) -> None:
    """Send past the queue. It tries for so many seconds, and then raises the last DeliveryError."""
    began, failures = machine.monotonic(), 0
    while True:
        await asyncio.sleep(sink.pause(parcels))
        try:
            return await sink.send(parcels)
        except DeliveryError as error:
            asked, failures = retry_after(error), failures + 1
            wait = max(asked, RETRY.after(failures))
            if machine.monotonic() - began + wait > (if_asked_to_wait if asked else patience):
                raise
        await asyncio.sleep(wait)


async def _note_or_stop(note: NoteParts, queued: QueuedEvent, progress: Progress) -> None:
    if not await note(queued, progress):
        raise TryAgainError(Cause.INTERRUPTED())


def _smaller_limit(refused: Part, parts: Sequence[Part], limit: int | None) -> int | None:
    """Half the size of a part that was too large, or None if no smaller part is left to try."""
    size = len(encode(refused.event))
    if len(refused.positions) > 1:
        return size // 2
    later = parts[parts.index(refused) + 1 :]
    smaller = any(len(part.positions) > 1 or len(encode(part.event)) < size for part in later)
    # Just under its size, this one goes behind the others.
    return size - 1 if smaller and limit and size <= limit else None
