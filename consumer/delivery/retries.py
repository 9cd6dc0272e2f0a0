"""When a route tries again, and when a later event is tried in place of a refused one.

All times are on the monotonic clock, and are handed in.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from consumer import machine
from consumer.delivery.sink import DeliveryError, RefusedError, RejectedError, TryAgainError

STEP_ASIDE_AFTER = 21
"""Seconds of refusals. A little over 20, so that an outage of just 20 s is over before the first trial."""
_HALVE_DIGEST_AFTER = 10
_TRIED_AT_ONCE = 20
_LONGEST_WAIT_FOR_TRIAL = 3


def backoff(failures: int) -> float:
    """About 1 s at first and 30 s at most: a receiver that is back should not wait long for a warning."""
    return min(2.0 ** min(failures - 1, 5), 30) * machine.uniform(0.7, 1)


def is_refusal(error: DeliveryError) -> bool:
    """Whether the failure may be this event's own. Even a RefusedError is only one answer."""
    return isinstance(error, RejectedError | RefusedError)


def retry_after(error: DeliveryError) -> float:
    return (error.after or 0) if isinstance(error, TryAgainError) else 0


class Retries:
    """Of the first event that waits. Events are known by their ids."""

    def __init__(self) -> None:
        self.failures = 0
        """In a row."""
        self.largest_batch: int | None = None
        self._first = ""
        self._due = self._earliest = 0.0
        self._refused_since: dict[str, float] = {}
        self._trials: dict[str, int] = defaultdict(int)

    def is_refused(self, first: str) -> bool:
        return first in self._refused_since

    def due(self, first: str, later: Sequence[str]) -> float:
        """The backoff does not delay the trial of a later event."""
        if first != self._first:
            return 0
        if self.is_refused(first) and self._untried(later):
            return min(self._due, max(self._earliest, self._refused_since[first] + STEP_ASIDE_AFTER))
        return self._due

    def succeeded(self, batch: Sequence[str]) -> None:
        self.failures, self._first = 0, ""
        self.largest_batch = self.largest_batch and self.largest_batch * 2
        self._trials.clear()
        for event in batch:
            self._refused_since.pop(event, None)

    def failed(self, batch: Sequence[str], error: DeliveryError, now: float) -> None:
        self.failures += 1
        self._first, delay = batch[0], backoff(self.failures)
        self._due, self._earliest = now + delay, now + min(delay, _LONGEST_WAIT_FOR_TRIAL)
        if not is_refusal(error):
            return
        for event in batch:
            self._refused_since.setdefault(event, now)
        if len(batch) > 1:
            # A digest is refused for one of its events, if for any: halving finds it.
            halve_at = self._refused_since[self._first] + _HALVE_DIGEST_AFTER
            self._due = min(self._due, halve_at)
            if now >= halve_at:
                self.largest_batch = len(batch) // 2

    def lose_patience(self, events: Sequence[str]) -> None:
        """These have waited once already, or are of a kind known to be refused."""
        self._refused_since.update(dict.fromkeys(events, -math.inf))

    def trials(self, later: Sequence[str], now: float) -> list[str]:
        """The later events to try, straight after a refusal of the first.

        Each trial could meet a receiver's recovery and so break the order. Hence every event is tried
        once, and after that only one for each retry: the next in line, or the least tried, by turns.
        """
        if self.failures < 2 or now < self._refused_since[self._first] + STEP_ASIDE_AFTER or not later:
            return []
        if untried := self._untried(later):
            return untried
        return [later[0] if self.failures % 2 else min(later, key=self._trials.__getitem__)]

    def tried(self, event: str) -> None:
        self._trials[event] += 1

    def _untried(self, later: Sequence[str]) -> list[str]:
        return [event for event in later if not self._trials[event]][:_TRIED_AT_ONCE]


class AsideRetries:
    """The events that have stepped aside are tried in passes, oldest first."""

    def __init__(self) -> None:
        self.passes = 0
        self.due = 0.0
        self.hopeful = True
        """None has been refused since it stepped aside or one was accepted, so they go before new events."""
        self._refused: set[str] = set()

    def next(self, aside: Sequence[str]) -> str:
        return next((event for event in aside if event not in self._refused), aside[0])

    def succeeded(self) -> None:
        self.hopeful = True

    def failed(self, event: str, aside: Sequence[str], now: float) -> None:
        self.hopeful = False
        self._refused.add(event)
        if self._refused.issuperset(aside):
            self._refused.clear()
            self.passes += 1
            # Many of them must not use up a receiver's rate limit.
            self.due = now + backoff(self.passes) * max(1, len(aside) / 5)
