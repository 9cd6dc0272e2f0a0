"""The `details` of warnings and upgrade notices.

`local` names the part of the area that an entry is for (陸上, 海上, a coast, a gauge). Without it, the
entry is for the whole area.
"""

from datetime import datetime
from typing import Literal, TypeAlias

from msgspec import Struct, field

from handlers.model import Kind

Stage: TypeAlias = Literal["criterion", "peak", "observed"]


class WarningFigure(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """One quantity. `type` and `text` are JMA's words: 最大風速, ２０メートル."""

    type: str
    value: float | None
    unit: str
    text: str | None = None
    condition: str | None = None
    local: str | None = None
    at: datetime | None = None
    stage: Stage | None = None
    """For a storm surge: the water level on reaching the level-4 criterion, at its peak, or as observed."""


class WarningDirection(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """Where the wind comes from, as one of eight points: 北西."""

    direction: str | None
    condition: str | None = None
    local: str | None = None
    at: datetime | None = None
    later: bool = False


class WarningRisk(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """JMA's 危険度."""

    type: str
    code: str
    name: str
    local: str | None = None
    at: datetime | None = None
    later: bool = False
    """It holds beyond the end of the time series."""
    peak: str | None = None
    attentions: tuple[str, ...] = ()
    additions: tuple[str, ...] = ()


class WarningCriterion(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """When the criterion of alert level 4 or 5 is, or is expected to be, met."""

    code: str
    name: str
    start: datetime | None = field(name="from")
    until: datetime | None
    text: str | None
    local: str | None = None


class WarningPeriod(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """A span that VPWW53 gives in words, such as １３日昼過ぎ."""

    type: str
    period: Literal["warning", "advisory", "peak"]
    start: str | None = field(name="from", default=None)
    until: str | None = None
    during: str | None = None
    continues: bool = False


class WarningIncident(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    """What has happened on a coast: 越流."""

    name: str
    text: str | None = None
    location: str | None = None
    local: str | None = None
    at: datetime | None = None


class WarningDetails(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    attentions: tuple[str, ...] = ()
    additions: tuple[str, ...] = ()
    risks: tuple[WarningRisk, ...] = ()
    criteria: tuple[WarningCriterion, ...] = ()
    wind_direction: tuple[WarningDirection, ...] = ()
    wind_speed: tuple[WarningFigure, ...] = ()
    wave_height: tuple[WarningFigure, ...] = ()
    tide: tuple[WarningFigure, ...] = ()
    snowfall: tuple[WarningFigure, ...] = ()
    rainfall: tuple[WarningFigure, ...] = ()
    humidity: tuple[WarningFigure, ...] = ()
    visibility: tuple[WarningFigure, ...] = ()
    incidents: tuple[WarningIncident, ...] = ()
    periods: tuple[WarningPeriod, ...] = ()
    coast: str | None = None
    municipalities: tuple[str, ...] = ()
    """The names of those on a coast section."""


class ExpectedUpgrade(Struct, frozen=True, omit_defaults=True, kw_only=True, gc=False):
    kind: Kind
    start: datetime | None = field(name="from")
    until: datetime | None
    text: str | None
    local: str | None = None


class UpgradeDetails(Struct, frozen=True, omit_defaults=True, gc=False):
    """Every step announced, in JMA's order. The notice itself is for the highest."""

    upgrades: tuple[ExpectedUpgrade, ...]
