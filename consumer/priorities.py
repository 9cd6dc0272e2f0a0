"""Which telegram goes first, and how lesser work keeps out of its way."""

from consumer import machine
from handlers.handler import Backlog, Handler
from handlers.registry import traits

URGENT, QUAKE, ORDINARY, _BULKY = range(4)
_KEEP_CLEAR_SECONDS = 0.05


def priority_of(handler: Handler) -> int:
    if handler.urgent:
        return URGENT
    # How strong an earthquake is cannot be told before it is read.
    if any(traits(product).momentary for product in handler.products):
        return QUAKE
    return _BULKY if handler.backlog is Backlog.NEWEST else ORDINARY


class RightOfWay:
    """An alert needs dozens of rounds of the event loop to get out, and other work makes each of them long.

    So for a moment, nothing starts beside a tsunami, and no large forecast beside any other telegram.
    """

    def __init__(self) -> None:
        self._tsunami_until = self._warning_until = 0.0

    def take(self, priority: float) -> None:
        until = machine.monotonic() + _KEEP_CLEAR_SECONDS
        if priority == URGENT:
            self._tsunami_until = until
        if priority < _BULKY:
            self._warning_until = until

    def delay(self, priority: float) -> float:
        """Seconds until work of this priority may start."""
        if priority == URGENT:
            return 0
        until = self._warning_until if priority == _BULKY else self._tsunami_until
        return max(0, until - machine.monotonic())
