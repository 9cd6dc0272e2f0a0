"""The figures of a marine warning. Every field name here is public."""

from datetime import datetime
from typing import Literal, TypeAlias

from msgspec import Struct

from handlers.marine.geojson import MarineLine, MarineMultiLine, MarinePoint, MarinePolygons, Surface
from handlers.model import Area, Kind

SystemType: TypeAlias = Literal["typhoon", "tropical_depression", "low", "area", "sea"]
FrontType: TypeAlias = Literal["warm", "cold", "stationary", "occluded"]


class MarineRadius(Struct, frozen=True, omit_defaults=True):
    """With a direction it holds for that semicircle; without, all round."""

    nm: float
    direction: str = ""


class MarineCircle(Struct, frozen=True, omit_defaults=True):
    """A gale area (強風域), a storm area (暴風域) or a forecast circle (予報円)."""

    name: str
    radii: tuple[MarineRadius, ...]
    min_wind_kt: float | None = None
    geometry: Surface | None = None


class MarineWind(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The wind now, or with `when` the wind expected."""

    when: str = ""
    directions: tuple[str, ...] = ()
    min_kt: float | None = None
    max_kt: float | None = None
    max_condition: str = ""
    areas: tuple[MarineCircle, ...] = ()


class MarineCentre(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """A system's centre, as analysed or as forecast."""

    name: str
    at: datetime | None = None
    position: MarinePoint | None = None
    accuracy: str = ""
    location: str = ""
    pressure_hpa: float | None = None
    direction: str = ""
    speed_kt: float | None = None
    movement: tuple[str, ...] = ()
    condition: str = ""
    max_wind_kt: float | None = None
    circle: MarineCircle | None = None
    text: str = ""


class MarineFront(Struct, frozen=True, omit_defaults=True):
    type: FrontType
    geometry: MarineLine | MarineMultiLine


class MarineSystem(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """One of JMA's warnings: for a weather system, an outlined area or a named sea."""

    type: SystemType
    kind: Kind
    number: str = ""
    name: str = ""
    name_kana: str = ""
    geometry: Surface
    approximate: bool = False
    centre: MarineCentre | None = None
    winds: tuple[MarineWind, ...] = ()
    forecasts: tuple[MarineCentre, ...] = ()
    fronts: tuple[MarineFront, ...] = ()
    other_lows: tuple[MarineCentre, ...] = ()
    text: str = ""


class MarineDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    geometry: Surface | MarinePolygons
    approximate: bool = False
    """Some of the geometry is our own outline, because JMA gave none."""
    valid_until: datetime
    systems: tuple[MarineSystem, ...]


class MarineWarning(Struct, frozen=True):
    """A system with the cell that it belongs to."""

    hazard: str
    area: Area
    system: MarineSystem


class SeaForecast(Struct, frozen=True, omit_defaults=True, kw_only=True):
    sea: Area
    start: datetime | None = None
    until: datetime | None = None
    wind_direction: str = ""
    wind_kt: float | None = None
    wind_mps: float | None = None
    wave_height_m: float | None = None
    wave_condition: str = ""
    sentences: tuple[str, ...] = ()


class MarineTelegram(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """One telegram in full."""

    analysed_at: datetime | None = None
    warnings: tuple[MarineWarning, ...]
    centres: tuple[MarineCentre, ...] = ()
    fronts: tuple[MarineFront, ...] = ()
    forecasts: tuple[SeaForecast, ...] = ()
    notice: str = ""
