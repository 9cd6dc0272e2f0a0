"""The things that a route can name, and what news reaches each of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from consumer.areas.codes import is_place
from consumer.areas.spelling import spelling
from consumer.areas.table import AreaTable
from consumer.routing.geometry import Polygon, polygons, warned_area
from handlers.marine.seas import outline
from handlers.model import Product
from handlers.places import municipality_of
from handlers.places.seas import SEAS
from handlers.reach import Item
from handlers.registry import products, products_with, traits

AT_SEA = products_with(lambda each: each.reach.at_sea)
BY_RIVER = products_with(lambda each: each.reach.by_river)
ON_LAND = frozenset(products()) - AT_SEA


def places_of(item: Item) -> tuple[str, ...]:
    """The codes of the places on land that an item speaks of. None at all means everywhere."""
    codes = (item.area.code,) if item.concerns is None else item.concerns
    # A code of a form that we do not know could be anywhere.
    return codes if all(map(is_place, codes)) else ()


@dataclass(frozen=True, slots=True)
class Land:
    """A place whose code is known."""

    code: str

    @property
    def is_municipality(self) -> bool:
        return len(self.code) == 7

    def reaches(self, item: Item, table: AreaTable) -> bool:
        if item.product in AT_SEA:
            return False
        if item.area.code == self.code and item.concerns is None:
            return not item.overview
        reach = traits(item.product).reach
        towns = table.ground(self.code) if item.concerns else None
        if towns and (listed := reach.reaches(item, towns)) is not None:
            return listed
        if item.overview:
            return False
        places = places_of(item)
        if not places or any(table.overlap(self.code, place) for place in places):
            return True
        districts = reach.districts(item) if self.is_municipality else ()
        name = table.name(municipality_of(self.code), "ja") if districts else None
        return bool(name and any(name in district for district in districts))

    def is_inland(self, item: Item, table: AreaTable) -> bool:
        towns = table.ground(self.code)
        return bool(towns) and traits(item.product).reach.is_inland(item, towns)


@dataclass(frozen=True)
class Named:
    """A place that no table could find. It gets all news, or all of its prefecture's."""

    name: str
    prefecture: str = ""
    only_own: bool = False
    """It may be no place at all (八丈島), so it gets only news that bears its name."""

    def reaches(self, item: Item, table: AreaTable) -> bool:
        if item.product in AT_SEA or item.overview:
            return False
        places = places_of(item)
        if places and not any(place.startswith(self.prefecture) for place in places):
            return False
        return not self.only_own or (item.concerns is None and spelling(item.area.name).startswith(self.name))


@dataclass(frozen=True)
class Feature:
    """A river, a tsunami coast or a volcano, by the spelling of its name or by its code."""

    name: str
    products: frozenset[Product]

    def reaches(self, item: Item, table: AreaTable | None = None) -> bool:
        if item.product not in self.products:
            return False
        areas = traits(item.product).reach.areas(item)
        return any(self.name == area.code or self.name in spelling(area.name) for area in areas)


@dataclass(frozen=True)
class Sea:
    code: str

    def reaches(self, item: Item, table: AreaTable) -> bool:
        if item.product not in AT_SEA:
            return False
        code, own = item.area.code, _outline(self.code)
        if code not in SEAS:
            return self.touches(warned_area(bytes(item.details)))
        if code == self.code or (code[:3] == self.code[:3] and "0" in (code[3], self.code[3])):
            return True
        # The outlines err on the large side, so neighbours always overlap: one must lie well in the other.
        return any(a.contains(b.middle) or b.contains(a.middle) for a in own for b in _outline(code))

    def touches(self, area: tuple[Polygon, ...]) -> bool:
        return any(own.overlaps(polygon) for own in _outline(self.code) for polygon in area)


@cache
def _outline(sea: str) -> tuple[Polygon, ...]:
    return polygons(outline(sea))


@dataclass(frozen=True)
class Point:
    latitude: float
    longitude: float

    def reaches(self, item: Item, table: AreaTable) -> bool:
        return item.product in AT_SEA and self.touches(warned_area(bytes(item.details)))

    def touches(self, area: tuple[Polygon, ...]) -> bool:
        # 180° is on both sides of the cut.
        longitudes = (180.0, -180.0) if abs(self.longitude) == 180 else (self.longitude,)
        return any(polygon.contains((x, self.latitude)) for polygon in area for x in longitudes)


@dataclass(frozen=True)
class Everywhere:
    """All land, or all seas."""

    at_sea: bool

    def reaches(self, item: Item, table: AreaTable) -> bool:
        return (item.product in AT_SEA) == self.at_sea


Target: TypeAlias = Land | Named | Feature | Sea | Point | Everywhere


def all_inland(reached: Sequence[Target], item: Item, table: AreaTable) -> bool:
    """Whether a coast's news reaches these targets only because they may lie on a tidal river."""
    return bool(reached) and all(isinstance(t, Land) and t.is_inland(item, table) for t in reached)


def products_of(target: Target) -> frozenset[Product]:
    """The products that can ever reach it."""
    if isinstance(target, Feature):
        return target.products
    at_sea = target.at_sea if isinstance(target, Everywhere) else isinstance(target, Sea | Point)
    return AT_SEA if at_sea else ON_LAND
