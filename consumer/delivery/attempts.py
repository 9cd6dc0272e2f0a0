"""What a route's latest attempts have shown. It is not stored: to forget it only makes keiho try sooner.

All times are on the monotonic clock, and are passed in.
"""

import math
from collections import Counter
from collections.abc import Sequence

from consumer.backoff import Backoff
from consumer.delivery.outbox import QueuedEvent
from consumer.delivery.sink import DeliveryError, RefusedError, RejectedError, TryAgainError
from consumer.store.outboxes import OutboxEntry

RETRY = Backoff(1, 30)
"""A receiver that is back should not wait long for a warning."""
STEP_ASIDE_AFTER = 21
"""Seconds of refusals. A little over 20, so that an outage of just 20 s is over before the first trial."""
_HALVE_DIGEST_AFTER = 10
_TRIED_AT_ONCE = 20
_LONGEST_WAIT_FOR_TRIAL = 3


def is_refusal(error: DeliveryError) -> bool:
    """Whether the failure may be this event's own. Even a RefusedError is only one answer."""
    return isinstance(error, RejectedError | RefusedError)


def retry_after(error: DeliveryError) -> float:
    return (error.after or 0) if isinstance(error, TryAgainError) else 0


class Attempts:
    def __init__(self, now: float) -> None:
        self.busy_since = now
        self.closed_until = 0.0
        """The end of the wait that the receiver or its rate limit asks for."""
        self.cause = ""
        self.just_failed: Sequence[QueuedEvent] = ()
        """The events of the last attempt, if they have failed often enough to be given up."""
        self.was_accepted = False
        self.has_caught_up = False
        """Its last attempt was accepted, has left it little behind, and came after its last report."""
        self.reported = False

        self.failures = 0
        """In a row, of the first event that waits."""
        self.largest_batch: int | None = None
        self.refused: QueuedEvent | None = None
        self.trials: list[QueuedEvent] = []
        """The later events to try in place of the one that was refused."""
        self._first = ""
        self._due = self._earliest = 0.0
        self._refused_since: dict[str, float] = {}
        self._times_tried: Counter[str] = Counter()

        self.aside_passes = 0
        self.aside_due = 0.0
        self.aside_is_hopeful = True
        self._aside_tried: set[str] = set()

        self.put_off_due = 0.0
        self.put_off_tried: set[OutboxEntry] = set()

    def forget_claim(self) -> None:
        """What speaks of the events as they were claimed must not outlast that claim."""
        self.trials, self.just_failed = [], ()

    def is_refused(self, first: QueuedEvent) -> bool:
        return first.id in self._refused_since

    def first_due(self, first: QueuedEvent, later: Sequence[QueuedEvent]) -> float:
        """The backoff does not delay the trial of a later event."""
        if first.id != self._first:
            return 0
        if self._untried(later):
            return min(self._due, max(self._earliest, self._refused_since[first.id] + STEP_ASIDE_AFTER))
        return self._due

    def succeeded(self, batch: Sequence[QueuedEvent]) -> None:
        self.failures, self._first = 0, ""
        self.largest_batch = self.largest_batch and self.largest_batch * 2
        self._times_tried.clear()
        for queued in batch:
            self._refused_since.pop(queued.id, None)

    def failed(self, batch: Sequence[QueuedEvent], error: DeliveryError, now: float) -> None:
        self.failures += 1
        self._first, delay = batch[0].id, RETRY.after(self.failures)
        self._due, self._earliest = now + delay, now + min(delay, _LONGEST_WAIT_FOR_TRIAL)
        if not is_refusal(error):
            return
        for queued in batch:
            self._refused_since.setdefault(queued.id, now)
        if len(batch) > 1:
            # A digest is refused for one of its events, if for any: halving finds it.
            halve_at = self._refused_since[self._first] + _HALVE_DIGEST_AFTER
            self._due = min(self._due, halve_at)
            if now >= halve_at:
                self.largest_batch = len(batch) // 2

    def lose_patience(self, events: Sequence[QueuedEvent]) -> None:
        """These have waited once already, or are of a kind known to be refused."""
        self._refused_since.update((queued.id, -math.inf) for queued in events)

    def choose_trials(self, refused: QueuedEvent, later: Sequence[QueuedEvent], now: float) -> None:
        """Each trial could meet a receiver's recovery and so break the order.

        Hence every event is tried once, and after that only one for each retry: the next in line, or the
        least tried, by turns.
        """
        if self.failures < 2 or now < self._refused_since[refused.id] + STEP_ASIDE_AFTER or not later:
            return
        again = later[0] if self.failures % 2 else min(later, key=lambda queued: self._times_tried[queued.id])
        self.refused, self.trials = refused, self._untried(later) or [again]

    def tried(self, trial: QueuedEvent) -> None:
        self._times_tried[trial.id] += 1
        self.trials.remove(trial)

    def stepped_aside(self, settled: Sequence[QueuedEvent], waiting: Sequence[QueuedEvent]) -> None:
        self.succeeded(settled)
        self.lose_patience(waiting)
        self.forget_claim()
        self.aside_passes, self.aside_due, self.aside_is_hopeful = 0, 0, True
        self._aside_tried.clear()

    def next_aside(self, aside: Sequence[QueuedEvent]) -> QueuedEvent:
        """They are tried in passes, oldest first."""
        return next((queued for queued in aside if queued.id not in self._aside_tried), aside[0])

    def aside_failed(self, failed: QueuedEvent, aside: Sequence[QueuedEvent], now: float) -> None:
        self._aside_tried.add(failed.id)
        if all(queued.id in self._aside_tried for queued in aside):
            self._aside_tried.clear()
            self.aside_passes += 1
            # Many of them must not use up a receiver's rate limit.
            self.aside_due = now + RETRY.after(self.aside_passes) * max(1, len(aside) / 5)

    def _untried(self, later: Sequence[QueuedEvent]) -> list[QueuedEvent]:
        return [queued for queued in later if not self._times_tried[queued.id]][:_TRIED_AT_ONCE]
