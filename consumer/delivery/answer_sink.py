"""A sink whose service keeps people's answers until keiho fetches them, so that no port need be open."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import ClassVar, NamedTuple

from consumer.delivery.sink import Sink
from consumer.store.requests import Request


class Reply(NamedTuple):
    key: str
    by: str = ""
    """Empty for the route that the key was sent to."""


class AnswerSink(Sink):
    """A *source* is one thing that its service can be asked about: a topic, or a receipt."""

    answered_by = "button"
    read_together: ClassVar[int] = 1
    reread_after: ClassVar[float] = 0
    """The seconds that the service demands between two readings of one source."""

    @abstractmethod
    def server(self) -> Hashable:
        """What the service counts readings by."""

    def login(self) -> Hashable:
        """Sources are read together only if their routes have the same."""
        return self

    @abstractmethod
    def between_readings(self, *, pressing: bool) -> float:
        """Seconds to leave the server alone after a reading. It is `pressing` when a step waits for it."""

    @abstractmethod
    def sources(self, request: Request) -> Sequence[str]:
        """Where an answer to this route's messages would be. Once the request has ended, what still rings."""

    @abstractmethod
    async def read(self, sources: Sequence[str], request: Request) -> list[Reply]:
        """`request` is one that awaits the first source. If it has ended, this stops the ringing instead.

        Raises a DeliveryError.
        """

    async def try_answering(self) -> None:
        """For `keiho check --send`. Raises a DeliveryError if an answer would not get through."""
