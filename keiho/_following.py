"""What a subscription and its two transports share."""

from collections.abc import AsyncGenerator, Callable
from typing import TypeAlias

from msgspec import Struct

from keiho.model import Severity

START = "0-0"
"""The cursor before the first event."""


class SubscriptionError(ValueError):
    """The subscription is wrong in a way that trying again cannot mend."""


class LostError(Exception):
    """The connection failed. A `suspect` failure means a wrong URL, unless that URL has worked before."""

    def __init__(self, reason: str, *, suspect: bool = False) -> None:
        super().__init__(reason)
        self.suspect = suspect


class Request(Struct, frozen=True, kw_only=True):
    url: str
    areas: tuple[str, ...]
    hazards: tuple[str, ...]
    min_severity: Severity
    token: str | None
    drill: bool | None
    prefix: str
    timeout: float


class Gap:
    """Events are missing here."""


Steps: TypeAlias = AsyncGenerator[tuple[str, bytes | Gap | None], None]
"""Each cursor that is reached, with the event's JSON if there is one to give."""

Follow: TypeAlias = Callable[[Request, str | None], Steps]
"""One connection, from a cursor or from now. It ends only by raising."""
