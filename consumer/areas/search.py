"""Searches every name that a route can use."""

from typing import Literal

from msgspec import Struct

from consumer.areas.features import COASTS
from consumer.areas.names import Gazetteer, gazetteer, spelling
from consumer.areas.table import AreaTable
from handlers.japan import FORECAST_AREAS
from handlers.marine import SEAS


class AreaMatch(Struct, frozen=True):
    code: str
    type: Literal["prefecture", "forecast_area", "sub_area", "municipality", "sea", "tsunami_coast"]
    name: str
    english: str = ""
    kana: str = ""


def search(query: str, table: AreaTable) -> tuple[list[AreaMatch], list[str]]:
    """The matches, exact ones first; and if there are none, the names that may have been meant."""
    places, name = gazetteer(table), spelling(query)
    others = (
        *(AreaMatch(code, "sea", sea.name, sea.english) for code, sea in SEAS.items()),
        *(AreaMatch(code, "tsunami_coast", coast) for code, coast in COASTS.items()),
    )
    matches = [_land(code, places) for code in places.search(name)]
    matches += [
        m for m in others if name == m.code or name in spelling(m.name) or name in spelling(m.english)
    ]
    return matches, [] if matches else [places.describe(code) for code in places.similar(name)]


def _land(code: str, places: Gazetteer) -> AreaMatch:
    place = places.table.places.get(code)
    names = places.describe(code), places.describe(code, "en"), place.kana if place else ""
    if len(code) == 6:
        return AreaMatch(code, "forecast_area" if code in FORECAST_AREAS else "sub_area", *names)
    return AreaMatch(code, "prefecture" if len(code) == 2 else "municipality", *names)
