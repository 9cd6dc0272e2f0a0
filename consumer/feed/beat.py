"""Times polls to fall just after the CDN's copy of a feed renews.

`Age` counts whole seconds, so one answer places the copy's expiry within a second. Polling in the middle of
that window halves it, at the price of a second request in that period if the poll came too early.
"""

import math
import re
from collections.abc import Mapping

FALLBACK_SECONDS = 30
_LONGEST_PERIOD = 300
_NARROW_ENOUGH = 0.25
_MARGIN = 0.02
_WARY_PERIODS = 30
_MAX_AGE = re.compile(r"(?<![\w-])(s-maxage|max-age)=(\d{1,9})")
_AGE = re.compile(r"[0-9]{1,9}")


def cache_times(headers: Mapping[str, str]) -> tuple[int, int | None]:
    """An answer's `max-age`, or 0, and its `Age`, unless that is unreadable."""
    ages = dict(_MAX_AGE.findall(headers.get("Cache-Control", "").lower()))
    # A CDN leaves Age out of the answer that renewed its copy.
    age = headers.get("Age", "0").strip()
    return int(ages.get("s-maxage") or ages.get("max-age") or 0), int(age) if _AGE.fullmatch(age) else None


class Beat:
    """Times are in seconds on any one monotonic clock."""

    def __init__(self, shortest_period: float = 1) -> None:
        self._shortest_period = shortest_period
        self._window: tuple[float, float] | None = None
        self._last_sent = -math.inf
        self._wary_until = -math.inf

    def fresh_at(self, now: float) -> bool:
        """Whether a poll now would get the same copy as the last one."""
        return self._window is not None and now < self._window[0]

    def next_poll(self, headers: Mapping[str, str], sent: float, received: float) -> float:
        """When to ask again. No span of one period gets more than two requests."""
        previous, self._last_sent = self._last_sent, sent
        period, age = cache_times(headers)
        if not (self._shortest_period <= period <= _LONGEST_PERIOD and age is not None):
            self._window = None
            return received + FALLBACK_SECONDS
        left = period - age
        if left <= 0:
            # This CDN renews late, so the second request of a period cannot be spared for a probe.
            self._window, self._wary_until = None, received + _WARY_PERIODS * period
            return max(received + (min(period, FALLBACK_SECONDS) if left else 1), previous + period)

        early, late = self._window = self._narrowed(sent + left - 1, received + left, period)
        # A poll that comes too early can be repeated at once only if this one began the period.
        may_miss, at = left == period, late + _MARGIN
        if received < self._wary_until:
            at += 0 if may_miss else 1
        elif may_miss and "Age" in headers and late - early > _NARROW_ENOUGH:
            at = (early + late) / 2
        return max(at, previous + period)

    def _narrowed(self, early: float, late: float, period: int) -> tuple[float, float]:
        if self._window is None:
            return early, late
        renewals = round((late - self._window[1]) / period)
        # A CDN that renews when asked drifts later, so an older copy says only how soon this one can expire.
        both = (
            max(early, self._window[0] + renewals * period),
            late if renewals else min(late, self._window[1]),
        )
        return both if both[0] <= both[1] else (early, late)
