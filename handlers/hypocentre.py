"""The `Earthquake` element, which tsunami and earthquake telegrams share."""

import re
from datetime import datetime

from msgspec import Struct

from handlers.elements import Element, TelegramError, child, children, moment, number, text

_FIGURE = r"[+-]\d{1,7}(?:\.\d{1,9})?"
_POSITION = re.compile(rf"({_FIGURE})({_FIGURE})({_FIGURE})?/")
_IN_MINUTES = "度分"


class EpicentrePoint(Struct, frozen=True, tag="Point", tag_field="type"):
    """GeoJSON: longitude, then latitude."""

    coordinates: tuple[float, float]


class Hypocentre(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """Where and when a quake began. An unknown `magnitude` is null, and `magnitude_text` says why."""

    origin_time: datetime | None = None
    place: str | None = None
    epicentre: EpicentrePoint | None = None
    depth_km: float | None = None
    magnitude: float | None
    magnitude_text: str | None = None


def readable_moment(element: Element | None, name: str, problems: list[str]) -> datetime | None:
    """A time that is only a detail: a bad one is reported, and does not cost the warning around it."""
    try:
        return moment(element, name)
    except TelegramError as error:
        problems.append(str(error))
        return None


def read_hypocentre(earthquake: Element | None, problems: list[str]) -> Hypocentre | None:
    if earthquake is None:
        return None
    area = child(earthquake, "Hypocenter", "Area")
    magnitude = child(earthquake, "Magnitude")
    # VXSE61 gives the position twice, the finer one last.
    positions = [found for element in children(area, "Coordinate") if (found := _position(element))]
    epicentre, depth = positions[-1] if positions else (None, None)
    return Hypocentre(
        origin_time=readable_moment(earthquake, "OriginTime", problems),
        place=text(area, "DetailedName") or text(area, "Name") or None,
        epicentre=epicentre,
        depth_km=depth,
        magnitude=number(magnitude),
        magnitude_text=None if magnitude is None else magnitude.get("description") or None,
    )


def _position(coordinate: Element) -> tuple[EpicentrePoint, float | None] | None:
    match = _POSITION.fullmatch(text(coordinate))
    if match is None:
        return None
    latitude, longitude = float(match[1]), float(match[2])
    if _IN_MINUTES in coordinate.get("type", ""):
        latitude, longitude = _degrees(latitude), _degrees(longitude)
    if abs(latitude) > 90 or abs(longitude) > 180:
        return None
    return EpicentrePoint((longitude, latitude)), abs(float(match[3])) / 1000 if match[3] else None


def _degrees(packed: float) -> float:
    degrees, minutes = divmod(abs(packed), 100)
    return round(degrees + minutes / 60, 4) * (-1 if packed < 0 else 1)
