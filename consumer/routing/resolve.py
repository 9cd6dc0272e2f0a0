"""Turns an area as the user wrote it into targets."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from consumer.areas.codes import city_of, from_local_government, is_designated, is_place
from consumer.areas.features import COAST_CODES, COASTS, SEA_CODES, looks_like
from consumer.areas.names import Gazetteer, gazetteer, qualifications, spelling, without_district
from consumer.areas.table import AreaTable
from consumer.routing.targets import Everywhere, Feature, Land, Named, Sea, Target
from handlers.marine import SEAS
from handlers.model import Product
from handlers.registry import products

_ALL_JAPAN = frozenset({"全国", "日本", "all", "japan", "alljapan"})
_OPPOSITES = {"北部": "南部", "南部": "北部", "東部": "西部", "西部": "東部"}
_COMMON_WARDS = ("北区", "中央区", "港区")
_PART = re.compile(r"(.+?[市町村])([東西南北中央]{1,2}部|[^市町村]{1,5}区)")


@dataclass(frozen=True)
class Resolution:
    """If there is a `problem`, the targets are the widest reading, for a daemon that must carry on."""

    targets: tuple[Target, ...]
    japanese: str
    english: str
    doubt: str | None = None
    problem: str | None = None


@lru_cache(maxsize=16384)
def resolve(query: str, table: AreaTable) -> Resolution:
    places, name = gazetteer(table), spelling(query)
    if name in _ALL_JAPAN:
        return Resolution((Everywhere(at_sea=False),), "全国", "all Japan")
    if found := _off_land(query, name):
        return found
    if name.isascii() and name.isdigit():
        return _by_code(query, name, places)
    if codes := places.by_name(name):
        return _lands(query, codes, places)
    if codes := list(places.region(name)):
        return Resolution(tuple(map(Land, codes)), query, query)
    return (
        _part_of_city(query, name, places) or _loosely(query, name, places) or _unknown(query, name, places)
    )


def _by_code(query: str, code: str, places: Gazetteer) -> Resolution:
    if having := [product for product, each in products().items() if len(code) in each.reach.code_lengths]:
        return _feature(query, code, *having)
    codes = places.by_code(code)
    if not codes:
        problem = f"no area has the code {query}{_suggestion(code, places)}"
        return Resolution((Land(code) if is_place(code) else Named(code),), query, query, problem=problem)
    if len(codes) > 1 and not places.table.has_municipalities:
        doubt = f"without JMA's area table, {query} may be {' or '.join(codes)}; it matches both"
        return Resolution(tuple(map(Land, codes)), query, query, doubt=doubt)
    found, local = _lands(query, codes, places), from_local_government(code)
    if local and local in places.table.places and local not in codes:
        doubt = (
            f"{query} is read as JMA's code for {found.japanese}; for {places.describe(local)} write {local}"
        )
        return replace(found, doubt=doubt)
    return found


def _lands(query: str, codes: list[str], places: Gazetteer) -> Resolution:
    targets = tuple(map(Land, codes))
    if len(codes) > 1:
        problem = f"{query} is ambiguous; write one of: {_listed(codes, places)}"
        return Resolution(targets, query, query, problem=problem)
    japanese, english = (
        places.table.name(codes[0], lang) or places.describe(codes[0], lang) for lang in ("ja", "en")
    )
    doubt = None
    if query in _COMMON_WARDS:
        doubt = f"{query} is read as Tokyo's; for another city's, write the city's name before it"
    return Resolution(targets, japanese, english, doubt)


def _part_of_city(query: str, name: str, places: Gazetteer) -> Resolution | None:
    """A ward, or a part that JMA split off after the table was made."""
    match = _PART.fullmatch(name)
    cities = [code for code in places.by_name(match[1]) if len(code) == 7] if match else []
    if match is None or len(cities) != 1:
        return None
    city, ward = city_of(cities[0]), match[2].endswith("区")
    listed = places.table.parts(city)
    if ward and (not is_designated(city) or any(part[:5] != city[:5] for part in listed)):
        return None
    opposite = _OPPOSITES.get(match[2], "")
    but = f", except for a part called {opposite}" if opposite else ""
    doubt = f"{query} is not in JMA's area table, so it matches all of {places.describe(city)}{but}"
    return Resolution((Land(city, opposite),), query, query, doubt=doubt)


def _off_land(query: str, name: str) -> Resolution | None:
    if code := SEA_CODES.get(name):
        return Resolution((Sea(code),), SEAS[code].name, SEAS[code].english)
    if code := COAST_CODES.get(name):
        doubt = f"{query} is a tsunami coast, so it gets tsunami warnings only"
        return Resolution((Feature(code, frozenset({Product.TSUNAMI})),), COASTS[code], COASTS[code], doubt)
    return None


def _loosely(query: str, name: str, places: Gazetteer) -> Resolution | None:
    """A name without its 市, or one that looks like a river's or a volcano's. 旭川 is both."""
    codes = places.by_short_name(name)
    prefecture, rest = _qualified(name, places)
    product = looks_like(rest)
    if product is None:
        return _lands(query, codes, places) if codes else None
    feature = _feature(query, rest, product)
    if not places.table.has_municipalities:
        return replace(feature, targets=(*feature.targets, Named(rest, prefecture, only_own=True)))
    if not codes:
        return feature
    doubt = f"{query} matches both {_listed(codes, places)} and any {product} of that name in telegrams"
    return replace(feature, targets=(*feature.targets, *map(Land, codes)), doubt=doubt)


def _qualified(name: str, places: Gazetteer) -> tuple[str, str]:
    """Only a full name qualifies here: with no table to confirm it, 福井 in 福井市 is no prefecture."""
    readings = qualifications(name)
    return next(((code, rest) for code, rest in readings if name == places.describe(code) + rest), ("", name))


def _feature(query: str, name: str, *having: Product) -> Resolution:
    doubt = (
        f"{query} is in no table; it is matched against {' and '.join(having)} telegrams, "
        "so it must be written as JMA writes it"
    )
    return Resolution((Feature(name, frozenset(having)),), query, query, doubt=doubt)


def _unknown(query: str, name: str, places: Gazetteer) -> Resolution:
    prefecture, rest = _qualified(name, places)
    target = Named(without_district(rest), prefecture)
    if places.table.has_municipalities or not name:
        return Resolution((target,), query, query, problem=f"unknown area {query}{_suggestion(name, places)}")
    around = places.describe(target.prefecture) if target.prefecture else "Japan"
    if target.is_municipality:
        how = f"is matched by name against telegrams, and also gets news for any larger area in {around}"
    else:
        how = f"cannot be found, so it gets news for all of {around}"
    return Resolution((target,), query, query, doubt=f"without JMA's area table, {query} {how}")


def _suggestion(name: str, places: Gazetteer) -> str:
    similar = places.similar(name)
    return f"; did you mean {_listed(similar, places)}?" if similar else "; search with `keiho areas NAME`"


def _listed(codes: list[str], places: Gazetteer) -> str:
    return ", ".join(f"{places.describe(code)} ({code})" for code in codes)
