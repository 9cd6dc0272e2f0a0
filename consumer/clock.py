"""JMA's time, kept on the monotonic clock, and moved far only when two witnesses agree.

The witnesses are the `Date` header, the local clock, and the times of newly listed entries.
"""

import math
from collections.abc import Iterable
from datetime import UTC, datetime

from consumer import machine

# A cache may repeat the Date of a copy that is up to a minute old.
_SLACK = 90
_LISTING_LAG = 180
_ENTRY_REACH = 900


class Clock:
    def __init__(self) -> None:
        self._offset = machine.time() - machine.monotonic()
        self._agreed_offset: float | None = None
        self._newest_entry = -math.inf
        self._least_date_offset = math.inf

    @property
    def sure(self) -> bool:
        """Whether two witnesses have agreed since the start. Until then `now` is a guess."""
        return self._agreed_offset is not None

    def now(self) -> datetime:
        return datetime.fromtimestamp(self._own(), UTC)

    def at_least(self) -> datetime:
        """The time by which things may be taken to have run out."""
        if self.sure or math.isinf(self._newest_entry):
            return self.now()
        return datetime.fromtimestamp(min(self._own(), self._newest_entry), UTC)

    def note_pushed(self, issued_at: datetime) -> None:
        """While the feeds are down, it is the only witness against a wrong local clock."""
        if not self.sure:
            self._newest_entry = max(self._newest_entry, issued_at.timestamp())

    def follow(self, agreed: datetime) -> None:
        """Take the time from a replica that is sure of it."""
        self._believe(agreed.timestamp())

    def observe(self, date: datetime | None, listed: Iterable[datetime] = ()) -> bool:
        """Learn from a feed's `Date` and its new entries' times. Returns whether the `Date` is believed."""
        own, local = self._own(), machine.time()
        said = date.timestamp() if date else own
        horizon = max(own, local, said) + _SLACK
        entry = max((at for at in map(datetime.timestamp, listed) if at <= horizon), default=-math.inf)
        # An old copy of a feed agrees with its own old Date.
        is_new, self._newest_entry = entry > self._newest_entry, max(entry, self._newest_entry)
        if self._agreed_offset is None:
            return self._find_time(said, local)
        believed = True
        if abs(said - local) <= _SLACK:
            self._believe(said)
        elif entry > own + _SLACK and _favours(entry, local, said) and not _favours(entry, said, local):
            self._believe(local)
            believed = False
        elif is_new and _favours(entry, said, own):
            self._believe(said)
        elif abs(said - machine.monotonic() - self._agreed_offset) <= _SLACK:
            self._offset += max(0, said - own)
        else:
            believed = False
            if is_new and min(said, entry) > own + _SLACK:
                self._believe(min(said, entry))  # Both say that it is at least so late.
        self._newest_entry = min(self._newest_entry, self._own())
        return believed or date is None

    def _find_time(self, said: float, local: float) -> bool:
        if abs(said - local) <= _SLACK or _favours(self._newest_entry, said, local):
            self._believe(said)
            return True
        if _favours(self._newest_entry, local, said):
            self._believe(local)
        else:
            # Also while the time is in doubt, a Date that leaps ahead is not followed.
            now = machine.monotonic()
            self._least_date_offset = min(self._least_date_offset, said - now)
            _, middle, _ = sorted((now + self._least_date_offset, local, self._newest_entry))
            self._offset = middle - now
        return False

    def _believe(self, moment: float) -> None:
        self._agreed_offset = moment - machine.monotonic()
        if not -_SLACK <= self._agreed_offset - self._offset <= 0:
            self._offset = self._agreed_offset

    def _own(self) -> float:
        return machine.monotonic() + self._offset


def _favours(entry: float, one: float, other: float) -> bool:
    """Whether an entry just listed fits the one time, and no worse than the other."""

    def misfit(now: float) -> float:
        return max(0, entry - now, now - _LISTING_LAG - entry)

    return misfit(one) <= min(misfit(other), _ENTRY_REACH)
