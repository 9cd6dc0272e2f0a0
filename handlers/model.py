"""The vocabulary that handlers and the daemon share. These structs are stored: only add fields."""

from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

import msgspec
from msgspec import Raw, Struct

from keiho.events import Change as Change
from keiho.events import InForce as InForce
from keiho.model import Action as Action
from keiho.model import Area as Area
from keiho.model import Forecast as Forecast
from keiho.model import Kind as Kind
from keiho.model import Origin as Origin
from keiho.model import Product as Product
from keiho.model import Severity as Severity

JST = timezone(timedelta(hours=9))
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
REVISIONS = {"訂正": 1, "取消": 2}


def rank(kind: Kind | None) -> int:
    return kind.severity.rank if kind else 0


def change_of(entry: InForce, action: Action, before: Kind | None, after: Kind | None) -> Change:
    return Change(
        action=action,
        product=entry.product,
        hazard=entry.hazard,
        area=entry.area,
        before=before,
        after=after,
        forecast=entry.forecast,
        details=entry.details,
        story=entry.story,
        concerns=entry.concerns,
        overview=entry.overview,
    )


NO_DETAILS = Raw(b"{}")


def pack(value: Struct) -> Raw:
    """Serialise a family's typed figures once; the daemon compares, stores and sends them as they are."""
    return _shared(msgspec.json.encode(value))


@lru_cache(maxsize=256)
def _shared(encoded: bytes) -> Raw:
    """Neighbouring towns often have the same figures. The copy drops the encoder's spare room."""
    return Raw(bytes(memoryview(encoded)))


class Reading(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """What a telegram says of one cell: (product, hazard, area, story)."""

    product: Product
    hazard: str
    area: Area
    subject: str
    """The forecast area's code, or the product's name for what crosses those borders."""
    kind: Kind | None
    story: str = ""
    """Tells apart cells that share the rest of their key: a tsunami, a quake, a day."""
    step: int = 0
    """Orders kinds of one severity, where JMA's scale is finer (震度1 < 震度2)."""
    details: Raw = NO_DETAILS
    forecast: Forecast | None = None
    concerns: tuple[str, ...] | None = None
    """For an area that is not a place on land (a river, a coast): the prefectures (2 digits), forecast
    areas (6) and municipalities (7) that should hear of it. Empty means everyone."""
    overview: bool = False
    """The story also gives this area in smaller ones, and those decide who hears of it."""
    variant: str = ""
    """At the same rank, any difference here is news (暴風 → 暴風雪)."""
    marks: tuple[str, ...] = ()
    """At the same rank, an addition here is news (another overflow); a removal is not."""
    sooner: timedelta | None = None
    """At the same rank, a forecast that comes this much sooner than was last told is news."""
    last: Kind | None = None
    """What the telegram says was in force before. Used only for a cell never seen."""
    last_step: int = 0
    continuing: bool = False
    """It began before this telegram (継続). Used only for a cell never seen."""
    unknown: bool = False
    """The code is not in our tables, so it may raise a cell but never lower one."""
    as_of: datetime | None = None
    """The reading's own time. In a report it counts only if later than the report's."""
    expires: datetime | None = None
    """When it ends by itself. A forecast ends at its `until` without this."""
    ending: Action | None = None
    """With no kind: the action to report, where the usual one would be wrong."""


class Cover(Struct, frozen=True):
    """What a telegram speaks for in full: any of these cells that it gives no reading for is "none"."""

    products: frozenset[Product]
    hazards: frozenset[str]
    areas: frozenset[str]


class Withdrawal(Struct, frozen=True):
    """A 取消 that lists no areas. It withdraws these hazards in `subject`, or everywhere if that is empty."""

    products: frozenset[Product]
    hazards: frozenset[str]
    subject: str


class Part(Struct, frozen=True, gc=False):
    """One telegram's share of a picture that takes several telegrams to draw.

    The daemon keeps the newest part in each slot of a ledger, and the family's fold turns them into
    readings. The result depends on which parts are there, never on the order in which they came.
    """

    ledger: str
    slot: str
    content: Raw
    keep_until: datetime | None
    """A part that ends something must outlast the long feeds, or a late telegram could revive it."""


class Picture(Struct, frozen=True):
    """All that a ledger says at one moment. A cell of the ledger that is absent from it has ended."""

    readings: tuple[Reading, ...]
    due: datetime | None = None
    """When the whole ledger's picture next changes by time alone."""
    stories: frozenset[str] | None = None
    """If given, the picture speaks for these stories only."""
    aliases: dict[str, str] = {}
    """Former names of stories, each with its present name: renaming one is no news."""


class Report(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """All that a handler found in one telegram."""

    readings: tuple[Reading, ...] = ()
    covers: tuple[Cover, ...] = ()
    parts: tuple[Part, ...] = ()
    withdrawal: Withdrawal | None = None
    as_of: datetime | None = None
    """The time it holds for, if that is not `Control/DateTime`."""
    headline: str | None = None
    """Replaces `Head/Headline/Text`, where the telegram says it better elsewhere."""
    problems: tuple[str, ...] = ()
    """Unknown codes and unreadable Items, one line each. The operator is told."""


class Stamp(Struct, frozen=True, order=True, array_like=True, gc=False):
    """Orders statements about a cell. Every field after `at` breaks a tie without regard to arrival."""

    at: datetime
    direct: bool = True
    revision: int = 0
    richness: int = 0
    digest: str = ""
    reported: datetime = EPOCH
    """`Head/ReportDateTime`, which a summary gives as a Kind's time. An older store lacks it."""

    @property
    def cancels(self) -> bool:
        return self.revision == REVISIONS["取消"]
