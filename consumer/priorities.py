"""Which telegram goes first, and how lesser work keeps out of its way."""

import math

from consumer import machine
from handlers.handler import Backlog, Handler
from handlers.registry import traits

URGENT, QUAKE, ORDINARY, _BULKY = range(4)
_KEEP_CLEAR_SECONDS = 0.05
_LONGEST_HOLD = 0.25
"""Alerts without end must not stop all else."""


def priority_of(handler: Handler) -> int:
    if handler.urgent:
        return URGENT
    # How strong an earthquake is cannot be told before it is read.
    if any(traits(product).momentary for product in handler.products):
        return QUAKE
    return _BULKY if handler.backlog is Backlog.NEWEST else ORDINARY


class _Hold:
    def __init__(self) -> None:
        self._since = self._until = -math.inf

    def renew(self) -> None:
        now = machine.monotonic()
        if now > self._until:
            self._since = now
        self._until = now + _KEEP_CLEAR_SECONDS

    def seconds_left(self) -> float:
        return max(0, min(self._until, self._since + _LONGEST_HOLD) - machine.monotonic())


class RightOfWay:
    """An alert needs dozens of rounds of the event loop to get out, and other work makes each of them long.

    So for a moment, nothing starts beside a tsunami, and no large forecast beside any other telegram.
    """

    def __init__(self) -> None:
        self._for_a_tsunami, self._for_a_warning = _Hold(), _Hold()

    def take(self, priority: float) -> None:
        if priority == URGENT:
            self._for_a_tsunami.renew()
        if priority < _BULKY:
            self._for_a_warning.renew()

    def delay(self, priority: float) -> float:
        """Seconds until work of this priority may start."""
        if priority == URGENT:
            return 0
        return (self._for_a_warning if priority == _BULKY else self._for_a_tsunami).seconds_left()
