"""One attempt to give events to a route's sink: whole, or in parts if need be."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from consumer import machine, metrics
from consumer.clock import Clock
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.retries import retry_after
from consumer.delivery.sink import DeliveryError, Parcel, RejectedError, Sink, TooLargeError, TryAgainError
from consumer.delivery.splitting import Part, split
from consumer.events import ChangeEvent, SnapshotEvent, encode, event_id
from consumer.store.membership import Membership

log = logging.getLogger(__name__)

_T = TypeVar("_T")


class Sender:
    def __init__(
        self, sink: Sink, clock: Clock, membership: Membership, answered: Callable[[], None]
    ) -> None:
        """`answered` is called whenever a request is over."""
        self.sink = sink
        self.stopping = False
        self.epoch = 0
        """The membership's, when the route was claimed."""
        self.sending = False
        self.closed_until = 0.0
        """The end of the wait that the receiver asked for, on the monotonic clock."""
        self._clock = clock
        self._membership = membership
        self._answered = answered

    @property
    def interrupted(self) -> bool:
        """After a pause of the whole process, another replica may have sent what this one claimed."""
        return self.stopping or not self._membership.alive or self._membership.epoch != self.epoch

    def ask(self, question: Callable[[Sequence[Parcel]], _T], parcels: Sequence[Parcel], usual: _T) -> _T:
        """A fault of the sink over one event must not stop the runner, and so hold up all the others."""
        try:
            return question(parcels)
        except Exception:
            log.exception("Route %s: the sink failed", self.sink.route.name)
            return usual

    async def attempt(self, outbox: Outbox, events: Sequence[QueuedEvent]) -> DeliveryError | None:
        """Deliver and settle them, or return why not."""
        self.sending = True
        try:
            await self._send(outbox, events)
        except DeliveryError as error:
            metrics.deliveries(self.sink.route.sink, "retried").inc()
            self.closed_until = machine.monotonic() + retry_after(error)
            return error
        finally:
            self.sending = False
        return None

    async def _send(self, outbox: Outbox, events: Sequence[QueuedEvent]) -> None:
        if len(events) == 1:
            reached = await self._send_one(outbox, events[0])
        else:
            reached = await self._request([queued.parcel(self._clock.now()) for queued in events])
        metrics.deliveries(self.sink.route.sink, "delivered" if reached else "skipped").inc()
        if reached and isinstance(event := events[0].event, ChangeEvent):
            metrics.DELAY.observe(delay := max(0, (self._clock.now() - event.time).total_seconds()))
            if event.time == event.data.telegram.issued_at:  # Else time alone brought it about.
                metrics.observe_source_delay(event.data.telegram.source, delay)
        # Before the next is sent, so that a crash repeats one request at most.
        await outbox.accept(events, reached=reached)

    async def _send_one(self, outbox: Outbox, queued: QueuedEvent) -> bool:
        """A limit learnt from a 413 holds for this event only, so a stray one changes nothing for good."""
        limit = queued.progress.limit or self.sink.route.max_bytes
        while True:
            parts = split(queued.event, limit, queued.progress.done, queued.progress.series)
            for part in parts:
                if self.interrupted:
                    raise TryAgainError("interrupted")
                try:
                    reached = await self._request([queued.parcel(self._clock.now(), part.event)])
                except TooLargeError:
                    if not (limit := _smaller_limit(part, parts, limit)):
                        raise
                    if isinstance(queued.event, SnapshotEvent) and queued.progress.done:
                        # Parts that are numbered anew must not be mixed with those already sent.
                        series = event_id(queued.progress.series or queued.id, limit)
                        await outbox.note(
                            queued, replace(queued.progress, done=(), limit=None, series=series)
                        )
                    elif queued.progress.done:
                        # After a crash the rest must be cut alike, or a repeat would have another id.
                        await outbox.note(queued, replace(queued.progress, limit=limit))
                    break
                if part is not parts[-1]:
                    done = (*queued.progress.done, *part.positions)
                    await outbox.note(queued, replace(queued.progress, done=done, limit=limit))
            else:
                return reached

    async def _request(self, parcels: Sequence[Parcel]) -> bool:
        try:
            reached = self.sink.tells(parcels)
            await self.sink.send(parcels)
        except DeliveryError:
            raise
        except Exception as error:
            log.exception("Route %s: the sink failed", self.sink.route.name)
            # As with a refusal, this event is kept and the later ones get their chance.
            raise RejectedError(f"a fault in keiho ({type(error).__name__})") from None
        finally:
            self._answered()
        return reached


def _smaller_limit(refused: Part, parts: Sequence[Part], limit: int | None) -> int | None:
    """Half the size of a part that was too large, or None if no smaller part is left to try."""
    size = len(encode(refused.event))
    if len(refused.positions) > 1:
        return size // 2
    later = parts[parts.index(refused) + 1 :]
    smaller = any(len(part.positions) > 1 or len(encode(part.event)) < size for part in later)
    # Just under its size, this one goes behind the others.
    return size - 1 if smaller and limit and size <= limit else None
