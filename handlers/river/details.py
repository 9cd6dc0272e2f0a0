"""The figures of a river telegram. Every field name here is public."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from handlers.model import Area, Kind


class GaugeValue(Struct, frozen=True, omit_defaults=True):
    """One observation or forecast, in its gauge's unit. `condition` is its trend, or why it is missing."""

    at: datetime
    value: float | None = None
    level: int | None = None
    condition: str = ""


class GaugeThreshold(Struct, frozen=True, omit_defaults=True):
    name: str
    value: float
    level: int | None = None


class Gauge(Struct, frozen=True, omit_defaults=True):
    """A station that measures the water level (m) or the discharge (m3/s)."""

    code: str
    name: str
    location: str = ""
    unit: Literal["m", "m3/s"] | None = None
    observed: GaugeValue | None = None
    forecast: tuple[GaugeValue, ...] = ()
    thresholds: tuple[GaugeThreshold, ...] = ()
    kind: Kind | None = None
    text: str = ""


class BasinRainfall(Struct, frozen=True, omit_defaults=True):
    """The mean rainfall over a basin, fallen or forecast."""

    basin: str
    start: datetime
    until: datetime | None
    mm: float | None
    forecast: bool = False


class FloodDistricts(Struct, frozen=True, omit_defaults=True):
    """The districts of one municipality that may be flooded."""

    code: str
    name: str
    districts: tuple[str, ...] = ()
    gauge: str = ""


class Overflow(Struct, frozen=True, omit_defaults=True):
    text: str
    municipalities: tuple[FloodDistricts, ...] = ()


class Floodwater(Struct, frozen=True, omit_defaults=True):
    """When the water that has left the river is expected at a place, and how deep."""

    place: str
    river: str = ""
    arrives_at: datetime | None = None
    deepest_at: datetime | None = None
    min_depth_m: float | None = None
    max_depth_m: float | None = None


class RiverDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    rivers: tuple[Area, ...] = ()
    municipalities: tuple[Area, ...] = ()
    other_districts: tuple[str, ...] = ()
    """Districts along the river, in municipalities that no telegram has given a code for."""
    gauges: tuple[Gauge, ...] = ()
    rainfall: tuple[BasinRainfall, ...] = ()
    rainfall_text: str = ""
    runoff_trend: str = ""
    imminent: bool = False
    """氾濫切迫: the river may be overflowing already, though nobody has seen it."""
    overflow_sites: tuple[str, ...] = ()
    overflows: tuple[Overflow, ...] = ()
    floodwater: tuple[Floodwater, ...] = ()
    floodwater_text: str = ""
    text: str = ""
    notice: str = ""


class GaugeReach(Struct, frozen=True, omit_defaults=True):
    """The stretches of river that a gauge stands for, and the districts along them."""

    gauge: str
    sections: tuple[str, ...] = ()
    districts: tuple[str, ...] = ()


class RunoffIndex(Struct, frozen=True, omit_defaults=True):
    """流域雨量指数 at a gauge."""

    gauge: str
    values: tuple[GaugeValue, ...] = ()


class GaugeRisk(Struct, frozen=True, omit_defaults=True):
    """The alert level that a gauge's reading is equivalent to (洪水害危険度)."""

    gauge: str
    code: str
    name: str


class RiverOffice(Struct, frozen=True, omit_defaults=True):
    role: str
    code: str
    name: str
    contact: str = ""
    url: str = ""


class RiverTelegram(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """One telegram in full."""

    area: Area
    serial: str
    kind: Kind | None
    condition: str = ""
    prefectures: tuple[Area, ...]
    details: RiverDetails
    at_risk: tuple[FloodDistricts, ...] = ()
    subdivisions: tuple[Area, ...] = ()
    reaches: tuple[GaugeReach, ...] = ()
    risks: tuple[GaugeRisk, ...] = ()
    runoff_indexes: tuple[RunoffIndex, ...] = ()
    offices: tuple[RiverOffice, ...] = ()
