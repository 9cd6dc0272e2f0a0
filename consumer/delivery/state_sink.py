"""A sink that shows what is in force, not only what changes."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from consumer.delivery.sink import Sink
from consumer.events import Doubt


class Freshness(NamedTuple):
    """When it changes, what is shown must be worked out again."""

    version: str | None
    """Changes with the state. None until that has been built or caught up."""
    doubts: tuple[Doubt, ...] = ()
    """As last read, without those that soon pass."""


class StateSink(Sink):
    trouble: tuple[float, str] | None = None
    """Since when it has been unable to show the state, on the monotonic clock, and why."""

    @abstractmethod
    async def show_state(self, freshness: Callable[[], Freshness]) -> None:
        """Runs until it is cancelled, and then leaves nothing that claims to be current."""
