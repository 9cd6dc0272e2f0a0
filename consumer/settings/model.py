"""The configuration, after it has been read and checked. Every key is public."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from msgspec import UNSET, UnsetType
from platformdirs import user_data_path

from consumer.codes import Cause
from handlers.model import JST, Product, Severity
from handlers.traits import Threshold

Language: TypeAlias = str
"""One of `consumer.i18n.catalogue.languages()`."""

DMDATA_CLASSIFICATIONS = tuple(
    f"telegram.{name}" for name in ("earthquake", "volcano", "weather", "forecast", "scheduled")
)
MANY_SITES = 10
"""From so many, a route's digests and reports are overviews."""
UNANSWERED_AFTER = 15 * 60
"""Seconds from a ladder's last step."""


@cache
def default_products() -> frozenset[Product]:
    # Asking loads every handler, which a command that needs no route is spared.
    from handlers.registry import products_with

    return products_with(lambda traits: traits.by_default)


class ConfigError(Exception):
    """The configuration is wrong. The message says where and what to do, and holds no secret."""


class SitesError(ConfigError):
    """A file of sites cannot be used at all."""


@dataclass(frozen=True)
class SiteFault:
    """Trouble with one row of a file of sites. The other rows are served all the same."""

    row: str
    label: str
    cause: str
    """A Cause."""

    @property
    def text(self) -> str:
        if self.label:
            return Cause.SITE_TROUBLE(row=row_text(self.row), label=self.label, cause=self.cause)
        return Cause.ROW_TROUBLE(row=row_text(self.row), cause=self.cause)


def row_text(row: str) -> str:
    """A row is kept as its English name alone, since there may be many thousands."""
    file, _, number = row.rpartition(", row ")
    return Cause.ROW(file=file, number=int(number)) if number.isdigit() else row


class SinkName(StrEnum):
    WEBHOOK = "webhook"
    SLACK = "slack"
    DISCORD = "discord"
    TEAMS = "teams"
    GOOGLE_CHAT = "google_chat"
    LINE = "line"
    LINE_WORKS = "line_works"
    CHATWORK = "chatwork"
    EMAIL = "email"
    NTFY = "ntfy"
    PUSHOVER = "pushover"
    TWILIO = "twilio"
    MQTT = "mqtt"
    APPRISE = "apprise"
    REDIS = "redis"
    STDOUT = "stdout"


class CallFor(StrEnum):
    """What a telephone is spared, unless its route asks for it."""

    SNAPSHOTS = "snapshots"
    LIFTINGS = "liftings"
    REQUEST_ENDS = "request_ends"


@dataclass(frozen=True)
class RouteArea:
    """An area as the user wrote it: a name or a code, and perhaps a label of their own."""

    query: str
    label: str | None = None
    line: int | None = field(default=None, compare=False)
    postal: str = ""
    """From a postal column, so never one of JMA's codes. With it, `query` may be empty."""
    row: str = field(default="", compare=False)
    """Where it stands in a file of sites. Trouble with such an area never stops the others."""
    also: tuple[str, ...] = ()
    """The codes of further places in which such a row may lie, going by its other columns or rows."""
    group: str = ""
    """Its cell in the column by which an overview counts sites."""


@dataclass(frozen=True)
class Thresholds:
    """What `min_severity` says of single products and hazards."""

    products: tuple[tuple[Product, Threshold], ...] = ()
    hazards: tuple[tuple[str, Threshold], ...] = ()

    def of(self, product: Product, hazard: str) -> Threshold | None:
        """A hazard beats its product."""
        return dict(self.hazards).get(hazard) or dict(self.products).get(product)


Texts = tuple[tuple[Threshold, str], ...]
"""Each for the kinds from its threshold up, the lowest first."""


@dataclass(frozen=True)
class Notes:
    """What `note` says for single products and hazards."""

    products: tuple[tuple[Product, Texts], ...] = ()
    hazards: tuple[tuple[str, Texts], ...] = ()

    def of(self, product: Product, hazard: str) -> Texts | None:
        """A hazard beats its product."""
        return dict(self.hazards).get(hazard) or dict(self.products).get(product)


@dataclass(frozen=True)
class Quiet:
    """Hours of the day, in JST, during which news under `below` waits."""

    start: time
    until: time
    below: Severity = Severity.WARNING

    def end(self, at: datetime) -> datetime | None:
        """None outside the quiet hours."""
        local = at.astimezone(JST)
        start, end = (datetime.combine(local.date(), time, JST) for time in (self.start, self.until))
        day = timedelta(days=1)
        if start > local:
            start -= day
        end = start + (end - start) % day
        return end if local < end else None


@dataclass(frozen=True)
class Batch:
    """After each message, news that is no rise to `below` waits for `every` seconds."""

    every: float
    below: Severity = Severity.URGENT


@dataclass(frozen=True)
class RuleTime:
    """One time at which a school's rule decides, with the user's words for each outcome."""

    at: time
    in_force: str
    clear: str
    since: time | None = None


@dataclass(frozen=True)
class Rule:
    times: tuple[RuleTime, ...]
    on_lifting: str = ""
    """The user's words, in which {time} is `after_lifting` seconds from the lifting."""
    after_lifting: float = 0


@dataclass(frozen=True)
class ReportTime:
    at: time
    """In JST."""
    days: frozenset[int] = frozenset(range(7))
    """Monday is 0."""
    skip_holidays: bool = False
    # What is unset stays out of a route's stored form, which an older replica must find unchanged.
    skip_dates: tuple[tuple[str, str], ...] | UnsetType = UNSET
    """The first and the last day of each range, as 2027-03-25, or as 03-25 for every year."""
    only_if_in_force: bool | UnsetType = UNSET
    rule: Rule | UnsetType = UNSET

    @property
    def times(self) -> list[time]:
        return [each.at for each in self.rule.times] if self.rule else [self.at]


@dataclass(frozen=True)
class Step:
    after: float
    """Seconds from the alert."""
    to: str
    """A route's name."""


@dataclass(frozen=True)
class Ladder:
    """The key `acknowledge`."""

    min_severity: Severity = Severity.WARNING
    thresholds: Thresholds = Thresholds()
    steps: tuple[Step, ...] = ()
    """The earliest first."""


@dataclass(frozen=True, kw_only=True)
class OAuth:
    """A mail route's login by OAuth's client credentials."""

    token_url: str
    client_id: str
    client_secret: str = field(repr=False)
    scope: str


@dataclass(frozen=True, kw_only=True)
class Route:
    name: str
    sink: str
    """A SinkName, or the name of another package's sink."""
    url: str = field(default="", repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)
    """The key `secret`: one, or two during a rotation."""
    headers: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    content_type: Literal["json", "cloudevents"] = "json"
    max_bytes: int | None = None
    """A larger event goes in parts."""
    accept_status: frozenset[int] = frozenset()
    """Statuses that mean success, besides 2xx."""
    token: str = field(default="", repr=False)
    to: str = field(default="", repr=False)
    """For e-mail and calls, the addresses or numbers with a space between them."""
    sender: str = field(default="", repr=False)
    """The key `from`: an address, or `Name <address>`."""
    oauth: OAuth | None = field(default=None, repr=False)
    answer_topic: str = field(default="", repr=False)
    """Where ntfy's button posts. Empty for a name made from the route's own topic."""
    call_for: frozenset[CallFor] = frozenset()
    topic: str = ""
    home_assistant: bool = False
    fallback: str = ""
    """The name of another route."""
    options: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """For a sink of another package."""
    areas: tuple[RouteArea, ...] = ()
    near: tuple[tuple[float, float], ...] = ()
    """Points as (latitude, longitude)."""
    products: frozenset[Product] = field(default_factory=default_products)
    hazards: frozenset[str] | None = None
    min_severity: Severity = Severity.WARNING
    """The default, which `thresholds` may override."""
    thresholds: Thresholds = Thresholds()
    language: Language = "ja"
    mention: tuple[tuple[Severity, str], ...] = ()
    note: tuple[tuple[Severity, str], ...] = ()
    """The default, which `notes` may override."""
    notes: Notes = Notes()
    rivers: Literal["all", "named"] = "all"
    quiet: Quiet | None = None
    batch: Batch | None = None
    reports: tuple[ReportTime, ...] = ()
    acknowledge: Ladder | None = None
    changes: bool = True
    drills: bool = False
    health: bool = True
    group: str = field(default="", compare=False)
    """With `per`, the name as written, which all of its routes share."""
    line: int | None = field(default=None, compare=False)
    """Where the route begins in the file, for error messages."""

    @property
    def has_rule(self) -> bool:
        return any(report.rule for report in self.reports)

    @property
    def is_for_people(self) -> bool:
        """Whether it is known to get messages, and not the events themselves."""
        return self.sink in set(SinkName) - {SinkName.WEBHOOK, SinkName.REDIS, SinkName.MQTT}

    @property
    def is_only_asked(self) -> bool:
        """It has no news of its own, and is there for other routes' steps."""
        return not (self.changes or self.reports)

    @property
    def shows_links(self) -> bool:
        """Whether its messages may hold a link with a key. Standard output often ends up in a log."""
        return self.is_for_people and self.sink not in (SinkName.TWILIO, SinkName.STDOUT)

    @property
    def ladder_routes(self) -> tuple[str, ...]:
        """All that its requests may ask, itself first."""
        steps = self.acknowledge.steps if self.acknowledge else ()
        return tuple(dict.fromkeys((self.name, *(step.to for step in steps))))

    @property
    def mqtt_topic(self) -> str:
        return self.topic or f"keiho/{self.name.translate(str.maketrans('/+#', '／＋＃'))}"


@dataclass(frozen=True, kw_only=True)
class RedisSettings:
    url: str | None = field(default=None, repr=False)
    """redis://, rediss://, unix://, or redis+sentinel://[:password@]host:port,host:port/name[/db]."""
    prefix: str = "keiho"


@dataclass(frozen=True, kw_only=True)
class JmaSettings:
    feed_url: str = "https://www.data.jma.go.jp/developer/xml/feed/"
    areas_url: str = "https://www.jma.go.jp/bosai/common/const/area.json"
    poll_interval: float | None = None
    """Seconds; None is `auto`."""


@dataclass(frozen=True, kw_only=True)
class DmdataSettings:
    api_key: str | None = field(default=None, repr=False)
    """Without it, DMDATA.JP is not used."""
    url: str = "https://api.dmdata.jp/v2"
    classifications: tuple[str, ...] = ()
    """Empty for all that are under contract."""


@dataclass(frozen=True, kw_only=True)
class HttpSettings:
    listen: tuple[str, int] | None = ("127.0.0.1", 8390)
    """None is `off`; port 0 takes any free one."""
    token: str | None = field(default=None, repr=False)
    public_url: str = ""
    """Where a phone reaches this server, with no slash at the end."""


@dataclass(frozen=True, kw_only=True)
class DeliverySettings:
    retry_for: float = 24 * 3600
    timeout: float = 15
    max_queue: int = 10_000


@dataclass(frozen=True, kw_only=True)
class WatchdogSettings:
    """How many seconds each fault may last before it is reported."""

    unreachable_after: float = 5 * 60
    stale_after: float = 20 * 60
    summary_after: float = 35 * 60
    route_after: float = 5 * 60
    store_after: float = 10
    ping_url: str | None = field(default=None, repr=False)
    ping_interval: float = 60


@dataclass(frozen=True, kw_only=True)
class HistorySettings:
    keep: float = 400 * 86400


@dataclass(frozen=True, kw_only=True)
class LogSettings:
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


@cache
def default_routes() -> tuple[Route, ...]:
    return (Route(name="terminal", sink=SinkName.STDOUT),)


@dataclass(frozen=True, kw_only=True)
class Settings:
    data_dir: Path = field(default_factory=lambda: user_data_path("keiho"))
    redis: RedisSettings = RedisSettings()
    jma: JmaSettings = JmaSettings()
    dmdata: DmdataSettings = DmdataSettings()
    http: HttpSettings = HttpSettings()
    delivery: DeliverySettings = DeliverySettings()
    watchdog: WatchdogSettings = WatchdogSettings()
    history: HistorySettings = HistorySettings()
    log: LogSettings = LogSettings()
    routes: tuple[Route, ...] = field(default_factory=default_routes)
    site_files: tuple[Path, ...] = field(default=(), compare=False)
    site_faults: tuple[SiteFault, ...] = field(default=(), compare=False)
    site_notes: tuple[str, ...] = field(default=(), compare=False)
