"""What the page's script is handed. It is no part of the API, and every string in it is plain text."""

from datetime import datetime

from msgspec import Raw, Struct

from consumer.web.answers import StatusAnswer
from consumer.wording.page import Chip, Line


class Tile(Struct, frozen=True, omit_defaults=True, kw_only=True):
    code: str
    name: str
    top: Chip | None = None
    mark: str = ""
    """Says in a few letters what `top` says in colour."""
    coming: Chip | None = None
    """A forecast of something worse than `top`."""
    tsunami: Chip | None = None
    volcano: Chip | None = None


class Row(Struct, frozen=True):
    places: str
    chips: tuple[Chip, ...]


class Section(Struct, frozen=True):
    name: str
    rows: tuple[Row, ...]


class Hours(Struct, frozen=True):
    """One hazard's outlook, with a place for each block of three hours."""

    hazard: str
    blocks: tuple[Chip | None, ...]


class Site(Struct, frozen=True, kw_only=True):
    """An area that a route names."""

    name: str
    place: str
    in_force: tuple[Chip, ...]
    forecasts: tuple[Chip, ...]
    hours: tuple[Hours, ...]
    doubt: str | None


class Listed(Struct, frozen=True, array_like=True):
    """A site in the list of them all. There may be ten thousand."""

    number: int
    name: str
    place: str
    routes: str
    besides: str
    """What else is in force or forecast there."""


class Standing(Struct, frozen=True):
    """The sites whose gravest kind is the same."""

    state: str
    """A severity, `forecast`, `doubt` or `calm`."""
    chip: Chip | None
    sites: tuple[Listed, ...]


class Picture(Struct, frozen=True, kw_only=True):
    alarms: tuple[Line, ...]
    summary: tuple[Line, ...]
    tiles: tuple[Tile, ...]
    sites: tuple[Site, ...]
    """Those where the most is wrong."""
    roster: tuple[Standing, ...]
    """Every site, the worst off first, if `sites` cannot hold them all."""
    opened: Site | None
    blocks: tuple[datetime, ...]
    chosen: tuple[Section, ...] | None


class RecentEvent(Struct, frozen=True, omit_defaults=True, kw_only=True):
    cursor: str
    time: datetime
    lines: tuple[Line, ...]
    more: int = 0
    source: str = ""
    headline: str = ""


class Recent(Struct, frozen=True):
    everywhere: tuple[RecentEvent, ...]
    own: tuple[RecentEvent, ...]


class Deliveries(Struct, frozen=True, kw_only=True):
    """Totals over all routes, of which the page lists only some."""

    routes: int
    failing: int
    queued: int
    dead_letters: int
    last_success: datetime | None


class Board(Struct, frozen=True, kw_only=True):
    drill: bool
    status: StatusAnswer
    deliveries: Deliveries
    known: bool
    whole: bool
    faults: dict[str, str]
    """What each failing check means, in the page's language."""
    revision: str
    picture: Raw
    """A Picture; null if the state is not known, or if the page has this revision already."""
    recent: Recent | None
