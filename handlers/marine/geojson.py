"""GeoJSON geometries (RFC 7946) made from shapes that may cross 180°.

A shape comes in as (longitude, latitude) points whose longitudes run on past 180: 175°W is 185.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import TypeAlias

from msgspec import Struct

Position: TypeAlias = tuple[float, float]
Ring: TypeAlias = tuple[Position, ...]

_DATE_LINE = 180.0


class MarinePoint(Struct, frozen=True, tag="Point"):
    coordinates: Position


class MarineLine(Struct, frozen=True, tag="LineString"):
    coordinates: tuple[Position, ...]


class MarineMultiLine(Struct, frozen=True, tag="MultiLineString"):
    coordinates: tuple[tuple[Position, ...], ...]


class MarinePolygon(Struct, frozen=True, tag="Polygon"):
    coordinates: tuple[Ring]


class MarineMultiPolygon(Struct, frozen=True, tag="MultiPolygon"):
    coordinates: tuple[tuple[Ring], ...]


class MarinePolygons(Struct, frozen=True, tag="GeometryCollection"):
    """Polygons that may overlap, which those of a MultiPolygon must not."""

    geometries: tuple[MarinePolygon, ...]


Surface: TypeAlias = MarinePolygon | MarineMultiPolygon


def point(position: Position) -> MarinePoint:
    return MarinePoint(_wrapped(position) if position[0] > _DATE_LINE else position)


def line(points: Sequence[Position]) -> MarineLine | MarineMultiLine:
    runs: list[tuple[bool, list[Position]]] = []
    for start, end in pairwise(points):
        crosses = (start[0] - _DATE_LINE) * (end[0] - _DATE_LINE) < 0
        stops = (start, _crossing(start, end, _DATE_LINE), end) if crosses else (start, end)
        for a, b in pairwise(stops):
            beyond = max(a[0], b[0]) > _DATE_LINE
            if not runs or runs[-1][0] != beyond:
                runs.append((beyond, [a]))
            runs[-1][1].append(b)
    lines = tuple(tuple(map(_wrapped, run) if beyond else run) for beyond, run in runs)
    return MarineLine(lines[0]) if len(lines) == 1 else MarineMultiLine(lines)


def surface(points: Sequence[Position]) -> Surface:
    """The area within an outline; one that crosses itself gives way to its hull.

    Raises ValueError if it encloses nothing.
    """
    ring = _without_repeats([(round(x, 2), round(y, 2)) for x, y in points])
    if not _is_simple(ring):
        ring = hull(ring)
    area = sum(a[0] * b[1] - b[0] * a[1] for a, b in _edges(ring))
    if abs(area) < 1e-6:
        raise ValueError("the outline encloses nothing")
    if area < 0:
        ring.reverse()
    beyond = [[*map(_wrapped, piece)] for piece in east_of(ring, _DATE_LINE)]
    rings = tuple(((*piece, piece[0]),) for piece in west_of(ring, _DATE_LINE) + beyond)
    return MarinePolygon(rings[0]) if len(rings) == 1 else MarineMultiPolygon(rings)


def union(surfaces: Iterable[Surface]) -> Surface | MarinePolygons:
    distinct = list(dict.fromkeys(surfaces))
    if len(distinct) == 1:
        return distinct[0]
    polygons = [
        polygon
        for one in distinct
        for polygon in ((one.coordinates,) if isinstance(one, MarinePolygon) else one.coordinates)
    ]
    if any(_boxes_meet(a, b) for (a,), (b,) in combinations(polygons, 2)):
        return MarinePolygons(tuple(map(MarinePolygon, polygons)))
    return MarineMultiPolygon(tuple(polygons))


def hull(points: Iterable[Position]) -> list[Position]:
    """The convex hull, anticlockwise."""
    ordered = sorted(set(points))
    ring: list[Position] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[Position] = []
        for position in sweep:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], position) <= 0:
                chain.pop()
            chain.append(position)
        ring += chain[:-1]
    return ring


def west_of(ring: Sequence[Position], x: float) -> list[list[Position]]:
    """The pieces of a simple anticlockwise ring that lie west of a meridian."""
    start = next((index for index, position in enumerate(ring) if position[0] >= x), None)
    if start is None:
        return [list(ring)]
    chains: list[list[Position]] = []
    for a, b in _edges([*ring[start:], *ring[:start]]):
        if a[0] >= x > b[0]:
            chains.append([_crossing(a, b, x)])
        if b[0] < x:
            chains[-1].append(b)
        elif a[0] < x:
            chains[-1].append(_crossing(a, b, x))
    # The border runs north along the meridian, from where one chain ends to where the next begins.
    ends = sorted(range(len(chains)), key=lambda index: chains[index][-1][1])
    beginnings = sorted(range(len(chains)), key=lambda index: chains[index][0][1])
    following = dict(zip(ends, beginnings, strict=True))
    pieces = []
    while following:
        piece, index = [], min(following)
        while index in following:
            piece += chains[index]
            index = following.pop(index)
        pieces.append(_without_repeats(piece))
    return [piece for piece in pieces if len(piece) > 2]


def east_of(ring: Sequence[Position], x: float) -> list[list[Position]]:
    return [[(-a, -b) for a, b in piece] for piece in west_of([(-a, -b) for a, b in ring], -x)]


def _wrapped(position: Position) -> Position:
    return round(position[0] - 360, 2), position[1]


def _crossing(a: Position, b: Position, x: float) -> Position:
    return x, round(a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0]), 8)


def _edges(ring: Sequence[Position]) -> list[tuple[Position, Position]]:
    return list(pairwise([*ring, *ring[:1]]))


def _without_repeats(ring: Sequence[Position]) -> list[Position]:
    return [a for a, b in _edges(ring) if a != b]


def _turn(a: Position, b: Position, c: Position) -> float:
    """Positive for a left turn. Rounded, so that points in line count as such."""
    return round((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]), 9)


def _boxes_meet(one: Sequence[Position], other: Sequence[Position]) -> bool:
    return all(
        min(ours) <= max(theirs) and min(theirs) <= max(ours)
        for ours, theirs in zip(zip(*one, strict=True), zip(*other, strict=True), strict=True)
    )


def _is_simple(ring: Sequence[Position]) -> bool:
    edges = _edges(ring)
    for index, (a, b) in enumerate(edges):
        for c, d in edges[index + 2 : len(edges) - (index == 0)]:
            if _turn(a, b, c) * _turn(a, b, d) > 0 or _turn(c, d, a) * _turn(c, d, b) > 0:
                continue
            if _boxes_meet((a, b), (c, d)):
                return False
    return True
