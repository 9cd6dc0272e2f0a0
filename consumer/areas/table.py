"""The tree of areas: prefecture, forecast area, two sizes of sub-area, municipality."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import takewhile
from typing import Self

import msgspec
from msgspec import Struct

from consumer.areas.codes import city_of, is_place, is_prefecture, is_ward
from handlers.japan import FORECAST_AREAS, PREFECTURES, Place, forecast_area_of


class AreaTableError(Exception):
    """The area table could not be had or read. The message is one line."""


class _Entry(Struct, frozen=True, rename="camel"):
    name: str
    en_name: str = ""
    kana: str = ""
    parent: str = ""
    children: tuple[str, ...] = ()

    @property
    def place(self) -> Place:
        return Place(self.name, self.en_name, self.kana)


class _AreaJson(Struct, frozen=True):
    offices: dict[str, _Entry]
    class10s: dict[str, _Entry]
    class15s: dict[str, _Entry]
    class20s: dict[str, _Entry]
    centers: dict[str, _Entry] = {}


class AreaTable:
    """Names and parents. `places` also holds each split city as a whole, which is no part of the tree."""

    def __init__(
        self,
        places: Mapping[str, Place],
        parents: Mapping[str, str],
        regions: Mapping[Place, tuple[str, ...]],
    ) -> None:
        self.regions = regions
        """Groups of forecast areas, such as 東北地方. Their codes clash with others, so they have none."""
        self._parents = parents
        self._children = _grouped((parent, code) for code, parent in parents.items())
        self._cities = _grouped((city_of(code), code) for code in places if len(code) == 7)
        wholes = {
            city: _whole_city([places[part] for part in parts])
            for city, parts in self._cities.items()
            if city not in places
        }
        self.places: Mapping[str, Place] = {**places, **wholes, **PREFECTURES}
        self._sub_areas: dict[str, frozenset[str]] = {}

    @classmethod
    @cache
    def builtin(cls) -> Self:
        """Prefectures and forecast areas only."""
        return cls(FORECAST_AREAS, {}, {})

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        """Read JMA's area.json. Raises AreaTableError."""
        try:
            found = msgspec.json.decode(data.removeprefix(b"\xef\xbb\xbf"), type=_AreaJson)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise AreaTableError(f"not JMA's area table: {error}") from None
        places = {code: entry.place for code, entry in found.offices.items() if is_place(code)}
        places |= FORECAST_AREAS
        parents: dict[str, str] = {}
        for size, digits in ((found.class10s, 6), (found.class15s, 6), (found.class20s, 7)):
            for code, entry in size.items():
                # An area that is not divided further repeats its code at the next size.
                if len(code) == digits and is_place(code) and entry.name and code not in places:
                    if len(entry.parent) == 6 and entry.parent in places:
                        parents[code] = entry.parent
                    places[code] = entry.place
        table = cls(places, parents, {entry.place: entry.children for entry in found.centers.values()})
        if not table.has_municipalities:
            raise AreaTableError("not JMA's area table: it lists no municipalities")
        return table

    @property
    def has_municipalities(self) -> bool:
        return bool(self._cities)

    def name(self, code: str, language: str) -> str | None:
        place = self.places.get(code)
        if place is None and is_place(code) and is_prefecture(code):
            place = PREFECTURES[code[:2]]
        return place and (place.english if language == "en" and place.english else place.name)

    def parent(self, code: str) -> str | None:
        """The next larger area. A forecast area has none, nor has an area that the table does not list."""
        return self._parents.get(code)

    def children(self, code: str) -> tuple[str, ...]:
        return self._children.get(code, ())

    def parts(self, code: str) -> tuple[str, ...]:
        """The codes under which the table lists the city that a seven-digit code belongs to."""
        return self._cities.get(city_of(code), ())

    def overlap(self, one: str, other: str) -> bool:
        """Whether two places share ground. Where neither the codes nor the table can tell, they do."""
        if one[:2] != other[:2]:
            return False
        if one == other or is_prefecture(one) or is_prefecture(other):
            return True
        if len(one) == len(other) == 7:
            return self._same_ground(one, other)
        area = forecast_area_of(one)
        if area != forecast_area_of(other):
            return False
        if area in (one, other):
            return True
        small, large = sorted((one, other), key=len, reverse=True)
        if len(small) == 6:
            return self._within(small, large) or self._within(large, small)
        around = self._around(small)
        if not around:
            return True
        return large in around if large in self.places else _division(large) in around | {area}

    def _same_ground(self, one: str, other: str) -> bool:
        city = city_of(one)
        if city != city_of(other):
            return False
        if city in (one, other) or is_ward(one) != is_ward(other):
            return True
        # Two parts are distinct only within one way of splitting the city.
        return not is_ward(one) and (one in self.places) != (other in self.places)

    def _within(self, small: str, large: str) -> bool:
        return large == (self._parents.get(small) or _division(small))

    def _around(self, code: str) -> frozenset[str]:
        """The larger areas that a municipality, or any part of it, lies in."""
        if code not in self._sub_areas:
            found = set()
            for part in (code,) if code in self._parents else self.parts(code):
                while part := self._parents.get(part, ""):
                    found.add(part)
            self._sub_areas[code] = frozenset(found)
        return self._sub_areas[code]


def _division(code: str) -> str:
    """The larger sub-area that a smaller one belongs to, going by JMA's numbering."""
    return f"{code[:5]}0"


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    groups: dict[str, list[str]] = {}
    for group, member in pairs:
        groups.setdefault(group, []).append(member)
    return {group: tuple(sorted(members)) for group, members in groups.items()}


def _shared_start(texts: list[str]) -> str:
    columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in columns)


def _whole_city(parts: list[Place]) -> Place:
    """仙台市 from 仙台市東部 and 仙台市西部."""

    def first(pattern: str, text: str) -> str:
        match = re.search(pattern, text)
        return match[0] if match else text

    return Place(
        first(r".+[市町村]", _shared_start([part.name for part in parts])) or parts[0].name,
        first(r"\S+ (City|Town|Village)", parts[0].english),
        first(r".+(し|ちょう|まち|むら|そん)", _shared_start([part.kana for part in parts])),
    )
