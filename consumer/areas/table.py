"""The tree of areas: prefecture, forecast area, two sizes of sub-area, municipality."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Self

from consumer.areas import area_json
from consumer.areas.area_json import AreaTableError, Fetched
from consumer.areas.codes import is_place, is_prefecture, is_ward
from handlers import places as built_in
from handlers.japan import FORECAST_AREAS, PREFECTURES, Place, forecast_area_of
from handlers.places import municipality_of

__all__ = ["AreaTable", "AreaTableError", "built_in_places", "load_cached"]


@cache
def built_in_places() -> Mapping[str, Place]:
    """JMA names a few parts without their city (鬼無里戸隠), which is put before them here."""
    towns = built_in.towns()
    found = dict(FORECAST_AREAS)
    for code, town in towns.items():
        city = towns[municipality_of(code)]
        before = Place("", "") if town.name.startswith(city.name) else city
        found[code] = Place(before.name + town.name, town.english, before.kana + town.kana)
    return found


@cache
def _built_in_parents() -> Mapping[str, str]:
    parents: dict[str, str] = {}
    for code, town in built_in.towns().items():
        chain = dict.fromkeys((code, town.group, town.subdivision, forecast_area_of(code)))
        parents |= pairwise(chain) if town.group else ()
    return parents


class AreaTable:
    """The built-in places, and what JMA's area table adds. Each index is made when it is first needed."""

    def __init__(self, additions: Fetched) -> None:
        self.additions = additions
        self._around: dict[str, frozenset[str]] = {}
        self._ground: dict[str, frozenset[str]] = {}

    @classmethod
    @cache
    def builtin(cls) -> Self:
        return cls(Fetched())

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        """With JMA's area.json. Raises AreaTableError."""
        return cls(area_json.read(data))

    @property
    def fetched(self) -> bool:
        """If not, sub-areas have codes but no names."""
        return bool(self.additions.places)

    @cached_property
    def places(self) -> Mapping[str, Place]:
        """All that have a name. Split cities as a whole, and wards, are no part of the tree."""
        added = self.additions
        return {**dict(added.former.places), **built_in_places(), **added.places, **PREFECTURES}

    def __contains__(self, code: str) -> bool:
        return code in self.places or code in self._parents

    def name(self, code: str, language: str) -> str | None:
        place = self.places.get(code)
        if place is None and is_place(code) and is_prefecture(code):
            place = PREFECTURES[code[:2]]
        return place and (place.english if language == "en" and place.english else place.name)

    def parent(self, code: str) -> str | None:
        """The next larger area that has a name. A forecast area has none, nor has an unknown area."""
        return self._tree.get(code)

    def children(self, code: str) -> tuple[str, ...]:
        return self._children.get(code, ())

    def parts(self, code: str) -> tuple[str, ...]:
        """The codes under which any table lists warnings for the city of a seven-digit code."""
        city = municipality_of(code)
        return tuple(sorted({*built_in.warning_areas(city), *self._added_parts.get(city, ())}))

    def warning_areas(self, code: str) -> tuple[str, ...]:
        """Those that a municipality, a part or a ward may lie in."""
        parts = self.parts(code)
        return tuple(part for part in parts if not self._is_split(part) and self.overlap(code, part)) or (
            code,
        )

    def _is_split(self, code: str) -> bool:
        """Whichever table has the city in parts is the newer."""
        return len(code) == 7 and code == municipality_of(code) and len(self.parts(code)) > 1

    def ground(self, code: str) -> frozenset[str]:
        """The built-in municipalities, parts and wards that share ground with a place."""
        if code not in self._ground:
            near = built_in.members(code) if len(code) == 7 else built_in.towns().values()
            self._ground[code] = frozenset(town.code for town in near if self.overlap(code, town.code))
        return self._ground[code]

    def overlap(self, one: str, other: str) -> bool:
        """Whether two places share ground. Where neither the codes nor the table can tell, they do."""
        if one[:2] != other[:2]:
            return False
        if one == other or is_prefecture(one) or is_prefecture(other):
            return True
        if one in built_in.DISTRICTS or other in built_in.DISTRICTS:
            ones, others = (built_in.DISTRICTS.get(code, (code,)) for code in (one, other))
            return any(self.overlap(a, b) for a in ones for b in others)
        if len(one) == len(other) == 7:
            return municipality_of(one) == municipality_of(other) and self._same_ground(one, other)
        area = forecast_area_of(one)
        if area != forecast_area_of(other):
            return False
        if area in (one, other):
            return True
        small, large = sorted((one, other), key=len, reverse=True)
        if len(small) == 6:
            return self._within(small, large) or self._within(large, small)
        around = self._larger(small)
        if not around:
            return True
        return large in around if large in self else _division(large) in around | {area}

    def _same_ground(self, one: str, other: str) -> bool:
        if municipality_of(one) in (one, other):
            return True
        if is_ward(one) and is_ward(other):
            return one[:5] == other[:5] and "00" in (one[5:], other[5:])
        one, other = _part_around(one), _part_around(other)
        if one == other or is_ward(one) or is_ward(other):
            return True
        # Two parts are distinct only within one way of splitting the city.
        return self._source(one) != self._source(other)

    def _source(self, code: str) -> tuple[bool, bool]:
        return code in built_in.towns(), code in self.places

    def _within(self, small: str, large: str) -> bool:
        return large in self._parents.get(small, (_division(small),))

    def _larger(self, code: str) -> frozenset[str]:
        """The larger areas that a municipality, or any part of it, lies in."""
        if code not in self._around:
            own = _part_around(code)
            is_part = own in self._parents and own != municipality_of(own)
            found = {own} if is_part else set(self.parts(code))
            for _ in range(3):
                found.update([parent for each in found for parent in self._parents.get(each, ())])
            self._around[code] = frozenset(each for each in found if len(each) == 6)
        return self._around[code]

    @cached_property
    def _parents(self) -> dict[str, tuple[str, ...]]:
        """An area that tables place differently lies in both."""
        added = self.additions
        return _grouped({*_built_in_parents().items(), *added.former.parents, *added.parents.items()})

    @cached_property
    def _added_parts(self) -> dict[str, tuple[str, ...]]:
        return _grouped((municipality_of(code), code) for code in self.additions.places if len(code) == 7)

    @cached_property
    def _tree(self) -> dict[str, str]:
        parents, tree = {**_built_in_parents(), **self.additions.parents}, {}
        for code, parent in parents.items():
            if code in self.places and not self._is_split(code) and not self._is_gone(code):
                while parent not in self.places:
                    parent = parents[parent]
                tree[code] = parent
        return tree

    def _is_gone(self, code: str) -> bool:
        """Routes keep it, but "all of Chiba" must not wait for a town that is no more."""
        return (
            self.fetched
            and code not in self.additions.places
            and (len(code) < 7 or municipality_of(code) not in self._added_parts)
        )

    @cached_property
    def _children(self) -> dict[str, tuple[str, ...]]:
        return _grouped((parent, code) for code, parent in self._tree.items())


def load_cached(data_dir: Path) -> AreaTable:
    """With the cached area.json, unless there is none or it is damaged."""
    try:
        return AreaTable.from_json((data_dir / area_json.FILE_NAME).read_bytes())
    except (OSError, AreaTableError):
        return AreaTable.builtin()


def _part_around(code: str) -> str:
    town = built_in.towns().get(code)
    return (town and town.part) or code


def _division(code: str) -> str:
    """The larger sub-area that a smaller one belongs to, going by JMA's numbering."""
    return f"{code[:5]}0"


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    groups: dict[str, list[str]] = {}
    for group, member in pairs:
        groups.setdefault(group, []).append(member)
    return {group: tuple(sorted(members)) for group, members in groups.items()}
