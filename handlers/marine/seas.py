"""Draws the outline of a sea, or of a part of one."""

from functools import cache

from handlers.marine.geojson import Position, Surface, east_of, hull, surface, west_of
from handlers.places.seas import CORNERS, PARTS, SEAS

EVERYWHERE = surface([(100, 0), (180, 0), (180, 60), (100, 60)])
"""All the waters that JMA warns for."""


def outline(code: str) -> Surface:
    """An unknown part counts as its whole sea, and an unknown sea as everywhere."""
    known = code if code in SEAS else code[:3] + "0"
    return _outline(known) if known in SEAS else EVERYWHERE


@cache
def _outline(code: str) -> Surface:
    corners = (corner.split(",") for corner in CORNERS[code[:3] + "0"].split())
    ring = hull((float(x), float(y)) for x, y in corners)
    if code[3] in PARTS:
        _, _, width, height = PARTS[code[3]]
        turned = [(y, -x) for x, y in _band(ring, *width)]
        ring = [(-y, x) for x, y in _band(turned, *height)]
    return surface(ring)


def _band(ring: list[Position], start: float, end: float) -> list[Position]:
    west, east = min(ring)[0], max(ring)[0]
    (ring,) = east_of(ring, west + (east - west) * start)
    (ring,) = west_of(ring, west + (east - west) * end)
    return ring
