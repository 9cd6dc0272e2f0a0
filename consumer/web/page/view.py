"""What the page's script is handed. It is no part of the API, and every string in it is plain text."""

from datetime import datetime

from msgspec import Raw, Struct

from consumer.events import Decision
from consumer.store.backlog import Backlog
from consumer.web.answers import StatusAnswer
from consumer.wording.page import Chip, Line, Note
from consumer.wording.view import Timetable


class Tile(Struct, frozen=True, omit_defaults=True, kw_only=True):
    code: str
    name: str
    sure: bool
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


class Advice(Struct, frozen=True):
    """What to do at one place."""

    steps: tuple[Line, ...]
    notes: tuple[Note, ...]


class Site(Struct, frozen=True, kw_only=True):
    """An area that a route names."""

    name: str
    place: str
    in_force: tuple[Chip, ...]
    forecasts: tuple[Chip, ...]
    advice: Advice
    hours: tuple[Hours, ...]
    timetables: tuple[Timetable, ...]
    doubts: tuple[str, ...]
    remark: str
    """How its place was understood, if that may surprise."""


class Listed(Struct, frozen=True, array_like=True):
    """A site in the list of them all. There may be ten thousand."""

    key: str
    sure: bool
    name: str
    place: str
    words: str
    """What else the filter finds it by."""
    besides: str
    """What else is in force or forecast there."""


class Shelf(Struct, frozen=True):
    """The sites whose gravest kind is the same."""

    state: str
    """A severity, `forecast`, `doubt` or `calm`."""
    chip: Chip | None
    sites: tuple[Listed, ...]


class Verdict(Struct, frozen=True, kw_only=True):
    """The gravest kind in force at any site, and by name the sites that have it, a doubt or a forecast."""

    top: Chip | None
    warned: tuple[str, ...]
    doubted: tuple[str, ...]
    threatened: tuple[str, ...]
    tallies: tuple[str, ...]
    """Lines that count the sites, as by the chance of a typhoon."""


class Decided(Struct, frozen=True):
    at: datetime
    decision: Decision
    routes: tuple[str, ...]


class Picture(Struct, frozen=True, kw_only=True):
    alarms: tuple[Line, ...]
    """Those of the routes' own areas first."""
    verdict: Verdict | None
    summary: tuple[Line, ...]
    tiles: tuple[Tile, ...]
    sites: tuple[Site, ...]
    """Those where the most is wrong."""
    roster: tuple[Shelf, ...]
    """Every site, the worst off first, if `sites` cannot hold them all."""
    opened: Site | None
    blocks: tuple[datetime, ...]
    chosen: tuple[Section, ...] | None
    chosen_advice: Advice
    decisions: tuple[Decided, ...] = ()


class RecentEvent(Struct, frozen=True, omit_defaults=True, kw_only=True):
    cursor: str
    time: datetime
    lines: tuple[Line, ...]
    more: int = 0
    source: str = ""
    headline: str = ""


class RecentList(Struct, frozen=True):
    events: tuple[RecentEvent, ...] = ()
    since: datetime | None = None
    """Events up to this time were not read, and would have had room."""


class Recent(Struct, frozen=True):
    everywhere: RecentList = RecentList()
    own: RecentList = RecentList()


class Deliveries(Struct, frozen=True, kw_only=True):
    """Totals over all routes, of which the page lists only some."""

    routes: int
    failing: int
    waiting: int
    held: int
    dead_letters: int
    last_success: datetime | None


class Explained(Struct, frozen=True):
    """A failing check: what it is, what it means for the reader, and what to do."""

    heading: str
    effect: str
    remedy: str


class Waiting(Struct, frozen=True, kw_only=True):
    """A request that nobody has answered."""

    id: str
    round: int
    route: str
    drill: bool
    is_open: bool
    opened_at: datetime
    asked: tuple[str, ...]
    alert: tuple[Line, ...]


class Board(Struct, frozen=True, kw_only=True):
    drill: bool
    status: StatusAnswer
    """With its messages in the page's language."""
    deliveries: Deliveries
    backlogs: dict[str, Backlog]
    """Of the routes that `status` lists."""
    undelivered: tuple[str, ...]
    """The latest dead letters, in words."""
    known: bool
    whole: bool
    """There is no doubt about any place in Japan."""
    doubts: tuple[str, ...]
    faults: dict[str, Explained]
    requests: tuple[Waiting, ...]
    request_count: int
    takes_answers: bool
    """There is a token, so whoever sees the page has shown it."""
    revision: str
    picture: Raw
    """A Picture; null if the state is not known, or if the page has this revision already."""
    recent: Recent | None
