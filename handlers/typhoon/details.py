"""The `details` of a typhoon forecast. Every field name here is public."""

from datetime import datetime

from msgspec import Struct, field

from handlers.marine.geojson import MarineLine, MarineMultiLine, MarinePoint


class TyphoonName(Struct, frozen=True, omit_defaults=True):
    """`number` is the year and the typhoon's number in it (1718). Before its birth it has none."""

    number: str = ""
    name: str = ""
    name_kana: str = ""


class TyphoonCentre(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """JMA's latest analysis, in its words. `movement` stands for a speed that has no figure."""

    at: datetime
    position: MarinePoint | None = None
    location: str = ""
    type: str = ""
    size: str = ""
    intensity: str = ""
    pressure_hpa: float | None = None
    max_wind_ms: float | None = None
    max_gust_ms: float | None = None
    direction: str = ""
    speed_kmh: float | None = None
    movement: str = ""
    remark: str = ""


class TyphoonTrack(Struct, frozen=True, omit_defaults=True):
    """JMA's latest forecast. Each position has its `hours` after `from`, and its circle's radius."""

    geometry: MarineLine | MarineMultiLine
    start: datetime = field(name="from")
    hours: tuple[int, ...]
    radii_km: tuple[float | None, ...]


class TyphoonHours(Struct, frozen=True):
    start: datetime = field(name="from")
    until: datetime


class TyphoonDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The chance of the storm zone, counted from `forecast.from`: within five days, within one to five,
    and in each three hours. `highest` are the hours in which that last one is highest."""

    typhoon: TyphoonName
    percent: int | None = None
    percent_by_day: tuple[int | None, ...] = ()
    percent_by_3_hours: tuple[int | None, ...] = ()
    highest: tuple[TyphoonHours, ...] = ()
    centre: TyphoonCentre | None = None
    track: TyphoonTrack | None = None
