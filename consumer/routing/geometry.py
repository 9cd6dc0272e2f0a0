"""Tests points and outlines against GeoJSON that is already cut at 180°."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import msgspec
from msgspec import Struct

from handlers.marine.geojson import MarinePolygon, MarinePolygons, Position, Ring, Surface


class _Located(Struct):
    geometry: Surface | MarinePolygons


@dataclass(frozen=True)
class Polygon:
    rings: Sequence[Ring]
    box: tuple[float, float, float, float]

    @classmethod
    def of(cls, rings: Sequence[Ring]) -> "Polygon":
        xs, ys = zip(*rings[0], strict=True)
        return cls(rings, (min(xs), min(ys), max(xs), max(ys)))

    @property
    def middle(self) -> Position:
        west, south, east, north = self.box
        return (west + east) / 2, (south + north) / 2

    def contains(self, point: Position) -> bool:
        """A point on the edge is inside: JMA draws along whole degrees, and people round to them."""
        x, y = point
        west, south, east, north = self.box
        if not (west <= x <= east and south <= y <= north):
            return False
        inside = False
        for a, b in self._edges():
            if abs(_side(a, b, point)) < 1e-9 and _between(a, b, point):
                return True
            if (a[1] > y) != (b[1] > y) and x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1]):
                inside = not inside
        return inside

    def overlaps(self, other: "Polygon") -> bool:
        if any(self.box[i] > other.box[i + 2] or other.box[i] > self.box[i + 2] for i in (0, 1)):
            return False
        if any(map(self.contains, other.rings[0])) or any(map(other.contains, self.rings[0])):
            return True
        return any(
            _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0
            for a, b in self._edges()
            for c, d in other._edges()
        )

    def _edges(self) -> Iterator[tuple[Position, Position]]:
        for ring in self.rings:
            yield from pairwise((*ring, ring[0]))


def _side(a: Position, b: Position, point: Position) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])


def _between(a: Position, b: Position, point: Position) -> bool:
    return all(min(a[i], b[i]) <= point[i] <= max(a[i], b[i]) for i in (0, 1))


def polygons(geometry: Surface | MarinePolygons) -> tuple[Polygon, ...]:
    if isinstance(geometry, MarinePolygons):
        return tuple(Polygon.of(member.coordinates) for member in geometry.geometries)
    if isinstance(geometry, MarinePolygon):
        return (Polygon.of(geometry.coordinates),)
    return tuple(map(Polygon.of, geometry.coordinates))


@lru_cache(maxsize=256)
def warned_area(details: bytes) -> tuple[Polygon, ...]:
    """The polygons of `details.geometry`. Without one, the warning could be anywhere."""
    try:
        return polygons(msgspec.json.decode(details, type=_Located).geometry)
    except msgspec.DecodeError:
        return (Polygon.of([((-180, -90), (180, -90), (180, 90), (-180, 90))]),)
