"""JMA's time, kept on the monotonic clock so that a wrong or jumping local clock changes nothing."""

import time
from datetime import UTC, datetime

# A cache may repeat the Date of a copy that is up to a minute old.
_CACHED_DATE_SLACK = 90


class Clock:
    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def now(self) -> datetime:
        return datetime.fromtimestamp(time.monotonic() + self._offset, UTC)

    def observe(self, date: datetime) -> None:
        """Learn from the `Date` header of a feed."""
        ahead = date.timestamp() - time.monotonic() - self._offset
        if ahead > 0 or ahead < -_CACHED_DATE_SLACK:
            self._offset += ahead
