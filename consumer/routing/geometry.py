"""Tests points and outlines against GeoJSON that is already cut at 180°."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import msgspec
from msgspec import Struct

Position: TypeAlias = tuple[float, float]
"""Longitude, latitude."""
Ring: TypeAlias = Sequence[Position]


class _Polygon(Struct, tag="Polygon"):
    coordinates: list[list[Position]]


class _MultiPolygon(Struct, tag="MultiPolygon"):
    coordinates: list[list[list[Position]]]


class _Collection(Struct, tag="GeometryCollection"):
    geometries: "list[_Polygon | _MultiPolygon | _Collection]"


class _Located(Struct):
    geometry: _Polygon | _MultiPolygon | _Collection | None = None


@dataclass(frozen=True)
class Polygon:
    rings: Sequence[Ring]
    box: tuple[float, float, float, float]

    @classmethod
    def of(cls, rings: Sequence[Ring]) -> "Polygon":
        xs, ys = zip(*rings[0], strict=True)
        return cls(rings, (min(xs), min(ys), max(xs), max(ys)))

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
        if self.contains(other.rings[0][0]) or other.contains(self.rings[0][0]):
            return True
        return any(
            _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) <= 0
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


@lru_cache(maxsize=256)
def polygons_in(details: bytes) -> tuple[Polygon, ...]:
    """The polygons of `details.geometry`; none if it is absent or of another shape."""
    try:
        geometry = msgspec.json.decode(details, type=_Located).geometry
    except msgspec.DecodeError:
        return ()
    return tuple(Polygon.of(rings) for rings in _flattened(geometry) if rings and all(rings))


def _flattened(geometry: _Polygon | _MultiPolygon | _Collection | None) -> Iterator[Sequence[Ring]]:
    if isinstance(geometry, _Polygon):
        yield geometry.coordinates
    elif isinstance(geometry, _MultiPolygon):
        yield from geometry.coordinates
    elif geometry:
        for member in geometry.geometries:
            yield from _flattened(member)
