"""After a start, a stop or a suspend, a telegram not yet read may prolong what seems to have run out."""

from consumer import machine
from consumer.clock import Clock
from consumer.feed.follower import Follower

_PAUSE_SECONDS = 4
_PATIENCE_SECONDS = 300


class CatchUp:
    def __init__(self, follower: Follower, clock: Clock) -> None:
        self._follower = follower
        self._clock = clock
        self._last = self._times()
        self._resumed = machine.monotonic()
        self._answered: float | None = None
        self._done = self._was_sure = False

    def is_done(self) -> bool:
        """To be asked every second: a longer gap, by any clock, is taken for a pause."""
        last, self._last = self._last, self._times()
        monotonic, local, own = (new - old for new, old in zip(self._last, last, strict=True))
        if max(monotonic, local, own if self._was_sure else 0) > _PAUSE_SECONDS:
            self._resumed, self._answered, self._done = machine.monotonic(), None, False
        self._was_sure = self._clock.sure
        self._done = self._done or (self._clock.sure and self._caught_up())
        return self._done

    def has_heard_jma(self) -> bool:
        """Since the last pause. Until then the clock may lack the time that a suspend took."""
        return self.is_done() or self._answered is not None

    def _caught_up(self) -> bool:
        follower = self._follower
        pollers = [poller for poller in follower.feeds.pollers.values() if not poller.short.absent]
        asked = [poller.short.asked_at >= self._resumed for poller in pollers]
        if not (follower.started and any(asked)):
            return False
        self._answered = self._answered or machine.monotonic()
        if machine.monotonic() - self._answered > _PATIENCE_SECONDS:
            return follower.idle
        lacking = follower.intake.busy or any(poller.has_hole or poller.short.stale for poller in pollers)
        return all(asked) and follower.caught_up and not (lacking or follower.feeds.has_lost_one)

    def _times(self) -> tuple[float, float, float]:
        return machine.monotonic(), machine.time(), self._clock.now().timestamp()
