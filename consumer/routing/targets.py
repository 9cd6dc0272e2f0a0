"""The things that a route can name, and what news reaches each of them."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from consumer.areas.codes import is_place
from consumer.areas.names import spelling
from consumer.areas.table import AreaTable
from consumer.routing.geometry import Polygon, polygons, warned_area
from handlers.marine.seas import SEAS, outline
from handlers.model import Product
from handlers.reach import Item
from handlers.registry import products, products_with, traits

AT_SEA = products_with(lambda each: each.reach.at_sea)
ON_LAND = frozenset(products()) - AT_SEA

_MUNICIPALITY = re.compile(r"(?!.*地[区域方]$)(.+[市町村区]|.+[町村][東西南北]部|.+市.+)")


def places_of(item: Item) -> tuple[str, ...]:
    """The codes of the places on land that an item speaks of. None at all means everywhere."""
    codes = (item.area.code,) if item.concerns is None else item.concerns
    # A code of a form that we do not know could be anywhere.
    return codes if all(map(is_place, codes)) else ()


def _city_in(name: str) -> str:
    """仙台市 for 仙台市東部."""
    match = re.match(r".+[市町村]", name)
    return match[0] if match else name


@dataclass(frozen=True)
class Land:
    """A place whose code is known."""

    code: str
    opposite: str = ""
    """For a part of a city that is known only by name (横浜市北部): how the other part's name ends."""

    @property
    def is_municipality(self) -> bool:
        return len(self.code) == 7

    def reaches(self, item: Item, table: AreaTable) -> bool:
        if item.product in AT_SEA or item.overview:
            return False
        if self.opposite and item.concerns is None and len(item.area.code) == 7:
            return table.overlap(self.code, item.area.code) and not item.area.name.endswith(self.opposite)
        places = places_of(item)
        if not places or any(table.overlap(self.code, place) for place in places):
            return True
        districts = traits(item.product).reach.districts(item) if self.is_municipality else ()
        name = table.name(self.code, "ja") if districts else None
        return bool(name and any(_city_in(name) in district for district in districts))


@dataclass(frozen=True)
class Named:
    """A place that no table could find. Only news that names other municipalities is ruled out."""

    name: str
    prefecture: str = ""
    only_own: bool = False
    """It may be no place at all (旭川), so it gets only news that bears its name."""

    @property
    def is_municipality(self) -> bool:
        return _MUNICIPALITY.fullmatch(self.name) is not None

    def reaches(self, item: Item, table: AreaTable) -> bool:
        if item.product in AT_SEA or item.overview:
            return False
        places = places_of(item)
        if places and not any(place.startswith(self.prefecture) for place in places):
            return False
        if self.only_own:
            return item.concerns is None and spelling(item.area.name).startswith(self.name)
        if not places or not self.is_municipality or any(len(place) != 7 for place in places):
            return True
        reach = traits(item.product).reach
        if item.concerns is None:
            return self._is(spelling(item.area.name), loosely=reach.short_names)
        return not reach.names_towns or self._city in spelling(bytes(item.details).decode())

    @property
    def _city(self) -> str:
        return _city_in(self.name)

    def _is(self, name: str, *, loosely: bool) -> bool:
        if name.startswith(self.name) or self.name.startswith(name):
            return True
        if name.startswith(self._city) and name.endswith("区") != self.name.endswith("区"):
            return True
        # Earthquake telegrams write 横浜中区 for 横浜市中区, and 広島府中市 for one of two 府中市.
        ward = name.endswith("区") and name.startswith(self._city.removesuffix("市"))
        return loosely and (ward or name.endswith(self.name))


@dataclass(frozen=True)
class Feature:
    """A river, a tsunami coast or a volcano, by the spelling of its name or by its code."""

    name: str
    products: frozenset[Product]

    def reaches(self, item: Item, table: AreaTable) -> bool:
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


def products_of(target: Target) -> frozenset[Product]:
    """The products that can ever reach it."""
    if isinstance(target, Feature):
        return target.products
    return AT_SEA if isinstance(target, Sea | Point) or target == Everywhere(at_sea=True) else ON_LAND
