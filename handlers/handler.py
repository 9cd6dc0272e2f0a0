"""What a telegram family declares in order to be fetched, read and folded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto

from msgspec import Struct

from handlers.japan import FORECAST_AREAS
from handlers.model import Part, Picture, Product, Report
from handlers.telegram import Telegram

SUMMARY_LAG = timedelta(minutes=30)
"""The national summary may have been compiled this long before it was sent."""


class Backlog(Enum):
    """Which of a series' older telegrams are worth fetching."""

    ALL = auto()
    """Each may hold news of its own. A first start reads back as far as the handler's `window`."""
    NEWEST = auto()
    """Each replaces the one before."""
    SUMMARISED = auto()
    """As ALL, but a first start takes the older ones from the national summary."""
    SUMMARY = auto()
    """The national summary: only ever the newest, and it repairs without overriding."""
    NONE = auto()
    """Read from archives only."""


def own_area(office: str) -> tuple[str, ...]:
    return (office,) if office in FORECAST_AREAS else ()


def own_prefecture(office: str) -> tuple[str, ...]:
    return (office[:2],) if office in FORECAST_AREAS else ()


@dataclass(frozen=True, kw_only=True)
class Fold:
    """Draws a ledger's picture from its parts."""

    product: Product
    """Names the fold in the store, so a product has at most one."""
    draw: Callable[[Sequence[Part], datetime, Sequence[Part]], Picture]
    """Takes the parts oldest first, the moment to draw, and the parts just added (none in a sweep)."""
    ends_quietly: bool = False
    """A cell that is absent from the picture leaves without an event, unless a 取消 removed it."""


@dataclass(frozen=True, kw_only=True)
class Handler:
    code: str
    titles: tuple[str, ...]
    """Every `Control/Title` of this type, for files whose name holds no code."""
    read: Callable[[Telegram], Report]
    products: tuple[Product, ...]
    hazards: tuple[str, ...]
    """Every hazard that its readings can name; a route's `hazards` are checked against these."""
    details: tuple[type[Struct], ...] = ()
    """The types packed into its readings' `details`; the event schema is generated from them."""
    fold: Fold | None = None
    backlog: Backlog = Backlog.ALL
    window: timedelta = timedelta(days=8)
    builds_on: timedelta = timedelta()
    """With `Backlog.NEWEST`: the newest may leave out what those of this long before it said."""
    urgent: bool = False
    """Fetched and committed ahead of any backlog."""
    areas_of: Callable[[str], tuple[str, ...]] = lambda office: ()
    """The only places that a telegram from this office can speak of. Empty for all Japan."""
    richness: int = 0
    """Wins a tie against a poorer type that says the same."""
    trim: Callable[[bytes], bytes] | None = None
    """Cuts bulk out before parsing. `Telegram.data` still holds the whole."""
    describe: Callable[[Telegram], Struct] | None = None
    """The telegram in full for `keiho parse`, where it holds more than the readings do."""
