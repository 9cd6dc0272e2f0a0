"""Searches all that a route can name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, TypeAlias

from msgspec import Struct

from consumer.areas.addresses import read_address, split_postal_code
from consumer.areas.codes import is_ward
from consumer.areas.names import Gazetteer, gazetteer
from consumer.areas.spelling import plain
from consumer.areas.table import AreaTable
from handlers import places as built_in
from handlers.japan import FORECAST_AREAS
from handlers.model import Area
from handlers.places import Feature
from handlers.places.seas import SEAS

_Type: TypeAlias = Literal[
    "prefecture", "forecast_area", "sub_area", "municipality", "ward",
    "sea", "tsunami_coast", "river", "volcano"
]  # fmt: skip


class AreaMatch(Struct, frozen=True):
    code: str
    type: _Type
    name: str
    english: str = ""
    kana: str = ""
    parts: tuple[Area, ...] = ()
    """The warning areas of a split municipality or a ward."""
    coasts: tuple[Area, ...] = ()
    earthquake_regions: tuple[Area, ...] = ()


def exactly(query: str, table: AreaTable) -> list[str]:
    """The places on land that a name, a code or a postal code stands for."""
    places, name = gazetteer(table), plain(query)
    postal, rest = split_postal_code(query)
    found = list(built_in.at_postal_code(postal)) if postal else []
    if name.isdecimal():
        return (places.by_code(name) if rest or query.strip().isdecimal() else []) + found
    region = places.region(name)
    found += (*places.by_name(name), *places.by_short_name(name), *(region[1] if region else ()))
    return found + read_address(plain(rest))[0] if postal else found


def search(query: str, table: AreaTable) -> tuple[list[AreaMatch], list[str]]:
    """The matches, exact ones first; and if there are none, the names that may have been meant."""
    places, name = gazetteer(table), plain(query)
    if not name:
        return [], []
    codes, others = exactly(query, table), list(_off_land(name))
    codes += [] if codes and split_postal_code(query)[0] else places.search(name)
    if not codes and not others:
        codes = read_address(name)[0]
    matches = [*(_land(code, places) for code in dict.fromkeys(codes)), *others]
    if matches:
        return matches, []
    # It loads every handler, which only a failed search should wait for.
    from consumer.areas import features

    product = features.looks_like(name)
    return [], [
        *(features.similar(name, product) if product else ()),
        *map(places.describe, places.similar(name)),
    ]


def _off_land(name: str) -> Iterator[AreaMatch]:
    tables: dict[_Type, Mapping[str, Feature]] = {
        "tsunami_coast": built_in.coasts(),
        "river": built_in.rivers(),
        "volcano": built_in.volcanoes(),
    }
    for match in (
        *(AreaMatch(code, "sea", sea.name, sea.english) for code, sea in SEAS.items()),
        *(AreaMatch(f.code, kind, f.name, kana=f.kana) for kind, t in tables.items() for f in t.values()),
    ):
        if name == match.code or name in match.kana or name in plain(match.name + match.english):
            yield match


def _land(code: str, places: Gazetteer) -> AreaMatch:
    table = places.table
    place = table.places.get(code)
    names = places.describe(code), places.describe(code, "en"), place.kana if place else ""
    if len(code) == 2:
        return AreaMatch(code, "prefecture", *names)
    if len(code) == 6:
        return AreaMatch(code, "forecast_area" if code in FORECAST_AREAS else "sub_area", *names)
    parts = [part for part in table.warning_areas(code) if part != code]
    return AreaMatch(
        code,
        "ward" if is_ward(code) and parts else "municipality",
        *names,
        parts=tuple(Area(part, table.name(part, "ja") or part) for part in parts),
        coasts=_named(built_in.coasts_of(code), built_in.coasts()),
        earthquake_regions=_named(built_in.regions_of(code), built_in.regions()),
    )


def _named(codes: Iterable[str], listed: Mapping[str, Feature]) -> tuple[Area, ...]:
    return tuple(Area(code, listed[code].name) for code in codes)
