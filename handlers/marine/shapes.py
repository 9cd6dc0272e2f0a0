"""Reads JMA's positions and radii, and draws the areas that they stand for."""

import math
import re
from collections.abc import Sequence

from handlers.elements import Element, TelegramError, descendants, number, text
from handlers.marine.details import MarineRadius
from handlers.marine.geojson import Position, Surface, hull, surface

_POSITION = re.compile(r"([+-][0-9]{1,2}(?:\.[0-9]+)?)([+-][0-9]{1,3}(?:\.[0-9]+)?)")
_COMPASS = ("北", "北東", "東", "南東", "南", "南西", "西", "北西")
_MAX_POSITIONS = 300
_MAX_RADIUS_NM = 3000
_NM_PER_DEGREE = 60
_STEP_DEGREES = 9
_STEP_NM = 200
_OUTSIDE_ARC = 1 / math.cos(math.radians(_STEP_DEGREES / 2))
"""Puts a polygon's sides on the circle and its corners outside it."""


def positions(element: Element | None) -> list[Position]:
    """Reads `+42+180/+39-179/`. Western longitudes run on past 180."""
    found = []
    for token in text(element).replace("/", " ").split():
        match = _POSITION.fullmatch(token)
        if match is None or abs(float(match[1])) > 85 or abs(float(match[2])) > 180:
            raise TelegramError(f"not a position: {token[:30]!r}")
        found.append((round(float(match[2]) % 360, 2), float(match[1])))
    if len(found) > _MAX_POSITIONS:
        raise TelegramError(f"a shape has more than {_MAX_POSITIONS} positions")
    return found


def radii(circle: Element | None) -> tuple[MarineRadius, ...]:
    found = []
    for axis in descendants(circle, "Axis"):
        miles = number(axis, "Radius")
        if miles is None and not text(axis, "Radius"):
            continue
        if miles is None or not 0 <= miles <= _MAX_RADIUS_NM:
            raise TelegramError(f"not a radius: {text(axis, 'Radius')[:30]!r}")
        found.append(MarineRadius(miles, text(axis, "Direction")))
    return tuple(found) if any(radius.nm >= 1 for radius in found) else ()


def enclosed(points: Sequence[Position]) -> Surface:
    try:
        return surface(points)
    except ValueError as error:
        raise TelegramError(str(error)) from None


def swept(track: Sequence[Position], extents: Sequence[Sequence[MarineRadius]]) -> Surface:
    """All that a circle covers on its way along a track, at the greatest of its extents."""
    octants = [max(reaches) for reaches in zip(*map(_octants, extents), strict=True)]
    outlines = [_outline(centre, octants) for centre in dict.fromkeys(track)]
    return enclosed(outlines[0] if len(outlines) == 1 else hull(p for one in outlines for p in one))


def distance_nm(a: Position, b: Position) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    cosine = math.sin(lat_a) * math.sin(lat_b) + math.cos(lat_a) * math.cos(lat_b) * math.cos(lon_a - lon_b)
    return math.degrees(math.acos(max(-1, min(1, cosine)))) * _NM_PER_DEGREE


def _octants(extent: Sequence[MarineRadius]) -> list[float]:
    """The reach in each 45° clockwise from north. A radius with a direction holds for that semicircle."""
    reaches: list[list[float]] = [[] for _ in _COMPASS]
    for radius in extent:
        middle = _COMPASS.index(radius.direction) if radius.direction in _COMPASS else None
        for octant in range(8) if middle is None else range(middle - 2, middle + 2):
            reaches[octant % 8].append(radius.nm)
    return [max(reach or [radius.nm for radius in extent]) for reach in reaches]


def _outline(centre: Position, octants: Sequence[float]) -> list[Position]:
    reaches = [miles * _OUTSIDE_ARC for miles in octants]
    # An outline round a pole has no inside on a flat map.
    for octant, latitude in ((0, centre[1]), (7, centre[1]), (3, -centre[1]), (4, -centre[1])):
        reaches[octant] = min(reaches[octant], (89 - latitude) * _NM_PER_DEGREE)
    points = []
    for octant, reach in enumerate(reaches):
        before = reaches[octant - 1]
        steps = math.ceil(abs(reach - before) / _STEP_NM)
        points += [_away(centre, octant * 45, before + (reach - before) * n / steps) for n in range(steps)]
        points += [_away(centre, octant * 45 + turn, reach) for turn in range(0, 45, _STEP_DEGREES)]
    return points


def _away(centre: Position, bearing: float, miles: float) -> Position:
    latitude, heading, arc = map(math.radians, (centre[1], bearing, miles / _NM_PER_DEGREE))
    sine = math.sin(latitude) * math.cos(arc) + math.cos(latitude) * math.sin(arc) * math.cos(heading)
    east = math.atan2(
        math.sin(heading) * math.sin(arc) * math.cos(latitude), math.cos(arc) - math.sin(latitude) * sine
    )
    longitude = max(0.01, min(359.99, centre[0] + math.degrees(east)))
    return round(longitude, 2), round(math.degrees(math.asin(max(-1, min(1, sine)))), 2)
