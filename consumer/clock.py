"""JMA's time, kept on the monotonic clock so that a wrong or jumping local clock changes nothing."""

import time
from datetime import UTC, datetime

# A cache may repeat the Date of a copy that is up to a minute old.
_CACHED_DATE_SLACK = 90
_DATES_REMEMBERED = 256


class Clock:
    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()
        self._heard: dict[datetime, None] = {}

    def now(self) -> datetime:
        return datetime.fromtimestamp(time.monotonic() + self._offset, UTC)

    def observe(self, date: datetime) -> None:
        """Learn from the `Date` header of a feed."""
        ahead = date.timestamp() - time.monotonic() - self._offset
        # A stuck cache repeats one Date. Held to it, the clock would put every new telegram in the future.
        if ahead > 0 or (ahead < -_CACHED_DATE_SLACK and date not in self._heard):
            self._offset += ahead
        self._heard.pop(date, None)
        self._heard[date] = None
        if len(self._heard) > _DATES_REMEMBERED:
            del self._heard[next(iter(self._heard))]
