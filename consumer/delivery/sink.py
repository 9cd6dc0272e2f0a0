"""What a sink is. It builds and sends a request, and says whether a failure is worth retrying.

Queues, order, backoff, metrics and logging live in the runner.
"""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

import aiohttp

from consumer.events import ChangeEvent, Doubt, Event
from consumer.routing.router import Scope
from consumer.settings.model import Route
from consumer.state.state import State
from consumer.store.connection import Store
from consumer.store.doubts import NOT_READY
from consumer.wording.view import Message
from handlers.model import Action


class DeliveryError(Exception):
    """The message, a `Cause` or plain text, is one line, and never holds a URL or a secret."""


class TryAgainError(DeliveryError):
    def __init__(self, message: str, *, after: float | None = None) -> None:
        super().__init__(message)
        self.after = after
        """Seconds that the receiver asked us to wait."""


class RejectedError(TryAgainError):
    """The receiver answered, and turned this request down. It may yet take a later event."""


class TooLargeError(RejectedError):
    """The receiver may take the same in parts."""


class RefusedError(DeliveryError):
    """Sending the same again is unlikely to help. Being one answer, it counts as a RejectedError."""


@dataclass(frozen=True)
class Parcel:
    """An event with its JSON, which all routes that get the same event share."""

    event: Event
    body: bytes
    held: bool = False
    """It has waited for the route's quiet hours."""


@dataclass(frozen=True)
class Addressing:
    """For a sink that sends to several addresses, of which some may lag behind."""

    behind: Collection[str] = ()
    """These are owed other mail, and must not get a new one first."""
    only: Sequence[str] = ()
    """If any are given, the others have had it."""
    text: str = ""
    """The whole mail, in place of the parcels."""


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """What the daemon lends to every sink."""

    session: aiohttp.ClientSession
    timeout: float
    now: Callable[[], datetime]
    """JMA's clock."""
    state: Callable[[bool], Awaitable[State]]
    """The present state, or with True that of drills. Without the store, it is the last known."""
    publish: Callable[[str, bytes], Awaitable[None]]
    """Publishes on the channel of the route with this name."""
    whole: Callable[[], Awaitable[bool]] | None = None
    """Whether the state is known to lack nothing anywhere. If it is left out, `doubts` tells."""
    report: Callable[[str, str, str], None] = lambda check, route, trouble: None
    """Fails a route's check at once with this trouble, or passes it if that is empty."""
    deferred: object = None
    """No longer used: mail that is put off stays in its outbox."""
    scope_of: Callable[[str], Scope | None] = lambda route: None
    worded: dict[Hashable, Awaitable[Message | None]] = field(default_factory=dict, compare=False)
    """The messages of the last moment, which other routes may get too."""
    doubts: Callable[[], Awaitable[tuple[Doubt, ...]]] | None = None
    """What the state may lack, and where. With neither this nor `whole`, it is taken to lack nothing."""
    public_url: str = ""
    wakes: bool = False
    """`keiho drill --wake`: a drill mentions and rings as the real thing would."""
    store: Store | None = None
    """None where a command sends by itself."""

    async def present_doubts(self) -> tuple[Doubt, ...]:
        if self.doubts:
            return await self.doubts()
        return () if self.whole is None or await self.whole() else (NOT_READY,)

    async def may_give_all_clear(self, events: Sequence[Event]) -> bool:
        """For the sinks of other packages: whether these hold a lifting, and there is no doubt anywhere."""
        changes = (change for e in events if isinstance(e, ChangeEvent) for change in e.data.changes)
        return any(c.action is Action.LIFTED for c in changes) and not await self.present_doubts()


class Sink(ABC):
    """One route's way to its receiver. The dispatcher calls it from one task, in the order of events."""

    put_off_for: float | None = None
    """Seconds until the addresses that `send_to` has just returned are worth trying, if the sink knows."""

    answered_by: ClassVar[str] = "link"
    """How its reader answers a request: by "link", by "button", or not at all."""

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        self.route = route
        self.scope = scope
        self.surroundings = surroundings

    def pause(self, waiting: Sequence[Parcel]) -> float:
        """Seconds to wait before the next send. What arrives meanwhile joins `waiting`."""
        return 0

    def batch(self, waiting: Sequence[Parcel]) -> int:
        """How many of the waiting parcels, from the first, go into the next send."""
        return 1

    def tells(self, parcels: Sequence[Parcel]) -> bool:
        """False if sending these would make no request, and so show nothing about the receiver."""
        return True

    @abstractmethod
    async def send(self, parcels: Sequence[Parcel]) -> None:
        """Deliver the parcels or raise a DeliveryError."""

    async def send_to(self, parcels: Sequence[Parcel], addressing: Addressing) -> tuple[str, ...]:
        """As `send`. Returns the addresses that are still to get them, if the sink has several."""
        await self.send(parcels)
        return ()
