"""Times polls to fall just after the CDN's copy of a feed renews.

`Age` counts whole seconds, so one answer places the renewal within a second. Polling in the middle of
that window halves it, at the price of a second request in that period if the poll came too early.
"""

import re
from collections import deque
from collections.abc import Mapping

FALLBACK_SECONDS = 30
_LONGEST_PERIOD = 300
_NARROW_ENOUGH = 0.15
_MARGIN = 0.03
_MAX_AGE = re.compile(r"(?<![\w-])(s-maxage|max-age)=(\d{1,9})")


class Beat:
    """Times are in seconds on any one monotonic clock."""

    def __init__(self, shortest_period: float = 1) -> None:
        self._shortest_period = shortest_period
        self._window: tuple[float, float] | None = None
        self._requests: deque[float] = deque(maxlen=2)

    def fresh_at(self, now: float) -> bool:
        """Whether a poll now would get the same copy as the last one."""
        return self._window is not None and now < self._window[0]

    def next_poll(self, headers: Mapping[str, str], sent: float, received: float) -> float:
        previous = self._requests[-1] if self._requests else None
        self._requests.append(sent)
        ages = dict(_MAX_AGE.findall(headers.get("Cache-Control", "").lower()))
        period = int(ages.get("s-maxage") or ages.get("max-age") or 0)
        # A CDN leaves Age out of the answer that renewed its copy.
        age = headers.get("Age", "0").strip()
        if not (self._shortest_period <= period <= _LONGEST_PERIOD and age.isdecimal()):
            self._window = None
            return received + FALLBACK_SECONDS
        if int(age) >= period:
            self._window = None
            overdue = received + (1 if int(age) == period else min(period, FALLBACK_SECONDS))
            return overdue if previous is None else max(overdue, previous + period)

        left = period - int(age)
        early, late = self._window = self._narrowed(sent + left - 1, received + left, period)
        # The window is good for a probe only if a miss can be followed at once by a second request.
        may_probe = late - early > _NARROW_ENOUGH and late - sent >= period - 1 and left > 1
        at = (early + late) / 2 if may_probe and "Age" in headers else late + _MARGIN
        return at if previous is None else max(at, previous + period)

    def _narrowed(self, early: float, late: float, period: int) -> tuple[float, float]:
        if self._window:
            shift = round((late - self._window[1]) / period) * period
            both = max(early, self._window[0] + shift), min(late, self._window[1] + shift)
            if both[0] <= both[1]:
                return both
        return early, late
