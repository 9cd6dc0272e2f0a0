"""Keeps the day's downloads far below the 10 GB at which JMA blocks an address."""

from datetime import date

from consumer.clock import Clock
from handlers.model import JST

BULK_LIMIT = 2 * 10**9
"""Past this, only the short feeds and the telegrams that carry alerts are fetched."""
HARD_LIMIT = 4 * 10**9


class Quota:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._day = date.min
        self._used = 0

    @property
    def used(self) -> int:
        return self._used if self._day == self._today() else 0

    def allows(self, *, bulk: bool) -> bool:
        return self.used < (BULK_LIMIT if bulk else HARD_LIMIT)

    def spend(self, size: int) -> None:
        self._used, self._day = self.used + size, self._today()

    def dump(self) -> str:
        return f"{self._day} {self._used}"

    def restore(self, dumped: str) -> None:
        """So that a daemon that keeps restarting does not start each time from nothing."""
        day, _, used = dumped.partition(" ")
        if day == str(self._today()):
            self.spend(max(0, int(used) - self.used))

    def _today(self) -> date:
        return self._clock.now().astimezone(JST).date()
