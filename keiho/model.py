"""What events are made of. These structs are stored: only add fields."""

from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Literal, Self, cast
from weakref import WeakValueDictionary

from msgspec import Struct, field

_unlisted: WeakValueDictionary[tuple[type, str], StrEnum] = WeakValueDictionary()


class _OpenEnum(StrEnum):
    """Also takes values that it does not list, as a newer keiho may send. Iteration leaves those out."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, str):
            return None
        member = str.__new__(cls, value)
        member._name_, member._value_ = value.upper(), value
        # One object for each value, so that `is` works as it does for listed ones.
        return cast(Self, _unlisted.setdefault((cls, value), member))


class Severity(_OpenEnum):
    """A rank for routing. Compare by `rank`: as strings, the members sort alphabetically."""

    NOTICE = "notice"
    ADVISORY = "advisory"
    WARNING = "warning"
    URGENT = "urgent"
    EMERGENCY = "emergency"

    @cached_property
    def rank(self) -> int:
        """From 1 to 5. An unknown severity ranks with the highest, so that no threshold hides it."""
        return _SEVERITY_RANKS.get(self, len(_SEVERITY_RANKS))


_SEVERITY_RANKS = {severity: rank for rank, severity in enumerate(Severity, 1)}


class Product(_OpenEnum):
    WARNING = "warning"
    UPGRADE_NOTICE = "upgrade_notice"
    OUTLOOK = "outlook"
    EARLY_NOTICE = "early_notice"
    RIVER = "river"
    RAIN_RISK = "rain_risk"
    MARINE = "marine"
    BULLETIN = "bulletin"
    TYPHOON_FORECAST = "typhoon_forecast"
    HEAT = "heat"
    TSUNAMI = "tsunami"
    EARTHQUAKE = "earthquake"
    VOLCANO = "volcano"


class Outcome(_OpenEnum):
    """Of a school's rule."""

    IN_FORCE = "in_force"
    CLEAR = "clear"
    UNSURE = "unsure"


class Action(_OpenEnum):
    ISSUED = "issued"
    UPGRADED = "upgraded"
    DOWNGRADED = "downgraded"
    LIFTED = "lifted"
    CHANGED = "changed"
    IN_FORCE = "in_force"
    ENDED = "ended"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class AcknowledgementState(_OpenEnum):
    ESCALATED = "escalated"
    ACKNOWLEDGED = "acknowledged"
    CANCELLED = "cancelled"
    UNANSWERED = "unanswered"


class Area(Struct, frozen=True, gc=False):
    code: str
    name: str


class Kind(Struct, frozen=True, omit_defaults=True, gc=False):
    """What JMA issued, under JMA's own code and name. `level` is its 警戒レベル, if it has one."""

    code: str
    name: str
    severity: Severity
    level: int | None
    condition: str | None = None


class Forecast(Struct, frozen=True, gc=False):
    """When something is expected. `in_force` is the warning now in force there; the daemon fills it in."""

    start: datetime | None = field(name="from")
    until: datetime | None
    text: str | None
    in_force: Kind | None = None


class Origin(Struct, frozen=True, omit_defaults=True, gc=False):
    """The telegram behind an event. `correction` marks a 訂正, and `source` brought it first."""

    code: str
    title: str
    office: str
    issued_at: datetime
    headline: str
    url: str | None
    drill: bool
    correction: bool = False
    # From a factory, so that it is written even where it is the default.
    source: Literal["feed", "dmdata"] = field(default_factory=lambda: "feed")
